"""What the fit's searches share: pausing, forking, and the choice between whole and part."""

import abc
import copy
from typing import Self

from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.problem import Ansatz, Problem
from prepcirq.methods.fit.subcircuits import Subcircuit

# What finding a subcircuit costs, and the trials that are made on it.
_SUBCIRCUIT_WORK = 2e6
_SUBCIRCUIT_TRIALS = 8


class LocalSearch(abc.ABC):
    """A search that can be paused, compared with others, and forked.

    It moves on the whole circuit and, if that is large, on subcircuits. The kind of move that has
    gained more of late gets more of the work.

    Attributes:
        best: The best circuit so far, within `limit` if any has been.
        limit: The loss that a circuit may have.
    """

    def __init__(self, editor: AnsatzEditor, first: Ansatz, limit: float) -> None:
        self.editor, self.best, self.limit = editor, first, limit
        self._current, self._begun, self._finished = first, False, False
        self._local_share, self._local_credit = 0.6, 0.0

    @property
    def problem(self) -> Problem:
        return self.editor.problem

    @property
    @abc.abstractmethod
    def score(self) -> float:
        """Of `best`; lower is better."""

    @property
    @abc.abstractmethod
    def worthwhile(self) -> float:
        """The least fall in the score that counts as progress."""

    @abc.abstractmethod
    def _begin(self) -> None: ...

    @abc.abstractmethod
    def _step(self) -> None: ...

    @abc.abstractmethod
    def _step_within(self, part: Subcircuit, editor: AnsatzEditor, work: float) -> None: ...

    def advance(self, work: float, nested: bool = False) -> float:
        """Searches on for about `work`, and returns what it took."""
        editor = self.editor
        before = editor.work
        if not self._begun:
            self._begun = True
            self._begin()
        while editor.work < before + work and not self._finished:
            score, spent = self.score, editor.work
            local = not nested and self._local_credit >= 0 and self._try_subcircuit()
            if not local:
                self._step()
            self._local_credit += (self._local_share - local) * (editor.work - spent)
            if self.score < score - self.worthwhile:
                self._local_share += 0.3 * ((0.9 if local else 0.1) - self._local_share)
        return editor.work - before

    def _try_subcircuit(self) -> bool:
        """Returns False if the circuit is not yet within the limit, or is cheap enough whole."""
        editor, current = self.editor, self._current
        whole = self.problem.trial_work(current.gates)
        if current.loss > self.limit or current.gates < 8 or whole < _SUBCIRCUIT_WORK:
            return False
        width = min(editor.random.choice((3, 4, 4, 5, 5, 6, 7)), len(self.problem.sites) - 1)
        most = editor.random.choice((16, 24, 40))
        part = Subcircuit.of(self.problem, current, *editor.neighbourhood(current, width), most)
        editor.work += _SUBCIRCUIT_WORK
        trial = part.problem.trial_work(part.ansatz.gates)
        if part.ansatz.gates >= len(part.sites) and 3 * trial < whole:
            inner = AnsatzEditor(part.problem, editor.random.getrandbits(64))
            self._step_within(part, inner, _SUBCIRCUIT_TRIALS * trial)
            editor.work += inner.work
        return True

    def fork(self, seed: int) -> Self:
        twin = copy.copy(self)
        twin.editor = AnsatzEditor(self.problem, seed)
        return twin
