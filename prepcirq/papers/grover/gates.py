"""The gates of Grover, "Synthesis of quantum superpositions", Phys. Rev. Lett. 85, 1334 (2000)."""

import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.errors import CircuitError
from prepcirq.gates.base import CustomGate, custom_gate
from prepcirq.gates.multiplexer import MultiplexedRotationGate
from prepcirq.papers.table_oracles import diagonal
from prepcirq.papers.ventura_martinez.gates import control_symbol


@custom_gate
class WalshHadamardGate(CustomGate):
    """U₁: a Hadamard on each qubit."""

    width: int

    def _num_qubits_(self) -> int:
        return self.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        return cirq.H.on_each(qubits)

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return ["U₁"] * self.width


@custom_gate
class SelectiveInversionGate(CustomGate):
    """I_s or I_t: negates the basis state `bits`; or, if `negated`, every other one."""

    label: str
    bits: tuple[int, ...]
    negated: bool = False

    def _num_qubits_(self) -> int:
        return len(self.bits)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        yield sign_flip(qubits, self.bits)
        if self.negated:
            yield cirq.rz(2 * math.pi).on(qubits[0])

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        name = f"{'-' * self.negated}{self.label}({self.bits[0]})"
        return name, *map(control_symbol, self.bits[1:])


@custom_gate
class AmplitudeOracleGate(CustomGate):
    """U₂: on (ancilla, *x), turns |0>|x> into (f(x)|0> + s|1>)|x>, with s = √(1 - |f(x)|²).

    f is `values` at `indices` and 0 elsewhere. The paper leaves the image of |1> open. With
    f = r exp(iφ), r real and |φ| ≤ π/2, the matrix here is [[f, -s exp(iφ)], [s, r]], so that
    the phases drop out of U₂⁻¹ I_t U₂.
    """

    num_inputs: int
    indices: np.ndarray
    values: np.ndarray

    def __post_init__(self) -> None:
        self.freeze_array("indices", np.int64)
        self.freeze_array("values", complex)
        if not (np.abs(self.values) <= 1 + 1e-12).all():
            raise CircuitError("U₂ has a value of f outside the unit circle. Scale f down.")

    def _num_qubits_(self) -> int:
        return 1 + self.num_inputs

    def _phases(self) -> np.ndarray:
        return np.angle(np.where(self.values.real < 0, -self.values, self.values))

    def rotations(self, qubits: Sequence[cirq.Qid], times: int) -> Iterator[cirq.Operation]:
        """The real part of the work, Ry(2 acos r) on the ancilla, done `times` over."""
        ancilla, *inputs = qubits
        signed = np.where(self.values.real < 0, -1, 1) * np.minimum(np.abs(self.values), 1)
        angles, elsewhere = 2 * times * np.arccos(signed), times * math.pi
        if self._is_sparse():
            yield cirq.ry(elsewhere).on(ancilla)
            for index, angle in zip(self.indices, angles - elsewhere, strict=True):
                yield self._at(index, cirq.ry(float(angle)).on(ancilla), inputs)
        else:
            table = np.full(2**self.num_inputs, elsewhere)
            table[self.indices] = angles
            yield MultiplexedRotationGate("y", table).on(*inputs, ancilla)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        yield self.rotations(qubits, 1)
        phases = self._phases()
        if self._is_sparse():
            for index, phase in zip(self.indices[phases != 0], phases[phases != 0], strict=True):
                shift = cirq.ZPowGate(exponent=-float(phase) / math.pi, global_shift=-1)
                yield self._at(index, shift.on(qubits[0]), qubits[1:])
        elif phases.any():
            table = np.zeros(2 ** len(qubits))
            table[self.indices] = phases
            yield diagonal(table, qubits)

    def _is_sparse(self) -> bool:
        return rotation_cost(self.num_inputs, len(self.indices)) < 2**self.num_inputs

    def _at(self, index: int, action: cirq.Operation, inputs: Sequence[cirq.Qid]) -> cirq.Operation:
        bits = cirq.big_endian_int_to_bits(int(index), bit_count=self.num_inputs)
        return action.controlled_by(*inputs, control_values=bits)

    def wire_symbols(self) -> Sequence[str]:
        return "U₂", *["(x)"] * self.num_inputs


@custom_gate
class ReflectedOracleGate(CustomGate):
    """U₂⁻¹ I_t U₂, the middle of Q. It is one rotation per x, at half the cost of its parts."""

    oracle: AmplitudeOracleGate

    def _num_qubits_(self) -> int:
        return cirq.num_qubits(self.oracle)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        yield self.oracle.rotations(qubits, 2)
        yield sign_flip(qubits[:1], [0])

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return "U₂⁻¹·I_t·U₂", *self.oracle.wire_symbols()[1:]


def rotation_cost(num_inputs: int, num_values: int) -> int:
    """Two-qubit gates for a rotation that depends on x: a multiplexer, or one gate per value."""
    return min(2**num_inputs, num_values * 6 * num_inputs)


def sign_flip(qubits: Sequence[cirq.Qid], bits: Sequence[int]) -> list[cirq.Operation]:
    """Negates one basis state."""
    flip = [] if bits[-1] else [cirq.X(qubits[-1])]
    return [*flip, cirq.Z(qubits[-1]).controlled_by(*qubits[:-1], control_values=bits[:-1]), *flip]
