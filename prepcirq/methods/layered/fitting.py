"""Fits an ansatz's rotations to a matrix product state, all at once or a few sites at a time."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg import lbfgs
from prepcirq.linalg.simd import WIDTH
from prepcirq.methods.layered import contraction
from prepcirq.methods.layered.ansatz import Ansatz
from prepcirq.methods.layered.contraction import Network, Plan, Workspace
from prepcirq.runtime import threads

# A kernel returns after about this much work, so that Ctrl-C is heard.
_WORK_PER_CALL = 4e7
# What the Python around one fit costs, in the same units.
_WORK_PER_FIT, _WORK_PER_GATE = 4e4, 500
_HISTORY = 16
_MAX_LOG_ROWS = 32


@dataclasses.dataclass(frozen=True)
class Fit:
    """An ansatz, and minus the logarithm of its fidelity."""

    ansatz: Ansatz
    loss: float


def network(tensors: Sequence[np.ndarray], entangler: np.ndarray, dtype: np.dtype) -> Network:
    """The arrays for contracting circuits of this entangler, in numbers of this type."""
    blocks = np.array([1] + [-(-tensor.shape[2] // WIDTH) for tensor in tensors])
    tiles = []
    for tensor, left, right in zip(tensors, blocks, blocks[1:], strict=False):
        padded = np.zeros((left * WIDTH, 2, right * WIDTH), dtype)
        padded[: len(tensor), :, : tensor.shape[2]] = tensor.conj()
        tiled = padded.reshape(left, WIDTH, 2, right, WIDTH).transpose(0, 3, 2, 1, 4)
        tiles.append(tiled.reshape(-1, WIDTH, WIDTH))
    starts, whole = np.cumsum([0] + [each.size for each in tiles]), np.concatenate(tiles)
    return Network(whole.ravel(), whole.mT.ravel(), blocks, starts, _factors(entangler, dtype))


def _factors(entangler: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The gate as a sum over the matrix units of its first qubit, without the terms that vanish."""
    second = entangler.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 2, 2)
    used = second.any(axis=(1, 2))
    first = np.eye(4).reshape(4, 2, 2)[used]
    return np.array([first, second[used], np.broadcast_to(np.eye(2), first.shape)], dtype)


class Fitter:
    """Fits the sites from `first` up to `last`, between the environments of all the others.

    Attributes:
        work: What it has done so far, in rows of SIMD vectors passed over.
    """

    def __init__(self, target: Network) -> None:
        self._network, self._dtype = target, target.tiles.dtype
        self.first, self.last = 0, len(target.blocks) - 1
        self._left = self._right = np.eye(1, WIDTH, dtype=self._dtype)[0]
        self._weight = 3 if self._dtype.kind == "c" else 1
        self.work = 0.0

    def work_per_evaluation(self, ansatz: Ansatz) -> float:
        """Infinite if so many entanglers cross a cut that its environment would fill memory."""
        opened, closed = (np.bincount(ends, minlength=ansatz.width) for ends in ansatz.pairs.T)
        legs = np.max(np.cumsum(opened - closed) + closed)
        if legs * math.log2(self._network.factors.shape[1]) > _MAX_LOG_ROWS:
            return math.inf
        return self._weight * self._plan(ansatz).work

    def loss(self, ansatz: Ansatz) -> float:
        plan, room = self._swept(ansatz)
        return -2 * math.log(abs(contraction.overlap(plan, room)) + 1e-150)

    def fit(
        self, ansatz: Ansatz, evaluations: int, least_gain: float, goal: float = math.inf
    ) -> Fit:
        """Descends until it gains less than `least_gain` an evaluation, or `goal` is hopeless."""
        stretch = 12 + evaluations // 40
        plan = self._plan(ansatz)
        room, start = self._workspace(plan), self._rotations(ansatz, plan)
        state = lbfgs.minimiser(start.view(start.real.dtype), _HISTORY)
        views = state.point.view(self._dtype), state.gradient.view(self._dtype)
        each = self._weight * plan.work
        self.work += _WORK_PER_FIT + _WORK_PER_GATE * len(ansatz)
        while evaluations > 0:
            threads.checkpoint()
            asked = min(evaluations, max(stretch + 1, int(_WORK_PER_CALL / each)))
            stop = asked, stretch, float(least_gain * stretch), float(goal)
            done = contraction.descend(self._network, plan, room, state, views, stop)
            self.work += each * (done + 1)
            evaluations = evaluations - done if done == asked else 0
        rotations = ansatz.rotations.copy()
        rotations[plan.rotations] = state.best.view(self._dtype)[: len(start)].reshape(-1, 2)
        return Fit(ansatz.with_rotations(rotations), float(state.numbers[lbfgs.VALUE]))

    def window(self, ansatz: Ansatz, first: int, last: int) -> "Fitter":
        """For circuits that differ from this one only on, and between, these sites."""
        plan, room = self._swept(ansatz)
        contraction.sweep_left(self._network, plan, room)
        self.work += self._weight * plan.work
        part, offsets = Fitter(self._network), plan.offsets
        part.first, part.last = first, last
        part._left = room.left[offsets[first - self.first] : offsets[first - self.first + 1]]
        part._right = room.right[offsets[last - self.first] : offsets[last - self.first + 1]]
        return part

    def _plan(self, ansatz: Ansatz) -> Plan:
        blocks, terms = self._network.blocks, self._network.factors.shape[1]
        return contraction.planned(ansatz.pairs, blocks, terms, self.first, self.last)

    def _rotations(self, ansatz: Ansatz, plan: Plan) -> np.ndarray:
        return ansatz.rotations[plan.rotations].astype(self._dtype).ravel()

    def _workspace(self, plan: Plan) -> Workspace:
        entries = len(plan.steps) * self._network.factors[0].size
        sizes = [plan.offsets[-1]] * 2 + [plan.scratch] * 2 + [entries] * 2
        room = Workspace(*(np.empty(size, self._dtype) for size in sizes))
        room.left[: plan.offsets[1]], room.right[plan.offsets[-2] :] = self._left, self._right
        return room

    def _swept(self, ansatz: Ansatz) -> tuple[Plan, Workspace]:
        plan = self._plan(ansatz)
        room = self._workspace(plan)
        contraction.sweep_right(self._network, plan, self._rotations(ansatz, plan), room)
        self.work += (self._weight * plan.work + _WORK_PER_FIT) / 4
        return plan, room
