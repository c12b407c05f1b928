"""Each peer's circuit for a target, routed onto a device the way its users would route it.

Circuits are Qiskit's until the last step, in Qiskit's bit order: its qubit 0 is the rightmost bit.
"""

import dataclasses
import functools
import importlib.metadata
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np
import qiskit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, StatePreparation, UGate
from qiskit.transpiler import InstructionProperties
from qiskit.transpiler import Target as Backend

from prepcirq.hardware import Device
from prepcirq.targets import Target

_SEEDS = 3
# A short circuit depends more on luck, and is quick to transpile again.
_SEEDS_IF_SHORT, _SHORT_CZS = 10, 150
_MAX_DENSE_QUBITS = 10
_MAX_SPARSE_TERMS = 64
_MAX_NUMERICAL_QUBITS = 4


@dataclasses.dataclass(frozen=True)
class Peer:
    """One library's way to prepare a state, and the targets that it is run on."""

    name: str
    package: str
    takes: Callable[[Target], bool]
    synthesise: Callable[[Target], qiskit.QuantumCircuit]

    @property
    def version(self) -> str | None:
        """None if the package is not installed."""
        try:
            return importlib.metadata.version(self.package)
        except importlib.metadata.PackageNotFoundError:
            return None


@dataclasses.dataclass(frozen=True)
class Routed:
    """One-qubit gates and CZs on couplers, and where the state ends, leftmost bit first."""

    operations: Sequence[cirq.Operation]
    qubits: tuple[cirq.Qid, ...]

    @property
    def czs(self) -> int:
        return sum(len(operation.qubits) == 2 for operation in self.operations)

    def layered(self, *, late: bool) -> cirq.Circuit:
        """Native gates in alternating moments, each as early or as late as it can be."""
        moments: list[list[cirq.Operation]] = []
        free: dict[cirq.Qid, int] = {}
        operations = _merged(self.operations)
        for operation in reversed(operations) if late else operations:
            index = max(free.get(qubit, 0) for qubit in operation.qubits)
            index += index % 2 != len(operation.qubits) - 1
            moments += [[] for _ in range(index + 1 - len(moments))]
            moments[index].append(operation)
            free |= dict.fromkeys(operation.qubits, index + 1)
        return cirq.Circuit(map(cirq.Moment, filter(None, moments[::-1] if late else moments)))


