"""Frames, MATLAB files and named keys, which hold more than a list of amplitudes."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from prepcirq import Target, as_target
from prepcirq.errors import TargetError, TooLargeError
from tests.support.dense import random_tensors
from tests.support.reading import assert_reads_as

VALUES = [0.1, -0.25, 0.5, 0.4]


@pytest.mark.parametrize(
    "columns", [None, list("abcd"), ["x0", "x1", "x2", "x3"], ["00", "01", "10", "11"]]
)
@pytest.mark.parametrize("number", [0, 1, 7])
def test_the_number_of_a_row_is_no_amplitude(columns, number):
    frame = pd.DataFrame([VALUES], [number], columns)
    texts = frame.to_csv(), frame.to_csv(sep=";", decimal=","), frame.to_csv(index_label="id")
    for source in frame, frame.iloc[0], frame.reset_index(), str(frame), *texts:
        assert_reads_as(as_target(source, pad=True), VALUES)


def test_the_names_above_a_row_are_heeded():
    assert_reads_as(as_target(pd.DataFrame([{"11": 3, "00": 4}])), [4, 0, 0, 3])
    assert_reads_as(as_target("x2,x10,x1,x3\n2,4,1,3"), [1, 2, 3, 4])
    for gap in "x0,x1,x2\n1,,2", ",0,1,2\n5,1.5,2.5,":
        with pytest.raises(TargetError, match="missing"):
            as_target(gap, pad=True)
    assert_reads_as(as_target(pd.DataFrame([VALUES], [3], [400, 500, 600, 700])), VALUES)
    assert_reads_as(as_target(pd.DataFrame({"re": [3], "im": [4]}, ["01"])), {"01": 3 + 4j})
    assert_reads_as(as_target("A small example\n1 0 0 2"), [1, 0, 0, 2])
    assert_reads_as(as_target("[np.sqrt(0.36), np.float64(0.8)]"), [3, 4])
    digit = pd.DataFrame([{"label": 7, "pixel0": 1, "pixel1": 2, "pixel2": 3}])
    for source in digit, digit.iloc[0], digit.to_csv(), digit.to_csv(index=False):
        assert_reads_as(as_target(source, pad=True), [1, 2, 3, 0])


@pytest.mark.parametrize("values", [[0.5, 0.1, 0.7], [0.5, 0.1], [3, 4]])
def test_padding_asks_whether_a_first_zero_is_a_header(values):
    text = pd.Series(values).to_csv(index=False)
    with pytest.raises(TargetError, match=r"line 1.*--header or --no-header"):
        as_target(text, pad=True)
    assert as_target(text, pad=True, header=True) == as_target(values, pad=True)
    assert as_target(text, pad=True, header=False) == as_target([0, *values], pad=True)


@pytest.mark.parametrize("name", ["probability", "Count", "|psi|^2"])
def test_a_column_of_probabilities_is_not_amplitudes(name):
    series = pd.Series([9, 16], name=name)
    sources = (
        series,
        series.to_frame(),
        series.to_csv(),
        series.to_csv(index=False),
        {name: [9, 16]},
    )
    for source in sources:
        assert_reads_as(as_target(source), [3, 4])
        assert_reads_as(as_target(source, probabilities=True), [3, 4])
    with pytest.raises(TargetError, match="name them so"):
        as_target(f"{name}\n0.6\n-0.8")
    assert_reads_as(as_target("state,probability amplitude\n0,0.6\n1,0.8"), [3, 4])


@pytest.fixture
def mat(tmp_path):
    def read(variables, saving=None, **options):
        scipy.io.savemat(tmp_path / "state.mat", variables, **saving or {})
        return as_target(tmp_path / "state.mat", **options)

    return read


@pytest.mark.parametrize("saving", [{}, {"format": "4"}, {"do_compression": True}])
def test_matlab_files(mat, saving):
    vector = np.array([1, 2j, 0, -3])
    for psi in vector, vector[:, None], scipy.sparse.csc_array(vector[:, None]):
        assert_reads_as(mat({"psi": psi, "n": 2, "title": "two qubits"}, saving), vector)
    assert_reads_as(mat({"re": vector.real, "im": vector.imag}, saving), vector)
    with pytest.raises(TargetError, match=r"'psi', 'x'.*--variable"):
        mat({"psi": vector, "x": VALUES}, saving)
    assert_reads_as(mat({"psi": vector, "x": VALUES}, saving, variable="x"), VALUES)


def test_tensors_in_a_matlab_cell_array(mat):
    tensors, cells = random_tensors(4, 3), np.empty(4, object)
    cells[:] = [*tensors[:-1], tensors[-1][..., 0]]  # MATLAB drops a last axis of length 1.
    assert mat({"A": cells}) == Target.from_mps(tensors)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600, b"\0"), "-v7"),
        (b"MATLAB 5.0 MAT-file, cut off", "damaged"),
        (b"\xff\0\0\0\xfe\xff\x01\x80" + b"\x01\0\0\0" * 30, "not text"),
        (b"(" * 100_000, "nested"),
        (b"[" * 500 + b"1, 0" + b"]" * 500, "nested"),
    ],
    ids=range(5),
)
def test_messages_name_the_true_cause(tmp_path, content, cause):
    (tmp_path / "state").write_bytes(content)
    with pytest.raises((TargetError, TooLargeError), match=cause):
        as_target(tmp_path / "state")


def test_orbitals_in_files(mat):
    alpha, beta = [[1, 2, 3], [0, 1, -1]], [[0.5, 0, 1]]
    wanted = Target.from_orbitals(alpha)
    assert as_target(json.dumps({"slater": alpha})) == wanted == mat({"slater": alpha})
    for text in "1,2,3\n0,1,-1", pd.DataFrame(alpha).to_csv():
        assert as_target(text, layout="orbitals") == wanted
    assert as_target("0.5,0,1", layout="orbitals") == Target.from_orbitals(beta)
    assert as_target({"slater": [[1, [0, 1]]]}) == Target.from_orbitals([[1, 1j]])
    both, spins = (
        Target.from_orbitals(alpha, beta, spin_order="blocked"),
        {"alpha": alpha, "beta": beta},
    )
    assert as_target(json.dumps({"slater": spins, "spin_order": "blocked"})) == both
    assert as_target(json.dumps({"slater": spins}), spin_order="blocked") == both
    assert mat(spins, spin_order="blocked") == both


def test_hamiltonians_and_codes_in_files(mat):
    hopping = [[0, -1], [-1, 0]]
    wanted = Target.from_quadratic_hamiltonian(hopping, 1)
    assert as_target(json.dumps({"hamiltonian": hopping, "particles": 1})) == wanted
    assert as_target(json.dumps({"hamiltonian": hopping}), electrons="1") == wanted
    assert mat({"hamiltonian": hopping, "particles": 1.0}) == wanted
    with pytest.raises(TargetError, match="--electrons"):
        as_target({"hamiltonian": hopping})
    code = {"checks": ["ZZI", "IZZ"], "logical_z": ["ZII"], "logical_x": ["XXX"], "state": "-"}
    assert_reads_as(as_target(json.dumps(code)), {"000": 1, "111": -1})
