"""Splits OpenQASM 2 or 3 into the few kinds of statement that `qasm_reading` interprets.

The reference parser of OpenQASM 3 takes milliseconds for a statement, and rejects version 2's
names such as `angle` and `input`. So the forms that the two versions share, which are nearly all
of any long file, are matched here, and the parser reads every other statement of version 3.
Expressions stay text.
"""

import contextlib
import dataclasses
import functools
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from prepcirq.compiler.circuit_files.declared import CLASSICAL_CONTROL, check_nesting, located
from prepcirq.errors import CircuitError
from prepcirq.targets.amplitudes import shown

MAX_PARSED_LENGTH = 5000  # Of one statement that needs the reference parser.
MAX_PARSED_STATEMENTS = 20_000
END_OF_MOMENT = "@"
_KEYWORDS_3 = """
    angle array bit bool box break cal case complex const continue ctrl def defcal defcalgrammar
    default duration durationof else end extern false float for gphase im in input int inv let
    mutable negctrl output pow qubit readonly return stretch switch true uint void while
"""
KEYWORDS_3 = frozenset(_KEYWORDS_3.split())

_MARK = re.compile(r"[;{}]")
_BEFORE_SET = re.compile(r"(?:\bin|[\[=,])\s*\Z")
_CALL = re.compile(r"(\w++)\s*+(?:\((.*)\))?+([^()]*+)", re.DOTALL)
_OPERAND = re.compile(r"\s*+([^\W\d]\w*+|\$[0-9]{1,9})\s*+(?:\[\s*([0-9]{1,9})\s*\])?\s*")
_DURATION = re.compile(r"delay\s*\[\s*(?:([\d.]++(?:[eE][-+]?\d+)?)\s*(\w+)\s*|[^\[\]]*)\]")
_NOT_A_STATEMENT = "this is not an OpenQASM statement. Is a semicolon missing?"

# Expressions for some values: a list of them, or an inclusive range whose parts may be None.
Selection = tuple[str, ...] | slice


class Operand(NamedTuple):
    name: str
    selection: Selection | None = None


class Call(NamedTuple):
    """A gate, `reset`, `barrier` or `delay`, whose angles in version 3 are a time and its unit.

    Each modifier is a name and its argument.
    """

    name: str
    angles: tuple[str, ...]
    operands: tuple[Operand, ...]
    modifiers: tuple[tuple[str, str], ...] = ()


class Declaration(NamedTuple):
    name: str
    size: str
    quantum: bool


class Measure(NamedTuple):
    qubits: Operand
    bits: Operand


class Constant(NamedTuple):
    name: str
    value: str


class Alias(NamedTuple):
    name: str
    parts: tuple[Operand, ...]


class Define(NamedTuple):
    head: Call
    body: "tuple[Statement, ...]" = ()


class Loop(NamedTuple):
    variable: str
    values: Selection
    body: "tuple[Statement, ...]" = ()


Statement = Call | Declaration | Measure | Constant | Alias | Define | Loop


