"""Exact noisy simulation: each entangler and the noise around it is one Pauli transfer matrix."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.runtime import progress
from prepcirq.runtime.threads import parallel_map, thread_count
from prepcirq.simulation import memory
from prepcirq.simulation.blocks import Axes, Blocks, Frontier, fuse, group
from prepcirq.simulation.noisy import pauli_kernels
from prepcirq.simulation.noisy.pauli_kernels import LANES
from prepcirq.simulation.noisy.simulator import Mean, Simulator, Terms, bits_of
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

MAX_QUBITS = 13
_NS_PER_COEFFICIENT = 1.2
_TILE_QUBITS = 5
_LANE_QUBITS = 3
_THREADED_QUBITS = 9
_ZERO = np.array([1.0, 0, 0, 1])


@dataclasses.dataclass(frozen=True)
class Stage:
    """Brings in some axes, applies blocks, and removes the axes that are not needed again."""

    arriving: list[int]
    blocks: list[int]
    leaving: list[int]


@dataclasses.dataclass(frozen=True)
class DensityPlan:
    """An order of the blocks that holds few qubits at a time, with its cost.

    Attributes:
        peak: The most qubits held at once.
        work: The number of coefficients that blocks are applied to.
    """

    stages: list[Stage]
    peak: int
    work: int

    @classmethod
    def of(cls, pairs: Sequence[Axes], outputs: int) -> "DensityPlan":
        last_use = {axis: index for index, pair in enumerate(pairs) for axis in pair}
        frontier = Frontier(pairs)
        waiting, stages = frontier.first, []
        held: set[int] = set()
        peak, work = outputs, 2 * 4**outputs
        while waiting:
            opener = min(waiting, key=lambda index: (len({*pairs[index]} - held), index))
            arriving = [axis for axis in pairs[opener] if axis not in held]
            held.update(arriving)
            ready, waiting, done = waiting, [], []
            while ready:
                index = ready.pop()
                if held.issuperset(pairs[index]):
                    done.append(index)
                    ready += frontier.finish(index)
                else:
                    waiting.append(index)
            leaving = [a for k in done for a in pairs[k] if a >= outputs and last_use[a] == k]
            stages.append(Stage(arriving, sorted(done), leaving))
            peak, work = max(peak, len(held)), work + (len(done) + 1) * 4 ** len(held)
            held.difference_update(leaving)
        return cls(stages, peak, work)

    @property
    def bytes(self) -> int:
        """The coefficients, and the quarter of them that is copied when a qubit leaves."""
        return 10 * 4**self.peak


def noisy_blocks(timeline: Timeline) -> Blocks:
    doubles = np.reshape([e.transfer for e in timeline.entanglers[~timeline.alone]], (-1, 16, 16))
    return fuse(timeline.steps, timeline.transfers(), doubles, len(timeline.qubits))


class DensityMatrix(Simulator):
    """Exact. An ancilla is held only from its first entangler to its last."""

    name = "density"

    def __init__(self, timeline: Timeline, register: Register) -> None:
        super().__init__(timeline, register)
        if timeline.drift.any():
            raise TooLargeError("it cannot average over detuning")
        if register.outputs > MAX_QUBITS:
            raise TooLargeError(f"it holds at most {MAX_QUBITS} qubits")
        self.plan = DensityPlan.of(group(timeline.steps)[0], register.outputs)
        if self.plan.peak > MAX_QUBITS or not memory.fits(self.plan.bytes):
            raise TooLargeError(f"it would hold {self.plan.peak} qubits at once")
        self.work_ns = _NS_PER_COEFFICIENT * self.plan.work + 3000 * len(timeline)

    def sampling_ns(self, settings: int, shots: int) -> float:
        return self.work_ns + settings * (4 * 4**self.register.outputs + 100 * shots)

    def sample(
        self, directions: np.ndarray, shots: int, random: np.random.Generator
    ) -> Iterator[tuple[slice, np.ndarray]]:
        state, count = self._evolved, self.register.outputs
        places = np.argsort(state.axes).tolist()
        for index, setting in enumerate(directions):
            chances = state.values[: 4**count]
            for done, axis in enumerate(reversed(state.axes)):
                effects = np.array([[1, *setting[axis]], [1, *-setting[axis]]])
                chances = effects @ chances.reshape(2**done, 4, -1)
            chances = np.maximum(chances.ravel(), 0)
            outcomes = random.choice(len(chances), shots, p=chances / chances.sum())
            yield slice(index * shots, (index + 1) * shots), bits_of(outcomes, places)

    def fidelity(self, target: Target, *_: object) -> Mean:
        if self._never_heralded():
            return Mean(0.0)
        overlap = self._evolved.overlap(target.vector()) / self._evolved.values[0]
        return Mean(min(1.0, max(0.0, float(overlap))))

    def mean(self, terms: Terms, *_: object) -> Mean:
        coefficients, letters = terms
        return Mean(float(coefficients @ self.pauli_means()[tuple(letters.T)]))

    def pauli_means(self) -> np.ndarray:
        """The mean of every Pauli string, indexed by each output's letter."""
        state, count = self._evolved, self.register.outputs
        scale = 0.0 if self._never_heralded() else 1 / state.values[0]
        tensor = state.values[: 4**count].reshape((4,) * count)
        return tensor.transpose(np.argsort(state.axes[::-1])) * scale

    def _never_heralded(self) -> bool:
        loners, heralds = self._blocks.loners, self.register.herald_axes
        lone = math.prod(_ZERO @ loners[axis] @ _ZERO / 2 for axis in heralds if axis in loners)
        return self._evolved.values[0] * lone < 1e-14

    @functools.cached_property
    def _blocks(self) -> Blocks:
        return noisy_blocks(self.timeline)

    @functools.cached_property
    def _evolved(self) -> "Coefficients":
        """The outputs' state, scaled by the chance that the entangled heralds read zero."""
        if self.plan.peak > 10:
            progress.status(f"Simulating the noise exactly on {self.plan.peak} qubits")
        blocks, state = self._blocks, Coefficients(self.plan.peak)
        for stage in self.plan.stages:
            for axis in stage.arriving:
                state.add(axis, _ZERO)
            state.apply([blocks.pairs[k] for k in stage.blocks], blocks.matrices[stage.blocks])
            for axis in stage.leaving:
                state.remove(axis, heralded=axis in self.register.herald_axes)
        for axis, matrix in blocks.loners.items():
            if axis < self.register.outputs:
                state.add(axis, matrix @ _ZERO)
        return state


