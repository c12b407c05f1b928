import itertools

import networkx as nx
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.methods import Request
from prepcirq.methods.mps import MatrixProduct
from prepcirq.simulation import verify
from prepcirq.targets import Target, as_target
from tests.support.dense import (
    cz_count,
    infidelity,
    random_state,
    random_tensors,
    two_qubit_pairs,
)
from tests.support.gates import decomposed

MPS = MatrixProduct()
FAST = Request(effort="fast")


def bell_curve(width):
    vector = np.exp(-(np.linspace(-2, 2.5, 2**width) ** 2))
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("width", [2, 3, 6, 9])
def test_bond_two_takes_at_most_2n_minus_3(width):
    target = Target.from_mps(random_tensors(width, 2))
    preparation = MPS.prepare(target)
    assert infidelity(preparation, target.vector()) < 1e-12
    assert cz_count(preparation) == 2 * width - 3


@pytest.mark.parametrize(
    ("source", "czs"),
    [("w:10", 17), ("ghz:9", 8), (np.arange(128) < 100, 7), ("|0110>", 0), ([0.6, 0.8j], 0)],
)
def test_known_counts(source, czs):
    target = as_target(source if isinstance(source, str) else np.array(source, complex))
    preparation = MPS.prepare(target, FAST)
    assert infidelity(preparation, target.vector()) < 1e-12
    assert cz_count(preparation) == czs


def test_w_grows_from_the_middle():
    depth = {}
    for a, b in two_qubit_pairs(MPS.prepare(as_target("w:10"))):
        depth[a] = depth[b] = max(depth.get(a, 0), depth.get(b, 0)) + 1
    assert max(depth.values()) == 9


@pytest.mark.parametrize(("width", "czs"), [(3, 3), (5, 15), (6, 31), (8, 130)])
def test_generic_states_stay_on_couplers_near_the_lower_bound(width, czs):
    device = load_device("willow_pink")
    vector = random_state(width)
    preparation = MPS.prepare(as_target(vector), Request(device=device, effort="fast"))
    assert infidelity(preparation, vector) < 1e-12
    assert all(device.graph.has_edge(*pair) for pair in two_qubit_pairs(preparation))
    assert cz_count(preparation) <= czs


def test_a_wide_chain_costs_the_same_at_each_qubit():
    target = Target.from_mps(random_tensors(40, 4))
    preparation = MPS.prepare(target, FAST)
    assert verify(decomposed(preparation.circuit), preparation.qubits, target).fidelity > 1 - 1e-10
    assert cz_count(preparation) <= 8 * 40 - 20


def test_a_shuffled_chain_is_put_back_in_order():
    chain = Target.from_mps(random_tensors(4, 2)).vector()
    vector = np.kron(chain, chain).reshape([2] * 8).transpose(0, 4, 1, 5, 2, 6, 3, 7).ravel()
    preparation = MPS.prepare(as_target(vector))
    assert infidelity(preparation, vector) < 1e-12
    assert cz_count(preparation) == 10


def test_each_allowance_is_spent_and_never_exceeded():
    vector, counts = bell_curve(9), []
    for limit in (1e-14, 1e-9, 1e-6, 1e-3):
        request = Request(max_infidelity=limit, effort="fast")
        candidates = list(MPS.candidates(as_target(vector), request))
        assert all(infidelity(each, vector) <= limit + 1e-13 for each in candidates)
        counts.append(cz_count(candidates[0]))
    assert all(more > fewer for more, fewer in itertools.pairwise(counts))


def test_without_a_limit_the_candidates_rise_from_a_product_state():
    vector = random_state(6)
    candidates = list(MPS.candidates(as_target(vector), Request(max_infidelity=1, effort="fast")))
    assert [cz_count(candidate) for candidate in candidates[:2]] == [0, 9]
    losses = [infidelity(candidate, vector) for candidate in candidates]
    assert len(losses) >= 4
    assert losses == sorted(losses, reverse=True)


def test_the_product_state_nearest_to_w_is_found():
    target = as_target("w:8")
    product = MPS.prepare(target, Request(max_infidelity=1))
    assert 1 - infidelity(product, target.vector()) == pytest.approx((7 / 8) ** 7, abs=2e-3)


def test_a_wide_vector_that_is_near_a_chain():
    vector = 0.995 * Target.from_mps(random_tensors(15, 2)).vector() + 0.1 * random_state(15)
    target = as_target(vector)
    assert "bond above 64" in MPS.why_not(target, FAST)
    preparation = MPS.prepare(target, Request(max_infidelity=0.011, effort="fast"))
    assert infidelity(preparation, target.vector()) <= 0.011
    assert cz_count(preparation) <= 27


def test_high_bonds_are_declined_with_the_figure():
    cluster = Target.from_graph(nx.grid_2d_graph(8, 8))
    assert "bond of 256" in MPS.why_not(cluster, FAST)
    rng = np.random.default_rng(0)
    scattered = Target.from_terms(dict.fromkeys(rng.integers(2**60, size=200).tolist(), 1), 60)
    assert "bond of 200" in MPS.why_not(scattered, FAST)


def test_the_same_seed_gives_the_same_circuit():
    target = as_target(random_state(5))
    assert MPS.prepare(target) == MPS.prepare(target) != MPS.prepare(target, Request(seed=1))
