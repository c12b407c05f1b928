"""Real processes, really killed."""

import json
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from prepcirq.runtime import progress, threads
from prepcirq.study import read_results, run_study, running
from prepcirq.study.workers import ThisProcess
from tests.support.studies import (
    LONG_STUDY,
    LONG_STUDY_CASES,
    TIMINGS,
    Midway,
    saved_rows,
    wait_until,
)


def workers_of(process):
    return [child for child in process.children() if "resource_tracker" not in str(child.cmdline())]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("fork", [True, False])
def test_two_workers_give_the_same_rows_though_one_is_killed(
    tmp_path, monkeypatch, expected_rows, fork
):
    monkeypatch.setattr("prepcirq.study.workers._can_fork", lambda _: fork)

    def kill_one():
        workers = workers_of(psutil.Process())
        assert len(workers) == 2
        workers[0].kill()

    path = tmp_path / "results.csv"
    midway = Midway(path, kill_one)
    with progress.listening(midway), threads.limited(2):
        rows = run_study(LONG_STUDY, output=path)
    assert 0 < midway.rows_then < LONG_STUDY_CASES
    pd.testing.assert_frame_equal(rows.drop(columns=TIMINGS), expected_rows)
    pd.testing.assert_frame_equal(read_results(path), rows)
    assert workers_of(psutil.Process()) == []


def test_a_killed_command_leaves_no_workers_and_resumes(tmp_path, expected_rows):
    study, path = tmp_path / "study.toml", tmp_path / "results.csv"
    study.write_text("\n".join(f"{key} = {json.dumps(value)}" for key, value in LONG_STUDY.items()))
    # No `if __name__ == "__main__"`: workers must not run their parent's script.
    (tmp_path / "script.py").write_text("from prepcirq.cli.main import main\nmain()")
    command = [sys.executable, "script.py", "study", study, "-o", path, "--workers", "2"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: saved_rows(path) or process.poll() is not None)
            workers = workers_of(psutil.Process(process.pid))
        finally:
            process.kill()
    assert len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)), seconds=60)

    saved = read_results(path)
    assert 0 < len(saved) < LONG_STUDY_CASES
    rows = run_study(study, output=path, workers=1)
    pd.testing.assert_frame_equal(rows.drop(columns=TIMINGS), expected_rows)
    assert len(rows.merge(saved)) == len(saved)  # Timings too, so none of these ran again.


def test_a_case_that_keeps_killing_its_worker_becomes_a_row(monkeypatch):
    class DiesOnSchmidt(ThisProcess):
        def finished(self, seconds):
            for batch, outcome in super().finished(seconds):
                yield batch, None if batch.options["method"] == "schmidt" else outcome

    monkeypatch.setattr(running, "ThisProcess", DiesOnSchmidt)
    rows = run_study(LONG_STUDY | {"targets": ["w:3"], "seeds": [0]}, workers=1)
    assert list(rows.status) == ["ok", "ok", "failed", "failed"]
    assert "worker died" in rows.reason[2]
