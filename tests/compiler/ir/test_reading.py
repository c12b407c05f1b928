import cirq
import cirq_google
import numpy as np
import pytest
import sympy

from prepcirq.compiler import compile_circuit, decompose_to_cz
from prepcirq.errors import CircuitError, TooLargeError
from tests.support.circuits import assert_compiled, assert_same_action, two_qubit_gates

a, b, c, d = QUBITS = cirq.LineQubit.range(4)
THETA = sympy.Symbol("theta")


def boxed(*operations, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations), **options)


def spellings(gate, controls, values, targets):
    first, *others = controls
    inner = gate.on(*targets).controlled_by(*others, control_values=values[1:])
    flips = [cirq.X(qubit) for qubit, value in zip(controls, values, strict=True) if not value]
    return [
        gate.on(*targets).controlled_by(*controls, control_values=values),
        gate.controlled(control_values=values).on(*controls, *targets),
        cirq.ControlledGate(gate, control_values=values).on(*controls, *targets),
        cirq.ControlledOperation(controls, gate.on(*targets).with_tags("tag"), values),
        gate.on(*targets).controlled_by(*controls, control_values=cirq.SumOfProducts([values])),
        boxed(boxed(inner).controlled_by(first, control_values=values[:1])).with_tags("tag"),
        [*flips, gate.on(*targets).controlled_by(*controls), *flips],
    ]


@pytest.mark.parametrize("values", [(1, 1), (1, 1, 1), (0, 1, 0)], ids=str)
@pytest.mark.parametrize(
    "gate",
    [
        *(cirq.X, cirq.Z, cirq.H, cirq.rz(0.7), cirq.ry(-2.1), cirq.SWAP),
        cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=1), name="U"),
    ],
    ids=str,
)
def test_every_spelling_of_a_controlled_gate_costs_the_same(gate, values):
    qubits = cirq.LineQubit.range(len(values) + gate.num_qubits())
    forms = spellings(gate, qubits[: len(values)], values, qubits[len(values) :])
    results = [decompose_to_cz(cirq.Circuit(form), max_ancillas=2) for form in forms]
    for result in results:
        assert_same_action(cirq.Circuit(forms[0]), result)
    assert len({two_qubit_gates(result) for result in results}) == 1


class Allocating(cirq.Gate):
    """A CZ by way of a qubit that its decomposition asks for."""

    def _num_qubits_(self):
        return 3

    def _unitary_(self):
        return cirq.unitary(cirq.CCZ)

    def _decompose_with_context_(self, qubits, context):
        (work,) = context.qubit_manager.qalloc(1)
        yield cirq.CCX(*qubits[:2], work), cirq.CZ(work, qubits[2]), cirq.CCX(*qubits[:2], work)


UNUSUAL = {
    "either control": cirq.X(c).controlled_by(
        a, b, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])
    ),
    "indifferent control": cirq.H(c).controlled_by(a, b, control_values=[(0, 1), 1]),
    "global phase": cirq.ControlledOperation([a, b], cirq.global_phase_operation(1j), [1, 0]),
    "phase in a box": boxed(cirq.X(c), cirq.global_phase_operation(-1j)).controlled_by(a, b),
    "minus one": cirq.rz(2 * np.pi)(d).controlled_by(a, b, c),
    "shifted CZ": cirq.ControlledOperation([a], cirq.CZPowGate(global_shift=0.3)(b, c)),
    "shifted H": cirq.ControlledOperation([a], cirq.HPowGate(global_shift=0.3)(b)),
    "root of a Toffoli": cirq.CCX(a, b, c) ** 0.5,
    "Fredkin": cirq.CSWAP(b, c, d).controlled_by(a, control_values=[0]),
    "controlled SYC": cirq_google.SYC(c, d).controlled_by(a, b),
    "controlled QFT": cirq.qft(b, c, d).controlled_by(a),
    "Pauli string": cirq.ControlledOperation([a], 1j * cirq.X(b) * cirq.Y(c) * cirq.Z(d)),
    "Pauli phasor": ((cirq.X(b) * cirq.Y(c) * cirq.Z(d)) ** 0.3).controlled_by(a),
    "diagonal": cirq.DiagonalGate(list(np.arange(8.0) ** 2))(b, c, d).controlled_by(a),
    "permutation": cirq.QubitPermutationGate([2, 0, 1])(a, b, c),
    "inverted box": boxed(cirq.T(a), cirq.H(a), cirq.CNOT(a, b), repetitions=-3),
    "mapped box": boxed(cirq.CCX(a, b, c), qubit_map={a: d, c: a}),
    "resolved box": boxed(cirq.rx(THETA)(a), cirq.CZ(a, b) ** THETA, param_resolver={THETA: 0.3}),
    "identities": [cirq.I(b), cirq.IdentityGate(2)(a, b), cirq.CZ(a, b)],
    "four-qubit matrix": cirq.MatrixGate(cirq.testing.random_unitary(16, random_state=2))(*QUBITS),
    "allocating": Allocating()(a, b, c),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_unusual_operations_keep_their_action(name):
    circuit = cirq.Circuit(UNUSUAL[name])
    assert_compiled(circuit, compile_circuit(circuit, effort="fast"))