@dataclasses.dataclass
class Parser:
    """The statements of `text`, which holds no comments."""

    text: str
    version: int
    _parsed: int = 0

    def statements(self, start: int) -> Iterator[tuple[int, str, list[Statement]]]:
        """Where each statement starts, its text up to any braces, and what it stands for."""
        for position, head, body in self._split(self.text, start):
            try:
                parsed = self._statement(head, body, 0)
            except CircuitError as error:
                raise self.error_at(position, head, error) from None
            yield position, head, parsed

    def error_at(self, position: int, head: str, error: Exception) -> CircuitError:
        line = self.text.count("\n", 0, position) + 1
        return located(f"On line {line}", head, error)

    def _split(self, text: str, start: int) -> Iterator[tuple[int, str, str | None]]:
        depth, opened, is_set = 0, start, False
        for mark in _MARK.finditer(text, start):
            if mark[0] == "{" and not depth:
                opened = mark.start()
                before = text[max(start, opened - 40) : opened]
                is_set = self.version == 3 and bool(_BEFORE_SET.search(before))
            depth += (mark[0] == "{") - (mark[0] == "}")
            if depth < 0:
                break
            if depth or (mark[0] == "}" and is_set):
                continue
            end = mark.start() if mark[0] == ";" else opened
            head = text[start:end].lstrip()
            body = None if mark[0] == ";" else text[opened + 1 : mark.start()]
            yield end - len(head), head.rstrip(), body
            start = mark.end()
        if rest := text[start:].lstrip():
            if text is not self.text:
                raise CircuitError(f"{shown(rest.rstrip())} needs a semicolon")
            cause = CircuitError("this does not end. Is the file cut off?")
            raise self.error_at(len(text) - len(rest), rest, cause)

    def _statement(self, head: str, body: str | None, depth: int) -> list[Statement]:
        keyword = re.split(r"\W", head, maxsplit=1)[0]
        rest = head[len(keyword) :].strip()
        if keyword == "if" or (self.version == 3 and keyword in ("while", "switch")):
            raise CircuitError(CLASSICAL_CONTROL)
        if body is not None:
            check_nesting(depth + 1)
            opener = Define(_call(rest)) if keyword == "gate" else self._block_opener(head)
            parts = (self._statement(*part[1:], depth + 1) for part in self._split(body, 0))
            inner = [statement for part in parts for statement in part]
            return inner if opener is None else [opener._replace(body=tuple(inner))]
        if head == END_OF_MOMENT:
            return [Call(head, (), ())]
        if keyword == "gate":
            raise CircuitError("a gate's definition must have braces")
        if keyword == "opaque" and _call(rest).name != "delay":
            raise CircuitError("an opaque gate has no definition to compile. Define it with gate")
        if keyword == "include" and rest[1:-1] not in ("qelib1.inc", "stdgates.inc"):
            raise CircuitError(
                "only qelib1.inc and stdgates.inc can be included. Paste the other file in"
            )
        if not head or keyword in ("opaque", "include"):
            return []
        try:
            if self.version == 2 or (keyword not in KEYWORDS_3 and "^" not in head):
                return [_shared_form(keyword, rest, head)]
        except CircuitError:
            if self.version == 2:
                raise
        return list(self._by_reference(head + ";"))

    def _block_opener(self, head: str) -> Loop | None:
        if self.version == 2:
            raise CircuitError("only a gate's definition has braces")
        return next((s for s in self._by_reference(head + " {}") if isinstance(s, Loop)), None)

    def _by_reference(self, text: str) -> tuple[Statement, ...]:
        self._parsed += 1
        if len(text) > MAX_PARSED_LENGTH or self._parsed > MAX_PARSED_STATEMENTS:
            raise CircuitError(
                f"statements other than plain gates are limited to {MAX_PARSED_STATEMENTS:,} of "
                f"{MAX_PARSED_LENGTH:,} characters each. Put what repeats into a gate's definition"
            )
        return _parsed(text)


def _operand(text: str) -> Operand:
    if not (match := _OPERAND.fullmatch(text)):
        raise CircuitError(f"{shown(text.strip())} is no register. Is a semicolon missing?")
    return Operand(match[1], (match[2],) if match[2] else None)


def _call(text: str) -> Call:
    if not (match := _CALL.fullmatch(text)):
        raise CircuitError(_NOT_A_STATEMENT)
    angles, operands = (part.split(",") if part.strip() else () for part in match.groups("")[1:])
    return Call(match[1], tuple(map(str.strip, angles)), tuple(map(_operand, operands)))


def _shared_form(keyword: str, rest: str, head: str) -> Statement:
    if keyword in ("qreg", "creg"):
        name, size = _operand(rest)
        return Declaration(name, size[0] if isinstance(size, tuple) else "0", keyword == "qreg")
    if keyword == "measure":
        return Measure(*map(_operand, rest.partition("->")[::2]))
    if timed := _DURATION.match(head):
        return _call("delay " + head[timed.end() :])._replace(angles=timed.groups("0"))
    return _call(head)


@functools.lru_cache(maxsize=4096)
def _parsed(text: str) -> tuple[Statement, ...]:
    import openqasm3  # A tenth of a second, which version 2 need not pay.

    depth = 0
    for character in text:
        check_nesting(depth := depth + (character in "([{") - (character in ")]}"))
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # It prints its errors as well.
            nodes = openqasm3.parse(text).statements
        return tuple(statement for node in nodes for statement in _lowered(node))
    except RecursionError:
        raise CircuitError("the expression is nested past the parser's limit") from None
    except openqasm3.parser.QASM3ParsingError:
        raise CircuitError(_NOT_A_STATEMENT) from None


