import numpy as np
import pytest

from prepcirq.compiler import compile_preparation
from prepcirq.hardware import load_device
from prepcirq.methods import Request
from prepcirq.methods.symmetric import Symmetric
from prepcirq.simulation import verify
from prepcirq.targets import Target, as_target
from tests.support.dense import cz_count, infidelity


@pytest.mark.parametrize(
    ("source", "czs"),
    [("w:10", 17), ("ghz:7", 6), ("dicke:6,3", 18), ("dicke:10,2", 40), ("dicke:5,0", 0)],
)
def test_counts(source, czs):
    target = as_target(source)
    preparation = Symmetric().prepare(target)
    assert infidelity(preparation, target.vector()) < 1e-12
    assert cz_count(preparation) <= czs


@pytest.mark.parametrize(
    "coefficients",
    [
        [1, 1j],
        [0, 0, 1, 0, 0, 0],
        [0, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, 1, 0, 0, 0],
        [0.3, -1j, 0, 0.5 + 0.2j, -0.7, 0.1],
        [0, 0, 0, 1j, -2, 0.5],
        [0, 0, 0, 1],
    ],
)
def test_the_line_and_the_ladder_are_exact_too(coefficients):
    target = Target.from_symmetric(coefficients)
    candidates = Symmetric().candidates(target, Request(max_infidelity=1e-8, effort="fast"))
    losses = [infidelity(candidate, target.vector()) for candidate in candidates]
    assert len(losses) >= 2
    assert max(losses) < 1e-12


@pytest.mark.parametrize(("source", "czs"), [("dicke:40,2", 225), ("dicke:16,8", 257)])
def test_wide_states_need_no_routing(source, czs):
    device, target = load_device("willow_pink"), as_target(source)
    preparation = Symmetric().prepare(target, Request(device=device, effort="fast"))
    compiled = compile_preparation(preparation.circuit, preparation.qubits, device, effort="fast")
    assert compiled.two_qubit_gates <= cz_count(preparation) <= czs
    assert verify(compiled.circuit, compiled.qubits, target).fidelity > 1 - 1e-9


def test_symmetry_is_recognised_in_a_vector():
    weights = np.bitwise_count(np.arange(32))
    target = as_target(np.exp(1j * weights) / (1 + weights))
    assert infidelity(Symmetric().prepare(target), target.vector()) < 1e-12
    assert "exchanged" in Symmetric().why_not(as_target("|01> - |10>"), Request())
