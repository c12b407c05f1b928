import cirq
import pytest
import sympy

from prepcirq.errors import OptionError
from prepcirq.simulation import Observable, as_observable

A, B, C = cirq.LineQubit.range(3)
SUM = cirq.Z(A) * cirq.Y(B) - 0.5 * cirq.X(C) + 2
TERMS = {(1.0, "ZYI"), (-0.5, "IIX"), (2.0, "III")}


@pytest.mark.parametrize(
    "source",
    [
        "Z0 Y1 - 0.5 X2 + 2",
        "z0y1+-5e-1*X_2+2 I",
        "# An energy\n0.25 Y1 Z0\n0.75 Z0 * Y1\n−.5 X2 I0\n2\n",
        SUM,
        str(SUM),
        Observable(tuple(sorted(TERMS))).text,
    ],
)
def test_every_spelling_gives_the_same_terms(source):
    assert set(as_observable(source, 3).terms) == TERMS


def test_a_file_is_read_and_lends_its_name(tmp_path):
    (path := tmp_path / "energy.txt").write_text("Z0 Y1\n- 0.5 X2\n+ 2")
    for source in (path, str(path)):
        found = as_observable(source, 3)
        assert (set(found.terms), found.text) == (TERMS, "energy.txt")


def test_openfermion_objects_and_their_printed_form():
    operator = pytest.importorskip("openfermion").QubitOperator
    source = operator("Z0 Y1", 1 + 0j) + operator("X2", -0.5) + operator("", 2)
    assert set(as_observable(source, 3).terms) == set(as_observable(str(source), 3).terms) == TERMS


def test_qiskits_qubit_zero_is_the_leftmost_bit():
    operator = pytest.importorskip("qiskit.quantum_info").SparsePauliOp
    source = operator.from_sparse_list([("ZY", [0, 1], 1), ("X", [2], -0.5), ("", [], 2)], 3)
    assert set(as_observable(source, 3).terms) == TERMS


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "empty"),
        ("Z3", "bits are 0 to 2"),
        ("Z0 X0", "twice"),
        ("Z0 +", "can be read"),
        ("Z0 2 X1", "can be read"),
        ("ZZI", "can be read"),
        ("missing.txt", "neither a file"),
        ("2j X0", "not Hermitian"),
        ("1e999 X0", "not finite"),
        (cirq.X(cirq.GridQubit(0, 0)), "LineQubit"),
        (cirq.PauliString(cirq.X(A), coefficient=sympy.Symbol("t")), "symbols"),
        (3.5, "not an observable"),
    ],
)
def test_bad_input_is_named(source, message):
    with pytest.raises(OptionError, match=message):
        as_observable(source, 3)
