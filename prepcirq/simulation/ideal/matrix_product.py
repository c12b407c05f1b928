"""Ideal simulation on a matrix product state, for wide circuits of low Schmidt rank."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from prepcirq.errors import TooLargeError
from prepcirq.simulation import chain_kernels, line
from prepcirq.simulation.blocks import Blocks
from prepcirq.simulation.ideal.state import IdealState, Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

MAX_BOND = 512
_NEGLIGIBLE = 1e-9
_MAX_VECTOR_QUBITS = 16
_BATCH = 4096
# For a circuit that is not exact anyway: the weight that a gate may drop, and the bond at most.
_COARSE_FLOOR, _COARSE_BOND = 1e-10, 96


class SchmidtChain(IdealState):
    """Right-canonical tensors with each bond's Schmidt values, so any pair can be truncated.

    Attributes:
        order: The axis at each site. Sites move to meet their partners and stay there.
    """

    def __init__(self, blocks: Blocks, register: Register) -> None:
        self._register, width = register, register.width
        self.order = line.short_order(blocks.pairs, register)
        self.tensors = [
            blocks.loners.get(axis, line.SWAP[:2, :2])[:, 0].reshape(1, 2, 1) for axis in self.order
        ]
        self._schmidt = [np.ones(1)] * width

    def evolve(self, blocks: Blocks) -> Work[None]:
        for (a, b), matrix in zip(blocks.pairs, blocks.matrices, strict=True):
            left, right = self.order.index(a), self.order.index(b)
            if left > right:
                left, right, matrix = right, left, matrix[line.SWAPPED][:, line.SWAPPED]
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
        return self._apply(site, line.SWAP)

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
        dropped = math.hypot(*values[rank:].tolist())
        self.discarded += dropped
        self.truncation_error += dropped**2
        basis = basis[:rank]
        self.tensors[site] = pair.reshape(2 * left, -1).dot(basis.conj().T).reshape(left, 2, rank)
        self.tensors[site + 1] = basis.reshape(rank, 2, right)
        self._schmidt[site + 1] = values[:rank]
        return 25_000 + left * right * (600 + 12 * min(left, right))


class CoarseChain(SchmidtChain):
    """Drops too much to prove a circuit exact, and in return follows deep chains and lattices.

    `discarded` stays 0: the sum of the distances would be far above the real error.
    """

    def __init__(self, blocks: Blocks, register: Register) -> None:
        super().__init__(blocks, register)
        self.tensors = [np.ascontiguousarray(tensor) for tensor in self.tensors]
        self._grams = [np.ones((1, 1), complex)] * register.width

    def evolve(self, blocks: Blocks) -> Work[None]:
        for site, block in line.routed(blocks.pairs, list(self.order)):
            if block is None:
                yield self._exchange(site)
            elif self.order[site] == blocks.pairs[block][0]:
                yield self._apply(site, blocks.matrices[block])
            else:
                yield self._apply(site, line.SWAP @ blocks.matrices[block] @ line.SWAP)

    def _apply(self, site: int, matrix: np.ndarray) -> int:
        pair = chain_kernels.joined(*self.tensors[site : site + 2])
        first, second, gram, dropped = chain_kernels.apply_gate(
            self._grams[site], pair, np.ascontiguousarray(matrix), _COARSE_FLOOR, _COARSE_BOND
        )
        self.tensors[site : site + 2], self._grams[site + 1] = (first, second), gram
        self.truncation_error += dropped
        if self.truncation_error > 0.01:
            raise TooLargeError(f"bond {_COARSE_BOND} would drop over 1% of the state")
        return 10_000 + int(chain_kernels.gate_ns(len(first), len(gram), pair.shape[2]))


def simulate(
    blocks: Blocks, register: Register, kind: type[SchmidtChain] = SchmidtChain
) -> Work[IdealState]:
    """Raises `TooLargeError` if the rank gets too high."""
    chain = kind(blocks, register)
    yield from chain.evolve(blocks)
    return chain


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
