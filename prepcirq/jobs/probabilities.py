"""Measured against ideal probabilities."""

import contextlib
import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.jobs.post_selection import passes
from prepcirq.jobs.readout import Readout
from prepcirq.jobs.record import Counts, Symmetry
from prepcirq.jobs.samples import as_arrays, bit_rows
from prepcirq.targets import Target

MAX_UNSEEN = 4096  # Outcomes that were never measured are listed up to this many, likeliest first.
_MAX_DENSE_QUBITS = 20
_MAX_WIDE_CORRECTED = 256
_MAX_LISTED_TERMS = 2**20


@dataclasses.dataclass(frozen=True)
class Probability:
    """One outcome.

    Attributes:
        bits: In the target's order.
        count: How often it was measured, after any herald and post-selection.
        measured: Its share of those shots.
        standard_error: Of `measured`.
        corrected: With readout errors undone; None if they were not.
        ideal: In the target; None if there is none.
    """

    bits: str
    count: int
    measured: float
    standard_error: float
    corrected: float | None
    ideal: float | None


def accepted_counts(counts: Counts, width: int, symmetries: Sequence[Symmetry]) -> dict[str, int]:
    """The counts of the first `width` bits, where they keep the symmetries and the rest read 0."""
    outcomes = sorted(counts)
    bits = bit_rows(outcomes)
    kept = passes(symmetries, bits) & ~bits[:, width:].any(axis=1)
    return {outcome[:width]: counts[outcome] for outcome in itertools.compress(outcomes, kept)}


def probabilities(
    counts: Counts,
    width: int,
    target: Target | None,
    readout: Readout | None,
    symmetries: Sequence[Symmetry] = (),
) -> list[Probability]:
    """Every measured outcome and the likeliest ideal ones, by bitstring."""
    kept = accepted_counts(counts, width, symmetries)
    shots = sum(kept.values())
    if not shots:
        return []
    ideal = {} if target is None else _ideal(target, kept)
    measured = {bits: kept.get(bits, 0) / shots for bits in sorted({*kept, *ideal})}
    corrected: dict[str, float] = {}
    if readout is not None:
        by_weight = sorted(measured, key=lambda bits: -max(measured[bits], ideal.get(bits, 0)))
        corrected = _corrected(counts, by_weight, readout, symmetries)
    return [
        Probability(
            bits=bits,
            count=kept.get(bits, 0),
            measured=share,
            standard_error=(share * (1 - share) / shots) ** 0.5,
            corrected=corrected.get(bits),
            ideal=ideal.get(bits),
        )
        for bits, share in measured.items()
    ]


def total_variation(pairs: list[tuple[float, float]]) -> float:
    """The distance between two distributions, from the outcomes where both may be above 0."""
    return max(0.0, 1 - sum(min(pair) for pair in pairs))


def _ideal(target: Target, kept: Counts) -> dict[str, float]:
    width, outcomes = target.num_qubits, list(kept)
    if target.num_terms <= _MAX_LISTED_TERMS:
        with contextlib.suppress(TooLargeError):
            indices, amplitudes = target.term_arrays()
            order = np.argsort(-np.abs(amplitudes), kind="stable")[:MAX_UNSEEN]
            outcomes += [f"{index:0{width}b}" for index in indices[order].tolist()]
    amplitude = target.vector().item if width <= _MAX_DENSE_QUBITS else target.amplitude
    return {bits: abs(amplitude(int(bits, 2))) ** 2 for bits in outcomes}


def _corrected(
    counts: Counts, outcomes: list[str], readout: Readout, symmetries: Sequence[Symmetry]
) -> dict[str, float]:
    """The readout is undone on all shots, and only then are the symmetries tested."""
    width = len(outcomes[0])
    if width <= _MAX_DENSE_QUBITS:
        shares = readout.distributions(counts, width, 1)[0]
        allowed = np.arange(2**width, dtype=np.uint32)
        if symmetries:
            bits = np.unpackbits(allowed.astype(">u4").view(np.uint8)).reshape(-1, 32)[:, -width:]
            allowed = allowed[passes(symmetries, bits)]
        if (passed := shares[allowed].sum()) <= 0:
            return {}
        shares[allowed] = _nearest_distribution(shares[allowed] / passed)
        return {bits: float(shares[int(bits, 2)]) for bits in outcomes}
    outcomes, (bits, weights) = outcomes[:_MAX_WIDE_CORRECTED], as_arrays(counts)
    factors = np.eye(2)[bit_rows(outcomes)]
    *shares, passed = readout.scores(np.eye(len(outcomes)), factors, bits, 1)[0] @ weights
    if symmetries:
        passed *= readout.unfolded_means(
            lambda true: np.array([passes(symmetries, true), np.ones(len(true))]), counts, width
        ).values[0, 0]
    if not passed > 0:
        return {}
    return dict(zip(outcomes, np.clip(shares / passed, 0, 1).tolist(), strict=True))


def _nearest_distribution(shares: np.ndarray) -> np.ndarray:
    """The closest true distribution: all entries drop by one amount, and none below 0."""
    descending = np.sort(shares)[::-1]
    drops = (np.cumsum(descending) - 1) / np.arange(1, len(shares) + 1)
    return np.maximum(shares - drops[descending > drops][-1], 0)


def likeliest(rows: Sequence[Probability], limit: int) -> list[Probability]:
    """The `limit` rows with the most weight, measured or ideal, by bitstring."""

    def weight(row: Probability) -> tuple[float, float]:
        # Less its error, or the rows shown would be those that luck has pushed above the ideal.
        return max(row.measured - 3 * row.standard_error, row.ideal or 0), row.measured

    chosen = sorted(rows, key=weight, reverse=True)[:limit]
    return sorted(chosen, key=lambda row: row.bits)
