"""Random device circuits, and their noisy fidelity by Cirq's own model and simulator."""

import cirq
import cirq_google
import networkx as nx
import numpy as np


def patch(device, size):
    """Connected qubits around the middle of the chip."""
    middle = device.qubits[len(device.qubits) // 2]
    return list(nx.bfs_tree(device.graph, middle))[:size]


def random_native_circuit(device, qubits, entanglers, seed):
    """Layers of PhasedXZ and entanglers on random couplers, either way round, with idle qubits."""
    random = np.random.default_rng(seed)
    couplers = [pair for pair in device.couplers if set(pair) <= set(qubits)]

    def rotations():
        return cirq.Moment(
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(qubit)
            for qubit, (x, z, axis) in zip(qubits, random.random((len(qubits), 3)), strict=True)
            if random.random() < 0.85
        )

    moments = [rotations()]
    while entanglers:
        layer = cirq.Moment()
        for index in random.permutation(len(couplers)):
            if entanglers and not layer.operates_on(couplers[index]):
                layer += device.entangler.on(*couplers[index][:: random.choice([1, -1])])
                entanglers -= 1
        moments += [layer, rotations()]
    return cirq.Circuit(moments)


def ideal_state(circuit, qubits, herald=()):
    """The state of `qubits` when the herald is 0 and the ancillas have their likeliest value."""
    ancillas = sorted(circuit.all_qubits() - {*qubits, *herald})
    state = circuit.final_state_vector(qubit_order=[*herald, *ancillas, *qubits])
    rows = state.reshape(2 ** len(herald), -1, 2 ** len(qubits))[0]
    row = max(rows, key=np.linalg.norm)
    return row / np.linalg.norm(row)


def cirq_noisy_fidelity(circuit, qubits, vector, noise, herald=()):
    return (vector.conj() @ cirq_noisy_state(circuit, qubits, noise, herald) @ vector).real


def cirq_noisy_state(circuit, qubits, noise, herald=()):
    order = [*qubits, *herald, *sorted(circuit.all_qubits() - {*qubits, *herald})]
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(noise)
    noisy = cirq.Circuit(model.noisy_moments(circuit, order))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    density = simulator.simulate(noisy, qubit_order=order).final_density_matrix
    shape = (2 ** len(qubits), 2 ** len(herald), 2 ** (len(order) - len(qubits) - len(herald)))
    kept = density.reshape(shape + shape)[:, 0, :, :, 0, :].trace(axis1=1, axis2=3)
    return kept / kept.trace()
