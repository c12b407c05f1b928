"""OpenQASM 2 as a Cirq circuit.

Cirq's own importer stops at `barrier`, takes three angles for `cu` where there are four, and
splits each register into one measurement key per bit, so it cannot serve for users' files.
"""

import dataclasses
import functools
import json
import re
from collections.abc import Iterator, Sequence

import cirq

from prepcirq.compiler.circuit_files import qasm_gates
from prepcirq.compiler.circuit_files.declared import DeclaredCircuit
from prepcirq.errors import CircuitError, PrepcirqError, unknown_name
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.limits import MAX_NESTING, MAX_QUBITS
from prepcirq.targets.readers.expressions import evaluate

MAX_OPERATIONS = 2_000_000
_MAX_RECOGNISED_QUBITS = 8
_MAX_RECOGNISED_OPERATIONS = 3000

_COMMENT = re.compile(r"//.*")
_STATEMENT = re.compile(r"(\s*+)([^;{}]*+)(?:;|\{([^{}]*+)\})")
_CALL = re.compile(r"(\w++)\s*+(?:\((.*)\))?+([^()]*+)", re.DOTALL)
_PLACE = re.compile(r"\s*([A-Za-z_]\w*)\s*(?:\[\s*([0-9]{1,9})\s*\])?\s*")
_NAME_IN_ANGLE = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
_MATHEMATICS = {"pi", "sin", "cos", "tan", "exp", "ln", "sqrt", "asin", "acos", "atan"}
_GRID_COMMENT = re.compile(r"// (\w+)\[(\d{1,9})\] = GridQubit\((-?\d{1,9}), (-?\d{1,9})\)")
_KEY_COMMENT = re.compile(r'// (\w+) = key ("[^:\n]*")')
_REFUSED = {
    "if": "classical control cannot be compiled. Remove it, or use a controlled gate",
    "reset": "a reset is not unitary. Remove it",
    "opaque": "an opaque gate has no definition to compile. Define it with gate",
}


@dataclasses.dataclass(frozen=True)
class _Call:
    name: str
    angles: tuple[str, ...]
    arguments: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "_Call":
        if not (match := _CALL.fullmatch(text.strip())):
            raise CircuitError("this is not an OpenQASM 2 statement. Is a semicolon missing?")
        angles, arguments = (
            tuple(part.strip() for part in listed.split(",")) if listed.strip() else ()
            for listed in (match[2] or "", match[3])
        )
        return cls(match[1], angles, arguments)


@dataclasses.dataclass(frozen=True)
class _Definition:
    """A gate of the file's own. Each call in its body is bound to what its name meant then."""

    head: _Call
    body: "tuple[tuple[_Call, _Definition | None], ...]"
    size: int
    depth: int
    same_as: cirq.Gate | None = None


def from_qasm(text: str) -> cirq.Circuit:
    return read_qasm(text).circuit


def read_qasm(text: str) -> DeclaredCircuit:
    """The circuit, with one terminal measurement per classical register, keyed by its name.

    Qubit i of register r is `NamedQubit("r_i")`, or the grid qubit that `to_qasm` recorded.

    Raises:
        CircuitError: With the line, for anything but gates, barriers and terminal measurements.
    """
    reader = _Reader(text)
    if reader.written_by_us:
        text = re.sub(rf"(?m)^{qasm_gates.MOMENT_COMMENT}\s*?$", "@;", text)
    text = _COMMENT.sub("", text)
    if not (version := re.match(r"\s*OPENQASM\s+([\d.]+)\s*;", text)):
        raise CircuitError("This is neither Cirq JSON nor OpenQASM, which starts 'OPENQASM 2.0;'.")
    if version[1] not in ("2", "2.0"):
        raise CircuitError(f"This is OpenQASM {version[1][:9]}. Export the circuit as OpenQASM 2.")
    reader.read(qasm_gates.PRELUDE, 0)
    reader.read(text, version.end())
    return reader.circuit()


@functools.lru_cache(maxsize=4096)
def _angle(text: str) -> float:
    for name in _NAME_IN_ANGLE.findall(text):
        if name not in _MATHEMATICS:
            raise CircuitError(f"the symbol {shown(name)} has no value. Bind it before exporting")
    value = evaluate(text)
    if isinstance(value, dict) or value.imag:
        raise CircuitError(f"{shown(text)} is not a real angle")
    return value.real


