import itertools

import cirq
import networkx as nx
import numpy as np
import pytest

from prepcirq.errors import CircuitError, NotApplicableError, OptionError, TargetError
from prepcirq.papers.squid import METHODS, PhaseGroup, prepare_groups
from prepcirq.papers.squid.gates import GroupSplitGate
from prepcirq.synthesis.interface import Request
from prepcirq.targets import Target, as_target
from tests.support.papers import EQ_8, EQ_26, random_signs, signed
from tests.support.states import assert_prepares

x1, x2, x3, x4 = cirq.LineQubit.range(4)
FIG_3 = cirq.Circuit(cirq.CNOT(x1, x2), cirq.CNOT(x3, x4))
FIG_7 = cirq.Circuit(cirq.CNOT(x1, x3), cirq.CNOT(x2, x3), cirq.CNOT(x3, x4))
PAPERS_GROUPS = [PhaseGroup("-1+1", -1, FIG_3), PhaseGroup("+-00", -1, FIG_7), PhaseGroup("001+")]
BY_NAME = {method.name: method for method in METHODS}


def test_eq_8_is_fig_5():
    preparation = prepare_groups([PhaseGroup("-1+1", 1, FIG_3)], target=EQ_8)
    state = preparation.circuit.final_state_vector(dtype=np.complex128)
    np.testing.assert_allclose(state[::4], EQ_8.vector(), atol=1e-12)
    names = sorted(str(operation.gate) for operation in preparation.circuit.all_operations())
    # G1 to G12, with both Hadamards in one gate and both CNOTs in U.
    gates = ["GroupHadamardGate", "GroupSplitGate", "SWAP", "SubcircuitGate"]
    assert names == [*["CNOT"] * 3, *gates, *["X"] * 3]


def test_eq_26_step_by_step():
    circuit = prepare_groups(PAPERS_GROUPS, target=EQ_26, modified=True).circuit
    operations = list(circuit.all_operations())
    splits = [i for i, op in enumerate(operations) if isinstance(op.gate, GroupSplitGate)]
    assert [operations[i].gate for i in splits] == [
        GroupSplitGate(-1, 4, 10),
        GroupSplitGate(-1, 4, 6),
        GroupSplitGate(1, 2, 2),
    ]
    # Just before each later split: the finished terms, and the generator moved to its next group.
    expected = np.zeros((16, 4))
    added = ["-0101 -0110 +1001 +1010", "-0000 +0111 +1100 -1011"]
    for split, terms, generator, weight in zip(splits[1:], added, [4, 2], [0.6, 0.2], strict=True):
        expected[:, 1] += signed(terms).vector().real * 0.4**0.5
        expected[:, 3] = weight**0.5 * np.eye(16)[generator]
        state = cirq.Circuit(operations[:split]).final_state_vector(dtype=np.complex128)
        np.testing.assert_allclose(state, expected.ravel(), atol=1e-12)


@pytest.mark.parametrize("groups", list(itertools.permutations(PAPERS_GROUPS)))
def test_any_order_prepares_eq_26(groups):
    preparation = prepare_groups(groups)
    assert_prepares(preparation.circuit, preparation.qubits, EQ_26.vector())


def test_first_u_keeps_its_controls_when_more_groups_follow():
    groups = [PhaseGroup("10", 1, cirq.Circuit(cirq.CNOT(x1, x2))), PhaseGroup("00")]
    preparation = prepare_groups(groups)
    assert_prepares(preparation.circuit, preparation.qubits, [1, 0, 0, 1])


def test_u_may_be_any_permutation():
    toffoli = cirq.Circuit(cirq.H(x3), cirq.CCZ(x1, x2, x3), cirq.H(x3), cirq.X(x1))
    target = signed("+100 -110 +000 -011 -001")
    preparation = prepare_groups(
        [PhaseGroup("+-0", 1, toffoli), PhaseGroup("001", -1)], target=target
    )
    assert_prepares(preparation.circuit, preparation.qubits, target.vector())


@pytest.mark.parametrize(
    ("groups", "target", "error", "words"),
    [
        ([PhaseGroup("0"), PhaseGroup("+")], None, OptionError, r"1 and 2 both hold \|0>"),
        ([PhaseGroup("00"), PhaseGroup("1")], None, OptionError, "Group 2 has 1 qubits"),
        ([], None, OptionError, "one or more"),
        (PhaseGroup("0"), None, OptionError, "a list"),
        ([PhaseGroup("0", 1, cirq.Circuit(cirq.H(x1)))], None, CircuitError, "does not permute"),
        ([PhaseGroup("0", 1, FIG_3)], None, CircuitError, "not one of its qubits"),
        (PAPERS_GROUPS[:2], EQ_26, TargetError, r"\|0010> is in the target but in no group"),
        ([PhaseGroup("+")], [1, 0], TargetError, r"\|1> is in a group but not in the target"),
        # Eq. 32 as printed.
        ([PhaseGroup("--00", -1)], signed("-0000 +0100 +1100 -1000"), TargetError, "amplitude"),
    ],
)
def test_own_groups_are_checked(groups, target, error, words):
    with pytest.raises(error, match=words):
        prepare_groups(groups, target=target)


def test_bad_patterns_and_signs_are_refused():
    with pytest.raises(OptionError, match="one of 0, 1"):
        PhaseGroup("*1*1")
    with pytest.raises(OptionError, match="1 or -1"):
        PhaseGroup("01", 1j)


@pytest.mark.parametrize("method", METHODS, ids=BY_NAME)
@pytest.mark.parametrize(
    "target",
    [
        EQ_8,
        EQ_26,
        random_signs(4, 13, 0),
        signed("-1"),
        Target.from_vector(np.exp(0.7j) * signed("+001 -100 +110").vector()),
        Target.from_vector(1j * signed("+00 +01 +10 -11").vector()),
    ],
)
def test_methods_prepare_their_targets(method, target):
    preparation = method.prepare(target)
    assert_prepares(preparation.circuit, preparation.qubits, target.vector())
    width = target.num_qubits
    assert len(preparation.circuit.all_qubits()) <= width + (2 if method.modified else width + 1)


@pytest.mark.parametrize("amplitudes", [[1, 1j], [1, 2], [1, 1, 1, np.exp(1e-3j)]])
def test_other_amplitudes_are_declined(amplitudes):
    with pytest.raises(NotApplicableError, match="only in sign"):
        BY_NAME["esquid"].prepare(as_target(amplitudes))


def test_size_tells_structure_from_none_without_building():
    request = Request()
    assert "two-qubit gates" in BY_NAME["squid"].why_not(random_signs(20, 1000, 0), request)
    assert BY_NAME["squid"].size(as_target(np.ones(2**16)), request).two_qubit_gates == 40
    assert BY_NAME["esquid"].size(as_target("ghz:100"), request).qubits == 102
    graph_state = Target.from_graph(nx.path_graph(40))
    assert "2^40 terms" in BY_NAME["esquid"].why_not(graph_state, request)
