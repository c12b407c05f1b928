"""Bracketed lists and dictionaries: JSON, and what Python, NumPy, MATLAB and Mathematica print."""

import contextlib
import dataclasses
import json
import re
from typing import Any, NoReturn

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.limits import check_nesting
from prepcirq.targets.readers.numbers import number_on_line, split_at_blanks, tightened

_MARK = re.compile(r""""[^"\n]*+"|'[^'\n]*+'|[(){}\[\],;:]|->|\n""")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_WRAPPER = re.compile(r"(?:c|Complex\w*|complex|Float\d+)?\Z")
_BLOCK_COMMENT = re.compile(r"/\*(?s:.){0,2000}?\*/")


def parse_literal(text: str) -> Any:
    """Nested lists and dicts of numbers and strings. No key is repeated and no number is NaN."""
    if "null" not in text:
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(text, object_pairs_hook=_unique, parse_constant=_refuse)
    # The slower scanner takes more, and names the line of what it cannot take.
    return _Scanner(text).whole()


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(entries := dict(pairs)) < len(pairs):
        raise ValueError
    return entries


def _refuse(constant: str) -> NoReturn:
    raise ValueError(constant)


@dataclasses.dataclass
class _Group:
    """An open bracket, with what it holds so far."""

    opening: str
    line: int
    # The text before the bracket, which is a function's name if the bracket is part of a number.
    start: int
    prefix: str
    items: list[Any] = dataclasses.field(default_factory=list)
    keys: dict[Any, int] = dataclasses.field(default_factory=dict)
    rows: list[list[Any]] = dataclasses.field(default_factory=list)
    has_commas: bool = False
    awaits_value: bool = False


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = _BLOCK_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
        self._line = self._start_line = 1
        self._start = 0
        self._stack = [_Group("", 1, 0, "")]

    def _fail(self, problem: str, line: int | None = None) -> NoReturn:
        raise TargetError(f"On line {line or self._line}, {problem}.")

    def whole(self) -> Any:
        for match in _MARK.finditer(self._text):
            mark = match[0]
            if mark == "\n":
                self._line += 1
                continue
            if mark in _CLOSING:
                self._open(mark, match.start())
            elif mark in _CLOSING.values():
                if not self._close(mark, match.start()):
                    continue
            elif mark in (":", "->"):
                self._take_key(match.start())
            elif mark in (",", ";"):
                self._separate(mark, match.start())
            else:
                continue  # A quoted string stays in the pending text, whatever marks it holds.
            self._start, self._start_line = match.end(), self._line
        if len(self._stack) > 1:
            group = self._stack[-1]
            self._fail(
                f"{group.opening} is never closed. Is the file cut off? Close it", group.line
            )
        top = self._stack[0]
        # MATLAB's ' after a list would conjugate it, which leaves only real numbers alone.
        harmless = " \t\n" + "'" * (not re.search(r"[\d.*] ?[ij]", self._text))
        if rest := self._text[self._start :].strip(harmless):
            self._fail(f"{shown(rest)} follows the closing bracket. Remove it", self._start_line)
        items = [item for row in top.rows for item in row] + top.items
        return items[0] if len(items) == 1 else items

    def _open(self, mark: str, at: int) -> None:
        check_nesting(len(self._stack))
        # Only the end of the text is needed, and a long row may have many brackets.
        prefix = self._text[max(self._start, at - 40) : at].strip()
        self._stack.append(_Group(mark, self._start_line, self._start, prefix))

    def _close(self, mark: str, at: int) -> bool:
        """Ends a group. Returns False if it was only part of a number, as in sqrt(2)."""
        group = self._stack[-1]
        if _CLOSING.get(group.opening) != mark:
            self._fail(f"{mark} closes nothing. Check the brackets")
        is_call = mark == ")" or (mark == "]" and not _WRAPPER.match(group.prefix))
        if is_call and not (group.items or group.rows or group.keys):
            self._stack.pop()
            self._start, self._start_line = group.start, group.line
            return False
        self._take_pending(at, split=not group.has_commas and not group.keys)
        self._stack.pop()
        if not _WRAPPER.match(group.prefix):
            self._fail(
                f"{shown(group.prefix)} stands before a list. Give the list alone", group.line
            )
        self._add(self._value_of(group))
        return True

    def _value_of(self, group: _Group) -> Any:
        if group.keys:
            if len(group.keys) != len(group.items) or group.rows:
                self._fail("a key has no value, or a value no key")
            return dict(zip(group.keys, group.items, strict=True))
        if group.rows:
            return group.rows + [group.items] * bool(group.items)
        if group.prefix.lower() == "complex" and [type(i) for i in group.items] == [complex] * 2:
            return group.items[0] + 1j * group.items[1]
        return group.items[0] if group.opening == "(" and len(group.items) == 1 else group.items

    def _add(self, value: Any) -> None:
        group = self._stack[-1]
        group.items.append(value)
        group.awaits_value = False

    def _pending(self, end: int) -> tuple[str, int]:
        text = self._text[self._start : end]
        blank = len(text) - len(text.lstrip())
        return text.strip(), self._start_line + text.count("\n", 0, blank)

    def _take_pending(self, end: int, *, split: bool) -> None:
        text, line = self._pending(end)
        if not text:
            return
        if text[0] in "\"'" and text.find(text[0], 1) == len(text) - 1:
            self._add(text[1:-1])
        elif text in ("null", "None") and self._in_record():
            self._add(None)
        elif split:
            for offset, part in enumerate(tightened(text).split("\n")):
                for word in split_at_blanks(part):
                    self._add(number_on_line(word, line + offset))
        else:
            self._add(number_on_line(text, line))

    def _in_record(self) -> bool:
        """Whether the last key is a name, under which a value may be absent."""
        keys = self._stack[-1].keys
        return bool(keys) and str(next(reversed(keys)))[:1].isalpha()

    def _take_key(self, end: int) -> None:
        group = self._stack[-1]
        text, line = self._pending(end)
        if len(group.keys) != len(group.items) or not text:
            self._fail("a comma or a key is missing before this colon")
        # Without quotes, digits are Python's integers unless they have a leading zero.
        key = int(text) if re.fullmatch(r"0|[1-9][0-9]{0,301}", text) else text.strip("\"'")
        if key in group.keys:
            self._fail(
                f"the key {shown(key)} is repeated from line {group.keys[key]}. "
                "Keep one, or add the two amplitudes",
                line,
            )
        group.keys[key] = line
        group.awaits_value = True

    def _separate(self, mark: str, end: int) -> None:
        group = self._stack[-1]
        group.has_commas |= mark == ","
        first = mark == "," and not group.items
        self._take_pending(end, split=not group.has_commas)
        if group.awaits_value or (first and not group.items):
            self._fail("a value is missing. Fill it in, with 0 if that is meant")
        group.awaits_value = mark == ","
        if mark == ";" and group.items:
            group.rows.append(group.items)
            group.items = []
