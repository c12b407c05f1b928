"""Splitting a target into unentangled groups of qubits.

A state is a polynomial f, linear in one variable per qubit. Two qubits lie in different factors
exactly when f ∂i∂j f = ∂i f ∂j f, which is tested at random points. Unlike correlations between
pairs, this also sees the entanglement of code and graph states. Each split is then checked.
"""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.analysis.terms import Terms
from prepcirq.linalg.gf2 import joined_groups, to_masks
from prepcirq.linalg.mps import real_if_possible
from prepcirq.linalg.paulis import Paulis
from prepcirq.linalg.slater import connected_modes
from prepcirq.targets import Target

MAX_INFIDELITY = 1e-12
# The second threshold is for splits that weak entanglement, just too costly to drop, hid at first.
_LINK_THRESHOLDS = (1e-4, 1e-8)
_POINTS = 3
_UNCORRELATED = 1e-9


@dataclasses.dataclass(frozen=True)
class Factor:
    """A state, and the qubits of the whole that hold it, ascending."""

    positions: tuple[int, ...]
    target: Target


def product_factors(target: Target) -> list[Factor]:
    """The finest split into a product, by first qubit, up to global phase.

    A factor need not be a run of neighbours. All told, the split costs an infidelity below 1e-12.
    A target that does not split is its own only factor.
    """
    if target.num_qubits == 1:
        factors = []
    elif texts := target.stabilizer_texts():
        factors = _stabilizer_factors(Paulis.from_texts(texts).echelon())
    elif target.holds_dicke_coefficients:
        factors = _symmetric_factors(target)
    elif (rows := target.orbitals()) is not None:
        factors = _determinant_factors(rows)
    else:
        factors = _checked_factors(target)
    if len(factors) < 2:
        return [Factor(tuple(range(target.num_qubits)), target)]
    return sorted(factors, key=lambda factor: factor.positions)


def _stabilizer_factors(generators: Paulis) -> list[Factor]:
    groups = joined_groups([x | z for x, z in generators.rows()])
    if len(groups) == 1:
        return []
    texts = ([t for t in generators.on(group).texts() if t[1:].strip("I")] for group in groups)
    return [Factor(g, Target.from_stabilizers(t)) for g, t in zip(groups, texts, strict=True)]


def _determinant_factors(rows: np.ndarray) -> list[Factor]:
    """Sets of modes that share no particle are a product of qubits too, unless they interlace.

    There the Jordan-Wigner signs entangle them, as they do the two spins of interleaved orbitals.
    A set that lies within a gap of another gives only fixed signs, to the modes after it.
    """
    groups: list[list[int]] = []
    for modes in connected_modes(rows, _UNCORRELATED):
        group = list(modes)
        while crossing := [other for other in groups if _interlace(group, other)]:
            groups = [other for other in groups if other not in crossing]
            group = sorted(itertools.chain(group, *crossing))
        groups.append(group)
    if len(groups) == 1:
        return []
    factors, occupations = [], np.linalg.norm(rows, axis=0) ** 2
    for group in groups:
        others = occupations.copy()
        others[: group[0]] = others[group] = 0
        own = real_if_possible(rows[:, group]) * (-1) ** np.cumsum(others)[group].round()
        orbitals = np.linalg.svd(own)[2][: round(occupations[group].sum())]
        if len(group) == 1:
            factors.append(Factor((group[0],), Target.from_vector(np.eye(2)[len(orbitals)])))
        else:
            factors.append(Factor(tuple(group), Target.from_orbitals(orbitals)))
    return factors


def _interlace(first: list[int], second: list[int]) -> bool:
    """Whether neither of two ascending lists lies within one gap of the other."""
    pairs = (first, second), (second, first)
    return all(bisect.bisect(a, b[0]) != bisect.bisect(a, b[-1]) for a, b in pairs)


def _symmetric_factors(target: Target) -> list[Factor]:
    """A symmetric state splits into equal single qubits, or not at all."""
    coefficients, n = np.asarray(target.symmetric_coefficients()), target.num_qubits
    shares = np.sqrt(np.arange(1, n + 1) / n)
    first_against_rest = np.array([coefficients[:-1] * shares[::-1], coefficients[1:] * shares])
    left, singular_values, _ = np.linalg.svd(first_against_rest, full_matrices=False)
    if n * singular_values[1] ** 2 >= MAX_INFIDELITY:
        return []
    qubit = Target.from_vector(left[:, 0])
    return [Factor((position,), qubit) for position in range(n)]


def _checked_factors(target: Target) -> list[Factor]:
    links = _links(target)
    split = _split_terms if target.holds_terms else _split_chain
    split = _split_vector if target.holds_vector else split
    factors, rest, positions = [], target, list(range(target.num_qubits))
    budget = MAX_INFIDELITY
    for threshold in _LINK_THRESHOLDS:
        linked = (links[np.ix_(positions, positions)] > threshold) | np.eye(
            len(positions), dtype=bool
        )
        for group in [
            tuple(positions[i] for i in group) for group in joined_groups(to_masks(linked))
        ]:
            if len(group) == len(positions):
                break
            inside = [i for i, position in enumerate(positions) if position in group]
            outside = [i for i, position in enumerate(positions) if position not in group]
            part, remainder, infidelity = split(rest, inside, outside)
            if infidelity < budget:
                budget -= max(infidelity, 0)
                factors.append(Factor(group, part))
                rest, positions = remainder, [positions[i] for i in outside]
    return [*factors, Factor(tuple(positions), rest)]


