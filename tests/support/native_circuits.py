"""Random device circuits, and their noisy fidelity by Cirq's own model and simulator."""

import itertools

import cirq
import cirq_google
import networkx as nx
import numpy as np

from prepcirq.linalg.mps import EvolvingMps, truncated
from prepcirq.targets import Target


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


def ghz_circuit(device, size):
    """One gate at a time along a tree, and its qubits."""
    qubits, hadamard = patch(device, size), cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.H))
    circuit = cirq.Circuit(hadamard(qubits[0]))
    for parent, child in nx.bfs_edges(device.graph.subgraph(qubits), qubits[0]):
        for operation in (hadamard(child), cirq.CZ(parent, child), hadamard(child)):
            circuit.append(cirq.Moment(operation))
    return circuit, qubits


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


def snake(device, size):
    """A path of couplers, found by always stepping to the qubit with the fewest ways on."""
    for start in device.qubits:
        path = [start]
        while len(path) < size and (free := sorted(set(device.graph[path[-1]]) - set(path))):
            exits = {q: len(set(device.graph[q]) - set(path)) or 9 for q in free}
            path.append(min(free, key=exits.get))
        if len(path) == size:
            return path
    raise ValueError(f"no path of {size} qubits")


def brickwork(qubits, colours, layers, angle, seed=0, jitter=0.0):
    """Layers of CZ on each colour's pairs in turn, which small rotations keep weakly entangled.

    With `jitter` the angles move by about that much, which gives a circuit for a nearby state.
    """
    random, shake = np.random.default_rng(seed), np.random.default_rng(seed + 1)

    def rotations(size):
        exponents = random.normal(0, [size / np.pi, 1, 1], (len(qubits), 3))
        exponents[:, 0] += shake.normal(0, jitter / np.pi, len(qubits))
        return cirq.Moment(
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(qubit)
            for qubit, (x, z, axis) in zip(qubits, exponents.tolist(), strict=True)
        )

    moments = [rotations(angle)]
    for layer in range(layers):
        moments += [cirq.Moment(cirq.CZ(*pair) for pair in colours[layer % len(colours)])]
        moments += [rotations(angle)]
    return cirq.Circuit(moments)


def chain_colours(path):
    pairs = list(itertools.pairwise(path))
    return [pairs[::2], pairs[1::2]]


def lattice(side):
    """A square of willow_pink, row by row, and its couplers in four colours."""
    qubits = cirq.GridQubit.square(side, 3, 4)
    pairs = [(q, q + step) for q in qubits for step in ((0, 1), (1, 0)) if q + step in qubits]
    across = [[(a, b) for a, b in pairs if a.row == b.row and a.col % 2 == k] for k in (0, 1)]
    down = [[(a, b) for a, b in pairs if a.col == b.col and a.row % 2 == k] for k in (0, 1)]
    return qubits, [across[0], down[0], across[1], down[1]]


def chain_target(circuit, qubits, max_bond):
    """The circuit's state, cut down to a bond."""
    sites = {qubit: site for site, qubit in enumerate(qubits)}
    chain = EvolvingMps(
        [np.array([[[1], [0]]], complex)] * len(qubits), max_bond=10**6, negligible=3e-3
    )
    for operation in circuit.all_operations():
        chain.apply(cirq.unitary(operation), [sites[qubit] for qubit in operation.qubits])
    tensors = chain.tensors(range(len(qubits)))
    return Target.from_mps(truncated(tensors, [max_bond] * (len(qubits) - 1))[0])
