"""Exact noisy simulation: each entangler and the noise around it is one Pauli transfer matrix."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import cirq
import numpy as np

from prepcirq.hardware.channels import PAULIS, CouplerNoise, pair_transfer_matrix
from prepcirq.runtime.threads import parallel_map, thread_count
from prepcirq.simulation import pauli_kernels
from prepcirq.simulation.blocks import Axes, Blocks, Frontier, fuse
from prepcirq.simulation.pauli_kernels import LANES
from prepcirq.simulation.register import Register
from prepcirq.simulation.timeline import Sources, Timeline

_TILE_QUBITS = 5
_LANE_QUBITS = 3
_THREADED_QUBITS = 9
_ZERO = np.array([1.0, 0, 0, 1])
_NOISELESS = CouplerNoise(0.0, None, 0.0)


@dataclasses.dataclass(frozen=True)
class Stage:
    """Brings in some axes, applies blocks, and removes the axes that are not needed again."""

    arriving: list[int]
    blocks: list[int]
    leaving: list[int]


@dataclasses.dataclass(frozen=True)
class Plan:
    """An order of the blocks that holds few qubits at a time, with its cost.

    Attributes:
        peak: The most qubits held at once.
        work: The number of coefficients that blocks are applied to.
    """

    stages: list[Stage]
    peak: int
    work: int

    @classmethod
    def of(cls, pairs: Sequence[Axes], outputs: int) -> "Plan":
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


def noisy_blocks(timeline: Timeline, sources: Sources) -> Blocks:
    rotations = timeline.rotations()
    products = rotations[:, :, None, :, None] * rotations.conj()[:, None, :, None, :]
    singles = (products.reshape(-1, 16) @ _superoperator_to_transfer()).real.reshape(-1, 4, 4)
    errors, excited, coherent = timeline.noise(sources)
    kept = 1 - 4 / 3 * errors
    singles[:, 1:3] *= (kept * coherent)[:, None, None]
    singles[:, 3] *= (kept * excited)[:, None]
    singles[:, 3, 0] = 1 - excited
    assert timeline.device.channels is not None
    couplers = timeline.device.channels.couplers
    doubles = [
        _noisy_entangler(op.gate, couplers[op.qubits] if sources.two_qubit else _NOISELESS)
        for op in timeline.entanglers
    ]
    return fuse(
        timeline.steps, singles.copy(), np.reshape(doubles, (-1, 16, 16)), len(timeline.qubits)
    )


@functools.cache
def _superoperator_to_transfer() -> np.ndarray:
    return np.einsum("pba,qcd->abcdpq", PAULIS, PAULIS).reshape(16, 16) / 2


@functools.lru_cache(maxsize=4096)
def _noisy_entangler(gate: cirq.Gate, noise: CouplerNoise) -> np.ndarray:
    return noise.transfer_matrix() @ pair_transfer_matrix(cirq.unitary(gate))


def fidelity(blocks: Blocks, plan: Plan, register: Register, vector: np.ndarray) -> float:
    """<vector|ρ|vector> of the outputs, given the herald, with the ancillas traced out."""
    state = evolved(blocks, plan, register)
    lone_heralds = [
        matrix for axis, matrix in blocks.loners.items() if axis in register.herald_axes
    ]
    success = state.values[0] * math.prod(_ZERO @ matrix @ _ZERO / 2 for matrix in lone_heralds)
    if success < 1e-14:  # The herald never reads zero.
        return 0.0
    return min(1.0, max(0.0, state.overlap(vector) / state.values[0]))


def evolved(blocks: Blocks, plan: Plan, register: Register) -> "Coefficients":
    """The outputs' state, scaled by the chance that the entangled heralds read zero."""
    state = Coefficients(plan.peak)
    for stage in plan.stages:
        for axis in stage.arriving:
            state.add(axis, _ZERO)
        state.apply([blocks.pairs[k] for k in stage.blocks], blocks.matrices[stage.blocks])
        for axis in stage.leaving:
            state.remove(axis, heralded=axis in register.herald_axes)
    for axis, matrix in blocks.loners.items():
        if axis < register.outputs:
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
