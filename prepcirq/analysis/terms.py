"""A state as a table of bits with one amplitude per term."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg.gf2 import to_bits, to_masks
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True)
class Terms:
    """`bits[qubit, term]` and `amplitudes[term]`, at any width."""

    bits: np.ndarray
    amplitudes: np.ndarray

    @classmethod
    def of(cls, target: Target) -> "Terms":
        return cls.from_arrays(*target.term_arrays(), target.num_qubits)

    @classmethod
    def from_arrays(cls, indices: np.ndarray, amplitudes: np.ndarray, width: int) -> "Terms":
        if indices.dtype == object:
            return cls(np.ascontiguousarray(to_bits(indices, width).T[::-1]), amplitudes)
        shifts = range(width - 1, -1, -1)
        return cls(np.array([indices >> shift & 1 == 1 for shift in shifts]), amplitudes)

    def __len__(self) -> int:
        return len(self.amplitudes)

    def subset(self, chosen: np.ndarray) -> "Terms":
        return Terms(self.bits[:, chosen], self.amplitudes[chosen])

    def keys(self, qubits: Sequence[int] | None = None) -> np.ndarray:
        """A 64-bit key for each term's bits on `qubits`. The key of an XOR is the XOR of keys."""
        keys = np.zeros(len(self), np.uint64)
        codes = qubit_codes(len(self.bits))
        for qubit in range(len(self.bits)) if qubits is None else qubits:
            keys ^= self.bits[qubit] * codes[qubit]
        return keys

    def classes(self, qubits: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """One term for each pattern that occurs on `qubits`, and the pattern of each term."""
        _, examples, labels = np.unique(self.keys(qubits), return_index=True, return_inverse=True)
        return examples, labels

    def target(self, *, dense: bool = False, name: str = "") -> Target:
        width = len(self.bits)
        if dense:
            vector = np.zeros(1 << width, complex)
            vector[Terms(self.bits[::-1], self.amplitudes).keys()] = self.amplitudes
            return Target.from_vector(vector, name=name)
        terms = dict(zip(to_masks(self.bits[::-1].T), self.amplitudes.tolist(), strict=True))
        return Target.from_terms(terms, width, name=name)


@functools.cache
def qubit_codes(width: int) -> np.ndarray:
    """One bit for each of the first 64 qubits; random words, all but collision-free, beyond."""
    codes = np.random.default_rng(0).integers(2**64, size=width, dtype=np.uint64)
    codes[:64] = [1 << qubit for qubit in range(min(width, 64))]
    return codes


class AmplitudeTable:
    """Looks amplitudes up by their `Terms.keys`; those of absent terms are zero."""

    def __init__(self, keys: np.ndarray, amplitudes: np.ndarray, width: int) -> None:
        self._keys = None
        if 1 << width <= max(4096, 8 * len(keys)):
            self._amplitudes = np.zeros(1 << width, complex)
            self._amplitudes[keys] = amplitudes
        else:
            order = np.argsort(keys)
            self._keys, self._amplitudes = keys[order], amplitudes[order]

    def __getitem__(self, keys: np.ndarray) -> np.ndarray:
        if self._keys is None:
            return self._amplitudes[keys.view(np.int64)]
        places = np.searchsorted(self._keys, keys) % len(self._keys)
        return np.where(self._keys[places] == keys, self._amplitudes[places], 0)
