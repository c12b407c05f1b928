"""The labels of basis states: bitstrings, tuples of bits and integer indices."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.forms.base import index_array
from prepcirq.targets.limits import checked_width

# Bits, perhaps in a ket or after 0b, and perhaps in groups as Qiskit prints several registers.
_WRITTEN_BITS = re.compile(r"[|∣│]?\s*(?:0b)?([01][01 _]*)[>⟩〉〉]?")
_NO_BITS = str.maketrans("", "", "01")
_INTEGER = re.compile(r"0|[1-9][0-9]{0,301}|0x[0-9a-fA-F]{1,250}")


def bits_of(label: str) -> str | None:
    """The bits that `label` spells, or None if it is no bitstring."""
    if label and not label.strip("01"):
        return label
    match = _WRITTEN_BITS.fullmatch(label.strip())
    return match[1].replace(" ", "").replace("_", "") if match else None


def indices_of(
    keys: Sequence[Any], num_qubits: int | None, lines: Sequence[int] | None = None
) -> tuple[np.ndarray, int]:
    """The index of each key, and the number of qubits.

    Args:
        keys: Bitstrings, tuples of bits, or integers. No basis state may occur twice.
        num_qubits: The width. Needed for integers, and for bitstrings that lost leading zeros.
        lines: Where each key stands in its file, for messages.
    """
    if not keys:
        raise TargetError("The target is empty. Give at least one amplitude.")
    width = None if num_qubits is None else checked_width(num_qubits)

    def named(position: int) -> str:
        return shown(keys[position]) + (f" (line {lines[position]})" if lines else "")

    if _are_integers(keys):
        indices = [int(key, 0) if isinstance(key, str) else int(key) for key in keys]
        if width is None:
            raise TargetError(
                f"Integer indices such as {named(len(keys) - 1)} do not say how many qubits "
                "there are. Use bitstrings, or give --qubits N (qubits=N in Python)."
            )
        for extreme in (min(indices), max(indices)):
            if not 0 <= extreme < 1 << width:
                raise TargetError(
                    f"The index {named(indices.index(extreme))} does not fit {width} qubits."
                )
    else:
        words = _words(keys)
        if None in words:
            raise TargetError(
                f"{named(words.index(None))} is not a bitstring. "
                "Label each amplitude with zeros and ones, such as 011 (in a spreadsheet, as text)."
            )
        lengths = [len(word or "") for word in words]
        longest, shortest = max(lengths), min(lengths)
        if width is None and longest != shortest:
            raise TargetError(
                f"The bitstrings {named(lengths.index(shortest))} and "
                f"{named(lengths.index(longest))} differ in length. If leading zeros were lost, "
                "as in a spreadsheet, give --qubits N (qubits=N in Python)."
            )
        width = width or checked_width(longest)
        if longest > width:
            raise TargetError(f"{named(lengths.index(longest))} does not fit {width} qubits.")
        indices = [int(word or "", 2) for word in words]
    if len(set(indices)) < len(indices):
        first: dict[int, int] = {}
        for position, index in enumerate(indices):
            if first.setdefault(index, position) != position:
                raise TargetError(
                    f"The key {named(position)} repeats {named(first[index])}. "
                    "Keep one, or add the two amplitudes."
                )
    return index_array(indices, width), width


def _are_integers(keys: Sequence[Any]) -> bool:
    """Digits that could all be bits are bits. Otherwise they are decimal, or hex after 0x."""
    if all(issubclass(kind, str) for kind in set(map(type, keys))):
        return all(map(_INTEGER.fullmatch, keys)) and any(key.strip("01") for key in keys)
    return all(type(key) is int or isinstance(key, Integral) for key in keys)


def _words(keys: Sequence[Any]) -> list[str | None]:
    if set(map(type, keys)) == {str} and all(keys) and not "".join(keys).translate(_NO_BITS):
        return list(keys)
    return [bits_of(key) if isinstance(key, str) else _joined(key) for key in keys]


def _joined(key: object) -> str | None:
    if isinstance(key, tuple) and key and all(isinstance(b, Integral) and b in (0, 1) for b in key):
        return "".join("1" if bit else "0" for bit in key)
    return None
