import json

import pandas as pd
import pytest

from prepcirq.errors import OptionError, TooLargeError
from prepcirq.methods import get_method
from prepcirq.pipeline import prepare
from prepcirq.pipeline.preparing import shortlist
from prepcirq.runtime import progress
from prepcirq.study import load_study, observable_rows, read_results, run_study, work
from tests.support.studies import LONG_STUDY, LONG_STUDY_CASES, TIMINGS, Midway, saved_rows

SMALL = {"targets": ["w:3"], "methods": ["schmidt"], "effort": "fast"}


@pytest.fixture
def syntheses(monkeypatch):
    """The arguments of every circuit that a study builds in this process."""
    calls = []

    def counting(target, **options):
        calls.append(options)
        return shortlist(target, **options)

    monkeypatch.setattr(work, "shortlist", counting)
    return calls


def test_every_combination_gets_the_figures_that_prepare_gives():
    study = SMALL | {
        "methods": ["best", "long-sun"],
        "devices": ["willow_pink", "rainbow"],
        "noise_scales": [1, 2],
    }
    rows = run_study(study, workers=1)
    assert len(rows.drop_duplicates(["method", "device", "noise_scale"])) == len(rows) == 8
    for row in rows.itertuples():
        method = None if row.method == "best" else row.method
        built = prepare("w:3", method=method, device=row.device, effort="fast")
        result = built.on(built.device.scaled(row.noise_scale))
        assert (row.status, row.built_by) == ("ok", result.method)
        assert (row.two_qubit_gates, row.depth) == (result.two_qubit_gates, result.compiled.depth)
        assert row.duration_ns == result.compiled.duration_ns
        assert row.noisy_fidelity == pytest.approx(result.noisy_fidelity, abs=1e-12)
        assert (row.verified_by, row.noisy_fidelity_kind) == ("dense", "exact")
        assert "cirq-google=1.7" in row.versions


@pytest.mark.parametrize("hand_in_seconds", [0, 1e9])
def test_scales_and_equal_targets_share_an_exact_circuit(syntheses, monkeypatch, hand_in_seconds):
    monkeypatch.setattr(work, "_HAND_IN_SECONDS", hand_in_seconds)
    study = SMALL | {"targets": ["w:3", {"source": "w:3", "name": "again"}]}
    rows = run_study(study | {"noise_scales": [0, 1, 2]}, workers=1)
    assert len(syntheses) == rows.synthesis_seconds.count() == 1
    assert list(rows.noisy_fidelity[:3]) == list(rows.noisy_fidelity[3:])
    assert rows.noisy_fidelity[0] == pytest.approx(1, abs=1e-9)
    assert 1 - rows.noisy_fidelity[2] == pytest.approx(2 * (1 - rows.noisy_fidelity[1]), rel=0.05)


def test_an_approximate_circuit_is_chosen_for_each_scale_from_one_search(syntheses):
    weakly_entangled = {"source": {"00": 0.995, "11": 0.1}, "name": "weak"}
    study = {"targets": [weakly_entangled], "noise_scales": [0.1, 30], "approximate": True}
    assert list(run_study(study, workers=1).two_qubit_gates) == [1, 0]
    assert len(syntheses) == 1


def test_best_is_never_behind_a_listed_method(tmp_path):
    targets = ["dicke:4,2", "w:5", "random:3", "random:4", "ghz:4", "|0011> + 2|0101> - i|1110>"]
    study = load_study(SMALL | {"targets": targets, "methods": ["best", "mps", "sparse", "fit"]})
    rows = run_study(study, workers=1, output=tmp_path / "results.csv")
    table = rows.pivot(index="target", columns="method", values="noisy_fidelity")
    assert (table.best >= table.max(axis=1) - 1e-12).all()
    pd.testing.assert_frame_equal(read_results(tmp_path / "results.csv"), rows)


def test_best_takes_over_a_circuit_that_prepare_passes_over(monkeypatch):
    monkeypatch.setattr("prepcirq.pipeline.preparing.all_methods", lambda: [get_method("schmidt")])
    study = load_study(SMALL | {"targets": ["w:6"], "methods": ["best", "sparse"]})
    best, sparse = (row for _, row in run_study(study, workers=1).iterrows())
    assert (best.method, best.taken_from, best.built_by) == ("best", "sparse", "sparse")
    assert best.noisy_fidelity == sparse.noisy_fidelity == study.result(best).noisy_fidelity


def test_observables_are_evaluated_for_each_case_and_belong_to_its_key(tmp_path):
    own = {"source": "0.6|00> + 0.8|11>", "name": "pair", "observables": ["X0 X1"]}
    study = SMALL | {"targets": ["w:3", own], "noise_scales": [0, 2]}
    path = tmp_path / "results.csv"
    run_study(study | {"observables": ["Z1"]}, workers=1, output=path)
    found = observable_rows(run_study(study | {"observables": ["Z0"]}, workers=1, output=path))
    assert list(found.observable) == ["Z0", "Z0", "Z0", "X0 X1", "Z0", "X0 X1"]
    assert list(found.ideal) == pytest.approx([1 / 3, 1 / 3, -0.28, 0.96, -0.28, 0.96])
    assert found.value[3] == pytest.approx(0.96) and 0.94 < found.value[5] < 0.959


