"""Compiles a circuit from any source."""

from typing import Any

from prepcirq import compiler
from prepcirq.compiler import DeviceCircuit
from prepcirq.compiler.circuit_files import as_circuit


def compile_circuit(circuit: Any, **options: Any) -> DeviceCircuit:
    """`prepcirq.compiler.compile_circuit` for whatever `as_circuit` reads."""
    return compiler.compile_circuit(as_circuit(circuit), **options)
