import json

import cirq

from prepcirq.cli.main import main
from prepcirq.hardware import DEVICE_NAMES, load_device


def test_the_list_gives_no_rates_for_uncalibrated_chips(capsys):
    assert main(["devices", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["name"] for row in rows] == list(DEVICE_NAMES)
    assert [row["median_two_qubit_error"] is None for row in rows] == [False] * 3 + [True] * 2
    assert main(["devices"]) == 0
    assert "0.36%" in capsys.readouterr().out


def test_the_drawing_puts_each_error_between_its_qubits(tmp_path, capsys):
    (tmp_path / "chip.toml").write_text(
        'name = "[bold]chip"\n[layout]\ngrid = "X X\\nX ."\n'
        "[qubits]\nt1_us = 1e3\ntphi_us = 1e3\ngate_error = 1e-3\n"
        'readout_0_to_1 = 0\nreadout_1_to_0 = 0.01\n"1,0" = { gate_error = 0.01 }\n'
        '[couplers]\ngate_error = 0.005\n"0,0-1,0" = { gate_error = 0.02 }\n'
    )
    assert main(["devices", str(tmp_path / "chip.toml")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("[bold]chip: 3 qubits")
    assert lines[2:6] == ["     0     1", "  0  o .50 o", "    2.0", "  1  !"]


def test_an_export_reads_back_as_the_same_device(tmp_path):
    path = tmp_path / "mine.toml"
    options = ["--entangler", "syc", "--noise-scale", "0.5", "--exclude", "3,2"]
    assert main(["devices", "weber", *options, "-o", str(path)]) == 0
    excluded = [cirq.GridQubit(3, 2)]
    assert load_device(path) == load_device(
        "weber", entangler="syc", noise_scale=0.5, exclude=excluded
    )


def test_an_export_needs_a_name(tmp_path, capsys):
    assert main(["devices", "-o", str(tmp_path / "mine.toml")]) == 2
    assert "Name it" in capsys.readouterr().err
