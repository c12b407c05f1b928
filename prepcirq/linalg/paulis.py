"""Pauli strings: singly, as a group, and as a tableau that Clifford gates act on.

Qubit q is bit q of every mask. Python's integers serve here instead of stim, since the searches
work on these masks, on tableaux with fewer strings than qubits, and gate by gate.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from prepcirq.linalg.gf2 import Span, ones, transposed

# A one-qubit Pauli is x + 2z.
LETTERS = "IXZY"
X, Z, Y = 1, 2, 3
MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_X_AND_Z = str.maketrans(LETTERS, "0101"), str.maketrans(LETTERS, "0011")

# One of "H", "S", "S†", "CX" and "CZ", and the qubits that it acts on.
CliffordGate = tuple[str, tuple[int, ...]]


class Pauli(NamedTuple):
    """The string i^phase X^x Z^z."""

    x: int = 0
    z: int = 0
    phase: int = 0

    @classmethod
    def hermitian(cls, x: int, z: int, negative: int = 0) -> "Pauli":
        return cls(x, z, ((x & z).bit_count() + 2 * negative) % 4)

    @classmethod
    def from_text(cls, text: str) -> "Pauli":
        """From a string such as "-XIZ" or "XIZ"."""
        x, z = (int(text.lstrip("+-")[::-1].translate(bits), 2) for bits in _X_AND_Z)
        return cls.hermitian(x, z, text.startswith("-"))

    @property
    def negative(self) -> bool:
        return (self.phase - (self.x & self.z).bit_count()) % 4 == 2

    def text(self, width: int) -> str:
        codes = (X * (self.x >> q & 1) + Z * (self.z >> q & 1) for q in range(width))
        return "+-"[self.negative] + "".join(LETTERS[code] for code in codes)

    def mirrored(self, width: int) -> "Pauli":
        """With masks that act on a basis state's index, whose top bit is the first qubit."""
        x, z = (int(f"{mask:0{width}b}"[::-1], 2) for mask in (self.x, self.z))
        return Pauli(x, z, self.phase)

    def times(self, other: "Pauli") -> "Pauli":
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)

    def commutes(self, other: "Pauli") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0


class PauliGroup:
    """The group that commuting strings generate. `generators` are the independent ones."""

    def __init__(self, width: int, strings: Iterable[Pauli] = ()) -> None:
        self.width = width
        self.generators: list[Pauli] = []
        self._span = Span()
        for string in strings:
            self.add(string)

    def add(self, string: Pauli) -> bool:
        """Whether the string was independent, and so is now a generator."""
        bits = string.x | string.z << self.width
        if independent := self._span.add(bits, 1 << len(self.generators)) is None:
            self.generators.append(string)
        return independent

    def element(self, factors: int) -> Pauli:
        """The product of the generators in a mask."""
        return functools.reduce(Pauli.times, (self.generators[k] for k in ones(factors)), Pauli())

    def sign(self, string: Pauli) -> int:
        """1 if the group holds the string, -1 if it holds its negative, and otherwise 0."""
        rest, factors = self._span.remainder(string.x | string.z << self.width)
        return 0 if rest else 1 if self.element(factors) == string else -1

    def echelon(self) -> list[Pauli]:
        """Generators in reduced echelon form: by their first X or Y, then by their first Z."""
        return [self.element(factors) for _, factors in self._span.reduced()]


