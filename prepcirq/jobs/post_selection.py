"""The symmetries of a target that a shot can be seen to break, and the shots that keep them."""

import contextlib
from collections.abc import Sequence

import numpy as np

from prepcirq.analysis.terms import Terms
from prepcirq.errors import TooLargeError
from prepcirq.jobs.record import Symmetry
from prepcirq.jobs.samples import bit_rows
from prepcirq.linalg import mps
from prepcirq.linalg.gf2 import Span, dependencies, ones, to_masks
from prepcirq.targets import Target

_MAX_LISTED = 2**16
_SPARE_SAMPLES = 200
_TOLERANCE = 1e-9  # The share of the target that may break a symmetry, as rounding does.


def symmetries_of(target: Target) -> tuple[Symmetry, ...]:
    """Its particle number, that of each spin in either usual order, and its other Z parities."""
    width = target.num_qubits
    if listed := target.can_list(_MAX_LISTED) and target.orbitals() is None:
        terms = Terms.of(target)
        order = np.argsort(abs(terms.amplitudes))
        negligible = np.searchsorted(np.cumsum(abs(terms.amplitudes[order]) ** 2), _TOLERANCE)
        rows = terms.bits.T[order[negligible:]]
    else:
        rows = bit_rows([f"{x:0{width}b}" for x in target.sample(2 * width + _SPARE_SAMPLES)]) > 0

    def holds(bits: Sequence[int], angle: float) -> bool:
        return listed or _is_conserved(target, bits, angle, int(rows[0, bits].sum()))

    sets = {"particle number": range(width)}
    if width % 2 == 0 and width > 2:
        sets["particles on the even qubits"] = range(0, width, 2)
        sets["particles on the odd qubits"] = range(1, width, 2)
        sets["particles in the first half"] = range(width // 2)
        sets["particles in the second half"] = range(width // 2, width)
    found, known = [], Span()
    for name, bits in sets.items():
        numbers = rows[:, bits].sum(axis=1)
        if np.ptp(numbers) == 0 and holds(bits, 1.0):
            found.append(Symmetry("number", tuple(bits), int(numbers[0]), f"{name} = {numbers[0]}"))
            known.add(sum(1 << bit for bit in bits))
    parities = dependencies(to_masks((rows ^ rows[0]).T))
    if np.ptp(rows.sum(axis=1) % 2) == 0:  # Too few samples may hide it among false parities.
        parities.append(2**width - 1)
    for mask in parities:
        if holds(qubits := list(ones(mask)), np.pi) and known.add(mask) is None:
            found.append(_parity(mask, int(rows[0, qubits].sum())))
    return tuple(found)


def measurable(symmetries: Sequence[Symmetry], basis: str) -> list[Symmetry]:
    """Those that `basis` measures. On a qubit read in X or Y, a test would drop good shots."""
    turned = sum(1 << bit for bit, letter in enumerate(basis) if letter != "Z")
    if not turned:
        return list(symmetries)
    masks = [sum(1 << bit for bit in symmetry.bits) for symmetry in symmetries]
    kept = [s for s, mask in zip(symmetries, masks, strict=True) if not mask & turned]
    for factors in dependencies(mask & turned for mask in masks):
        product = value = 0
        for index in ones(factors):
            product, value = product ^ masks[index], value + symmetries[index].value
        if product and factors.bit_count() > 1:
            kept.append(_parity(product, value))
    return kept


def passes(symmetries: Sequence[Symmetry], bits: np.ndarray) -> np.ndarray:
    """For each row of bits, whether it keeps every symmetry."""
    kept = np.ones(len(bits), dtype=bool)
    for symmetry in symmetries:
        numbers = bits[:, symmetry.bits].sum(axis=1)
        kept &= (numbers if symmetry.kind == "number" else numbers % 2) == symmetry.value
    return kept


def described(symmetry: Symmetry, positions: Sequence[int]) -> str:
    """Its text, if the target's bits stand at these positions of a longer bitstring."""
    bits = tuple(positions[bit] for bit in symmetry.bits)
    if symmetry.kind == "parity":
        return _parity(sum(1 << bit for bit in bits), symmetry.value).text
    if bits == symmetry.bits or len(bits) == len(positions):
        return symmetry.text
    return f"particles on bits {' '.join(map(str, bits))} = {symmetry.value}"


def _parity(mask: int, number: int) -> Symmetry:
    text = " ".join(f"Z{bit}" for bit in ones(mask))
    return Symmetry("parity", tuple(ones(mask)), number % 2, f"{text} = {(-1) ** number:+}")


def _is_conserved(target: Target, bits: Sequence[int], angle: float, number: int) -> bool:
    """Whether turning these qubits by `angle` about Z only gives the phase of `number` ones."""
    if target.stabilizer_texts():
        return True  # It has no rare outcomes to break what all the samples kept.
    inside = np.isin(np.arange(target.num_qubits), bits)
    if (orbitals := target.orbitals()) is not None:
        hopping = orbitals[:, inside].conj().T @ orbitals[:, ~inside]
        return bool(np.sum(abs(hopping) ** 2) < _TOLERANCE)
    with contextlib.suppress(TooLargeError):
        tensors, phases = target.mps(), np.exp(1j * angle * np.outer(inside, [0, 1]))
        turned = [tensor * phase[:, None] for tensor, phase in zip(tensors, phases, strict=True)]
        return abs(mps.overlap(tensors, turned) - np.exp(1j * angle * number)) < _TOLERANCE
    return False
