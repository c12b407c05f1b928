"""Chooses a construction and its ancillas for each multi-controlled gate of a circuit."""

import dataclasses

from prepcirq.compiler.decompose import constructions
from prepcirq.compiler.decompose.constructions import Controls, toffoli
from prepcirq.compiler.ir.steps import GATE, Control, GateStep, eigensystem, is_diagonal
from prepcirq.linalg.one_qubit import TOLERANCE, X, Z


@dataclasses.dataclass(frozen=True)
class Style:
    """How to expand multi-controlled gates.

    Attributes:
        clean, dirty: The most ancillas to take in |0>, and to borrow from the circuit per gate.
        tree: AND the controls pairwise, at logarithmic depth, instead of along a chain.
        thorough: AND the last two controls as well, which avoids a triangle of interactions.
        barenco: Use the constructions of Barenco et al., quant-ph/9503016.
    """

    clean: int = 0
    dirty: int = 0
    tree: bool = False
    thorough: bool = False
    barenco: bool = False


_ANY = 10**6
CONSTRUCTIONS = {
    "and-chain": (Style(_ANY, _ANY, thorough=True), Style(_ANY, _ANY)),
    "and-tree": (Style(_ANY, _ANY, tree=True, thorough=True), Style(_ANY, _ANY, tree=True)),
    "conditionally-clean": (Style(1, 1),),
    "borrowed": (Style(0, _ANY), Style(0, 1)),
    "no-ancilla": (Style(),),
    "barenco": (Style(1, 1, barenco=True),),
}


def expand(
    steps: list[GateStep], width: int, style: Style, room: int
) -> tuple[list[GateStep], int]:
    """Steps whose only gates with two controls are Toffolis and CCZs, and the wires they need.

    At most `room` wires are added. They start and end in |0>.
    """
    expander = _Expander(width, style, min(style.clean, room))
    for step, ranks in zip(steps, _lasting(steps, width), strict=True):
        expander.add(step, ranks)
    expander.release(0)
    return expander.steps, expander.width


def _changes(step: GateStep) -> list[int]:
    if step.kind != GATE:
        return [step.target, step.controls[0][0]]
    return [] if is_diagonal(step.matrix) else [step.target]


Ranks = dict[Control, tuple[int, int]]


def _lasting(steps: list[GateStep], width: int) -> list[Ranks]:
    """For each control of a wide gate: the later wide gates that reuse it, and when it changes."""
    changed = [len(steps)] * width
    following: Ranks = {}
    following_index, result = 0, []
    for index in reversed(range(len(steps))):
        ranks: Ranks = {}
        if len(steps[index].controls) > 2:
            for control in steps[index].controls:
                until = changed[control[0]]
                reused = control in following and until > following_index
                ranks[control] = (following[control][0] + 1 if reused else 0, until)
            following, following_index = ranks, index
        result.append(ranks)
        for wire in _changes(steps[index]):
            changed[wire] = index
    return result[::-1]


