import dataclasses
import math

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

from prepcirq.errors import CircuitError, TooLargeError
from prepcirq.hardware import load_device
from prepcirq.runtime import progress
from prepcirq.simulation import VirtualMachine
from tests.support.native_circuits import (
    brickwork,
    chain_colours,
    lattice,
    patch,
    random_native_circuit,
    snake,
)

FULL_MODEL = ["density", "mps", "qsim"]


def cirq_chances(circuit, measured, device):
    """Of each outcome, by Cirq's own model and simulator."""
    order = [*measured, *sorted(circuit.all_qubits() - set(measured))]
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(device.noise_on(order))
    noisy = model.noisy_moments(circuit, order)
    channels = [op for op in cirq.flatten_to_ops(noisy) if not cirq.is_measurement(op)]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    density = simulator.simulate(cirq.Circuit(channels), qubit_order=order).final_density_matrix
    return density.diagonal().real.reshape(2 ** len(measured), -1).sum(axis=1)


def assert_drawn_from(bits, chances):
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])[::-1]), minlength=len(chances))
    expected = len(bits) * chances
    assert np.all(abs(counts - expected) < 4 * np.sqrt(abs(expected)) + 1)


def ended(circuit, qubits):
    return circuit + cirq.Circuit(cirq.measure(*qubits, key="m"))


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_every_simulator_samples_cirqs_model(name):
    device = load_device(name, noise_scale=12 if name == "willow_pink" else 2)
    qubits = patch(device, 5)
    measured = qubits[3:0:-1]
    circuit = ended(random_native_circuit(device, qubits, 6, seed=1), measured)
    chances = cirq_chances(circuit, measured, device)
    for simulator in FULL_MODEL:
        machine = VirtualMachine(device, simulator=simulator)
        assert_drawn_from(machine.run(circuit, repetitions=4000).measurements["m"], chances)
        assert machine.simulators == (simulator,)


def test_gates_as_written_get_the_noise_of_what_they_do():
    device = load_device(noise_scale=20)
    a, b, c = patch(device, 3)

    def circuit(spell, entangler):
        return cirq.Circuit(
            cirq.Moment(spell(cirq.H(a)), spell(cirq.Y(b) ** 0.5), spell(cirq.X(c))),
            cirq.Moment(entangler(a, b), spell(cirq.X(c) ** 0.3)),
            cirq.Moment(),
            cirq.Moment(cirq.wait(a, nanos=500), spell(cirq.S(b), cirq_google.PhysicalZTag())),
            cirq.Moment(entangler(a, c), cirq.T(b)),
            cirq.Moment(cirq.reset(c), spell(cirq.H(a))),
            cirq.Moment(spell(cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.4)(c))),
            cirq.Moment(entangler(a, c), spell(cirq.H(b))),
            cirq.Moment(cirq.measure(a, b, c, key="m")),
        )

    def phased_xz(operation, *_):
        return cirq.PhasedXZGate.from_matrix(cirq.unitary(operation)).on(*operation.qubits)

    chances = cirq_chances(circuit(phased_xz, cirq.CZ), [a, b, c], device)
    written = circuit(lambda op, *tags: op.with_tags(*tags), cirq.FSimGate(0, np.pi))
    for simulator, shots in zip(FULL_MODEL, [400_000, 5000, 5000], strict=False):
        result = VirtualMachine(device, simulator=simulator).run(written, repetitions=shots)
        assert_drawn_from(result.measurements["m"], chances)


@pytest.mark.parametrize("gate", ["phased_xz", "power"])
def test_a_sweep_gives_each_point_its_own_samples_and_parameters(gate):
    device, t, u = load_device(noise_scale=0), *sympy.symbols("t u")
    a, b = patch(device, 2)

    def turn(x):
        exponents = {"x_exponent": x, "z_exponent": 0, "axis_phase_exponent": 0}
        return cirq.X**x if gate == "power" else cirq.PhasedXZGate(**exponents)

    circuit = cirq.Circuit(turn(t)(a), cirq.CZ(a, b), turn(2 * u)(b))
    circuit += cirq.Moment(cirq.measure(b, key="b"), cirq.measure(a, key="a", invert_mask=(True,)))
    sweep = cirq.Points("u", [0, 0.5]) * cirq.Points("t", [0, 1])
    results = VirtualMachine(device).run_sweep(circuit, sweep, 3)
    assert len(results) == 4
    for result in results:
        assert result.measurements["a"].tolist() == [[1 - result.params["t"]]] * 3
        assert result.measurements["b"].tolist() == [[2 * result.params["u"]]] * 3
    with pytest.raises(CircuitError, match="symbol"):
        VirtualMachine(device).run_sweep(circuit, {"t": 0}, 1)


