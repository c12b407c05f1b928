"""Circuits from and for other tools: Cirq JSON, OpenQASM 2 and 3, Qiskit and stim."""

from prepcirq.compiler.circuit_files.declared import DeclaredCircuit
from prepcirq.compiler.circuit_files.formats import (
    as_circuit,
    declared_circuit,
    is_circuit,
    read_circuit,
    write_circuit,
)
from prepcirq.compiler.circuit_files.qasm_reading import from_qasm
from prepcirq.compiler.circuit_files.qasm_writing import to_qasm
from prepcirq.compiler.circuit_files.stim_writing import to_stim
from prepcirq.targets.readers.circuits import is_circuit_text

__all__ = [
    "DeclaredCircuit",
    "as_circuit",
    "declared_circuit",
    "from_qasm",
    "is_circuit",
    "is_circuit_text",
    "read_circuit",
    "to_qasm",
    "to_stim",
    "write_circuit",
]
