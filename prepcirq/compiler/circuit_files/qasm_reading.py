"""OpenQASM 2 and 3 as a Cirq circuit, by one interpreter.

Cirq's own importer stops at `barrier`, takes three angles for `cu` where there are four, and
splits each register into one measurement key per bit, so it cannot serve for users' files.
"""

import dataclasses
import json
import re
from collections.abc import Mapping, Sequence

import cirq

from prepcirq.compiler.circuit_files import modifiers, qasm_gates
from prepcirq.compiler.circuit_files import qasm_syntax as syntax
from prepcirq.compiler.circuit_files.declared import (
    CircuitBuilder,
    DeclaredCircuit,
    Gates,
    check_length,
    check_nesting,
    delay,
    rewired,
)
from prepcirq.compiler.circuit_files.qasm_expressions import NAME, integer, number, real, selected
from prepcirq.compiler.circuit_files.recognition import Recogniser
from prepcirq.errors import CircuitError, PrepcirqError, unknown_name
from prepcirq.runtime import progress
from prepcirq.targets.amplitudes import shown

# Pragmas and annotations end with their line, as comments do.
_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)|(?m:^[ \t]*(?:#?pragma\b|@\w).*)")
# Cirq flips a qubit back after an inverted measurement, which no result depends on.
_FLIP_BACK = re.compile(r"x \w+\[\d+\]; +// Undo the inversion")
_VERSION = re.compile(r"\s*OPENQASM\s+([\d.]+)\s*;")
_GRID_COMMENT = re.compile(r"// (\w+)\[(\d{1,9})\] = GridQubit\((-?\d{1,9}), (-?\d{1,9})\)")
_KEY_COMMENT = re.compile(r'// (\w+) = key ("[^:\n]*")')
_NOT_GATES = ("reset", "barrier", "delay", syntax.END_OF_MOMENT)
_Values = Mapping[str, complex]


@dataclasses.dataclass(frozen=True, eq=False)
class _Definition:
    """A gate of the file's own. Each call in its body is bound to what its name meant then.

    Attributes:
        used: The parameters that the body reads. Qiskit fills the others with anything.
        constants: The file's constants at that point.
        size, depth: How many calls it unrolls to, and how deeply they nest.
        calls_u: Whether it reaches a gate whose global phase is disputed.
    """

    head: syntax.Call
    body: "tuple[tuple[syntax.Call, _Definition | None], ...]"
    used: frozenset[str]
    constants: _Values
    size: int
    depth: int
    calls_u: bool


def from_qasm(text: str) -> cirq.Circuit:
    """The circuit, with one terminal measurement per classical register, keyed by its name.

    Qubit i of register r is `NamedQubit("r_i")`, or the grid qubit that `to_qasm` recorded.

    Raises:
        CircuitError: With the line, for whatever is not unitary up to terminal measurements.
    """
    return read_qasm(text).circuit


def read_qasm(text: str) -> DeclaredCircuit:
    """`from_qasm`, with what the file declares."""
    interpreter = _Interpreter(text)
    if ours := re.search(rf"{qasm_gates.FORMAT_COMMENT} (\d+)", text):
        if ours[1] != str(qasm_gates.FORMAT_VERSION):
            raise CircuitError(f"This file has format {ours[1][:9]}. Upgrade prepcirq.")
        text = re.sub(rf"(?m)^{qasm_gates.MOMENT_COMMENT}\s*?$", syntax.END_OF_MOMENT + ";", text)
    text = _COMMENT.sub(
        lambda comment: " " + "\n" * comment[0].count("\n"), _FLIP_BACK.sub("", text)
    )
    header = _VERSION.match(text)
    if not header and not re.search(r"\b(?:qubit|qreg|stdgates)\b", text):  # Optional in version 3.
        raise CircuitError(
            "This is neither Cirq JSON, stim's format nor OpenQASM, which starts 'OPENQASM 2.0;' "
            "or 'OPENQASM 3.0;'."
        )
    version = header[1] if header else "2" if "qelib1.inc" in text else "3"
    if not re.fullmatch(r"2(\.0)?|3(\.\d)?", version):
        raise CircuitError(f"This is OpenQASM {version[:9]}. Export the circuit as version 2 or 3.")
    interpreter.run(syntax.Parser(qasm_gates.PRELUDE, 2), 0)
    interpreter.run(syntax.Parser(text, int(version[0])), header.end() if header else 0)
    return interpreter.finish()


class _Interpreter:
    def __init__(self, text: str) -> None:
        self._placed = {
            (register, int(index)): cirq.GridQubit(int(row), int(column))
            for register, index, row, column in _GRID_COMMENT.findall(text)
        }
        if len(set(self._placed.values())) < len(self._placed):
            raise CircuitError("The comments put two qubits on one GridQubit. Correct them.")
        try:
            self._keys = {name: json.loads(key) for name, key in _KEY_COMMENT.findall(text)}
        except ValueError:
            raise CircuitError("A comment names a key that is not a JSON string.") from None
        self._builder, self._recogniser = CircuitBuilder(), Recogniser()
        self._wires: dict[str, Sequence[int]] = {}
        self._bits: dict[str, Sequence[tuple[str, int]]] = {}
        self._values: dict[str, complex] = {}
        self._definitions: dict[str, _Definition] = {}
        self._unrolled: dict[tuple, Gates] = {}
        self._work = 0

    def run(self, parser: syntax.Parser, start: int) -> None:
        for position, head, statements in parser.statements(start):
            try:
                for statement in statements:
                    self._execute(statement, self._values)
            except PrepcirqError as error:
                raise parser.error_at(position, head, error) from None

    def finish(self) -> DeclaredCircuit:
        declared = self._builder.finish()
        if any(name.startswith("$") for name in self._wires):  # These appear as they are used.
            return dataclasses.replace(declared, qubits=tuple(sorted(declared.qubits)))
        return declared

    def _execute(self, statement: syntax.Statement, values: dict[str, complex]) -> None:
        match statement:
            case syntax.Call():
                self._apply(statement, values)
            case syntax.Declaration(name, size, quantum):
                self._declare(name, integer(size, values), quantum)
            case syntax.Measure(source, destination):
                wires = self._members(source, self._wires, values)
                bits = self._members(destination, self._bits, values)
                if len(wires) != len(bits):
                    raise CircuitError("the two registers differ in size")
                for wire, bit in zip(wires, bits, strict=True):
                    self._builder.measure(wire, *bit)
            case syntax.Constant(name, value):
                values[name] = number(value, values)
            case syntax.Alias(name, parts):
                table: dict = self._bits if parts[0].name in self._bits else self._wires
                table[name] = [x for part in parts for x in self._members(part, table, values)]
                self._builder.check_size(len(table[name]))
            case syntax.Define(head, body):
                self._definitions[head.name] = self._defined(head, body, values)
            case syntax.Loop(variable, selection, body):
                rounds = selected(selection, values)
                check_length(len(rounds) * len(body))
                self._builder.spend(len(rounds))
                for value in rounds:
                    scope = values | {variable: value}
                    for inner in body:
                        self._execute(inner, scope)

    def _declare(self, name: str, size: int, quantum: bool) -> None:
        self._builder.check_size(size)
        key = self._keys.get(name, name)
        if name in self._wires or name in self._bits or key in self._builder.registers:
            raise CircuitError(f"{shown(name)} is declared twice. Rename one")
        if quantum:
            self._wires[name] = self._builder.add_qubits(
                [self._placed.get((name, k), cirq.NamedQubit(f"{name}_{k}")) for k in range(size)]
            )
        else:
            self._builder.add_register(key, size)
            self._bits[name] = [(key, bit) for bit in range(size)]

    def _members(self, operand: syntax.Operand, table: dict, values: _Values) -> Sequence:
        name, index = operand
        if name not in table:
            if table is not self._wires or not name.startswith("$"):
                raise CircuitError(f"the register {shown(name)} is not declared. Declare it first")
            table[name] = self._builder.add_qubits([cirq.NamedQubit(name)])
        register = table[name]
        if index is None:
            return register
        try:
            return [register[at] for at in selected(index, values, len(register))]
        except (IndexError, TypeError):
            raise CircuitError(f"{name} has the indices 0 to {len(register) - 1}") from None

    def _apply(self, call: syntax.Call, values: _Values) -> None:
        if call.name == syntax.END_OF_MOMENT:
            return self._builder.end_moment()
        definition = self._resolve(call, values)
        gates = self._gates(call, definition, values)
        registers = [self._members(operand, self._wires, values) for operand in call.operands]
        if definition is None and call.name in ("barrier", "delay"):
            wires = [wire for register in registers for wire in register]
            every = wires if registers else range(len(self._builder.qubits))
            return self._builder.add([(gate, (wire,)) for gate, _ in gates for wire in every])
        sizes = {len(register) for register in registers} - {1}
        if len(sizes) > 1:
            raise CircuitError("the registers differ in size")
        for at in range(max(sizes, default=1)):
            wires = [register[at % len(register)] for register in registers]
            if len(set(wires)) < len(wires):
                raise CircuitError("a qubit is named twice")
            self._builder.add(rewired(gates, wires))

    def _resolve(self, call: syntax.Call, values: _Values) -> _Definition | None:
        """The file's own definition of the gate, if it has one, once the call is seen to fit."""
        controls = len(_control_values(call, values))
        if definition := self._definitions.get(call.name):
            angles, width = len(definition.head.angles), len(definition.head.operands)
        elif call.name in _NOT_GATES:
            angles, width = len(call.angles), 1 if call.name == "reset" else len(call.operands)
        elif call.name == "gphase":
            angles, width = 1, max(0, len(call.operands) - controls)
        elif call.name in qasm_gates.SHAPES:
            angles, width = qasm_gates.SHAPES[call.name]
        else:
            known = [*qasm_gates.SHAPES, *self._definitions]
            raise CircuitError(unknown_name("gate", call.name[:40], known).split(" Choose")[0])
        if (angles, width + controls) != (len(call.angles), len(call.operands)):
            raise CircuitError(f"{call.name} takes {angles} angles and {width + controls} qubits")
        if call.modifiers and _calls_u(call, definition) and {*call.modifiers} != {("inv", "1")}:
            progress.note(
                "Under ctrl @ and pow @, the global phase of U, u2 and u3 matters. It is taken "
                "as in Qiskit, where the first entry is real; stdgates.inc has another."
            )
        return definition

    def _defined(self, head: syntax.Call, statements: tuple, values: _Values) -> _Definition:
        names = [operand.name for operand in head.operands]
        if not names or len(set(names)) < len(names):
            raise CircuitError("a gate needs qubits with different names")
        calls = [call for call in statements if isinstance(call, syntax.Call)]
        if len(calls) < len(statements):
            raise CircuitError("a gate's definition may hold only gates")
        for call in calls:
            if any(index or name not in names for name, index in call.operands):
                raise CircuitError("the definition uses a qubit that is not among its arguments")
            if len(set(call.operands)) < len(call.operands):
                raise CircuitError("a qubit is named twice")
        body = tuple((call, self._resolve(call, values)) for call in calls)
        texts = [text for c in calls for text in (*c.angles, *(text for _, text in c.modifiers))]
        used = frozenset(NAME.findall(" ".join(texts)))
        depth = 1 + max((inner.depth for _, inner in body if inner), default=0)
        check_nesting(depth)
        size = 1 + sum(inner.size if inner else 1 for _, inner in body)
        constants = {name: values[name] for name in used if name in values}
        calls_u = any(_calls_u(*entry) for entry in body)
        return _Definition(head, body, used, constants, size, depth, calls_u)

    def _gates(self, call: syntax.Call, definition: _Definition | None, values: _Values) -> Gates:
        """What the call does, on wires that are numbered like its operands."""
        if definition:
            named = zip(definition.head.angles, call.angles, strict=True)
            own = {name: number(text, values) for name, text in named if name in definition.used}
            gates = self._unroll(definition, own)
        elif call.name == "delay":
            time, unit = call.angles if len(call.angles) == 2 else ("0", "dt")
            return delay(real(time, values), unit)
        elif call.name in _NOT_GATES:
            return [(cirq.ResetChannel(), (0,))] * (call.name == "reset")
        else:
            gates = qasm_gates.built_in(call.name, [real(text, values) for text in call.angles])
        if not call.modifiers:
            return gates
        controls = _control_values(call, values)
        width = len(call.operands) - len(controls)
        for kind, argument in reversed(call.modifiers):  # Controls commute with the others.
            if kind in ("inv", "pow"):
                gates = modifiers.power(
                    gates, width, real(argument, values) if kind == "pow" else -1
                )
        return modifiers.controlled(gates, width, controls)

    def _unroll(self, definition: _Definition, arguments: dict[str, complex]) -> Gates:
        key = (definition, *arguments.values())
        if key not in self._unrolled:
            check_length(definition.size)
            values = {**definition.constants, **arguments}
            wires = {operand.name: wire for wire, operand in enumerate(definition.head.operands)}
            gates: Gates = []
            for call, inner in definition.body:
                part = self._gates(call, inner, values)
                self._work += 1 + len(part) // 8  # Copying a gate is cheaper than making it.
                check_length(max(self._work, len(gates) + len(part)))
                gates += rewired(part, [wires[operand.name] for operand in call.operands])
            self._unrolled[key] = self._recogniser.simplest(definition.head.name, gates, len(wires))
        return self._unrolled[key]


def _control_values(call: syntax.Call, values: _Values) -> list[int]:
    found: list[int] = []
    for kind, argument in call.modifiers:
        if kind in ("ctrl", "negctrl"):
            if not 1 <= (count := integer(argument, values)) <= len(call.operands):
                raise CircuitError(f"{kind}({count}) does not fit {len(call.operands)} qubits")
            found += [int(kind == "ctrl")] * count
    return found


def _calls_u(call: syntax.Call, definition: _Definition | None) -> bool:
    return definition.calls_u if definition else call.name in ("U", "u2", "u3")
