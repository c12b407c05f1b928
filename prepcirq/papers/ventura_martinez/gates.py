"""The gates F, A and S of Ventura and Martinez, Found. Phys. Lett. 12, 547 (1999)."""

import cmath
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.errors import CircuitError
from prepcirq.gates.base import CustomGate, custom_gate


def control_symbol(value: int, levels: int = 2) -> str:
    """A control on `value`, drawn as Cirq draws it."""
    return "@" if (value, levels) == (1, 2) else f"({value})"


@custom_gate
class FlipGate(CustomGate):
    """F⁰ and F¹ (Eqs. 4 and 11): adds 1 to the second qudit if the first qubit is `control`."""

    control: int
    levels: int = 2

    def _qid_shape_(self) -> tuple[int, ...]:
        return 2, self.levels

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        yield self._controlled_shift(1).on(*qubits)

    def _controlled_shift(self, amount: int) -> cirq.Gate:
        shift = cirq.X if self.levels == 2 else cirq.XPowGate(dimension=self.levels) ** amount
        return shift.controlled(control_values=[self.control])

    def inverse(self) -> cirq.Gate:
        return self if self.levels == 2 else self._controlled_shift(-1)

    def wire_symbols(self) -> Sequence[str]:
        return control_symbol(self.control), "F"


@custom_gate
class MatchGate(CustomGate):
    """A (Eqs. 5 and 12): flips the last qubit if the qudits before it hold `values`.

    The paper's A has two controls. `levels` gives the dimension of each.
    """

    values: tuple[int, ...]
    levels: tuple[int, ...]

    def _qid_shape_(self) -> tuple[int, ...]:
        return *self.levels, 2

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        yield cirq.X(qubits[-1]).controlled_by(*qubits[:-1], control_values=self.values)

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return *map(control_symbol, self.values, self.levels), "A"


@custom_gate
class StateGenerationGate(CustomGate):
    """S (Eqs. 2 and 10): moves 1/`remaining` of the weight of |10> to `phase` |11>.

    Eq. 10 is not unitary as printed. Its lower block here is [[d, -f*/√p], [f/√p, d]], with
    d = √((p - 1)/p), f the phase and p the number of examples that remain.
    """

    phase: complex
    remaining: int

    def __post_init__(self) -> None:
        if not abs(abs(self.phase) - 1) < 1e-9 or self.remaining < 1:
            raise CircuitError(
                f"S has phase {self.phase} and {self.remaining} remaining examples. "
                "Give it a phase of modulus 1 and at least one example."
            )

    def _num_qubits_(self) -> int:
        return 2

    def _unitary_(self) -> np.ndarray:
        kept = math.sqrt(1 - 1 / self.remaining)
        moved = self.phase / math.sqrt(self.remaining)
        return cirq.block_diag(np.eye(2), np.array([[kept, -moved.conjugate()], [moved, kept]]))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        turns = cmath.phase(self.phase) / math.pi
        yield cirq.Z(qubits[1]) ** -turns
        yield from controlled_ry(2 * math.asin(self.remaining**-0.5), *qubits)
        yield cirq.Z(qubits[1]) ** turns

    def wire_symbols(self) -> Sequence[str]:
        real = abs(self.phase.imag) < 1e-12
        phase = f"{self.phase.real:.0f}" if real else f"e^{cmath.phase(self.phase) / math.pi:.3g}πi"
        return "@", f"S({phase},{self.remaining})"


def controlled_ry(angle: float, control: cirq.Qid, target: cirq.Qid) -> Iterator[cirq.Operation]:
    """Two CNOTs, or one for a half turn."""
    if math.isclose(abs(angle), math.pi, abs_tol=1e-12):
        yield cirq.S(target) ** -1
        yield cirq.CNOT(control, target)
        yield cirq.S(target)
        yield cirq.S(control) ** (-1 if angle > 0 else 1)
        return
    yield cirq.ry(angle / 2).on(target)
    yield cirq.CNOT(control, target)
    yield cirq.ry(-angle / 2).on(target)
    yield cirq.CNOT(control, target)


def and_chain(
    controls: Sequence[cirq.Qid], values: Sequence[int], garbage: Sequence[cirq.Qid]
) -> list[cirq.Operation]:
    """AND (Eq. 7): the last of `garbage`, one fewer than the controls, marks a match."""
    chain = []
    previous, wanted = controls[0], values[0]
    for control, value, target in zip(controls[1:], values[1:], garbage, strict=True):
        gate = MatchGate((wanted, value), (previous.dimension, control.dimension))
        chain.append(gate.on(previous, control, target))
        previous, wanted = target, 1
    return chain
