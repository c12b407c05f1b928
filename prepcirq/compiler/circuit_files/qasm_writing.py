"""Device circuits as OpenQASM 2 or 3 that Cirq and Qiskit both load.

OpenQASM knows neither grid qubits nor moments, so comments record them. `from_qasm` reads those
comments back, and any other reader loses nothing but the placement and the timing.
"""

import json
import math
import re
from typing import NamedTuple

import cirq

from prepcirq.compiler.circuit_files import qasm_gates
from prepcirq.compiler.circuit_files.declared import terminal_order
from prepcirq.compiler.circuit_files.qasm_syntax import KEYWORDS_3
from prepcirq.errors import CircuitError, checked_count

_KEYWORDS = """
    q pi gate qreg creg measure reset barrier opaque include if bit qubit input float
    angle sin cos tan exp ln sqrt asin acos atan rccx rc3x delay tau euler
"""
_TAKEN_NAMES = {
    *_KEYWORDS.split(),
    *KEYWORDS_3,
    *qasm_gates.SHAPES,
    *qasm_gates.ENTANGLERS,
}


class _Dialect(NamedTuple):
    library: str
    qubits: str
    bits: str
    measure: str
    controlled_phase: str


_DIALECTS = {
    2: _Dialect("qelib1.inc", "qreg {0}[{1}];", "creg {0}[{1}];", "measure {0} -> {1};", "cu1"),
    3: _Dialect("stdgates.inc", "qubit[{1}] {0};", "bit[{1}] {0};", "{1} = measure {0};", "cp"),
}


def to_qasm(circuit: cirq.AbstractCircuit, *, version: int = 2) -> str:
    """The text of a circuit of one-qubit gates, native entanglers and measurements.

    The measured qubits come first in the register, so q[0] is the leftmost bit of a state.
    """
    dialect = _DIALECTS[checked_count("The OpenQASM version", version, least=2, most=3)]
    measurements, order = terminal_order(circuit)
    names = {qubit: f"q[{at}]" for at, qubit in enumerate(order)}
    registers = _register_names(measurements)

    body, called = [], set()
    for moment in circuit:
        body.append(qasm_gates.MOMENT_COMMENT)
        for op in moment:
            if isinstance(op.gate, cirq.MeasurementGate):
                measured = [names[qubit] for qubit in op.qubits]
                body += _measurement(op.gate, measured, registers[op.gate.key], dialect.measure)
            else:
                called.add(call := _call(op, version))
                body.append(f"{call} {','.join(names[qubit] for qubit in op.qubits)};")

    lines = [f"OPENQASM {version}.0;", f'include "{dialect.library}";']
    lines.append(f"{qasm_gates.FORMAT_COMMENT} {qasm_gates.FORMAT_VERSION}")
    for qubit, name in names.items():
        if isinstance(qubit, cirq.GridQubit):
            lines.append(f"// {name} = GridQubit({qubit.row}, {qubit.col})")
    lines += [
        f"// {name} = key {json.dumps(key)}" for key, name in registers.items() if key != name
    ]
    for name, (_, definition) in qasm_gates.ENTANGLERS.items():
        if name in called:
            lines.append(
                f"gate {name} a,b {{ {definition.replace('cu1', dialect.controlled_phase)} }}"
            )
    lines.append(dialect.qubits.format("q", max(len(names), 1)))
    for op in measurements:
        lines.append(dialect.bits.format(registers[cirq.measurement_key_name(op)], len(op.qubits)))
    return "\n".join(lines + body) + "\n"


def _register_names(measurements: list[cirq.Operation]) -> dict[str, str]:
    """Each key itself if OpenQASM allows it as a name, and a made-up name otherwise."""
    keys = [cirq.measurement_key_name(op) for op in measurements]
    if len(set(keys)) < len(keys):
        raise CircuitError("OpenQASM cannot hold a measurement key twice. Write .json instead.")
    names = {}
    for number, key in enumerate(keys):
        allowed = re.fullmatch(r"(?!key_\d+\Z)[a-z]\w*", key, re.ASCII) and key not in _TAKEN_NAMES
        names[key] = key if allowed else f"key_{number}"
    return names


def _measurement(
    gate: cirq.MeasurementGate, qubits: list[str], register: str, form: str
) -> list[str]:
    if gate.confusion_map:
        raise CircuitError("OpenQASM cannot hold a confusion map. Write .json instead.")
    inverted = zip(qubits, gate.full_invert_mask(), strict=True)
    flips = [f"u3(pi,0,pi) {qubit};" for qubit, flip in inverted if flip]
    return flips + [form.format(qubit, f"{register}[{at}]") for at, qubit in enumerate(qubits)]


def _call(op: cirq.Operation, version: int) -> str:
    gate = op.gate
    if isinstance(gate, cirq.WaitGate):
        if version == 2:
            raise CircuitError("OpenQASM 2 cannot hold a wait. Write version 3, or .json.")
        return f"delay[{float(gate.duration.total_nanos())!r}ns]"
    if gate == cirq.CZ or gate == cirq.CNOT:
        return "cz" if gate == cirq.CZ else "cx"
    if cirq.qid_shape(op) == (2,) and cirq.has_unitary(op):
        if isinstance(gate, cirq.ZPowGate):
            return f"rz({_radians(gate.exponent)})"
        if not isinstance(gate, cirq.PhasedXZGate):
            gate = cirq.PhasedXZGate.from_matrix(cirq.unitary(op))
        before = 0.5 - gate.axis_phase_exponent
        return f"u3({','.join(map(_radians, (gate.x_exponent, gate.z_exponent - before, before)))})"
    for name, (entangler, _) in qasm_gates.ENTANGLERS.items():
        if gate == entangler:
            return name
    raise CircuitError(f"{op} is not a native gate. Compile the circuit first, or write .json.")


def _radians(half_turns: cirq.TParamVal) -> str:
    """With a point before any exponent, as the grammar demands."""
    text = repr(float(half_turns) * math.pi)
    return text if "." in text else text.replace("e", ".0e")
