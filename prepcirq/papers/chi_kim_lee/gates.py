"""S_w and U_w of Chi, Kim and Lee, "Quantum algorithms without initializing the auxiliary qubits".

Two rounds of an oracle and one of these gates leave the register as it was, and a phase on x.
"""

from collections.abc import Iterator, Sequence

import cirq

from prepcirq.gates.base import CustomGate, custom_gate


@custom_gate
class ParityPhaseGate(CustomGate):
    """S_w: multiplies |y> by (-1)^(w·y)."""

    w: int
    width: int

    def _num_qubits_(self) -> int:
        return self.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        return [cirq.Z(qubit) for place, qubit in enumerate(qubits[::-1]) if self.w >> place & 1]

    def inverse(self) -> cirq.Gate:
        return self

    def wire_symbols(self) -> Sequence[str]:
        return [f"S_{self.w}"] * self.width


@custom_gate
class NegatingPhaseGate(CustomGate):
    """U_w: turns |y> into exp(2πi wy/M)|-y mod M>, with M = 2^`width`.

    As printed it does not negate y, and the register then ends in |y + 2f(x)>.
    """

    w: int
    width: int

    def _num_qubits_(self) -> int:
        return self.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        for index, qubit in enumerate(qubits):
            modulus = 2 << index
            yield cirq.Z(qubit) ** (2 * (self.w % modulus) / modulus)
        # Negation flips every bit above the lowest one that is set.
        for index, qubit in enumerate(qubits[:-1]):
            lower = qubits[index + 1 :]
            yield (
                cirq.X(qubit),
                cirq.X(qubit).controlled_by(*lower, control_values=[0] * len(lower)),
            )

    def wire_symbols(self) -> Sequence[str]:
        return [f"U_{self.w}"] * self.width
