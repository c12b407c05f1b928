"""Ideal simulation on a matrix product state, for wide circuits of low Schmidt rank."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from prepcirq.errors import TooLargeError
from prepcirq.simulation.blocks import Blocks
from prepcirq.simulation.ideal_state import IdealState, Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

MAX_BOND = 512
_NEGLIGIBLE = 1e-9
_MAX_VECTOR_QUBITS = 16
_BATCH = 4096
_SWAPPED = [0, 2, 1, 3]
_SWAP = np.eye(4, dtype=complex)[_SWAPPED]


class Chain(IdealState):
    """Right-canonical tensors with each bond's Schmidt values, so any pair can be truncated.

    Attributes:
        order: The axis at each site. Sites move to meet their partners and stay there.
    """

    def __init__(self, blocks: Blocks, register: Register) -> None:
        self._register, width = register, register.width
        self.order = _banded_order(blocks, width)
        self.tensors = [
            blocks.loners.get(axis, _SWAP[:2, :2])[:, 0].reshape(1, 2, 1) for axis in self.order
        ]
        self._schmidt = [np.ones(1)] * width

    def evolve(self, blocks: Blocks) -> Work[None]:
        for (a, b), matrix in zip(blocks.pairs, blocks.matrices, strict=True):
            left, right = self.order.index(a), self.order.index(b)
            if left > right:
                left, right, matrix = right, left, matrix[_SWAPPED][:, _SWAPPED]
            for site in range(right - 1, left, -1):
                yield self._exchange(site)
            yield self._apply(left, matrix)

    def success_probability(self) -> float:
        projector = np.tile(np.eye(2), (1, len(self.order), 1, 1))
        projector[0, self._register.herald_axes, 1, 1] = 0
        return float(self.expectations(projector)[0])

    def amplitudes(self, indices: Sequence[int]) -> np.ndarray:
        count = self._register.outputs
        words = "".join(f"{index:0{count}b}" for index in indices)
        ones = np.frombuffer(words.encode(), np.uint8).reshape(-1, count) == ord("1")
        sites = list(zip(*self._projected(), strict=True))
        amplitudes = []
        for batch in np.array_split(ones, len(ones) // _BATCH + 1):
            rows = np.ones((len(batch), 1), complex)
            for axis, tensor in sites:
                rows = np.where(batch[:, axis, None], rows @ tensor[:, 1], rows @ tensor[:, 0])
            amplitudes.append(rows[:, 0])
        return np.concatenate(amplitudes)

    def overlap(self, target: Target) -> Work[complex]:
        order, tensors = self._projected()
        if target.holds_terms and not target.holds_vector:
            terms = target.terms()
            return complex(np.vdot(list(terms.values()), self.amplitudes(list(terms))))
        if target.holds_dicke_coefficients:
            return _symmetric_overlap(tensors, target)
        if target.holds_vector or len(order) <= _MAX_VECTOR_QUBITS:
            return _dense_overlap(tensors, order, target)
        wanted = list(target.mps())
        reverse = sum(1 if a > b else -1 for a, b in itertools.combinations(order, 2)) > 0
        yield from self._sort_outputs(reverse=reverse)
        if reverse:
            wanted = [tensor.transpose(2, 1, 0) for tensor in reversed(wanted)]
        return _chain_overlap(self._projected()[1], wanted)

    def _sort_outputs(self, *, reverse: bool) -> Work[None]:
        outputs = self._register.outputs
        ranks = iter(sorted((axis for axis in self.order if axis < outputs), reverse=reverse))
        goal = [next(ranks) if axis < outputs else axis for axis in self.order]
        for place, axis in enumerate(goal):
            for site in range(self.order.index(axis) - 1, place - 1, -1):
                yield self._exchange(site)

    def expectations(self, operators: np.ndarray) -> np.ndarray:
        """The mean of each product of one-qubit operators, given as [product, axis, 2, 2]."""
        left = np.ones((len(operators), 1, 1), complex)
        for axis, tensor in zip(self.order, self.tensors, strict=True):
            bond, _, following = tensor.shape
            ket = (left @ tensor.reshape(bond, -1)).reshape(-1, bond, 2, following)
            ket = (operators[:, axis, None] @ ket).reshape(-1, 2 * bond, following)
            left = tensor.reshape(-1, following).conj().T @ ket
        return left[:, 0, 0].real

    def _projected(self) -> tuple[list[int], list[np.ndarray]]:
        """The outputs in site order, and their tensors when the other axes are 0."""
        outputs = self._register.outputs
        kept, carried = [], np.ones((1, 1), complex)
        for axis, tensor in zip(self.order, self.tensors, strict=True):
            if axis < outputs:
                kept.append(np.tensordot(carried, tensor, 1))
                carried = np.eye(tensor.shape[2], dtype=complex)
            else:
                carried = carried @ tensor[:, 0]
        kept[-1] = kept[-1] @ carried
        return [axis for axis in self.order if axis < outputs], kept

    def _exchange(self, site: int) -> int:
        self.order[site : site + 2] = self.order[site + 1], self.order[site]
        return self._apply(site, _SWAP)

    def _apply(self, site: int, matrix: np.ndarray) -> int:
        first, second = self.tensors[site : site + 2]
        left, middle, right = len(first), len(second), second.shape[2]
        pair = first.reshape(-1, middle).dot(second.reshape(middle, -1))
        pair = matrix @ pair.reshape(left, 4, right)
        weighted = (pair * self._schmidt[site][:, None, None]).reshape(2 * left, 2 * right)
        _, values, basis, failed = scipy.linalg.lapack.zgesdd(weighted, full_matrices=False)
        if failed:
            _, values, basis = scipy.linalg.svd(weighted, False, lapack_driver="gesvd")
        rank = int(np.count_nonzero(values > _NEGLIGIBLE))
        if rank > MAX_BOND:
            raise TooLargeError(f"its Schmidt rank passes {MAX_BOND}")
        self.discarded += math.hypot(*values[rank:].tolist())
        basis = basis[:rank]
        self.tensors[site] = pair.reshape(2 * left, -1).dot(basis.conj().T).reshape(left, 2, rank)
        self.tensors[site + 1] = basis.reshape(rank, 2, right)
        self._schmidt[site + 1] = values[:rank]
        return 25_000 + left * right * (600 + 12 * min(left, right))


def simulate(blocks: Blocks, register: Register) -> Work[IdealState]:
    """Raises `TooLargeError` if the rank gets too high."""
    chain = Chain(blocks, register)
    yield from chain.evolve(blocks)
    return chain


def _banded_order(blocks: Blocks, width: int) -> list[int]:
    """An order that keeps partners close; a line comes out as itself."""
    coupled = np.zeros((width, width), bool)
    for a, b in set(blocks.pairs):
        coupled[a, b] = coupled[b, a] = True
    return reverse_cuthill_mckee(scipy.sparse.csr_array(coupled), symmetric_mode=True).tolist()


def _dense_overlap(tensors: Sequence[np.ndarray], order: list[int], target: Target) -> complex:
    rest = target.vector().reshape((2,) * len(order)).transpose(order).conj()
    for tensor in tensors:
        rest = tensor.reshape(-1, tensor.shape[2]).T @ rest.reshape(2 * len(tensor), -1)
    return rest.item()


def _symmetric_overlap(tensors: Sequence[np.ndarray], target: Target) -> complex:
    """Carries the overlap with each Dicke state of the sites so far."""

    def extend(rows: np.ndarray, tensor: np.ndarray) -> np.ndarray:
        share = np.arange(len(rows) + 1)[:, None] / len(rows)
        zero = np.pad(rows @ tensor[:, 0], ((0, 1), (0, 0)))
        one = np.pad(rows @ tensor[:, 1], ((1, 0), (0, 0)))
        return np.sqrt(1 - share) * zero + np.sqrt(share) * one

    rows = functools.reduce(extend, tensors, np.ones((1, 1), complex))
    return complex(np.vdot(np.asarray(target.symmetric_coefficients()), rows))


def _chain_overlap(tensors: Sequence[np.ndarray], wanted: Sequence[np.ndarray]) -> complex:
    left = np.ones((1, 1), complex)
    for ket, bra in zip(tensors, wanted, strict=True):
        left = np.tensordot(bra.conj(), np.tensordot(left, ket, 1), ((0, 1), (0, 1)))
    return left.item()
