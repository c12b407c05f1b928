import dataclasses
import datetime
import math
import pickle
import statistics

import cirq
import cirq_google
import pytest
from cirq_google.engine import virtual_engine_factory as factory

from prepcirq.errors import DeviceError
from prepcirq.hardware import device_from_calibration, load_device
from prepcirq.runtime import progress
from tests.support.calibrations import todays_metrics

A, B, C = cirq.GridQubit(5, 5), cirq.GridQubit(5, 6), cirq.GridQubit(5, 7)
CZ_ERROR = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
GRID = factory.create_device_from_processor_id("willow_pink")


@pytest.fixture
def metrics():
    calibration = factory.load_median_device_calibration("willow_pink")
    return {name: dict(calibration[name]) for name in calibration}


def loaded(metrics):
    return device_from_calibration(GRID, cirq_google.Calibration(metrics=metrics), name="chip")


def test_a_whole_calibration_gives_the_built_in_device(metrics):
    assert loaded(metrics).digest() == load_device().digest() and not loaded(metrics).notes
    noise = factory.load_device_noise_properties("willow_pink")
    assert load_device(GRID, noise=noise).digest() == load_device().digest()
    assert load_device(GRID).noise is None


def test_a_device_knows_its_date_and_its_scale(metrics):
    device = pickle.loads(pickle.dumps(load_device(noise_scale=2, exclude=[A]).scaled(3)))
    assert (device.calibrated_on, device.noise_scale) == (datetime.date(2024, 8, 16), 6)
    dated = load_device(factory.load_median_device_calibration("weber"), entangler="syc")
    assert dated.calibrated_on == load_device("weber").calibrated_on
    assert dated.calibrated_on.year == 2021
    assert loaded(metrics).calibrated_on is None


def test_sycamore_specifications_get_the_durations_of_cirqs_model():
    grid = factory.create_device_from_processor_id("rainbow")
    device = device_from_calibration(grid, factory.load_median_device_calibration("rainbow"))
    assert device.digest() == load_device("rainbow").digest()
    assert "durations" in device.notes[0]


@pytest.mark.parametrize("form", ["calibration", "noise", "with grid"])
def test_files_saved_by_cirq(tmp_path, form):
    calibration = factory.load_median_device_calibration("willow_pink")
    saved = {
        "calibration": calibration,
        "noise": load_device().noise,
        "with grid": [GRID, calibration],
    }
    cirq.to_json(saved[form], tmp_path / "today.json")
    device = load_device(tmp_path / "today.json")
    assert device.name == "today" and device.digest() == load_device().digest()


def test_a_missing_coupler_is_reported_and_not_used(metrics):
    metrics[CZ_ERROR] = {key: v for key, v in metrics[CZ_ERROR].items() if set(key) != {B, C}}
    notes = []
    listener = progress.Listener()
    listener.note = notes.append
    with progress.listening(listener):
        device = load_device(GRID, noise=cirq_google.Calibration(metrics=metrics))
    assert not device.graph.has_edge(B, C) and len(device.couplers) == 181
    assert len(notes) == 1 and "5,6-5,7" in notes[0]


@pytest.mark.parametrize(
    "metric",
    [
        "single_qubit_idle_t1_micros",
        "single_qubit_rb_incoherent_error_per_gate",
        "single_qubit_rb_pauli_error_per_gate",
        "single_qubit_p11_error",
    ],
)
def test_a_qubit_without_a_metric_is_dropped_and_a_whole_metric_is_assumed(metrics, metric):
    del metrics[metric][A,]
    device = loaded(metrics)
    assert device.digest() == load_device(exclude=[A]).digest() and "5,5" in device.notes[0]
    del metrics[metric]
    device = loaded(metrics)
    assert len(device.qubits) == 105 and len(device.notes) == 1 and "assum" in device.notes[0]
    for error in ("gate_error", "idle_error", "readout_error"):
        assumed, true = (
            statistics.median(map(getattr(chip, error), chip.qubits))
            for chip in (device, load_device())
        )
        assert assumed == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize("grid", [GRID, None])
