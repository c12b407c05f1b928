import json

import pytest

from prepcirq.cli.main import main
from prepcirq.study import read_results

STUDY = """
targets = [{ source = "0.6|00> + 0.8|11>", name = "[bold]pair" }]
methods = ["schmidt", "ventura-martinez"]
noise_scales = [1, 2]
effort = "fast"
"""


@pytest.fixture(autouse=True)
def study_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sweep.toml").write_text(STUDY)


def test_a_study_prints_saves_and_reports(tmp_path, capsys):
    assert main(["study", "sweep.toml", "--workers", "1", "--report", "page.html"]) == 0
    printed = capsys.readouterr()
    rows = read_results("sweep.csv")
    assert f"{rows.noisy_fidelity[1]:.6f}" in printed.out
    assert "[bold]pair" in printed.out
    assert "2 ok, 2 skipped" in printed.err
    assert "Error budget" in (tmp_path / "page.html").read_text()

    assert main(["study", "sweep.toml", "--json"]) == 0
    printed = capsys.readouterr()
    assert "4 of 4 cases are already" in printed.err
    fidelities = [row["noisy_fidelity"] for row in json.loads(printed.out)]
    assert fidelities == [*rows.noisy_fidelity[:2], None, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.toml"], "Cannot read absent.toml"),
        (["sweep.toml", "-o", "sweep.toml"], "must end in .csv"),
        (["sweep.toml", "--report", "absent/page.html"], "does not exist"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(tmp_path, capsys, arguments, message):
    assert main(["study", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.toml"]
