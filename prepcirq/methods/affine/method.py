"""The `affine` method."""

from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.analysis.symmetries import stabilizers_of
from prepcirq.compiler.route.embedding import Pattern, could_embed, embed
from prepcirq.hardware.chip import chip_of
from prepcirq.linalg.gf2 import joined_groups, to_bits
from prepcirq.linalg.paulis import Paulis
from prepcirq.methods.affine.ghz import doubling_tree, ghz_trees
from prepcirq.methods.affine.graph_form import GraphForm, graph_form
from prepcirq.methods.affine.searching import searched
from prepcirq.runtime import progress
from prepcirq.runtime.effort import GHZ_ROOTS, GRAPH_EMBEDDINGS
from prepcirq.synthesis.interface import Method, Preparation, Request, Size, two_qubit_count
from prepcirq.synthesis.patch import missing_room
from prepcirq.targets import Target


class Affine(Method):
    """Stabilizer states, whose terms form an affine subspace. Always exact, and always Clifford.

    A GHZ state in any bases takes n - 1 CNOTs along a tree of good couplers, and a graph state
    that fits the chip takes one CZ per edge. Beside these, and for every other state, a search
    chooses the layout and the gates with the least modelled error.
    """

    name = "affine"
    always_exact = True
    clifford = True

    def obstacle(self, target: Target, request: Request) -> str | None:
        if stabilizers_of(target) is None:
            return "the target is not a stabilizer state"
        return missing_room(request.device, target.num_qubits)

    def size(self, target: Target, request: Request) -> Size:
        return Size(target.num_qubits, graph_form(_generators(target)).num_edges)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        generators = _generators(target)
        form = graph_form(generators)
        hub = form.hub() if form.num_edges and request.pin is None else None
        if hub is not None:
            yield from _ghz(form, hub, request)
            return
        embedded = _embedded(form, request)
        direct = [Preparation(form.circuit(embedded), embedded)] if embedded else []
        parts = joined_groups(1 << vertex | others for vertex, others in enumerate(form.adjacent))
        if direct and form.num_edges == target.num_qubits - len(parts):
            yield from direct  # A forest cannot be beaten.
            return
        progress.status("affine: searching layouts")
        found = searched(generators, request, embedded if len(parts) == 1 else None)
        # More gates, but so few layers that the graph may still do better under noise.
        yield from sorted([*direct, *found], key=lambda each: two_qubit_count(each.circuit))


def _generators(target: Target) -> Paulis:
    generators = stabilizers_of(target)
    assert generators is not None
    return generators


def _ghz(form: GraphForm, hub: int, request: Request) -> Iterator[Preparation]:
    size = len(form.adjacent)
    if request.device is None:
        trees = [doubling_tree(size)]
    else:
        trees = ghz_trees(request.device, size, roots=GHZ_ROOTS[request.effort])
    for tree in trees:
        qubits = tuple(sorted({qubit for edge in tree.edges for qubit in edge}))
        circuit = cirq.FrozenCircuit(
            cirq.H(tree.edges[0][0]),
            [cirq.CNOT(parent, child) for parent, child in tree.edges],
            [cirq.H(qubit) for qubit in qubits if qubit != qubits[hub]],
            form.local_gates(qubits),
        )
        yield Preparation(circuit, qubits)


def _embedded(form: GraphForm, request: Request) -> tuple[cirq.Qid, ...] | None:
    """A qubit for each vertex such that every edge is a coupler, if one is found."""
    device, size = request.device, len(form.adjacent)
    if device is None:
        return tuple(cirq.LineQubit.range(size))
    chip, uses = chip_of(device), to_bits(form.adjacent, size).astype(float)
    if request.pin is not None:
        fits = all(device.graph.has_edge(request.pin[a], request.pin[b]) for a, b in form.edges)
        return request.pin if fits else None
    if not could_embed(uses, chip):
        return None
    waiting = uses.sum(0).max() * device.two_qubit_ns
    costs = np.tile(2 * chip.gate_errors + waiting * chip.idle_errors, (size, 1))
    sites = embed(Pattern(uses, costs), chip, GRAPH_EMBEDDINGS[request.effort], None)
    return None if sites is None else tuple(chip.qubits[site] for site in sites)
