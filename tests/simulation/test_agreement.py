"""Every simulator against the exact one, which `test_fidelity` holds to Cirq's."""

import dataclasses
import math

import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.runtime.threads import limited
from prepcirq.simulation import VirtualMachine
from prepcirq.simulation.noisy.clifford import Clifford
from prepcirq.simulation.noisy.density import DensityMatrix
from prepcirq.simulation.noisy.matrix_product import ChainTrajectories
from prepcirq.simulation.noisy.simulator import Allowance
from prepcirq.simulation.noisy.state_vector import VectorTrajectories
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from prepcirq.targets import Target, as_target
from tests.support.native_circuits import ghz_circuit, ideal_state, patch, random_native_circuit

ALLOWANCE = Allowance(0.01, 6 * 10**7)


def chain(timeline, register):
    return ChainTrajectories(timeline, register, work_ns=1e10, truncation=1e-6, max_bond=64)


def with_waits(circuit, qubits, nanos):
    moments = list(circuit)
    for index in (len(moments), len(moments) // 2):
        moments.insert(index, cirq.Moment(cirq.wait(qubits[0], nanos=nanos)))
    return cirq.Circuit(moments)


def case(name, size, heralds, ancillas, entanglers):
    device = load_device(name)
    used = patch(device, size + heralds + ancillas)
    circuit = random_native_circuit(device, used, entanglers, seed=size)
    used = [used[k] for k in np.random.default_rng(size).permutation(len(used))]
    register = Register(tuple(used), size, heralds)
    vector = ideal_state(circuit, used[:size], used[size : size + heralds])
    vector += 0.3 * cirq.testing.random_superposition(len(vector), random_state=0)
    circuit = with_waits(circuit, used, 600 if name == "willow_pink" else 100)
    return Timeline.of(circuit, device, used), register, Target.from_vector(vector)


def assert_unbiased_and_honest(runs, exact):
    values, errors = np.transpose(runs)
    assert abs(values.mean() - exact) < 3.5 * errors.mean() / math.sqrt(len(runs))
    assert np.sqrt(np.mean(((values - exact) / errors) ** 2)) < 1.7


@pytest.mark.parametrize("kind", [chain, VectorTrajectories])
@pytest.mark.parametrize(
    "sizes", [("willow_pink", 10, 0, 0, 18), ("weber", 4, 1, 1, 8), ("rainbow", 5, 0, 2, 10)]
)
def test_trajectories_give_the_exact_fidelity_and_means(kind, sizes):
    timeline, register, target = case(*sizes)
    exact, sampled = DensityMatrix(timeline, register), kind(timeline, register)
    randoms = [np.random.default_rng(seed) for seed in range(6)]
    runs = [sampled.fidelity(target, ALLOWANCE, random) for random in randoms]
    assert_unbiased_and_honest(runs, exact.fidelity(target).value)
    assert np.mean(runs, axis=0)[1] < 0.04

    means = exact.pauli_means()
    largest = np.argsort(-abs(means), axis=None)[1:7]
    terms = np.sign(means.flat[largest]), np.transpose(np.unravel_index(largest, means.shape))
    runs = [sampled.mean(terms, ALLOWANCE, random) for random in randoms[:4]]
    assert_unbiased_and_honest(runs, exact.mean(terms).value)


@pytest.mark.parametrize("kind", [chain, VectorTrajectories])
def test_resets_and_waits_of_a_lifetime_which_weights_cannot_follow(kind):
    device = load_device()
    used = patch(device, 4)
    circuit = with_waits(random_native_circuit(device, used, 5, seed=0), used, 40_000)
    circuit.insert(3, cirq.Moment(cirq.reset(used[0])))
    timeline, register = Timeline.of(circuit, device, used), Register(tuple(used), 3, 1)
    exact, sampled = DensityMatrix(timeline, register), kind(timeline, register)
    target = Target.from_terms({"000": 1, "100": 0.5})
    runs = [sampled.fidelity(target, ALLOWANCE, np.random.default_rng(seed)) for seed in range(4)]
    assert_unbiased_and_honest(runs, exact.fidelity(target).value)
    assert np.mean(runs, axis=0)[1] < 0.04


def test_twelve_qubits_in_a_cat_state_whose_faults_cancel_in_pairs():
    device = load_device(noise_scale=5)
    circuit, qubits = ghz_circuit(device, 12)
    timeline, register = Timeline.of(circuit, device, qubits), Register(tuple(qubits), 12, 0)
    exact, sampled = DensityMatrix(timeline, register), chain(timeline, register)
    target = as_target("ghz:12")
    runs = [sampled.fidelity(target, ALLOWANCE, np.random.default_rng(seed)) for seed in range(8)]
    assert_unbiased_and_honest(runs, exact.fidelity(target).value)


@pytest.mark.parametrize("kind", [chain, VectorTrajectories])
def test_detuning_lowers_a_cats_fidelity_by_the_known_factor(kind):
    quiet = load_device(noise_scale=0)
    circuit, qubits = ghz_circuit(quiet, 6)  # A tree, for which a chain needs swaps.
    device = dataclasses.replace(quiet, detuning=dict.fromkeys(qubits, 1e-5))
    circuit += cirq.Moment(cirq.wait(*qubits, nanos=50_000))
    sampled = kind(Timeline.of(circuit, device, qubits), Register(tuple(qubits), 6, 0))
    value, error = sampled.fidelity(as_target("ghz:6"), ALLOWANCE, np.random.default_rng(0))
    assert value == pytest.approx((1 + math.exp(-6 * 0.5**2 / 2)) / 2, abs=3 * error)
    assert error < 0.04
    random, parity = np.random.default_rng(0), math.exp(-6 * 0.5**2 / 2)
    value, error = sampled.mean((np.ones(1), np.ones((1, 6), int)), ALLOWANCE, random)
    assert value == pytest.approx(parity, abs=3 * error)
    bits = np.vstack([bits for _, bits in sampled.sample(np.eye(3)[None, [0] * 6], 200, random)])
    assert np.mean((-1.0) ** bits.sum(axis=1)) == pytest.approx(parity, abs=0.2)


def test_threads_do_not_change_a_figure_or_a_sample():
    timeline, register, target = case("willow_pink", 5, 0, 0, 8)
    outcomes = []
    for threads in (1, 3):
        with limited(threads):
            simulator, random = chain(timeline, register), np.random.default_rng(0)
            ((rows, bits),) = simulator.sample(np.eye(3)[None, [0, 1, 2, 0, 1]], 200, random)
            mean = simulator.fidelity(target, ALLOWANCE, random)
        outcomes.append((rows.tolist(), bits.tolist(), mean))
    assert outcomes[0] == outcomes[1]


def pauli_device():
    """Twirling changes nothing where there is no relaxation and no coherent error."""
    device = load_device(noise_scale=6)
    forever = dict.fromkeys(device.noise.t1_ns, math.inf)
    noise = dataclasses.replace(device.noise, t1_ns=forever, fsim_errors={})
    return dataclasses.replace(device, noise=noise)


def random_clifford_circuit(device, qubits, entanglers, seed):
    random, gates = (
        np.random.default_rng(seed),
        cirq.SingleQubitCliffordGate.all_single_qubit_cliffords,
    )
    return random_native_circuit(device, qubits, entanglers, seed).map_operations(
        lambda op: op if len(op.qubits) == 2 else gates[random.integers(24)].on(*op.qubits)
    )


@pytest.mark.parametrize("heralds", [0, 1])
def test_stim_agrees_wherever_twirling_changes_nothing(heralds):
    device, random = pauli_device(), np.random.default_rng(0)
    used = patch(device, 6)
    circuit = with_waits(random_clifford_circuit(device, used, 12, seed=3), used, 300)
    timeline, register = (
        Timeline.of(circuit, device, used),
        Register(tuple(used), 6 - heralds, heralds),
    )
    exact, twirled = DensityMatrix(timeline, register), Clifford(timeline, register)
    target = twirled.ideal_state()
    vector = ideal_state(circuit, used[: register.outputs], used[register.outputs :])
    assert abs(np.vdot(vector, target.vector())) == pytest.approx(1)
    value, error = twirled.fidelity(target, ALLOWANCE, random)
    assert value == pytest.approx(exact.fidelity(target).value, abs=3.5 * error) and error < 0.006

    strings = [["IXYZ".index(letter) for letter in text[1:]] for text in target.stabilizer_texts()]
    terms = np.arange(1.0, len(strings) + 2), np.array([*strings, [1] * register.outputs])
    value, error = twirled.mean(terms, ALLOWANCE, random)
    assert value == pytest.approx(exact.mean(terms).value, abs=3.5 * error)


def test_stim_samples_what_the_density_matrix_does():
    device = pauli_device()
    used = patch(device, 4)
    circuit, _ = ghz_circuit(device, 4)
    circuit += random_clifford_circuit(device, used, 0, seed=1) + cirq.Moment(cirq.reset(used[1]))
    circuit += random_clifford_circuit(device, used, 3, seed=2)
    circuit += cirq.Moment(cirq.measure(*used[::-1], key="m"))
    exact, twirled = (
        VirtualMachine(device, simulator=name).run(circuit, repetitions=40_000).measurements["m"]
        for name in ("density", "stim")
    )
    first, second = (np.bincount(bits @ [8, 4, 2, 1], minlength=16) for bits in (exact, twirled))
    assert np.all(abs(first - second) < 4 * np.sqrt(first + second) + 1)
    assert first.max() > 3 * first.min()
