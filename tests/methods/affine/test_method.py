import functools

import cirq
import hypothesis
import hypothesis.strategies as st
import networkx as nx
import numpy as np
import pytest
import stim

import prepcirq
from experiments import code_states
from prepcirq import Target, load_device
from prepcirq.errors import NotApplicableError
from prepcirq.methods import Request
from prepcirq.methods.affine import Affine
from prepcirq.runtime import threads
from tests.support.states import assert_prepares
from tests.support.structured import assert_on_couplers, entanglers, random_clifford

WILLOW = load_device("willow_pink")
STEANE = ["IIIXXXX", "IXXIIXX", "XIXIXIX", "IIIZZZZ", "IZZIIZZ", "ZIZIZIZ", "ZZZZZZZ"]
FIVE_QUBIT_CODE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ", "-ZZZZZ"]
either_way = pytest.mark.parametrize("device", [WILLOW, None], ids=["chip", "no device"])


def after(operations, qubits):
    """A stim simulator that has run the gates."""
    simulator, index = stim.TableauSimulator(), {q: k for k, q in enumerate(qubits)}
    simulator.set_num_qubits(len(qubits))
    for operation in operations:
        simulator.do_tableau(as_tableau(operation.gate), [index[q] for q in operation.qubits])
    return simulator


@functools.cache
def as_tableau(gate):
    return stim.Tableau.from_unitary_matrix(cirq.unitary(gate), endian="big")


def state_of(encoder, width):
    undoing = after(encoder, cirq.LineQubit.range(width)).current_inverse_tableau()
    generators = undoing.inverse().to_stabilizers()
    return Target.from_stabilizers([str(generator) for generator in generators])


def assert_stabilized(circuit, qubits, target):
    """The target is on `qubits`, and every other qubit is back at 0."""
    bridges = sorted(circuit.all_qubits() - set(qubits))
    simulator = after(circuit.all_operations(), [*qubits, *bridges])
    zeros = ["I" * place + "Z" for place in range(len(qubits), len(qubits) + len(bridges))]
    for text in *target.stabilizer_texts(), *zeros:
        assert simulator.peek_observable_expectation(stim.PauliString(text)) == 1


def checked(target, device=WILLOW, effort="fast", **options):
    found = list(Affine().candidates(target, Request(device=device, effort=effort, **options)))
    for preparation in found:
        assert_stabilized(preparation.circuit, preparation.qubits, target)
        if device is not None:
            assert_on_couplers(preparation.circuit, device)
    return found


def checked_czs(target, device=WILLOW, effort="fast"):
    return min(len(entanglers(each.circuit)) for each in checked(target, device, effort))


def graph_czs(graph, **options):
    return checked_czs(Target.from_graph(nx.convert_node_labels_to_integers(graph)), **options)


@either_way
@pytest.mark.parametrize(
    ("width", "gates", "most"),
    [(2, 3, 1), (5, 20, 6), (12, 80, 21), (57, 70, 80), (70, 280, 1000), (100, 400, 1600)],
)
def test_random_stabilizer_states(width, gates, most, device):
    encoder = random_clifford(width, gates, seed=width)
    czs = checked_czs(state_of(encoder, width), device)
    assert czs <= most


@either_way
@pytest.mark.parametrize("width", [2, 3, 20, 100])
def test_a_ghz_state_in_any_bases_takes_a_tree(width, device):
    qubits, rng = cirq.LineQubit.range(width), np.random.default_rng(width)
    encoder = [cirq.H(qubits[0]), *map(cirq.CNOT, qubits, qubits[1:])]
    encoder += [g(q) for q in qubits for g in (cirq.X, cirq.H, cirq.S) if rng.random() < 0.5]
    assert checked_czs(state_of(encoder, width), device) == width - 1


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


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("surface, distance 9", 170),
        ("colour, distance 7, plus", 92),
        ("cyclic XZZX, distance 5", 15),
        ("Golay", 88),
        ("bicycle [[72, 12, 6]]", 460),
    ],
)
def test_code_states_from_any_generators_in_any_order(name, most):
    assert checked_czs(code_states.scrambled(code_states.states()[name])) <= most


def test_scattered_pins_are_joined_through_idle_qubits():
    pin = tuple(WILLOW.qubits[3::15])
    for target in Target.from_stabilizers(STEANE), Target.from_graph(nx.star_graph(6)):
        assert {each.qubits for each in checked(target, pin=pin)} == {pin}


@pytest.mark.parametrize("allowed", [0, 2])
def test_takes_no_more_bridges_than_allowed(allowed):
    target = code_states.states()["Golay"]
    for each in checked(target, max_ancillas=allowed):
        assert len(each.circuit.all_qubits()) <= target.num_qubits + allowed


def test_builds_around_excluded_qubits():
    device = load_device("willow_pink", exclude=WILLOW.qubits[::7])
    checked(code_states.states()["surface, distance 7"], device)


def test_a_code_state_is_compiled_to_clifford_gates():
    target = code_states.css_state(code_states.surface_checks(5))
    result = prepcirq.prepare(target, effort="fast")
    assert_stabilized(result.circuit, result.qubits, target)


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
    checked_czs(state_of(encoder, 8), device)
    assert graph_czs(nx.star_graph(7), device=device) == 7


def test_more_effort_finds_fewer_gates():
    target = state_of(random_clifford(12, 80, seed=1), 12)
    assert checked_czs(target, effort="normal") < checked_czs(target)


def test_the_same_circuit_on_any_number_of_threads():
    target = Target.from_graph(nx.petersen_graph())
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
