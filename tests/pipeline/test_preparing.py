import dataclasses
import json
import pickle

import cirq
import numpy as np
import pytest

import prepcirq
from prepcirq import errors
from prepcirq.methods import Method, Preparation, Size, all_methods
from prepcirq.pipeline import evaluate
from prepcirq.runtime import progress
from tests.support.states import assert_prepares

KET = "|001> - |110> + i|111>"
KET_VECTOR = [0, 1, 0, 0, 0, 0, -1, 1j]
# Between them, every method takes at least one of these.
SHARED_TARGETS = ["|001> - |110> + |111>", "|000> + |111>", "w:3", "random:3", "|0> + 2i|1>"]


def generic(width, seed=0):
    return cirq.testing.random_superposition(2**width, random_state=seed)


def assert_good(result, vector, atol=1e-9):
    result.device.validate(result.measured())
    assert_prepares(result.circuit, result.qubits, vector, result.herald, atol)


class Scripted(Method):
    """Yields the given circuits on two line qubits, and raises the given exceptions."""

    summary = "for tests"

    def __init__(self, name, *script):
        self.name, self.script = name, script

    def size(self, target, request):
        return Size(2, 1)

    def build(self, target, request):
        for entry in self.script:
            if isinstance(entry, BaseException):
                raise entry
            yield Preparation(cirq.FrozenCircuit(entry), (A, B))


A, B = cirq.LineQubit.range(2)
BELL = [cirq.H(A), cirq.CNOT(A, B)]


class Notes(progress.Listener):
    def __init__(self):
        self.notes = []

    def note(self, text):
        self.notes.append(text)


@pytest.mark.parametrize("device", ["willow_pink", "weber", "rainbow", "Sycamore23"])
def test_prepares_a_state_that_differs_from_its_reversal(device):
    result = prepcirq.prepare(KET, device=device)
    assert_good(result, KET_VECTOR)
    assert result.two_qubit_gates <= 3
    assert (result.noisy_fidelity is None) == (device == "Sycamore23")


@pytest.mark.parametrize("method", all_methods(), ids=lambda method: method.name)
def test_every_method_is_held_to_the_same_checks(method):
    taken = 0
    for text in SHARED_TARGETS:
        try:
            result = prepcirq.prepare(text, method=method.name, effort="fast", max_ancillas=1)
        except errors.NotApplicableError as error:
            assert method.name in str(error) and "\n" not in str(error)
            continue
        assert result.method == method.name
        assert_good(result, prepcirq.as_target(text).vector())
        taken += 1
    assert taken


def test_factors_are_prepared_apart_wherever_their_qubits_lie():
    vector = np.kron(np.kron(generic(2, 1), [0.6, 0.8j]), np.kron(generic(3, 2), [0, 1]))
    vector = vector.reshape((2,) * 7).transpose(3, 0, 6, 4, 2, 1, 5).ravel()
    result = prepcirq.prepare(vector)
    assert_good(result, vector)
    assert result.two_qubit_gates == 1 + 3


def test_a_product_state_needs_no_entangler():
    result = prepcirq.prepare("|010> + i|011>")
    assert (result.method, result.two_qubit_gates) == ("product", 0)
    assert_good(result, [0, 0, 1, 1j, 0, 0, 0, 0])


@pytest.mark.parametrize(("text", "most"), [("ghz:100", 103), ("dicke:40,2", 240)])
def test_wide_states_are_verified(text, most):
    result = prepcirq.prepare(text, effort="fast")
    assert result.ideal_fidelity > 1 - 1e-9
    assert result.two_qubit_gates <= most


def test_compare_ranks_every_method_or_says_why_not():
    comparison = prepcirq.compare(KET, effort="fast")
    names = [result.method for result in comparison]
    assert sorted([*names, *comparison.skipped]) == sorted(m.name for m in all_methods())
    fidelities = [result.noisy_fidelity * result.success_probability for result in comparison]
    assert all(f >= 0.99 * max(fidelities[i:]) for i, f in enumerate(fidelities))
    rows = json.loads(json.dumps(comparison.summary()))
    assert [row["method"] for row in rows[: len(names)]] == names
    assert all(row["skipped"] for row in rows[len(names) :])


def test_a_shortened_circuit_says_so():
    vector = generic(4)
    plain, shortened = (prepcirq.prepare(vector, method=m) for m in ("mps", "mps+fit"))
    assert (plain.method, shortened.method) == ("mps", "mps+fit")
    assert shortened.two_qubit_gates == 6 < plain.two_qubit_gates
    assert_good(shortened, vector)


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize("allowed", [1e-6, 3e-3, 0.2])
def test_the_allowed_infidelity_is_never_exceeded(allowed, effort):
    vector = generic(4, 3)
    result = prepcirq.prepare(vector, max_infidelity=allowed, effort=effort, noise_scale=10)
    assert_good(result, vector, atol=allowed)
    assert all(1 - point.ideal_fidelity <= allowed for point in result.curve)


