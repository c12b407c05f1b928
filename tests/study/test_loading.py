from pathlib import Path

import cirq
import numpy as np
import pytest

from prepcirq.errors import OptionError, PrepcirqError
from prepcirq.study import load_study

SAMPLE = Path(__file__).parent.parent / "formats" / "study_v1.toml"


def test_the_second_format_still_opens():
    study = load_study(SAMPLE.with_name("study_v2.toml"))
    assert [len(each) for each in study.observables.values()] == [2, 1]
    assert study.options["dynamical_decoupling"]


def test_the_first_format_still_opens():
    study = load_study(SAMPLE)
    assert list(study.targets) == ["w:3", "-|01> + |10>", "skewed coin"]
    np.testing.assert_allclose(study.targets["skewed coin"].vector(), [0.6, 0, 0, 0.8])
    assert study.methods == ("best", "ventura-martinez")
    assert (study.noise_scales, study.seeds) == ((0.5, 1.0), (0,))
    assert study.options["effort"] == "fast"
    assert cirq.GridQubit(6, 6) not in study.devices["willow_pink"].qubits


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_start_from_the_study_file(tmp_path, encoding):
    (tmp_path / "état.json").write_text('{"01": 1}')
    (tmp_path / "study.toml").write_text('targets = ["état.json"]\r\n', encoding)
    here = Path.cwd()
    assert load_study(tmp_path / "study.toml").targets["état.json"].amplitude(1) == 1
    assert Path.cwd() == here


def test_python_values_serve_as_entries():
    study = load_study(
        {
            "targets": [np.array([0.6, 0.8]), {"01": 1}],
            "noise_scales": np.linspace(0, 1, 3),
            "seeds": range(2),
            "pin": [cirq.GridQubit(4, 5), (4, 6), "5, 6"],
        }
    )
    assert [target.num_qubits for target in study.targets.values()] == [1, 2]
    assert (study.noise_scales, study.seeds) == ((0, 0.5, 1), (0, 1))
    assert [(qubit.row, qubit.col) for qubit in study.options["pin"]] == [(4, 5), (4, 6), (5, 6)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"targets": []}, "no targets"),
        ({"targets": "ghz:3"}, "must be a list"),
        ({"targets": ["ghz:3", "missing.json"]}, "target 2: "),
        ({"targets": [{"name": "cat"}]}, "no source"),
        ({"targets": [{"source": "w:3", "padd": True}]}, "Did you mean 'pad'"),
        ({"targets": [{"source": "w:3", "name": "ghz:3"}, "ghz:3"]}, "Two different targets"),
        ({"noise_scale": 2}, "Did you mean 'noise_scales'"),
        ({"noise_scales": [-1]}, "noise scale is -1"),
        ({"methods": ["schmit"]}, "Did you mean 'schmidt'"),
        ({"devices": ["willow"]}, "Did you mean 'willow_pink'"),
        ({"seeds": [1.5]}, "not a seed"),
        ({"seeds": range(2000), "noise_scales": range(2000)}, "4,000,000 cases"),
        ({"effort": "hard"}, "Unknown effort"),
        ({"approximate": "no"}, "true or false"),
        ({"max_infidelity": [0.1, 0.2]}, "Give a number"),
        ({"max_infidelity": True}, "Give a number"),
        ({"exclude": ["4"]}, "not a qubit"),
        ({"format": 3}, "format 3"),
        ({"observables": ["Z7"]}, "target 1: .*7"),
    ],
)
def test_a_bad_study_is_refused_with_the_cause(change, message):
    with pytest.raises(PrepcirqError, match=message):
        load_study({"targets": ["ghz:3"]} | change)


def test_an_unreadable_file_is_named(tmp_path):
    with pytest.raises(OptionError, match=r"Cannot read .*study\.toml"):
        load_study(tmp_path / "study.toml")
    (tmp_path / "study.toml").write_text("targets = [ghz:3]")
    with pytest.raises(OptionError, match=r"not valid TOML.*line 1"):
        load_study(tmp_path / "study.toml")
