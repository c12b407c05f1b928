import math
import pickle
from pathlib import Path

import cirq
import cirq_google
import pytest

from prepcirq.errors import DeviceError
from prepcirq.hardware import DEVICE_NAMES, Device, load_device

ROOT = Path(__file__).parents[2]
EXAMPLES = {"ring_8": (8, 8), "uniform_4x4": (16, 24), "worn_diamond": (17, 22)}
UNIFORM = (ROOT / "devices/uniform_4x4.toml").read_text()
q = cirq.GridQubit


@pytest.mark.parametrize("path", sorted(ROOT.glob("devices/*.toml")), ids=lambda path: path.stem)
def test_examples_load_and_export(path):
    device = load_device(path)
    assert (len(device.qubits), len(device.couplers)) == EXAMPLES[device.name]
    assert Device.from_toml(device.to_toml()) == device
    device.grid.validate_operation(device.entangler.on(*device.couplers[0]))


def test_own_values_override_the_defaults():
    device = load_device(ROOT / "devices/worn_diamond.toml")
    assert q(3, 4) not in device.graph and not device.graph.has_edge(q(4, 6), q(5, 6))
    assert device.coupler_error(q(4, 5), q(4, 6)) == pytest.approx(0.06, rel=0.01)
    assert device.coupler_error(q(3, 5), q(3, 6)) == pytest.approx(0.012, rel=0.01)
    assert device.coupler_error(q(5, 5), q(6, 5)) == pytest.approx(0.009, rel=0.01)
    assert device.gate_error(q(4, 4)) == pytest.approx(6e-3, rel=0.01)
    assert device.readout_error(q(6, 6)) == pytest.approx(0.155)


def test_format_1_stays_readable():
    device = load_device(ROOT / "tests/formats/device_1.toml")
    assert device.qubits == (q(4, 2), q(4, 3), q(5, 2), q(5, 3))
    assert (device.entangler, device.two_qubit_ns) == (cirq_google.SYC, 32)
    whole = load_device("rainbow")
    for pair in device.couplers:
        assert device.coupler_error(*pair) == pytest.approx(whole.coupler_error(*pair), rel=1e-12)


def test_format_2_stays_readable():
    device = load_device(ROOT / "tests/formats/device_2.toml")
    assert device.detuning == pytest.approx({q(0, 0): 2e-4 * math.pi, q(0, 1): 5e-5 * math.pi})
    assert device.layout.duration_ns(cirq.ResetChannel()) == 160
    assert Device.from_toml(device.to_toml()).layout.accepts(cirq.ResetChannel())


def test_a_digest_that_studies_have_stored_stays_the_same():
    assert load_device().digest().startswith("9455be5979e8a74638bf47a0786eccb4")


def test_detuning_is_read_scaled_and_kept():
    plain = Device.from_toml(UNIFORM)
    assert plain.detuning == {} and "format = 1" in plain.to_toml()
    lines = 'detuning_khz = 50\n"0,1" = { detuning_khz = 0 }\nt1_us = 70'
    device = Device.from_toml(UNIFORM.replace("t1_us = 70", lines))
    assert device.detuning[q(0, 0)] == pytest.approx(2 * math.pi * 50e3 * 1e-9)
    assert len(device.detuning) == 15 and device != plain
    assert Device.from_toml(device.to_toml()) == device == pickle.loads(pickle.dumps(device))
    assert device.scaled(4).detuning[q(0, 0)] == 2 * device.detuning[q(0, 0)]
    assert device.scaled(0).detuning == {}
    assert q(0, 0) not in device.without([q(0, 0)]).detuning


@pytest.mark.parametrize(
    ("name", "scale"), [*((name, 1) for name in DEVICE_NAMES), ("weber", 0), ("rainbow", 1e6)]
)
def test_export_keeps_the_modelled_errors(name, scale):
    device = load_device(name, noise_scale=scale)
    copy = Device.from_toml(device.to_toml())
    assert copy == device and copy.couplers == device.couplers
    for a, b in device.couplers:
        assert copy.coupler_error(a, b) == pytest.approx(device.coupler_error(a, b), abs=1e-13)
        assert copy.gate_error(a) == pytest.approx(device.gate_error(a), abs=1e-13)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 9", "Upgrade"),
        ("format = 1", 'format = "1"', "format is '1'. Write format = ., without quotes"),
        ("format = 1", "format = true", "format is True"),
        ("format = 1", "format = ", "not valid TOML"),
        ("entangler", "entangeler", "Did you mean 'entangler'"),
        ('"cz"', '"cnot"', "Unknown entangler"),
        ('"uniform_4x4"', "3", "Give text in quotes"),
        ('X X X X\n"""', 'X X X\n"""', "differ in length"),
        ('X X X X\n"""', 'X X ? X\n"""', "contains '\\?'"),
        ("[layout]", '[layout]\ndead_qubits = ["9,9"]', "9,9, which is not in the layout"),
        ("[layout]", '[layout]\ncouplers = ["0,0-2,2"]', "does not join neighbours"),
        ("[layout]", '[layout]\ndead_qubits = ["first"]', "not a qubit"),
        ("[layout]", '[layout]\nqubits = ["0,0"]', "either"),
        ("t1_us = 70", "", "no t1_us"),
        ("t1_us = 70", "t1_us = -1", "Give a number"),
        ("t1_us = 70", "t1_us = nan", "Give a number"),
        ("t1_us = 70", "t1 = 70", "Did you mean 't1_us'"),
        ("gate_error = 3.5e-3", '"0,0-0,1" = { gate_error = 0.01 }', "would be noiseless"),
        ("gate_error = 3.5e-3", "gate_error = 3.5", "from 0 to 0.9375"),
        ("readout_0_to_1 = 0.004", "readout_0_to_1 = 1", "add up"),
    ],
)
def test_mistakes_are_named(old, new, message):
    assert old in UNIFORM
    with pytest.raises(DeviceError, match=message):
        Device.from_toml(UNIFORM.replace(old, new, 1))
