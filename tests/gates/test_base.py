import cirq
import numpy as np
import pytest

from prepcirq.gates.base import InverseGate
from prepcirq.gates.dicke import DickeUnitaryGate
from prepcirq.gates.multiplexer import MultiplexedRotationGate
from prepcirq.papers.grover.gates import WalshHadamardGate


def test_gates_are_equal_by_value():
    tester = cirq.testing.EqualsTester()
    tester.add_equality_group(
        MultiplexedRotationGate("y", [0.0, 1]), MultiplexedRotationGate("y", (-0.0, 1.0))
    )
    tester.add_equality_group(MultiplexedRotationGate("z", [0.0, 1]))
    tester.make_equality_group(lambda: DickeUnitaryGate(3, 1, 1))
    tester.make_equality_group(lambda: DickeUnitaryGate(3, 1, 1) ** -1)


def test_a_gate_keeps_its_own_copy_of_an_array():
    angles = [0.5, 1.0]
    gate = MultiplexedRotationGate("y", angles)
    angles[0] = 2
    assert gate.angles[0] == 0.5
    with pytest.raises(ValueError, match="read-only"):
        gate.angles[0] = 2


def test_the_default_inverse_shows_a_dagger_and_inverts_back():
    gate = DickeUnitaryGate(3, 1, 1)
    assert isinstance(gate**-1, InverseGate)
    assert (gate**-1) ** -1 == gate
    assert cirq.circuit_diagram_info(gate**-1).wire_symbols == ("Dicke(1)†", "#2", "#3")
    assert cirq.pow(gate, 0.5, None) is None


def test_cirqs_simulator_does_not_build_a_wide_gates_matrix(monkeypatch):
    def refuse(gate):
        raise AssertionError("the simulator asked for the matrix")

    monkeypatch.setattr(WalshHadamardGate, "_kraus_", refuse, raising=False)
    circuit = cirq.Circuit(WalshHadamardGate(6).on(*cirq.LineQubit.range(6)))
    state = cirq.Simulator().simulate(circuit).final_state_vector
    np.testing.assert_allclose(state, np.full(64, 1 / 8), atol=1e-6)