def _merged(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """One gate for each run on a qubit. A turn about z commutes with CZ, so it joins the next."""
    merged: list[cirq.Operation] = []
    waiting: dict[cirq.Qid, np.ndarray] = {}

    def flush(qubit: cirq.Qid) -> None:
        if qubit in waiting and abs(waiting[qubit][0, 1]) > 1e-9:
            merged.append(cirq.PhasedXZGate.from_matrix(waiting.pop(qubit)).on(qubit))

    for operation in operations:
        if len(operation.qubits) == 1:
            (qubit,) = operation.qubits
            waiting[qubit] = cirq.unitary(operation) @ waiting.get(qubit, np.eye(2))
        else:
            for qubit in operation.qubits:
                flush(qubit)
            merged.append(operation)
    for qubit in list(waiting):
        flush(qubit)
    for qubit, matrix in waiting.items():  # Virtual, and so free of noise.
        merged.append(cirq.Z(qubit) ** float(np.angle(matrix[1, 1] / matrix[0, 0]) / np.pi))
    return merged


def qiskit_circuit(target: Target) -> qiskit.QuantumCircuit:
    return _circuit_of(StatePreparation(target.vector()))


def _circuit_of(gate: qiskit.circuit.Instruction) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def _qclib_dense(initializer: str, target: Target, **options: object) -> qiskit.QuantumCircuit:
    import qclib.state_preparation

    gate = getattr(qclib.state_preparation, initializer)
    return _circuit_of(gate(target.vector().copy(), opt_params=options or None))


def _qclib_sparse(initializer: str, target: Target) -> qiskit.QuantumCircuit:
    import qclib.state_preparation

    terms = {f"{index:0{target.num_qubits}b}": value for index, value in target.terms().items()}
    circuit = getattr(qclib.state_preparation, initializer)(terms).definition
    return circuit.reverse_bits() if initializer == "MergeInitialize" else circuit


def _pytket(target: Target) -> qiskit.QuantumCircuit:
    from pytket.circuit import Circuit, OpType, StatePreparationBox
    from pytket.passes import AutoRebase, DecomposeBoxes
    from pytket.qasm import circuit_to_qasm_str

    circuit = Circuit(target.num_qubits)
    circuit.add_gate(StatePreparationBox(target.vector().copy()), circuit.qubits)
    DecomposeBoxes().apply(circuit)
    AutoRebase({OpType.CX, OpType.U3}).apply(circuit)
    return qiskit.QuantumCircuit.from_qasm_str(circuit_to_qasm_str(circuit)).reverse_bits()


def _pennylane(target: Target) -> qiskit.QuantumCircuit:
    import pennylane

    operation = pennylane.MottonenStatePreparation(target.vector(), range(target.num_qubits))
    circuit = qiskit.QuantumCircuit(target.num_qubits)
    gates = {"RY": circuit.ry, "RZ": circuit.rz, "CNOT": circuit.cx, "GlobalPhase": None}
    script = pennylane.tape.QuantumScript([operation])
    (script,), _ = pennylane.transforms.decompose(script, gate_set=set(gates))
    for step in script.operations:
        if append := gates[step.name]:
            append(*map(float, step.parameters), *step.wires)
    return circuit.reverse_bits()


def bqskit_circuit(target: Target, seed: int = 0, workers: int = 1) -> qiskit.QuantumCircuit:
    """Numerical synthesis at level 1, on a square of four qubits or a part of it."""
    import bqskit
    from bqskit.ir.gates import CZGate, U3Gate
    from bqskit.qis import StateVector

    width = target.num_qubits
    square = [pair for pair in [(0, 1), (0, 2), (1, 3), (2, 3)] if max(pair) < width]
    model = bqskit.MachineModel(width, square, gate_set={CZGate(), U3Gate()})
    state = StateVector(target.vector().copy())
    found = bqskit.compile(
        state, model, optimization_level=1, max_synthesis_size=4, seed=seed, num_workers=workers
    )
    return qiskit.QuantumCircuit.from_qasm_str(found.to("qasm")).reverse_bits()


def _dense(target: Target) -> bool:
    return target.num_qubits <= _MAX_DENSE_QUBITS


def _sparse(target: Target) -> bool:
    return target.num_terms <= _MAX_SPARSE_TERMS and 2 * target.num_terms <= 2**target.num_qubits


def _small(target: Target) -> bool:
    return target.num_qubits <= _MAX_NUMERICAL_QUBITS


PEERS = (
    Peer("Qiskit", "qiskit", _dense, qiskit_circuit),
    Peer("qclib low-rank", "qclib", _dense, functools.partial(_qclib_dense, "LowRankInitialize")),
    Peer("qclib UCGE", "qclib", _dense, functools.partial(_qclib_dense, "UCGEInitialize")),
    Peer("qclib merge", "qclib", _sparse, functools.partial(_qclib_sparse, "MergeInitialize")),
    Peer("qclib pivot", "qclib", _sparse, functools.partial(_qclib_sparse, "PivotInitialize")),
    *(
        Peer(
            f"qclib BAA {loss}" + " low-rank" * low_rank,
            "qclib",
            _dense,
            functools.partial(
                _qclib_dense, "BaaLowRankInitialize", max_fidelity_loss=loss, use_low_rank=low_rank
            ),
        )
        for loss in (0.001, 0.01, 0.05, 0.2)
        for low_rank in (False, True)
    ),
    Peer("pytket", "pytket", _dense, _pytket),
    Peer("PennyLane", "pennylane", _dense, _pennylane),
    Peer("BQSKit", "bqskit", _small, bqskit_circuit),
)


@functools.cache
def backend_of(device: Device) -> Backend:
    """The device's couplers and error rates, for Qiskit's transpiler."""
    place = {qubit: index for index, qubit in enumerate(device.qubits)}
    backend = Backend(num_qubits=len(place))
    backend.add_instruction(
        UGate(*map(Parameter, "abc")),
        {(place[q],): InstructionProperties(error=device.gate_error(q)) for q in place},
    )
    backend.add_instruction(
        CZGate(),
        {
            (place[a], place[b]): InstructionProperties(error=device.coupler_error(a, b))
            for pair in device.couplers
            for a, b in (pair, pair[::-1])
        },
    )
    return backend


def transpiled(circuit: qiskit.QuantumCircuit, device: Device, seed: int) -> qiskit.QuantumCircuit:
    return qiskit.transpile(
        circuit, target=backend_of(device), optimization_level=3, seed_transpiler=seed
    )


def unrouted(circuit: qiskit.QuantumCircuit) -> qiskit.QuantumCircuit:
    return qiskit.transpile(
        circuit, basis_gates=["u", "cz"], optimization_level=1, seed_transpiler=0
    )


def routed_by_qiskit(circuit: qiskit.QuantumCircuit, device: Device) -> Iterator[Routed]:
    for seed in range(_SEEDS_IF_SHORT):
        placed = transpiled(circuit, device, seed)
        outputs = [device.qubits[index] for index in placed.layout.final_index_layout()]
        routed = Routed(_operations(placed, device.qubits), tuple(reversed(outputs)))
        yield routed
        if seed + 1 >= _SEEDS and routed.czs > _SHORT_CZS:
            return


def routed_by_cirq(circuit: qiskit.QuantumCircuit, device: Device) -> Routed:
    line = cirq.LineQubit.range(circuit.num_qubits)
    logical = cirq.Circuit(cirq.I.on_each(line), _operations(unrouted(circuit), line))
    placed, start, swaps = cirq.RouteCQC(device.graph).route_circuit(logical)
    lowered = cirq.optimize_for_target_gateset(placed, gateset=cirq.CZTargetGateset())
    operations = [operation for operation in lowered.all_operations() if operation.qubits]
    return Routed(operations, tuple(swaps[start[qubit]] for qubit in reversed(line)))


def _operations(circuit: qiskit.QuantumCircuit, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    operations = []
    for step in circuit.data:
        gate = cirq.CZ if step.name == "cz" else cirq.MatrixGate(step.operation.to_matrix())
        operations.append(gate.on(*(qubits[circuit.find_bit(bit).index] for bit in step.qubits)))
    return operations
