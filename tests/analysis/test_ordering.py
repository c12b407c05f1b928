import networkx as nx
import numpy as np
import pytest

from prepcirq import Target, as_target
from prepcirq.analysis import line_order, mutual_information, permuted, schmidt_ranks
from prepcirq.errors import OptionError
from tests.support.dense import random_state, random_tensors
from tests.support.structured import random_terms

TARGETS = {
    "dense": Target.from_vector(random_state(7)),
    "sparse": Target.from_terms(random_terms(11, 40)),
    "mps": Target.from_mps(random_tensors(7, 3)),
    "stabilizer": Target.from_graph(nx.gnm_random_graph(7, 7, seed=2)),
    "symmetric": Target.from_symmetric([1, 2j, 0, -1, 0.5, 0, 0]),
}
every_form = pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)


def shuffled(size):
    return np.random.default_rng(size).permutation(size).tolist()


def as_matrix(target, rows):
    tensor = target.vector().reshape((2,) * target.num_qubits)
    return np.moveaxis(tensor, rows, range(len(rows))).reshape(2 ** len(rows), -1)


@every_form
def test_permuting_moves_the_axes_and_keeps_the_form(target):
    for order in shuffled(target.num_qubits), list(reversed(range(target.num_qubits))):
        moved = permuted(target, order)
        assert moved.form == target.form
        assert abs(np.vdot(moved.vector(), as_matrix(target, order))) == pytest.approx(1)


@every_form
def test_schmidt_ranks_are_matrix_ranks(target):
    order = shuffled(target.num_qubits)
    cuts = [as_matrix(target, order[:cut]) for cut in range(1, len(order))]
    assert schmidt_ranks(target, order) == tuple(np.linalg.matrix_rank(m, 1e-9) for m in cuts)


@every_form
def test_mutual_information_follows_its_definition(target):
    def entropy(*qubits):
        weights = np.linalg.svd(as_matrix(target, qubits), compute_uv=False) ** 2
        return -np.sum(weights * np.log2(weights + 1e-300))

    qubits = range(target.num_qubits)
    expected = [
        [0 if i == j else entropy(i) + entropy(j) - entropy(i, j) for j in qubits] for i in qubits
    ]
    assert np.allclose(mutual_information(target), expected)


@pytest.mark.parametrize(
    "chain",
    [
        Target.from_vector(Target.from_mps(random_tensors(9, 2)).vector()),
        Target.from_graph(nx.path_graph(60)),
        as_target({"1" * k + "0" * (30 - k): 1 + k for k in range(31)}),
    ],
    ids=["dense", "stabilizer", "sparse"],
)
def test_a_shuffled_chain_is_put_back_in_line(chain):
    hidden = permuted(chain, shuffled(chain.num_qubits))
    assert max(schmidt_ranks(hidden)) > 2
    assert max(schmidt_ranks(hidden, line_order(hidden))) == 2


def test_a_good_order_stays():
    assert line_order(Target.from_mps(random_tensors(12, 2))) == tuple(range(12))


def test_an_order_must_name_each_qubit_once():
    with pytest.raises(OptionError, match="each qubit from 0 to 2 once"):
        permuted(as_target("w:3"), [0, 1, 1])


@every_form
def test_samples_follow_the_probabilities(target):
    probabilities = np.abs(target.vector()) ** 2
    shares = np.bincount(target.sample(1500), minlength=len(probabilities)) / 1500
    assert np.all(np.abs(shares - probabilities) <= 5 * np.sqrt(probabilities / 1500) + 1e-3)
    assert probabilities[target.large_term()] >= 0.999 / target.num_terms
