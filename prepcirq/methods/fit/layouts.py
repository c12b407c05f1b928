"""Where to fit a target: on which patch, with which bit on which qubit, tapered or whole."""

import dataclasses
from collections.abc import Sequence

import cirq
import networkx as nx
import numpy as np

from prepcirq.analysis import mutual_information
from prepcirq.hardware.regions import good_patches
from prepcirq.linalg.assignment import annealed_layouts
from prepcirq.methods.fit.problem import Ansatz, Problem, has_cz
from prepcirq.methods.fit.relaxation import mostly_in_zero
from prepcirq.methods.fit.steps import circuit_of, steps_of
from prepcirq.synthesis.interface import Preparation, Request, two_qubit_count
from prepcirq.synthesis.tapering import Tapering
from prepcirq.targets import Target

_NOTHING = cirq.FrozenCircuit()


@dataclasses.dataclass(frozen=True)
class Layout:
    """A problem, and the gates that lead from its solution to the target on `qubits`."""

    problem: Problem
    qubits: tuple[cirq.Qid, ...]
    restore: cirq.FrozenCircuit = _NOTHING

    @property
    def restoring_gates(self) -> int:
        cnots = two_qubit_count(self.restore)
        return cnots if has_cz(self.problem.device) else 2 * cnots

    def preparation(self, ansatz: Ansatz) -> Preparation:
        problem = self.problem
        steps = steps_of(mostly_in_zero(ansatz, problem), problem.sites)
        gates = circuit_of(steps, cirq.CZ if problem.device is None else problem.device.entangler)
        return Preparation(cirq.FrozenCircuit(*gates, *self.restore.all_operations()), self.qubits)


def tapered_layouts(taperings: Sequence[Tapering], request: Request) -> list[Layout]:
    return [
        Layout(
            Problem.of_state(tapering.core.vector(), tapering.core_qubits, request.device),
            tuple(tapering.qubits),
            tapering.restore,
        )
        for tapering in taperings
    ]


def whole_layouts(target: Target, request: Request, count: int) -> list[Layout]:
    """Up to `count`, on patches of several shapes, with correlated bits close together."""
    device, width = request.device, target.num_qubits
    placements: list[tuple[cirq.Qid, ...]] = []
    if device is None:
        placements = [tuple(cirq.LineQubit.range(width))]
    elif request.pin is not None and nx.is_connected(device.graph.subgraph(request.pin)):
        placements = [request.pin]
    elif count == 1:
        placements = [*good_patches(device, width, 1)]
    else:
        information = mutual_information(target)
        patches = good_patches(device, width, 3)
        ranked = []
        for place, patch in enumerate(patches):
            points = np.array([(qubit.row, qubit.col) for qubit in patch])
            distances = abs(points[:, None] - points).sum(2)
            orders = annealed_layouts(
                information, distances, count=count, sweeps=40, seed=request.seed + place
            )
            for rank, order in enumerate(orders):
                placed = tuple(patch[site] for site in np.argsort(order))
                ranked.append(((rank + 0.5) * (1 + place), placed))
        placements = list(dict.fromkeys(p for _, p in sorted(ranked, key=lambda entry: entry[0])))
    return [
        Layout(Problem.of_state(target.vector(), qubits, device), qubits)
        for qubits in placements[:count]
    ]
