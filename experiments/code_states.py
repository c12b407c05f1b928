"""Logical states of error-correcting codes and graph states, built from their definitions."""

import functools
import itertools
from collections.abc import Iterable

import networkx as nx
import numpy as np

from prepcirq import Target
from prepcirq.linalg.gf2 import dependencies, to_bits, to_masks


def css_state(checks: np.ndarray, letters: str = "XZ") -> Target:
    """Fixed by X on each row of `checks`, and by Z on every set that meets them all evenly.

    For a code's X checks that is its logical zero; for its Z checks and "ZX", its logical plus.
    """
    checks = np.asarray(checks) % 2 == 1
    dual = to_bits(dependencies(to_masks(checks.T)), checks.shape[1])
    return Target.from_stabilizers(
        [
            "".join(letter if bit else "I" for bit in row)
            for letter, rows in zip(letters, (checks, dual), strict=True)
            for row in rows
        ]
    )


def _incidence(faces: Iterable[Iterable[object]], points: list) -> np.ndarray:
    return np.array([[point in face for point in points] for face in map(set, faces)])


def _shift(size: int, by: int) -> np.ndarray:
    return np.roll(np.eye(size, dtype=int), by, axis=1)


def surface_checks(distance: int) -> np.ndarray:
    """Of the rotated code."""
    corners = itertools.product(range(-1, distance), range(distance - 1))
    faces = (itertools.product((r, r + 1), (c, c + 1)) for r, c in corners if (r + c) % 2)
    return _incidence(faces, list(itertools.product(range(distance), repeat=2)))


def colour_checks(distance: int) -> np.ndarray:
    """Of the triangular code on hexagons."""
    side = 3 * (distance - 1) // 2
    lattice = [(r, c) for r in range(side + 1) for c in range(side + 1 - r)]
    centres = [(r, c) for r, c in lattice if (r - c) % 3 == 1]
    around = (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)
    faces = ([(r + down, c + right) for down, right in around] for r, c in centres)
    return _incidence(faces, [point for point in lattice if point not in centres])


def bicycle_checks(rows: int, columns: int, *polynomials: list[tuple[int, int]]) -> np.ndarray:
    """Of a bivariate bicycle code, from the exponents in its two polynomials."""
    return np.hstack(
        [
            sum(np.kron(_shift(rows, down), _shift(columns, right)) for down, right in polynomial)
            for polynomial in polynomials
        ]
    )


def toric_checks(side: int) -> np.ndarray:
    return bicycle_checks(side, side, [(0, 0), (1, 0)], [(0, 0), (0, 1)])


def golay_checks() -> np.ndarray:
    """The even words of the cyclic code, which the squares modulo 23 and zero span."""
    squares = {k * k % 23 for k in range(23)}
    return sum(_shift(23, square) for square in squares)


def cyclic_xzzx(half: int) -> Target:
    """The logical zero of the code of distance 2 half + 1, which is not CSS."""
    size = half**2 + (half + 1) ** 2
    check = ("ZX" + "I" * (2 * half - 2) + "XZ").ljust(size, "I")
    return Target.from_stabilizers([check[k:] + check[:k] for k in range(size)] + ["Z" * size])


def scrambled(target: Target, seed: int = 0) -> Target:
    """The same state up to the order of its qubits, given by random products of its generators."""
    rng, generators = np.random.default_rng(seed), list(target.stabilizers())
    for first, second in rng.integers(len(generators), size=(6 * len(generators), 2)):
        if first != second:
            generators[first] *= generators[second]
    return Target.from_stabilizers(generators).permuted(rng.permutation(len(generators)).tolist())


@functools.cache
def states() -> dict[str, Target]:
    """Logical zeros, unless the name says otherwise."""
    gross = [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]
    return {
        "Steane": css_state(colour_checks(3)),
        "cyclic XZZX, distance 5": cyclic_xzzx(2),
        "colour, distance 7, plus": css_state(colour_checks(7), "ZX"),
        "Golay": css_state(golay_checks()),
        "surface, distance 7": css_state(surface_checks(7)),
        "surface, distance 9": css_state(surface_checks(9)),
        "toric, distance 4": css_state(toric_checks(4)),
        "bicycle [[72, 12, 6]]": css_state(bicycle_checks(6, 6, *gross)),
        "random cubic graph": Target.from_graph(nx.random_regular_graph(3, 40, seed=0)),
    }
