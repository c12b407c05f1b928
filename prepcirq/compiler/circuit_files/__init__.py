"""Circuits in files: Cirq JSON and OpenQASM 2."""

from prepcirq.compiler.circuit_files.formats import read_circuit, write_circuit
from prepcirq.compiler.circuit_files.qasm_reading import from_qasm
from prepcirq.compiler.circuit_files.qasm_writing import to_qasm

__all__ = ["from_qasm", "read_circuit", "to_qasm", "write_circuit"]
