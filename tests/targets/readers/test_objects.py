from decimal import Decimal
from fractions import Fraction

import cirq
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets import as_target
from tests.support.reading import assert_reads_as


@pytest.mark.parametrize(
    "dtype",
    [
        "uint8",
        "int8",
        "int16",
        "uint64",
        "float16",
        "float32",
        "longdouble",
        "complex64",
        "clongdouble",
        ">f8",
        "object",
    ],
)
def test_arrays_of_any_type(dtype):
    assert_reads_as(as_target(np.array([16, 32, 0, 112], dtype)), [1, 2, 0, 7])


@pytest.mark.parametrize(
    "scale", [5e-324, 1e-200, 1e200, 4e307, 10**400, Fraction(1, 10**400)], ids=range(6)
)
def test_numbers_of_any_scale(scale):
    assert_reads_as(as_target([3 * scale, -4 * scale]), [3, -4])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (np.array([True, False, True, True]), [1, 0, 1, 1]),
        (np.array([-128, 127], np.int8), [-128, 127]),
        ([Fraction(1, 2), Decimal("0.25")], [2, 1]),
        ([sympy.sqrt(2), sympy.I], [2**0.5, 1j]),
        ([1, 2j], [1, 2j]),
        (range(4), [0, 1, 2, 3]),
        ((k * k for k in range(4)), [0, 1, 4, 9]),
        (np.array([[1], [2j]]), [1, 2j]),
        ([[1, 2], [3, 4]], [1, 2, 3, 4]),
        (np.asfortranarray([[1, 2, 3, 4], [5, 6, 7, 8]]), [1, 2, 3, 4, 5, 6, 7, 8]),
        (np.arange(8).reshape(2, 2, 2), list(range(8))),
        (np.arange(8.0)[::-2], [7, 5, 3, 1]),
        ({"001": 3, "110": [0, 4]}, {"001": 3, "110": 4j}),
        ({(0, 0, 1): 3, (1, 1, 0): np.complex64(4j)}, {"001": 3, "110": 4j}),
        ({"0 01": 3, "1 10": "4i"}, {"001": 3, "110": 4j}),
        (pd.Series({"110": 4j, "001": 3}), {"001": 3, "110": 4j}),
        (pd.Series([1, 2, 3, 4]).sort_values(ascending=False), [1, 2, 3, 4]),
        (
            pd.DataFrame({"im": [0, 4], "state": ["001", "110"], "re": [3, 0]}),
            {"001": 3, "110": 4j},
        ),
        (pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]]), [1, 2, 3, 4, 5, 6, 7, 8]),
        (nx.path_graph(2), [1, 1, 1, -1]),
        (["XX", "-ZZ"], [0, 1, 1, 0]),
        ([cirq.DensePauliString("XX"), -cirq.DensePauliString("ZZ")], [0, 1, 1, 0]),
        ([np.array([[[1], [2]]]), np.array([[[0], [1j]]])], [0, 1j, 0, 2j]),
    ],
)
def test_python_objects(source, expected):
    assert_reads_as(as_target(source), expected)


def test_the_callers_array_is_left_alone():
    given = np.array([1, 4], complex)
    as_target(given, probabilities=True)
    assert given.tolist() == [1, 4]


def test_a_tiny_tail_stays_finite():
    target = as_target(np.exp(-(np.arange(64.0) ** 2) / 2))
    assert np.isfinite(target.vector()).all()
    assert target.amplitude(30) / target.amplitude(0) == pytest.approx(np.exp(-450))


@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.csr_matrix])
def test_sparse_vectors_stay_sparse(kind):
    data = np.array([150, 200, 200, 150], np.uint8)
    row = kind((data[:2], ([0, 0], [2**40 - 2, 1])), shape=(1, 2**40))
    assert_reads_as(as_target(row), {f"{1:040b}": 4, f"{2**40 - 2:040b}": 3})
    assert_reads_as(as_target(kind([[0], [3], [4j]]), pad=True), [0, 3, 4j, 0])
    with pytest.raises(TargetError, match="--pad"):
        as_target(kind((data[:1], ([0], [5])), shape=(1, 10**6)))


def test_repeated_sparse_entries_add_without_overflow():
    data = np.array([150, 200, 200, 150], np.uint8)
    for width in (3, 30):
        vector = scipy.sparse.coo_array((data, ([1, 6, 6, 1],)), shape=(2**width,))
        assert_reads_as(as_target(vector), {f"{1:0{width}b}": 3, f"{6:0{width}b}": 4})


def test_a_qiskit_statevector_keeps_its_qubits_in_order():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.quantum_info import Operator, Statevector

    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    circuit.h(1)
    circuit.s(1)
    for options in ({}, {"little_endian": True}):
        assert_reads_as(as_target(Statevector(circuit), **options), {"100": 1, "110": 1j})
    with pytest.raises(TargetError, match="Pass a Statevector"):
        as_target(Operator(circuit))


def test_a_statevector_is_known_without_importing_qiskit():
    members = {"__module__": "qiskit.quantum_info", "data": np.arange(4), "dims": lambda _: (2, 2)}
    assert_reads_as(as_target(type("Statevector", (), members)()), [0, 2, 1, 3])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([], "empty"),
        ({}, "empty"),
        (np.array([]), "empty"),
        (None, "not a state"),
        (0.5, "not a state"),
        ({1, 2}, "not a state"),
        (b"01", "not a state"),
        ([1, None], "None"),
        ([1, np.inf], "inf"),
        ([[1, 2], [3]], "equal length"),
        (np.array(["a", "b"]), "must be numbers"),
        (np.ma.masked_array([1, 2], [False, True]), "masked"),
        (np.ones((4, 4, 3)), "one channel"),
        ({"01": 1, "100": 1}, "differ in length"),
        ({"01": 1, "|01>": 1}, "repeats"),
        ({1: 1, "01": 1}, "not a bitstring"),
        ({5: 1}, "--qubits"),
        (pd.Series([1, np.nan]), "line 2"),
    ],
)
def test_broken_objects_are_refused(source, cause):
    with pytest.raises(TargetError, match=cause):
        as_target(source)


@pytest.mark.parametrize("source", [range(2**40), range(2**70), np.broadcast_to(1.0, 2**40)])
def test_huge_objects_are_refused_before_they_are_copied(source):
    with pytest.raises(TooLargeError, match="limit"):
        as_target(source)
