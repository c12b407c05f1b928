"""A sum of kets as a target."""

import re

from prepcirq.errors import TargetError
from prepcirq.targets.readers.draft import Context, Terms
from prepcirq.targets.readers.expressions import Kets, evaluate

_KET = re.compile(r"\|[^|>\n]*+(?:>|\\rangle)|\\rangle|\\ket\b")
# The left side of an equation, such as "|ψ> =" or "psi =".
_NAME_OF_STATE = re.compile(r"\A(\s*+)[^=\n]{1,60}=")


def has_ket(text: str) -> bool:
    return bool(_KET.search(text))


def read_kets(text: str, context: Context) -> Terms:
    text = _NAME_OF_STATE.sub(lambda m: m[0] if re.search(r"\|[01]+>", m[0]) else m[1], text)
    kets = evaluate(text.rstrip().rstrip(".,;"))
    if not isinstance(kets, dict):
        raise TargetError("This expression is a number, not a state. Add a ket such as |01>.")
    if context.qubits:
        widened: Kets = {}
        for label, amplitude in kets.items():
            label = label.zfill(context.qubits)
            widened[label] = widened.get(label, 0) + amplitude
        kets = widened
    return Terms.labelled(list(kets), list(kets.values()), context)
