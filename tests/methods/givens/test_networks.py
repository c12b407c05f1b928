import itertools

import numpy as np
import pytest

from prepcirq.linalg.su2 import with_first_column
from prepcirq.methods.givens.elimination import along
from prepcirq.methods.givens.fitting import fitted, forecast, log_weight, polished
from prepcirq.methods.givens.matchings import Costs, matching, schedule
from prepcirq.methods.givens.network import Network

MODES = 8


def random_network(seed, dtype, rotations=14):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(rotations, 2 * np.dtype(dtype).itemsize // 8)).view(dtype)
    filled, bonds = rng.permutation(MODES) < 4, rng.integers(MODES - 1, size=rotations)
    return Network(filled, bonds, columns).with_rotations(columns)


def plain_weight(network, rotations, orbitals):
    whole = np.eye(MODES, dtype=complex)
    for k, column in zip(network.bonds, rotations, strict=True):
        whole[k : k + 2] = with_first_column(column / np.linalg.norm(column)) @ whole[k : k + 2]
    return np.linalg.norm(whole[:, ~network.filled].conj().T @ orbitals) ** 2


def nudged(network, size):
    noise = np.random.default_rng(0).normal(size=network.rotations.shape)
    return network.with_rotations(network.rotations + size * noise)


@pytest.mark.parametrize("seed", range(8))
def test_the_matching_counts_the_ranks_of_the_correlations(seed):
    network = random_network(seed, complex)
    orbitals, partners = network.orbitals(), matching(network)
    correlations = orbitals @ orbitals.conj().T
    for i, j in itertools.combinations_with_replacement(range(1, MODES), 2):
        assert np.linalg.matrix_rank(correlations[:i, j:], 1e-10) == sum(partners[:i] >= j)


@pytest.mark.parametrize("overlaps", range(3))
@pytest.mark.parametrize("seed", range(8))
def test_a_schedule_makes_the_same_state_and_uses_a_qubit_once_a_layer(seed, overlaps):
    network = random_network(seed, (float, complex)[seed % 2], 30)
    orbitals, partners = network.orbitals(), matching(network)
    _, bonds, layers = schedule(partners, Costs(1, 1, overlaps), 20)
    assert along(orbitals, partners, bonds).loss(orbitals) < 1e-12
    uses = [
        (k + end, at) for k, two in zip(bonds, layers, strict=True) for at in two for end in (0, 1)
    ]
    assert len(set(uses)) == len(uses)


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_kernel_agrees_with_plain_matrices(dtype):
    network, orbitals = random_network(1, dtype), random_network(2, dtype).orbitals()
    point = 1.5 * network.rotations
    gradient, scratch = point.copy(), (orbitals.copy(), orbitals.copy(), point.copy())
    value = log_weight(point, gradient, network.filled, network.bonds, orbitals, *scratch)
    assert value == pytest.approx(np.log(plain_weight(network, point, orbitals)))
    step = 1e-6 * gradient
    higher, lower = (plain_weight(network, point + sign * step, orbitals) for sign in (1, -1))
    assert np.log(higher / lower) / 2 == pytest.approx(np.vdot(gradient, step).real, rel=1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
def test_both_optimisers_find_lost_angles_again(dtype):
    network = random_network(3, dtype)
    orbitals, start = network.orbitals(), nudged(network, 0.05)
    assert start.loss(orbitals) > 1e-3
    assert fitted(start, orbitals, 300)[0].loss(orbitals) < 1e-7
    assert polished(start, orbitals, 20).loss(orbitals) < 1e-11


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_forecast_prices_a_small_rotation_both_ways(dtype):
    rotations = np.array([[1, 0.9], [1, -0.7], [1, 0.01]], dtype)
    whole = Network(np.arange(4) % 2 == 0, np.array([0, 2, 1]), rotations).with_rotations(rotations)
    orbitals, without = whole.orbitals(), whole.without(2)
    loss = without.loss(orbitals)
    assert forecast(whole, orbitals, 0).removals[2] == pytest.approx(loss, rel=0.01)
    assert forecast(without, orbitals, loss).gains.max() == pytest.approx(loss, rel=0.01)