class _Expander:
    """Keeps the AND of a chain of controls on ancillas for as long as later gates can use it.

    Ancilla i holds the AND of the chain's first i + 2 controls.
    """

    def __init__(self, width: int, style: Style, clean: int) -> None:
        self.first_ancilla = self.width = width
        self.style, self.clean = style, clean
        self.steps: list[GateStep] = []
        self.chain: list[Control] = []
        self.worth_keeping = 0
        self.last_used = [0] * width

    def add(self, step: GateStep, ranks: Ranks) -> None:
        controls = step.controls
        if self.chain:
            changed = _changes(step) + ([step.target] if len(controls) > 1 else [])
            safe = self._prefix([c for c in self.chain if c[0] not in changed])
            shared = min(safe, self._prefix(controls))
            if len(controls) > 2 or shared > 1:
                self.release(shared)
            else:
                self.release(min(safe, self.worth_keeping) if controls else safe)
        if step.kind != GATE or not controls:
            self.steps.append(step)
        elif len(controls) == 2 and self.chain and set(controls) == set(self.chain):
            self.steps += constructions.expanded(step._replace(controls=(self._head(),)))
        elif len(controls) <= 2:
            self.steps += constructions.expanded(step, barenco=self.style.barenco)
        elif self.style.barenco:
            self._add_barenco(step)
        elif not self.clean:
            self.steps += constructions.expanded(step, self._borrow(step))
        elif self.style.tree and len(controls) - self._direct_controls(step) <= self.clean:
            self._add_by_tree(step)
        else:
            self._add_by_chain(step, ranks)
        if controls:
            for wire in (step.target, *(wire for wire, _ in controls)):
                self.last_used[wire] = len(self.steps)

    def release(self, keep: int) -> None:
        """Uncomputes the chain down to its first `keep` controls."""
        while len(self.chain) > max(keep, 1):
            holder = self._head()[0]
            control = self.chain.pop()
            self.steps.append(toffoli(self._head(), control, holder))
        if len(self.chain) == 1:
            self.chain.clear()

    def _prefix(self, controls: Controls | list[Control]) -> int:
        return next((i for i, c in enumerate(self.chain) if c not in controls), len(self.chain))

    def _ancilla(self, index: int) -> int:
        self.width = max(self.width, self.first_ancilla + index + 1)
        return self.first_ancilla + index

    def _head(self, back: int = 0) -> Control:
        length = len(self.chain) - back
        return self.chain[0] if length == 1 else (self._ancilla(length - 2), 1)

    def _borrow(self, step: GateStep) -> list[int]:
        """Other wires, the most recently used first: they are the likeliest to be near."""
        own = {step.target, *(wire for wire, _ in step.controls)}
        others = [wire for wire in range(self.first_ancilla) if wire not in own]
        return sorted(others, key=lambda wire: -self.last_used[wire])[: self.style.dirty]

    def _direct_controls(self, step: GateStep) -> int:
        """How many controls the gate should keep. An AND and its undoing cost 6 CZs."""
        if step.matrix is not X and step.matrix is not Z:
            _, first, second = eigensystem(step.matrix)
            if abs(first + second) < TOLERANCE:
                return 3
        return 1 if self.style.thorough else 2

    def _add_barenco(self, step: GateStep) -> None:
        spare = self._borrow(step)
        if not spare and self.clean and self._direct_controls(step) < 3:
            spare = [self._ancilla(0)]
        self.steps += constructions.expanded(step, spare, barenco=True)

    def _add_by_tree(self, step: GateStep) -> None:
        self.release(0)  # A gate that was too wide for a tree may have left a chain.
        controls, direct = list(step.controls), self._direct_controls(step)
        gather: list[GateStep] = []
        while len(controls) > direct:
            gather.append(toffoli(controls.pop(0), controls.pop(0), self._ancilla(len(gather))))
            controls.append((gather[-1].target, 1))
        core = constructions.expanded(step._replace(controls=tuple(controls)))
        self.steps += [*gather, *core, *gather[::-1]]

    def _add_by_chain(self, step: GateStep, ranks: Ranks) -> None:
        rest = [control for control in step.controls if control not in self.chain]
        rest.sort(key=ranks.__getitem__, reverse=True)
        direct = self._direct_controls(step)
        while rest and len(self.chain) <= self.clean:
            if self.chain and len(rest) < direct and not ranks[rest[0]][0]:
                break
            self.chain.append(rest.pop(0))
            if len(self.chain) > 1:
                self.steps.append(toffoli(self._head(1), self.chain[-1], self._head()[0]))
        self.worth_keeping = self._prefix([c for c in self.chain if ranks[c][0]])
        gather: list[GateStep] = []
        if len(rest) >= max(direct, 2):  # The clean ancillas ran out.
            gather, outcome = constructions.folded(tuple(rest), (self._head(1), self.chain[-1]))
            rest = [outcome]
        core = constructions.expanded(step._replace(controls=(self._head(), *rest)))
        self.steps += [*gather, *core, *gather[::-1]]