class Coefficients:
    """The Pauli coefficients of the axes held, of which the first is least significant."""

    def __init__(self, peak: int) -> None:
        self.values = np.zeros(4 ** max(peak, 2 + _LANE_QUBITS))
        self.values[0] = 1
        self.axes: list[int] = []

    def add(self, axis: int, coefficients: np.ndarray) -> None:
        size = 4 ** len(self.axes)
        quarters = self.values[: 4 * size].reshape(4, size)
        np.multiply(coefficients[1:, None], quarters[0], out=quarters[1:])
        self.axes.append(axis)

    def remove(self, axis: int, *, heralded: bool) -> None:
        parts = self.values[: 4 ** len(self.axes)].reshape(-1, 4, 4 ** self.axes.index(axis))
        kept = parts[:, 0].copy()
        if heralded:
            kept += parts[:, 3]
            kept /= 2
        self.values[: kept.size] = kept.ravel()
        self.axes.remove(axis)

    def apply(self, pairs: list[Axes], matrices: np.ndarray) -> None:
        count = len(self.axes)
        if count < 2 + _LANE_QUBITS:  # Too few to fill the lanes; the rest compute on zeros.
            self.values[4**count : 16 * LANES] = 0
            count = 2 + _LANE_QUBITS
        place = {axis: index for index, axis in enumerate(self.axes)}
        places = [(place[a], place[b]) for a, b in pairs]
        for inside, run in _runs(places, min(_TILE_QUBITS, count - _LANE_QUBITS)):
            outside = [index for index in range(count) if index not in inside]
            rows, lanes = _offsets(*inside), _offsets(*outside[:_LANE_QUBITS])
            shifts = np.array([[2 * inside.index(index) for index in places[k]] for k in run])
            sweep = functools.partial(_sweep, self.values, rows, lanes, shifts, matrices[run])
            origins = _offsets(*outside[_LANE_QUBITS:])
            if count < _THREADED_QUBITS:
                sweep(origins)
            else:
                parallel_map(sweep, np.array_split(origins, min(thread_count(), len(origins))))

    def overlap(self, vector: np.ndarray) -> float:
        count = len(self.axes)
        ordered = vector.reshape((2,) * count).transpose(self.axes[::-1]).flatten()
        masks = np.arange(2**count)
        ones = np.bitwise_count(masks).astype(np.int64)
        spread = np.sum([(masks >> bit & 1) << 2 * bit for bit in range(count)], axis=0)
        part = functools.partial(pauli_kernels.overlap, self.values, ordered, spread, ones)
        # A fixed split keeps the sum's rounding the same on any number of threads.
        parts = np.split(masks, 1 if count < _THREADED_QUBITS else 16)
        return sum(parallel_map(part, parts)) / 2**count


def _sweep(
    values: np.ndarray,
    rows: np.ndarray,
    lanes: np.ndarray,
    shifts: np.ndarray,
    matrices: np.ndarray,
    origins: np.ndarray,
) -> None:
    pauli_kernels.sweep(values, origins, rows, lanes, shifts, matrices)


@functools.lru_cache(maxsize=1024)
def _offsets(*places: int) -> np.ndarray:
    """The offset of every combination of Paulis at these places, the first changing fastest."""
    offsets = np.zeros(1, np.int64)
    for place in places:
        offsets = np.add.outer(np.arange(4) << 2 * place, offsets).ravel()
    return offsets


def _runs(pairs: Sequence[Axes], size: int) -> list[tuple[list[int], list[int]]]:
    """Splits blocks into runs on at most `size` places each: the places, and the blocks."""
    frontier = Frontier(pairs)
    ready, runs = frontier.first, []
    while ready:
        inside: set[int] = set()
        run = []
        while ready:
            grown, index = min((len(inside.union(pairs[k])), k) for k in ready)
            if grown > size:
                break
            inside.update(pairs[index])
            run.append(index)
            ready.remove(index)
            ready += frontier.finish(index)
        runs.append((sorted(inside), run))
    return runs
