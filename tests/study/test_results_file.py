import csv
from pathlib import Path

import pytest

from prepcirq.errors import OptionError
from prepcirq.study import observable_rows, read_results, run_study
from prepcirq.study.results_file import ResultsFile

SAMPLE = Path(__file__).parent.parent / "formats" / "study_results_v1.csv"
SECOND = SAMPLE.with_name("study_results_v2.csv")
STUDY = {"targets": ["w:3"], "methods": ["schmidt"], "effort": "fast"}


def test_the_first_format_still_opens():
    rows = read_results(SAMPLE)
    assert list(rows.target.unique()) == ["w:3", "-|01> + |10>", "skewed coin"]
    assert rows.status.value_counts().to_dict() == {"ok": 10, "skipped": 2}
    assert rows.two_qubit_gates[4] == 1
    assert 0.99 < rows.noisy_fidelity[5] < rows.noisy_fidelity[4] < 1


def test_the_second_format_still_opens():
    observed = observable_rows(read_results(SECOND))
    assert list(observed.observable.unique()) == ["Z0 Z1", "X0 X1 + Y0 Y1"]
    assert list(observed.ideal[:2]) == pytest.approx([-1 / 3, 4 / 3])
    assert observable_rows(read_results(SAMPLE)).empty


def test_running_onto_a_file_of_the_first_format_keeps_its_rows(tmp_path):
    path = tmp_path / "results.csv"
    path.write_bytes(SAMPLE.read_bytes())
    assert len(run_study(STUDY, output=path)) == 1
    assert read_results(tmp_path / "results.old.csv").equals(read_results(SAMPLE))


def test_a_kill_at_any_byte_of_a_row_keeps_the_rows_before_it(tmp_path):
    header, first, second = SECOND.read_bytes().splitlines(keepends=True)[:3]
    keys, path = list(read_results(SECOND).case[:2]), tmp_path / "results.csv"
    for cut in [*range(0, len(second) - 1, 7), len(second) - 2]:
        path.write_bytes(header + first + second[:cut])
        assert len(ResultsFile(path, keys)) == 1
        assert path.read_bytes() == header + first


def test_a_file_saved_on_windows_still_resumes(tmp_path):
    path = tmp_path / "results.csv"
    path.write_bytes(b"\xef\xbb\xbf" + SAMPLE.read_bytes().replace(b"\n", b"\r\n").rstrip())
    assert len(ResultsFile(path, list(read_results(SAMPLE).case))) == 12


def test_names_stay_text(tmp_path):
    names = ["=1+1", "+1", "-2", "@SUM(A1)", "'quoted", 'a,"b"', "NA", "0110", "\t=two\nlines"]
    path = tmp_path / "results.csv"
    targets = [{"source": "w:3", "name": name} for name in names]
    run_study(STUDY | {"targets": targets}, output=path)
    with path.open(newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))] == []
    assert list(read_results(path).target) == [*names[:-1], "=two lines"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "name,age\nx,1\n", "does not have the columns"),
        (lambda text: text.replace(",ok,", ",ok,,", 1), "Line 2 of"),
        (lambda text: text.replace(",1,k", ",3,k"), "format 3"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(tmp_path, edit, message):
    path, text = tmp_path / "results.csv", edit(SAMPLE.read_text())
    path.write_text(text)
    with pytest.raises(OptionError, match=message):
        run_study(STUDY, output=path)
    assert path.read_text() == text
