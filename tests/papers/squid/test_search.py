import functools
import itertools

import cirq
import numpy as np
import pytest

from prepcirq.errors import TooLargeError
from prepcirq.papers.squid import find_groups, search
from prepcirq.papers.squid.flats import Flat, cover_cost, signed_points
from prepcirq.papers.squid.groups import checked_groups
from prepcirq.papers.squid.wide import single_flat
from prepcirq.targets import Target, as_target
from tests.support.papers import EQ_8, EQ_26, random_signs, signed


def counts(target, **options):
    """The groups of SQUID and of ESQUID, once both covers are checked against the target."""
    covers = [find_groups(target, generalized=kind, **options) for kind in (False, True)]
    for cover in covers:
        checked_groups(cover, target)
    assert all(group.permutation is None for group in covers[0])
    return tuple(map(len, covers))


def planted(num_qubits, dimensions, seed):
    rng, terms = np.random.default_rng(seed), {}
    for dimension in dimensions:
        origin, *directions = rng.integers(2 ** (num_qubits + 1), size=dimension + 1).tolist()
        terms |= {point >> 1: (-1) ** point for point in Flat(origin, tuple(directions)).points()}
    assert len(terms) == sum(2**dimension for dimension in dimensions)
    return Target.from_terms(terms, num_qubits)


@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_the_papers_examples_get_their_minimum(effort):
    assert counts(EQ_8, effort=effort) == (4, 1)
    assert counts(EQ_26, effort=effort) == (7, 3)


def all_covers(points, generalized):
    """By brute force: a set is a flat when it is closed under the XOR of three."""
    if not points:
        yield []
        return
    for size in (8, 4, 2, 1):
        for others in itertools.combinations(points[1:], size - 1):
            group = [points[0], *others]
            spread = functools.reduce(int.__or__, [(point ^ group[0]) >> 1 for point in group])
            if not generalized and 2 ** spread.bit_count() != size:
                continue
            if all(a ^ b ^ c in group for a, b, c in itertools.combinations(group, 3)):
                basis = tuple(group[2**i] ^ group[0] for i in range(size.bit_length() - 1))
                for rest in all_covers([p for p in points if p not in group], generalized):
                    yield [Flat(group[0], basis), *rest]


@pytest.mark.parametrize("generalized", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_small_covers_are_the_smallest_and_then_the_cheapest(seed, generalized):
    width = 4 + seed % 2
    target = random_signs(width, 6 + seed % 4, seed)
    covers = list(all_covers(signed_points(target).tolist(), generalized))
    fewest = min(map(len, covers))
    cheapest = min(cover_cost(cover, width) for cover in covers if len(cover) == fewest)
    found = search.cover(target, generalized=generalized, effort="normal", seed=0)
    assert (len(found), cover_cost(found, width)) == (fewest, cheapest)


@pytest.mark.parametrize(("width", "terms"), [(3, 8), (5, 17), (6, 40), (7, 100), (12, 30)])
def test_groups_never_outnumber_phase_groups_nor_those_terms(width, terms):
    plain, generalized = counts(random_signs(width, terms, terms))
    assert generalized <= plain <= terms
    assert generalized <= (terms + 1) // 2


def test_a_thousand_terms_on_twenty_qubits():
    assert counts(random_signs(20, 1000, 1))[1] <= 280
    assert counts(planted(20, [9, 8, 7, 6, 5, 3], 2), effort="fast")[1] == 6
    assert counts(planted(20, [4] * 40, 2), effort="fast")[1] == 40


def test_large_groups():
    assert len(find_groups(planted(40, [15, 13, 9], 0), effort="fast")) == 3
    assert counts(as_target(np.arange(4096) < 3000), effort="fast") == (7, 7)


def test_terms_wider_than_a_machine_word():
    rng = np.random.default_rng(0)
    origin, *directions = (int.from_bytes(rng.bytes(12)) for _ in range(5))
    terms = {point >> 1: (-1) ** point for point in Flat(origin, tuple(directions)).points()}
    assert counts(Target.from_terms(terms | {5: 1, 7: -1}, 96)) == (17, 2)


def test_same_seed_same_groups():
    target = random_signs(7, 50, 0)
    first = find_groups(target, seed=3)
    search.cover.cache_clear()
    assert find_groups(target, seed=3) == first


def test_hopeless_search_is_refused():
    with pytest.raises(TooLargeError, match="too many groups"):
        find_groups(random_signs(30, 70_000, 0), generalized=False)


def test_pivots_are_chosen_for_the_cheapest_u():
    (group,) = find_groups(signed("+00000 +11110 +01111 +10001"))
    assert len(list(group.permutation.all_operations())) == 4


def test_a_lone_group_gets_a_chain_of_cnots():
    target = signed("+01101 -10010")
    (group,) = find_groups(target)
    checked_groups([group], target)
    assert [op.qubits[1].x - op.qubits[0].x for op in group.permutation.all_operations()] == [1] * 4


@pytest.mark.parametrize("seed", range(30))
def test_stabilizer_states_are_recognised_without_their_terms(seed):
    gates = {cirq.CNOT: 2, cirq.X: 1, cirq.Z: 1} | ({cirq.CZ: 2, cirq.S: 1} if seed % 2 else {})
    qubits = cirq.LineQubit.range(5)
    circuit = cirq.H.on_each(qubits[:3]) + cirq.testing.random_circuit(
        qubits, 3, 0.9, gates, random_state=seed
    )
    state = cirq.CliffordTableauSimulationState(cirq.CliffordTableau(5), qubits=qubits)
    for operation in circuit.all_operations():
        cirq.act_on(operation, state)
    first, *others = state.tableau.stabilizers()
    target = Target.from_stabilizers([first, *(first * other for other in others)])
    listed = signed_points(target)
    if flat := single_flat(target):
        flipped = flat.points()[np.argmin(flat.points())] & 1
        assert sorted(point ^ flipped for point in flat.points()) == listed.tolist()
    else:
        assert listed is None or len(find_groups(target)) > 1


def test_the_best_case_needs_no_list_of_terms():
    (group,) = find_groups("uniform:60", generalized=False)
    assert group.pattern == "+" * 60
    even = ["Z" * 40] + ["I" * i + "XX" + "I" * (38 - i) for i in range(39)]
    (group,) = find_groups(Target.from_stabilizers(even))
    assert group.size == 2**39
