import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError, OptionError
from prepcirq.papers.chi_kim_lee import Oracle

a, b, high, low, work = cirq.NamedQubit.range(5, prefix="q")


def from_circuit(*operations):
    return Oracle.from_circuit(cirq.Circuit(operations), inputs=[a, b], outputs=[high, low])


def test_a_circuit_is_seen_to_xor_or_to_add():
    both = cirq.CCX(a, b, work)
    xor = from_circuit(both, cirq.CNOT(work, high), both, cirq.CNOT(b, low))
    assert (xor.adds, xor.evaluate(np.arange(4)).tolist()) == (False, [0, 1, 0, 3])
    add = from_circuit(cirq.CCX(a, low, high), cirq.CNOT(a, low))
    assert (add.adds, add.evaluate(np.arange(4)).tolist()) == (True, [0, 0, 1, 1])


def test_wide_circuits_are_checked_by_sample():
    x, y = cirq.LineQubit.range(40), cirq.LineQubit.range(40, 80)
    copy = cirq.Circuit(map(cirq.CNOT, x, y))
    assert (
        Oracle.from_circuit(copy, inputs=x, outputs=y).evaluate(np.array([2**39 + 5])) == 2**39 + 5
    )


@pytest.mark.parametrize(
    ("operation", "words"),
    [
        (cirq.SWAP(high, low), "neither"),
        (cirq.CNOT(low, a), "changes its inputs"),
        (cirq.CNOT(a, work), "work qubit"),
        (cirq.H(low), "does not permute"),
    ],
)
def test_other_circuits_are_refused(operation, words):
    with pytest.raises(CircuitError, match=words):
        from_circuit(operation)


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ([0.5, 1], OptionError),
        ("01", OptionError),
        ([0, 1, 2], CircuitError),
        ([0, -1], CircuitError),
    ],
)
def test_bad_tables_are_refused(values, error):
    with pytest.raises(error):
        Oracle.from_table(values)