def test_factors_share_the_allowed_infidelity():
    weak = np.array([0.99, 0, 0, np.sqrt(1 - 0.99**2)])  # Dropping its CZ loses 2%.
    vector = np.kron(weak, weak)
    counts = [
        prepcirq.prepare(vector, max_infidelity=allowed, noise_scale=20).two_qubit_gates
        for allowed in (0.01, 0.03, 0.05)
    ]
    assert counts == [2, 1, 0]


def test_under_noise_an_approximate_circuit_beats_the_exact_one():
    vector = generic(4, 1)
    exact = prepcirq.prepare(vector, noise_scale=10)
    loose = prepcirq.prepare(vector, noise_scale=10, approximate=True)
    assert loose.two_qubit_gates < exact.two_qubit_gates
    assert loose.noisy_fidelity > exact.noisy_fidelity
    sizes = [point.two_qubit_gates for point in loose.curve]
    assert sizes == sorted(set(sizes)) and len(sizes) >= 5
    assert max(point.noisy_fidelity for point in loose.curve) == loose.noisy_fidelity


def test_without_noise_nothing_is_worth_approximating():
    assert prepcirq.prepare(KET, noise_scale=0, approximate=True).noisy_fidelity > 1 - 1e-6


@pytest.mark.parametrize("places", [[(4, 4), (5, 5), (4, 5)], [(4, 4), (4, 7), (6, 4)]])
def test_the_state_ends_on_the_pinned_qubits(places):
    pin = tuple(cirq.GridQubit(*place) for place in places)
    result = prepcirq.prepare(KET, pin=pin)
    assert result.qubits == pin
    assert_good(result, KET_VECTOR)


def test_excluded_qubits_are_left_alone():
    favourites = prepcirq.prepare(KET).qubits
    assert prepcirq.prepare(KET, exclude=favourites).circuit.all_qubits().isdisjoint(favourites)


def test_a_wrong_circuit_is_never_returned():
    wrong = Scripted("wrong", [*BELL, cirq.Z(A)])
    with pytest.raises(errors.NotApplicableError, match=r"infidelity of 1\.00"):
        prepcirq.prepare("|00> + |11>", method=wrong)
    comparison = prepcirq.compare("|00> + |11>", methods=[wrong, Scripted("right", BELL)])
    assert [result.method for result in comparison] == ["right"]


def test_ctrl_c_gives_the_best_circuit_so_far_only_when_asked_to():
    method, listener = Scripted("slow", BELL, KeyboardInterrupt()), Notes()
    with progress.listening(listener):
        assert_good(prepcirq.prepare("ghz:2", method=method, interruptible=True), [1, 0, 0, 1])
    assert "Interrupted" in listener.notes[-1]
    with pytest.raises(KeyboardInterrupt):
        prepcirq.prepare("ghz:2", method=method)


def test_evaluate_scores_a_circuit_that_misses():
    result = evaluate(Preparation(cirq.FrozenCircuit(BELL), (A, B)), "|00>", method="<mine>")
    assert result.ideal_fidelity == pytest.approx(0.5)
    assert "&lt;mine&gt;" in result._repr_html_()


def test_a_result_is_frozen_and_can_be_rescored():
    result = prepcirq.prepare("w:3", effort="fast")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.method = "other"
    result.circuit.append(cirq.X(result.qubits[0]))
    assert_good(pickle.loads(pickle.dumps(result)), [0, 1, 1, 0, 1, 0, 0, 0])
    doubled = result.on(result.device.scaled(2))
    assert 1 - doubled.noisy_fidelity == pytest.approx(2 * (1 - result.noisy_fidelity), rel=0.1)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("ghz:200", {}, "200 qubits.*105"),
        (KET, {"method": "shmidt"}, "Did you mean 'schmidt'"),
        (KET, {"method": "grover+fit"}, "as its paper has it"),
        (KET, {"method": "symmetric"}, "symmetric cannot take this target"),
        (KET, {"effort": "quick"}, "Unknown effort"),
        (KET, {"seed": -1}, "seed is -1"),
        (KET, {"max_infidelity": 5}, "from 0 to 1"),
        (KET, {"max_infidelity": float("nan")}, "from 0 to 1"),
        (KET, {"pin": [cirq.GridQubit(4, 4)]}, "one qubit for each bit"),
        (KET, {"pin": cirq.GridQubit.rect(1, 3)}, "not on willow_pink"),
        ("random:18", {"effort": "fast"}, "two-qubit gates.*--approximate"),
    ],
)
def test_refusals_name_the_cause(target, options, message):
    with pytest.raises(prepcirq.PrepcirqError, match=message):
        prepcirq.prepare(target, **options)


@pytest.mark.parametrize("device", ["willow_pink", "rainbow"])
def test_a_short_fit_still_gets_within_a_tight_limit(device):
    options = {"method": "fit", "effort": "fast", "max_infidelity": 1e-6, "device": device}
    assert prepcirq.prepare("random:6,seed=3", **options).ideal_fidelity >= 1 - 1e-6


def test_a_gap_between_pinned_qubits_is_named_once():
    pin = [cirq.GridQubit(4, 4), cirq.GridQubit(4, 6)]
    with pytest.raises(prepcirq.errors.DeviceError, match=r"^The pinned qubits do not touch.* 4,5"):
        prepcirq.prepare("|00> + 2|11>", pin=pin, max_ancillas=0, effort="fast")
