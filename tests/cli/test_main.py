import os
import subprocess
import sys

import pytest

import prepcirq
from prepcirq.cli.main import main
from prepcirq.errors import JobError, TargetError, VerificationError

COMMANDS = [
    "prepare",
    "compare",
    "show",
    "compile",
    "simulate",
    "run",
    "study",
    "devices",
    "methods",
    "jobs",
]


def test_help_lists_every_command(capsys):
    assert main([]) == 0
    listed = {line.strip("│ ").partition(" ")[0] for line in capsys.readouterr().out.splitlines()}
    assert listed >= set(COMMANDS)


def test_help_and_show_import_neither_cirq_nor_numba():
    script = f"""
import sys
from prepcirq.cli.main import main
assert not any(main([*name.split(), "--help"]) for name in ["", *{COMMANDS}])
assert not {{"cirq", "numba", "numpy"}} & set(sys.modules)
assert not any(main(["show", target]) for target in ["|01>", "dicke:40,2", "stabilizers:XX,ZZ"])
assert not {{"cirq", "numba"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_module_runs_in_a_pipe_with_a_narrow_code_page():
    done = subprocess.run(
        [sys.executable, "-m", "prepcirq", "show", "-"],
        input="0.6|01⟩ − 0.8|10⟩".encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"-0.800000" in done.stdout


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"prepcirq {prepcirq.__version__}\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["shwo", "w:3"], "show"),
        (["show"], "TARGET"),
        (["show", "w:3", "--jsno"], "--json"),
        (["show", "w:3", "--qubits", "x"], "--qubits"),
        (["show", "[bold]missing.csv"], "[bold]missing.csv"),
        (["prepare", "w:3", "--effort", "fats"], "Did you mean 'fast'"),
        (["prepare", "w:3", "--method", "shmidt"], "Did you mean 'schmidt'"),
        (["prepare", "w:3", "--device", "wilow"], "Did you mean 'willow_pink'"),
        (["prepare", "w:3", "--exclude", "4;5"], "4,5 4,6"),
        (["prepare", "ghz:200"], "200 qubits, and willow_pink has 105"),
    ],
)
def test_bad_input_is_one_line_and_status_2(words, cause, capsys):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.startswith("Error: ") and err.count("\n") == 1
    assert cause in err


@pytest.mark.parametrize(
    ("error", "status"),
    [(TargetError, 2), (JobError, 1), (VerificationError, 1), (KeyboardInterrupt, 130)],
)
def test_exit_status(error, status, monkeypatch):
    def fail(*args, **kwargs):
        raise error("it failed")

    monkeypatch.setattr("prepcirq.targets.as_target", fail)
    assert main(["show", "w:3"]) == status
