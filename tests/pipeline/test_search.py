import itertools
import pickle
from pathlib import Path

import cirq
import numpy as np
import pytest

import prepcirq
from prepcirq.methods import Method, Preparation, Request, Size, all_methods
from prepcirq.pipeline.ranking import estimate
from prepcirq.synthesis.interface import Incumbent
from tests.support.states import assert_prepares

A, B, C = cirq.LineQubit.range(3)
TARGETS = Path(__file__).parents[2] / "experiments" / "targets"


class Heralded(Method):
    """A Bell state from a GHZ state, if its third qubit reads +: half of the time."""

    name = summary = "heralded"

    def size(self, target, request):
        return Size(3, 2)

    def build(self, target, request):
        gates = [cirq.H(A), cirq.CNOT(A, B), cirq.CNOT(B, C), cirq.H(C)]
        yield Preparation(cirq.FrozenCircuit(gates), (A, B), (C,))


class Watching(Method):
    """A search that only looks at what it is told."""

    name = summary = "watching"

    def __init__(self):
        self.told = []

    def searches(self, target, request):
        return True

    def size(self, target, request):
        return Size(target.num_qubits, 0)

    def build(self, target, request):
        self.told.append(request.incumbent)
        yield from ()


def with_methods(monkeypatch, *methods):
    monkeypatch.setattr("prepcirq.pipeline.preparing.all_methods", lambda: methods)


def test_factors_keep_their_heralds():
    vector = np.kron(np.kron([1, 0, 0, 1], [0, 1]), [1, 0, 0, 1])
    result = prepcirq.prepare(vector, method=Heralded(), effort="fast")
    assert len(result.herald) == 2 and result.success_probability == pytest.approx(0.25)
    assert_prepares(result.circuit, result.qubits, vector, result.herald)


def test_a_herald_that_often_fails_ranks_below_a_noisier_circuit():
    vector = [1, 0, 0, 1]
    comparison = prepcirq.compare(vector, methods=[Heralded(), "ventura-martinez"], effort="fast")
    certain, heralded = comparison
    assert heralded.method == "heralded"
    assert heralded.noisy_fidelity > 1.01 * certain.noisy_fidelity


def test_a_search_runs_last_and_is_told_what_to_beat(monkeypatch):
    search = Watching()
    with_methods(monkeypatch, search, prepcirq.methods.get_method("symmetric"))
    result = prepcirq.prepare("w:4", effort="fast")
    [best] = search.told
    assert best.two_qubit_gates == result.two_qubit_gates == 5
    assert best.preparation.qubits == result.qubits
    assert best.fidelity == pytest.approx(result.noisy_fidelity, abs=0.01)


def test_no_search_runs_once_a_circuit_meets_the_bound(monkeypatch):
    search = Watching()
    with_methods(monkeypatch, search, prepcirq.methods.get_method("sparse"))
    assert prepcirq.prepare("|0000> + 2|1111>").two_qubit_gates == 3
    assert search.told == []


def test_gates_waits_and_lost_accuracy_each_rule_a_circuit_out():
    best = Incumbent(Preparation(cirq.FrozenCircuit(), ()), 70, 0.9, 0.68)
    request = Request(device=prepcirq.load_device("willow_pink"), max_infidelity=1, incumbent=best)
    assert request.could_win(90)
    assert not request.could_win(300)
    assert not request.could_win(90, waits=1200)
    assert not request.could_win(90, ideal_fidelity=0.7)
    assert Request(device=request.device, max_infidelity=1) == request


def test_every_result_can_be_pickled():
    options = {"methods": ["mps", "affine", "grover"], "effort": "fast", "approximate": True}
    comparison = prepcirq.compare("w:3", **options)
    copy = pickle.loads(pickle.dumps(comparison))
    assert copy.summary() == comparison.summary() and "affine" in copy.skipped
    with pytest.raises(TypeError):
        copy.skipped["mps"] = "edited"


@pytest.mark.parametrize(
    "target", ["w:20", "ghz:12", "dicke:6,3", "random:4", "|0011> + 3|1110> - i|0101>"]
)
def test_a_looser_limit_never_gives_a_worse_winner(target):
    results = [prepcirq.prepare(target, max_infidelity=e, effort="fast") for e in (0, 0.01, 0.2, 1)]
    scores = [estimate(r) if len(r.qubits) > 13 else r.noisy_fidelity for r in results]
    assert all(looser >= tighter - 1e-9 for tighter, looser in itertools.pairwise(scores))


@pytest.mark.parametrize("target", ["dicke:10,2", "w:24", "dicke:6,3", "random:5", "lih_12.json"])
def test_the_automatic_choice_is_no_worse_than_any_method(target):
    target = TARGETS / target if target.endswith(".json") else target
    ours = [method for method in all_methods() if not method.from_paper]
    named = prepcirq.compare(target, methods=ours, effort="fast")
    chosen = prepcirq.prepare(target, effort="fast")
    assert chosen.noisy_fidelity >= 0.99 * max(result.noisy_fidelity for result in named)
    assert chosen.two_qubit_gates <= named[0].two_qubit_gates


@pytest.mark.parametrize("options", [{}, {"approximate": True}])
def test_a_stabilizer_target_gets_a_clifford_circuit(options):
    code = prepcirq.Target.from_stabilizers("XZZXI IXZZX XIXZZ ZXIXZ ZZZZZ").vector()
    result = prepcirq.prepare(1j * np.kron(code, [1, 1j]), **options)
    assert result.method == "affine"
    assert all(map(cirq.has_stabilizer_effect, result.circuit.all_operations()))


def test_each_factor_is_built_for_its_own_pins():
    cat = prepcirq.as_target("ghz:5").mps()
    scattered = [cirq.GridQubit(5, column) for column in (4, 6, 8, 5, 7)]
    pin = (*scattered, *(cirq.GridQubit(6, column) for column in range(4, 9)))
    result = prepcirq.prepare(prepcirq.Target.from_mps([*cat, *cat]), pin=pin, effort="fast")
    assert (result.two_qubit_gates, result.qubits) == (8, pin)


def test_a_search_that_finds_nothing_is_not_said_to_be_interrupted():
    class Fruitless(Heralded):
        def candidates(self, target, request):
            yield from ()

    skipped = prepcirq.compare("ghz:2", methods=[Fruitless()], effort="fast").skipped
    assert "found no circuit" in skipped["heralded"]
