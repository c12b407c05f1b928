"""Numbers a circuit's qubits: outputs first, then heralds, then ancillas."""

import dataclasses
from collections.abc import Iterable, Sequence

import cirq

from prepcirq.errors import CircuitError


@dataclasses.dataclass(frozen=True)
class Register:
    """Every qubit of a simulation, of which the first hold the state and the next the herald."""

    qubits: tuple[cirq.Qid, ...]
    outputs: int
    heralds: int

    @classmethod
    def of(
        cls,
        circuit: cirq.AbstractCircuit,
        qubits: Sequence[cirq.Qid],
        herald: Iterable[cirq.Qid],
    ) -> "Register":
        named = (*qubits, *herald)
        if len(set(named)) < len(named):
            raise CircuitError("A state or herald qubit is named twice. Name each once.")
        every = (*named, *sorted(circuit.all_qubits().difference(named)))
        if any(qubit.dimension != 2 for qubit in every):
            raise CircuitError("The circuit acts on qudits. Use qubits only.")
        return cls(every, len(qubits), len(named) - len(qubits))

    @property
    def width(self) -> int:
        return len(self.qubits)

    @property
    def herald_axes(self) -> range:
        return range(self.outputs, self.outputs + self.heralds)

    def check_width(self, target_qubits: int) -> None:
        if self.outputs != target_qubits:
            raise CircuitError(
                f"The circuit's state is on {self.outputs} qubits and the target has "
                f"{target_qubits}. Give the target that the circuit was made for."
            )

    def on(self, axes: Sequence[int]) -> "Register":
        """That of some axes, in ascending order."""
        outputs = sum(axis < self.outputs for axis in axes)
        heralds = sum(axis in self.herald_axes for axis in axes)
        return Register(tuple(self.qubits[axis] for axis in axes), outputs, heralds)

    def axes(self) -> dict[cirq.Qid, int]:
        return {qubit: axis for axis, qubit in enumerate(self.qubits)}
