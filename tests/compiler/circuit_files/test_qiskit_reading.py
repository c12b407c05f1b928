"""Real Qiskit circuits, as objects and as Qiskit exports them."""

import cirq
import numpy as np
import pytest

from prepcirq.compiler import compile_circuit
from prepcirq.compiler.circuit_files import as_circuit, declared_circuit, from_qasm, is_circuit
from prepcirq.errors import CircuitError

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::scipy.sparse.SparseEfficiencyWarning"
)


@pytest.fixture
def qiskit():
    module = pytest.importorskip("qiskit")
    for part in ("qasm2", "qasm3", "quantum_info", "circuit.library"):
        pytest.importorskip(f"qiskit.{part}")
    return module


def holding(qiskit, gate):
    circuit = qiskit.QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def assert_same(qiskit, ours, theirs):
    cirq.testing.assert_allclose_up_to_global_phase(
        ours.unitary(), qiskit.quantum_info.Operator(theirs).reverse_qargs().data, atol=1e-9
    )


CONTROLLED = {
    "x": (lambda lib: lib.MCXGate(6), cirq.X.controlled(6)),
    "open x": (lambda lib: lib.MCXGate(4, ctrl_state="0010"), cirq.X.controlled(4, [0, 1, 0, 0])),
    "z": (lambda lib: lib.ZGate().control(4, annotated=False), cirq.Z.controlled(4)),
    "phase": (lambda lib: lib.MCPhaseGate(0.7, 5), (cirq.Z ** (0.7 / np.pi)).controlled(5)),
    "ry": (lambda lib: lib.RYGate(0.9).control(5, annotated=False), cirq.ry(0.9).controlled(5)),
    "open rz": (
        lambda lib: lib.RZGate(0.9).control(3, ctrl_state=0, annotated=False),
        cirq.rz(0.9).controlled(3, [0, 0, 0]),
    ),
    "h": (lambda lib: lib.HGate().control(3, annotated=False), cirq.H.controlled(3)),
    "swap": (lambda lib: lib.SwapGate().control(3, annotated=False), cirq.SWAP.controlled(3)),
    "rzz": (
        lambda lib: lib.RZZGate(0.4).control(4, annotated=False),
        cirq.ZZPowGate(exponent=0.4 / np.pi, global_shift=-0.5).controlled(4),
    ),
}


@pytest.mark.parametrize("name", CONTROLLED)
def test_a_controlled_gate_costs_what_it_does_from_cirq(name, qiskit):
    build, gate = CONTROLLED[name]
    theirs = holding(qiskit, build(qiskit.circuit.library))
    direct = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    cost = compile_circuit(direct, effort="fast").two_qubit_gates
    for source in (theirs, qiskit.qasm2.dumps(theirs), qiskit.qasm3.dumps(theirs)):
        ours = as_circuit(source)
        assert_same(qiskit, ours, theirs)
        assert compile_circuit(ours, effort="fast").two_qubit_gates <= cost


def test_a_wide_gate_is_recognised_under_any_name_and_not_when_it_differs(qiskit):
    text = qiskit.qasm2.dumps(holding(qiskit, qiskit.circuit.library.MCXGate(11)))
    (operation,) = from_qasm(text.replace("mcx", "anything")).all_operations()
    assert operation.gate == cirq.X.controlled(11)
    head, _, tail = text.rpartition("}")
    assert len(list(from_qasm(head + "rz(1e-8) q3; }" + tail).all_operations())) > 1


def test_borrowed_ancillas_are_left_out_and_cheap_definitions_are_kept(qiskit):
    from qiskit.synthesis import synth_mcx_n_dirty_i15

    borrowing = holding(qiskit, synth_mcx_n_dirty_i15(4).to_gate())
    (operation,) = from_qasm(qiskit.qasm2.dumps(borrowing)).all_operations()
    assert operation.gate == cirq.X.controlled(4)
    relative = as_circuit(holding(qiskit, qiskit.circuit.library.RCCXGate()))
    assert compile_circuit(relative, effort="fast").two_qubit_gates == 3


