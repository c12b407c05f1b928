"""Frames, MATLAB files and named keys, which hold more than a list of amplitudes."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import stim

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


@pytest.mark.parametrize("columns", [None, ["x0", "x1", "x2", "x3"]])
@pytest.mark.parametrize("number", [1, 7])
def test_a_row_that_was_saved_as_a_column(columns, number):
    row = pd.DataFrame([VALUES], [number], columns).iloc[0]
    for text in row.to_csv(), row.iloc[::-1].to_csv(sep=";", decimal=","):
        assert_reads_as(as_target(text), VALUES)
    bare = row.to_csv(index=False)
    with pytest.raises(TargetError, match="--header"):
        as_target(bare)
    assert "--header" in as_target(bare, pad=True).notes[0]
    assert_reads_as(as_target(bare, header=True), VALUES)


def test_a_printed_frame_with_numbered_columns():
    assert_reads_as(as_target(str(pd.DataFrame(VALUES))), VALUES)


def test_shares_of_outcomes_are_probabilities():
    outcomes = pd.Series(["01"] * 9 + ["11"] * 16)
    shares = outcomes.value_counts(normalize=True)
    row = pd.DataFrame([[0, 0.36, 0, 0.64]], ["probability"], ["00", "01", "10", "11"])
    by_qubit = pd.DataFrame([[0, 1]] * 9 + [[1, 1]] * 16).value_counts()
    for source in shares, shares.to_csv(), row, row.to_csv(), by_qubit:
        assert_reads_as(as_target(source), [0, 3, 0, 4])


def test_structs_and_text_in_matlab_files(mat):
    result = {"result": {"psi": VALUES, "energy": -1.5, "title": "ground state"}}
    assert_reads_as(mat(result), VALUES)
    with pytest.raises(TargetError, match=r"'result.psi'.*--variable"):
        mat(result | {"t": [0, 1, 2, 3]})
    assert_reads_as(mat(result | {"t": [0, 1]}, variable="result.psi"), VALUES)
    for texts in ["+XX", "-ZZ"], np.array(["XX", "-ZZ"], object):
        assert_reads_as(mat({"stabilizers": texts}), [0, 1, 1, 0])
    spins = {"hamiltonian": [[0, -1], [-1, 0]], "particles": [1, 0], "spin_order": "blocked"}
    assert mat(spins) == as_target(spins)
    with pytest.raises(TargetError, match="Save an array"):
        mat({"title": "nothing else"})


def test_numbered_tensors_are_taken_by_their_numbers(mat):
    tensors = [np.array([1.0, site]).reshape(1, 2, 1) for site in range(11)]
    by_alphabet = dict(sorted((f"A{site + 1}", tensor) for site, tensor in enumerate(tensors)))
    assert mat(by_alphabet | {"sites": 11}) == Target.from_mps(tensors)


def test_tensors_that_are_no_longer_separate_arrays(tmp_path):
    pair = np.array([[[1, 2], [0, 1]], [[1, 0], [3, 1]]])
    np.save(tmp_path / "pair.npy", pair)
    for source in pair, pair.tolist(), repr(tuple(pair)), tmp_path / "pair.npy":
        assert "--axes" in as_target(source).notes[0]
        assert as_target(source, axes="lrp") == Target.from_mps(pair, axes="lrp")
    chain = [np.arange(6).reshape(2, 3), np.arange(24).reshape(3, 2, 4), np.arange(8).reshape(4, 2)]
    assert as_target(repr(chain)) == Target.from_mps(chain)


def test_a_code_with_one_logical_qubit_needs_no_lists():
    code = {"checks": ["ZZI", "IZZ"], "logical_z": stim.PauliString("Z__"), "state": 1}
    assert_reads_as(as_target(code), {"111": 1})
