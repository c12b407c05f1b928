"""Picks the format: by a file's name when writing, and by its content when reading."""

import os
from pathlib import Path

import cirq
import cirq_google  # noqa: F401  Importing it teaches cirq.read_json the Sycamore gate.

from prepcirq.compiler.circuit_files.qasm_reading import from_qasm
from prepcirq.compiler.circuit_files.qasm_writing import to_qasm
from prepcirq.errors import CircuitError, OptionError, PrepcirqError
from prepcirq.gates import RESOLVERS
from prepcirq.runtime.files import write_whole
from prepcirq.targets.readers.characters import decoded
from prepcirq.targets.readers.files import file_content, standard_input


def read_circuit(path: str | os.PathLike[str]) -> cirq.Circuit:
    """The circuit in a Cirq JSON or OpenQASM 2 file, or on standard input if `path` is "-".

    Raises:
        CircuitError: If the file is missing or holds no such circuit.
    """
    piped = os.fspath(path) == "-"
    try:
        content = standard_input() if piped else file_content(Path(path))
        text = decoded(content, remedy="Give a circuit as Cirq JSON or OpenQASM 2.")
        return _from_json(text) if text.lstrip()[:1] in ("{", "[") else from_qasm(text)
    except PrepcirqError as error:
        raise CircuitError(f"{'standard input' if piped else path}: {error}") from error


def _from_json(text: str) -> cirq.Circuit:
    remedy = "Save a cirq.Circuit with cirq.to_json."
    try:
        saved = cirq.read_json(json_text=text, resolvers=RESOLVERS)
    except Exception as error:  # Each of Cirq's constructors fails in its own way.
        raise CircuitError(f"Cirq cannot read it: {str(error)[:200]}. {remedy}") from error
    if not isinstance(saved, cirq.AbstractCircuit):
        raise CircuitError(f"It holds a {type(saved).__name__}, not a circuit. {remedy}")
    return saved.unfreeze(copy=False)


def write_circuit(circuit: cirq.AbstractCircuit, path: str | os.PathLike[str]) -> None:
    """Writes Cirq JSON to a .json file or OpenQASM 2 to a .qasm file, whole or not at all."""
    match Path(path).suffix.lower():
        case ".json":
            write_whole(path, cirq.to_json(circuit.unfreeze(copy=False), indent=None) + "\n")
        case ".qasm":
            write_whole(path, to_qasm(circuit))
        case _:
            raise OptionError(f"Cannot write {path}: its name must end in .json or .qasm.")
