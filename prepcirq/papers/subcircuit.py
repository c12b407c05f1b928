"""A user's circuit as one named box, and what can be found out about it by simulation."""

from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.errors import CircuitError, TooLargeError
from prepcirq.gates.base import CustomGate, custom_gate

# Up to this width a circuit is simulated, so its gates need not be classical one by one.
MAX_SIMULATED_QUBITS = 22
_MAX_SAMPLED_QUBITS = 24
_MAX_MATRIX_QUBITS = 6


@custom_gate
class SubcircuitGate(CustomGate):
    """A unitary `circuit` on `cirq.LineQubit.range(width)`, drawn as `label`."""

    label: str
    circuit: cirq.FrozenCircuit
    width: int

    @classmethod
    def of(
        cls, label: str, circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]
    ) -> "SubcircuitGate":
        """The gate that does what `circuit` does on `qubits`, in their order.

        Raises:
            CircuitError: If the circuit is not unitary, or acts on other qubits.
        """
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise CircuitError(f"{label} is a {type(circuit).__name__}. Give a cirq.Circuit.")
        if len(set(qubits)) < len(qubits) or any(qubit.dimension != 2 for qubit in qubits):
            raise CircuitError(f"{label} is given the qubits {list(qubits)}. List each qubit once.")
        if strays := sorted(circuit.all_qubits() - set(qubits)):
            raise CircuitError(
                f"{label} acts on {strays[0]}, which is not one of its qubits. "
                f"Keep it to {', '.join(map(str, qubits))}."
            )
        for operation in circuit.all_operations():
            if not cirq.has_unitary(operation):
                raise CircuitError(
                    f"{label} holds {operation}, which is not unitary. "
                    "Remove measurements and channels, and resolve symbols."
                )
        wires: dict[cirq.Qid, cirq.Qid] = {q: cirq.LineQubit(x) for x, q in enumerate(qubits)}
        return cls(label, circuit.unfreeze().transform_qubits(wires).freeze(), len(qubits))

    def _num_qubits_(self) -> int:
        return self.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        wires = dict(zip(cirq.LineQubit.range(self.width), qubits, strict=True))
        for operation in self.circuit.all_operations():
            yield operation.transform_qubits(wires.__getitem__)  # type: ignore[arg-type]

    def wire_symbols(self) -> Sequence[str]:
        return [self.label] * self.width

    def images(self, indices: np.ndarray) -> np.ndarray:
        """The basis states that `indices` turn into.

        Raises:
            CircuitError: If the circuit is not a permutation of the basis, free of phases.
        """
        wires = cirq.LineQubit.range(self.width)
        shifts = {wire: self.width - 1 - wire.x for wire in wires}
        images: np.ndarray | None = indices
        for operation in self.circuit.all_operations():
            if images is not None:
                images = _moved(images, operation, shifts)
        if images is None and self.width <= MAX_SIMULATED_QUBITS:
            permutation = _permutation(self.on(*wires))
            images = None if permutation is None else permutation[indices.astype(np.int64)]
        if images is None:
            raise CircuitError(
                f"{self.label} does not permute the basis states, or it adds phases. "
                "Build it from NOT, CNOT, Toffoli and SWAP gates."
            )
        return images.astype(indices.dtype)


def _moved(indices: np.ndarray, operation: cirq.Operation, shifts: dict) -> np.ndarray | None:
    """Follows basis states through one operation, if it is classical."""
    operation = operation.untagged
    if isinstance(operation.gate, cirq.ControlledGate):
        controls = operation.qubits[: operation.gate.num_controls()]
        inner = operation.gate.sub_gate.on(*operation.qubits[len(controls) :])
        if (moved := _moved(indices, inner, shifts)) is None:
            return None
        firing = [cirq.big_endian_bits_to_int(v) for v in operation.gate.control_values.expand()]
        return np.where(np.isin(_read(indices, controls, shifts), firing), moved, indices)
    if len(operation.qubits) > _MAX_MATRIX_QUBITS:
        if (parts := cirq.decompose_once(operation, None)) is None:
            return None
        for part in parts:
            if (moved := _moved(indices, part, shifts)) is None:
                return None
            indices = moved
        return indices
    matrix = cirq.unitary(operation)
    permutation = np.abs(matrix).argmax(axis=0)
    if not np.allclose(matrix[permutation, np.arange(len(matrix))], 1, rtol=0, atol=1e-9):
        return None
    before = _read(indices, operation.qubits, shifts).astype(np.int64)
    change = (before ^ permutation[before]).astype(indices.dtype)
    for place, qubit in enumerate(reversed(operation.qubits)):
        indices = indices ^ ((change >> place & 1) << shifts[qubit])
    return indices


def _read(indices: np.ndarray, qubits: Sequence[cirq.Qid], shifts: dict) -> np.ndarray:
    value = np.zeros_like(indices)
    for qubit in qubits:
        value = value << 1 | indices >> shifts[qubit] & 1
    return value


def _permutation(operation: cirq.Operation) -> np.ndarray | None:
    """Sends through a state whose amplitudes name their basis states, and sees where they go."""
    size = 2 ** len(operation.qubits)
    tagged = np.arange(1, size + 1) * np.exp(2j * np.pi * np.random.default_rng(0).random(size))
    result = applied(operation, tagged)
    sources = np.clip(np.rint(np.abs(result)).astype(np.int64) - 1, 0, size - 1)
    if not np.allclose(result, tagged[sources], rtol=0, atol=1e-10 * size):
        return None
    return np.argsort(sources)


def applied(operation: cirq.Operation, state: np.ndarray) -> np.ndarray:
    """A flat vector over the operation's qubits, after the operation."""
    tensor = state.astype(np.complex128).reshape((2,) * len(operation.qubits))
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(tensor.ndim))
    return cirq.apply_unitary(operation, arguments).ravel()


def check_sampled_width(width: int) -> None:
    """Raises TooLargeError if a circuit around a user's oracle is too wide for a state vector."""
    if width > _MAX_SAMPLED_QUBITS:
        raise TooLargeError(
            f"The circuit has {width} qubits, and the simulation takes {_MAX_SAMPLED_QUBITS}. "
            "Use a smaller oracle, or pass a sampler of your own."
        )
