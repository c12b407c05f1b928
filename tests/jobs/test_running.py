"""`run` on the virtual machine and on samplers."""

import cirq
import cirq_google
import duet
import numpy as np
import pytest
from cirq_google.engine import virtual_engine_factory
from matplotlib.figure import Figure

from prepcirq import jobs
from prepcirq.compiler import compile_circuit
from prepcirq.errors import CircuitError, JobError, OptionError, TooLargeError
from prepcirq.hardware import load_device
from prepcirq.methods import Preparation
from prepcirq.pipeline import evaluate, prepare
from prepcirq.targets import as_target

KET = "|001> - |110> + i|111>"
A, B, C = cirq.LineQubit.range(3)


def ideal():
    return cirq.Simulator(seed=0)


def run(source, **options):
    return jobs.run(source, effort="fast", **options)


@pytest.fixture(scope="module")
def result():
    return prepare(KET, effort="fast")


def test_counts_are_in_the_targets_bit_order():
    job = run("|001> + 2|011>", noise_scale=0, repetitions=5000)
    assert set(job.counts) == {"001", "011"}
    assert job.counts["011"] / 5000 == pytest.approx(0.8, abs=0.025)
    assert [row.ideal for row in job.probabilities] == pytest.approx([0.2, 0.8])


@pytest.mark.parametrize("name", ["willow_pink", "weber"])
def test_the_virtual_machine_samples_cirqs_noise_model(name):
    device = load_device(name, noise_scale=1.5)
    job = run(KET, device=device, repetitions=6000)
    qubits = [*job.qubits, *sorted(job.circuit.all_qubits() - set(job.qubits))]
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(device.noise_on(qubits))
    noisy = cirq.Circuit(model.noisy_moments(job.circuit, qubits))
    channels = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
    simulator = cirq.DensityMatrixSimulator()
    density = simulator.simulate(channels, qubit_order=qubits).final_density_matrix
    exact = density.diagonal().real.reshape(8, -1).sum(axis=1)

    counts = np.array([job.counts.get(f"{index:03b}", 0) for index in range(8)])
    assert np.all(abs(counts - 6000 * exact) < 4 * np.sqrt(6000 * exact) + 1)
    assert 1 - exact[[1, 6, 7]].sum() > 0.02


