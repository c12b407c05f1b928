"""`prepcirq run` and `prepcirq jobs`. They are tested here, under this folder's guard."""

import json
import subprocess
import sys
import threading
from pathlib import Path
from unittest import mock

import cirq
import google.auth
import pytest
from google.auth.exceptions import DefaultCredentialsError

from prepcirq.cli.main import main
from prepcirq.jobs import engine
from tests.support.engine_server import PROCESSOR, PROJECT, loopback_client

KET = "|001> - |110> + i|111>"
ON_ENGINE = ["--project", PROJECT, "--processor", PROCESSOR]

# The command in a process of its own, with the same guard and the same server.
COMMAND = """
import sys
from prepcirq.cli.main import main
from prepcirq.jobs import engine
from tests.support.engine_server import forbid_google, loopback_client
forbid_google(setattr)
engine.default_client = lambda: loopback_client(int(sys.argv[1]))
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture
def service(server, monkeypatch):
    """The loopback server, standing where commands expect Google's service."""
    monkeypatch.setattr(engine, "default_client", lambda: loopback_client(server.port))
    return server


@pytest.fixture
def command(capsys):
    def call(*words, status=0):
        assert main(words) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in words else out

    return call


def test_run_prints_a_table_and_a_verdict_and_saves_a_plot(command, tmp_path):
    plot = tmp_path / "plot.png"
    out = command("run", KET, "--effort", "fast", "--estimate-fidelity", "--plot", plot)
    lines = [line.split() for line in out.splitlines()]
    assert ["outcome", "count", "measured", "corrected", "ideal"] in lines
    assert [line[-1] for line in lines if line[:1] == ["001"]] == ["0.3333"]
    assert lines[-1][0] == "fidelity"
    assert 0.9 < float(lines[-1][1]) < 1.06
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_local_run_is_listed_and_shown_again(command):
    assert "No jobs" in command("jobs")
    first = command("run", "|011>", "--repetitions", 50, "--noise-scale", 0, "--json")
    assert first["counts"] == {"011": 50}
    assert first["id"] in command("jobs")
    assert command("jobs", "--json") == command("jobs", "list", "--json")
    assert command("jobs", "fetch", first["id"][:5], "--json") == first
    assert "already finished" in command("jobs", "cancel", first["id"])


@pytest.mark.parametrize("name", ["state.json", "state.qasm"])
def test_a_prepared_file_runs_in_the_targets_bit_order(command, tmp_path, name):
    command("prepare", KET, "--effort", "fast", "-o", tmp_path / name)
    job = command("run", tmp_path / name, "--target", KET, "--noise-scale", 0, "--json")
    assert set(job["counts"]) == {"001", "110", "111"}
    assert job["name"] == name


def test_a_target_file_is_not_taken_for_a_circuit(command, tmp_path):
    (tmp_path / "target.json").write_text('{"10": 1}')
    job = command("run", tmp_path / "target.json", "-n", 4, "--noise-scale", 0, "--json")
    assert job["counts"] == {"10": 4}


def test_a_dry_run_shows_what_is_then_sent(command, service, records):
    words = ["run", "ghz:2", "--effort", "fast", *ON_ENGINE, "--run", "weekly"]
    text = command(*words, "--dry-run")
    assert "nothing was sent" in text
    assert "configuration main, snapshot sunday" in text
    plan = command(*words, "--dry-run", "--json")
    assert not service.programs
    assert not records.exists()

    assert set(command(*words, "--json")["counts"]) == {"00", "11"}
    (sent,) = service.circuits(*service.jobs.values())
    assert cirq.approx_eq(sent, cirq.read_json(json_text=json.dumps(plan["circuit"])), atol=1e-6)


def test_submitting_listing_and_cancelling(command, service):
    service.polls_needed = 10**9
    job = command("run", "|10>", *ON_ENGINE, "--no-wait", "--json")["id"]
    assert f"prepcirq jobs fetch {job}" in command("jobs", "fetch", job, "--no-wait")
    assert "Timed out" in command("jobs", "fetch", job, "--timeout", 0.2, status=1)
    assert command("jobs", "--refresh", "--json")[0]["state"] == "running"
    assert command("jobs", "cancel", job) == f"Job {job} is cancelled.\n"


def test_missing_credentials_are_one_line(command, monkeypatch):
    monkeypatch.setattr(google.auth, "default", mock.Mock(side_effect=DefaultCredentialsError("")))
    (line,) = command("run", "ghz:2", *ON_ENGINE, status=1).splitlines()
    assert line.startswith("Error: No usable Google credentials")


def test_a_plot_that_cannot_be_written_is_refused_before_paying(command, service, tmp_path):
    error = command("run", "|1>", *ON_ENGINE, "--plot", tmp_path / "no" / "plot.png", status=2)
    assert "does not exist" in error
    assert not service.calls


def test_a_command_killed_before_it_hears_back_loses_nothing_and_pays_once(command, service):
    words = ["run", "|01> + |11>", "--effort", "fast", *ON_ENGINE, "--json"]
    created = threading.Event()
    service.after["CreateQuantumJob"].append(lambda call: (created.set(), service.hang(call)))
    root = Path(__file__).parent.parent.parent
    child = subprocess.Popen([sys.executable, "-c", COMMAND, str(service.port), *words], cwd=root)
    try:
        while not created.wait(0.1):
            assert child.poll() is None
    finally:
        child.kill()
        child.wait()

    (entry,) = command("jobs", "--json")
    assert entry["state"] == "submitting"
    service.polls_needed = 2
    assert command("jobs", "fetch", entry["id"], "--no-wait", "--json")["state"] == "queued"
    again = command(*words)
    assert again["id"] == entry["id"]
    assert set(again["counts"]) == {"01", "11"}
    assert command("jobs", "fetch", entry["id"], "--json") == again
    assert len(service.jobs) == 1


def test_a_long_observable_without_spaces_keeps_its_beginning(capsys):
    text = "+".join(f"0.123456789*{a}0*{b}1" for a in "XZ" for b in "XZ")
    assert main(["run", "|10>", "--observable", text]) == 0
    assert text[:40] in capsys.readouterr().out
