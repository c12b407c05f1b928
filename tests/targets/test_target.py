import functools
import json
import math
import pickle

import cirq
import networkx as nx
import numpy as np
import pytest

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets import Target


def contracted(tensors):
    return functools.reduce(lambda a, b: np.tensordot(a, b, 1), tensors).reshape(-1)


def random_complex(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def random_stabilizer_case(seed, width=5):
    qubits = cirq.LineQubit.range(width)
    gates = {cirq.H: 1, cirq.S: 1, cirq.X: 1, cirq.CNOT: 2}
    circuit = cirq.testing.random_circuit(qubits, 14, 0.8, gates, random_state=seed)
    state = cirq.CliffordTableauSimulationState(cirq.CliffordTableau(width), qubits=qubits)
    for operation in circuit.all_operations():
        cirq.act_on(operation, state)
    vector = circuit.final_state_vector(qubit_order=qubits, dtype=complex).round(14)
    first = vector[np.flatnonzero(vector)[0]]
    return Target.from_stabilizers(state.tableau.stabilizers()), vector / first


def cases():
    vector = random_complex(0, 32)
    yield Target.from_vector(vector), vector
    yield Target.from_terms({"110": -2, "001": 1j, "010": 0}), [0, 1j, 0, 0, 0, 0, -2, 0]
    yield Target.from_terms({0: -1}, 1), [-1, 0]
    yield Target.from_terms({5: -1j}, 3), [0, 0, 0, 0, 0, -1j, 0, 0]
    yield Target.from_symmetric([1, 0, 3**0.5 * 1j, -2]), [1, 0, 0, 1j, 0, 1j, 1j, -2]
    tensors = [random_complex(i, a, 2, b) for i, (a, b) in enumerate([(1, 3), (3, 5), (5, 1)])]
    yield Target.from_mps(tensors), contracted(tensors)
    yield Target.from_graph(nx.path_graph(3)), [1, 1, 1, -1, 1, 1, -1, 1]
    yield from map(random_stabilizer_case, range(12))


@pytest.mark.parametrize(("target", "expected"), list(cases()))
def test_every_view_gives_the_same_state_with_its_phase(target, expected):
    expected = np.divide(expected, np.linalg.norm(expected))
    np.testing.assert_allclose(target.vector(), expected, atol=1e-12)
    np.testing.assert_allclose(contracted(target.mps()), expected, atol=1e-12)
    amplitudes = [target.amplitude(index) for index in range(len(expected))]
    np.testing.assert_allclose(amplitudes, expected, atol=1e-12)
    assert list(target.terms()) == np.flatnonzero(expected).tolist()
    np.testing.assert_allclose(list(target.terms().values()), expected[expected != 0], atol=1e-12)
    assert target.num_terms == np.count_nonzero(expected)
    for cut, tensor in enumerate(target.mps()):
        rows = tensor.reshape(len(tensor), -1)
        np.testing.assert_allclose(rows @ rows.conj().T, np.eye(len(rows)), atol=1e-12)
        assert len(tensor) == np.linalg.matrix_rank(expected.reshape(2**cut, -1), tol=1e-10)


@pytest.mark.parametrize("target", [target for target, _ in cases()][:8])
def test_records_and_pickles_keep_every_bit(target):
    record = json.loads(json.dumps(target.to_record()))
    for copy in (Target.from_record(record), pickle.loads(pickle.dumps(target))):
        assert (copy, copy.name) == (target, target.name)
        assert copy.vector().tobytes() == target.vector().tobytes()


def test_a_target_cannot_be_changed_from_outside():
    given = np.array([0.6, 0.8j])
    target = Target.from_vector(given)
    given[0] = 0
    assert target.amplitude(0) == 0.6
    with pytest.raises(ValueError, match="read-only"):
        target.vector()[0] = 1
    with pytest.raises(AttributeError):
        target.num_qubits = 3


def test_symmetry_is_found_in_every_form():
    ghz = Target.from_symmetric([1, 0, 0, -1])
    for target in (
        Target.from_vector(ghz.vector()),
        Target.from_terms(ghz.terms(), 3),
        Target.from_mps(ghz.mps()),
        Target.from_stabilizers(["-XXX", "ZZI", "IZZ"]),
    ):
        np.testing.assert_allclose(target.symmetric_coefficients(), [0.5**0.5, 0, 0, -(0.5**0.5)])
    almost_w = Target.from_terms({"001": 1, "010": 1})
    for target in (almost_w, Target.from_mps(almost_w.mps()), Target.from_graph(nx.path_graph(4))):
        assert target.symmetric_coefficients() is None


def test_wide_states_never_build_a_vector():
    dicke = Target.from_symmetric(np.eye(101)[2])
    assert dicke.num_terms == len(dicke.terms()) == math.comb(100, 2)
    assert max(map(len, dicke.mps())) == 3
    sparse = Target.from_terms({1: 3, 2**99 + 2: 4j}, 100)
    assert sparse.amplitude(2**99 + 2) == pytest.approx(0.8j)
    assert sparse.amplitude(2**99 + 3) == 0
    assert Target.from_mps(sparse.mps()).terms() == pytest.approx(dict(sparse.terms()))
    ring = Target.from_graph(nx.cycle_graph(100))
    assert (ring.num_terms, max(map(len, ring.mps()))) == (2**100, 4)
    assert ring.amplitude(3) == -(2.0**-50)
    ghz = ["X" * 70] + ["I" * k + "ZZ" + "I" * (68 - k) for k in range(69)]
    assert list(Target.from_stabilizers(ghz).terms()) == [0, 2**70 - 1]
    for view in (dicke.vector, ring.terms, ring.to_json):
        with pytest.raises(TooLargeError):
            view()


def test_a_stabilizer_state_too_entangled_for_tensors_is_refused():
    with pytest.raises(TooLargeError, match="matrix product"):
        Target.from_graph(nx.gnp_random_graph(40, 0.5, seed=1)).mps()


def test_cirq_pauli_strings_go_in_and_come_out():
    a, b = cirq.LineQubit.range(2)
    target = Target.from_stabilizers([-cirq.Z(a) * cirq.Z(b), cirq.X(a) * cirq.Y(b), "-ZZ"])
    assert target.stabilizers() == (-cirq.DensePauliString("ZZ"), cirq.DensePauliString("XY"))
    assert Target.from_vector([1, 0]).stabilizers() is None


@pytest.mark.parametrize(
    ("make", "given", "cause"),
    [
        (Target.from_stabilizers, ["XI", "ZI"], "do not commute"),
        (Target.from_stabilizers, ["XX", "ZZ", "YY"], "contradicts"),
        (Target.from_stabilizers, ["XX"], "Add 1 more"),
        (Target.from_stabilizers, ["XX", "Z"], "differ in length"),
        (Target.from_stabilizers, ["XA"], "not a stabilizer"),
        (Target.from_mps, [np.ones((2, 2))], "shape"),
        (Target.from_mps, [np.ones((1, 2, 2)), np.ones((3, 2, 1))], "left bond of 3"),
        (Target.from_mps, [[[[1, 0], [0, 0]]], [[[0], [0]], [[1], [1]]]], "contract to zero"),
        (Target.from_graph, nx.DiGraph([(0, 1)]), "undirected"),
        (Target.from_vector, [1, 2, 3], "--pad"),
        (Target.from_vector, [0, 0], "zero"),
        (Target.from_vector, [1, np.nan], "Amplitude 1"),
        (Target.from_terms, {3: 1}, "how many qubits"),
        (Target.from_record, {"format": 2}, "Upgrade"),
        (Target.from_record, {"format": 1, "form": "dense"}, "damaged"),
    ],
)
def test_broken_states_are_refused_with_the_cause(make, given, cause):
    with pytest.raises(TargetError, match=cause):
        make(given)
