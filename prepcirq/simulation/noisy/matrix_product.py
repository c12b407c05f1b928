"""Noisy trajectories on a matrix product state, for wide circuits of little entanglement."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.hardware.channels import PAIR_PAULIS
from prepcirq.runtime.threads import parallel_map, thread_count
from prepcirq.simulation import line
from prepcirq.simulation.blocks import ALONE, group
from prepcirq.simulation.chain_kernels import apply_gate, gate_ns, joined, pair_density
from prepcirq.simulation.noisy import chain_readers, trajectory_kernels
from prepcirq.simulation.noisy.faults import NO_FAULTS, Faults
from prepcirq.simulation.noisy.simulator import Terms, turns_onto_z
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.noisy.trajectories import Reader, Trajectories
from prepcirq.simulation.noisy.trajectory_kernels import ChainProgram, History
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

# Trajectories with faults hold little of the fidelity, so for it their gates may drop more.
_COARSER = 10
_SHOTS_PER_ROUND = 2**15
_CALL_NS = 10**8
_PYTHON_NS_PER_GATE = 60_000


class ChainTrajectories(Trajectories):
    """Runs the fault-free trajectory at once, and keeps every stage of it for the others.

    Args:
        work_ns: The most that this run may take.
        truncation: The weight that all its gates together may drop by choice.
        max_bond, max_truncation: Beyond the first they drop more, up to the second.
    """

    name = "mps"

    def __init__(
        self,
        timeline: Timeline,
        register: Register,
        *,
        work_ns: float,
        truncation: float,
        max_bond: int,
        max_truncation: float = 0.02,
    ) -> None:
        super().__init__(timeline, register)
        self._order, program = _program(timeline, register)
        floor = max(1e-13, truncation / max(1, len(program.sites)))
        self._program = program._replace(floor=floor, max_bond=max_bond)
        self._densities = np.zeros((len(timeline) + 1, 4, 4), complex)
        self._history = self._run_fault_free(work_ns, max_truncation)
        self._fault_free_truncation = self.truncation_error

    def _run_fault_free(self, work_ns: float, max_truncation: float) -> History:
        program = self._program
        tensors = [np.array([[[1], [0]]], complex)] * program.width
        grams = [np.ones((1, 1), complex)] * program.width
        matrices, bonds, arrays, self._gate_ns = [], [], [], []
        for gate, site in enumerate(program.sites.tolist()):
            pair, matrix = joined(tensors[site], tensors[site + 1]), line.SWAP
            if program.steps[program.starts[gate] : program.starts[gate + 1]].size:
                density = pair_density(grams[site], pair, np.eye(pair.shape[2], dtype=complex))
                matrix, _ = trajectory_kernels.gate_matrix(
                    program, gate, NO_FAULTS, density, self._densities
                )
            *parts, dropped = apply_gate(grams[site], pair, matrix, program.floor, program.max_bond)
            tensors[site], tensors[site + 1], grams[site + 1] = parts
            matrices.append(matrix)
            bonds.append((len(pair), len(parts[2]), pair.shape[2]))
            arrays += [part.ravel() for part in parts]
            self._gate_ns.append(gate_ns(*bonds[-1]))
            self.truncation_error += dropped
            if self.truncation_error > max_truncation:
                raise TooLargeError(
                    f"bond {program.max_bond} would drop over {max_truncation:.1%} of the state"
                )
            if (work_ns := work_ns - self._gate_ns[-1]) < 0:
                raise TooLargeError("it takes too long")
        self._bonds = np.array([len(tensor) for tensor in tensors], float)
        return History(
            np.array(matrices, complex).reshape(-1, 4, 4),
            np.array(bonds, np.int64).reshape(-1, 3),
            np.concatenate([np.zeros(0, complex), *arrays]),
            np.cumsum([0, *map(len, arrays)]),
        )

    def local_means(self) -> np.ndarray:
        means = np.einsum("sab,pba->sp", self._densities[:-1], PAIR_PAULIS).real
        means = np.divide(means, means[:, :1], out=np.zeros_like(means), where=means[:, :1] > 0)
        on_first = self._program.bits == 2
        means[on_first, :4] = means[on_first, ::4]
        return means

    def overlap_reader(self, target: Target) -> Reader:
        program = self._program
        bras, dropped = chain_readers.target_chain(target, self._order, program.floor)
        self.truncation_error += dropped
        if not self.timeline.drift.any():
            program = program._replace(floor=_COARSER * program.floor)
        return self._reader(program, functools.partial(chain_readers.overlap, bras))

    def mean_reader(self, terms: Terms) -> Reader:
        letters = np.zeros((len(terms[1]), len(self._order)), int)
        letters[:, : self.register.outputs] = terms[1]
        return self._reader(
            self._program, functools.partial(chain_readers.mean, terms[0], letters[:, self._order])
        )

    def _reader(self, program: ChainProgram, read: chain_readers.ChainReader) -> Reader:
        heralds = [self._order.index(axis) for axis in self.register.herald_axes]

        def run(drawn: Faults | np.random.Generator) -> tuple[float, float, float]:
            faults = drawn if isinstance(drawn, Faults) else next(self.model.shots(1, drawn))
            tensors, _, work = trajectory_kernels.evolve(program, self._history, faults)
            scale = 1 if faults is drawn else chain_readers.norm(tensors)
            for site in heralds:
                tensors[site] = tensors[site] * [[1], [0]]
            value, reading_ns = read(tensors)
            work += reading_ns + self._edges_ns * (1 + np.count_nonzero(faults.thresholds))
            return value / scale, chain_readers.norm(tensors) / scale, work

        return run

    @functools.cached_property
    def _edges_ns(self) -> float:
        return float(np.sum(800 + 1.5 * self._bonds**3))

    @functools.cached_property
    def _shot_ns(self) -> float:
        """From the share of the work that lies in the light cones of a few gates."""
        sites, total, cones = self._program.sites.tolist(), sum(self._gate_ns), []
        for start in range(0, len(sites), len(sites) // 12 + 1):
            reached, work = {sites[start]}, 0.0
            for site, cost in zip(sites[start:], self._gate_ns[start:], strict=True):
                if site in reached or site + 1 in reached:
                    reached.update((site, site + 1))
                    work += cost
            cones.append(work / total)
        paulis, decays = np.reshape(self.model.chances, (2, -1)).sum(axis=1)
        faults = math.inf if self.timeline.drift.any() else paulis + decays / 2
        evolving = -total * math.expm1(-faults * np.mean(cones or 1))
        edges = (self._edges_ns + 100 * len(sites)) * (min(1, faults) + decays)
        return evolving + edges + 12 * len(self.timeline) + np.sum(40 + 4 * self._bonds**2)

    def sampling_ns(self, settings: int, shots: int) -> float:
        setup = sum(self._gate_ns) + _PYTHON_NS_PER_GATE * len(self._gate_ns)
        return setup + settings * shots * self._shot_ns

    def sample(
        self, directions: np.ndarray, shots: int, random: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        turns = np.tile(np.eye(2, dtype=complex), (len(directions), len(self._order), 1, 1))
        sites = np.argsort(self._order)[: self.register.outputs]
        turns[:, sites] = turns_onto_z(directions)
        total, dropped = len(directions) * shots, 0.0

        def run(work: tuple[Sequence[tuple[Faults, list[int]]], np.ndarray]) -> tuple:
            (faults, groups), draws = zip(*work[0], strict=True), work[1]
            rows = np.concatenate(groups)
            bits, lost = trajectory_kernels.sample(
                self._program,
                self._history,
                Faults(*map(np.concatenate, zip(*faults, strict=True))),
                np.cumsum([0, *(len(each.steps) for each in faults)]),
                np.cumsum([0, *map(len, groups)]),
                turns,
                rows // shots,
                draws,
            )
            return rows, bits[:, sites], lost

        size = max(1, int(_CALL_NS / self._shot_ns))
        for start in range(0, total, _SHOTS_PER_ROUND):
            groups = self._grouped(range(start, min(total, start + _SHOTS_PER_ROUND)), random)
            calls = [groups[k : k + size] for k in range(0, len(groups), size)]
            counts = [sum(len(rows) for _, rows in call) for call in calls]
            work = zip(calls, [random.random((n, len(self._order))) for n in counts], strict=True)
            while some := list(itertools.islice(work, thread_count())):
                for rows, bits, lost in parallel_map(run, some):
                    dropped += lost / total
                    yield rows, bits
        self.truncation_error = self._fault_free_truncation + dropped

    def _grouped(self, shots: range, random: np.random.Generator) -> list[tuple[Faults, list[int]]]:
        """Each distinct set of faults, with the shots that have it."""
        groups: dict[bytes, tuple[Faults, list[int]]] = {}
        for shot, faults in zip(shots, self.model.shots(len(shots), random), strict=True):
            key = b"".join([array.tobytes() for array in faults])
            groups.setdefault(key, (faults, []))[1].append(shot)
        return list(groups.values())


def _program(timeline: Timeline, register: Register) -> tuple[list[int], ChainProgram]:
    """The axis at each site, and the gates. One without steps is a swap."""
    pairs, owners, following = group(timeline.steps)
    order = line.short_order(pairs, register)
    order += [1] * (register.width == 1)  # A gate needs two sites.
    sites = np.argsort(order)
    for axis in sorted(timeline.used() - following.keys()):
        following[axis] = len(pairs)
        pairs.append((axis, order[abs(sites[axis] - 1)]))
    # A step on one qubit goes with that qubit's next block, or else with its last.
    blocks = []
    for a, b in reversed(timeline.steps):
        if b != ALONE:
            following[a] = following[b] = owners.pop()
        blocks.append(following[a])
    blocks.reverse()
    route = list(line.routed(pairs, order))
    gates = np.flatnonzero([block is not None for _, block in route])[blocks]

    alone, axes = timeline.alone, timeline.pairs[:, 0]
    is_first = sites[axes] == sites[np.array(pairs, int).reshape(-1, 2)].min(axis=1)[blocks]
    rotations, identity = timeline.rotations(), np.eye(2)
    matrices = np.where(
        is_first[:, None, None], np.kron(rotations, identity), np.kron(identity, rotations)
    )
    for step in np.flatnonzero(~alone):
        unitary = timeline.entanglers[step].unitary
        matrices[step] = unitary if is_first[step] else line.SWAP @ unitary @ line.SWAP
    return order, ChainProgram(
        width=len(order),
        floor=0.0,
        max_bond=1,
        sites=np.array([site for site, _ in route], np.int64),
        starts=np.cumsum([0, *np.bincount(gates, minlength=len(route))]),
        steps=np.argsort(gates, kind="stable"),
        gates=gates,
        matrices=np.ascontiguousarray(matrices),
        bits=alone * (1 + is_first),
        shrinks=np.sqrt(timeline.excited),
        axes=axes.copy(),
        drifts=timeline.drift.copy(),
    )
