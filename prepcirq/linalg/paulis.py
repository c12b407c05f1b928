"""Commuting Pauli strings, held qubit by qubit."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg.gf2 import Span, to_bits, to_masks, transposed

# A one-qubit Pauli is x + 2z.
LETTERS = "IXZY"
X, Z, Y = 1, 2, 3
MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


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
    def from_texts(cls, texts: Sequence[str]) -> "Paulis":
        """From signed strings such as "-XIZ"."""
        codes = np.array([[LETTERS.index(letter) for letter in text[1:]] for text in texts]).T
        signs = sum(1 << row for row, text in enumerate(texts) if text[0] == "-")
        return cls(to_masks(codes & X > 0), to_masks(codes & Z > 0), len(texts), signs)

    @property
    def width(self) -> int:
        return len(self.x)

    def rows(self) -> list[tuple[int, int]]:
        """Each string's masks of qubits, x and z."""
        x, z = transposed(self.x, self.count), transposed(self.z, self.count)
        return list(zip(x, z, strict=True))

    def texts(self) -> list[str]:
        codes = X * to_bits(self.x, self.count) + Z * to_bits(self.z, self.count)
        return [
            "+-"[self.signs >> row & 1] + "".join(LETTERS[code] for code in string)
            for row, string in enumerate(codes.T)
        ]

    def on(self, qubits: Sequence[int]) -> "Paulis":
        """A copy with only these qubits, in this order."""
        x, z = [self.x[q] for q in qubits], [self.z[q] for q in qubits]
        return Paulis(x, z, self.count, self.signs)

    def echelon(self) -> "Paulis":
        """Independent strings for the same group, signs included, in reduced echelon form."""
        rows, width, span = self.rows(), self.width, Span()
        for index, (x, z) in enumerate(rows):
            span.add(x | z << width, 1 << index)
        reduced: list[tuple[int, int]] = []
        signs = 0
        for _, factors in span.reduced():
            x = z = quarter_turns = 0
            for index, (other_x, other_z) in enumerate(rows):
                if factors >> index & 1:
                    # With each string written i^k X^x Z^z, moving X past Z gives the only sign.
                    quarter_turns += (other_x & other_z).bit_count() + 2 * (z & other_x).bit_count()
                    quarter_turns += 2 * (self.signs >> index & 1)
                    x, z = x ^ other_x, z ^ other_z
            signs |= (quarter_turns - (x & z).bit_count()) % 4 // 2 << len(reduced)
            reduced.append((x, z))
        return Paulis.from_rows(reduced, width, signs)

    def entropy(self, qubits: Sequence[int]) -> int:
        """The entanglement of `qubits` with the rest, in bits, if these strings fix one state."""
        span = Span()
        for qubit in qubits:
            span.add(self.x[qubit])
            span.add(self.z[qubit])
        return len(span) - len(qubits)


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
