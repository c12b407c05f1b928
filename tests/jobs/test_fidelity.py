import collections
import itertools

import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.stats

from prepcirq.jobs import fidelity
from prepcirq.jobs.chain_scores import chain_scores, score_chain
from prepcirq.jobs.fidelity import estimate_fidelity, plan_fidelity
from prepcirq.jobs.paulis import draw_paulis, expectation
from prepcirq.jobs.readout import Readout
from prepcirq.targets import Target

INTO_Z = {"X": cirq.unitary(cirq.H), "Y": cirq.unitary(cirq.rx(np.pi / 2)), "Z": np.eye(2)}
SPARSE = Target.from_terms({"0011": 1, "0101": -1j, "1110": 0.5, "1111": -2})
DENSE = Target.from_vector(cirq.testing.random_superposition(16, random_state=1))
STABILIZER = Target.from_stabilizers(["-XYII", "+ZZII", "+IIYZ", "-IIZX"])


def sampled(vectors, basis, shots, random, errors=(0, 0)):
    """Counts from an even mixture of `vectors`, read with the same errors on every qubit."""
    confusion = np.array([[1 - errors[0], errors[1]], [errors[0], 1 - errors[1]]])
    rotation = cirq.kron(*(INTO_Z[letter] for letter in basis))
    shares = np.mean([abs(rotation @ vector) ** 2 for vector in vectors], axis=0)
    shares = cirq.kron(*[confusion] * len(basis)).real @ shares
    counts = random.multinomial(shots, shares / shares.sum())
    return {f"{index:0{len(basis)}b}": int(n) for index, n in enumerate(counts) if n}


def estimated(target, vectors, seed, *, bases=60, shots=50, errors=(0.03, 0.08), calibration=2000):
    random, width = np.random.default_rng(seed), target.num_qubits
    plan = plan_fidelity(target, bases=bases, repetitions=shots, seed=seed)
    ends = np.eye(2**width)[[0, -1]]
    readout = Readout.measured(
        ["0" * width, "1" * width],
        [sampled([e], "Z" * width, calibration, random, errors) for e in ends],
    )
    samples = [sampled(vectors, basis, shots, random, errors) for basis in plan.bases]
    return plan, estimate_fidelity(target, plan, samples, readout)


def damaged(target):
    """An even mixture of the target and a rotated copy, and its fidelity."""
    vector = target.vector()
    other = cirq.kron(cirq.unitary(cirq.rz(1.2)), np.eye(4), cirq.unitary(cirq.rx(0.9))) @ vector
    return [vector, other], (1 + abs(np.vdot(vector, other)) ** 2) / 2


