"""Turns whatever a user holds into a `Target`."""

import contextlib
import difflib
import gc
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from prepcirq.errors import OptionError, TargetError, TooLargeError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.families import FAMILIES, from_family
from prepcirq.targets.readers.characters import plain_text
from prepcirq.targets.readers.circuits import is_circuit_text
from prepcirq.targets.readers.context import Context, Reading
from prepcirq.targets.readers.determinants import read_fci_matrix
from prepcirq.targets.readers.files import file_content, read_content, standard_input
from prepcirq.targets.readers.finishing import finished
from prepcirq.targets.readers.kets import has_ket, read_kets
from prepcirq.targets.readers.matrices import pure_state
from prepcirq.targets.readers.objects import read_object
from prepcirq.targets.readers.text import read_text
from prepcirq.targets.target import Target

_MAX_NAME_LENGTH = 60
_FAMILY = re.compile(r"([A-Za-z_]+) ?:(?![\\/])(.*)", re.DOTALL)
_NUMBERS = re.compile(r"[\[{(]|[-+.\d√][^\n]*?[,;\s]|.*\n")
_PRINTOUT = re.compile(
    r"(?:\w+ ?= ?)?[\w.]+\((?:[\[{]|vec=)[^|]*\Z|Quantum object:|Clifford: |Out ?\[\d+\]:"
)
_FILE_NAME = re.compile(r"[^\n]*\.[A-Za-z]{2,5}")


def as_target(
    source: Any,
    *,
    probabilities: bool = False,
    pad: bool = False,
    little_endian: bool = False,
    qubits: int | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    spin_order: str | None = None,
    orbitals: int | None = None,
    electrons: int | str | Sequence[int] | None = None,
    header: bool | None = None,
    axes: str | None = None,
    variable: str | None = None,
) -> Target:
    """The normalised state that `source` holds or names. Its `notes` say how it was read.

    Args:
        source: A `Target`; a ket expression; a family such as "dicke:6,3"; the path of a file, or
            "-" for standard input; an array, SciPy sparse vector or dict from bitstring to
            amplitude; stabilizers, MPS tensors or a NetworkX graph; a circuit, for the state that
            it makes; or a state of Qiskit, stim, QuTiP, quimb, TeNPy or ffsim.
        probabilities: The numbers are probabilities or counts, so take their square roots.
        pad: Fill up with zeros to a power of two, or to `qubits`.
        little_endian: The first qubit is the rightmost bit of the source.
        qubits: The width, for integer indices and for bitstrings that lost leading zeros.
        layout: What columns without names hold: "pairs" of real and imaginary parts, amplitudes
            "labelled" by the first column, or the "rows" of a matrix. A matrix may also be a
            pure "density" matrix, or hold the occupied "orbitals" of a Slater determinant.
        decimal: "point" or "comma", for text that leaves its decimal mark open.
        spin_order: "interleaved" or "blocked". Reads PySCF determinants or an FCI matrix.
        orbitals: The number of spatial orbitals, with `spin_order`.
        electrons: The numbers of alpha and beta electrons, for an FCI matrix; or the number of
            particles, for a quadratic Hamiltonian.
        header: Whether a first row of numbers only names the columns, as pandas writes it.
        axes: The order of an MPS tensor's axes, such as "lrp", where the shapes leave it open.
        variable: Which array of a .mat or .npz file holds the state.

    Raises:
        TargetError: If the source is broken or ambiguous.
        TooLargeError: If it is past a limit.
        OptionError: If an option has no meaning for it.
    """
    context = Context(
        probabilities=probabilities,
        pad=pad,
        little_endian=little_endian,
        qubits=qubits,
        layout=layout,
        decimal=decimal,
        spin_order=spin_order,
        orbitals=orbitals,
        electrons=electrons,
        header=header,
        axes=axes,
        variable=variable,
    )
    if isinstance(source, Target):
        return finished(source, context, source.name if little_endian else "")
    if isinstance(source, os.PathLike):
        return _from_file(Path(os.fsdecode(source)), context)
    if isinstance(source, str):
        return _from_string(source, context)
    return _finished(read_object(source, context), context, "")


def _finished(reading: Reading, context: Context, name: str) -> Target:
    if context.electrons is not None:
        reading = read_fci_matrix(reading, context)
    elif context.layout in ("density", "orbitals"):
        if not isinstance(reading, np.ndarray):
            raise OptionError(f"--layout {context.layout} is for a matrix. Leave it out.")
        density = context.layout == "density"
        reading = pure_state(reading, context) if density else Target.from_orbitals(reading)
    return finished(reading, context, name)


def _from_file(path: Path, context: Context) -> Target:
    expanded = Path(os.path.expanduser(path)) if str(path).startswith("~/") else path
    return _from_bytes(lambda: file_content(expanded), str(path)[-200:], path.name, context)


def _from_bytes(read: Callable[[], bytes], place: str, name: str, context: Context) -> Target:
    try:
        with _collector_paused():
            return _finished(read_content(read(), context), context, name)
    except (TargetError, TooLargeError) as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """A million rows are a million lists, in which the collector would look for cycles in vain."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _from_string(source: str, context: Context) -> Target:
    text = plain_text(source).strip()
    if text == "-":
        return _from_bytes(standard_input, "standard input", "standard input", context)
    if not text:
        raise TargetError('The target is empty. Give a ket such as "|01>", a family or a file.')
    name = " ".join(source[: 10 * _MAX_NAME_LENGTH].split())
    name = name if len(name) <= _MAX_NAME_LENGTH else name[: _MAX_NAME_LENGTH - 3] + "..."
    family = _FAMILY.fullmatch(text)
    if not (family and family[1].lower() in FAMILIES):
        for path in (source, source.strip()):
            if len(path) < 4096 and os.path.exists(path):
                return _from_file(Path(path), context)
    if is_circuit_text(text) or _PRINTOUT.match(text):
        return _finished(read_text(source, context), context, name)
    if family and not _FILE_NAME.fullmatch(text):
        if context.fermionic:
            raise TargetError("A family has no orbitals. Leave out --spin-order and --orbitals.")
        return finished(from_family(family[1], family[2]), context, name)
    is_ket = has_ket(text) or "|" in text
    if is_ket and "\n" not in text and not context.fermionic and not text.startswith(('{"', "{'")):
        return finished(read_kets(text, context), context, name)
    if _NUMBERS.match(text) and not _FILE_NAME.fullmatch(text):
        return _finished(read_text(source, context), context, name)
    if not text.strip("01"):
        raise TargetError(f'There is no file {shown(text)}. For a basis state, write "|{name}>".')
    if word := re.fullmatch(r"([A-Za-z]+)[-_ (]*[\d, ]*\)?", text):
        for nearest in difflib.get_close_matches(word[1].lower(), FAMILIES, n=1, cutoff=0.7):
            raise TargetError(
                f"There is no file {shown(text)}. Did you mean a family, as in {FAMILIES[nearest]}?"
            )
    return _from_file(Path(source.strip()), context)
