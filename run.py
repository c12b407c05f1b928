#!/usr/bin/env python3
"""Sets this checkout up and runs it. Needs nothing but Python 3.11 or later.

    python3 run.py                   rank every method for an example state on willow_pink
    python3 run.py COMMAND ...       any prepcirq command, such as: prepare w:6 -o w6.json
    python3 run.py test [ARGS ...]   the tests; further arguments go to pytest

The first run makes .venv and installs the tested versions of the dependencies into it.
"""

import hashlib
import os
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
EXAMPLE = ["compare", "|001> - |110> + i|111>", "--device", "willow_pink"]


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: object, quietly: bool = False) -> bool:
    # Standard input and output belong to prepcirq, which may be in the middle of a pipe.
    output = subprocess.DEVNULL if quietly else sys.stderr
    words = [str(word) for word in command]
    try:
        code = subprocess.call(
            words, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    except OSError:
        return False
    return code == 0


def install(requirement: str, stamp: Path) -> None:
    """Installs `requirement`, unless the stamp says that nothing has changed since last time."""
    inputs = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    wanted = hashlib.sha256(b"\0".join([*inputs, os.fsencode(ROOT)])).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return

    if not succeeds(PYTHON, "-m", "pip", "--version", quietly=True):
        say(f"Making {VENV}")
        if not succeeds(sys.executable, "-m", "venv", "--clear", VENV):
            sys.exit(f"Could not make {VENV}. On Debian and Ubuntu, install python3-venv first.")

    say("Installing prepcirq and its dependencies. This happens once, and takes a few minutes.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not succeeds(*pip, "--constraint", "constraints.txt", "--editable", requirement):
        say("The tested versions did not install here. Trying the newest that fit this Python.")
        if not succeeds(*pip, "--editable", requirement):
            sys.exit("The installation failed: see pip's message above, then run this again.")
    stamp.write_text(wanted)


def become(program: Path, arguments: list) -> None:
    """Hands the process over, so that Ctrl-C and the exit status are the program's own."""
    command = [str(program), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(program, command)


def main(arguments: list) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036  This file is what an older Python gets to see.
        sys.exit(f"prepcirq needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install(".[test]", VENV / "prepcirq-test.stamp")
        os.chdir(ROOT)
        become(PYTHON, ["-m", "pytest", "-n", "auto", "--dist", "worksteal", *arguments[1:]])
    else:
        install(".", VENV / "prepcirq.stamp")
        if not arguments:
            say(f"$ prepcirq {shlex.join(EXAMPLE)}")
        become(SCRIPTS / "prepcirq", arguments or EXAMPLE)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
