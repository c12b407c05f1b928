"""The kernels of the search for encoders, each beside a plain version of itself."""

import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from experiments import code_states
from prepcirq import load_device
from prepcirq.hardware.chip import chip_of
from prepcirq.linalg.gf2 import Span, to_masks
from prepcirq.linalg.paulis import Paulis
from prepcirq.synthesis.clifford.encoders import rows as kernels
from prepcirq.synthesis.clifford.encoders.costs import Costs
from prepcirq.synthesis.clifford.encoders.geometry import Geometry
from prepcirq.synthesis.clifford.encoders.search import encodings
from prepcirq.synthesis.clifford.encoders.spans import metric_of, span, words_of
from prepcirq.synthesis.clifford.encoders.steps import kinds_of_step


def costs_of(name):
    chip = chip_of(load_device(name))
    return Costs.of(chip, list(range(len(chip.qubits))))


def generators_of(name):
    return Paulis.from_texts(code_states.scrambled(code_states.states()[name]).stabilizer_texts())


def plain_span(sites, costs):
    return minimum_spanning_tree(costs.links[np.ix_(sites, sites)].clip(0)).sum()


def plain_error(layout, steps, costs):
    """Every step as early as it can be. A state qubit waits from the end, a bridge while in use."""
    doubled = kinds_of_step(cnots_only=False).doubled
    clocks, error = dict.fromkeys(layout.tolist(), 0), 0
    for kind, a, b in steps:
        clocks.setdefault(b, clocks[a])
        end = max(clocks[a], clocks[b]) + costs.layers[doubled[kind]]
        error += costs.steps[doubled[kind], a, b]
        error += sum(costs.waits[site] * (end - clocks[site]) for site in (a, b))
        clocks[a] = clocks[b] = end
    return error


def test_a_span_is_a_minimum_spanning_tree_whether_remembered_or_not():
    costs, rng = costs_of("willow_pink"), np.random.default_rng(0)
    metric = metric_of(costs.links)
    for size in 1, 2, 3, 9, 40, 105:
        sites = rng.permutation(105)[:size]
        words = words_of(np.ones(size, bool), sites).tolist()
        assert span(*words, metric) == span(*words, metric) == plain_span(sites, costs)


def test_every_step_clears_its_source_and_keeps_commutators():
    kinds = kinds_of_step(cnots_only=False)

    def commute(p, q):
        return ((p & 5) << 1 & q ^ p & (q & 5) << 1).bit_count() % 2 == 0

    for pair in (pair for pair in range(16) if pair & 3):
        options = kinds.images[slice(*kinds.clearing[pair])].tolist()
        assert options
        for images in options:
            assert images[pair] in (4, 8, 12)
            for p, q in itertools.combinations(range(16), 2):
                assert commute(p, q) == commute(images[p], images[q])


def test_rebasing_keeps_the_group_and_finds_the_rows_in_a_small_ball():
    costs, rng = costs_of("willow_pink"), np.random.default_rng(0)
    sites = np.argsort(costs.distances[64], kind="stable")[:20]
    # Neighbouring pairs, given by random products and with a dependent row.
    pairs = np.eye(19, 20, dtype=int) + np.eye(19, 20, 1, dtype=int)
    mixing = np.vstack(
        [np.triu(rng.integers(2, size=(19, 19)), 1) + np.eye(19, dtype=int), [1] * 19]
    )
    rows, metric = np.zeros((20, kernels.ROW_FIELDS), np.int64), metric_of(costs.links)
    rows[:, :2], rows[:, kernels.SPAN] = words_of(mixing @ pairs % 2 == 1, sites), kernels.STALE
    room = np.empty((2, 40, kernels.ROW_FIELDS), np.int64)
    count = kernels.measure(rows, 20, metric)
    before = rows[:, kernels.SPAN].sum()
    assert kernels.rebase(rows, count, sites[::-1].copy(), room, metric) == 19
    bits = np.unpackbits(rows[:19, :2].copy().view(np.uint8), axis=1, bitorder="little") > 0
    assert len(Span(to_masks(bits))) == 19
    assert not (bits[:, sites].sum(1) % 2).any()
    spans = [plain_span(np.flatnonzero(row), costs) for row in bits]
    assert rows[:19, kernels.SPAN].tolist() == spans == sorted(spans)
    assert sum(spans) < before / 3


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("surface, distance 7", {2: 12, 4: 36, 7: 1}),
        ("bicycle [[72, 12, 6]]", {6: 72}),
        ("random cubic graph", {4: 40}),
    ],
)
def test_finds_the_lightest_generators(name, weights):
    basis = Geometry.of(generators_of(name), np.random.default_rng(0)).basis
    assert dict(zip(*np.unique(basis.any(1).sum(1), return_counts=True), strict=True)) == weights


def test_a_layout_of_the_surface_code_keeps_its_checks_short():
    costs, rng = costs_of("willow_pink"), np.random.default_rng(0)
    geometry = Geometry.of(generators_of("surface, distance 7"), rng)
    layout = geometry.layout(costs, metric_of(costs.links), 5e6, rng)
    checks = [layout[row] for row in geometry.basis.any(1)]
    assert len(set(layout)) == 49
    # A perfect square has 126, and the qubits in a random order about 800.
    assert sum(plain_span(sites, costs) for sites in checks) < 170


@pytest.mark.parametrize("device", ["willow_pink", "weber"])
def test_the_error_is_that_of_the_steps_and_falls_with_more_work(device):
    costs, generators = costs_of(device), generators_of("Golay")
    brief, longer = (encodings(generators, costs, rivals=2, work=w, seed=0)[0] for w in (1e5, 2e7))
    assert longer.error == plain_error(longer.layout, longer.steps, costs) < brief.error