def test_todays_metrics_give_a_noise_model_that_says_what_it_assumes(grid):
    today = todays_metrics()
    device = device_from_calibration(grid, cirq_google.Calibration(metrics=today))
    assert (len(device.qubits), len(device.couplers)) == (105, 182)
    assert any("no T1" in note and "assum" in note for note in device.notes)
    for (qubit,), (error,) in today["sq_rb_pauli_error"].items():
        assert device.gate_error(qubit) == pytest.approx(error, rel=0.01)
        assert device.channels.qubits[qubit].readout_errors == pytest.approx(
            (*today["zero_error"][qubit,], *today["one_error"][qubit,])
        )
        assert device.idle_error(qubit) > 1e-6
    for pair, (error,) in today["cz_inferred_gate_error_pauli"].items():
        assert device.coupler_error(*pair) == pytest.approx(
            error, rel=0.01, abs=6e-4 * (error < 12e-4)
        )


@pytest.mark.parametrize("gap", [None, [math.nan], [0.0], [-1e-4], [], ["n/a"]])
def test_a_pair_without_a_rate_is_unused_even_if_nothing_else_is_known(gap):
    errors = todays_metrics()["cz_inferred_gate_error_pauli"]
    errors = {pair: value for pair, value in errors.items() if set(pair) != {B, C}}
    device = loaded(
        {"cz_inferred_gate_error_pauli": errors | ({} if gap is None else {(C, B): gap})}
    )
    assert not device.graph.has_edge(B, C) and len(device.couplers) == 181
    assert min(device.gate_error(A), device.idle_error(A), device.readout_error(A)) > 0


def test_a_calibration_in_other_terms_never_becomes_noiseless(metrics):
    renamed = {"cz_error": metrics[CZ_ERROR]}
    with pytest.raises(DeviceError, match="xeb_pauli_error_per_cycle"):
        loaded(renamed)
    silent = cirq_google.noise_properties_from_calibration(
        cirq_google.Calibration(metrics=renamed), gate_times_ns="legacy"
    )
    with pytest.raises(DeviceError, match="T1"):
        load_device(GRID, noise=silent)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"{", "Cirq cannot read"),
        (b'{"a": 1}', "not a device"),
        (b"[]", "not a device"),
        (b"\xff\xff", "not UTF-8"),
    ],
)
def test_broken_files(tmp_path, content, message):
    (tmp_path / "chip.json").write_bytes(content)
    with pytest.raises(DeviceError, match=message):
        load_device(tmp_path / "chip.json")


@pytest.mark.parametrize(
    ("source", "message"),
    [("willow", "Did you mean 'willow_pink'"), ("absent.toml", "Cannot read"), (3, "not a device")],
)
def test_unknown_sources(source, message):
    with pytest.raises(DeviceError, match=message):
        load_device(source)


def test_a_metric_of_only_a_few_qubits_is_assumed_for_the_others():
    device = loaded(todays_metrics() | {"single_qubit_idle_t1_micros": {(A,): [70.0]}})
    assert len(device.qubits) == 105 and device.noise.t1_ns[A] == pytest.approx(70e3)
    assert any("no T1 for most qubits" in note for note in device.notes)


def test_a_gate_that_always_fails_is_a_gap():
    today = todays_metrics()
    today["sq_rb_pauli_error"][A,] = [1.0]
    errors = today["cz_inferred_gate_error_pauli"]
    errors |= {pair: [1.0] for pair in errors if set(pair) == {B, C}}
    device = loaded(today)
    assert A not in device.qubits and not device.graph.has_edge(B, C)
    assert type(device).from_toml(device.to_toml()) == device


def test_gaps_in_noise_properties_are_not_taken_for_zero_noise():
    whole = load_device()
    readout = {q: pair for q, pair in whole.noise.readout_errors.items() if q != A}
    unknown = cirq.PhasedFSimGate(math.nan)
    angles = whole.noise.fsim_errors.items()
    noise = dataclasses.replace(
        whole.noise,
        readout_errors=readout | {B: [math.nan, 0.01]},
        fsim_errors={key: unknown if set(key.qubits) == {B, C} else gate for key, gate in angles},
        validate=False,
    )
    device = load_device(GRID, noise=noise)
    median = statistics.median(map(whole.readout_error, whole.qubits))
    assert device.readout_error(A) == device.readout_error(B) == pytest.approx(median, rel=0.2)
    assert not device.graph.has_edge(B, C) and "qubits 5,5 5,6" in device.notes[0]
