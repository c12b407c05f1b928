"""A real Dask scheduler and two workers, all on loopback."""

import contextlib
import json
import socket
import subprocess
import sys

import pandas as pd
import pytest

from prepcirq.errors import JobError, OptionError
from prepcirq.runtime import progress
from prepcirq.study import cluster, load_study, plan, run_study
from prepcirq.targets import as_target
from tests.support.studies import LONG_STUDY, LONG_STUDY_CASES, TIMINGS, Midway, wait_until

distributed = pytest.importorskip("distributed")

# Dask opens its HTTP port even without a dashboard, so that is held to loopback too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def two_workers(tmp_path):
    """The scheduler's address and process, and the workers' processes."""
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    note = folder / "scheduler.json"
    worker = ["worker", "--scheduler-file", note, "--nthreads", "1", "--no-nanny"]
    with (
        dask(folder, "scheduler", "--port", "0", "--scheduler-file", note) as scheduler,
        dask(folder, *worker, "--local-directory", folder) as first,
        dask(folder, *worker, "--local-directory", folder) as second,
    ):
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, scheduler, (first, second)


def test_a_cluster_from_start_to_collapse(tmp_path, monkeypatch, two_workers, expected_rows):
    """One test, since starting the cluster is most of its cost."""
    address, scheduler, workers = two_workers
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 3)

    # The target's file is gone before any worker could look for it.
    state = tmp_path / "state.json"
    state.write_text(as_target("ghz:3").to_json())
    study = load_study(LONG_STUDY | {"targets": [*LONG_STUDY["targets"], state]})
    state.unlink()
    path = tmp_path / "results.csv"
    midway = Midway(path, workers[0].kill)
    with progress.listening(midway):
        rows = run_study(study, output=path, scheduler=address)
    assert 0 < midway.rows_then < LONG_STUDY_CASES
    assert workers[0].wait() == -9
    assert set(rows.status) == {"ok"}
    pd.testing.assert_frame_equal(rows.drop(columns=TIMINGS)[:LONG_STUDY_CASES], expected_rows)

    with monkeypatch.context() as patch, pytest.raises(JobError, match="same versions"):
        patch.setattr(plan, "versions", lambda: "prepcirq=0.0.0")
        run_study(study, scheduler=address)

    # Cases that the cluster never finished are left missing, not recorded as failures.
    path.unlink()
    with progress.listening(Midway(path, scheduler.kill)), pytest.raises(JobError, match="Lost"):
        run_study(study, output=path, scheduler=address)
    assert set(pd.read_csv(path).status) == {"ok"}


def test_an_absent_scheduler_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(JobError, match="No Dask scheduler answers"):
            run_study(LONG_STUDY, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(OptionError, match="`cluster` extra"):
        run_study(LONG_STUDY, scheduler="tcp://127.0.0.1:1")