def _links(target: Target) -> np.ndarray:
    """|∂i∂j log f| at the random point where f is largest among a few."""
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * math.pi, (_POINTS, target.num_qubits))
    if target.holds_vector:
        found = [_vector_moments(target.vector(), point) for point in angles]
    elif target.holds_terms:
        terms = Terms.of(target)
        found = [_term_moments(terms, point) for point in angles]
    else:
        found = [_chain_moments(target.mps(), point) for point in angles]
    value, moments = max(found, key=lambda each: abs(each[0]))
    moments = moments / value
    links = np.abs(moments - np.outer(moments.diagonal(), moments.diagonal()))
    return np.maximum(links, links.T)


# Each of these returns f and the matrix of the sums of its terms that hold both qubits i and j.


def _vector_moments(vector: np.ndarray, angles: np.ndarray) -> tuple[complex, np.ndarray]:
    half = len(angles) // 2
    high, low = (
        (np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1).astype(float)
        for width in (half, len(angles) - half)
    )
    values = vector.reshape(len(high), len(low)) * np.exp(1j * (low @ angles[half:]))
    values *= np.exp(1j * (high @ angles[:half]))[:, None]
    across = high.T @ values @ low
    within_high, within_low = high.T * values.sum(1) @ high, low.T * values.sum(0) @ low
    return values.sum(), np.block([[within_high, across], [across.T, within_low]])


def _term_moments(terms: Terms, angles: np.ndarray) -> tuple[complex, np.ndarray]:
    value, moments = 0j, np.zeros((len(angles), len(angles)), complex)
    for start in range(0, len(terms), 4096):
        bits = terms.bits[:, start : start + 4096].astype(float)
        values = terms.amplitudes[start : start + 4096] * np.exp(1j * (angles @ bits))
        value += values.sum()
        moments += bits * values @ bits.T
    return value, moments


def _chain_moments(tensors: Sequence[np.ndarray], angles: np.ndarray) -> tuple[complex, np.ndarray]:
    set_bit = [tensor[:, 1] * np.exp(1j * a) for tensor, a in zip(tensors, angles, strict=True)]
    either = [tensor[:, 0] + one for tensor, one in zip(tensors, set_bit, strict=True)]
    tails = [np.ones(1, complex)]
    for matrix in reversed(either):
        tails.append(matrix @ tails[-1])
    moments = np.zeros((len(tensors), len(tensors)), complex)
    heads = np.ones((1, 1), complex)  # Row i has qubit i set; the last row has no such condition.
    for j, tail in enumerate(tails[-2::-1]):
        moments[j, : j + 1] = moments[: j + 1, j] = heads @ (set_bit[j] @ tail)
        heads = np.vstack([heads[:-1] @ either[j], heads[-1] @ set_bit[j], heads[-1] @ either[j]])
    return tails[-1][0], moments


# Each of these returns the nearest product across a cut, and its infidelity.


def _split_vector(
    target: Target, inside: list[int], outside: list[int]
) -> tuple[Target, Target, float]:
    tensor = target.vector().reshape((2,) * target.num_qubits)
    matrix = tensor.transpose(inside + outside).reshape(1 << len(inside), -1)
    row = matrix[np.argmax(np.linalg.norm(matrix, axis=1))]
    part = Target.from_vector(matrix @ row.conj())
    remainder = part.vector().conj() @ matrix
    residual = matrix - np.outer(part.vector(), remainder)
    return part, Target.from_vector(remainder), float(np.linalg.norm(residual) ** 2)


def _split_terms(
    target: Target, inside: list[int], outside: list[int]
) -> tuple[Target, Target, float]:
    terms = Terms.of(target)
    (row_examples, rows), (column_examples, columns) = terms.classes(inside), terms.classes(outside)
    largest = np.argmax(np.abs(terms.amplitudes))
    left, right = np.zeros(len(row_examples), complex), np.zeros(len(column_examples), complex)
    in_column = columns == columns[largest]
    left[rows[in_column]] = terms.amplitudes[in_column]
    left /= np.linalg.norm(left)
    np.add.at(right, columns, left[rows].conj() * terms.amplitudes)
    part = Terms(terms.bits[inside][:, row_examples], left).target()
    remainder = Terms(terms.bits[outside][:, column_examples], right).target()
    return part, remainder, float(1 - np.sum(np.abs(right) ** 2))


def _split_chain(
    target: Target, inside: list[int], outside: list[int]
) -> tuple[Target, Target, float]:
    # Fixing either side to a likely basis state leaves the other.
    tensors, bits = target.mps(), list(map(int, f"{target.large_term():0{target.num_qubits}b}"))
    part, remainder = (_chain_slice(tensors, bits, kept) for kept in (inside, outside))
    sides = iter(part.mps()), iter(remainder.mps())
    overlap = np.ones((1, 1, 1))  # Bonds of the whole, the part and the remainder.
    for qubit, tensor in enumerate(tensors):
        side = int(qubit not in inside)
        opened = np.tensordot(tensor, overlap, (0, 0))
        overlap = np.tensordot(opened, next(sides[side]).conj(), ((0, 2 + side), (1, 0)))
        overlap = np.moveaxis(overlap, 2, 1 + side)
    return part, remainder, 1 - abs(overlap.item()) ** 2


def _chain_slice(tensors: Sequence[np.ndarray], bits: list[int], kept: list[int]) -> Target:
    chain, carried = [], np.ones((1, 1))
    for qubit, tensor in enumerate(tensors):
        if qubit in kept:
            chain.append(np.tensordot(carried, tensor, 1))
            carried = np.eye(tensor.shape[2])
        else:
            carried = carried @ tensor[:, bits[qubit]]
            carried /= np.linalg.norm(carried)
    chain[-1] = chain[-1] @ carried
    return Target.from_mps(chain)
