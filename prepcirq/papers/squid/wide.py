"""Recognises a single group whose terms are too many to list: the paper's best case."""

import math

import numpy as np

from prepcirq.linalg.paulis import Pauli, PauliGroup
from prepcirq.papers.equal_terms import ROUNDING_INFIDELITY
from prepcirq.papers.squid.flats import Flat
from prepcirq.targets import Target


def single_flat(target: Target) -> Flat | None:
    """The one generalized group that a stabilizer or symmetric target is, if it is one."""
    if generators := target.stabilizer_texts():
        return _stabilized_flat(generators)
    if target.holds_dicke_coefficients:
        return _symmetric_flat(target)
    return None


def _symmetric_flat(target: Target) -> Flat | None:
    """Large symmetric groups are |+...+> and |-...->, and their halves of one parity."""
    width, coefficients = target.num_qubits, target.symmetric_coefficients()
    assert coefficients is not None
    weights = np.arange(width + 1)
    plus = np.sqrt([math.comb(width, weight) / 2**width for weight in range(width + 1)])
    axes = [2 << place for place in range(width)]
    same_parity = tuple(axis | 2 for axis in axes[1:])
    groups = [
        (plus, Flat(0, tuple(axes))),
        (plus * (-1) ** weights, Flat(0, tuple(axis | 1 for axis in axes))),
        (plus * math.sqrt(2) * (weights % 2 == 0), Flat(0, same_parity)),
        (plus * math.sqrt(2) * (weights % 2 == 1), Flat(2, same_parity)),
    ]
    for state, flat in groups:
        if 1 - abs(np.vdot(state, coefficients)) ** 2 <= ROUNDING_INFIDELITY:
            return flat
    return None


def _stabilized_flat(generators: tuple[str, ...]) -> Flat | None:
    """The state is one group if and only if strings of X alone and of Z alone stabilize it."""
    width = len(generators)
    group = PauliGroup(width, map(Pauli.from_text, generators))
    rows = [row.mirrored(width) for row in group.echelon()]
    if any(row.x and row.z for row in rows):
        return None
    # In reduced echelon form each check alone holds its top bit, which its sign therefore sets.
    origin = sum(1 << row.z.bit_length() for row in rows if row.z and row.negative)
    return Flat(origin, tuple(row.x << 1 | row.negative for row in rows if row.x))