def test_every_standard_gate_keeps_its_phase_under_a_control(qiskit):
    for sample in qiskit.circuit.library.get_standard_gate_name_mapping().values():
        if isinstance(sample, qiskit.circuit.Gate):
            gate = sample.base_class(*[7.0, -1.9, 0.4, 2.2][: len(sample.params)])
            opened = qiskit.circuit.ControlModifier(1, ctrl_state=0)
            theirs = holding(qiskit, qiskit.circuit.AnnotatedOperation(gate, opened))
            assert_same(qiskit, as_circuit(theirs), theirs)


def test_library_gates(qiskit):
    library, info = qiskit.circuit.library, qiskit.quantum_info
    base = library.CRXGate(0.3).control(2, ctrl_state=1, annotated=True)
    gates = [
        base.inverse(annotated=True).power(1.5, annotated=True).control(1, 0, annotated=True),
        library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
        library.CUGate(0.1, 0.2, 0.3, 0.4).control(2, annotated=False),
        library.UGate(0.1, 0.2, 0.3).control(1, annotated=False).control(2, annotated=False),
        library.CRYGate(0.3, ctrl_state=0).control(2, ctrl_state=1, annotated=False),
        library.MCMTGate(library.HGate(), 2, 2),
        library.UnitaryGate(info.random_unitary(4, seed=0)),
        library.UnitaryGate(info.random_unitary(8, seed=0)),
        library.UnitaryGate(info.random_unitary(2, seed=0)).control(3, annotated=False),
        library.QFTGate(4),
        library.PermutationGate([1, 2, 0]),
        library.DiagonalGate(np.exp(1j * np.arange(8) ** 2)),
        library.PauliEvolutionGate(info.SparsePauliOp("XYZ"), 0.3),
        library.LinearFunction([[1, 1], [0, 1]]),
        info.random_clifford(3, seed=0),
    ]
    for gate in gates:
        assert_same(qiskit, as_circuit(holding(qiskit, gate)), holding(qiskit, gate))


def test_registers_resets_and_delays(qiskit):
    z, a = qiskit.ClassicalRegister(2, "z"), qiskit.ClassicalRegister(1, "a")
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(3, "r"), z, a)
    circuit.initialize([0.6, 0, 0.8j, 0], [0, 1])
    circuit.delay(100, 0)
    circuit.measure([1, 0], [z[1], a[0]])
    r = [cirq.NamedQubit(f"r_{k}") for k in range(3)]
    assert is_circuit(circuit)
    for source in (circuit, qiskit.qasm2.dumps(circuit)):
        declared = declared_circuit(source)
        assert list(declared.registers.items()) == [("z", (None, r[1])), ("a", (r[0],))]
        assert list(declared.qubits) == r
        cirq.testing.assert_allclose_up_to_global_phase(
            declared.circuit.unitary()[:, 0], np.array([0.6, 0.8j, 0, 0]), atol=1e-9
        )


def test_refusals_name_the_instruction(qiskit):
    symbolic, conditional, reset, nested = (qiskit.QuantumCircuit(1, 1) for _ in range(4))
    symbolic.rz(qiskit.circuit.Parameter("theta"), 0)
    with conditional.if_test((0, 1)):
        conditional.x(0)
    reset.h(0)
    reset.reset(0)
    gate = qiskit.circuit.library.XGate()
    for _ in range(60):
        inner, gate = gate, qiskit.circuit.Gate("wrapper", 1, [])
        gate.definition = holding(qiskit, inner)
    nested.append(gate, [0])
    for circuit, cause in [
        (symbolic, "theta.*assign_parameters"),
        (conditional, "instruction 0.*classical control"),
        (reset, "instruction 1.*reset"),
        (nested, "50 levels"),
        (holding(qiskit, qiskit.circuit.Gate("x", 1, [])), "no definition"),
    ]:
        with pytest.raises(CircuitError, match=cause):
            as_circuit(circuit)


def test_boxes_and_loops_over_fixed_values_are_unrolled():
    qiskit = pytest.importorskip("qiskit")
    looped, plain = qiskit.QuantumCircuit(3), qiskit.QuantumCircuit(3)
    with looped.for_loop([1, 3]) as angle:
        looped.ry(angle, 2)
        with looped.box():
            looped.cx(2, 0)
    for angle in 1, 3:
        plain.ry(angle, 2)
        plain.cx(2, 0)
    assert as_circuit(looped) == as_circuit(plain)
