import time

import pytest

from prepcirq.cli import output
from prepcirq.runtime import progress
from prepcirq.simulation import Fidelity


@pytest.mark.parametrize(
    ("kind", "error", "text"),
    [
        ("exact", 0, "0.912346 (exact)"),
        ("sampled", 0.0031, "0.9123 (sampled ± 0.003)"),
        ("estimated", None, "0.9123 (estimated)"),
    ],
)
def test_a_noisy_figure_carries_its_origin(kind, error, text):
    assert output.noisy_text(Fidelity(0.9123456, kind, error)) == text


def test_only_an_exact_state_shows_as_one():
    assert output.fidelity_text(1 - 1e-12) == "1.000000"
    assert output.fidelity_text(1 - 1e-7) == "0.999999900"


def test_a_log_gets_each_note_once_and_no_progress_for_short_work(monkeypatch, capsys):
    monkeypatch.setattr(output, "_SECONDS_BETWEEN_LOG_LINES", 1000)
    with output.showing_progress():
        progress.status("quick")
        progress.note("once")
        progress.note("once")
    assert capsys.readouterr() == ("", "Note: once\n")


def test_a_log_shows_progress_during_one_long_step(monkeypatch, capsys):
    monkeypatch.setattr(output, "_SECONDS_BETWEEN_LOG_LINES", 0.01)
    logged = ""
    with output.showing_progress():
        progress.status("verifying")
        for _ in range(6000):
            time.sleep(0.01)
            logged += capsys.readouterr().err
            if logged.count(" s] verifying\n") >= 2:
                return
    pytest.fail(f"No progress in {logged!r}")
