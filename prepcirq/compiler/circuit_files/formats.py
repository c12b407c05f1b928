"""Picks the format: by a file's name when writing, and by its content when reading."""

import os
from pathlib import Path
from typing import Any

import cirq
import cirq_google  # noqa: F401  Importing it teaches cirq.read_json the Sycamore gate.
import stim

from prepcirq.compiler.circuit_files.declared import DeclaredCircuit
from prepcirq.compiler.circuit_files.qasm_reading import read_qasm
from prepcirq.compiler.circuit_files.qasm_writing import to_qasm
from prepcirq.compiler.circuit_files.qiskit_reading import is_qiskit_circuit, read_qiskit
from prepcirq.compiler.circuit_files.stim_reading import read_stim
from prepcirq.compiler.circuit_files.stim_writing import to_stim
from prepcirq.errors import CircuitError, OptionError, PrepcirqError
from prepcirq.gates import RESOLVERS
from prepcirq.hardware import Device
from prepcirq.runtime.files import write_whole
from prepcirq.targets.readers.characters import decoded, plain_text, without_fences
from prepcirq.targets.readers.circuits import is_circuit_text, is_stim_text
from prepcirq.targets.readers.files import file_content, standard_input


def is_circuit(source: object) -> bool:
    """Whether this is a circuit object of Cirq, Qiskit or stim."""
    known = cirq.AbstractCircuit | DeclaredCircuit | stim.Circuit
    return isinstance(source, known) or is_qiskit_circuit(source)


def declared_circuit(source: Any) -> DeclaredCircuit:
    """The same as `as_circuit`, with every qubit and bit that the source declares."""
    if isinstance(source, DeclaredCircuit):
        return source
    if isinstance(source, cirq.AbstractCircuit):
        return DeclaredCircuit(source.unfreeze(copy=False), tuple(sorted(source.all_qubits())))
    if isinstance(source, stim.Circuit):
        return read_stim(source)
    if is_qiskit_circuit(source):
        return read_qiskit(source)
    if isinstance(source, str) and is_circuit_text(source) and not os.path.exists(source):
        return _from_text(source)
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    raise CircuitError(
        f"Expected a cirq.Circuit, not {type(source).__name__}. A circuit of Qiskit or stim, "
        "or a circuit file, also serves."
    )


def as_circuit(source: Any) -> cirq.Circuit:
    """A Cirq circuit from a Cirq, Qiskit or stim object, a path, or the text of a file.

    If it measures nothing, its result is all its qubits, so idle ones are kept by an identity.

    Raises:
        CircuitError: If `source` holds no circuit, or one that cannot be read.
    """
    declared = declared_circuit(source)
    circuit, used = declared.circuit, declared.circuit.all_qubits()
    if len(used) == len(declared.qubits) or circuit.has_measurements():
        return circuit
    idle = cirq.Moment(cirq.I(qubit) for qubit in declared.qubits if qubit not in used)
    return cirq.Circuit.from_moments(*circuit, idle)


def read_circuit(path: str | os.PathLike[str]) -> cirq.Circuit:
    """`as_circuit` for a file, or for standard input if `path` is "-"."""
    return as_circuit(_from_file(path))


def _from_file(path: str | os.PathLike[str]) -> DeclaredCircuit:
    piped = os.fspath(path) == "-"
    try:
        content = standard_input() if piped else file_content(Path(path))
        text = decoded(content, remedy="Give a circuit as Cirq JSON, OpenQASM or stim's text.")
        return _from_text(text, named_stim=Path(path).suffix.lower() == ".stim")
    except PrepcirqError as error:
        raise CircuitError(f"{'standard input' if piped else path}: {error}") from error


def _from_text(text: str, *, named_stim: bool = False) -> DeclaredCircuit:
    if text.lstrip()[:1] in ("{", "["):
        return declared_circuit(_from_json(text))
    text = without_fences(plain_text(text))
    is_stim = is_stim_text(text) or (named_stim and text.strip() and not is_circuit_text(text))
    return read_stim(text) if is_stim else read_qasm(text)


def _from_json(text: str) -> cirq.Circuit:
    remedy = "Save a cirq.Circuit with cirq.to_json."
    try:
        saved = cirq.read_json(json_text=text, resolvers=RESOLVERS)
    except Exception as error:  # Each of Cirq's constructors fails in its own way.
        raise CircuitError(f"Cirq cannot read it: {str(error)[:200]}. {remedy}") from error
    if not isinstance(saved, cirq.AbstractCircuit):
        raise CircuitError(f"It holds a {type(saved).__name__}, not a circuit. {remedy}")
    return saved.unfreeze(copy=False)


def write_circuit(
    circuit: cirq.AbstractCircuit,
    path: str | os.PathLike[str],
    *,
    qasm_version: int = 2,
    stim_noise: Device | None = None,
) -> None:
    """Writes Cirq JSON (.json), OpenQASM (.qasm) or stim's format (.stim), whole or not at all.

    Args:
        stim_noise: The device whose noise a .stim file gets, as Pauli channels.
    """
    match Path(path).suffix.lower():
        case ".json":
            write_whole(path, cirq.to_json(circuit.unfreeze(copy=False), indent=None) + "\n")
        case ".qasm":
            write_whole(path, to_qasm(circuit, version=qasm_version))
        case ".stim":
            write_whole(path, to_stim(circuit, noise=stim_noise))
        case _:
            raise OptionError(f"Cannot write {path}: its name must end in .json, .qasm or .stim.")
