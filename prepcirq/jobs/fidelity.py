"""Direct fidelity estimation: <ψ|ρ|ψ> from shots in a batch of Pauli bases.

The fidelity is the mean of <P>_ρ / <P>_ψ over Pauli strings P drawn with probability
<P>_ψ² / 2^n (arXiv:1104.4695). A basis measures more than the string it was drawn for: it measures
every string that it becomes when letters turn to I. Averaging the ratio over all of those, each by
the chance that it led to this basis, keeps the estimate unbiased and removes most of its variance.
That average is a score for each outcome x in basis b,

    score(x) ∝ <ψ| ⊗_k (fill(b_k) + (-1)^x_k σ(b_k)) |ψ>,

where fill(b_k) is the chance that an I became that letter, scaled so that ψ itself scores 1 on
average. The estimators differ in how they hold it:

- `table`: all 2^n scores, for narrow targets.
- `terms`: the few that are not 0, for wide sparse targets, with every I measured as Z.
- `pauli`: the drawn string alone, for any other target. For stabilizer states that is enough.
"""

import collections
import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from prepcirq.jobs.paulis import draw_paulis, expectation
from prepcirq.jobs.readout import Readout, on_each_qubit
from prepcirq.jobs.record import Counts, FidelityPlan
from prepcirq.targets import Target

MAX_TABLE_QUBITS = 14
MAX_TERMS = 4096
_PILOT_BASES = 24
_CALIBRATION_REDRAWS = 24

_INTO_Z = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}
_PARITY = np.array([1.0, -1.0])


@dataclasses.dataclass(frozen=True)
class FidelityEstimate:
    """The fidelity with the target, from samples alone.

    Attributes:
        value: Just before measurement and after any herald. Unbiased, so it can exceed 1.
        standard_error: From the shots, the choice of bases and the readout calibration.
        uncorrected: The same without readout correction.
        bases: How many bases were measured.
        shots: How many shots they took in all.
    """

    value: float
    standard_error: float
    uncorrected: float
    bases: int
    shots: int

    def __str__(self) -> str:
        return f"{self.value:.4f} ± {self.standard_error:.4f}"


def plan_fidelity(target: Target, *, bases: int, repetitions: int, seed: int) -> FidelityPlan:
    """Draws the bases to measure."""
    random = np.random.default_rng(seed)
    paulis = tuple(draw_paulis(target, bases, random))
    plan = FidelityPlan(
        paulis=paulis, bases=(), z_share=1.0, estimator="pauli", repetitions=repetitions
    )
    if target.num_qubits <= MAX_TABLE_QUBITS:
        # Z suits sparse states and an even mix dense ones. Separate draws decide, to avoid bias.
        pilot = draw_paulis(target, _PILOT_BASES, random)
        z_share = min((1.0, 1 / 3), key=lambda share: _ideal_spread(target, pilot, share, random))
        plan = dataclasses.replace(plan, estimator="table", z_share=z_share)
    elif target.num_terms <= MAX_TERMS:
        plan = dataclasses.replace(plan, estimator="terms")
    return dataclasses.replace(plan, bases=tuple(_filled(p, plan.z_share, random) for p in paulis))


def estimate_fidelity(
    target: Target, plan: FidelityPlan, samples: Sequence[Counts], readout: Readout
) -> FidelityEstimate | None:
    """The estimate from the counts in each basis; None if no shot passed the herald."""
    scores, width = _scorer(target, plan, samples), target.num_qubits

    def ratio(calibration: Readout) -> tuple[float, float]:
        """Mean score over mean chance of the herald, and its variance over the bases."""
        passed = np.array([calibration.heralded(counts, width)[1].sum() for counts in samples])
        if passed.mean() <= 0:
            return np.nan, np.nan
        scored = scores(calibration)
        value = scored.mean() / passed.mean()
        return value, np.var(scored - value * passed, ddof=1) / len(samples) / passed.mean() ** 2

    value, variance = ratio(readout)
    uncorrected, _ = ratio(Readout.perfect(len(readout.errors)))
    random = np.random.default_rng(0)
    redrawn = [ratio(readout.redrawn(random))[0] for _ in range(_CALIBRATION_REDRAWS)]
    error = np.sqrt(variance + np.var(redrawn, ddof=1))
    if not np.isfinite([value, error, uncorrected]).all():
        return None
    shots = sum(sum(counts.values()) for counts in samples)
    return FidelityEstimate(float(value), float(error), float(uncorrected), len(samples), shots)


