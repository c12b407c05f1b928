import cirq
import pytest

from prepcirq.hardware.layout import parse_qubit, parse_qubits

Q = cirq.GridQubit


@pytest.mark.parametrize(
    "label", ["4,5", " 4 _ 5 ", "q(4, 5)", "cirq.GridQubit(4, 5)", [4, 5], (4, 5), Q(4, 5)]
)
def test_every_spelling_names_the_qubit(label):
    assert parse_qubit(label) == Q(4, 5)


@pytest.mark.parametrize(
    "label", ["", "4", "4,5 4,6", "4.0,5", "a,b", [4, 5, 6], "1,2345678", None]
)
def test_anything_else_names_none(label):
    assert parse_qubit(label) is None


def test_lists():
    assert parse_qubits("[q(4, 5), q(4, 6)]; -1_2") == (Q(4, 5), Q(4, 6), Q(-1, 2))
    assert parse_qubits("4,5 4") is None
