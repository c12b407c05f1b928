"""The fit's kernels against Cirq's simulator and finite differences."""

import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.hardware.regions import good_patches
from prepcirq.methods.fit import evolution, metric
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.problem import Problem
from prepcirq.methods.fit.steps import ansatz_of, circuit_of, in_real_gates, steps_of

PAULIS = [cirq.unitary(gate) for gate in (cirq.Y, cirq.X, cirq.Z)]
KINDS = [("willow_pink", True), ("willow_pink", False), ("rainbow", False), ("weber", False)]


def editor_for(name, real, width=5):
    device = load_device(name)
    vector = cirq.testing.random_superposition(2**width, random_state=1)
    vector = vector.real / np.linalg.norm(vector.real) if real else vector
    return AnsatzEditor(Problem.of_state(vector, good_patches(device, width, 1)[0], device), 3)


def simulated(problem, ansatz):
    steps = steps_of(ansatz, problem.sites)
    circuit = cirq.Circuit(circuit_of(steps, problem.device.entangler))
    return circuit.final_state_vector(qubit_order=problem.sites[::-1], dtype=np.complex128)


def evolved(problem, ansatz, turns):
    forms = np.empty((len(turns), 2, 8, 4), complex)
    states = np.tile(problem.start, (len(turns) + 1, 1))
    evolution.fill_forms(turns, ansatz.gates, problem.entangler, forms)
    evolution.run_forwards(ansatz.pairs, forms, states)
    return forms, states


@pytest.mark.parametrize(("name", "real"), KINDS)
def test_loss_is_that_of_the_cirq_circuit(name, real):
    editor = editor_for(name, real)
    assert editor.problem.real == real
    ansatz = editor.fitted(editor.brickwork(7), 0.0, rounds=2)
    fidelity = abs(np.vdot(editor.problem.target, simulated(editor.problem, ansatz))) ** 2
    assert ansatz.loss == pytest.approx(-np.log(fidelity), abs=1e-10)


@pytest.mark.parametrize(("name", "real"), KINDS)
def test_gradient_and_metric_match_finite_differences(name, real):
    editor = editor_for(name, real)
    problem, ansatz, delta = editor.problem, editor.brickwork(6), 1e-6
    forms, states = evolved(problem, ansatz, ansatz.turns)
    final, columns = states[-1], []
    for step, side, axis in np.ndindex(len(ansatz.pairs), 2, problem.axes):
        turns = ansatz.turns.copy()
        turns[step, side] = turns[step, side] @ (np.eye(2) - 1j * delta * PAULIS[axis])
        columns.append((evolved(problem, ansatz, turns)[1][-1] - final) / delta)
    jacobian, count = np.array(columns).T, len(columns)

    gradient = np.empty(count)
    evolution.fill_gradient(ansatz.pairs, forms, states, problem.target, problem.axes, gradient)
    bra = problem.target.conj()
    np.testing.assert_allclose(gradient, -(bra @ jacobian / (bra @ final)).real, atol=1e-6)

    padded = count // 8 * 8 + 8
    room = np.empty((padded // 8, len(final) * (1 if real else 2), 8))
    matrix, upper = np.zeros((2, padded, padded))
    metric.fill_metric(ansatz.pairs, forms, states, problem.axes, room, matrix)
    across = jacobian - np.outer(final, final.conj() @ jacobian)
    expected = (across.conj().T @ across).real
    np.testing.assert_allclose(np.tril(matrix[:count, :count]), np.tril(expected), atol=1e-7)

    metric.factorise(matrix, count, 0.1, upper)
    solution = np.linalg.solve(expected + 0.1 * np.eye(count), gradient)
    metric.solve(upper, gradient)
    np.testing.assert_allclose(gradient, solution, atol=1e-5)


@pytest.mark.parametrize("real", [True, False])
def test_adding_two_czs_never_loses_fidelity(real):
    editor = editor_for("willow_pink", real)
    before = editor.fitted(editor.brickwork(6), 0.0)
    for _ in range(10):
        after = editor.fitted(editor.with_two_gates(before, 2), 0.0, rounds=0)
        assert after.gates == 8
        assert after.loss <= before.loss + 1e-12


def test_a_cz_that_does_nothing_is_the_one_removed():
    editor = editor_for("willow_pink", False)
    problem = editor.problem
    useful = editor.fitted(editor.brickwork(6), 0.0)
    idle_gate = (tuple(problem.sites[site] for site in problem.couplers[0]), None)
    padded = ansatz_of([idle_gate, *steps_of(useful, problem.sites)], problem)
    trimmed = editor.fitted(editor.without_gate(padded, 7), 0.0, rounds=0)
    assert trimmed.gates == 6
    assert trimmed.loss <= useful.loss + 1e-9


def test_z_rotations_around_a_real_circuit_are_gauged_away():
    editor = editor_for("willow_pink", True)
    problem, real = editor.problem, editor.brickwork(8)
    rng, disguised = np.random.default_rng(0), []
    for qubits, turn in steps_of(real, problem.sites):
        twists = [(q, np.diag([1, np.exp(1j * rng.normal())])) for q in qubits if turn is None]
        disguised += [((q,), twist) for q, twist in twists]
        disguised.append((qubits, turn))
        disguised += [((q,), twist.conj()) for q, twist in twists]
    recovered = in_real_gates(ansatz_of(disguised, problem))
    assert not recovered.turns.imag.any()
    np.testing.assert_allclose(
        abs(simulated(problem, recovered)), abs(simulated(problem, real)), atol=1e-9
    )
