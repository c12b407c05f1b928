from types import SimpleNamespace

import pytest

from prepcirq.cli import output
from prepcirq.runtime import progress


@pytest.mark.parametrize(
    ("kind", "error", "text"),
    [
        ("exact", 0, "0.912346 (exact)"),
        ("sampled", 0.0031, "0.9123 (sampled ± 0.003)"),
        ("estimated", None, "0.9123 (estimated)"),
    ],
)
def test_a_noisy_figure_carries_its_origin(kind, error, text):
    assert (
        output.noisy_text(SimpleNamespace(value=0.9123456, kind=kind, standard_error=error)) == text
    )


def test_only_an_exact_state_shows_as_one():
    assert output.fidelity_text(1 - 1e-12) == "1.000000"
    assert output.fidelity_text(1 - 1e-7) == "0.999999900"


def test_a_log_gets_each_note_once_and_progress_only_for_long_work(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(output, "time", clock)
    with output.showing_progress():
        progress.status("quick")
        progress.note("once")
        progress.note("once")
        clock.monotonic = lambda: 60
        progress.status("slow")
        progress.status("too soon")
    assert capsys.readouterr() == ("", "Note: once\nslow\n")
