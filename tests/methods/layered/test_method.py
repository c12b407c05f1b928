import cirq
import numpy as np
import pytest

import prepcirq
from prepcirq.errors import NotApplicableError
from prepcirq.hardware.regions import good_line
from prepcirq.runtime import threads
from tests.support.spin_states import ising
from tests.support.states import assert_prepares

WILLOW = prepcirq.load_device("willow_pink")


def layered(target, limit, **options):
    return prepcirq.prepare(
        target, method="layered", max_infidelity=limit, effort="fast", **options
    )


def brickwork_state(width, layers, seed):
    """The tensors of random rotations and CZs, each CZ split into a copy and a sign."""
    tensors = [np.array([1, 0j]).reshape(1, 2, 1)] * width
    rng = np.random.default_rng(seed)
    for layer in range(layers):
        turns = [cirq.unitary(cirq.ry(0.9)) @ np.diag(np.exp(6j * rng.random(2))) for _ in tensors]
        tensors = [turn @ tensor for turn, tensor in zip(turns, tensors, strict=True)]
        for i in range(layer % 2, width - 1, 2):
            left, right = tensors[i : i + 2]
            tensors[i] = np.einsum("lsr,sx->lsrx", left, np.eye(2)).reshape(len(left), 2, -1)
            signed = np.einsum("lsr,sx->lxsr", right, [[1, 1], [1, -1]])
            tensors[i + 1] = signed.reshape(-1, 2, right.shape[2])
    return prepcirq.Target.from_mps(tensors)


@pytest.mark.parametrize("device", ["willow_pink", "rainbow", "weber"])
def test_a_chain_within_its_limit_on_every_chip(device):
    state = ising(1, 12, 1.2)
    result = layered(state, 0.05, device=device)
    assert_prepares(result.circuit, result.qubits, state, atol=0.05)
    assert result.two_qubit_gates <= 22


def test_a_lattice_uses_the_couplers_in_both_directions():
    state = ising(3, 4, 3.5)  # Too strong a field for order, which a tree would serve as well.
    result = layered(state, 0.015)
    assert_prepares(result.circuit, result.qubits, state, atol=0.015)
    site = {qubit: index for index, qubit in enumerate(result.qubits)}
    pairs = [op.qubits for op in result.circuit.all_operations() if len(op.qubits) == 2]
    assert {abs(site[a] - site[b]) for a, b in pairs} == {1, 4}
    assert len(pairs) <= 20


def test_a_wide_complex_state_comes_out_as_shallow_as_it_was_made():
    result = layered(brickwork_state(40, 3, seed=1), 0.01)
    assert result.ideal_fidelity >= 0.99
    assert result.two_qubit_gates <= 20 + 19 + 20
    assert result.compiled.two_qubit_depth <= 4


def test_the_state_of_a_shallow_circuit_is_found_exactly():
    result = prepcirq.prepare(brickwork_state(24, 3, seed=2), effort="fast")
    assert (result.method, result.two_qubit_gates) == ("layered", 12 + 11 + 12)
    assert result.ideal_fidelity > 1 - 1e-9


def test_long_range_order_spreads_along_a_tree():
    branches = np.zeros((2, 2, 2))
    branches[0, :, 0], branches[1, :, 1] = (0.98, 0.2), (0.1, 0.99)
    tensors = [branches.sum(0, keepdims=True), *[branches] * 38, branches.sum(2, keepdims=True)]
    result = layered(prepcirq.Target.from_mps(tensors), 0.02)
    assert result.ideal_fidelity >= 0.98
    assert result.compiled.two_qubit_depth < 20  # What the line alone would take.


def test_pins_and_exclusions_are_kept():
    state, dead = ising(1, 12, 1.2), good_line(WILLOW, 12)[4:6]
    pin = [cirq.GridQubit(5, column) for column in range(12, 0, -1)]
    pinned = layered(state, 0.05, pin=pin)
    assert list(pinned.qubits) == pin
    assert pinned.two_qubit_gates <= 22
    assert_prepares(pinned.circuit, pin, state, atol=0.05)
    assert not layered(state, 0.05, exclude=dead).circuit.all_qubits() & set(dead)


def test_every_limit_that_the_winner_meets_gives_the_same_circuit_on_any_threads():
    state = ising(1, 12, 1.2)
    with threads.limited(1):
        free = layered(state, 1)
    with threads.limited(3):
        assert layered(state, 1.05 * (1 - free.ideal_fidelity)).circuit == free.circuit


@pytest.mark.parametrize(
    ("target", "limit", "words"),
    [
        ("w:5", 0.1, "11 qubits or more"),
        ("w:20", 0, "allow an infidelity"),
        (np.random.default_rng(0).normal(size=2**12), 0.01, "no nearer than an infidelity of 0"),
    ],
)
def test_refusals(target, limit, words):
    with pytest.raises(NotApplicableError, match=words):
        layered(target, limit)
