"""Circuits for a matrix product state from AQC-Tensor and from mps-to-circuit."""

import dataclasses
import time

import cirq
import numpy as np
import qiskit
import quimb.tensor as qtn
import scipy.optimize
from mps_to_circuit import mps_to_circuit
from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator

from prepcirq.linalg.su2 import with_first_column
from prepcirq.methods import Preparation
from prepcirq.methods.layered.ansatz import Ansatz
from prepcirq.targets import Target

# AQC-Tensor's descent is stopped after this many seconds. Its set-up is not.
CAP_SECONDS = 40
_MAX_ITERATIONS = 300


@dataclasses.dataclass(frozen=True)
class Timed:
    preparation: Preparation
    seconds: float
    capped: bool = False


def brickwork(width: int, layers: int) -> list[tuple[int, int]]:
    return [(i, i + 1) for layer in range(layers) for i in range(layer % 2, width - 1, 2)]


def aqc_tensor(target: Target, product: Ansatz, layers: int) -> Timed:
    """A brickwork of general two-qubit gates, started near the given product state."""
    began, rng = time.process_time(), np.random.default_rng(0)
    start = qiskit.QuantumCircuit(target.num_qubits)
    for pair in brickwork(target.num_qubits, layers):
        for gate in (start.rxx, start.ryy, start.rzz):
            gate(0.1 * rng.normal(), *pair)
    for site, rotation in enumerate(product.rotations):
        start.unitary(with_first_column(rotation), site)
    ansatz, angles = generate_ansatz_from_circuit(start, qubits_initially_zero=True)
    state = qtn.MatrixProductState(_with_open_ends(target), shape="lpr")
    objective = MaximizeStateFidelity(state, ansatz, QuimbSimulator(qtn.Circuit, "jax"))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        """Its logarithm, since a wide start's fidelity is too small to have a useful slope."""
        infidelity, slope = objective.loss_function(point)
        fidelity = max(1 - float(infidelity), 1e-7)
        return -np.log(fidelity), slope / fidelity

    loss(np.array(angles))
    end = time.process_time() + CAP_SECONDS

    def watch(_: np.ndarray) -> None:
        if time.process_time() > end:
            raise StopIteration

    options = {"maxiter": _MAX_ITERATIONS}
    found = scipy.optimize.minimize(
        loss, angles, jac=True, method="L-BFGS-B", callback=watch, options=options
    )
    now = time.process_time()
    return Timed(_preparation(ansatz.assign_parameters(found.x)), now - began, now > end)


def staircases(target: Target, layers: int) -> Timed:
    began = time.process_time()
    tensors = _with_open_ends(target)
    circuit = mps_to_circuit(tensors, method="approximate", shape="lpr", num_layers=layers)
    return Timed(_preparation(circuit), time.process_time() - began)


def _with_open_ends(target: Target) -> list[np.ndarray]:
    first, *middle, last = map(np.array, target.mps())
    return [first[0], *middle, last[:, :, 0]]


def _preparation(circuit: qiskit.QuantumCircuit) -> Preparation:
    """Both peers hold site k on their qubit k."""
    line = cirq.LineQubit.range(circuit.num_qubits)
    plain = qiskit.transpile(circuit, basis_gates=["u", "cz"], optimization_level=0)
    operations = []
    for step in plain.data:
        gate = cirq.CZ if step.name == "cz" else cirq.MatrixGate(step.operation.to_matrix())
        operations.append(gate.on(*(line[plain.find_bit(bit).index] for bit in step.qubits)))
    return Preparation(cirq.FrozenCircuit(operations), tuple(line))
