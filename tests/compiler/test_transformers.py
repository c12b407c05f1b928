import cirq
import cirq_google
import pytest

import prepcirq
from prepcirq import compiler
from prepcirq.errors import OptionError
from tests.support.circuits import assert_same_action, two_qubit_gates
from tests.support.random_circuits import random_circuit

a, b, c, d = cirq.LineQubit.range(4)
IN_PLACE = [
    compiler.decompose_controlled,
    compiler.decompose_to_cz,
    compiler.cancel_gates,
    compiler.simplify,
    compiler.lower,
    compiler.schedule,
]


def every(transformers):
    return pytest.mark.parametrize("transformer", transformers, ids=lambda each: each.__name__)


@every(IN_PLACE)
@pytest.mark.parametrize("seed", range(6))
def test_the_action_and_the_measurements_are_kept(transformer, seed):
    measurement = cirq.measure(c, a, key="m", invert_mask=(True,))
    circuit = random_circuit(5, 12, seed) + cirq.Circuit(measurement)
    result = transformer(circuit.freeze())
    assert result[-1] == cirq.Moment(measurement)
    assert_same_action(circuit, result)


@every([*IN_PLACE, compiler.place_and_route])
def test_the_context_is_honoured_or_refused(transformer, capsys):
    logger = cirq.TransformerLogger()
    assert transformer(cirq.Circuit(), context=cirq.TransformerContext(logger=logger)) == (
        cirq.Circuit()
    )
    logger.show()
    assert transformer.__name__ in capsys.readouterr().out
    with pytest.raises(OptionError, match="tags_to_ignore"):
        transformer(cirq.Circuit(), context=cirq.TransformerContext(tags_to_ignore=("keep",)))


def test_decompose_controlled_names_its_ancillas_apart_from_the_circuits():
    own = cirq.NamedQubit("ancilla0")
    circuit = cirq.Circuit(cirq.X(own).controlled_by(a, b, c, d))
    result = compiler.decompose_controlled(circuit, construction="auto", max_ancillas=1)
    assert result.all_qubits() - circuit.all_qubits() == {cirq.NamedQubit("ancilla1")}
    assert [op.gate for op in result.all_operations() if len(op.qubits) > 1] == [cirq.CCX] * 5
    assert_same_action(circuit, result)


def test_cancel_gates_looks_through_what_commutes():
    between = [cirq.T(a), cirq.CZ(a, c), cirq.X(b), cirq.CNOT(d, b), cirq.X(a)]
    circuit = cirq.Circuit(cirq.CNOT(a, b), between, cirq.CNOT(a, b))
    result = compiler.cancel_gates(circuit)
    assert two_qubit_gates(result) == 2
    assert_same_action(circuit, result)


def test_simplify_merges_a_swap_into_its_neighbour_and_keeps_the_pairs():
    circuit = cirq.Circuit(cirq.CZ(a, b), cirq.SWAP(a, b), [cirq.CZ(b, c) ** 0.3, cirq.T(b)] * 5)
    result = compiler.simplify(circuit)
    pairs = [set(op.qubits) for op in result.all_operations() if len(op.qubits) == 2]
    assert pairs == [{a, b}] * 2 + [{b, c}] * 2
    assert_same_action(circuit, result)


def test_schedule_starts_qubits_late_and_never_mixes_gate_sizes():
    chain = [cirq.H(a), cirq.CNOT(a, b), cirq.CNOT(b, c), cirq.CNOT(c, d)]
    result = compiler.schedule(cirq.Circuit(chain))
    assert [{len(op.qubits) for op in moment} for moment in result] == [{1}, {2}] * 3 + [{1}]
    assert result.next_moment_operating_on([d]) == 4


def test_schedule_runs_commuting_czs_side_by_side():
    line = cirq.LineQubit.range(9)
    assert len(compiler.schedule(cirq.Circuit(map(cirq.CZ, line, line[1:])))) == 2


@pytest.mark.parametrize("entangler", [cirq_google.SYC, cirq.SQRT_ISWAP], ids=str)
def test_schedule_keeps_native_gates_and_lowers_the_others(entangler):
    native = cirq.Circuit([entangler(a, b), cirq.H(a)] * 5)
    assert two_qubit_gates(compiler.schedule(native, entangler=entangler)) == 5
    mixed = cirq.Circuit(entangler(a, b), cirq.CZ(b, c))
    result = compiler.schedule(mixed, entangler=entangler)
    assert [op.gate for op in result.all_operations() if len(op.qubits) == 2] == [entangler] * 3
    assert_same_action(mixed, result)


@every([compiler.lower, compiler.schedule])
@pytest.mark.parametrize("gate", [cirq.CNOT, cirq.SQRT_ISWAP_INV, "cz"], ids=str)
def test_an_unknown_entangler_is_refused(transformer, gate):
    with pytest.raises(OptionError, match="Choose CZ, SYC or SQRT_ISWAP"):
        transformer(cirq.Circuit(cirq.CZ(a, b)), entangler=gate)


def test_place_and_route_moves_the_measurements_along():
    circuit = cirq.Circuit(
        cirq.X(a), cirq.X(c), cirq.CCX(a, c, d), cirq.measure(a, b, c, d, key="m")
    )
    result = compiler.place_and_route(circuit, device="rainbow", effort="fast")
    prepcirq.load_device("rainbow").validate(result)
    assert cirq.Simulator(seed=0).run(result, repetitions=9).histogram(key="m") == {0b1011: 9}