def test_a_row_can_be_built_again():
    study = load_study(SMALL | {"noise_scales": [3]})
    row = run_study(study, workers=1).iloc[0]
    assert study.result(row).noisy_fidelity == row.noisy_fidelity
    with pytest.raises(OptionError, match="other targets, devices, options"):
        load_study(SMALL | {"max_ancillas": 0}).result(row)


def test_cases_that_cannot_run_become_rows(monkeypatch):
    def crashing(target, **options):
        if options["method"] == "long-sun":
            raise ZeroDivisionError("two\nlines")
        return shortlist(target, **options)

    monkeypatch.setattr(work, "shortlist", crashing)
    study = SMALL | {
        "targets": ["0.6|00> + 0.8|11>", "ghz:200"],
        "methods": ["schmidt", "ventura-martinez", "long-sun"],
    }
    rows = run_study(study, workers=1)
    assert list(rows.status[:4]) == ["ok", "skipped", "failed", "failed"]
    assert "magnitude" in rows.reason[1]
    assert rows.reason[2] == "ZeroDivisionError: two lines"
    assert "200 qubits" in rows.reason[3]
    assert rows.noisy_fidelity[1:].isna().all()


def test_an_uncalibrated_device_gives_counts_without_a_noisy_fidelity():
    rows = run_study(SMALL | {"devices": ["Sycamore23"], "noise_scales": [1, 2]}, workers=1)
    assert list(rows.status) == ["ok", "failed"]
    assert rows.two_qubit_gates[0] > 0
    assert rows.noisy_fidelity.isna().all()
    assert rows.reason.str.contains("no calibration").all()


def test_after_ctrl_c_only_the_missing_cases_run(tmp_path, syntheses, expected_rows):
    def interrupt():
        raise KeyboardInterrupt

    path = tmp_path / "results.csv"
    with pytest.raises(KeyboardInterrupt), progress.listening(Midway(path, interrupt)):
        run_study(LONG_STUDY, output=path, workers=1)
    saved, before = saved_rows(path), path.read_text()
    assert 0 < saved < LONG_STUDY_CASES

    syntheses.clear()
    rows = run_study(LONG_STUDY, output=path, workers=1)
    assert len(syntheses) == (LONG_STUDY_CASES - saved + 1) // 2
    assert path.read_text().startswith(before)
    pd.testing.assert_frame_equal(rows.drop(columns=TIMINGS), expected_rows)
    pd.testing.assert_frame_equal(read_results(path), rows)


def test_a_finished_file_is_left_untouched(tmp_path, syntheses):
    path = tmp_path / "results.csv"
    first, before = run_study(SMALL, output=path), path.stat()
    second = run_study(SMALL | {"seeds": [0], "approximate": False}, output=path)
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert len(syntheses) == 1
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("change", ["target", "device", "option", "version"])
def test_a_change_never_reuses_a_row_and_loses_none(tmp_path, monkeypatch, syntheses, change):
    state, chip, path = tmp_path / "state.json", tmp_path / "chip.toml", tmp_path / "results.csv"
    rainbow = load_study(SMALL | {"devices": ["rainbow"]}).devices["rainbow"]
    state.write_text(json.dumps({"00": 0.6, "11": 0.8}))
    chip.write_text(rainbow.to_toml())
    study = SMALL | {"targets": [state], "devices": [chip]}
    old = run_study(study, output=path)

    if change == "target":
        state.write_text(json.dumps({"00": 0.8, "11": 0.6}))
    elif change == "device":
        chip.write_text(rainbow.scaled(2).to_toml())
    elif change == "option":
        study["max_ancillas"] = 0
    else:
        monkeypatch.setattr("prepcirq.study.plan.versions", lambda: "prepcirq=9")
        monkeypatch.setattr(work, "versions", lambda: "prepcirq=9")
    new = run_study(study, output=path)

    assert len(syntheses) == 2
    pd.testing.assert_frame_equal(read_results(path), new)
    pd.testing.assert_frame_equal(read_results(tmp_path / "results.old.csv"), old)


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 1.5}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}]
)
def test_bad_worker_options_are_refused(options):
    with pytest.raises(OptionError, match="workers"):
        run_study(SMALL, **options)


def test_an_observable_out_of_reach_does_not_cost_the_row(monkeypatch):
    def expectation(result, observable):
        raise TooLargeError("No simulator can follow it.")

    monkeypatch.setattr(work.Result, "expectation", expectation)
    (row,) = run_study(SMALL | {"observables": ["Z0"]}, workers=1).itertuples()
    assert (row.status, row.reason) == ("ok", "No value of Z0: No simulator can follow it.")
    assert row.noisy_fidelity > 0.9
