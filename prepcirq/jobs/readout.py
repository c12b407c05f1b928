"""Readout correction, one qubit at a time, from shots of known basis states."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prepcirq.jobs.record import Counts
from prepcirq.jobs.samples import as_arrays, bit_rows

# Below this gap between reading 1 for 1 and reading 1 for 0, inverting only amplifies noise.
_MIN_CONTRAST = 0.1
_REDRAWS = 24
_RANDOM_STATES = 96
_UNFOLDED_ROWS, _MAX_COPIES = 40_000, 8
_CHUNK = 2**20

PARITY = np.array([1.0, -1.0])


class Means(NamedTuple):
    """Means over the shots that count.

    Attributes:
        values: Indexed [variant of the readout, quantity].
        variances: Of the corrected values, from the shots alone.
    """

    values: np.ndarray
    variances: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Readout:
    """How often each measured qubit was misread.

    Attributes:
        errors: One row per qubit: the chance of reading 1 for 0, and of reading 0 for 1.
        shots: How many shots each chance was estimated from.
    """

    errors: np.ndarray
    shots: int

    @classmethod
    def measured(cls, states: Sequence[str], samples: Sequence[Counts]) -> "Readout":
        """From the counts of each state that was prepared."""
        ones = np.array([shares @ bits for bits, shares in map(as_arrays, samples)])
        prepared = bit_rows(states)
        shots = np.array([[sum(counts.values())] for counts in samples])
        weights = np.stack([shots * (prepared == bit) for bit in (0, 1)], axis=2)
        errors = (weights * abs(ones - prepared)[..., None]).sum(axis=0) / weights.sum(axis=0)
        return cls(errors.clip(0, 1), int(weights.sum(axis=0).min()))

    @classmethod
    def perfect(cls, width: int) -> "Readout":
        return cls(np.zeros((width, 2)), 1)

    def unreadable(self) -> list[int]:
        """The positions whose readings say too little to be corrected."""
        return np.flatnonzero(1 - self.errors.sum(axis=1) < _MIN_CONTRAST).tolist()

    @functools.cached_property
    def variants(self) -> list["Readout"]:
        """This calibration, none at all, and then what others with as many shots might find."""
        random = np.random.default_rng(0)
        redrawn = random.binomial(self.shots, self.errors, (_REDRAWS, *self.errors.shape))
        others = [Readout(errors / self.shots, self.shots) for errors in redrawn]
        return [self, Readout.perfect(len(self.errors)), *others]

    @functools.cached_property
    def inverses(self) -> np.ndarray:
        """Indexed [qubit, true bit, bit read]: what one reading contributes to each truth."""
        zero, one = self.errors.T
        return np.moveaxis(np.array([[1 - one, -one], [-zero, 1 - zero]]) / (1 - zero - one), 2, 0)

    def distributions(self, counts: Counts, width: int, variants: int | None = None) -> np.ndarray:
        """The corrected share of every outcome, a row for each of the first `variants`.

        A row sums to the chance of the herald. It is unbiased, so entries may be negative.
        """
        bits, shares = as_arrays(counts)
        indices, rows = bits[:, :width] @ 2 ** np.arange(width)[::-1], []
        heralds = self.herald_weights(bits, width)
        for matrices, passed in zip(self._stacked[:variants], heralds, strict=False):
            measured = np.bincount(indices, shares * passed, 2**width)
            rows.append(on_each_qubit(matrices[:width], measured))
        return np.array(rows)

    def scores(
        self,
        coefficients: np.ndarray,
        factors: np.ndarray,
        bits: np.ndarray,
        variants: int | None = None,
    ) -> np.ndarray:
        """Sums of products of one-bit functions, corrected so that their means are unbiased.

        Args:
            coefficients: Indexed [sum, product].
            factors: Indexed [product, qubit, true bit]. Further columns of `bits` are heralds.
            bits: The readings, one a row.
            variants: How many of them to use; by default all.

        Returns:
            Indexed [variant, sum, reading]. One more sum comes last: the weight of the herald.
        """
        count, width, _ = factors.shape
        whole = np.tile([1.0, 0.0], (count + 1, bits.shape[1], 1))
        whole[:count, :width], whole[count, :width] = factors, 1
        tables = (whole[:, :, None] @ self._stacked[:variants, None])[..., 0, :]
        pieces = np.array_split(bits, 1 + len(bits) * len(tables) * count // _CHUNK)
        products = (_products(tables, piece) for piece in pieces)
        sums = [np.concatenate([coefficients @ p[:, :-1], p[:, -1:]], axis=1) for p in products]
        return np.concatenate(sums, axis=2)

    def signs(self, bits: np.ndarray) -> np.ndarray:
        """What each reading says of its qubit's Z, indexed [qubit, variant, reading]."""
        by_reading = (PARITY @ self._stacked).transpose(1, 0, 2)[: bits.shape[1], :, :, None]
        return np.where(bits.T[:, None], by_reading[:, :, 1], by_reading[:, :, 0])

    def herald_weights(self, bits: np.ndarray, width: int) -> np.ndarray:
        """How much each reading counts as heralded, indexed [variant, reading]."""
        return self._stacked[:, np.arange(width, bits.shape[1]), 0, bits[:, width:]].prod(axis=2)

    def means(self, coefficients: np.ndarray, factors: np.ndarray, counts: Counts) -> Means:
        """The means of `scores`, given the herald."""
        bits, shares = as_arrays(counts)
        return _ratios(self.scores(coefficients, factors, bits), shares, sum(counts.values()))

    def unfolded_means(
        self, function: Callable[[np.ndarray], np.ndarray], counts: Counts, width: int
    ) -> Means:
        """The same for functions that are not sums of a few products, such as a symmetry's test.

        Each shot stands for a few true outcomes, drawn from the inverse of the readout with a sign.

        Args:
            function: From rows of true bits to [quantity, row]. The last quantity is 1 where a row
                counts and 0 where it does not.
            counts: What was read.
            width: How many bits come before the heralds.
        """
        bits, times = as_arrays(counts)[0], np.array(list(counts.values()))
        copies = int(np.clip(_UNFOLDED_ROWS // times.sum(), 1, _MAX_COPIES))
        read, qubits = np.repeat(bits, times * copies, axis=0), np.arange(bits.shape[1])
        chances = abs(self.inverses) / abs(self.inverses).sum(axis=1, keepdims=True)
        true = np.random.default_rng(0).random(read.shape) < chances[qubits, 1, read]
        values = function(true[:, :width].astype(np.uint8))
        values = values * values[-1] * ~true[:, width:].any(axis=1)
        # A row's weight is that of its reading, times a factor for each bit that was flipped back.
        ratios = self._stacked / np.where(chances > 0, chances, 1)
        kept, flipped = ratios[:, :, [0, 1], [0, 1]], ratios[:, :, [1, 0], [0, 1]]
        weights = np.repeat(_products(kept, bits), times * copies, axis=1)
        row, qubit = np.nonzero(true != read)
        np.multiply.at(weights.T, row, (flipped / kept)[:, qubit, read[row, qubit]].T)
        first = (weights[0] * values).reshape(len(values), -1, copies).mean(axis=2)
        shots = int(times.sum())
        variances = _ratios(first[None], np.full(shots, 1 / shots), shots).variances
        return Means(_given_last(weights @ values.T), variances)

    @functools.cached_property
    def _stacked(self) -> np.ndarray:
        return np.array([variant.inverses for variant in self.variants])


def random_states(width: int, random: np.random.Generator) -> tuple[str, ...]:
    """Bitstrings to calibrate on, with their complements: each qubit is 1 in just half."""
    half = random.integers(2, size=(_RANDOM_STATES // 2, width))
    return tuple("".join(map(str, row)) for row in np.vstack([half, 1 - half]).tolist())


def standard_error(values: np.ndarray, variance: float) -> float:
    """Adds the calibration's share, from a quantity's value under each of `Readout.variants`."""
    return float(np.sqrt(variance + np.var(values[2:], ddof=1)))


def parity_factors(paulis: Sequence[str]) -> np.ndarray:
    """Pauli strings as `Readout.scores` takes them, in a basis that measures them."""
    acts = np.array([[letter != "I" for letter in pauli] for pauli in paulis])
    return np.where(acts[..., None], PARITY, 1.0)


def on_each_qubit(matrices: Sequence[np.ndarray] | np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Applies one 2 x 2 matrix per qubit, leftmost first, to a vector or to rows of vectors."""
    result = vectors
    for start in range(0, len(matrices), 4):  # Four at once keeps the products large and few.
        block = functools.reduce(_kron, matrices[start : start + 4])
        leading = result.reshape(-1, len(block), vectors.shape[-1] // len(block))
        result = leading.transpose(0, 2, 1) @ block.T  # These qubits move to the end.
    return result.reshape(vectors.shape)


def _kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Several times as fast as NumPy's on matrices this small."""
    return (a[:, None, :, None] * b[:, None]).reshape(len(a) * len(b), -1)


def _products(tables: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """The product over qubits of tables[..., qubit, bit] for each row of bits, as sums of logs."""
    columns = bits.T.astype(float)
    logs, signs = (
        each[..., 0].sum(axis=-1, keepdims=True) + (each[..., 1] - each[..., 0]) @ columns
        for each in (np.log(np.maximum(abs(tables), 1e-100)), (tables < 0).astype(float))
    )
    return np.where(logs > -150, np.exp(np.maximum(logs, -150)), 0) * (
        1 - 2 * (signs.astype(int) & 1)
    )


def _given_last(sums: np.ndarray) -> np.ndarray:
    """Each column over the last one; NaN where no shot counts."""
    return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.nan)


def _ratios(scores: np.ndarray, shares: np.ndarray, shots: int) -> Means:
    sums = scores @ shares
    values = _given_last(sums)
    residuals = (scores[0, :-1] - values[0, :, None] * scores[0, -1]) / sums[0, -1]
    return Means(values, residuals**2 @ shares / max(shots - 1, 1))