def test_the_seed_fixes_the_samples(result):
    first, again, other = (jobs.run(result, seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other


def test_the_estimate_agrees_with_the_exact_noisy_fidelity():
    noisy = prepare("|0011> + i|0101> - |1110> + |1001>", method="long-sun", noise_scale=3)
    estimate = jobs.run(noisy, estimate_fidelity=True, repetitions=10_000).fidelity

    assert noisy.noise.kind == "exact"
    assert estimate.value == pytest.approx(noisy.noisy_fidelity, abs=3 * estimate.standard_error)
    assert noisy.noisy_fidelity < 1 - 4 * estimate.standard_error
    assert estimate.uncorrected < noisy.noisy_fidelity - 4 * estimate.standard_error


def test_the_estimate_catches_a_flipped_sign_that_the_histogram_misses(result):
    flipped = "|001> + |110> + i|111>"
    right, wrong = (jobs.run(result, target=t, estimate_fidelity=True) for t in (KET, flipped))

    distances = [job.summary()["total_variation_distance"] for job in (right, wrong)]
    assert distances[0] == pytest.approx(distances[1])
    assert distances[1] < 0.07
    assert right.fidelity.value > 0.93
    assert wrong.fidelity.value == pytest.approx(1 / 9, abs=3 * wrong.fidelity.standard_error)
    assert wrong.fidelity.value < right.fidelity.value - 5 * wrong.fidelity.standard_error


@pytest.mark.parametrize(("sign", "expected"), [(1, 1), (-1, 0)])
def test_a_wide_state_is_judged_by_its_terms(sign, expected):
    ones = "1" * 14 + "0"
    wide = prepare({"0" * 15: 1, ones: 1j}, effort="fast")
    target = {"0" * 15: 1, ones: sign * 1j}
    estimate = jobs.run(
        wide, target=target, noise_scale=0, estimate_fidelity=True, bases=40
    ).fidelity
    assert estimate.value == pytest.approx(expected, abs=3 * estimate.standard_error + 1e-9)
    assert estimate.standard_error < 0.2


def test_readout_correction_brings_the_probabilities_closer():
    job = run("|101>", noise_scale=8, correct_readout=True, repetitions=4000)
    (row,) = (row for row in job.probabilities if row.bits == "101")
    assert row.measured < 0.92
    assert row.corrected == pytest.approx(1, abs=0.025)


def test_counts_and_fidelity_are_those_after_the_herald():
    circuit = cirq.FrozenCircuit(cirq.H(C), cirq.H(A), cirq.CNOT(C, B), cirq.X(B), cirq.CZ(A, C))
    target = as_target("|01> + |11>")
    heralded = evaluate(
        Preparation(circuit, (A, B), (C,)), target, device="willow_pink", method="x"
    )

    job = jobs.run(heralded, noise_scale=0)
    assert set(job.counts) == {"01", "11"}
    assert 430 < sum(job.counts.values()) < 570
    estimate = jobs.run(heralded, estimate_fidelity=True).fidelity
    assert estimate.value == pytest.approx(heralded.noisy_fidelity, abs=3 * estimate.standard_error)


def test_a_circuit_is_compiled_and_compared_with_its_own_state():
    circuit = cirq.Circuit(cirq.X(A), cirq.H(B), cirq.S(B), cirq.TOFFOLI(A, B, C))
    for job in (
        run(circuit, sampler=ideal(), estimate_fidelity=True, bases=10),
        jobs.run(compile_circuit(circuit), sampler=ideal(), estimate_fidelity=True, bases=10),
    ):
        load_device().validate(job.circuit)
        assert set(job.counts) == {"100", "111"}
        assert job.fidelity.value == pytest.approx(1)


def test_bits_follow_the_keys_and_their_masks():
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.measure(A, key="c_10"),
        cirq.measure(C, B, key="c_2", invert_mask=(False, True)),
    )
    job = run(circuit, sampler=ideal(), repetitions=3)
    assert job.counts == {"011": 3}
    assert job.summary()["keys"] == {"c_2": 2, "c_10": 1}


def test_a_circuit_that_is_already_native_is_left_alone(result):
    job = jobs.run(result.measured(), dry_run=True)
    assert job.circuit == result.measured()


def test_part_of_an_entangled_state_has_probabilities_but_no_fidelity():
    circuit = cirq.Circuit(cirq.ry(np.pi / 3)(A), cirq.CNOT(A, B), cirq.measure(B, key="b"))
    job = run(circuit, sampler=ideal())
    assert [row.ideal for row in job.probabilities] == pytest.approx([0.75, 0.25])
    with pytest.raises(CircuitError, match="entangled with qubits that are not measured"):
        run(circuit, estimate_fidelity=True)


def test_cirqs_own_virtual_engine_serves_as_the_engine():
    engine = virtual_engine_factory.create_default_noisy_quantum_virtual_machine("rainbow", seed=0)
    job = run("|10>", engine=engine, processor="rainbow", repetitions=200)
    assert 150 < job.counts["10"] < 200
    assert run("ghz:2", sampler=engine.get_sampler("rainbow"), repetitions=5).state == "done"
    with pytest.raises(OptionError, match="Did you mean 'rainbow'"):
        run("|10>", engine=engine, processor="rainbo")


def test_an_uncalibrated_device_says_that_it_has_no_noise(notes):
    assert run("|10>", device="Sycamore23").counts == {"10": 1000}
    assert any("no noise" in note for note in notes)


class Stuck(cirq.Sampler):
    async def run_sweep_async(self, program, params, repetitions=1):
        await duet.sleep(600)


class Broken(cirq.Sampler):
    def run_sweep(self, program, params, repetitions=1):
        raise RuntimeError("Out of\nhelium.")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sampler": Broken()}, "on Broken failed: Out of helium"),
        ({"sampler": Stuck(), "timeout": 0.05}, "Timed out after 0.05 s"),
        ({"repetitions": 4_000_000, "timeout": 0.05}, "Timed out after 0.05 s"),
    ],
)
def test_a_local_failure_is_one_line_and_is_recorded(result, options, words):
    with pytest.raises(JobError, match=words):
        jobs.run(result, **options)
    assert [entry.state for entry in jobs.list_jobs()] == ["failed"]


