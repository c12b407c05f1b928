"""Observables from samples: the fewest bases that we can find, and each value with its error."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from prepcirq.jobs.post_selection import measurable, passes
from prepcirq.jobs.readout import Means, Readout, parity_factors, standard_error
from prepcirq.jobs.record import Counts, PlannedObservable, Symmetry
from prepcirq.linalg.paulis import Pauli

# Regrouping stops after this many rounds, or about this many tests of a string against a basis.
_REGROUPINGS, _REGROUPING_WORK = 100, 3_000_000


@dataclasses.dataclass(frozen=True)
class MeasuredObservable:
    """An observable's value in the prepared state.

    Attributes:
        observable: Its text.
        value: With readout errors undone, after any herald and post-selection. None if no shot
            was left in a basis that it needs.
        standard_error: From the shots and the readout calibration.
        ideal: After the circuit without noise; None if that is too large to simulate.
    """

    observable: str
    value: float | None
    standard_error: float | None
    ideal: float | None


def choose_bases(paulis: Iterable[str]) -> tuple[str, ...]:
    """Bases that measure every string between them, beside the Z basis of the counts.

    This is a colouring of the strings that clash on some qubit. Greedy colouring, heaviest first,
    is repeated group by group in other orders, which never adds a colour and often removes one.
    """
    texts = sorted({pauli for pauli in paulis if pauli.strip("IZ")})
    strings = [Pauli.from_text(text)[:2] for text in texts]
    groups = _first_fit(sorted(strings, key=lambda s: -(s[0] | s[1]).bit_count()))
    random = np.random.default_rng(0)
    for turn in range(min(_REGROUPINGS, _REGROUPING_WORK // max(1, len(strings) * len(groups)))):
        order = random.permutation(len(groups)) if turn % 2 else range(len(groups))[::-1]
        groups = _first_fit([string for index in order for string in groups[index][2]])
    bases = (Pauli.hermitian(x, z).text(len(texts[0]))[1:] for x, z, _ in groups)
    return tuple(sorted(basis.replace("I", "Z") for basis in bases))


def estimate_observables(
    observables: Sequence[PlannedObservable],
    bases: Sequence[str],
    samples: Sequence[Counts],
    readout: Readout,
    symmetries: Sequence[Symmetry],
) -> list[MeasuredObservable]:
    """Each string is read from the first of `bases` that measures it."""
    paulis = sorted({pauli for each in observables for _, pauli in each.terms})
    columns = {pauli: column for column, pauli in enumerate(paulis)}
    coefficients = np.zeros((len(observables), len(paulis)))
    for row, each in zip(coefficients, observables, strict=True):
        for coefficient, pauli in each.terms:
            row[columns[pauli]] += coefficient
    letters = np.array([list(pauli) for pauli in paulis]).reshape(len(paulis), len(bases[0]))
    left = (letters != "I").any(axis=1)
    values = np.tile(coefficients[:, ~left].sum(axis=1), (len(readout.variants), 1))
    variances = np.zeros(len(observables))
    for basis, counts in zip(bases, samples, strict=True):
        here = left & ((letters == "I") | (letters == list(basis))).all(axis=1)
        left &= ~here
        if (using := coefficients[:, here].any(axis=1)).any():
            strings = [paulis[column] for column in np.flatnonzero(here)]
            tests = measurable(symmetries, basis)
            means = _means(coefficients[using][:, here], strings, counts, readout, tests)
            values[:, using] += means.values
            # Shots that happen to agree prove no more than that the next one seldom differs.
            one_shot = 2 * abs(coefficients[using][:, here]).max(axis=1) / sum(counts.values())
            variances[using] += np.maximum(means.variances, one_shot**2)
    measured = []
    for each, column, variance in zip(observables, values.T, variances, strict=True):
        figures = float(column[0]), standard_error(column, variance)
        value, error = figures if np.isfinite(figures).all() else (None, None)
        measured.append(MeasuredObservable(each.text, value, error, each.ideal))
    return measured


def _first_fit(strings: Iterable[tuple[int, int]]) -> list[list]:
    """Groups of strings, each as its basis's masks x and z, and its members."""
    groups: list[list] = []
    for x, z in strings:
        for group in groups:
            if not ((x ^ group[0]) | (z ^ group[1])) & (x | z) & (group[0] | group[1]):
                group[0] |= x
                group[1] |= z
                group[2].append((x, z))
                break
        else:
            groups.append([x, z, [(x, z)]])
    return groups


def _means(
    coefficients: np.ndarray,
    paulis: Sequence[str],
    counts: Counts,
    readout: Readout,
    symmetries: Sequence[Symmetry],
) -> Means:
    factors = parity_factors(paulis)
    if not symmetries:
        return readout.means(coefficients, factors, counts)

    # Post-selection on the bits as read removes most readout errors, so undoing them afterwards
    # would overshoot. They are undone first, and the symmetries tested on the true bits.
    def values(bits: np.ndarray) -> np.ndarray:
        odd = (factors[..., 1] < 0).astype(np.float32) @ bits.T.astype(np.float32) % 2
        return np.vstack([coefficients @ (1 - 2 * odd), passes(symmetries, bits)])

    return readout.unfolded_means(values, counts, factors.shape[1])
