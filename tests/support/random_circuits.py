"""Seeded circuits that spell controlled gates in every way Cirq has, with many near repeats."""

import cirq
import cirq_google
import numpy as np


def _one_qubit_gate(rng):
    angle = rng.choice([rng.uniform(-7, 7), np.pi, 2 * np.pi, 1e-4])
    gates = [
        *[cirq.X] * 5,
        *(cirq.Z, cirq.Z, cirq.Y, cirq.H, cirq.T, cirq.X**0.5),
        *(cirq.rz(angle), cirq.ry(angle), cirq.rx(angle), cirq.Z ** (angle / np.pi)),
        cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=int(rng.integers(1000)))),
    ]
    return gates[rng.integers(len(gates))]


def _gate(rng, width):
    if width == 1:
        return _one_qubit_gate(rng)
    matrix = cirq.MatrixGate(
        cirq.testing.random_unitary(2**width, random_state=int(rng.integers(99)))
    )
    if width == 2:
        gates = [cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.SWAP, cirq.ISWAP, cirq.CZ**0.3, matrix]
        gates += [cirq_google.SYC, cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV, cirq.ZZ**1e-4]
    else:
        gates = [*[cirq.CCX] * 6, cirq.CCZ, cirq.CCZ, cirq.CSWAP, cirq.CCX**0.4, matrix]
        gates += [cirq.QuantumFourierTransformGate(3)]
    return gates[rng.integers(len(gates))]


def _operation(rng, qubits):
    shuffled = [qubits[i] for i in rng.permutation(len(qubits))]
    width = min(len(qubits), rng.choice([1, 1, 1, 2, 3]))
    gate, targets = _gate(rng, width), shuffled[:width]
    most = len(qubits) - width if width == 1 else min(1, len(qubits) - width)
    controls = shuffled[width : width + rng.integers(most + 1)]
    if not controls or rng.random() < (0.2 if width == 1 else 0.7):
        return gate.on(*targets)
    values = [int(rng.random() < 0.7) for _ in controls]
    spelling = rng.integers(3)
    if spelling == 0:
        return gate.on(*targets).controlled_by(*controls, control_values=values)
    if spelling == 1:
        return cirq.ControlledGate(gate, control_values=values).on(*controls, *targets)
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(gate.on(*targets)))
    return cirq.ControlledOperation(controls, inner, values)


def mirrored_network(width, length, seed):
    """Controlled flips and phases, then most of them undone: what pairing Toffolis feeds on."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(width)
    body = []
    for _ in range(length):
        target, *others = (qubits[i] for i in rng.permutation(width))
        controls = others[: rng.choice([0, 1, 2, 2, 2, 3, width])]
        gate = [cirq.X, cirq.X, cirq.X, cirq.Z, cirq.S][rng.integers(5)]
        values = [int(rng.random() < 0.75) for _ in controls]
        body.append(gate(target).controlled_by(*controls, control_values=values))
    middle = [cirq.T, cirq.H, cirq.X][rng.integers(3)](qubits[rng.integers(width)])
    opening = [cirq.H(qubit) for qubit in qubits if rng.random() < 0.6]
    return cirq.Circuit(opening, body, middle, [op for op in body[::-1] if rng.random() < 0.9])


def random_circuit(width, length, seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(width)
    operations = [cirq.ry(rng.uniform(0, 3))(q) for q in qubits if rng.random() < 0.7]
    body = []
    for _ in range(length):
        repeats = body and rng.random() < 0.35
        body.append(body[rng.integers(len(body))] if repeats else _operation(rng, qubits))
    return cirq.Circuit(operations, body)
