"""Device circuits as OpenQASM 2 that Cirq and Qiskit both load.

OpenQASM knows neither grid qubits nor moments, so comments record them. `from_qasm` reads those
comments back, and any other reader loses nothing but the placement and the timing.
"""

import json
import math
import re

import cirq

from prepcirq.compiler.circuit_files import qasm_gates
from prepcirq.errors import CircuitError

_KEYWORDS = """
    q pi gate qreg creg measure reset barrier opaque include if bit qubit input float
    angle sin cos tan exp ln sqrt asin acos atan rccx rc3x delay
"""
_TAKEN_NAMES = {
    *_KEYWORDS.split(),
    *qasm_gates.FIXED_GATES,
    *qasm_gates.ANGLED_GATES,
    *qasm_gates.ENTANGLERS,
}


def to_qasm(circuit: cirq.AbstractCircuit) -> str:
    """The text of a circuit of one-qubit gates, native entanglers and measurements.

    The measured qubits come first in the register, so q[0] is the leftmost bit of a state.
    """
    measurements = [op for op in circuit.all_operations() if cirq.is_measurement(op)]
    measurements.sort(key=lambda op: cirq.measurement_key_name(op) != "state")
    order = [qubit for op in measurements for qubit in op.qubits] + sorted(circuit.all_qubits())
    names = {qubit: f"q[{at}]" for at, qubit in enumerate(dict.fromkeys(order))}
    registers = _register_names(measurements)

    body, called = [], set()
    for moment in circuit:
        body.append(qasm_gates.MOMENT_COMMENT)
        for op in moment:
            if isinstance(op.gate, cirq.MeasurementGate):
                body += _measurement(op.gate, [names[q] for q in op.qubits], registers[op.gate.key])
            else:
                called.add(call := _call(op))
                body.append(f"{call} {','.join(names[qubit] for qubit in op.qubits)};")

    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";']
    lines.append(f"{qasm_gates.FORMAT_COMMENT} {qasm_gates.FORMAT_VERSION}")
    for qubit, name in names.items():
        if isinstance(qubit, cirq.GridQubit):
            lines.append(f"// {name} = GridQubit({qubit.row}, {qubit.col})")
    lines += [
        f"// {name} = key {json.dumps(key)}" for key, name in registers.items() if key != name
    ]
    for name, (_, definition) in qasm_gates.ENTANGLERS.items():
        if name in called:
            lines.append(f"gate {name} a,b {{ {definition} }}")
    lines.append(f"qreg q[{max(len(names), 1)}];")
    for op in measurements:
        lines.append(f"creg {registers[cirq.measurement_key_name(op)]}[{len(op.qubits)}];")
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


def _measurement(gate: cirq.MeasurementGate, qubits: list[str], register: str) -> list[str]:
    if gate.confusion_map:
        raise CircuitError("OpenQASM cannot hold a confusion map. Write .json instead.")
    inverted = zip(qubits, gate.full_invert_mask(), strict=True)
    flips = [f"u3(pi,0,pi) {qubit};" for qubit, flip in inverted if flip]
    return flips + [f"measure {qubit} -> {register}[{at}];" for at, qubit in enumerate(qubits)]


def _call(op: cirq.Operation) -> str:
    gate = op.gate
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
