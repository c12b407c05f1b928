import cirq
import cirq_google
import pytest
from cirq_google.engine import virtual_engine_factory as factory

from prepcirq.errors import DeviceError
from prepcirq.hardware import device_from_calibration, load_device
from prepcirq.runtime import progress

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
def test_a_qubit_without_a_metric_is_dropped_and_a_whole_metric_is_refused(metrics, metric):
    del metrics[metric][A,]
    device = loaded(metrics)
    assert device.digest() == load_device(exclude=[A]).digest() and "5,5" in device.notes[0]
    del metrics[metric]
    with pytest.raises(DeviceError, match=metric):
        loaded(metrics)


def test_a_calibration_in_other_terms_never_becomes_noiseless(metrics):
    renamed = {"cz_inferred_gate_error_pauli": metrics[CZ_ERROR]}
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
