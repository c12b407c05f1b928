"""The gates of ESQUID: Rosenbaum and Perkowski, Phys. Rev. A 79, 052310 (2009), Table II.

The code qubits c1 c2 read 11 on the generator, 10 on the current group, and 01 on finished terms.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.errors import CircuitError
from prepcirq.gates.base import CustomGate, custom_gate
from prepcirq.papers.subcircuit import SubcircuitGate
from prepcirq.papers.ventura_martinez.gates import (
    MatchGate,
    and_chain,
    control_symbol,
    controlled_ry,
)

_CURRENT = (1, 0)


@custom_gate
class GroupSplitGate(CustomGate):
    """S_{t,g,p} (Eq. 7): splits `terms` of the `remaining` terms off the generator, with `sign`."""

    sign: int
    terms: int
    remaining: int

    def __post_init__(self) -> None:
        if self.sign not in (1, -1) or not 1 <= self.terms <= self.remaining:
            raise CircuitError(
                f"S has t, g, p = {self.sign}, {self.terms}, {self.remaining}. "
                "Give it t = ±1 and 1 ≤ g ≤ p."
            )

    def _num_qubits_(self) -> int:
        return 2

    def _cosine_and_sine(self) -> tuple[float, float]:
        kept = (self.remaining - self.terms) / self.remaining
        return math.sqrt(kept), self.sign * math.sqrt(self.terms / self.remaining)

    def _unitary_(self) -> np.ndarray:
        kept, moved = self._cosine_and_sine()
        return cirq.block_diag(np.eye(2), np.array([[kept, moved], [-moved, kept]], complex))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        kept, moved = self._cosine_and_sine()
        yield from controlled_ry(-2 * math.atan2(moved, kept), *qubits)

    def inverse(self) -> cirq.Gate:
        return GroupSplitGate(-self.sign, self.terms, self.remaining)

    def wire_symbols(self) -> Sequence[str]:
        return "@", f"S({self.sign},{self.terms},{self.remaining})"


@custom_gate
class GroupHadamardGate(CustomGate):
    """Lines 31-35: on (c1, c2, *stars), a Hadamard on each star of the current group.

    One Toffoli serves all the stars.
    """

    stars: int

    def _num_qubits_(self) -> int:
        return 2 + self.stars

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        stars = qubits[2:]
        yield cirq.ry(math.pi / 4).on_each(stars)
        yield _fan(qubits[:2], [], stars)
        yield cirq.ry(-math.pi / 4).on_each(stars)

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return *map(control_symbol, _CURRENT), *"H" * self.stars


@custom_gate
class GroupPermutationGate(CustomGate):
    """Line 36: on (c1, c2, ...), applies U to the current group alone.

    Consecutive CNOTs that share their control, or their target, take one controlled gate in all.
    """

    permutation: SubcircuitGate

    def _num_qubits_(self) -> int:
        return 2 + self.permutation.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        code = qubits[:2]
        sources: list[cirq.Qid] = []
        targets: list[cirq.Qid] = []
        for operation in cirq.decompose_once_with_qubits(self.permutation, qubits[2:]):
            if operation.gate != cirq.CNOT:
                yield _fan(code, sources, targets)
                yield operation.controlled_by(*code, control_values=_CURRENT)
                sources, targets = [], []
                continue
            source, target = operation.qubits
            if sources == [source] and target not in targets:
                targets.append(target)
            elif targets == [target] and source not in sources:
                sources.append(source)
            else:
                yield _fan(code, sources, targets)
                sources, targets = [source], [target]
        yield _fan(code, sources, targets)

    def wire_symbols(self) -> Sequence[str]:
        return *map(control_symbol, _CURRENT), *self.permutation.wire_symbols()


@custom_gate
class GroupSwapGate(CustomGate):
    """Line 38: on (*fixed, c1, c2), swaps the code qubits where the fixed qubits hold `values`.

    With `ancillas`, one qubit for each value after the first follows. These must be |0>, and are
    restored: they hold the Ventura-Martinez AND chain, in place of one gate with many controls.
    """

    values: tuple[int, ...]
    ancillas: bool

    @property
    def num_ancillas(self) -> int:
        return len(self.values[1:]) if self.ancillas else 0

    def _num_qubits_(self) -> int:
        return len(self.values) + 2 + self.num_ancillas

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        controls, values = qubits[: len(self.values)], self.values
        c1, c2, *garbage = qubits[len(values) :]
        chain = []
        if garbage:
            chain, controls, values = and_chain(controls, values, garbage), garbage[-1:], (1,)
        exchange = MatchGate((*values, 1), (2,) * (len(values) + 1)).on(*controls, c2, c1)
        yield chain, cirq.CNOT(c1, c2), exchange, cirq.CNOT(c1, c2), chain[::-1]

    def wire_symbols(self) -> Sequence[str]:
        return *map(control_symbol, self.values), "×", "×", *"g" * self.num_ancillas


def _fan(
    code: Sequence[cirq.Qid], sources: Sequence[cirq.Qid], targets: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    """In the current group, adds the parity of `sources`, or 1 if there are none, to `targets`."""
    if not targets:
        return []
    # Chains, not stars: a qubit of the grid has only four neighbours.
    gather = [cirq.CNOT(a, b) for a, b in itertools.pairwise(sources)]
    spread = [cirq.CNOT(a, b) for a, b in itertools.pairwise(targets)]
    controls = [*code, *sources[-1:]]
    flip = cirq.X(targets[0]).controlled_by(
        *controls, control_values=(*_CURRENT, 1)[: len(controls)]
    )
    return [*gather, *spread[::-1], flip, *spread, *gather[::-1]]
