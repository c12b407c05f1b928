"""The stabilizers of a code's logical states."""

import functools
import re
from collections.abc import Sequence

from prepcirq.errors import TargetError
from prepcirq.linalg.paulis import Pauli
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.forms.stabilizer import independent_generators, spelt_plainly

_EIGENSTATES = {"0": "+Z", "1": "-Z", "+": "+X", "-": "-X", "r": "+Y", "l": "-Y"}


def logical_stabilizers(
    checks: Sequence[object],
    logical_z: Sequence[object],
    logical_x: Sequence[object],
    state: str | Sequence[object] | None,
) -> list[str]:
    """The checks, then the operators on the physical qubits that fix the logical state."""
    texts, group = independent_generators(checks)
    count, operators = group.width - len(texts), {}
    for letter, given in (("Z", logical_z), ("X", logical_x)):
        if given and len(given) != count:
            raise TargetError(
                f"These checks leave {count} logical qubits, so logical_{letter.lower()} needs "
                f"{count} operators, not {len(given)}."
            )
        for qubit, text in enumerate(map(spelt_plainly, given)):
            if len(independent_generators([*texts, text])[0]) == len(texts):
                raise TargetError(f"{shown(text)} is a product of checks, not a logical operator.")
            operators[letter, qubit] = Pauli.from_text(text)
    for (a, j), first in operators.items():
        for (b, k), second in operators.items():
            if first.commutes(second) == (partners := a != b and j == k):
                raise TargetError(
                    f"The logical operators {a}{j} and {b}{k} must {'anti' * partners}commute. "
                    "List each logical X in the same place as its logical Z."
                )
    for text in _logical_texts("0" * count if state is None else state, count):
        # Y is iXZ.
        factors = [Pauli(phase=text.count("Y") + 2 * text.startswith("-"))]
        for qubit, letter in enumerate(text[1:]):
            for part in {"I": "", "Y": "XZ"}.get(letter, letter):
                if (part, qubit) not in operators:
                    raise TargetError(f"This logical state needs logical_{part.lower()} as well.")
                factors.append(operators[part, qubit])
        texts.append(functools.reduce(Pauli.times, factors).text(group.width))
    return texts


def _logical_texts(state: str | Sequence[object], count: int) -> list[str]:
    if isinstance(state, str) and re.fullmatch(rf"\|?[-+01rl]{{{count}}}[>⟩]?", state):
        signed = (_EIGENSTATES[label] for label in state.strip("|>⟩"))
        return [s[0] + "I" * k + s[1] + "I" * (count - 1 - k) for k, s in enumerate(signed)]
    texts = [spelt_plainly(each) for each in state] if isinstance(state, list | tuple) else []
    if not texts or any(len(text) != count + 1 for text in texts):
        raise TargetError(
            f"{shown(state)} is not a state of {count} logical qubits. Give a string with one of "
            "0, 1, +, -, r (+i) and l (-i) for each, or a list of stabilizers such as XX and ZZ."
        )
    return texts
