import functools

import hypothesis
import hypothesis.strategies as st
import networkx as nx
import numpy as np
import pytest

from prepcirq import Target, as_target
from prepcirq.analysis import product_factors
from tests.support.dense import random_state
from tests.support.structured import random_terms

FORMS = {
    "dense": Target.from_vector,
    "sparse": lambda v: Target.from_terms(dict(enumerate(v)), len(v).bit_length() - 1),
    "mps": lambda v: Target.from_mps(Target.from_vector(v).mps()),
}


def product(vectors, groups):
    order = [position for group in groups for position in group]
    tensor = functools.reduce(np.kron, vectors).reshape((2,) * len(order))
    return tensor.transpose(np.argsort(order)).ravel()


def groups_of(target):
    return [factor.positions for factor in product_factors(target)]


@hypothesis.settings(max_examples=60)
@hypothesis.given(st.lists(st.integers(0, 3), min_size=1, max_size=8), st.sampled_from(list(FORMS)))
def test_interleaved_factors_are_found_and_multiply_back(labels, form):
    groups = sorted(tuple(k for k, x in enumerate(labels) if x == label) for label in set(labels))
    vector = product([random_state(len(group), group[0]) for group in groups], groups)
    factors = product_factors(FORMS[form](vector))
    assert [factor.positions for factor in factors] == groups
    rebuilt = product([factor.target.vector() for factor in factors], groups)
    assert abs(np.vdot(rebuilt, vector)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_entanglement_that_no_pair_shows_still_joins(form):
    ring = Target.from_graph(nx.cycle_graph(5)).vector()
    assert groups_of(FORMS[form](np.kron(ring, [0, 1]))) == [(0, 1, 2, 3, 4), (5,)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("amplitude", "count"), [(1e-3, 1), (1e-5, 1), (1e-9, 2)])
def test_only_rounding_is_given_up(form, amplitude, count):
    assert len(groups_of(FORMS[form](np.array([1, 0, 0, amplitude])))) == count


def test_wide_terms():
    first, second = random_terms(40, 20, 1), random_terms(40, 20, 2)
    terms = {
        "".join(map("".join, zip(a, b, strict=True))) + "1": x * y
        for a, x in first.items()
        for b, y in second.items()
    }
    factors = product_factors(Target.from_terms(terms))
    evens, odds = tuple(range(0, 80, 2)), tuple(range(1, 80, 2))
    assert [factor.positions for factor in factors] == [evens, odds, (80,)]
    overlap = sum(np.conj(x) * factors[1].target.amplitude(int(b, 2)) for b, x in second.items())
    assert abs(overlap) == pytest.approx(1)


def test_a_graph_state_splits_into_its_components():
    graph = nx.gnm_random_graph(100, 70, seed=3)
    factors = product_factors(Target.from_graph(graph))
    components = sorted(tuple(sorted(nodes)) for nodes in nx.connected_components(graph))
    assert [factor.positions for factor in factors] == components
    for factor in factors:
        if len(factor.positions) < 10:
            expected = Target.from_graph(graph.subgraph(factor.positions)).vector()
            assert np.allclose(factor.target.vector(), expected)


def test_a_symmetric_state_splits_wholly_or_not_at_all():
    factors = product_factors(Target.from_symmetric([1, 2j * np.sqrt(2), -4]))
    assert len(factors) == 2
    assert abs(np.vdot(factors[1].target.vector(), [1, 2j])) ** 2 == pytest.approx(5)
    assert groups_of(as_target("dicke:80,3")) == [tuple(range(80))]
