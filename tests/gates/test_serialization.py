from pathlib import Path

import cirq
import numpy as np

from prepcirq.gates import RESOLVERS, json_resolver

SAMPLE = Path(__file__).parents[1] / "formats" / "custom_gates.json"


def test_a_stored_circuit_of_custom_gates_still_opens():
    circuit = cirq.read_json(SAMPLE, resolvers=RESOLVERS)
    assert [type(operation.gate).__name__ for operation in circuit.all_operations()] == [
        "StatePreparationGate",
        "DickeUnitaryGate",
        "InverseGate",
        "MultiplexedRotationGate",
        "MultiplexedGate",
        "NetworkGate",
    ]
    np.testing.assert_allclose(
        circuit.final_state_vector(dtype=np.complex128), [0, 0.6, -0.8j, 0], atol=1e-9
    )


def test_only_gates_are_resolved():
    for name in ("CZPowGate", "other.NetworkGate", "prepcirq.Missing", "prepcirq.PrepcirqError"):
        assert json_resolver(name) is None