def _scorer(
    target: Target, plan: FidelityPlan, samples: Sequence[Counts]
) -> Callable[[Readout], np.ndarray]:
    """A function from a readout calibration to the mean score in each basis."""
    if plan.estimator == "table":
        table = np.array([_score_table(target, basis, plan.z_share)[0] for basis in plan.bases])
        return lambda readout: (readout.distributions(samples, target.num_qubits) * table).sum(1)
    if plan.estimator == "terms":
        sums = [_sparse_score(target, basis) for basis in plan.bases]
    else:
        sums = [_pauli_score(target, pauli) for pauli in plan.paulis]
    return lambda readout: np.array(
        [
            coefficients @ readout.products(factors, counts)
            for (coefficients, factors), counts in zip(sums, samples, strict=True)
        ]
    )


def _filled(pauli: str, z_share: float, random: np.random.Generator) -> str:
    other = (1 - z_share) / 2
    fills = random.choice(list("XYZ"), len(pauli), p=[other, other, z_share])
    return "".join(f if letter == "I" else letter for letter, f in zip(pauli, fills, strict=True))


def _score_table(target: Target, basis: str, z_share: float) -> tuple[np.ndarray, np.ndarray]:
    """The score and the ideal probability of every outcome."""
    ideal = np.abs(on_each_qubit([_INTO_Z[letter] for letter in basis], target.vector())) ** 2
    fills = [z_share if letter == "Z" else (1 - z_share) / 2 for letter in basis]
    scores = on_each_qubit([fill + np.outer(_PARITY, _PARITY) for fill in fills], ideal)
    return scores / (scores @ ideal), ideal


def _ideal_spread(
    target: Target, paulis: Sequence[str], z_share: float, random: np.random.Generator
) -> float:
    """The mean squared score of a shot of the target itself."""
    tables = (_score_table(target, _filled(p, z_share, random), z_share) for p in paulis)
    return round(float(np.mean([scores**2 @ ideal for scores, ideal in tables])), 9)


def _sparse_score(target: Target, basis: str) -> tuple[np.ndarray, np.ndarray]:
    """The score as a sum of products: the parity of the X and Y bits, given the Z bits."""
    width, terms = len(basis), target.terms()
    flipped = int("".join("0" if letter == "Z" else "1" for letter in basis), 2)
    signed = int("".join("1" if letter == "Y" else "0" for letter in basis), 2)
    by_z_bits: dict[int, complex] = collections.defaultdict(complex)
    for index, amplitude in terms.items():
        if (partner := terms.get(index ^ flipped)) is not None:
            phase = 1j ** (signed.bit_count() % 4) * (-1) ** (index & signed).bit_count()
            by_z_bits[index & ~flipped] += partner.conjugate() * phase * amplitude
    ideal = np.array(list(by_z_bits.values())).real
    z_bits = np.array([[int(bit) for bit in f"{index:0{width}b}"] for index in by_z_bits])
    factors = np.eye(2)[z_bits]
    factors[:, [letter != "Z" for letter in basis]] = _PARITY
    return ideal / (ideal @ ideal), factors


def _pauli_score(target: Target, pauli: str) -> tuple[np.ndarray, np.ndarray]:
    factors = np.array([[np.ones(2) if letter == "I" else _PARITY for letter in pauli]])
    return np.array([1 / expectation(target, pauli)]), factors