def _expanded(
    name: str, definition: _Definition | None, angles: Sequence[float], qubits: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    if definition is None:
        fixed = qasm_gates.FIXED_GATES.get(name)
        yield (qasm_gates.ANGLED_GATES[name][1](*angles) if fixed is None else fixed).on(*qubits)
        return
    if definition.same_as is not None:
        yield definition.same_as.on(*qubits)
        return
    values = {key: f"({x!r})" for key, x in zip(definition.head.angles, angles, strict=True)}
    wires = dict(zip(definition.head.arguments, qubits, strict=True))
    for call, inner in definition.body:
        bound = [_NAME_IN_ANGLE.sub(lambda m: values.get(m[0], m[0]), a) for a in call.angles]
        targets = [wires[argument] for argument in call.arguments]
        yield from _expanded(call.name, inner, list(map(_angle, bound)), targets)


@functools.cache
def _built_in_shape(name: str) -> tuple[int, int]:
    """How many angles and qubits a gate of qelib1.inc takes."""
    if name in qasm_gates.FIXED_GATES:
        return 0, qasm_gates.FIXED_GATES[name].num_qubits()
    count, build = qasm_gates.ANGLED_GATES[name]
    return count, build(*[1.0] * count).num_qubits()


def _recognised(definition: _Definition) -> _Definition:
    """Keeps a native entangler or Qiskit's mcx as one gate, if its definition really is that."""
    name, width = definition.head.name, len(definition.head.arguments)
    if name in qasm_gates.ENTANGLERS and width == 2:
        gate = qasm_gates.ENTANGLERS[name][0]
    elif name.startswith("mcx") and 1 < width <= _MAX_RECOGNISED_QUBITS:
        gate = cirq.X.controlled(width - 1)
    else:
        return definition
    if definition.head.angles or definition.size > _MAX_RECOGNISED_OPERATIONS:
        return definition
    qubits = cirq.LineQubit.range(width)
    matrix = cirq.Circuit(_expanded(name, definition, (), qubits)).unitary(qubits)
    same = cirq.allclose_up_to_global_phase(matrix, cirq.unitary(gate), atol=1e-10, rtol=0)
    return dataclasses.replace(definition, same_as=gate, size=1) if same else definition


class _Reader:
    def __init__(self, text: str) -> None:
        version = re.search(rf"{qasm_gates.FORMAT_COMMENT} (\d+)", text)
        if version and version[1] != str(qasm_gates.FORMAT_VERSION):
            raise CircuitError(f"This file has format {version[1][:9]}. Upgrade prepcirq.")
        self.written_by_us = bool(version)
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
        self._quantum: dict[str, list[cirq.Qid]] = {}
        self._classical: dict[str, list[cirq.Qid | None]] = {}
        self._definitions: dict[str, _Definition] = {}
        self._stretches: list[list[cirq.Operation]] = [[]]
        self._measured: set[cirq.Qid] = set()
        self._count = 0

    def read(self, text: str, position: int) -> None:
        while match := _STATEMENT.match(text, position):
            try:
                self._statement(match[2].strip(), match[3])
            except PrepcirqError as error:
                line = text.count("\n", 0, match.end(1)) + 1
                raise CircuitError(
                    f"On line {line}, in {shown(match[2].strip())}: {str(error).rstrip('.')}"
                    + "." * (not str(error).endswith("?"))
                ) from None
            position = match.end()
        if rest := text[position:].lstrip():
            line = text.count("\n", 0, len(text) - len(rest)) + 1
            raise CircuitError(f"On line {line}, {shown(rest)} does not end. Is the file cut off?")

    def circuit(self) -> DeclaredCircuit:
        moments = [moment for stretch in self._stretches for moment in cirq.Circuit(stretch)]
        measurements = [
            cirq.measure(*qubits, key=self._keys.get(name, name))
            for name, bits in self._classical.items()
            if (qubits := [qubit for qubit in bits if qubit is not None])
        ]
        return DeclaredCircuit(
            cirq.Circuit(moments + [cirq.Moment(measurements)] * bool(measurements)),
            tuple(qubit for register in self._quantum.values() for qubit in register),
            {self._keys.get(name, name): tuple(bits) for name, bits in self._classical.items()},
        )

    def _statement(self, text: str, body: str | None) -> None:
        keyword = re.split(r"\W", text, maxsplit=1)[0]
        rest = text[len(keyword) :]
        if keyword in _REFUSED:
            raise CircuitError(_REFUSED[keyword])
        if (keyword == "gate") != (body is not None):
            raise CircuitError("only a gate's definition has braces, and it must have them")
        if body is not None:
            self._define(_Call.parse(rest), body)
        elif text == "@" and self.written_by_us:
            self._stretches.append([])
        elif keyword == "include":
            if rest.strip() != '"qelib1.inc"':
                raise CircuitError("only qelib1.inc can be included. Paste the other file in")
        elif keyword in ("qreg", "creg"):
            self._declare(keyword, rest)
        elif keyword == "measure":
            self._measure(*rest.partition("->")[::2])
        elif keyword == "barrier":
            for argument in _Call.parse(text).arguments:
                self._qubits(argument)
        elif text:
            self._apply(_Call.parse(text))

    def _declare(self, kind: str, text: str) -> None:
        match = _PLACE.fullmatch(text)
        if not match or not 1 <= (size := int(match[2] or 0)) <= MAX_QUBITS:
            raise CircuitError(f"a register needs a name and a size from 1 to {MAX_QUBITS}")
        if (name := match[1]) in self._quantum or name in self._classical:
            raise CircuitError(f"{shown(name)} is declared twice. Rename one")
        self._spend(size)
        if kind == "creg":
            self._classical[name] = [None] * size
        else:
            self._quantum[name] = [
                self._placed.get((name, at), cirq.NamedQubit(f"{name}_{at}")) for at in range(size)
            ]

    def _spend(self, count: int) -> None:
        self._count += count
        if self._count > MAX_OPERATIONS:
            raise CircuitError(f"the circuit is past the limit of {MAX_OPERATIONS:,} operations")

    def _place(self, text: str, registers: dict[str, list]) -> tuple[str, range]:
        if not (match := _PLACE.fullmatch(text)):
            raise CircuitError(f"{shown(text.strip())} is no register. Is a semicolon missing?")
        if match[1] not in registers:
            raise CircuitError(f"the register {shown(match[1])} is not declared. Declare it first")
        places = range(len(registers[match[1]]))
        if match[2] and int(match[2]) not in places:
            raise CircuitError(f"{match[1]} has the indices 0 to {places[-1]}")
        return match[1], range(int(match[2]), int(match[2]) + 1) if match[2] else places

    def _qubits(self, text: str) -> list[cirq.Qid]:
        name, places = self._place(text, self._quantum)
        return [self._quantum[name][at] for at in places]

    def _measure(self, source: str, destination: str) -> None:
        qubits = self._qubits(source)
        name, places = self._place(destination, self._classical)
        if len(qubits) != len(places):
            raise CircuitError("the two registers differ in size")
        for qubit, at in zip(qubits, places, strict=True):
            if qubit in self._measured or self._classical[name][at] is not None:
                raise CircuitError("this qubit or bit was measured before. Measure each once")
            self._classical[name][at] = qubit
            self._measured.add(qubit)

    def _resolve(self, call: _Call) -> _Definition | None:
        """The file's own definition of the gate, if it has one, once the call is seen to fit."""
        if definition := self._definitions.get(call.name):
            shape = len(definition.head.angles), len(definition.head.arguments)
        elif call.name in qasm_gates.FIXED_GATES or call.name in qasm_gates.ANGLED_GATES:
            shape = _built_in_shape(call.name)
        else:
            known = [*qasm_gates.FIXED_GATES, *qasm_gates.ANGLED_GATES, *self._definitions]
            raise CircuitError(unknown_name("gate", call.name[:40], known).split(" Choose")[0])
        if shape != (len(call.angles), len(call.arguments)):
            raise CircuitError(f"{call.name} takes {shape[0]} angles and {shape[1]} qubits")
        if len(set(call.arguments)) < len(call.arguments):
            raise CircuitError("a qubit is named twice")
        return definition

    def _define(self, head: _Call, text: str) -> None:
        *statements, rest = text.split(";")
        if rest.strip() or not head.arguments or len(set(head.arguments)) < len(head.arguments):
            raise CircuitError("a gate needs different qubits, and a semicolon after each step")
        calls = [_Call.parse(statement) for statement in statements]
        body = tuple((call, self._resolve(call)) for call in calls if call.name != "barrier")
        if any(not set(call.arguments) <= set(head.arguments) for call, _ in body):
            raise CircuitError("the definition uses a qubit that is not among its arguments")
        size = 1 + sum(inner.size if inner else 1 for _, inner in body)
        depth = 1 + max((inner.depth for _, inner in body if inner), default=0)
        if depth > MAX_NESTING:
            raise CircuitError(f"gates are nested past the limit of {MAX_NESTING} levels")
        self._definitions[head.name] = _recognised(_Definition(head, body, size, depth))

    def _apply(self, call: _Call) -> None:
        definition = self._resolve(call)
        angles = list(map(_angle, call.angles))
        registers = [self._qubits(argument) for argument in call.arguments]
        sizes = {
            len(r) for r, text in zip(registers, call.arguments, strict=True) if "[" not in text
        }
        if len(sizes) > 1:
            raise CircuitError("the registers differ in size")
        repeats = max(sizes, default=1)
        self._spend(repeats * (definition.size if definition else 1))
        for at in range(repeats):
            qubits = [register[at % len(register)] for register in registers]
            if len(set(qubits)) < len(qubits):
                raise CircuitError("a qubit is named twice")
            if not self._measured.isdisjoint(qubits):
                raise CircuitError(
                    "this follows a measurement of its qubit, and a mid-circuit measurement "
                    "cannot be compiled. Measure only at the end"
                )
            self._stretches[-1] += _expanded(call.name, definition, angles, qubits)
