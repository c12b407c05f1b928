"""One step that takes a printed Python value out of its wrapping, for the other readers."""

import contextlib
import json
import re
from collections.abc import Container
from typing import Any, NamedTuple

from prepcirq.targets.readers.numbers import joined_complex

_PROMPT = re.compile(r"^(?:>>> .*|In \[\d+\]:.*|Out ?\[\d+\]:|(?:Name: .*, )?dtype: \w+$)", re.M)
# QuTiP prints the arguments of its call above the data.
_QUTIP = re.compile(r"Quantum object:(.{0,2000})(\s+)Qobj data =")
_CLIFFORD = re.compile(r"Clifford: Stabilizer = (\[[^\]]*+\]), Destabilizer = \[[^\]]*+\]")
_KEYWORD = re.compile(
    r",\s*+(\w++) ?= ?(\([\d, ]*+\)|\[(?:\[[\d, ]*+\],? ?)++\]|'[^'\n]*+'|<\w++>|[\w.]++)"
)
_PRINTED_ARRAY = re.compile(r"\[(?:[-+\d\s.ej\[]++|\],?)++")
_SCALAR = re.compile(
    r"\b(?:np|numpy|stim)\.(?:(?:float|complex|u?int)\d+|str_|PauliString)\(([^()\[\]\n]*+)\)"
)
_CALL = re.compile(r"(?<![\w.])(?:\w++\.){0,3}(\w++)\((?:vec=)?(?=\s*+(?:[\[{]|array\())")
# These classes hold numbers and mean nothing more.
_CONTAINERS = {"array", "asarray", "Array", "matrix", "Matrix", "tensor", "Counter", "OIndexList"}


class Printout(NamedTuple):
    """The text with its lines as they were, and the class and keywords that stood around it."""

    text: str
    kind: str
    keywords: dict[str, Any]


def unwrapped(text: str, kinds: Container[str]) -> Printout:
    """Drops prompts, `array(...)`, `np.float64(...)` and the like, and one call of these kinds."""
    if any(mark in text for mark in (">>> ", "]:", "dtype: ")):
        text = _PROMPT.sub("", text)
    if header := _QUTIP.search(text, 0, 10_000):
        text = f"{text[: header.start()]}{header[2]}Qobj({text[header.end() :]},{header[1]})"
    text = _CLIFFORD.sub(r"StabilizerState(\1)", text)
    if "j" in text:
        text = _PRINTED_ARRAY.sub(lambda array: joined_complex(array[0]), text)
    if not re.search(r"\((?<=\w\()", text):  # A pattern that starts with a literal is quick.
        return Printout(text, "", {})
    found, keywords = [""], {}

    def without_name(call: re.Match[str]) -> str:
        if call[1] in kinds and not found[0]:
            found[0] = call[1]
        elif call[1] not in _CONTAINERS:
            return call[0]
        return "("

    def without_keyword(keyword: re.Match[str]) -> str:
        value = keyword[2].replace("(", "[").replace(")", "]").replace("'", '"')
        with contextlib.suppress(ValueError):
            keywords[keyword[1]] = json.loads(value.replace(",]", "]"))
        return "\n" * keyword[0].count("\n")

    bare = _CALL.sub(without_name, text := _SCALAR.sub(r"\1", text))
    if bare != text:
        bare = _KEYWORD.sub(without_keyword, bare)
    return Printout(bare, found[0], keywords)
