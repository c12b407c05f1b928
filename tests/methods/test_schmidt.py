import numpy as np
import pytest

from prepcirq.compiler import compile_preparation
from prepcirq.hardware import load_device
from prepcirq.methods import Request
from prepcirq.methods.schmidt import Schmidt
from prepcirq.targets import as_target
from tests.support.dense import cz_count, infidelity, random_state, state_with_spectrum


@pytest.mark.parametrize(("width", "czs"), [(1, 0), (2, 1), (3, 3), (4, 7), (5, 17), (10, 866)])
def test_generic_counts(width, czs):
    target = as_target(random_state(width))
    preparation = Schmidt().prepare(target)
    assert infidelity(preparation, target.vector()) < 1e-11
    assert cz_count(preparation) == Schmidt().size(target, Request()).two_qubit_gates == czs


@pytest.mark.parametrize(("rank", "czs"), [(1, 14), (2, 45), (4, 89)])
def test_low_rank_is_cheaper(rank, czs):
    vector = state_with_spectrum(8, np.arange(1, rank + 1))
    preparation = Schmidt().prepare(as_target(vector))
    assert infidelity(preparation, vector) < 1e-11
    assert cz_count(preparation) == czs


@pytest.mark.parametrize(
    "source",
    [
        state_with_spectrum(6, np.ones(8)),
        state_with_spectrum(7, [1, 1, 1, 1e-8, 1e-8, 1e-20]),
        np.eye(8).ravel(),
        "ghz:6",
        "dicke:6,3",
        "|00001> - |01100> + i|11101>",
        "|0110>",
    ],
)
@pytest.mark.parametrize("device", [None, "willow_pink"])
def test_degenerate_spectra(source, device):
    target = as_target(source)
    preparation = Schmidt().prepare(target, Request(device=device and load_device(device)))
    assert infidelity(preparation, target.vector()) < 1e-9


def test_pairs_that_straddle_the_middle_are_brought_together():
    pair = random_state(2).reshape(2, 2)
    vector = np.einsum("ad,be,cf->abcdef", pair, pair, pair).ravel()
    preparation = Schmidt().prepare(as_target(vector))
    assert infidelity(preparation, vector) < 1e-12
    assert cz_count(preparation) == 3


def test_the_ladder_needs_no_routing():
    device, target = load_device("willow_pink"), as_target(random_state(7))
    preparation = Schmidt().prepare(target, Request(device=device, effort="fast"))
    assert infidelity(preparation, target.vector()) < 1e-12
    compiled = compile_preparation(preparation.circuit, preparation.qubits, device, effort="fast")
    assert compiled.two_qubit_gates <= cz_count(preparation) <= 68


def test_ranks_are_traded_within_the_limit():
    vector = state_with_spectrum(6, [0.6, 0.3, 0.06, 0.03, 0.01])
    candidates = Schmidt().candidates(
        as_target(vector), Request(max_infidelity=0.11, effort="fast")
    )
    losses = [infidelity(candidate, vector) for candidate in candidates]
    assert losses == pytest.approx([0.1, 0.01, 0], abs=1e-9)


def test_a_wide_state_is_sent_to_mps():
    assert "mps" in Schmidt().why_not(as_target("ghz:40"), Request())
