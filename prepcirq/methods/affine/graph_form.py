"""A stabilizer state as a graph state followed by one-qubit gates.

Every stabilizer state has such a form: Van den Nest, Dehaene and De Moor, quant-ph/0308151.
"""

import dataclasses
import itertools
from collections.abc import Sequence

import cirq
import networkx as nx

from prepcirq.linalg.gf2 import lowest, ones
from prepcirq.linalg.paulis import CliffordGate, Paulis, lightened
from prepcirq.synthesis.clifford.gates import undone


@dataclasses.dataclass(frozen=True)
class GraphForm:
    """`steps` turn the state into the graph state of `adjacent`, with a Z on each of `negated`."""

    adjacent: tuple[int, ...]
    negated: int
    steps: tuple[CliffordGate, ...]

    @property
    def edges(self) -> list[tuple[int, int]]:
        return [(a, b) for a, others in enumerate(self.adjacent) for b in ones(others) if a < b]

    @property
    def num_edges(self) -> int:
        return sum(others.bit_count() for others in self.adjacent) // 2

    def hub(self) -> int | None:
        """The centre, if the graph is a star and so the state a GHZ state in some bases."""
        degrees = [others.bit_count() for others in self.adjacent]
        is_star = max(degrees) == self.num_edges == len(degrees) - 1
        return degrees.index(max(degrees)) if is_star else None

    def local_gates(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """From the graph state to the state."""
        return [cirq.Z(qubits[q]) for q in ones(self.negated)] + undone(self.steps, qubits)

    def circuit(self, qubits: Sequence[cirq.Qid]) -> cirq.FrozenCircuit:
        """One CZ per edge; for a bipartite graph, in as many layers as its largest degree."""
        graph, layers = nx.Graph(self.edges), []
        while graph.number_of_edges():
            top = max(degree for _, degree in graph.degree)
            for a, b in graph.edges:
                urgent = (graph.degree[a] == top) + (graph.degree[b] == top)
                graph.edges[a, b]["weight"] = 1 + len(qubits) * urgent
            matching = sorted(sorted(edge) for edge in nx.max_weight_matching(graph))
            graph.remove_edges_from(matching)
            layers.append(cirq.Moment(cirq.CZ(qubits[a], qubits[b]) for a, b in matching))
        return cirq.FrozenCircuit(cirq.H.on_each(qubits), layers[::-1], self.local_gates(qubits))


def graph_form(generators: Paulis) -> GraphForm:
    """A form with few edges. A graph state gets its own graph, or one with fewer edges."""
    light = Paulis.from_rows(lightened(generators.rows()), generators.width)
    # In a graph's own generators, Z is each qubit's commonest Pauli.
    towards_z: list[CliffordGate] = []
    for qubit, (x, z) in enumerate(zip(light.x, light.z, strict=True)):
        options = {"": z & ~x, "H": x & ~z, "SH": x & z}
        names = max(options, key=lambda names: options[names].bit_count())
        towards_z += [(name, (qubit,)) for name in names]
    form = min(_form(generators, []), _form(generators, towards_z), key=lambda f: f.num_edges)
    return _thinned(generators, form)


def _form(generators: Paulis, steps: list[CliffordGate]) -> GraphForm:
    """The form that `steps` lead to, after Hadamards and phases where they are still needed."""
    moved = generators.on(range(generators.width))
    moved.conjugate(steps)
    pivots = {lowest(x) for x, _ in moved.echelon().rows() if x}
    hadamards: list[CliffordGate] = [("H", (q,)) for q in range(moved.width) if q not in pivots]
    moved.conjugate(hadamards)
    moved = moved.echelon()
    phases: list[CliffordGate] = [("S", (q,)) for q in range(moved.width) if moved.z[q] >> q & 1]
    moved.conjugate(phases)
    return GraphForm(tuple(moved.z), moved.signs, (*steps, *hadamards, *phases))


def _thinned(generators: Paulis, form: GraphForm) -> GraphForm:
    """Complements each neighbourhood that is more than half full, which one-qubit gates can do."""
    adjacent, steps, idle = list(form.adjacent), list(form.steps), 0
    for vertex in itertools.cycle(range(len(adjacent))):
        around = adjacent[vertex]
        ends = sum((adjacent[other] & around).bit_count() for other in ones(around))
        if 2 * ends > around.bit_count() * (around.bit_count() - 1):
            steps += [(name, (vertex,)) for name in "HSH"]
            for other in ones(around):
                adjacent[other] ^= around ^ 1 << other
                steps.append(("S", (other,)))
            idle = 0
        elif (idle := idle + 1) == len(adjacent):
            break
    return _form(generators, steps) if len(steps) > len(form.steps) else form
