import json

import pytest

from prepcirq.cli.main import main
from prepcirq.targets import as_target


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["-0.6|01> + 0.8i|10>"], {"01": -0.6, "10": [0, 0.8]}),
        (["-|1>"], {"1": -1}),
        (["--little-endian", "-i|001>"], {"100": [0, -1]}),
        (["--", "-(|1>)"], {"1": -1}),
        (["-0.6,0.8"], {"0": -0.6, "1": 0.8}),
        (["[0, 0, 1]", "--pad", "--probabilities"], {"10": 1}),
        (["|1>", "--qubits", "3"], {"001": 1}),
        (["[[0, 0.6], [0.8, 0]]", "--layout", "pairs"], {"0": [0, 0.6], "1": 0.8}),
        (
            [
                "[[0,0],[1,0]]",
                "--spin-order",
                "interleaved",
                "--orbitals",
                "2",
                "--electrons",
                "1,1",
            ],
            {"0110": -1},
        ),
    ],
)
def test_json_is_the_target_format(words, expected, capsys):
    assert main(["show", "--json", *words]) == 0
    assert json.loads(capsys.readouterr().out) == expected


def test_notes_go_to_stderr(capsys):
    assert main(["show", "0.1 0.2 0.3 0.4", "--json"]) == 0
    out, err = capsys.readouterr()
    assert len(json.loads(out)) == 4
    assert "Normalised" in err and "--probabilities" in err


def test_the_table_keeps_the_largest_terms_in_order(capsys):
    assert main(["show", "|00> + 2|01> - 2|10> + 4i|11>", "--rows", "3"]) == 0
    *_, first, second, third, rest = capsys.readouterr().out.splitlines()
    assert first.split() == ["|01>", "0.400000", "0.160000", "0.0"]
    assert second.split() == ["|10>", "-0.400000", "0.160000", "180.0"]
    assert third.split() == ["|11>", "0.800000i", "0.640000", "90.0"]
    assert rest.startswith("and 1 more, with probability 0.04")


@pytest.mark.parametrize(
    ("source", "shown"),
    [("uniform:60", "30 ones"), ("normal:40", "bonds"), ("graph:0-59", "+XIII")],
)
def test_wide_states_are_described_and_saved_as_records(source, shown, capsys):
    assert main(["show", source]) == 0
    assert shown in capsys.readouterr().out
    assert main(["show", source, "--json"]) == 0
    assert as_target(capsys.readouterr().out) == as_target(source)


def test_a_file_name_is_never_markup(tmp_path, capsys):
    path = tmp_path / "[red]a:smile:\x1b.txt"
    path.write_text("1 0")
    assert main(["show", str(path)]) == 0
    assert "[red]a:smile:?.txt" in capsys.readouterr().out


def test_phase_map(tmp_path, capsys):
    assert main(["show", "|00> - |11>", "--phase-map", "--plot", str(tmp_path / "map.png")]) == 0
    assert "ESQUID" in capsys.readouterr().out
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
