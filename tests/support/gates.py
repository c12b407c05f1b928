"""The promises that every custom gate keeps, as one assertion."""

import pickle

import cirq
import numpy as np

import prepcirq
from prepcirq.gates import RESOLVERS


def decomposed(operations):
    """The circuit of Cirq's own one- and two-qubit gates that the operations come down to."""

    def elementary(operation):
        return len(operation.qubits) <= 2 and type(operation.gate).__module__.startswith("cirq.")

    return cirq.Circuit(cirq.decompose(operations, keep=elementary))


def assert_consistent_gate(gate, expected=None, atol=1e-9):
    """Checks unitary, decomposition, inverse, diagram, repr, JSON and pickle against each other.

    `expected` is the matrix written out independently. Global phase counts everywhere.
    """
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    unitary = cirq.unitary(gate)
    assert cirq.is_unitary(unitary, atol=atol), "the matrix is not unitary"
    if expected is not None:
        np.testing.assert_allclose(unitary, expected, atol=atol, err_msg="matrix")

    inverse = cirq.inverse(gate)
    for name, each, matrix in [("gate", gate, unitary), ("inverse", inverse, unitary.conj().T)]:
        np.testing.assert_allclose(cirq.unitary(each), matrix, atol=atol, err_msg=name)
        parts = cirq.Circuit(cirq.decompose_once(each.on(*qubits)))
        np.testing.assert_allclose(
            parts.unitary(qubit_order=qubits), matrix, atol=atol, err_msg=f"decomposed {name}"
        )
        assert len(cirq.circuit_diagram_info(each).wire_symbols) == len(qubits)
        copies = {
            "JSON": cirq.read_json(json_text=cirq.to_json(each), resolvers=RESOLVERS),
            "repr": eval(repr(each), {"prepcirq": prepcirq, "cirq": cirq, "np": np}),
            "pickle": pickle.loads(pickle.dumps(each)),
        }
        for way, copy in copies.items():
            assert copy == each, f"the {name} changed on its way through {way}"
            assert hash(copy) == hash(each), f"the {name}'s hash changed through {way}"
