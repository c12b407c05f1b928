"""The exact overlap of a shallow circuit with a matrix product target, one qubit after another.

Each block is cut into a half for either qubit, joined by a leg of size 2 for one CZ and at most 4.
Only the legs between qubits that are done and those that are not stay open, so the cost grows
with the depth and with a lattice's side, and not with the number of qubits.
"""

import math
from collections.abc import Hashable

import numpy as np

from prepcirq.simulation import line, memory
from prepcirq.simulation.blocks import Blocks
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

# An array, and a label for each of its axes.
_Tensor = tuple[np.ndarray, list[Hashable]]

_ROUNDING = 1e-14
_WIRE_ENTRIES = 2**10  # A qubit's gates are multiplied together up to this size first.
_MAX_LEGS = 28


class Contraction:
    """With every other qubit at 0.

    Attributes:
        work_ns: By formula, in nominal nanoseconds; infinite if there is no room.
    """

    def __init__(self, blocks: Blocks, register: Register, target: Target) -> None:
        self._bras = target.mps()
        self._order = line.bit_order(blocks.pairs, register)
        self._wires: list[list[_Tensor]] = [[] for _ in range(register.width)]
        for axis, matrix in blocks.loners.items():
            self._wires[axis].append((matrix, ["out", "bit"]))
        by_qubit = blocks.matrices.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4)
        firsts, values, seconds = np.linalg.svd(by_qubit)
        ranks = np.count_nonzero(values > _ROUNDING, axis=1)
        for k, ((a, b), rank) in enumerate(zip(blocks.pairs, ranks, strict=True)):
            for axis, half in ((a, (firsts[k] * values[k]).T), (b, seconds[k])):
                self._wires[axis].append((half[:rank].reshape(rank, 2, 2), [k, "out", "bit"]))

        self.work_ns, legs, bond = 0.0, dict[Hashable, int](), 1
        for axis in self._order:
            for half, (leg, *_) in self._wires[axis]:
                if half.ndim == 3 and legs.pop(leg, None) is None:
                    legs[leg] = len(half)
                size = 2 * bond * math.prod(legs.values())
                if len(legs) > _MAX_LEGS or not memory.fits(8 * 16 * size):
                    self.work_ns = math.inf
                    return
                self.work_ns += 30_000 + 2 * size
            bond = self._bras[axis].shape[2] if axis < register.outputs else bond
            self.work_ns += bond * math.prod(legs.values()) * (10 + 0.4 * bond)

    def overlap(self) -> complex:
        edge: _Tensor = np.ones(1, complex), ["bond"]
        for axis in self._order:
            wire: _Tensor = np.array([1, 0], complex), ["bit"]
            for half in self._wires[axis]:
                if wire[0].size >= _WIRE_ENTRIES:
                    edge, wire = _contract(edge, wire), (np.eye(2), ["bit", "before"])
                    edge = _renamed(edge, "bit", "before")
                wire = _renamed(_contract(wire, half), "out", "bit")
            if axis < len(self._bras):
                bra: _Tensor = self._bras[axis].conj(), ["bond", "bit", "next"]
                edge = _renamed(_contract(_contract(edge, wire), bra), "next", "bond")
            else:
                edge = _contract(edge, _contract(wire, (np.array([1, 0]), ["bit"])))
        return complex(edge[0].item())


def _contract(first: _Tensor, second: _Tensor) -> _Tensor:
    """Sums over the labels that both have."""
    (a, ours), (b, theirs) = first, second
    shared = [label for label in ours if label in theirs]
    axes = [ours.index(label) for label in shared], [theirs.index(label) for label in shared]
    return np.tensordot(a, b, axes), [label for label in ours + theirs if label not in shared]


def _renamed(tensor: _Tensor, old: str, new: str) -> _Tensor:
    return tensor[0], [new if label == old else label for label in tensor[1]]
