import cirq
import numpy as np
import pytest

from prepcirq import load_device
from prepcirq.compiler import compile_preparation
from prepcirq.compiler.ir.program import NATIVE, ProgramBuilder
from prepcirq.compiler.native import idling
from prepcirq.compiler.route import placement
from tests.support.native_circuits import cirq_noisy_fidelity


@pytest.mark.parametrize("angle", [2.0, 3.0])
def test_keeping_a_waiting_qubit_near_zero_raises_the_fidelity(angle, monkeypatch):
    """The first qubit is mostly 1, and waits while the others work."""
    a, b, c, d = qubits = cirq.LineQubit.range(4)
    work = [[cirq.rx(0.2 * i)(c), cirq.CZ(b, c), cirq.H(c), cirq.CZ(c, d)] for i in range(1, 7)]
    circuit = cirq.Circuit(cirq.ry(angle)(a), cirq.CNOT(a, b), cirq.H(b), cirq.H(d), work)
    device, state = load_device("willow_pink"), circuit.final_state_vector(dtype=complex)
    careful = compile_preparation(circuit, qubits, device)
    monkeypatch.setattr(placement, "protected_from_decay", lambda schedule, chip: (schedule, None))
    plain = compile_preparation(circuit, qubits, device, pin=careful.qubits)
    before, after = (
        cirq_noisy_fidelity(each.circuit, each.qubits, state, device.noise)
        for each in (plain, careful)
    )
    assert careful.two_qubit_gates == plain.two_qubit_gates
    assert after > before + 0.0005


@pytest.mark.parametrize("entangler", [cirq.CZ, cirq.SQRT_ISWAP])
def test_the_kernel_follows_the_bloch_vectors_that_cirq_finds(entangler):
    builder, line, state = ProgramBuilder(), cirq.LineQubit.range(3), np.eye(8, dtype=complex)[0]
    operations = []
    for seed, (a, b) in enumerate([(0, 1), (2, 1), (1, 0), (0, 2)]):
        matrix = cirq.testing.random_unitary(2, random_state=seed)
        builder.one(a, matrix)
        builder.add(NATIVE, a, b)
        operations += [cirq.MatrixGate(matrix)(line[a]), entangler(line[a], line[b])]
    program, found = builder.program(3), np.zeros((len(operations), 2, 3))
    idling._follow(
        program.ops, program.matrices, cirq.unitary(entangler).astype(complex), state, found
    )
    for index, operation in enumerate(operations):
        state = cirq.Circuit(operations[: index + 1]).final_state_vector(qubit_order=line)
        for slot, qubit in enumerate(operation.qubits):
            expected = cirq.bloch_vector_from_state_vector(state, qubit.x)
            np.testing.assert_allclose(found[index, slot], expected, atol=1e-6)
