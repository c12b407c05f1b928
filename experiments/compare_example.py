"""Puts the output of run.py's example command into the manual."""

import shlex
import subprocess
import sys

from experiments.publishing import publish
from run import EXAMPLE


def main() -> None:
    command = [sys.executable, "-m", "prepcirq", *EXAMPLE]
    ranking = subprocess.check_output(command, encoding="utf-8").partition("\n\n")[0]
    publish(
        "how-to/prepare.md", "example", f"```text\n$ prepcirq {shlex.join(EXAMPLE)}\n{ranking}\n```"
    )


if __name__ == "__main__":
    main()
