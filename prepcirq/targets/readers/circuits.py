"""Tells a circuit from other input, without importing what reads and runs one."""

import pkgutil
import re
from typing import Any

from prepcirq.errors import CircuitError, TargetError
from prepcirq.targets.readers.context import Context
from prepcirq.targets.target import Target

# The one step up the layers: circuits are read by the compiler's front end, which brings Cirq.
CIRCUIT_READER = "prepcirq.compiler.circuit_files:declared_circuit"

_CIRQ_JSON_OR_QASM = re.compile(
    r'\A\s*\{\s*"cirq_type"|^[ \t]*(?:OPENQASM\s|include\s+"|(?:qreg |qubit[ \[])[^;\n]*;)', re.M
)
_STIM_INSTRUCTION = re.compile(
    r"(?:\s*+#[^\n]*+)*+\s*+([A-Za-z]\w*+)(?:\[[^\]\n]*+\])?(?:\([^)\n]*+\))?"
    r"(?:[ \t]++!?[XYZ]?\d[\dXYZ*!]*+)*+[ \t\r]*+(?:[\n#{]|\Z)"
)


def is_circuit_text(text: str) -> bool:
    """Whether `text` is meant as Cirq JSON, OpenQASM or stim's format, however faulty."""
    return bool(_CIRQ_JSON_OR_QASM.search(text, 0, 100_000)) or is_stim_text(text)


def is_stim_text(text: str) -> bool:
    """A table's row may start like stim's `X 0 1`, but no line of a circuit starts as a number."""
    head = text[:100_000]
    first = _STIM_INSTRUCTION.match(head)
    if not first or not re.search(r"[ \t]!?[XYZ]?\d", head) or re.search(r"(?m)^ *[-+.\d]", head):
        return False
    import stim

    name = first[1].upper() if "\n" in head.strip() else first[1]
    return any(name in gate.aliases for gate in stim.gate_data().values())


def circuit_state(source: Any, context: Context) -> Target:
    """The state that a circuit, or the text of one, makes from all zeros."""
    from prepcirq.targets.circuit_states import final_state

    try:
        declared = pkgutil.resolve_name(CIRCUIT_READER)(source)
    except CircuitError as error:
        raise TargetError(str(error)) from error
    circuit, qubits = declared.preparation()
    names = (
        list(map(str, qubits)) if len(qubits) < 7 else [*map(str, qubits[:3]), "...", qubits[-1]]
    )
    target = final_state(circuit, qubits)
    context.notes.append(
        f"Read a circuit, as the state of {', '.join(map(str, names))} that it makes from zeros"
        f"{' before it measures' * circuit.has_measurements()}."
    )
    return target
