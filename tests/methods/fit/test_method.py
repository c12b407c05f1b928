import cirq
import numpy as np
import pytest

from prepcirq.errors import NotApplicableError
from prepcirq.hardware import load_device
from prepcirq.methods import Request, get_method
from prepcirq.pipeline import prepare
from prepcirq.runtime import threads
from prepcirq.targets import as_target
from tests.support.states import assert_prepares

FIT = get_method("fit")


def entanglers(preparation):
    return [op for op in preparation.circuit.all_operations() if len(op.qubits) == 2]


def fitted(vector, device="willow_pink", **options):
    request = Request(device=device and load_device(device), **options)
    preparation = FIT.prepare(as_target(vector), request)
    assert_prepares(preparation.circuit, preparation.qubits, vector)
    if device:
        assert all(request.device.graph.has_edge(*op.qubits) for op in entanglers(preparation))
    return preparation


def generic(width, seed=0):
    return cirq.testing.random_superposition(2**width, random_state=seed)


@pytest.mark.parametrize(("width", "gates"), [(2, 1), (3, 3), (4, 6)])
def test_generic_states_take_the_fewest_czs_possible(width, gates):
    assert len(entanglers(fitted(generic(width)))) == gates


def test_subcircuits_shorten_a_smooth_state():
    points = np.linspace(-2.5, 3.5, 2**7)
    vector = np.exp(-(points**2) / 3) / np.linalg.norm(np.exp(-(points**2) / 3))
    built, refined = (prepare(vector, method=name) for name in ("mps", "mps+fit"))
    assert refined.two_qubit_gates <= 0.9 * built.two_qubit_gates


@pytest.mark.parametrize("name", ["rainbow", "weber"])
def test_sycamore_chips_are_fitted_in_their_own_gate(name):
    gates = entanglers(fitted(generic(5), name))
    assert {op.gate for op in gates} == {load_device(name).entangler}
    assert len(gates) <= 14


def test_needs_no_device():
    assert len(entanglers(fitted(generic(3), None))) == 3


@pytest.mark.parametrize("width", [4, 6, 7])
def test_fast_effort_stays_near_the_bound(width):
    bound = (2**width - width) // 2
    assert len(entanglers(fitted(generic(width), effort="fast"))) <= 1.15 * bound + 1


def test_symmetries_let_it_take_a_wide_state():
    rng = np.random.default_rng(4)
    vector = np.zeros(2**14)
    vector[rng.choice(2**14, 4, replace=False)] = rng.normal(size=4)
    fitted(vector, effort="fast")


def test_the_circuit_does_not_depend_on_the_threads():
    circuits = []
    for count in (1, 3):
        with threads.limited(count):
            circuits.append(fitted(generic(4, seed=2), seed=5).circuit)
    assert circuits[0] == circuits[1]
    assert circuits[0] != fitted(generic(4, seed=2), seed=6).circuit


def test_pinned_qubits_are_fitted_in_place():
    pin = tuple(cirq.GridQubit(*at) for at in [(5, 5), (4, 4), (4, 5)])
    assert fitted(generic(3), pin=pin).qubits == pin


def test_says_why_it_cannot_take_a_wide_generic_state():
    with pytest.raises(NotApplicableError, match="up to 10 qubits"):
        FIT.prepare(as_target(generic(13)), Request(device=load_device("willow_pink")))
