"""Small isometries on a line of qubits, solved numerically with about the fewest CZs possible.

A CZ and the turns before it bring four parameters, so c real conditions need about c / 4 CZs.
With a few to spare, damped Newton steps from a random start meet the conditions to rounding.
The circuit is sought in the direction that undoes the isometry: it must zero part of a matrix.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from prepcirq.errors import VerificationError
from prepcirq.gates.network import Network
from prepcirq.runtime.kernels import inplace_kernel, kernel

_SOLVED = 1e-20  # The sum of the squared entries that should be zero.
_PATIENCE = 10  # Steps within which the cost must fall, or the start is given up.
_MAX_ATTEMPTS = 60
# Up to this many CZs a failed fit is cheap, so it pays to ask whether fewer would do.
_MAX_PRUNED_CZS = 33


def subspace_conditions(width: int, count: int) -> int:
    """How many real numbers must vanish for one qubit to be |0> in `count` columns."""
    return count * 2**width


def subspace_czs(width: int, count: int) -> int:
    least = subspace_conditions(width, count) // 4
    return least + least // 48  # Large systems converge much sooner with some room.


def isometry_czs(width: int, count: int) -> int:
    conditions = count * (2 ** (width + 1) - count - 1)
    least = math.ceil((conditions - 2 * width) / 4)
    return least + (least // 9 if width > 3 else 0)


@dataclasses.dataclass(frozen=True)
class IsometryFitter:
    """Writes fitted circuits into a network. `wires` always names a line, in order.

    Attributes:
        pruning_starts: The starts to spend on saving each further CZ, which structure may allow.
    """

    network: Network
    rng: np.random.Generator
    pruning_starts: int = 0

    def isometry(self, columns: np.ndarray, wires: Sequence[int]) -> np.ndarray:
        """A circuit that takes |j> to column j, once multiplied by the returned phase j."""
        count = columns.shape[1]
        # Orthonormal columns with nothing below the diagonal have nothing above it either.
        first_zero = np.arange(1, count + 1)
        phases = self._fit(columns, first_zero, isometry_czs(len(wires), count), wires).diagonal()
        return phases / np.abs(phases)

    def subspace(self, columns: np.ndarray, wires: Sequence[int]) -> np.ndarray:
        """A circuit that makes `columns` from |0> on the first wire and the returned columns."""
        half, count = len(columns) // 2, columns.shape[1]
        first_zero = np.full(count, half)
        return self._fit(columns, first_zero, subspace_czs(len(wires), count), wires)[:half]

    def _fit(
        self, columns: np.ndarray, first_zero: np.ndarray, czs: int, wires: Sequence[int]
    ) -> np.ndarray:
        columns = np.array(columns, dtype=complex, order="C")

        def first_solution(layouts: Iterable[np.ndarray]) -> _Solution | None:
            attempts = (_solve(columns, first_zero, sites, self.rng) for sites in layouts)
            return next(filter(None, attempts), None)

        counts = (czs + attempt // 2 * (1 + czs // 16) for attempt in range(_MAX_ATTEMPTS))
        solution = first_solution(_brickwork(len(wires), count) for count in counts)
        if solution is None:
            raise VerificationError("An isometry's fit did not converge. Try another seed.")
        while (
            self.pruning_starts
            and 0 < (czs := (len(solution.sites) - len(wires)) // 2) <= _MAX_PRUNED_CZS
        ):
            fewer = _without_one_cz(solution.sites, len(wires), self.rng)
            if not (shorter := first_solution(itertools.islice(fewer, self.pruning_starts))):
                break
            solution = shorter

        paired = len(solution.sites) - len(wires)
        a, b = solution.gates.T
        inverses = np.stack([a.conj(), b.conj(), -b, a], axis=1).reshape(-1, 2, 2)
        for index, site in enumerate(solution.sites.tolist()):
            self.network.turn(wires[site], inverses[index])
            if index % 2 and index < paired:
                self.network.cz(wires[site - 1], wires[site])
        return solution.undone


class _Solution(NamedTuple):
    sites: np.ndarray
    gates: np.ndarray
    undone: np.ndarray


def _without_one_cz(
    sites: np.ndarray, width: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    czs = (len(sites) - width) // 2
    for dropped in [0, *(1 + rng.permutation(czs - 1))]:
        yield np.delete(sites, [2 * dropped, 2 * dropped + 1])


def _brickwork(width: int, czs: int) -> np.ndarray:
    """The site of each one-qubit gate: two before each CZ, then one on every site.

    The CZs end in a staircase down to site 0, so that each of them can reach that site.
    """
    layers = [range(back % 2, min(back + 1, width - 1), 2) for back in range(2 * czs)]
    backwards = [site for layer in layers for site in layer][:czs]
    pairs = [site + side for site in reversed(backwards) for side in (0, 1)]
    return np.array([*pairs, *range(width)])


def _solve(
    columns: np.ndarray, first_zero: np.ndarray, sites: np.ndarray, rng: np.random.Generator
) -> _Solution | None:
    """Levenberg-Marquardt from a random start."""
    # For each gate, its qubit's bit in a row's index, and the two bits of any CZ after it.
    masks, paired = np.zeros((len(sites), 2), int), len(sites) + 1 - len(columns).bit_length()
    masks[:, 0] = len(columns) >> (sites + 1)
    masks[1:paired:2, 1] = 3 * masks[1:paired:2, 0]
    conditions = 2 * int((len(columns) - first_zero).sum())
    gates = np.tile([1 + 0j, 0], (len(masks), 1))  # The first column of each.
    residual, trial_residual = np.empty(conditions), np.empty(conditions)
    undone, trial_undone, trial_gates = columns.copy(), columns.copy(), gates.copy()
    start = rng.standard_normal(2 * len(masks), dtype=np.float32)
    cost = _advance(gates, start, masks, columns, first_zero, gates, undone, residual)
    # Single precision halves the linear algebra. The residual, in double, sets the accuracy.
    jacobian = np.empty((len(start), conditions), dtype=np.float32)
    (size, count), rest = columns.shape, len(columns) - first_zero[0]
    rows = np.hstack([columns, np.eye(size, rest, rest - size)])
    kets, bras, slopes = (
        np.empty(shape, np.complex64)
        for shape in ((2 * count, size), (size, rest), (2 * count, rest))
    )
    damping, history = 1.0, [cost]
    while cost > _SOLVED:
        if len(history) > _PATIENCE and cost > 0.7 * history[-_PATIENCE]:
            return None
        rows[:, :count] = undone
        _differentiate(gates, masks, rows.copy(), first_zero, kets, bras, slopes, jacobian)
        gram = blas.ssyrk(1.0, jacobian.T, lower=1)
        for _ in range(8):
            damped = gram.copy(order="F")
            damped.ravel("K")[:: conditions + 1] += damping * math.sqrt(cost) + 1e-5
            _, weights, failed = lapack.sposv(damped, -residual, lower=1, overwrite_a=1)
            if not failed:
                step = jacobian @ weights
                trial_cost = _advance(
                    gates, step, masks, columns, first_zero, trial_gates, trial_undone,
                    trial_residual,
                )  # fmt: skip
                if trial_cost < cost:
                    break
            damping *= 4
        else:
            return None
        damping /= 2
        cost = trial_cost
        history.append(cost)
        gates, trial_gates = trial_gates, gates
        undone, trial_undone = trial_undone, undone
        residual, trial_residual = trial_residual, residual
    return _Solution(sites, gates, undone)


@inplace_kernel
def _turn(rows: np.ndarray, mask: int, a: complex, b: complex) -> None:
    """Applies [[a, -b*], [b, a*]] to the qubit whose bit in the row index is `mask`."""
    for low in range(len(rows)):
        if not low & mask:
            for column in range(rows.shape[1]):
                zero, one = rows[low, column], rows[low | mask, column]
                rows[low, column] = a * zero - b.conjugate() * one
                rows[low | mask, column] = b * zero + a.conjugate() * one


@inplace_kernel
def _cz(rows: np.ndarray, both: int) -> None:
    for row in range(len(rows) if both else 0):
        for column in range(rows.shape[1] if row & both == both else 0):
            rows[row, column] = -rows[row, column]


@inplace_kernel
def _advance(
    gates: np.ndarray,
    step: np.ndarray,
    masks: np.ndarray,
    columns: np.ndarray,
    first_zero: np.ndarray,
    moved: np.ndarray,
    undone: np.ndarray,
    residual: np.ndarray,
) -> float:
    """Tilts each gate by two entries of `step`, runs the circuit, and returns the cost."""
    size, count = columns.shape
    for row in range(size):
        for column in range(count):
            undone[row, column] = columns[row, column]
    for index in range(len(masks)):
        tilt = step[2 * index] + 1j * step[2 * index + 1]
        a = gates[index, 0] - tilt.conjugate() * gates[index, 1]
        b = gates[index, 1] + tilt * gates[index, 0]
        scale = 1 / math.sqrt((a * a.conjugate() + b * b.conjugate()).real)
        moved[index, 0], moved[index, 1] = a * scale, b * scale
        _turn(undone, masks[index, 0], a * scale, b * scale)
        _cz(undone, masks[index, 1])
    cost, entry = 0.0, 0
    for column in range(count):
        for row in range(first_zero[column], size):
            value = undone[row, column]
            residual[entry], residual[entry + 1] = value.real, value.imag
            cost += value.real * value.real + value.imag * value.imag
            entry += 2
    return cost


@kernel
def _differentiate(
    gates: np.ndarray,
    masks: np.ndarray,
    rows: np.ndarray,
    first_zero: np.ndarray,
    kets: np.ndarray,
    bras: np.ndarray,
    slopes: np.ndarray,
    jacobian: np.ndarray,
) -> None:
    """Runs the columns and the basis in `rows` backwards: each tilt acts between the two."""
    size, count, top = len(rows), len(kets) // 2, first_zero[0]
    for index in range(len(masks) - 1, -1, -1):
        _cz(rows, masks[index, 1])
        mask = masks[index, 0]
        for row in range(size):
            sign = 1.0 if row & mask else -1.0
            for column in range(count):
                value = rows[row ^ mask, column]
                kets[column, row] = sign * value
                kets[count + column, row] = 1j * value
            for column in range(size - top):
                bras[row, column] = rows[row, count + column].conjugate()
        np.dot(kets, bras, slopes)
        for part in range(2):
            entry = 0
            for column in range(count):
                for row in range(first_zero[column] - top, size - top):
                    slope = slopes[part * count + column, row]
                    jacobian[2 * index + part, entry] = slope.real
                    jacobian[2 * index + part, entry + 1] = slope.imag
                    entry += 2
        _turn(rows, mask, gates[index, 0].conjugate(), -gates[index, 1])
