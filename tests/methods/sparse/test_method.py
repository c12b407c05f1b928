import itertools
from pathlib import Path

import cirq
import hypothesis
import hypothesis.strategies as st
import numpy as np
import pytest

import prepcirq
from prepcirq import Target, load_device
from prepcirq.errors import NotApplicableError
from prepcirq.methods import Request
from prepcirq.methods.sparse import Sparse
from prepcirq.runtime import progress, threads
from tests.support.states import assert_prepares
from tests.support.structured import (
    assert_on_couplers,
    entanglers,
    infidelity_by_terms,
    random_terms,
)

WILLOW = load_device("willow_pink")
KINDS = ["complex", "real", "signs", "phases"]
either_way = pytest.mark.parametrize("device", [WILLOW, None], ids=["chip", "no device"])


def checked_czs(terms, device=WILLOW, effort="fast", **options):
    request = Request(device=device, effort=effort, **options)
    preparation = Sparse().prepare(Target.from_terms(terms), request)
    assert len(set(preparation.qubits)) == len(next(iter(terms)))
    assert infidelity_by_terms(preparation, terms) <= max(request.max_infidelity, 1e-13)
    if device is not None:
        assert_on_couplers(preparation.circuit, device)
    return len(entanglers(preparation.circuit))


@either_way
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("width", "count"), [(2, 3), (3, 8), (5, 7), (6, 40), (9, 12), (7, 70)])
def test_cirq_finds_the_state(width, count, kind, device):
    target = Target.from_terms(random_terms(width, count, width, kind))
    preparation = Sparse().prepare(target, Request(device=device, effort="fast"))
    assert_prepares(preparation.circuit, preparation.qubits, target.vector(), atol=1e-12)


@either_way
@pytest.mark.parametrize(("width", "count"), [(56, 5), (57, 5), (100, 9), (16, 62), (16, 63)])
def test_both_sides_of_what_the_beam_can_hold(width, count, device):
    checked_czs(random_terms(width, count, seed=1), device)


def test_200_terms_on_60_qubits_compile_and_verify():
    result = prepcirq.prepare(random_terms(60, 200), method="sparse", effort="fast")
    assert result.ideal_fidelity > 1 - 1e-9
    assert result.two_qubit_gates <= 10_500


@pytest.mark.parametrize(
    ("name", "fast", "normal"),
    [("sparse_8", 19, 17), ("signs_10", 25, 24), ("lih_12", 32, 29), ("h4_8", 40, 35)],
)
def test_counts_on_benchmark_targets(name, fast, normal, request):
    target = prepcirq.as_target(request.config.rootpath / "experiments/targets" / f"{name}.json")
    terms = {f"{index:0{target.num_qubits}b}": value for index, value in target.terms().items()}
    assert checked_czs(terms) <= fast
    assert checked_czs(terms, effort="normal") <= normal


@pytest.mark.parametrize(
    ("width", "count", "most"), [(8, 8, 20), (10, 8, 27), (20, 16, 140), (12, 40, 260)]
)
def test_mean_counts_on_random_states_and_their_prediction(width, count, most):
    states = [random_terms(width, count, seed) for seed in range(5)]
    mean = np.mean([checked_czs(terms) for terms in states])
    assert mean <= most
    sizes = [Sparse().size(Target.from_terms(terms), Request(device=WILLOW)) for terms in states]
    assert np.mean([size.two_qubit_gates for size in sizes]) == pytest.approx(mean, rel=0.3)


def test_the_size_allows_for_what_equal_amplitudes_save():
    target = prepcirq.as_target("dicke:10,2")
    assert Sparse().size(target, Request(device=WILLOW)).at_least <= 31


@either_way
def test_one_term_needs_no_entangler_and_two_need_a_tree(device):
    assert checked_czs({"1": -1}, device) == 0
    assert checked_czs({"0": 0.6, "1": 0.8j}, device) == 0
    assert checked_czs({"1101000": 1j}, device) == 0
    assert checked_czs({"110100": 1, "110101": -2j}, device) == 0
    assert checked_czs({"1101000110": 1, "1010010011": 2j}, device) == 5
    assert checked_czs({"01" * 45: 1, "10" * 45: 0.1j}, device) == 89


@pytest.mark.parametrize("name", ["weber", "rainbow", "devices/ring_8.toml"])
def test_other_chips(name, request):
    device = load_device(request.config.rootpath / name if "/" in name else name)
    checked_czs(random_terms(8, 30), device)
    result = prepcirq.prepare(random_terms(7, 6), method="sparse", device=device, effort="fast")
    assert_prepares(result.circuit, result.qubits, result.target.vector())


