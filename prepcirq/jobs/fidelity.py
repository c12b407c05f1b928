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
- `chain`: a matrix product, for wide targets with little entanglement.
- `pauli`: the drawn string alone, for any other target. For stabilizer states that is enough.

A Slater determinant that none of them suits gets bounds instead; see `witness`.
"""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Literal

import numpy as np

from prepcirq.errors import JobError
from prepcirq.jobs.chain_scores import chain_scores, score_chain, short_chain
from prepcirq.jobs.paulis import draw_paulis, expectation
from prepcirq.jobs.readout import PARITY, Readout, on_each_qubit, parity_factors, standard_error
from prepcirq.jobs.record import Counts, Estimator, FidelityPlan
from prepcirq.jobs.samples import as_arrays, bit_rows
from prepcirq.jobs.witness import plan_witness, witness_bounds
from prepcirq.targets import Target

MAX_TABLE_QUBITS = 14
MAX_DENSE_TABLE_QUBITS = 16  # For targets that have no cheaper estimator of any use.
MAX_TERMS = 4096
_MAX_STABILIZER_TERMS = 64
_PILOT_BASES, _PILOT_SHOTS = 24, 100
_MAX_SPREAD = 50  # Past this mean squared score, bounds say more than an estimate does.
_WIDE_Z_SHARE = 0.5  # With Z alone, rare bases would get huge scores.
_NARROW_SHOTS, _WIDE_SHOTS = 10_000, 50_000

_INTO_Z = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


@dataclasses.dataclass(frozen=True)
class FidelityEstimate:
    """The fidelity with the target, from samples alone.

    Attributes:
        value: Just before measurement and after any herald. Unbiased, so it can exceed 1.
        standard_error: From the shots, the choice of bases and the readout calibration.
        uncorrected: The same without readout correction.
        bases: How many bases were measured.
        shots: How many shots they took in all.
        kind: "sampled", or "lower bound" where `value` is only that.
        upper_bound: Goes with a lower bound.
    """

    value: float
    standard_error: float
    uncorrected: float
    bases: int
    shots: int
    kind: Literal["sampled", "lower bound"] = "sampled"
    upper_bound: float | None = None

    def __str__(self) -> str:
        text = f"{self.value:.4f} ± {self.standard_error:.4f}"
        return (
            text if self.kind == "sampled" else f"at least {text}, at most {self.upper_bound:.4f}"
        )


def default_shots(target: Target) -> int:
    """Undoing the readout errors of many qubits multiplies the noise of each shot."""
    return _NARROW_SHOTS if target.num_qubits <= MAX_TABLE_QUBITS else _WIDE_SHOTS


def plan_fidelity(target: Target, *, bases: int, repetitions: int, seed: int) -> FidelityPlan:
    """Draws the bases to measure."""
    random, estimator, z_share = np.random.default_rng(seed), _estimator(target), 1.0
    drawn_from = target
    if estimator == "table" and target.num_qubits > MAX_TABLE_QUBITS:
        z_share = _WIDE_Z_SHARE
    elif estimator == "table":
        # Z suits sparse states and an even mix dense ones. Separate draws decide, to avoid bias.
        pilot = draw_paulis(target, _PILOT_BASES, random)
        z_share = min((1.0, 1 / 3), key=lambda share: _ideal_spread(target, pilot, share, random))
    elif estimator == "chain":
        drawn_from, z_share = short_chain(target) or target, _WIDE_Z_SHARE
        if target.orbitals() is not None and _chain_spread(drawn_from, random) > _MAX_SPREAD:
            estimator = "witness"
    if estimator == "witness":
        return plan_witness(_orbitals(target), bases=bases, repetitions=repetitions, random=random)
    paulis = tuple(draw_paulis(drawn_from, bases, random))
    return FidelityPlan(
        paulis=paulis,
        bases=tuple(_filled(pauli, z_share, random) for pauli in paulis),
        z_share=z_share,
        estimator=estimator,
        repetitions=repetitions,
    )


def estimate_fidelity(
    target: Target, plan: FidelityPlan, samples: Sequence[Counts], readout: Readout
) -> FidelityEstimate | None:
    """The estimate from the counts in each basis; None if no shot passed the herald."""
    upper = None
    if plan.estimator == "witness":
        values, variance, upper = witness_bounds(_orbitals(target), plan, samples, readout)
    else:
        # The mean score over the mean chance of the herald, and its variance over the bases.
        scored, passed = _mean_scores(target, plan, samples, readout)
        chance = np.where(passed.mean(axis=1) > 0, passed.mean(axis=1), np.nan)
        values = scored.mean(axis=1) / chance
        variance = np.var(scored[0] - values[0] * passed[0], ddof=1) / len(samples) / chance[0] ** 2
    figures = float(values[0]), standard_error(values, variance), float(values[1])
    if not np.isfinite(figures).all():
        return None
    shots = sum(sum(counts.values()) for counts in samples)
    kind: Literal["sampled", "lower bound"] = "sampled" if upper is None else "lower bound"
    return FidelityEstimate(*figures, len(samples), shots, kind, upper)


def _estimator(target: Target) -> Estimator:
    if target.num_qubits <= MAX_TABLE_QUBITS:
        return "table"
    if target.stabilizer_texts():
        return "terms" if target.num_terms <= _MAX_STABILIZER_TERMS else "pauli"
    if target.num_terms <= MAX_TERMS:
        return "terms"
    if target.num_qubits <= MAX_DENSE_TABLE_QUBITS:
        return "table"
    if short_chain(target):
        return "chain"
    return "pauli" if target.orbitals() is None else "witness"


def _orbitals(target: Target) -> np.ndarray:
    if (orbitals := target.orbitals()) is None:
        raise JobError("The record's target is no Slater determinant. Restore or remove it.")
    return orbitals


def _mean_scores(
    target: Target, plan: FidelityPlan, samples: Sequence[Counts], readout: Readout
) -> np.ndarray:
    """The mean score and the chance of the herald, each indexed [variant of readout, basis]."""
    means = np.empty((2, len(readout.variants), len(samples)))
    for index, (pauli, basis) in enumerate(zip(plan.paulis, plan.bases, strict=True)):
        counts = samples[index]
        if plan.estimator == "table":
            table = _score_table(target, basis, plan.z_share)[0]
            shares = readout.distributions(counts, target.num_qubits)
            means[..., index] = shares @ table, shares.sum(axis=1)
            continue
        bits, shares = as_arrays(counts)
        if plan.estimator == "chain":
            tensors, width = (short_chain(target) or target).mps(), target.num_qubits
            chain = score_chain(tensors, basis, _fills(basis, plan.z_share))
            passed = readout.herald_weights(bits, width)
            scores = chain_scores(chain, readout.signs(bits[:, :width]))
            means[..., index] = (scores * passed) @ shares, passed @ shares
            continue
        if plan.estimator == "terms":
            coefficients, factors = _sparse_score(target, basis)
        else:
            coefficients = np.array([1 / expectation(target, pauli)])
            factors = parity_factors([pauli])
        means[..., index] = (readout.scores(coefficients[None], factors, bits) @ shares).T
    return means


def _filled(pauli: str, z_share: float, random: np.random.Generator) -> str:
    other = (1 - z_share) / 2
    fills = random.choice(list("XYZ"), len(pauli), p=[other, other, z_share])
    return "".join(f if letter == "I" else letter for letter, f in zip(pauli, fills, strict=True))


def _fills(basis: str, z_share: float) -> list[float]:
    return [z_share if letter == "Z" else (1 - z_share) / 2 for letter in basis]


def _score_table(target: Target, basis: str, z_share: float) -> tuple[np.ndarray, np.ndarray]:
    """The score and the ideal probability of every outcome."""
    ideal = np.abs(on_each_qubit([_INTO_Z[letter] for letter in basis], target.vector())) ** 2
    fills = _fills(basis, z_share)
    scores = on_each_qubit([fill + np.outer(PARITY, PARITY) for fill in fills], ideal)
    return scores / (scores @ ideal), ideal


def _ideal_spread(
    target: Target, paulis: Sequence[str], z_share: float, random: np.random.Generator
) -> float:
    """The mean squared score of a shot of the target itself."""
    tables = (_score_table(target, _filled(p, z_share, random), z_share) for p in paulis)
    return round(float(np.mean([scores**2 @ ideal for scores, ideal in tables])), 9)


def _chain_spread(target: Target, random: np.random.Generator) -> float:
    """The same for a chain, from samples."""
    squares = []
    for pauli in draw_paulis(target, _PILOT_BASES, random):
        basis = _filled(pauli, _WIDE_Z_SHARE, random)
        turned = Target.from_mps(_INTO_Z[b] @ t for b, t in zip(basis, target.mps(), strict=True))
        shots = turned.sample(_PILOT_SHOTS, seed=int(random.integers(2**63)))
        signs = PARITY[bit_rows([f"{shot:0{len(basis)}b}" for shot in shots]).T]
        chain = score_chain(target.mps(), basis, _fills(basis, _WIDE_Z_SHARE))
        squares.append(chain_scores(chain, signs) ** 2)
    return float(np.mean(squares))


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
    factors[:, [letter != "Z" for letter in basis]] = PARITY
    return ideal / (ideal @ ideal), factors
