"""Grows every family side by side, and drops each once it can no longer win."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.methods.layered.ansatz import Ansatz
from prepcirq.methods.layered.families import Family
from prepcirq.methods.layered.problem import Candidate, Problem
from prepcirq.runtime import progress, threads

_EVALUATIONS = 500
_LEAST_GAIN = 1e-4
# A fit that comes this near may be on its way to an exact circuit, and gets longer.
NEARLY_EXACT = 2e-3
# A start is a saddle point, since its new gates do nothing.
_SHAKE = 0.08
# A family's first steps say little: the loss may stall, and then fall tenfold.
_STEPS_OF_GRACE = 4
# No fit takes more than this share of the work, and none is begun that could not get anywhere.
_SHARE_PER_FIT, _FEWEST_EVALUATIONS = 0.1, 100


@dataclasses.dataclass(eq=False)
class Lineage:
    """One family's circuits so far, and the start of its next."""

    family: Family
    is_complex: bool
    rng: np.random.Generator
    found: list[Candidate] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        self._prepare()

    def _prepare(self) -> None:
        previous = self.found[-1].ansatz if self.found else None
        self._guesses = [
            Ansatz(guess.pairs, guess.rotations.astype(complex)) if self.is_complex else guess
            for guess in self.family.guesses(len(self.found), previous)
        ]
        guess = self._guesses[0]
        self.next_noise = self.family.layout.noise(guess.pairs)
        self.next_work = self.family.problem.fitter(guess).work_per_evaluation(guess)

    def advance(self, most_work: float) -> float:
        """Fits the next circuit, and returns the work that it took."""
        problem = self.family.problem
        fitter = problem.fitter(self._guesses[0])
        start = min(self._guesses, key=fitter.loss).shaken(_SHAKE, self.rng)
        evaluations = min(_EVALUATIONS, int(most_work / self.next_work))
        scale = min(self.found[-1].loss if self.found else 1, 4 * problem.limit, 1)
        fit = fitter.fit(start, evaluations, _LEAST_GAIN * scale)
        if problem.limit < fit.loss < NEARLY_EXACT:
            fit = fitter.fit(fit.ansatz, 4 * evaluations, _LEAST_GAIN * scale, problem.limit)
        self.found.append(Candidate(self.family.layout, fit.ansatz, fit.loss))
        self._prepare()
        return fitter.work

    def hope(self) -> float:
        """The least total that its next circuits are likely to come to."""
        could_be_exact = len(self._guesses[0]) <= 1.1 * self.family.problem.fewest_exact_gates
        if len(self.found) < _STEPS_OF_GRACE or could_be_exact:
            return self.next_noise
        least, earlier = (min(each.loss for each in self.found[:end]) for end in (None, -2))
        pace = max(least, 0) / max(earlier, 1e-12)
        return self.family.problem.prospect(least * pace**2 / 2, self.next_noise)

    def best(self) -> Candidate:
        problem = self.family.problem
        return min(self.found, key=lambda each: problem.prospect(each.loss, each.noise))


def grow(lineages: Sequence[Lineage], problem: Problem, work: float, to_beat: float) -> float:
    """Advances the most hopeful first. Returns the least total within the limit, or `to_beat`."""
    most_work, alive = _SHARE_PER_FIT * work, list(lineages)
    while work > 0:
        alive = [
            each
            for each in alive
            if each.hope() < to_beat and each.next_work * _FEWEST_EVALUATIONS < most_work
        ]
        if not alive:
            break
        batch = sorted(alive, key=Lineage.hope)[:4]
        work -= sum(threads.parallel_map(lambda each: each.advance(most_work), batch))
        latest = [each.found[-1] for each in batch]
        to_beat = min([to_beat] + [each.total for each in latest if each.loss <= problem.limit])
        best = min(latest, key=lambda each: problem.prospect(each.loss, each.noise))
        progress.status(
            f"layered: {len(best.ansatz)} gates reach fidelity {np.exp(-best.loss):.3f}"
        )
    return to_beat