@dataclasses.dataclass
class Paulis:
    """`count` strings: bit r of `x[q]` and `z[q]` is string r on qubit q, of `signs` its minus."""

    x: list[int]
    z: list[int]
    count: int
    signs: int = 0

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, int]], width: int, signs: int = 0) -> "Paulis":
        """From each string's masks of qubits, x and z."""
        x, z = (transposed([row[part] for row in rows], width) for part in (0, 1))
        return cls(x, z, len(rows), signs)

    @classmethod
    def of(cls, strings: Sequence[Pauli], width: int) -> "Paulis":
        signs = sum(string.negative << row for row, string in enumerate(strings))
        return cls.from_rows([(string.x, string.z) for string in strings], width, signs)

    @classmethod
    def from_texts(cls, texts: Sequence[str]) -> "Paulis":
        """From signed strings such as "-XIZ"."""
        return cls.of([Pauli.from_text(text) for text in texts], len(texts[0]) - 1)

    @property
    def width(self) -> int:
        return len(self.x)

    def rows(self) -> list[tuple[int, int]]:
        """Each string's masks of qubits, x and z."""
        x, z = transposed(self.x, self.count), transposed(self.z, self.count)
        return list(zip(x, z, strict=True))

    def strings(self) -> list[Pauli]:
        return [Pauli.hermitian(*row, self.signs >> k & 1) for k, row in enumerate(self.rows())]

    def texts(self) -> list[str]:
        return [string.text(self.width) for string in self.strings()]

    def on(self, qubits: Sequence[int]) -> "Paulis":
        """A copy with only these qubits, in this order."""
        x, z = [self.x[q] for q in qubits], [self.z[q] for q in qubits]
        return Paulis(x, z, self.count, self.signs)

    def echelon(self) -> "Paulis":
        """Independent strings for the same group, signs included, in reduced echelon form."""
        return Paulis.of(PauliGroup(self.width, self.strings()).echelon(), self.width)

    def entropy(self, qubits: Sequence[int]) -> int:
        """The entanglement of `qubits` with the rest, in bits, if these strings fix one state."""
        return len(Span(part[q] for q in qubits for part in (self.x, self.z))) - len(qubits)

    def conjugate(self, gates: Iterable[CliffordGate]) -> None:
        """Carries the strings through the gates, in place."""
        x, z = self.x, self.z
        for name, qubits in gates:
            a, b = qubits[0], qubits[-1]
            if name == "CX":
                self.signs ^= x[a] & z[b] & ~(x[b] ^ z[a])
                x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
            elif name == "CZ":
                self.signs ^= x[a] & x[b] & (z[a] ^ z[b])
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
            elif name == "H":
                self.signs ^= x[a] & z[a]
                x[a], z[a] = z[a], x[a]
            else:
                self.signs ^= x[a] & (z[a] if name == "S" else ~z[a])
                z[a] ^= x[a]


def lightened(rows: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Generators of the same group, none of which gets lighter when multiplied by another."""
    rows = list(rows)
    weights, improved = [(x | z).bit_count() for x, z in rows], True
    while improved:
        improved = False
        for i, j in itertools.combinations(range(len(rows)), 2):
            x, z = rows[i][0] ^ rows[j][0], rows[i][1] ^ rows[j][1]
            heavier = i if weights[i] > weights[j] else j
            if (x | z).bit_count() < weights[heavier]:
                rows[heavier], weights[heavier], improved = (x, z), (x | z).bit_count(), True
    return rows


def sampled_string(tensors: Sequence[np.ndarray], rng: np.random.Generator) -> tuple[str, float]:
    """A string P drawn with probability ⟨P⟩² / 2^n in a right-canonical chain, and ⟨P⟩."""
    letters, environment = "", np.ones((1, 1), complex)
    for tensor in tensors:
        options = _extended(environment, tensor)
        weights = np.cumsum(np.sum(np.abs(options) ** 2, axis=(1, 2)))
        code = int(np.searchsorted(weights, rng.random() * weights[-1], side="right"))
        letters, environment = letters + LETTERS[code], options[code]
    return letters, environment.item().real


def chain_expectation(tensors: Sequence[np.ndarray], letters: str) -> float:
    """⟨P⟩ in a normalised chain, for a string without a sign."""
    environment = np.ones((1, 1), complex)
    for tensor, letter in zip(tensors, letters, strict=True):
        environment = _extended(environment, tensor)[LETTERS.index(letter)]
    return environment.item().real


def _extended(environment: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The left environment [bra, ket] after one more qubit, for each of the four letters."""
    blocks = np.tensordot(tensor.conj(), np.tensordot(environment, tensor, 1), (0, 0))
    return np.tensordot(MATRICES, blocks, ((1, 2), (0, 2)))
