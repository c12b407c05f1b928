"""States and checks shared by the tests of the dense methods."""

import itertools

import cirq
import numpy as np

from tests.support.gates import decomposed


def random_state(width, seed=0):
    return cirq.testing.random_superposition(2**width, random_state=seed)


def random_tensors(width, bond, seed=0):
    rng = np.random.default_rng(seed)
    bonds = [1, *[bond] * (width - 1), 1]
    shapes = [(left, 2, right) for left, right in itertools.pairwise(bonds)]
    return [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]


def state_with_spectrum(width, weights, seed=0):
    """A state with these squared Schmidt coefficients across its middle."""
    left = cirq.testing.random_unitary(2 ** (width // 2), random_state=seed)
    right = cirq.testing.random_unitary(2 ** (width - width // 2), random_state=seed + 1)
    rank = len(weights)
    vector = ((left[:, :rank] * np.sqrt(weights)) @ right[:rank]).ravel()
    return vector / np.linalg.norm(vector)


def two_qubit_pairs(preparation):
    operations = decomposed(preparation.circuit).all_operations()
    return [operation.qubits for operation in operations if len(operation.qubits) == 2]


def cz_count(preparation):
    return len(two_qubit_pairs(preparation))


def infidelity(preparation, vector):
    """By Cirq's simulator, on the elementary gates."""
    state = decomposed(preparation.circuit).final_state_vector(
        qubit_order=preparation.qubits, dtype=np.complex128
    )
    return 1 - abs(np.vdot(vector, state)) ** 2
