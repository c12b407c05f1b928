import itertools

import cirq
import hypothesis
import hypothesis.strategies as st
import networkx as nx
import numpy as np
import pytest

import prepcirq
from prepcirq import Target, load_device
from prepcirq.errors import NotApplicableError
from prepcirq.methods import Request
from prepcirq.methods.affine import Affine
from prepcirq.runtime import threads
from tests.support.states import assert_prepares
from tests.support.structured import assert_on_couplers, entanglers, random_clifford, tableau_after

WILLOW = load_device("willow_pink")
STEANE = ["IIIXXXX", "IXXIIXX", "XIXIXIX", "IIIZZZZ", "IZZIIZZ", "ZIZIZIZ", "ZZZZZZZ"]
FIVE_QUBIT_CODE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ", "-ZZZZZ"]
either_way = pytest.mark.parametrize("device", [WILLOW, None], ids=["chip", "no device"])


def state_of(encoder, width):
    return Target.from_stabilizers(
        tableau_after(encoder, cirq.LineQubit.range(width)).stabilizers()
    )


def checked_czs(target, encoder, device=WILLOW, effort="fast"):
    """Undoing `encoder`, another circuit for the state, must take every candidate to zeros."""
    counts = []
    for preparation in Affine().candidates(target, Request(device=device, effort=effort)):
        qubits = preparation.qubits
        places = dict(zip(cirq.LineQubit.range(len(qubits)), qubits, strict=True))
        undoing = [op.transform_qubits(places) for op in cirq.inverse(encoder)]
        tableau = tableau_after([*preparation.circuit.all_operations(), *undoing], qubits)
        assert not tableau.xs[len(qubits) :].any()
        assert not tableau.rs[len(qubits) :].any()
        if device is not None:
            assert_on_couplers(preparation.circuit, device)
        counts.append(len(entanglers(preparation.circuit)))
    return min(counts)


def graph_czs(graph, **options):
    graph = nx.convert_node_labels_to_integers(graph)
    qubits = cirq.LineQubit.range(len(graph))
    encoder = [*cirq.H.on_each(qubits), *(cirq.CZ(qubits[a], qubits[b]) for a, b in graph.edges)]
    return checked_czs(Target.from_graph(graph), encoder, **options)


@either_way
@pytest.mark.parametrize(
    ("width", "gates", "most"),
    [(2, 3, 1), (5, 20, 6), (12, 80, 21), (57, 70, 80), (100, 400, 1600)],
)
def test_random_stabilizer_states(width, gates, most, device):
    encoder = random_clifford(width, gates, seed=width)
    czs = checked_czs(state_of(encoder, width), encoder, device)
    assert czs <= most


@either_way
@pytest.mark.parametrize("width", [2, 3, 20, 100])
def test_a_ghz_state_in_any_bases_takes_a_tree(width, device):
    qubits, rng = cirq.LineQubit.range(width), np.random.default_rng(width)
    encoder = [cirq.H(qubits[0]), *map(cirq.CNOT, qubits, qubits[1:])]
    encoder += [g(q) for q in qubits for g in (cirq.X, cirq.H, cirq.S) if rng.random() < 0.5]
    assert checked_czs(state_of(encoder, width), encoder, device) == width - 1


@pytest.mark.parametrize(("device", "layers"), [(WILLOW, 7), (None, 5)], ids=["chip", "no device"])
def test_a_ghz_state_spreads_in_few_layers(device, layers):
    candidates = Affine().candidates(prepcirq.as_target("ghz:20"), Request(device=device))
    skeletons = [cirq.Circuit(cirq.CZ(*p) for p in entanglers(c.circuit)) for c in candidates]
    assert min(map(len, skeletons)) <= layers


@pytest.mark.parametrize(
    ("graph", "most"),
    [
        (nx.path_graph(70), 69),
        (nx.cycle_graph(12), 12),
        (nx.grid_2d_graph(5, 6), 49),
        (nx.complete_graph(30), 29),
        (nx.empty_graph(4), 0),
        (nx.disjoint_union(nx.path_graph(3), nx.star_graph(6)), 9),
        (nx.petersen_graph(), 17),
        (nx.random_regular_graph(3, 100, seed=1), 540),
    ],
    ids=["path", "ring", "cluster", "complete", "empty", "two parts", "Petersen", "random"],
)
def test_graph_states(graph, most):
    assert graph_czs(graph) <= most
    assert graph_czs(graph, device=None) <= graph.number_of_edges()


