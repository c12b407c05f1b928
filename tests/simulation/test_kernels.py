"""Each tuned kernel beside a plain NumPy twin, which says what it computes."""

import functools

import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.hardware.channels import PAIR_PAULIS, PAULIS
from prepcirq.simulation import chain_kernels
from prepcirq.simulation.noisy import trajectory_kernels
from prepcirq.simulation.noisy.density import Coefficients
from prepcirq.simulation.noisy.faults import DECAY, FaultModel, Strata
from prepcirq.simulation.noisy.matrix_product import ChainTrajectories
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from tests.support.native_circuits import brickwork, chain_colours, snake

RANDOM = np.random.default_rng(0)


def gaussian(*shape):
    return RANDOM.normal(size=(*shape, 2)) @ [1, 1j]


def applied(matrix, state, axes):
    count = len(axes)
    tensor = np.reshape(matrix, (state.shape[axes[0]],) * 2 * count)
    return np.moveaxis(
        np.tensordot(tensor, state, (range(count, 2 * count), axes)), range(count), axes
    )


@pytest.mark.parametrize(("floor", "max_bond"), [(1e-13, 64), (1e-4, 64), (0.0, 5)])
def test_a_gate_is_truncated_nearly_as_well_as_by_singular_values(floor, max_bond):
    root = gaussian(12, 12) * 0.4 ** np.arange(12)[:, None]
    pair, gate = gaussian(12, 4, 10), cirq.testing.random_unitary(4, random_state=1)
    wanted = (root @ (gate @ pair).reshape(12, -1)).reshape(24, 20)
    weights = np.linalg.svd(wanted, compute_uv=False) ** 2 / np.linalg.norm(wanted) ** 2

    first, second, gram, dropped = chain_kernels.apply_gate(
        root.conj().T @ root, pair.copy(), gate, floor, max_bond
    )
    rank = len(gram)
    left, right = (root @ first.reshape(12, -1)).reshape(24, rank), second.reshape(rank, 20)
    np.testing.assert_allclose(right @ right.conj().T, np.eye(rank), atol=1e-9)
    np.testing.assert_allclose(left.conj().T @ left * (1 - dropped), gram, atol=1e-9)
    overlap = np.vdot(wanted, left @ right) / np.linalg.norm(wanted) ** 2
    assert abs(overlap) ** 2 == pytest.approx(1 - dropped, abs=1e-12)
    assert dropped <= 2 * weights[rank:].sum() + 1e-13
    assert rank == max_bond or dropped <= floor


def test_edges_give_a_pairs_density_matrix():
    tensors = [gaussian(1, 2, 2), gaussian(2, 2, 3), gaussian(3, 2, 2), gaussian(2, 2, 1)]
    state = functools.reduce(lambda a, b: np.tensordot(a, b, 1), tensors).reshape(2, 4, 2)
    unit = np.ones((1, 1), complex)
    found = chain_kernels.pair_density(
        chain_kernels.extend_left(unit, tensors[0]),
        chain_kernels.joined(*tensors[1:3]),
        chain_kernels.extend_right(unit, tensors[3]),
    )
    np.testing.assert_allclose(found, np.einsum("asb,atb->st", state, state.conj()))


def plain_trajectory(timeline, faults):
    state = np.eye(2 ** len(timeline.qubits))[0].reshape((2,) * len(timeline.qubits))
    for step, ((a, b), rotation) in enumerate(
        zip(timeline.steps, timeline.rotations(), strict=True)
    ):
        codes = faults.codes[faults.steps == step].tolist()
        pauli = sum(code for code in codes if code != DECAY)
        if b >= 0:
            state = applied(PAIR_PAULIS[pauli] @ timeline.entanglers[step].unitary, state, [a, b])
        else:
            wait = (
                [[0, 1], [0, 0]] if DECAY in codes else np.diag([1, timeline.excited[step] ** 0.5])
            )
            state = applied(wait @ PAULIS[pauli] @ rotation, state, [a])
    return state.ravel()


def test_redoing_only_the_light_cones_gives_the_whole_trajectory():
    device = load_device(noise_scale=8)
    path = snake(device, 9)
    timeline = Timeline.of(brickwork(path, chain_colours(path), 3, angle=1), device, path)
    register = Register(tuple(path), 9, 0)
    chain = ChainTrajectories(timeline, register, work_ns=1e9, truncation=0, max_bond=64)
    model, works = FaultModel(timeline), []
    for _ in range(12):
        faults = model.at(Strata(model.chances).draw(2, RANDOM), RANDOM)
        tensors, _, work = trajectory_kernels.evolve(chain._program, chain._history, faults)
        found = functools.reduce(lambda a, b: np.tensordot(a, b, 1), tensors).ravel()
        expected = plain_trajectory(timeline, faults)
        assert np.vdot(found, found) == pytest.approx(np.vdot(expected, expected))
        assert abs(np.vdot(found, expected)) == pytest.approx(np.vdot(expected, expected).real)
        works.append(work)
    assert np.mean(works) < 0.7 * sum(chain._gate_ns)


def test_strata_have_their_chances():
    chances = np.array([0.3, 0.0, 0.1, 0.5])
    outcomes = np.array(list(np.ndindex(2, 2, 2, 2)))
    exact = np.where(outcomes, chances, 1 - chances).prod(axis=1)
    strata, counts = Strata(chances), np.zeros(16)
    for stratum, share in enumerate(strata.shares):
        for _ in range(1500):
            counts[np.sum(8 >> strata.draw(stratum, RANDOM))] += share / 1500
    np.testing.assert_allclose(counts, exact, atol=0.012)


def test_the_tiled_sweep_multiplies_by_transfer_matrices():
    state, pairs = Coefficients(7), [(0, 6), (3, 1), (6, 5), (2, 4), (0, 1)]
    state.axes, state.values = list(range(7)), RANDOM.normal(size=4**7)
    expected, matrices = state.values.reshape((4,) * 7).T.copy(), RANDOM.normal(size=(5, 16, 16))
    for pair, matrix in zip(pairs, matrices, strict=True):
        expected = applied(matrix, expected, pair)
    state.apply(pairs, matrices)
    np.testing.assert_allclose(state.values, expected.T.ravel(), atol=1e-8)


def test_the_overlap_is_the_sum_over_pauli_strings():
    state, vector = Coefficients(3), gaussian(8)
    state.axes, state.values[:64] = [2, 1, 0], RANDOM.normal(size=64)
    strings = (functools.reduce(np.kron, PAULIS[list(letters)]) for letters in np.ndindex(4, 4, 4))
    means = [np.vdot(vector, string @ vector).real for string in strings]
    assert state.overlap(vector) == pytest.approx(state.values[:64] @ means / 8)
