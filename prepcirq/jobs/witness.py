"""Bounds on the fidelity with a Slater determinant, from its one-body correlations.

A direct estimate needs exponentially many shots here, since nearly every Pauli string is tiny in
such a state. But the target is the only state with no holes h in its orbitals and no particles p
outside them. Gluza et al. (arXiv:1703.03152) bound 1 - F by <h + p>. The particle number tells
h - p, which tightens that to

    1 - F ≤ <max(h, p)> = <h + p> / 2 + <|N - N_0|> / 2,    and    F ≤ the chance that N = N_0.

Here h + p = Σ m (m - Q) / 2, over the strings Q that are quadratic in the fermions (a Z, or Zs
between two of X and Y) with their values m in the target. One basis measures a chain of such
strings, laid end to end and all of one length.
"""

import collections
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from prepcirq.jobs.readout import Readout, parity_factors
from prepcirq.jobs.record import Counts, FidelityPlan

_Z_SHARE = 0.15
_NEGLIGIBLE = 1e-9
# A string with these ends on qubits i and j has the value 2 Re(factor × <a_i† a_j>).
_ENDS = {"XX": 1, "YY": 1, "XY": -1j, "YX": 1j}


def plan_witness(
    orbitals: np.ndarray, *, bases: int, repetitions: int, random: np.random.Generator
) -> FidelityPlan:
    """Gives each basis shots in proportion to its noise: heavy ones repeat, light ones may miss."""
    density, width = orbitals.conj().T @ orbitals, orbitals.shape[1]
    weights = {
        basis: float(np.linalg.norm(_strings(density, basis)[1])) for basis in _chains(width)
    }
    weights = {basis: weight for basis, weight in weights.items() if weight > _NEGLIGIBLE}
    in_z = math.ceil(_Z_SHARE * bases) if weights else bases
    expected = np.array(list(weights.values())) * (bases - in_z) / (sum(weights.values()) or 1)
    copies = np.where(expected < 1, random.random(len(expected)) < expected, np.rint(expected))
    chosen = [("Z" * width, 1.0)] * in_z
    for basis, count, chance in zip(weights, copies, np.minimum(expected, 1), strict=True):
        chosen += [(basis, float(chance))] * int(count)
    measured, chances = zip(*chosen, strict=True)
    return FidelityPlan(
        paulis=(),
        bases=measured,
        z_share=1.0,
        estimator="witness",
        repetitions=repetitions,
        chances=chances,
    )


def witness_bounds(
    orbitals: np.ndarray, plan: FidelityPlan, samples: Sequence[Counts], readout: Readout
) -> tuple[np.ndarray, float, float]:
    """The lower bound under each variant of the readout, its variance, and the upper bound."""
    density, (particles, width) = orbitals.conj().T @ orbitals, orbitals.shape
    merged: dict[tuple[str, float], collections.Counter] = collections.defaultdict(
        collections.Counter
    )
    for basis, chance, counts in zip(plan.bases, plan.chances, samples, strict=True):
        merged[basis, chance].update(counts)

    occupied = 1 - 2 * density.diagonal().real

    def in_z(bits: np.ndarray) -> np.ndarray:
        excess = abs(bits.sum(axis=1, dtype=int) - particles)
        lost = (occupied @ occupied - (1 - 2.0 * bits) @ occupied) / 4 + excess / 2
        return np.array([lost, excess == 0, np.ones(len(bits))])

    means = readout.unfolded_means(in_z, merged.pop(("Z" * width, 1.0)), width)
    (lost, upper), variance = means.values.T, means.variances[0]
    for (basis, chance), counts in merged.items():
        paulis, ideal = _strings(density, basis)
        means = readout.means(ideal[None] / 4, parity_factors(paulis), counts)
        share = ideal @ ideal / 4 - means.values[:, 0]
        lost = lost + share / chance
        # Horvitz and Thompson's estimate, since a light basis also stands for those left out.
        variance += means.variances[0] / chance + (1 - chance) * (share[0] / chance) ** 2
    return 1 - lost, float(variance), float(upper[0])


def _chains(width: int) -> Iterator[str]:
    for length in range(1, width):
        for start, letters in itertools.product(range(min(length, width - length)), _ENDS):
            basis = ["Z"] * width
            for site, letter in zip(range(start, width, length), itertools.cycle(letters)):
                basis[site] = letter
            yield "".join(basis)


def _strings(density: np.ndarray, basis: str) -> tuple[list[str], np.ndarray]:
    """The strings of a chain, and their values in the target."""
    ends = [site for site, letter in enumerate(basis) if letter != "Z"]
    paulis, values = [], []
    for i, j in itertools.pairwise(ends):
        paulis.append(("I" * i + basis[i : j + 1]).ljust(len(basis), "I"))
        values.append(2 * (_ENDS[basis[i] + basis[j]] * density[i, j]).real)
    return paulis, np.array(values)