@pytest.mark.parametrize(("distance", "most"), [(3, 8), (5, 33), (9, 270)])
def test_surface_code_states(distance, most):
    """The even superposition of all products of the rotated code's X checks."""
    qubits, encoder, pivots = cirq.LineQubit.range(distance**2), [], set()
    inside = range(distance)
    for column, row in itertools.product(range(distance - 1), range(-1, distance)):
        if (row + column) % 2:
            corners = itertools.product((row, row + 1), (column, column + 1))
            check = [qubits[r * distance + c] for r, c in corners if r in inside]
            fresh = next(qubit for qubit in reversed(check) if qubit not in pivots)
            encoder += [cirq.H(fresh), *(cirq.CNOT(fresh, q) for q in check if q != fresh)]
            pivots |= set(check)
    assert checked_czs(state_of(encoder, len(qubits)), encoder) <= most


@pytest.mark.parametrize(("generators", "most"), [(STEANE, 8), (FIVE_QUBIT_CODE, 6)])
def test_code_states_through_the_pipeline(generators, most):
    result = prepcirq.prepare(Target.from_stabilizers(generators), method="affine")
    assert result.two_qubit_gates <= most
    state = result.circuit.final_state_vector(qubit_order=result.qubits, dtype=np.complex128)
    for text in generators:
        sign = -1 if text[0] == "-" else 1
        pauli = cirq.unitary(cirq.DensePauliString(text.lstrip("-")))
        assert np.allclose(sign * pauli @ state, state)


@pytest.mark.parametrize("name", ["weber", "rainbow", "devices/ring_8.toml"])
def test_other_chips(name, request):
    device = load_device(request.config.rootpath / name if "/" in name else name)
    encoder = random_clifford(8, 30)
    checked_czs(state_of(encoder, 8), encoder, device)
    assert graph_czs(nx.star_graph(7), device=device) == 7


def test_more_effort_finds_fewer_gates_on_any_number_of_threads():
    encoder = random_clifford(12, 80)
    target = state_of(encoder, 12)
    assert checked_czs(target, encoder, effort="normal") < checked_czs(target, encoder)
    circuits = []
    for count in (1, 3):
        with threads.limited(count):
            circuits.append(Affine().prepare(target, Request(device=WILLOW)).circuit)
    assert circuits[0] == circuits[1]


def test_recognises_a_wide_state_given_by_terms_or_tensors():
    terms = Target.from_terms({"0110" * 20: 1, "1001" * 20: -1j})
    for target in terms, Target.from_mps(terms.mps()):
        result = prepcirq.prepare(target, method="affine", effort="fast")
        assert result.two_qubit_gates == 79
        assert result.ideal_fidelity > 1 - 1e-9


@pytest.mark.parametrize(
    "target", ["w:4", "|00> + 1.001|11>", [1, 1, 1, 1j], [1, 1, 1, 1, 1, 1, 1, -1], "dicke:60,30"]
)
def test_refuses_other_states(target):
    with pytest.raises(NotApplicableError, match="not a stabilizer state"):
        Affine().prepare(prepcirq.as_target(target))


@hypothesis.settings(max_examples=60)
@hypothesis.given(
    st.integers(2, 7), st.integers(0, 12), st.integers(0, 999), st.sampled_from([WILLOW, None])
)
def test_any_small_stabilizer_state_given_as_a_vector(width, gates, seed, device):
    vector = cirq.Circuit(random_clifford(width, gates, seed)).final_state_vector(
        qubit_order=cirq.LineQubit.range(width), dtype=np.complex128
    )
    request = Request(device=device, effort="fast")
    for preparation in Affine().candidates(Target.from_vector(vector), request):
        assert_prepares(preparation.circuit, preparation.qubits, vector)
