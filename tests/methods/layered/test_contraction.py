"""The tuned contraction, against a state vector that is evolved gate by gate."""

import cirq
import cirq_google
import numpy as np
import pytest

from prepcirq.linalg import mps
from prepcirq.methods.layered import contraction
from prepcirq.methods.layered.ansatz import IDENTITY, TO_PLUS, Ansatz
from prepcirq.methods.layered.fitting import Fitter, network

WIDTH = 8
CZ = np.diag([1.0, 1, 1, -1])


def plain_state(ansatz, entangler):
    """The twin of the kernels: before each entangler two rotations, and one last on each qubit."""
    state = np.zeros((2,) * ansatz.width, complex)
    state.flat[0] = 1

    def apply(matrix, sites):
        tensor, count = np.reshape(matrix, (2,) * 2 * len(sites)), len(sites)
        moved = np.tensordot(tensor, state, (range(count, 2 * count), sites))
        return np.moveaxis(moved, range(count), sites)

    def turn(index):
        a, b = ansatz.rotations[index] / np.linalg.norm(ansatz.rotations[index])
        return [[a, -np.conj(b)], [b, np.conj(a)]]

    for gate, pair in enumerate(ansatz.pairs):
        at = ansatz.width + 2 * gate
        state = apply(entangler @ np.kron(turn(at), turn(at + 1)), list(pair))
    for site in range(ansatz.width):
        state = apply(turn(site), [site])
    return state.ravel()


def plain_loss(vector, ansatz, entangler):
    return -np.log(abs(np.vdot(vector, plain_state(ansatz, entangler))) ** 2)


def example(dtype, gates=7, seed=0):
    """A generic target, whose bond of 16 fills two blocks, and gates between any two sites."""
    rng, kind = np.random.default_rng(seed), np.result_type(dtype, float)
    vector = rng.normal(size=2**WIDTH * kind.itemsize // 8).view(kind)
    pairs = np.sort([rng.choice(WIDTH, 2, replace=False) for _ in range(gates)])
    ansatz = Ansatz(pairs, np.zeros((WIDTH + 2 * gates, 2), kind)).shaken(1, rng)
    return vector / np.linalg.norm(vector), ansatz


def fitter_for(vector, entangler, dtype):
    return Fitter(network(mps.from_vector(vector, 64)[0], entangler, np.dtype(dtype)))


CASES = [
    (np.float32, CZ),
    (np.complex64, CZ),
    (np.complex64, cirq.unitary(cirq_google.SYC)),
    (np.complex64, cirq.unitary(cirq.SQRT_ISWAP)),
]


@pytest.mark.parametrize(("dtype", "entangler"), CASES)
def test_the_loss_and_its_gradient(dtype, entangler):
    vector, ansatz = example(dtype)
    ansatz = Ansatz(ansatz.pairs, 1.3 * ansatz.rotations)  # Rotations need not have norm 1.
    fitter = fitter_for(vector, entangler, dtype)
    plan = fitter._plan(ansatz)
    point = fitter._rotations(ansatz, plan)
    gradient = np.zeros_like(point)
    room = fitter._workspace(plan)
    loss = contraction.loss_and_gradient(fitter._network, plan, point, room, gradient)
    assert loss == pytest.approx(plain_loss(vector, ansatz, entangler), abs=1e-4)

    direction = ansatz.shaken(9, np.random.default_rng(1)).rotations
    moved = [Ansatz(ansatz.pairs, ansatz.rotations + step * direction) for step in (1e-6, -1e-6)]
    up, down = (plain_loss(vector, each, entangler) for each in moved)
    slope = np.vdot(gradient, direction[plan.rotations]).real
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-3)


def test_a_window_sees_the_whole_loss_and_changes_only_its_own_sites():
    vector, ansatz = example(np.float32)
    window = fitter_for(vector, CZ, np.float32).window(ansatz, 2, 6)
    fit = window.fit(ansatz.inserted(3, [((3, 5), TO_PLUS, IDENTITY)]), 50, 0)
    assert fit.loss == pytest.approx(plain_loss(vector, fit.ansatz, CZ), abs=1e-4)
    assert fit.loss < plain_loss(vector, ansatz, CZ) - 1
    outside = [0, 1, 6, 7]
    np.testing.assert_allclose(fit.ansatz.rotations[outside], ansatz.rotations[outside])


def test_a_fit_finds_a_circuit_again_from_nearby():
    _, ansatz = example(np.complex64)
    fitter = fitter_for(plain_state(ansatz, CZ), CZ, np.complex64)
    start = ansatz.shaken(0.15, np.random.default_rng(2))
    assert fitter.loss(start) > 0.5
    assert fitter.fit(start, 400, 0).loss < 1e-4


@pytest.mark.parametrize("dtype", [float, complex])
def test_edits_that_must_keep_the_state_do(dtype):
    _, ansatz = example(dtype)
    state, bases = plain_state(ansatz, CZ), ansatz.rotations[:2]
    doubled = ansatz.inserted(4, [((6, 1), *bases)] * 2)
    preceded = ansatz.inserted(0, [((2, 1), IDENTITY, TO_PLUS), ((1, 0), IDENTITY, TO_PLUS)])
    for edited in (doubled, preceded, doubled.without(5).without(4)):
        np.testing.assert_allclose(plain_state(edited, CZ), state, atol=1e-12)
    qubits = cirq.LineQubit.range(WIDTH)
    written = ansatz.circuit(qubits, cirq.CZ).final_state_vector(qubit_order=qubits, dtype=complex)
    np.testing.assert_allclose(written, state, atol=1e-12)


def test_a_gate_can_give_way_to_a_z_on_either_site():
    _, ansatz = example(complex, gates=9, seed=3)
    first, second = ansatz.pairs[6]
    qubits = cirq.LineQubit.range(WIDTH)
    operations = list(ansatz.circuit(qubits, cirq.CZ).all_operations())
    gate = cirq.CZ(qubits[first], qubits[second])
    before = sum((ansatz.pairs[:6] == ansatz.pairs[6]).all(axis=1))
    operations[[i for i, op in enumerate(operations) if op == gate][before]] = cirq.Z(
        qubits[second]
    )
    expected = cirq.Circuit(operations).final_state_vector(qubit_order=qubits, dtype=complex)
    found = plain_state(ansatz.without(6, (False, True)), CZ)
    assert abs(np.vdot(expected, found)) == pytest.approx(1)
