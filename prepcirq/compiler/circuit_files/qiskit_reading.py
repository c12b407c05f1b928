"""A Qiskit `QuantumCircuit` as a Cirq circuit. Qiskit is used only if the caller has loaded it."""

import sys
from typing import Any

import cirq
import numpy as np

from prepcirq.compiler.circuit_files import modifiers, qasm_gates
from prepcirq.compiler.circuit_files.declared import (
    CLASSICAL_CONTROL,
    CircuitBuilder,
    DeclaredCircuit,
    Gates,
    check_length,
    check_nesting,
    delay,
    located,
    rewired,
)
from prepcirq.compiler.circuit_files.recognition import Recogniser
from prepcirq.errors import CircuitError

_STANDARD_GATES = "qiskit.circuit.library.standard_gates"
_LOOSE_BITS = "bits"


def is_qiskit_circuit(source: object) -> bool:
    return isinstance(source, getattr(sys.modules.get("qiskit"), "QuantumCircuit", ()))


def read_qiskit(source: Any) -> DeclaredCircuit:
    """Names qubits and keys as the circuit's OpenQASM would, and keeps controlled gates whole."""
    counters = {each.params[1] for each in source.data if each.name == "for_loop"}
    if free := [parameter.name for parameter in source.parameters if parameter not in counters]:
        names = ", ".join(free[:5])
        raise CircuitError(f"Give a value for {names} first, with assign_parameters.")
    builder, reader = CircuitBuilder(), _GateReader()
    builder.add_qubits(
        [cirq.NamedQubit(f"{name}_{at}") for name, at in _places(source, source.qubits, "qubit")]
    )
    bits = _places(source, source.clbits, _LOOSE_BITS)
    for key, size in {key: at + 1 for key, at in sorted(bits, key=lambda bit: bit[1])}.items():
        builder.add_register(key, size)
    builder.registers = {key: builder.registers[key] for key, _ in bits}
    for number, instruction in enumerate(source.data):
        wires = [source.find_bit(qubit).index for qubit in instruction.qubits]
        try:
            if isinstance(instruction.operation, reader.qiskit.Measure):
                builder.measure(wires[0], *bits[source.find_bit(instruction.clbits[0]).index])
            else:
                builder.add(rewired(reader.gates(instruction.operation, 0), wires))
        except CircuitError as error:
            raise located(f"At instruction {number}", instruction.operation.name, error) from None
    return builder.finish()


def _places(circuit: Any, bits: list, loose: str) -> list[tuple[str, int]]:
    """The register of each bit and its index there. Bits in none are counted under `loose`."""
    places, count = [], 0
    for bit in bits:
        if registers := circuit.find_bit(bit).registers:
            places.append((registers[0][0].name.replace(":", "_"), registers[0][1]))
        else:
            places.append((loose, count))
            count += 1
    return places


class _GateReader:
    def __init__(self) -> None:
        self.qiskit = sys.modules["qiskit"].circuit
        self._recogniser = Recogniser()
        self._work = 0

    def gates(self, operation: Any, depth: int) -> Gates:
        """What the operation does, global phase included, on wires numbered like its qubits."""
        qiskit, width, name = self.qiskit, operation.num_qubits, operation.name
        self._work += 1
        check_nesting(depth)
        check_length(self._work)
        if isinstance(operation, qiskit.Delay):
            timed = operation.unit != "expr"
            return delay(float(operation.duration) if timed else 0, operation.unit)
        if isinstance(operation, qiskit.Barrier):
            return []
        if isinstance(operation, qiskit.Reset):
            return [(cirq.ResetChannel(), (0,))]
        if name in ("box", "for_loop") and isinstance(operation, qiskit.ControlFlowOp):
            return self._unrolled(operation, depth)
        if isinstance(operation, qiskit.ControlFlowOp) or getattr(operation, "condition", None):
            raise CircuitError(CLASSICAL_CONTROL)
        if isinstance(operation, qiskit.Measure):
            raise CircuitError("it holds a measurement. Call decompose(), or add it with compose()")
        if isinstance(operation, qiskit.AnnotatedOperation):
            return self._modified(operation.base_op, operation.modifiers, depth)
        kind = getattr(operation, "base_class", type(operation))
        shape = qasm_gates.SHAPES.get(name) if kind.__module__.startswith(_STANDARD_GATES) else None
        if shape and shape == (len(operation.params), width):
            return qasm_gates.built_in(name, _angles(operation.params))
        if self._is_plainly_controlled(operation):
            return self._modified(operation.base_gate, [operation], depth)
        if not (name == "unitary" and width <= 2) and (body := _definition(operation)) is not None:
            return self._recogniser.simplest(name, self._body(body, depth), width)
        if not hasattr(operation, "__array__") or not 1 <= width <= modifiers.MAX_MATRIX_QUBITS:
            raise CircuitError("it has no definition to compile. Replace it with gates")
        # Qiskit's first qubit is the least significant.
        return [(modifiers.gate_of(np.array(operation, complex)), tuple(range(width))[::-1])]

    def _body(self, body: Any, depth: int) -> Gates:
        gates = modifiers.phase(*_angles([body.global_phase]))
        for instruction in body.data:
            wires = [body.find_bit(qubit).index for qubit in instruction.qubits]
            gates += rewired(self.gates(instruction.operation, depth + 1), wires)
            check_length(len(gates))
        return gates

    def _unrolled(self, block: Any, depth: int) -> Gates:
        """A box, or a loop over fixed values."""
        (body,) = block.blocks
        values = block.params[0] if block.name == "for_loop" else [0]
        variable = block.params[1] if block.name == "for_loop" else None
        check_length(len(values) * (len(body.data) + 1))
        rounds = (
            body.assign_parameters({variable: value}) if variable in body.parameters else body
            for value in values
        )
        return [gate for each in rounds for gate in self._body(each, depth)]

    def _is_plainly_controlled(self, operation: Any) -> bool:
        """Not so for those with ancillas or several targets, or for CU with its extra phase."""
        return (
            isinstance(operation, self.qiskit.ControlledGate)
            and operation.num_qubits == operation.num_ctrl_qubits + operation.base_gate.num_qubits
            and len(operation.params) == len(operation.base_gate.params)
            and not (operation.base_gate.name == "u" and len(operation.params) > 3)
        )

    def _modified(self, base: Any, changes: list, depth: int) -> Gates:
        gates = self.gates(base, depth + 1)
        controls: list[int] = []
        for change in changes:
            if count := getattr(change, "num_ctrl_qubits", 0):
                controls = [change.ctrl_state >> at & 1 for at in range(count)] + controls
            elif not hasattr(change, "num_ctrl_qubits"):
                exponent = -1 if isinstance(change, self.qiskit.InverseModifier) else change.power
                gates = modifiers.power(gates, base.num_qubits, *_angles([exponent]))
        return modifiers.controlled(gates, base.num_qubits, controls)


def _definition(operation: Any) -> Any:
    if hasattr(operation, "to_circuit"):  # A Clifford.
        return operation.to_circuit()
    return getattr(operation, "definition", None)


def _angles(parameters: list) -> list[float]:
    if any(getattr(parameter, "parameters", None) for parameter in parameters):
        raise CircuitError("its angle is a symbol. Give it a value with assign_parameters")
    angles = [float(parameter) for parameter in parameters]
    if not np.isfinite(angles).all():
        raise CircuitError("its angle is not a finite number")
    return angles
