"""The fit's kernels against Cirq's simulator and plain NumPy."""

import itertools

import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.hardware.regions import good_patches
from prepcirq.methods.fit import evolution, metric
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.problem import Ansatz, Problem
from prepcirq.methods.fit.rewriting import rewritten
from prepcirq.methods.fit.steps import ansatz_of, applied, circuit_of, in_real_gates, steps_of
from prepcirq.methods.fit.subcircuits import Subcircuit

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


def turned(problem, ansatz):
    """The final state and its Jacobian in plain NumPy: what the kernels compute, but slowly."""
    qubits, entangler = range(len(problem.sites))[::-1], problem.entangler
    steps = steps_of(ansatz, range(len(qubits)))
    columns = problem.start[:, None]
    for step in steps:
        if step.turn is not None:
            for pauli in PAULIS[: problem.axes]:
                nudge = [(step.qubits, -1j * pauli)]
                columns = np.hstack([columns, applied(nudge, qubits, columns[:, :1], entangler)])
        columns = applied([step], qubits, columns, entangler)
    return columns[:, 0], columns[:, 1:]


def unpacked(panels):
    return np.hstack(list(panels))


@pytest.mark.parametrize(("name", "real"), KINDS)
def test_loss_is_that_of_the_cirq_circuit(name, real):
    editor = editor_for(name, real)
    assert editor.problem.real == real
    ansatz = editor.fitted(editor.brickwork(7), 0.0, rounds=2)
    fidelity = abs(np.vdot(editor.problem.target, simulated(editor.problem, ansatz))) ** 2
    assert ansatz.loss == pytest.approx(-np.log(fidelity), abs=1e-10)


@pytest.mark.parametrize(("name", "real"), KINDS)
@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-5)])
def test_gradient_and_metric_match_their_twins(name, real, precision, tolerance):
    editor = editor_for(name, real)
    problem, ansatz = editor.problem, editor.brickwork(7)
    final, jacobian = turned(problem, ansatz)
    circuit, (start, target) = problem.kernel_form(ansatz), problem.kernel_states
    steps, count = len(ansatz.pairs), jacobian.shape[1]
    forms, states = np.zeros(evolution.FORM * steps), np.tile(start, (steps + 1, 1))
    evolution.fill_forms(circuit, ansatz.turns, forms)
    evolution.evolve(circuit, forms, states, False)
    np.testing.assert_allclose(states[-1].view(float if real else complex), final, atol=1e-12)

    padded = problem.padded_parameters(steps)
    gradient, bra = np.empty(padded), problem.target.conj()
    evolution.fill_gradient(circuit, forms, states, target, start.copy(), gradient)
    np.testing.assert_allclose(gradient[:count], -(bra @ jacobian / (bra @ final)).real, atol=1e-10)

    room = np.empty((padded // 8, len(start), 8), precision)
    panels = np.zeros((padded // 8, padded, 8))
    metric.fill_metric(circuit, forms.astype(precision), states, room, panels)
    jacobian = jacobian if real else np.hstack([jacobian, -1j * final[:, None]])
    expected = np.pad((jacobian.conj().T @ jacobian).real, (0, padded - jacobian.shape[1]))
    np.testing.assert_allclose(np.triu(unpacked(panels)), np.triu(expected), atol=tolerance)

    factor = np.empty((padded // 8 + 1, padded, 8))
    metric.factorise(panels, 0.1, factor)
    solution = np.linalg.solve(expected + 0.1 * np.eye(padded), gradient)
    metric.solve(factor, gradient)
    np.testing.assert_allclose(gradient, solution, atol=1e3 * tolerance)


@pytest.mark.parametrize(("name", "real"), KINDS)
@pytest.mark.parametrize("added", [1, 2])
def test_an_added_block_is_fitted_to_its_surroundings(name, real, added):
    editor = editor_for(name, real, width=2)
    problem, before = editor.problem, editor.brickwork(0)
    guesses = editor.random_turns(60).reshape(20, 3, 2, 2, 2)
    final, _ = turned(problem, rewritten(problem, before, [(0, 0, 0, 1, added)] * 20, guesses))
    assert abs(np.vdot(problem.target, final)) > 0.99  # One entangler makes any two-qubit state.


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


@pytest.mark.parametrize(("name", "real"), KINDS)
def test_a_subcircuit_has_the_loss_of_the_whole(name, real):
    editor = editor_for(name, real, width=6)
    whole = editor.fitted(editor.brickwork(14), 0.0, rounds=3)
    for width in (3, 4, 5):
        part = Subcircuit.of(editor.problem, whole, *editor.neighbourhood(whole, width), 8)
        inner = AnsatzEditor(part.problem, 0)
        assert part.ansatz.gates
        for ansatz in (part.ansatz, inner.with_gate(part.ansatz, 3)):
            ansatz = inner.fitted(ansatz, 0.0, rounds=1)
            state = simulated(editor.problem, part.replaced_by(ansatz))
            loss = -np.log(abs(np.vdot(editor.problem.target, state)) ** 2)
            assert loss == pytest.approx(ansatz.loss + part.floor, abs=1e-9)
            assert ansatz.gates > part.ansatz.gates or loss <= whole.loss + 1e-9


def test_a_fit_that_returns_to_python_after_each_round_still_converges(monkeypatch):
    editor, heard = editor_for("willow_pink", False), []
    monkeypatch.setattr(Problem, "optimiser_work", lambda *_: (1e9, 1e10, 1e9))
    monkeypatch.setattr("prepcirq.runtime.threads.checkpoint", lambda: heard.append(1))
    assert editor.fitted(editor.brickwork(18), 1e-12).loss <= 1e-12
    assert len(heard) > 2


@pytest.mark.parametrize("real", [True, False])
def test_felt_noise_matches_its_twin(real):
    editor = editor_for("willow_pink", real)
    problem, ansatz = editor.problem, editor.fitted(editor.brickwork(7), 0.0, rounds=2)
    channels, sites, expected = problem.device.channels, problem.sites, 0.0
    layer_ns, layers = problem.device.one_qubit_ns + problem.device.two_qubit_ns, {}
    for step in reversed(range(ansatz.gates)):
        pair = [sites[site] for site in ansatz.pairs[step]]
        state = simulated(
            problem, Ansatz(ansatz.pairs[: step + 1], ansatz.turns[: step + 1], step + 1)
        )
        axes = [sites[::-1].index(qubit) for qubit in pair]
        density, noise = (
            cirq.density_matrix_from_state_vector(state, axes),
            channels.couplers[*pair],
        )
        kept = [
            np.trace(density @ np.kron(*two)).real ** 2
            for two in itertools.product([np.eye(2), *PAULIS], repeat=2)
        ]
        expected += noise.depolarizing * (1 - np.mean(kept[1:]))
        expected += 0.6 * (1 - abs(np.trace(noise.coherent_unitary()) / 4) ** 2)
        layer = 1 + max(layers.get(qubit, 0) for qubit in pair)
        for qubit, axis in zip(pair, axes, strict=True):
            x, y, z = cirq.bloch_vector_from_state_vector(state, axis)
            own, waited = channels.qubits[qubit], (layer - layers.get(qubit, 0)) * layer_ns
            expected += own.depolarizing * (1 - (x * x + y * y + z * z) / 3)
            expected += waited / own.t1_ns * ((1 - abs(z)) / 2 - (x * x + y * y) / 4)
            expected += waited / own.tphi_ns * (1 - z * z) / 2
            layers[qubit] = layer
    assert editor.assessed(ansatz).noise == pytest.approx(expected, rel=1e-4)
