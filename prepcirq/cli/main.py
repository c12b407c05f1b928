"""The `prepcirq` command: finds the subcommand, and turns errors into one line and a status."""

import importlib
import re
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from prepcirq import __version__
from prepcirq.cli import output, precompile
from prepcirq.errors import JobError, PrepcirqError, VerificationError

_COMMANDS = [
    "prepare",
    "compare",
    "show",
    "compile",
    "simulate",
    "run",
    "jobs",
    "study",
    "devices",
    "methods",
    "precompile",
]
_NEED_KERNELS = ("prepare", "compare", "compile", "simulate", "run", "study")
# A target with a leading minus: it holds a ket, or it is a list of numbers.
_NEGATIVE_TARGET = re.compile(r"-(?!-[a-z-]+=).*[|∣│]|-[\d.].*[,; ]", re.DOTALL)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"prepcirq {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compile a quantum state into a verified circuit for a Google grid device.

    Start with: prepcirq compare "|001> - |110> + i|111>"
    """


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_overview,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in _COMMANDS:
        module = importlib.import_module(f"prepcirq.cli.{name}")
        if name == "jobs":
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command. Returns 0, 2 for bad input, 1 for work that failed, or 130 for Ctrl-C."""
    words = [str(word) for word in (sys.argv[1:] if argv is None else argv)] or ["--help"]
    # After a space, the minus no longer looks like the start of an option.
    words = [f" {word}" if _NEGATIVE_TARGET.match(word) else word for word in words]
    output.tolerate_narrow_encodings()
    try:
        if argv is None:  # The process is our own.
            precompile.collect_garbage_seldom()
            if words[0] in _NEED_KERNELS and not {"-h", "--help"} & set(words):
                precompile.start_after_installing(words[0])
        with output.showing_progress():
            command = typer.main.get_command(application())
            status = command.main(words, prog_name="prepcirq", standalone_mode=False, obj=words)
    except PrepcirqError as error:
        output.error(str(error))
        return 1 if isinstance(error, JobError | VerificationError) else 2
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        if message := error.format_message():
            output.error(f"{message} See {getattr(context, 'command_path', 'prepcirq')} --help.")
        return 2
    except MemoryError:
        output.error("Out of memory. Try a smaller target, or --effort fast.")
        return 1
    except (KeyboardInterrupt, typer.Abort):
        return 130
    return status if isinstance(status, int) else 0