def test_the_virtual_machine_runs_where_no_record_can_be_kept(result, records, notes):
    records.write_text("a file where the folder should be")
    assert sum(jobs.run(result, repetitions=5).counts.values()) == 5
    assert "without a record" in notes[-1]


def long_circuit(moments):
    gate = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    return cirq.Circuit([cirq.Moment(gate(cirq.GridQubit(4, 4)))] * moments)


def test_a_long_circuit_is_warned_of(notes):
    jobs.run(long_circuit(2000), dry_run=True)
    assert "lasts 50 µs" in notes[0]


def test_a_request_past_the_engines_size_is_refused(result, monkeypatch):
    monkeypatch.setattr(cirq_google.engine.engine_validator, "MAX_MESSAGE_SIZE", 4000)
    assert jobs.run(result, dry_run=True).summary()["request_bytes"] < 4000
    with pytest.raises(TooLargeError, match="bytes, and the Engine takes 4,000"):
        jobs.run(result, dry_run=True, estimate_fidelity=True, bases=300)


@pytest.mark.parametrize(
    ("source", "options", "error", "words"),
    [
        ("ghz:2", {"repetitions": 0}, OptionError, "repetitions is 0"),
        ("ghz:2", {"repetitions": 1.5}, OptionError, "whole number"),
        ("ghz:2", {"bases": 1}, OptionError, "from 10 to 10,000"),
        ("ghz:2", {"timeout": float("nan")}, OptionError, "time-out is nan"),
        ("ghz:2", {"wait": False}, OptionError, "Only an Engine job"),
        ("ghz:2", {"sampler": "qsim"}, OptionError, "Pass a cirq.Sampler"),
        ("ghz:2", {"target": "ghz:2"}, OptionError, "only with a circuit"),
        ("ghz:2", {"repetitons": 5}, OptionError, "Did you mean 'repetitions'"),
        (long_circuit(10_001), {"target": "|1>"}, TooLargeError, "10,002 moments"),
        (cirq.Circuit(), {}, CircuitError, "empty"),
        (cirq.Circuit(cirq.X(A)), {"method": "fit"}, OptionError, "method does not apply"),
        (cirq.Circuit(cirq.X(A)), {"target": "ghz:2"}, CircuitError, "measures 1"),
        (cirq.Circuit(cirq.measure(A), cirq.X(A)), {}, CircuitError, "only at the end"),
        (cirq.Circuit(cirq.M(A, key="k"), cirq.M(B, key="k")), {}, CircuitError, "measured twice"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_record(records, source, options, error, words):
    with pytest.raises(error, match=words):
        run(source, **options)
    assert not records.exists()


def test_a_dry_run_has_no_counts(result):
    with pytest.raises(JobError, match="without dry_run"):
        _ = jobs.run(result, dry_run=True).counts


def test_the_plot_shows_the_probabilities(result):
    job = jobs.run(result, correct_readout=True, name="$\\oops$ <b>")
    axis = job.plot(Figure().add_subplot())
    axis.figure.draw_without_rendering()

    rows = job.probabilities
    assert [label.get_text() for label in axis.get_xticklabels()] == [row.bits for row in rows]
    heights = [bar.get_height() for bar in axis.patches]
    assert heights == pytest.approx([r.measured for r in rows] + [r.corrected for r in rows])
    assert "&lt;b&gt;" in job._repr_html_()


def test_a_wide_spread_is_plotted_as_a_profile():
    job = run(np.ones(128), sampler=ideal())
    measured, exact = job.plot(Figure().add_subplot()).patches
    assert measured.get_data().values.sum() == pytest.approx(1)
    np.testing.assert_allclose(exact.get_data().values, 1 / 128)