def test_a_constant_expression_is_a_number():
    exact, plain = (cirq.Circuit(cirq.rx(pi / 3)(b).controlled_by(a)) for pi in (sympy.pi, np.pi))
    assert_same_action(plain, decompose_to_cz(exact))


def test_a_matrix_that_is_only_roughly_unitary_is_taken_as_the_nearest_one():
    exact = cirq.testing.random_unitary(4, random_state=3)
    result = decompose_to_cz(cirq.Circuit(cirq.MatrixGate(exact.round(9))(a, b)))
    cirq.testing.assert_allclose_up_to_global_phase(result.unitary(), exact, atol=1e-8)


MEASURED = cirq.measure(a, key="m")
REFUSED = {
    r"H\(q\(0\)\).*follows the measurement 'm'": [MEASURED, cirq.H(a)],
    r"CNOT.*follows the measurement 'm'": [boxed(MEASURED), boxed(cirq.CNOT(a, b))],
    r"X\(q\(1\)\).*depends on a measurement": [MEASURED, cirq.X(b).with_classical_controls("m")],
    r"depends on a measurement": [
        boxed(
            MEASURED, use_repetition_ids=False, repeat_until=cirq.KeyCondition(MEASURED.gate.mkey)
        )
    ],
    r"depolarize.*not unitary": [cirq.depolarize(0.1)(a)],
    r"amplitude_damp.*not unitary": [boxed(cirq.amplitude_damp(0.1)(a))],
    r"reset.*not unitary": [cirq.reset(a)],
    r"StatePreparation.*not unitary": [cirq.StatePreparationChannel(np.eye(4)[1])(a, b)],
    r"PauliMeasurement.*only Z": [cirq.measure_single_paulistring(cirq.X(a) * cirq.X(b))],
    r"Rz\(theta.*a value for theta": [cirq.rz(THETA)(c).controlled_by(a, b)],
    r"CZ.*a value for theta": [boxed(cirq.CZ(a, b) ** THETA)],
    r"repetitions are a symbol": [boxed(cirq.X(a), repetitions=THETA)],
    r"Rx.*not a finite number": [cirq.rx(np.nan)(a)],
    r"CZ.*not a finite number": [cirq.CZ(a, b) ** np.nan],
    r"ISWAP.*not a finite number": [cirq.ISWAP(a, b) ** np.nan],
    r"FSim.*not a finite number": [cirq.FSimGate(np.nan, 0)(a, b)],
    r"3 levels": [cirq.IdentityGate(qid_shape=[3])(cirq.LineQid(0, 3))],
    r"8 qubits at most": [cirq.MatrixGate(np.eye(512))(*cirq.LineQubit.range(9))],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_operation(message):
    with pytest.raises(CircuitError, match=f"(?i){message}"):
        compile_circuit(cirq.Circuit(REFUSED[message]))


def test_what_is_no_circuit_is_refused():
    with pytest.raises(CircuitError, match="not list"):
        compile_circuit([cirq.X(a)])


@pytest.mark.parametrize("counts", [[10**12], [10**4] * 3], ids=str)
def test_endless_repetition_is_refused_before_it_is_unrolled(counts):
    operation = cirq.T(a)
    for count in counts:
        operation = boxed(operation, repetitions=count)
    with pytest.raises(TooLargeError, match="unrolls"):
        compile_circuit(cirq.Circuit(operation))
