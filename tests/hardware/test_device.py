import pickle

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from cirq_google.engine.virtual_engine_factory import load_device_noise_properties

from prepcirq.errors import CircuitError, DeviceError, OptionError
from prepcirq.hardware import load_device

A, B, C = cirq.GridQubit(5, 5), cirq.GridQubit(5, 6), cirq.GridQubit(5, 7)
ROTATION = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.1, axis_phase_exponent=0.2)


@pytest.mark.parametrize(
    ("name", "qubits", "couplers", "entangler", "calibrated"),
    [
        ("willow_pink", 105, 182, cirq.CZ, True),
        ("weber", 53, 86, cirq.SQRT_ISWAP, True),
        ("rainbow", 23, 32, cirq_google.SYC, True),
        ("Sycamore", 54, 88, cirq.SQRT_ISWAP, False),
        ("sycamore23", 23, 32, cirq.SQRT_ISWAP, False),
    ],
)
def test_googles_chips(name, qubits, couplers, entangler, calibrated):
    device = load_device(name)
    assert (len(device.qubits), device.graph.number_of_edges()) == (qubits, couplers)
    assert (device.entangler, device.noise is not None, device.notes) == (entangler, calibrated, ())
    device.grid.validate_operation(entangler.on(*device.couplers[0]))
    copy = pickle.loads(pickle.dumps(device))
    assert copy == device and hash(copy) == hash(device) and copy.entangler is entangler


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_error_rates_are_the_infidelities_of_cirqs_channels(name):
    device = load_device(name)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(load_device_noise_properties(name))

    def infidelity(operation):
        noisy = cirq.Circuit(model.noisy_moments([cirq.Moment(operation)], operation.qubits))
        channel = cirq.Circuit(cirq.inverse(operation), noisy)._superoperator_()
        return 1 - channel.trace().real / len(channel)

    for a, b in device.couplers[::15]:
        assert device.coupler_error(b, a) == pytest.approx(infidelity(device.entangler(a, b)))
        assert device.gate_error(a) == pytest.approx(infidelity(ROTATION(a)))
        assert device.idle_error(a) == pytest.approx(infidelity(cirq.wait(a, nanos=1)), rel=1e-3)


def test_the_uncalibrated_cz_is_never_used():
    with pytest.raises(DeviceError, match="noiseless"):
        load_device("weber", entangler="cz")


def test_excluded_qubits_leave_every_view():
    device = load_device(exclude=[A])
    assert A not in {*device.qubits, *device.graph, *device.grid.metadata.qubit_set}
    assert len(device.couplers) == 178 and device != load_device()
    assert device.coupler_error(B, C) == load_device().coupler_error(B, C)
    with pytest.raises(DeviceError, match="50,5"):
        load_device(exclude=[cirq.GridQubit(50, 5)])


def test_scaling_is_linear_from_zero_and_saturates():
    device = load_device()
    for scale in (0, 0.1, 2):
        scaled = device.scaled(scale)
        for error in ("gate_error", "idle_error", "readout_error"):
            expected = scale * getattr(device, error)(A)
            assert getattr(scaled, error)(A) == pytest.approx(expected, rel=0.01, abs=1e-15)
        expected = scale * device.coupler_error(A, B)
        assert scaled.coupler_error(A, B) == pytest.approx(expected, rel=0.01, abs=1e-15)
    assert 0.9 < device.scaled(1e6).coupler_error(A, B) <= 1


@pytest.mark.parametrize(("scale", "ones"), [(0, (200, 200)), (1e3, (1, 199))])
def test_cirq_can_sample_at_extreme_scales(scale, ones):
    noise = load_device("weber", noise_scale=scale).noise_on([A])
    flip = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(noise)
    circuit = cirq.Circuit(flip(A), cirq.measure(A, key="m"))
    result = cirq.DensityMatrixSimulator(noise=model, seed=1).run(circuit, repetitions=200)
    assert ones[0] <= result.measurements["m"].sum() <= ones[1]


@pytest.mark.parametrize("scale", [-1, np.nan, np.inf, "2"])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(OptionError, match="noise scale"):
        load_device(noise_scale=scale)


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ([[cirq.X(A)]], "not native"),
        ([[cirq.CZ(A, B) ** 0.5]], "not native"),
        ([[cirq.CNOT(A, B).with_tags("no_compile")]], "no gate"),
        ([[cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(A, B)))]], "not native"),
        ([[cirq.CZ(A, C)]], "no working coupler"),
        ([[ROTATION(cirq.LineQubit(0))]], "no working qubit"),
        ([[cirq.CZ(A, B), ROTATION(C)]], "mixes"),
        ([[cirq.measure(A)], [ROTATION(A)]], "follows a measurement"),
        ([[cirq.Z(A) ** sympy.Symbol("t")]], "symbols"),
    ],
)
def test_validation_names_the_fault(moments, message):
    with pytest.raises(CircuitError, match=message):
        load_device().validate(cirq.Circuit(map(cirq.Moment, moments)))


def test_validation_allows_what_the_compiler_keeps():
    kept = cirq.Z(A).with_tags(cirq_google.PhysicalZTag()), cirq.H(B).with_tags("no_compile")
    load_device().validate(cirq.Circuit(kept, cirq.wait(A, B, nanos=40)))