def _lowered(node: Any) -> list[Statement]:
    """The reference parser's statement as ours."""
    from openqasm3 import ast

    match node:
        case ast.QuantumGate():
            return [_modified_call(node.name.name, node.arguments, node)]
        case ast.QuantumPhase():
            return [_modified_call("gphase", [node.argument], node)]
        case ast.QuantumReset():
            return [Call("reset", (), _operands(node.qubits))]
        case ast.QuantumBarrier():
            return [Call("barrier", (), _operands(*node.qubits))]
        case ast.DelayInstruction():
            timed = _DURATION.match(f"delay[{_text(node.duration)}]")
            return [Call("delay", timed.groups("0") if timed else (), _operands(*node.qubits))]
        case ast.QubitDeclaration():
            return [Declaration(node.qubit.name, _text(node.size) or "1", True)]
        case ast.QuantumMeasurementStatement(target=None):
            raise CircuitError("this measurement is not stored. Write it as c[0] = measure q[0]")
        case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement(qubit=qubits)):
            return [Measure(*_operands(qubits, node.target))]
        case ast.IODeclaration(io_identifier=ast.IOKeyword.input):
            symbol = shown(node.identifier.name)
            raise CircuitError(f"the symbol {symbol} has no value. Bind it before exporting")
        case (
            ast.ClassicalDeclaration(type=ast.BitType(size=size))
            | ast.IODeclaration(type=ast.BitType(size=size))
        ):
            register = Declaration(node.identifier.name, _text(size) or "1", False)
            if (value := getattr(node, "init_expression", None)) is None:
                return [register]
            if isinstance(value, ast.QuantumMeasurement):
                return [register, Measure(*_operands(value.qubit, node.identifier))]
            if getattr(value, "value", None) == 0:
                return [register]
        case ast.ClassicalDeclaration(type=ast.DurationType() | ast.StretchType()):
            return []
        case ast.ClassicalDeclaration() | ast.ConstantDeclaration() if node.init_expression:
            return [Constant(node.identifier.name, _text(node.init_expression))]
        case ast.AliasStatement():
            return [Alias(node.target.name, _operands(node.value))]
        case ast.ForInLoop(set_declaration=ast.RangeDefinition() | ast.DiscreteSet()):
            body = tuple(statement for part in node.block for statement in _lowered(part))
            return [Loop(node.identifier.name, _selection(node.set_declaration), body)]
        case ast.Box():
            return []
    raise CircuitError(
        "only gates, constants, for loops and terminal measurements can be compiled. Remove this"
    )


def _modified_call(name: str, angles: list, node: Any) -> Call:
    modifiers = tuple((m.modifier.name, _text(m.argument) or "1") for m in node.modifiers)
    return Call(name, tuple(map(_text, angles)), _operands(*node.qubits), modifiers)


def _text(expression: Any) -> str:
    import openqasm3

    text = "" if expression is None else openqasm3.dumps(expression)
    if "^" in text:
        raise CircuitError("^ is not a power in OpenQASM 3. Write **")
    return text


def _selection(node: Any) -> Selection:
    from openqasm3 import ast

    if isinstance(node, list):
        if len(node) > 1:
            raise CircuitError("a register takes one index. Write several as q[{0, 1}]")
        (node,) = node
    if isinstance(node, ast.RangeDefinition):
        return slice(*(_text(part) or None for part in (node.start, node.end, node.step)))
    return tuple(map(_text, node.values if isinstance(node, ast.DiscreteSet) else [node]))


def _operands(*nodes: Any) -> tuple[Operand, ...]:
    from openqasm3 import ast

    found: list[Operand] = []
    for node in nodes:
        match node:
            case ast.Identifier():
                found.append(Operand(node.name))
            case ast.IndexedIdentifier(indices=[index]):
                found.append(Operand(node.name.name, _selection(index)))
            case ast.IndexExpression(collection=ast.Identifier(name=name)):
                found.append(Operand(name, _selection(node.index)))
            case ast.Concatenation():
                found += _operands(node.lhs, node.rhs)
            case _:
                raise CircuitError("this is no register, nor a part of one")
    return tuple(found)
