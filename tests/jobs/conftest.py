"""Every test here stays on this machine: the only Engine is a server of its own on loopback."""

import pytest

from prepcirq.jobs import retries, tracking
from prepcirq.runtime import progress
from tests.support.engine_server import EngineServer, forbid_google


@pytest.fixture(autouse=True)
def _no_way_to_google(monkeypatch):
    """Fails any test that looks for credentials or opens a channel to the default endpoint."""
    attempts = forbid_google(monkeypatch.setattr)
    yield
    assert attempts == []


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    """The folder of job records."""
    monkeypatch.setenv("PREPCIRQ_JOBS_DIR", str(tmp_path / "jobs"))
    return tmp_path / "jobs"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(retries, "FIRST_PAUSE_SECONDS", 0.002)
    monkeypatch.setattr(tracking, "FIRST_POLL_SECONDS", 0.002)
    with EngineServer() as running:
        yield running


@pytest.fixture
def notes():
    """What the code under test tells the user."""
    listener = progress.Listener()
    heard = []
    listener.note = heard.append
    with progress.listening(listener):
        yield heard