def test_the_seed_fixes_the_samples_and_each_call_draws_afresh():
    device = load_device()
    circuit = ended(random_native_circuit(device, patch(device, 3), 3, seed=0), patch(device, 3))
    machines = [VirtualMachine(device, seed=1)] * 2 + [VirtualMachine(device, seed=1)]
    first, second, again = (machine.run(circuit, repetitions=50) for machine in machines)
    assert first == again != second


@pytest.mark.parametrize(("simulator", "shots"), [(None, 5000), ("qsim", 300)])
def test_detuning_holds_for_a_shot_so_that_an_echo_undoes_it(simulator, shots):
    quiet = load_device(noise_scale=0)
    (qubit,) = patch(quiet, 1)
    machine = VirtualMachine(
        dataclasses.replace(quiet, detuning={qubit: 1e-3}), simulator=simulator
    )
    wait, half = cirq.wait(qubit, nanos=500), cirq.Y(qubit) ** 0.5

    def ones(middle):
        circuit = ended(cirq.Circuit(half, wait, middle, wait, half**-1), [qubit])
        return machine.run(circuit, repetitions=shots).measurements["m"].mean()

    expected = (1 - math.exp(-(1.05**2) / 2)) / 2
    assert ones(cirq.I(qubit)) == pytest.approx(expected, abs=1.5 / math.sqrt(shots))
    assert ones(cirq.X(qubit)) == 0


def test_what_the_device_would_refuse_is_refused():
    device = load_device()
    a, b, c = patch(device, 3)
    for operations, message in [
        ([cirq.CNOT(a, b)], "not native"),
        ([cirq.KrausChannel([np.eye(2)])(a)], "not native"),
        ([cirq.CZ(b, c)], "coupler"),
        ([cirq.X(cirq.LineQubit(0))], "no working qubit"),
        ([cirq.measure(b), cirq.X(b)], "follows a measurement"),
    ]:
        with pytest.raises(CircuitError, match=message):
            VirtualMachine(device).check(ended(cirq.Circuit(operations), [a]))
    with pytest.raises(CircuitError, match="measures nothing"):
        VirtualMachine(device).run(cirq.Circuit(cirq.X(a)))
    weber = load_device("weber")
    with pytest.raises(CircuitError, match="no error rate"):
        VirtualMachine(weber).run(ended(cirq.Circuit(cirq.CZ(*patch(weber, 2))), patch(weber, 2)))


@pytest.fixture
def notes():
    listener = progress.Listener()
    listener.note = (heard := []).append
    with progress.listening(listener):
        yield heard


def test_wide_shots_have_the_exact_means_of_their_light_cones():
    device = load_device(noise_scale=4)
    path = snake(device, 60)
    circuit = brickwork(path, chain_colours(path), 4, angle=0.8)
    machine = VirtualMachine(device)
    bits = machine.run(ended(circuit, path), repetitions=3000).measurements["m"]
    assert machine.simulators == ("mps",) and machine.truncation_error < 1e-3
    for first in (0, 17, 58):
        pair = VirtualMachine(device, simulator="density").run(
            ended(circuit, path[first : first + 2]), repetitions=200_000
        )
        chances = np.bincount(pair.measurements["m"] @ [2, 1], minlength=4) / 200_000
        assert_drawn_from(bits[:, first : first + 2], chances)


def test_an_entangled_clifford_circuit_is_twirled_and_says_so(notes):
    qubits, colours = lattice(6)
    layers = [[cirq.H.on_each(qubits), [cirq.CZ(*pair) for pair in pairs]] for pairs in colours * 3]
    machine = VirtualMachine()
    machine.run(ended(cirq.Circuit(layers), qubits), repetitions=100)
    assert machine.simulators == ("stim",) and any("twirled" in note for note in notes)


def test_what_is_slow_is_announced_and_what_is_out_of_reach_refused(notes):
    qubits, colours = lattice(5)
    slow = ended(brickwork(qubits, colours, 20, angle=2), qubits)
    VirtualMachine().check(slow, repetitions=1000)
    assert any("minutes" in note and "Fewer shots" in note for note in notes)
    with pytest.raises(TooLargeError, match=r"minutes.*fewer shots"):
        VirtualMachine().run(slow, repetitions=10**6)
    qubits, colours = lattice(6)
    with pytest.raises(TooLargeError, match=r"36 qubits.*as mps, bond 64.*Engine"):
        VirtualMachine().check(ended(brickwork(qubits, colours, 20, angle=2), qubits))


def test_the_hook_can_stop_a_run():
    def stop():
        raise TimeoutError

    (qubit,) = patch(load_device(), 1)
    with pytest.raises(TimeoutError):
        VirtualMachine(on_progress=stop).run(ended(cirq.Circuit(), [qubit]))
