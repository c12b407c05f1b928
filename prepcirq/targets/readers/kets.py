"""A sum of kets as a target."""

import cmath
import re

from prepcirq.errors import TargetError
from prepcirq.targets.limits import MAX_TERMS
from prepcirq.targets.readers.context import Context, IndexedValues
from prepcirq.targets.readers.expressions import Kets, evaluate

_KET = re.compile(r"\|[^|>\n]*+(?:>|\\rangle)|\\rangle|\\ket\b")
_PLAIN_TERM = re.compile(
    r"\s*+([+-]?) *+(\([-+.0-9eij]++\)|(?:[.0-9]++(?:e[+-]?[0-9]++)?+[ij]?)?+) *+\|([01]++)>"
)
# The left side of an equation, such as "|ψ> =" or "psi =".
_NAME_OF_STATE = re.compile(r"\A(\s*+)[^=\n]{1,60}=")


def has_ket(text: str) -> bool:
    return ("|" in text or "\\" in text) and bool(_KET.search(text))


def _plain_sum(text: str) -> Kets | None:
    """Long sums come from programs, and need no grammar: different kets with plain numbers."""
    kets: Kets = {}
    position = 0
    while match := _PLAIN_TERM.match(text, position):
        sign, number, label = match.groups()
        if (position and not sign) or label in kets or len(kets) >= MAX_TERMS:
            return None
        try:
            amplitude = complex(number.replace("i", "j") or "1")
        except ValueError:
            return None
        kets[label] = -amplitude if sign == "-" else amplitude
        position = match.end()
    return kets if position == len(text) and all(map(cmath.isfinite, kets.values())) else None


def read_kets(text: str, context: Context) -> IndexedValues:
    text = _NAME_OF_STATE.sub(lambda m: m[0] if re.search(r"\|[01]+>", m[0]) else m[1], text)
    text = text.rstrip().rstrip(".,;")
    kets = _plain_sum(text) or evaluate(text)
    if not isinstance(kets, dict):
        raise TargetError("This expression is a number, not a state. Add a ket such as |01>.")
    if context.qubits:
        widened: Kets = {}
        for label, amplitude in kets.items():
            label = label.zfill(context.qubits)
            widened[label] = widened.get(label, 0) + amplitude
        kets = widened
    return IndexedValues.labelled(list(kets), list(kets.values()), context)
