"""What Ventura-Martinez and SQUID share: terms of one magnitude, their order and their cost."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.synthesis.interface import EXACT_INFIDELITY
from prepcirq.targets import Target

# Listing the terms of a compactly held target takes time, and a method must size it up at once.
MAX_LISTED_TERMS = 2**16
# Rounding magnitudes to one value, and then phases to signs, must each leave the state exact.
ROUNDING_INFIDELITY = EXACT_INFIDELITY / 4


@dataclasses.dataclass(frozen=True, eq=False)
class EqualTerms:
    """Ascending basis states, and the phase of each. Wide indices are Python integers."""

    indices: np.ndarray
    phases: np.ndarray


def can_list(target: Target) -> bool:
    return target.can_list(MAX_LISTED_TERMS)


def equal_terms(target: Target) -> EqualTerms | None:
    """The terms of a target that `can_list`, or None if their magnitudes differ."""
    if target.holds_vector:
        # A glance settles most dense targets: each magnitude must be 0 or the largest.
        glance = np.abs(target.vector()[:1024])
        if np.minimum(glance, glance.max() - glance).max() ** 2 > 8 * ROUNDING_INFIDELITY:
            return None
    indices, amplitudes = target.term_arrays()
    magnitudes = np.abs(amplitudes)
    kept = magnitudes > magnitudes.max() / 2
    if not kept.all():
        indices, amplitudes, magnitudes = indices[kept], amplitudes[kept], magnitudes[kept]
    if 1 - magnitudes.sum() ** 2 / len(magnitudes) > ROUNDING_INFIDELITY:
        return None
    return EqualTerms(indices, amplitudes / magnitudes)


def narrow_not_cost(controls: int, *, can_borrow: bool) -> int:
    """The CZs of a NOT with many controls and no clean ancilla, as the modified forms have it."""
    linear = max(12 * controls - 18, 1)
    return linear if can_borrow else max(controls**2 + 34 * (controls - 5), linear)


def visiting_order(patterns: Sequence[int]) -> list[int]:
    """Positions of `patterns`, in an order in which neighbours differ little.

    Patterns that share a prefix stay together, so the ANDs over that prefix cancel. At each fork
    the branch that agrees with the previous pattern goes first, which saves a flip.
    """
    order: list[int] = []
    previous = 0
    pending = [sorted(range(len(patterns)), key=patterns.__getitem__)] if patterns else []
    while pending:
        branch = pending.pop()
        fork = (patterns[branch[0]] ^ patterns[branch[-1]]).bit_length() - 1
        if fork < 0:
            order += branch
            previous = patterns[branch[0]]
            continue
        zeros = [position for position in branch if not patterns[position] >> fork & 1]
        ones = branch[len(zeros) :]
        pending += [zeros, ones] if previous >> fork & 1 else [ones, zeros]
    return order
