"""What commands print. Data goes to stdout; notes, errors and progress go to stderr.

Every string is shown as plain text, never read as Rich markup.
"""

import contextlib
import dataclasses
import io
import json
import math
import re
import sys
import textwrap
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from rich import box
from rich.console import Console
from rich.status import Status
from rich.table import Table
from rich.text import Text

from prepcirq.errors import TooLargeError
from prepcirq.runtime import progress
from prepcirq.runtime.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from prepcirq.pipeline import Result
    from prepcirq.simulation import Fidelity, Observable
    from prepcirq.targets import Target

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
OBSERVABLE_HEADER = ("observable", "ideal", "noisy", "error", "obtained")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMERIC_CELL = re.compile(r"[-+]?[\d,.]+(e[-+]\d+)?( ?(%|ns|µs|s))?|-|")
_PIPE_WIDTH = 120
_SECONDS_BETWEEN_LOG_LINES = 10


def plain(value: object, style: str = "") -> Text:
    """`value` as text that can neither carry markup nor steer the terminal."""
    return Text(_CONTROL_CHARACTERS.sub("?", str(value)), style)


def console() -> Console:
    """A console on stdout, for whatever the other functions do not cover."""
    _Display.pause()
    width = None if sys.stdout.isatty() else _PIPE_WIDTH
    return Console(width=width, highlight=False, markup=False, emoji=False)


def print_text(text: str, style: str = "") -> None:
    console().print(plain(text, style), soft_wrap=True)


def print_wrapped(text: str) -> None:
    """One item of a list, with its further lines indented."""
    lines = textwrap.wrap(
        text, min(console().width, 100), subsequent_indent="  ", break_on_hyphens=False
    )
    print_text("\n".join(lines))


def print_data(text: str) -> None:
    """Writes `text` exactly, for files and programs."""
    _Display.pause()
    sys.stdout.write(text if text.endswith("\n") else text + "\n")
    sys.stdout.flush()


def print_json(value: Any) -> None:
    print_data(json.dumps(value, indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """A table whose columns of numbers are aligned to the right."""
    cells = [[cell if isinstance(cell, Text) else plain(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, name in enumerate(header):
        numeric = all(_NUMERIC_CELL.fullmatch(row[column].plain) for row in cells)
        table.add_column(plain(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    if title:
        print_text(title, "bold")
    _print_without_padding(table)


def print_fields(fields: Iterable[tuple[str, object]]) -> None:
    """Names and values, one pair to a line."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in fields:
        table.add_row(plain(name), plain(value))
    _print_without_padding(table)


def _print_without_padding(table: Table) -> None:
    """Rich fills each line with spaces, which would follow the output into files and docs."""
    screen = console()
    for line in screen.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        screen.print(text, soft_wrap=True)


def save_figure(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    write_whole(path, picture.getvalue())


def brief(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def target_text(target: "Target") -> str:
    return f"{target.name} ({target.num_qubits} qubit{'s' * (target.num_qubits > 1)})"


def fidelity_text(value: float | None) -> str:
    """Six decimals, and never 1.000000 for a state that is measurably not the target."""
    if value is None:
        return "-"
    return f"{value:.6f}" if not 1e-9 < 1 - value < 5e-7 else f"{value:.9f}"


def how_obtained(noise: "Fidelity | None") -> str:
    if noise is None:
        return "no calibration"
    spread = f"sampled ± {noise.standard_error or 0:.1g}"
    return noise.label.replace("sampled", spread)


def noisy_text(noise: "Fidelity | None") -> str:
    """A noisy fidelity together with how it was obtained."""
    if noise is None:
        return "unknown (the device has no calibration)"
    return f"{noise.value:.{6 if noise.kind == 'exact' else 4}f} ({how_obtained(noise)})"


def observed(result: "Result", observables: "Sequence[Observable]") -> dict[str, Any]:
    """What observables add to a result's JSON. One that is out of reach gives its reason."""
    found = []
    for observable in observables:
        try:
            figures = dataclasses.asdict(result.expectation(observable))
        except TooLargeError as error:
            figures = {"skipped": str(error)}
        found.append({"observable": observable.text, **figures})
    return {"observables": found} if found else {}


def print_observables(results: "Sequence[Result]", observables: "Sequence[Observable]") -> None:
    rows = []
    for result in results:
        for found in observed(result, observables).get("observables", ()):
            if "skipped" in found:
                note(f"{result.method}, {found['observable']}: {found['skipped']}")
            else:
                rows.append([result.method, *observable_cells(found)])
    if rows:
        print_text("")
        print_table(["method", *OBSERVABLE_HEADER], rows)


def observable_cells(found: Mapping[str, Any]) -> list[str]:
    numbers = (found[name] for name in ("ideal", "value", "standard_error"))
    return [
        brief(found["observable"], 40),
        *("-" if number is None or math.isnan(number) else f"{number:.6g}" for number in numbers),
        found["kind"] + ", twirled noise" * (found["simulator"] == "stim"),
    ]


def qubits_text(qubits: Iterable[Any]) -> str:
    """Grid qubits as --pin and --exclude take them."""
    return " ".join(f"{qubit.row},{qubit.col}" for qubit in qubits)


def note(text: str) -> None:
    _to_stderr(f"Note: {text}")


def error(text: str) -> None:
    _to_stderr(f"Error: {' '.join(text.split())}")


def _to_stderr(text: str) -> None:
    _Display.pause()
    print(plain(text).plain, file=sys.stderr, flush=True)


class _Display(progress.Listener):
    """A spinner on a terminal. In a log, the latest status now and then, once work is long."""

    _spinner: Status | None = None

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._status = ""
        self.finished = threading.Event()
        self._noted: set[str] = set()

    @classmethod
    def pause(cls) -> None:
        """Clears the spinner so that something can be printed. The next status restarts it."""
        spinner, cls._spinner = cls._spinner, None
        if spinner is not None:
            spinner.stop()

    def status(self, text: str) -> None:
        if not self._console.is_interactive:
            if not self._status:
                threading.Thread(
                    None, self._log, "prepcirq-log", (sys.stderr,), daemon=True
                ).start()
            self._status = text or "Working"
        elif (spinner := _Display._spinner) is not None:
            spinner.update(plain(text))
        else:
            _Display._spinner = self._console.status(plain(text), refresh_per_second=4)
            _Display._spinner.start()

    def _log(self, stream: TextIO) -> None:
        """Runs on a thread of its own, so that one long step does not look like a hang."""
        started, pause = time.monotonic(), _SECONDS_BETWEEN_LOG_LINES / 2
        while not self.finished.wait(pause):
            stream.write(f"[{time.monotonic() - started:.0f} s] {plain(self._status).plain}\n")
            stream.flush()
            pause = _SECONDS_BETWEEN_LOG_LINES

    def note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            note(text)


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """Shows the enclosed work's progress on stderr. `main` wraps every command in this."""
    display = _Display()
    try:
        with progress.listening(display):
            yield
    finally:
        display.finished.set()
        _Display.pause()


def tolerate_narrow_encodings() -> None:
    """Lets a ket or a file name be printed to a stream whose code page lacks its characters."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
