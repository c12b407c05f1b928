"""The networks in Appendix A of Azuma, "Building partially entangled states" (2000)."""

import math
from collections.abc import Iterator, Sequence

import cirq

from prepcirq.gates.base import CustomGate, custom_gate
from prepcirq.papers.grover.gates import sign_flip
from prepcirq.papers.ventura_martinez.gates import control_symbol


@custom_gate
class AddBitGate(CustomGate):
    """Adder-2 (Fig. 3): on (X, S_{m-1}...S_0, C_1...C_{m-1}), adds X to S modulo 2^m.

    The carries C must be |0>, and are restored. Takes 2(m - 1) Toffolis and m CNOTs.
    """

    sum_bits: int

    def _num_qubits_(self) -> int:
        return 2 * self.sum_bits

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        sums, carries = qubits[self.sum_bits : 0 : -1], [qubits[0], *qubits[self.sum_bits + 1 :]]
        carrying = [cirq.CCX(carries[j], sums[j], carries[j + 1]) for j in range(len(sums) - 1)]
        yield from carrying
        for j in range(len(sums) - 1, 0, -1):
            yield cirq.CNOT(carries[j], sums[j])
            yield carrying[j - 1]
        yield cirq.CNOT(carries[0], sums[0])

    def wire_symbols(self) -> Sequence[str]:
        return "@", *["+1"] * self.sum_bits, *["(C)"] * (self.sum_bits - 1)


@custom_gate
class HammingWeightGate(CustomGate):
    """U_f by adder-1: on (*X, *S, *C), adds the number of ones in X to S.

    S has m = ⌈log₂(n + 1)⌉ qubits and C has m - 1, as in `AddBitGate`. It adds where Eq. 44 has a
    XOR, so it takes the inverse to clear S, not a second U_f.
    """

    num_inputs: int

    @property
    def sum_bits(self) -> int:
        return self.num_inputs.bit_length()

    def _num_qubits_(self) -> int:
        return self.num_inputs + 2 * self.sum_bits - 1

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for qubit in qubits[: self.num_inputs]:
            yield AddBitGate(self.sum_bits).on(qubit, *qubits[self.num_inputs :])

    def wire_symbols(self) -> Sequence[str]:
        sums = self.sum_bits
        return ["(x)"] * self.num_inputs + ["U_f"] * sums + ["(C)"] * (sums - 1)


@custom_gate
class KickBackGate(CustomGate):
    """Λ_m(R_z(2θ)) (Fig. 6): with its last qubit in |0>, shifts the phase of `values` by θ.

    Azuma's R_z(α) is Cirq's rz(-α). For θ = π it is -1, whatever the last qubit holds.
    """

    values: tuple[int, ...]
    angle: float

    def _num_qubits_(self) -> int:
        return len(self.values) + 1

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> cirq.OP_TREE:
        if math.isclose(abs(self.angle), math.pi, rel_tol=1e-14):
            return sign_flip(qubits[:-1], self.values)
        return [self.controlled_rotation().on(*qubits)]

    def controlled_rotation(self) -> cirq.Gate:
        """The gate as printed, also for θ = π."""
        return cirq.ControlledGate(cirq.rz(-2 * self.angle), control_values=self.values)

    def inverse(self) -> cirq.Gate:
        return KickBackGate(self.values, -self.angle)

    def wire_symbols(self) -> Sequence[str]:
        return *map(control_symbol, self.values), f"R_z({2 * self.angle / math.pi:.3g}π)"


@custom_gate
class DiffusionGate(CustomGate):
    """The network of D (Fig. 7), on (*X, ancilla). It is -D: one minus twice the average."""

    num_inputs: int

    def _num_qubits_(self) -> int:
        return self.num_inputs + 1

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        inputs = qubits[:-1]
        yield cirq.H.on_each(inputs), cirq.X.on_each(inputs)
        yield KickBackGate((1,) * len(inputs), math.pi).on(*qubits)
        yield cirq.X.on_each(inputs), cirq.H.on_each(inputs)

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return *"D" * self.num_inputs, "(0)"
