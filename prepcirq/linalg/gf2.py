"""Vectors over GF(2), held as Python integers so that no width is too large."""

from collections.abc import Iterable, Iterator

import numpy as np


def ones(mask: int) -> Iterator[int]:
    """The positions of the set bits, ascending."""
    while mask:
        yield lowest(mask)
        mask &= mask - 1


def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def to_masks(bits: np.ndarray) -> list[int]:
    """Each row of a Boolean matrix as an integer, with column k in bit k."""
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def to_bits(masks: Iterable[int], width: int) -> np.ndarray:
    """The inverse of `to_masks`."""
    size = width // 8 + 1
    data = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(data.reshape(-1, size), axis=1, count=width, bitorder="little").view(bool)


def transposed(masks: Iterable[int], width: int) -> list[int]:
    return to_masks(to_bits(masks, width).T)


class Span:
    """A growing basis that remembers, by XOR of labels, how each of its vectors was made."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._by_pivot: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self._by_pivot)

    def remainder(self, vector: int, label: int = 0) -> tuple[int, int]:
        """What the basis leaves of a vector, zero if it spans it, and the labels that were used."""
        while known := self._by_pivot.get((vector & -vector).bit_length()):
            vector, label = vector ^ known[0], label ^ known[1]
        return vector, label

    def add(self, vector: int, label: int = 0) -> int | None:
        """Adds an independent vector. For a dependent one, returns the labels that sum to zero."""
        vector, label = self.remainder(vector, label)
        if not vector:
            return label
        self._by_pivot[(vector & -vector).bit_length()] = vector, label
        return None

    def reduced(self) -> list[tuple[int, int]]:
        """The vectors and labels in reduced echelon form, by ascending lowest bit."""
        rows: list[tuple[int, int, int]] = []
        for length in sorted(self._by_pivot, reverse=True):
            vector, label = self._by_pivot[length]
            for pivot, other, other_label in rows:
                if vector & pivot:
                    vector, label = vector ^ other, label ^ other_label
            rows.append((1 << length - 1, vector, label))
        return [(vector, label) for _, vector, label in reversed(rows)]


def dependencies(vectors: Iterable[int]) -> list[int]:
    """A basis of the subsets of `vectors` that sum to zero, as masks."""
    span = Span()
    found = (span.add(vector, 1 << index) for index, vector in enumerate(vectors))
    return [subset for subset in found if subset is not None]


def joined_groups(links: Iterable[int]) -> list[tuple[int, ...]]:
    """The sets of qubits that overlapping masks join, smallest first."""
    groups: list[int] = []
    for link in links:
        joined = link | sum(group for group in groups if group & link)
        groups = [group for group in groups if not group & link] + [joined]
    return sorted((tuple(ones(group)) for group in groups), key=len)
