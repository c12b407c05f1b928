import cirq
import pytest

from prepcirq import load_device
from prepcirq.compiler import compile_preparation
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