def test_exact_drops_rounding_but_keeps_small_amplitudes():
    terms = random_terms(6, 5)
    vector = Target.from_terms(terms).vector() + 1e-17 * np.arange(64)
    noisy = {f"{index:06b}": value for index, value in enumerate(vector)}
    assert checked_czs(noisy) == checked_czs(terms)
    checked_czs({"0011": 1, "0101": 1e-4, "1110": 1e-4j, "1000": 1e-200})
    assert checked_czs({"0011": 1, "1100": 1e-6}) == 0
    assert checked_czs({"0011": 1, "1100": 1e-6}, max_infidelity=1e-15) == 3


@either_way
@pytest.mark.parametrize("limit", [1e-6, 1e-3, 0.02, 0.3, 1.0])
def test_no_candidate_exceeds_the_allowed_infidelity(limit, device):
    terms = {bits: a * 0.6**k for k, (bits, a) in enumerate(random_terms(9, 24).items())}
    request = Request(device=device, effort="fast", max_infidelity=limit)
    candidates = list(Sparse().candidates(Target.from_terms(terms), request))
    assert all(infidelity_by_terms(candidate, terms) <= limit for candidate in candidates)
    assert len(entanglers(candidates[0].circuit)) < checked_czs(terms, device)


def test_dropping_terms_pays_under_noise():
    terms = {bits: a * 0.6**k for k, (bits, a) in enumerate(random_terms(7, 12).items())}
    exact = prepcirq.prepare(terms, method="sparse", effort="fast")
    traded = prepcirq.prepare(terms, method="sparse", effort="fast", approximate=True)
    assert traded.noisy_fidelity > exact.noisy_fidelity + 0.01


def test_a_real_state_needs_no_complex_gate():
    target = Target.from_terms(random_terms(8, 9, kind="real"))
    circuit = Sparse().prepare(target, Request(effort="fast")).circuit
    assert all(np.allclose(cirq.unitary(op).imag, 0) for op in circuit.all_operations())


def test_the_circuit_depends_on_the_seed_and_not_on_threads():
    target = Target.from_terms(random_terms(7, 6))

    def circuit(count, seed):
        with threads.limited(count):
            return Sparse().prepare(target, Request(device=WILLOW, seed=seed)).circuit

    assert circuit(1, 5) == circuit(3, 5) != circuit(1, 6)


def test_a_long_search_reports_progress():
    statuses, listener = [], progress.Listener()
    listener.status = statuses.append
    with progress.listening(listener):
        Sparse().prepare(Target.from_terms(random_terms(14, 81)), Request(effort="fast"))
    assert statuses[:2] == ["sparse: merging 81 terms", "sparse: 80 terms left"]


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        ("random:13", "needs 8,192 terms"),
        ("dicke:60,30", "would have to list"),
        ("ghz:200", "needs 200 qubits"),
        (random_terms(100, 2000), "would take about"),
        (random_terms(110, 5, kind="signs"), "needs 110 qubits"),
    ],
    ids=["dense", "symmetric", "wide", "long", "wide with ties"],
)
def test_refusals_give_the_reason(target, reason):
    with pytest.raises(NotApplicableError, match=reason):
        Sparse().prepare(prepcirq.as_target(target), Request(device=WILLOW))


def test_equal_magnitudes_whose_phases_forbid_merging_together():
    rng = np.random.default_rng(0)
    cube = ("".join(bits) + "".join(bits[:2]) for bits in itertools.product("01", repeat=4))
    checked_czs({bits: np.exp(2j * np.pi * rng.random()) for bits in cube})


@either_way
def test_ratios_that_each_differ_from_the_next_by_rounding(device):
    for seed in range(6):
        steps = np.random.default_rng(seed).integers(3, size=8)
        terms = {f"{k:03b}0": 1.0 + k for k in range(8)}
        terms |= {f"{k:03b}1": (1.0 + k) * (1 + 3e-10 * steps[k]) for k in range(8)}
        checked_czs(terms, device, seed=seed)


@st.composite
def states(draw):
    width = draw(st.integers(1, 9))
    keys = draw(st.sets(st.integers(0, 2**width - 1), min_size=1, max_size=24))
    values = st.sampled_from([1, -1, 1j, -1j, 2, 1 + 1e-10, 1 + 1e-7j, 0.3 - 0.4j, 1e-4, 1e-9])
    return {f"{key:0{width}b}": draw(values) for key in sorted(keys)}


@hypothesis.settings(max_examples=150)
@hypothesis.given(states(), st.sampled_from([WILLOW, None]), st.integers(0, 9))
def test_any_small_state(terms, device, seed):
    checked_czs(terms, device, seed=seed, max_infidelity=1e-15)


def test_more_effort_keeps_the_merges_that_signs_allow():
    """The widest beam's paths for these terms all ask for phases that no Rz can supply."""
    target = prepcirq.as_target(
        Path(__file__).parents[3] / "experiments/targets/esquid_eq26_4.json"
    )
    terms = {f"{index:04b}": amplitude for index, amplitude in target.terms().items()}
    assert checked_czs(terms, effort="normal") <= 6
