import json
import shutil
import subprocess
import sys
from pathlib import Path

import cirq
import pytest

from prepcirq import jobs
from prepcirq.errors import JobError, OptionError
from prepcirq.jobs.status import State
from prepcirq.jobs.store import Store, default_folder

SAMPLE = Path(__file__).parent.parent / "formats" / "job_v1"


@pytest.fixture
def stored(records):
    """The sample of format 1, copied into the folder of records."""
    shutil.copytree(SAMPLE, records)
    return Store().load(Store().entries()[0].id)


def test_a_record_of_format_1_opens_without_a_connection(stored):
    job = jobs.fetch(stored.id)
    assert (job.state, str(stored.destination)) == ("done", "lab/rainbow")
    assert set(job.counts) == {"001", "110", "111"}
    assert job.fidelity.value == pytest.approx(1, abs=3 * job.fidelity.standard_error)
    order = [*stored.qubits, *stored.circuit.all_qubits().difference(stored.qubits)]
    state = stored.circuit.final_state_vector(qubit_order=order).reshape(8, -1)[:, 0]
    cirq.testing.assert_allclose_up_to_global_phase(state, stored.target.vector(), atol=1e-6)


def test_a_record_is_written_as_it_was_read(stored, records):
    before = json.loads((records / f"{stored.id}.json").read_text())
    after = json.loads(json.dumps(stored.to_json()))
    for fields in (before, after):  # Reading a target normalises it again, to the last bit.
        del fields["target"]["amplitudes"]
    assert after == before


def test_records_of_format_2_open_whole(records):
    shutil.copytree(SAMPLE.with_name("job_v2"), records)
    pair, dimer = jobs.fetch("147feefb"), jobs.fetch("4b645ed0")
    assert pair.counts == {"001": 99, "100": 99}
    assert [each.value for each in pair.observables] == pytest.approx([0.9731, -1], abs=1e-4)
    # A job that is still on the Engine is matched by these values, so they must never change.
    second = [-0.5, 0, -0.5, 0.5, 1, -0.5, -0.5, 1, -0.5, 0, 1, 1]
    assert [pair.sweep[1].value_of(f"g_{angle}{k}") for k in range(4) for angle in "xza"] == second
    assert (dimer.fidelity.kind, dimer.fidelity.value) == (
        "lower bound",
        pytest.approx(1, abs=0.03),
    )
    for job in (pair, dimer):
        before = json.loads((records / f"{job.id}.json").read_text())
        assert json.loads(json.dumps(job._record.to_json())) | {"target": 0} == before | {
            "target": 0
        }


def test_a_stale_change_of_state_cannot_lose_the_samples(stored):
    Store().save(stored.in_state(State.CANCELLED))
    assert jobs.list_jobs()[0].state == "done"
    assert jobs.fetch(stored.id).counts


def test_removed_samples_can_be_fetched_again(stored, records):
    (records / f"{stored.id}.samples.json").unlink()
    assert jobs.list_jobs()[0].state == "ready"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"version": 3}', "Upgrade prepcirq"),
        ('{"version": 1', "Restore or remove"),
        ('{"version": 1}', "'id' is missing"),
        ("[]", "Restore or remove"),
    ],
)
def test_a_damaged_record_is_reported_and_hides_no_other(stored, records, notes, text, words):
    (records / "00000000000000aa.json").write_text(text)
    assert [entry.id for entry in jobs.list_jobs()] == [stored.id]
    assert words in notes[0]
    with pytest.raises(OptionError, match=words):
        jobs.fetch("00000000")


def test_damaged_samples_are_reported(stored, records):
    (records / f"{stored.id}.samples.json").write_text('{"version": 1, "samples": [{"001": 1}]}')
    with pytest.raises(OptionError, match="1 results for 13 circuits"):
        jobs.fetch(stored.id)


@pytest.mark.parametrize("job", ["", "nothing", "../jobs/x", "*"])
def test_an_unknown_id_is_refused(stored, job):
    with pytest.raises(OptionError, match="There is no job"):
        jobs.fetch(job)


def test_an_ambiguous_id_is_refused(stored, records):
    (records / f"{stored.id[:4]}000000000000.json").write_text("{}")
    with pytest.raises(OptionError, match="2 jobs begin with"):
        jobs.fetch(stored.id[:4])


def test_a_local_job_runs_only_while_its_process_holds_it():
    record = jobs.run("|1>", effort="fast", dry_run=True)._record.in_state(State.RUNNING)
    with Store().claimed(record):
        assert jobs.list_jobs()[0].state == "running"
        with pytest.raises(JobError, match="not on the Engine"):
            jobs.cancel(record.id)
    with pytest.raises(JobError, match="its process was stopped"):
        jobs.fetch(record.id)


def test_a_job_that_someone_is_waiting_for_is_not_taken_over():
    record = jobs.run("|1>", effort="fast", dry_run=True)._record.in_state(State.QUEUED)
    with Store().claimed(record), Store().adopted(record) as earlier:
        assert earlier is None
    with Store().adopted(record) as earlier:
        assert earlier.id == record.id


def test_the_default_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("PREPCIRQ_JOBS_DIR")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert default_folder() == tmp_path / "prepcirq" / "jobs"


def test_records_are_found_where_the_first_release_put_them(monkeypatch, tmp_path):
    monkeypatch.delenv("PREPCIRQ_JOBS_DIR")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "old"))
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path / "Library")
    shutil.copytree(SAMPLE, tmp_path / "old" / "prepcirq" / "jobs")
    new = jobs.run("|1>", effort="fast")
    ids = {entry.id for entry in jobs.list_jobs()}
    assert len(ids) == 2 and all(jobs.fetch(each).counts for each in ids)
    assert {path.name[:16] for path in (tmp_path / "Library" / "jobs").iterdir()} == {new.id}


def test_listing_needs_no_cirq(stored):
    code = (
        "import sys; from prepcirq.cli.main import main; main(['jobs']); "
        "assert not {'cirq', 'numpy', 'numba'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=SAMPLE.parents[2]
    )
    assert done.returncode == 0 and stored.id in done.stdout, done.stderr