@pytest.mark.parametrize("target", [SPARSE, DENSE, STABILIZER], ids=["sparse", "dense", "group"])
def test_pauli_strings_are_drawn_by_their_squared_expectation(target):
    vector, draws = target.vector(), 1500
    strings = ["".join(letters) for letters in itertools.product("IXYZ", repeat=4)]
    exact = {s: np.vdot(vector, cirq.unitary(cirq.DensePauliString(s)) @ vector) for s in strings}
    drawn = collections.Counter(draw_paulis(target, draws, np.random.default_rng(0)))

    for string in drawn:
        assert expectation(target, string) == pytest.approx(exact[string])
    seen, expected = collections.Counter(), collections.Counter()
    for string in strings:
        if abs(exact[string]) > 1e-9:
            seen[string[:2]] += drawn[string]
            expected[string[:2]] += draws * abs(exact[string]) ** 2 / 16
    assert scipy.stats.chisquare(list(seen.values()), list(expected.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("target", "estimator"),
    [
        (SPARSE, "table"),
        (DENSE, "table"),
        (SPARSE, "terms"),
        (DENSE, "chain"),
        (STABILIZER, "pauli"),
    ],
)
def test_each_estimator_is_unbiased_and_its_error_bar_is_its_spread(target, estimator, monkeypatch):
    if estimator != "table":
        monkeypatch.setattr(fidelity, "MAX_TABLE_QUBITS", 0)
        monkeypatch.setattr(fidelity, "_MAX_STABILIZER_TERMS", 0)
    if estimator == "chain":
        monkeypatch.setattr(fidelity, "MAX_TERMS", 0)
        monkeypatch.setattr(fidelity, "MAX_DENSE_TABLE_QUBITS", 0)
    monkeypatch.setattr(fidelity, "_PILOT_BASES", 4)
    monkeypatch.setattr("prepcirq.jobs.readout._REDRAWS", 8)
    vectors, exact = damaged(target)
    trials = [estimated(target, vectors, seed, bases=20, calibration=400) for seed in range(30)]
    values = np.array([estimate.value for _, estimate in trials])
    error = np.sqrt(np.mean([estimate.standard_error**2 for _, estimate in trials]))

    assert {plan.estimator for plan, _ in trials} == {estimator}
    assert values.mean() == pytest.approx(exact, abs=3 * error / np.sqrt(len(values)))
    assert 0.65 < values.std(ddof=1) / error < 1.4
    assert np.mean([estimate.uncorrected for _, estimate in trials]) < exact - 0.08


@pytest.mark.parametrize("z_share", [1, 1 / 3])
def test_the_chain_holds_the_table_and_still_averages_1_when_it_is_cut(z_share, monkeypatch):
    target = Target.from_vector(cirq.testing.random_superposition(64, random_state=4))
    table, ideal = fidelity._score_table(target, "XZYZZX", z_share)
    signs = np.array(list(itertools.product([1, -1], repeat=6))).T
    arguments = target.mps(), "XZYZZX", fidelity._fills("XZYZZX", z_share)
    np.testing.assert_allclose(chain_scores(score_chain(*arguments), signs), table, atol=1e-4)
    monkeypatch.setattr("prepcirq.jobs.chain_scores._SCORE_BOND", 1)
    cut = chain_scores(score_chain(*arguments), signs)
    assert cut @ ideal == pytest.approx(1, abs=1e-5) and not np.allclose(cut, table, atol=0.1)


def test_the_error_bar_allows_for_a_rough_calibration():
    vectors = [STABILIZER.vector()]
    _, rough = estimated(STABILIZER, vectors, 0, shots=10**5, calibration=100)
    _, fine = estimated(STABILIZER, vectors, 0, shots=10**5, calibration=10**6)
    assert rough.standard_error > 10 * fine.standard_error


def test_a_dense_state_gets_a_useful_error_bar():
    target = Target.from_vector(cirq.testing.random_superposition(64, random_state=2))
    plan, estimate = estimated(target, [target.vector()], 0, bases=100, shots=40, errors=(0, 0))
    assert plan.z_share == pytest.approx(1 / 3)
    assert estimate.standard_error < 0.035  # One Pauli string per basis would give about 0.13.


@pytest.mark.parametrize(("sign", "expected"), [(1, 1), (-1, 0)])
def test_a_wide_graph_state_is_told_from_its_neighbour(sign, expected):
    qubits = cirq.LineQubit.range(16)
    target = Target.from_graph(nx.path_graph(16))
    plan = plan_fidelity(target, bases=30, repetitions=1, seed=0)
    state = [cirq.H.on_each(qubits), [cirq.CZ(a, b) for a, b in itertools.pairwise(qubits)]]
    state += [cirq.Z(qubits[3])] if sign < 0 else []
    turns = {"X": cirq.H, "Y": cirq.X**0.5, "Z": cirq.I}
    samples = []
    for basis in plan.bases:
        rotations = [turns[letter](qubit) for letter, qubit in zip(basis, qubits, strict=True)]
        circuit = cirq.Circuit(state, rotations, cirq.measure(*qubits, key="all"))
        (bits,) = cirq.StabilizerSampler(seed=0).run(circuit).measurements["all"]
        samples.append({"".join(map(str, bits.astype(int))): 1})

    estimate = estimate_fidelity(target, plan, samples, Readout.perfect(16))
    assert plan.estimator == "pauli"
    assert estimate.value == pytest.approx(expected, abs=3 * estimate.standard_error + 1e-12)


def test_a_hundred_qubit_state_is_planned_without_its_vector():
    target = Target.from_terms({"0" * 100: 1, "1" * 100: 1})
    plan = plan_fidelity(target, bases=20, repetitions=5, seed=0)
    assert plan.estimator == "terms"
    assert {basis.count("Z") for basis in plan.bases} == {0, 100}


def test_no_estimate_without_a_heralded_shot():
    plan = plan_fidelity(SPARSE, bases=10, repetitions=5, seed=0)
    assert estimate_fidelity(SPARSE, plan, [{"00111": 5}] * 10, Readout.perfect(5)) is None
