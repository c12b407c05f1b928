import cirq
import hypothesis
import hypothesis.strategies as st
import numpy as np
import pytest

from prepcirq import Target, as_target, load_device
from prepcirq.methods import Request
from prepcirq.synthesis.tapering import taperings
from tests.support.dense import random_state
from tests.support.structured import assert_on_couplers, entanglers, random_clifford, random_terms

WILLOW = load_device("willow_pink")


def checked(target, device=WILLOW, effort="fast"):
    found = taperings(target, Request(device=device, effort=effort))
    for tapering in found:
        freed = [qubit for qubit in tapering.qubits if qubit not in tapering.core_qubits]
        order = [*tapering.core_qubits, *freed]
        start = np.kron(tapering.core.vector(), np.eye(2 ** len(freed))[0])
        state = tapering.restore.final_state_vector(
            initial_state=start, qubit_order=order, dtype=np.complex128
        )
        axes = [order.index(qubit) for qubit in tapering.qubits]
        state = state.reshape((2,) * len(order)).transpose(axes).ravel()
        assert abs(np.vdot(state, target.vector())) == pytest.approx(1, abs=1e-10)
        if device is not None:
            assert_on_couplers(tapering.restore, device)
    return found[0]


@hypothesis.settings(max_examples=50)
@hypothesis.given(
    st.integers(1, 3), st.integers(1, 4), st.integers(0, 999), st.sampled_from([WILLOW, None])
)
def test_every_symmetry_hidden_by_a_clifford_circuit_is_removed(core, hidden, seed, device):
    vector = cirq.Circuit(random_clifford(core + hidden, 10, seed)).final_state_vector(
        initial_state=np.kron(random_state(core, seed), np.eye(2**hidden)[0]),
        qubit_order=cirq.LineQubit.range(core + hidden),
        dtype=np.complex128,
    )
    assert checked(Target.from_vector(vector), device).core.num_qubits == core


@pytest.mark.parametrize(("name", "core", "czs"), [("h4_8", 5, 7), ("ising_10", 9, 9)])
def test_a_real_ground_state_keeps_a_real_core(name, core, czs, request):
    target = as_target(request.config.rootpath / "experiments/targets" / f"{name}.json")
    tapering = checked(target, effort="normal")
    assert tapering.core.num_qubits == core
    assert len(entanglers(tapering.restore)) <= czs
    assert not tapering.core.vector().imag.any()
    assert tapering.core.num_terms <= target.num_terms


def test_a_stabilizer_state_keeps_one_qubit():
    assert checked(as_target("|0110> - i|1000>")).core.num_qubits == 1


def test_few_terms_on_many_qubits_leave_a_small_core():
    target = Target.from_terms(random_terms(90, 7))
    [tapering] = taperings(target, Request(device=WILLOW, effort="fast"))
    assert (tapering.core.num_qubits, tapering.core.num_terms) == (6, 7)
    assert_on_couplers(tapering.restore, WILLOW)


def test_a_symmetry_that_is_slightly_broken_is_not_used():
    half = random_state(3)
    vector = np.concatenate([half, half[::-1]])
    assert checked(Target.from_vector(vector)).core.num_qubits == 3
    vector[5] += 1e-4
    assert taperings(Target.from_vector(vector), Request()) == []
