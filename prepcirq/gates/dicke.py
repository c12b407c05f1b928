"""The Dicke unitary on a line of qubits. Source: Bärtschi and Eidenbenz, arXiv:1904.07358."""

import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.errors import CircuitError
from prepcirq.gates.base import CustomGate, custom_gate
from prepcirq.gates.multiplexer import gray_code_angles


@custom_gate
class DickeUnitaryGate(CustomGate):
    """Takes |1...10...0> with w ones to the Dicke state of weight w, for w in a range.

    Each round settles the first of the remaining qubits. It stays 1 with probability w / n;
    otherwise the first 0 travels to it through the ones. Either way the rest is again ones
    followed by zeros. All CNOTs join consecutive qubits.
    """

    width: int
    lightest: int
    heaviest: int

    def __post_init__(self) -> None:
        if not 0 <= self.lightest <= self.heaviest <= self.width or self.width < 1:
            raise CircuitError(
                f"Weights {self.lightest} to {self.heaviest} do not fit {self.width} qubits. "
                "Give a range between 0 and the width."
            )

    @property
    def two_qubit_gates(self) -> int:
        return sum(5 if both else 2 for _, _, _, both in self._steps())

    def _steps(self) -> Iterator[tuple[int, int, float, bool]]:
        """Each step's round, its ones, the chance that the 0 stays, and whether a 0 also passes."""
        for settled in range(self.width - 1):
            remaining = self.width - settled
            most = min(self.heaviest, remaining - 1)
            fewest = self.lightest - settled
            for ones in range(most if fewest <= most else 0, 0, -1):
                starts = ones >= fewest
                yield settled, ones, ones / remaining if starts else 0.0, starts and ones < most

    def _num_qubits_(self) -> int:
        return self.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        for settled, ones, staying, both in self._steps():
            one, zero, *beyond = qubits[settled + ones - 1 : settled + ones + 2]
            angle = math.acos(math.sqrt(staying))
            yield _move_or_pass(one, zero, beyond[0], angle) if both else _move(one, zero, angle)

    def wire_symbols(self) -> Sequence[str]:
        weights = f"{self.lightest}..{self.heaviest}".removeprefix(f"{self.heaviest}..")
        return [f"Dicke({weights})", *(f"#{wire + 1}" for wire in range(1, self.width))]


def _move(one: cirq.Qid, zero: cirq.Qid, angle: float) -> list[cirq.Operation]:
    """Turns |10> by `angle` towards |01>, and keeps |00> and |11>."""
    turn, link = cirq.ry(-angle), cirq.CNOT(zero, one)
    return [cirq.H(zero), link, turn(one), turn(zero), link, cirq.H(zero)]


def _move_or_pass(
    one: cirq.Qid, zero: cirq.Qid, beyond: cirq.Qid, angle: float
) -> Iterator[cirq.Operation]:
    """Turns |100> by `angle` towards |010>, takes |101> to |011>, and keeps |000>, |110>, |111>.

    Between the outer CNOTs stands a multiplexer without its closing CNOT, whose flip the angles
    for `beyond` = 1 allow for.
    """
    turns = gray_code_angles(np.array([0, 2 * angle, -np.pi, 0]))
    yield cirq.CNOT(zero, one)
    for turn, control in zip(turns, (one, beyond, one, None), strict=True):
        yield cirq.ry(float(turn)).on(zero)
        if control is not None:
            yield cirq.CNOT(control, zero)
    yield cirq.CNOT(zero, one)
