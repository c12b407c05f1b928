"""Recognises a single group whose terms are too many to list: the paper's best case."""

import math

import numpy as np

from prepcirq.papers.equal_terms import ROUNDING_INFIDELITY
from prepcirq.papers.squid.flats import Flat
from prepcirq.targets import Target


def single_flat(target: Target) -> Flat | None:
    """The one generalized group that a stabilizer or symmetric target is, if it is one."""
    if generators := target.stabilizer_texts():
        return _stabilized_flat(generators)
    if target.form == "symmetric":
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
    # A generator is (-1)^sign X^x Z^z, with x and z shifted like points.
    paulis = []
    for text in generators:
        x, z = (int("".join("01"[p in kind] for p in text[1:]), 2) << 1 for kind in ("XY", "ZY"))
        if text.count("Y") % 2:
            return None  # The amplitudes are not real.
        paulis.append((x, z, (text[0] == "-") ^ (text.count("Y") // 2 & 1)))
    flips, checks = _free_of(paulis, 1), _free_of(paulis, 0)
    if len(flips) + len(checks) < len(generators):
        return None
    # Each check fixes the parity of some bits. In echelon form they are solved from the lowest up.
    echelon: dict[int, int] = {}
    for _, z, sign in checks:
        row = z | sign
        while row.bit_length() in echelon:
            row ^= echelon[row.bit_length()]
        echelon[row.bit_length()] = row
    origin = 0
    for length, row in sorted(echelon.items()):
        origin |= (row & (origin | 1)).bit_count() % 2 << length - 1
    return Flat(origin, tuple(x | sign for x, _, sign in flips))


def _free_of(paulis: list[tuple[int, int, int]], part: int) -> list[tuple[int, int, int]]:
    """Generators of the products that have no X (`part` 0) or no Z (`part` 1)."""
    pivots: dict[int, tuple[int, int, int]] = {}
    free = []
    for pauli in paulis:
        while (length := pauli[part].bit_length()) in pivots:
            (x, z, sign), (other_x, other_z, other_sign) = pauli, pivots[length]
            pauli = x ^ other_x, z ^ other_z, sign ^ other_sign ^ (z & other_x).bit_count() % 2
        if length:
            pivots[length] = pauli
        else:
            free.append(pauli)
    return free
