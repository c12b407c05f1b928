"""States and checks shared by the tests of the structured methods. They use only Cirq."""

import collections
import random

import cirq
import numpy as np


def random_terms(width, count, seed=0, kind="complex"):
    """Normalised amplitudes by bitstring: `complex`, `real`, `signs` or `phases`."""
    chooser, rng, keys = random.Random(seed), np.random.default_rng(seed), set()
    while len(keys) < count:
        keys.add(f"{chooser.getrandbits(width):0{width}b}")
    amplitudes = {
        "complex": rng.normal(size=count) + 1j * rng.normal(size=count),
        "real": rng.normal(size=count),
        "signs": rng.choice([-1.0, 1.0], count),
        "phases": np.exp(2j * np.pi * rng.random(count)),
    }[kind]
    return dict(zip(sorted(keys), amplitudes / np.linalg.norm(amplitudes), strict=True))


def entanglers(circuit):
    return [op.qubits for op in circuit.all_operations() if len(op.qubits) > 1]


def assert_on_couplers(circuit, device):
    assert circuit.all_qubits() <= set(device.qubits)
    assert all(device.graph.has_edge(*pair) for pair in entanglers(circuit))


def infidelity_by_terms(preparation, terms):
    """Follows the nonzero amplitudes through the circuit, so that any width will do."""
    shifts = {qubit: shift for shift, qubit in enumerate(reversed(preparation.qubits))}
    state = {0: 1.0}
    # Taken layer by layer, several qubits would be in superposition at once.
    for operation in _as_late_as_possible(preparation.circuit):
        masks = [0]
        for qubit in operation.qubits:
            masks = [mask | bit << shifts[qubit] for mask in masks for bit in (0, 1)]
        columns = {
            mask: [(image, entry) for image, entry in zip(masks, column, strict=True) if entry]
            for mask, column in zip(masks, cirq.unitary(operation).T.tolist(), strict=True)
        }
        after = collections.defaultdict(complex)
        for key, amplitude in state.items():
            for image, entry in columns[key & masks[-1]]:
                after[key & ~masks[-1] | image] += entry * amplitude
        state = {key: amplitude for key, amplitude in after.items() if abs(amplitude) > 1e-12}
    overlap = sum(np.conj(value) * state.get(int(bits, 2), 0) for bits, value in terms.items())
    return 1 - abs(overlap) ** 2 / sum(abs(value) ** 2 for value in terms.values())


def _as_late_as_possible(circuit):
    waiting = collections.defaultdict(list)
    for operation in circuit.all_operations():
        if len(operation.qubits) == 1:
            waiting[operation.qubits[0]].append(operation)
        else:
            for qubit in operation.qubits:
                yield from waiting.pop(qubit, [])
            yield operation
    for operations in waiting.values():
        yield from operations


def random_clifford(width, gates, seed=0):
    """Operations on `LineQubit`s."""
    chooser, qubits = random.Random(seed), cirq.LineQubit.range(width)
    operations = []
    for _ in range(gates):
        pair = chooser.sample(qubits, 2)
        for qubit in pair:
            operations += [gate(qubit) for gate in chooser.choices([cirq.H, cirq.S, cirq.X], k=3)]
        operations.append(cirq.CNOT(*pair))
    return operations


def tableau_after(operations, qubits):
    state = cirq.CliffordTableauSimulationState(cirq.CliffordTableau(len(qubits)), qubits=qubits)
    for operation in operations:
        cirq.act_on(operation, state)
    return state.tableau
