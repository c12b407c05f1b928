"""The real cirq_google.Engine client against a server on loopback."""

import dataclasses
import itertools
import json
import random
import time
from unittest import mock

import cirq
import cirq_google
import google.auth
import pytest
from cirq_google.cloud import quantum
from google.auth.exceptions import DefaultCredentialsError
from google.oauth2.credentials import Credentials

from prepcirq import jobs
from prepcirq.errors import CircuitError, JobError, OptionError, TooLargeError
from prepcirq.jobs import engine, retries
from prepcirq.pipeline import prepare
from tests.support.engine_server import PROCESSOR, PROJECT, loopback_client

KET = "|001> - |110> + i|111>"
ON, OFF = cirq.GridQubit(4, 2), cirq.GridQubit(4, 3)
FLIP = cirq.Circuit(
    cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0).on(ON),
    cirq.Moment(cirq.measure(ON, OFF, key="state")),
)


def run(server, source=FLIP, **options):
    return jobs.run(source, engine=server.engine, processor=PROCESSOR, **options)


def only_job(server):
    (job,) = server.jobs.values()
    return job


def selector(server):
    return only_job(server).request.scheduling_config.processor_selector.device_config_selector


def states():
    return [entry.state for entry in jobs.list_jobs()]


def test_a_target_is_compiled_for_the_processor_and_judged_from_one_job(server):
    job = run(server, KET, effort="fast", estimate_fidelity=True, bases=20, repetitions=600)

    assert set(job.counts) == {"001", "110", "111"}
    assert sum(job.counts.values()) == 600
    assert job.fidelity.value == pytest.approx(1, abs=4 * job.fidelity.standard_error)
    assert job.fidelity.standard_error < 0.03
    sent = server.circuits(only_job(server))
    assert len(sent) == 3
    assert {op.gate for op in sent[0].all_operations() if len(op.qubits) == 2} == {cirq_google.SYC}


def test_todays_calibration_decides_the_qubits(server, notes):
    usual = run(server, "ghz:2", effort="fast", dry_run=True).qubits
    metrics = {name: dict(server.calibration[name]) for name in server.calibration}
    del metrics["single_qubit_idle_t1_micros"][usual[0],]
    server.calibration = cirq_google.Calibration(metrics=metrics)

    assert usual[0] not in run(server, "ghz:2", effort="fast", dry_run=True).qubits
    assert any(f"{usual[0].row}" in note and "calibration" in note for note in notes)


@pytest.mark.parametrize(
    ("options", "config", "snapshot"),
    [
        ({}, "main", "monday"),
        ({"device_config": "spare"}, "spare", "monday"),
        ({"run_name": "weekly"}, "main", "sunday"),
        ({"snapshot": "sunday", "device_config": "spare"}, "spare", "sunday"),
    ],
)
def test_the_job_runs_on_the_snapshot_that_it_was_compiled_for(server, options, config, snapshot):
    run(server, wait=False, **options)
    assert (selector(server).config_alias, selector(server).snapshot_id) == (config, snapshot)


@pytest.mark.parametrize("name", ["default", "current"])
def test_a_processor_that_names_no_configuration_has_a_default_run(server, notes, name):
    server.configured, server.runs = False, {name: "friday"}
    assert run(server).counts == {"10": 1000}
    assert (selector(server).config_alias, selector(server).snapshot_id) == ("default", "friday")
    assert not any("error rates" in note for note in notes)


def test_a_missing_calibration_and_poor_health_are_reported(server, notes):
    server.configured = False
    server.health = quantum.QuantumProcessor.Health.DOWN
    run(server, dry_run=True)
    assert "is down" in notes[0]
    assert "reports no calibration" in notes[1]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"processor": "other"}, JobError, "does not know processor lab/other"),
        ({"snapshot": "never"}, JobError, "no device configuration 'main' in 'never'"),
        ({"snapshot": "a", "run_name": "b"}, OptionError, "Give one of them"),
        ({"processor": "projects/lab/processors/x"}, OptionError, "bare id"),
        ({"processor": None}, OptionError, "both a project and a processor"),
        ({"project": "other"}, OptionError, "belongs to project 'lab'"),
        ({"device": "weber"}, OptionError, "its own device"),
        ({"repetitions": 5_000_001}, TooLargeError, "5,000,000"),
        ({"repetitions": 2_000_000, "correct_readout": True}, TooLargeError, "6,000,000 shots"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_sent(server, records, options, error, words):
    with pytest.raises(error, match=words):
        jobs.run(FLIP, **{"engine": server.engine, "processor": PROCESSOR, **options})
    assert not server.programs
    assert not records.exists()


def test_a_result_for_another_chip_is_refused(server):
    with pytest.raises(CircuitError, match="compiled for willow_pink"):
        run(server, prepare("ghz:2", effort="fast"))
    assert not server.programs


def test_a_dry_run_sends_and_writes_nothing(server, records):
    job = run(server, dry_run=True, correct_readout=True)
    assert job.state == "planned"
    assert job.circuit == FLIP
    assert job.summary()["total_shots"] == 5000
    assert not server.programs
    assert not records.exists()


def test_the_record_is_on_disk_before_the_first_request_arrives(server, records):
    seen = []
    server.before["CreateQuantumProgram"].append(
        lambda _: seen.extend(json.loads(path.read_text()) for path in records.glob("*.json"))
    )
    run(server)
    (record,) = seen
    assert record["version"] == 2
    assert record["qubits"] == [[4, 2], [4, 3]]
    assert record["target"]["num_qubits"] == 2
    assert cirq.read_json(json_text=json.dumps(record["circuit"])) == FLIP[:1]
    assert only_job(server).request.name.endswith(f"{record['program_id']}/jobs/{record['job_id']}")


def test_nothing_is_sent_if_the_record_cannot_be_written(server, records):
    records.write_text("a file where the folder should be")
    with pytest.raises(OptionError, match="PREPCIRQ_JOBS_DIR"):
        run(server)
    assert not server.programs


def test_ids_stay_unique_when_python_is_reseeded(server):
    for _ in range(3):
        random.seed(0)
        run(server, wait=False)
    assert len(server.jobs) == len(server.programs) == 3


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize(
    "method", ["CreateQuantumProgram", "CreateQuantumJob", "GetQuantumJob", "GetQuantumResult"]
)
def test_a_dropped_connection_never_submits_twice(server, monkeypatch, method, when):
    monkeypatch.setattr(retries, "FIRST_PAUSE_SECONDS", 0.02)  # Time for gRPC to reconnect.
    getattr(server, when)[method].append(server.drop)
    assert run(server).counts == {"10": 1000}
    assert server.calls[method] >= 2
    assert len(server.jobs) == len(server.programs) == 1


@pytest.mark.parametrize("code", ["UNAVAILABLE", "INTERNAL", "UNKNOWN", "DEADLINE_EXCEEDED"])
def test_an_error_after_the_job_was_created_never_submits_twice(server, code):
    server.after["CreateQuantumJob"].append(server.refuse(code, "Lost."))
    assert run(server).state == "done"
    assert (server.calls["CreateQuantumJob"], len(server.jobs)) == (2, 1)


def test_a_job_that_took_the_last_quota_is_not_reported_as_refused(server):
    server.after["CreateQuantumJob"].append(server.refuse("UNAVAILABLE", "Lost."))
    server.before["CreateQuantumJob"] += [lambda _: None, server.refuse("RESOURCE_EXHAUSTED", "No")]
    assert run(server).counts == {"10": 1000}


def test_retries_back_off_and_end(server, monkeypatch):
    pauses = []
    monkeypatch.setattr(retries.Deadline, "pause", lambda _, seconds: pauses.append(seconds))
    server.before["CreateQuantumJob"] += [server.refuse("UNAVAILABLE", "Down\nfor now.")] * 20

    with pytest.raises(JobError, match=r"8 attempts \(Down for now\).*jobs fetch"):
        run(server)
    assert server.calls["CreateQuantumJob"] == 8
    assert all(later > 1.5 * earlier for earlier, later in itertools.pairwise(pauses))
    with pytest.raises(JobError, match="has not reached the Engine"):
        jobs.fetch(jobs.list_jobs()[0].id, engine=server.engine)

    server.before.clear()
    assert run(server).state == "done"
    assert (len(server.programs), states()) == (1, ["done"])


def test_a_request_that_hangs_is_tried_again(server, monkeypatch):
    monkeypatch.setattr(retries, "REQUEST_SECONDS", 1.0)
    server.after["CreateQuantumJob"].append(server.hang)
    assert run(server).state == "done"
    assert len(server.jobs) == 1


def test_the_time_out_ends_a_request_that_hangs(server):
    server.before["GetQuantumProcessor"].append(server.hang)
    started = time.monotonic()
    with pytest.raises(JobError, match=r"Timed out after 0\.2 s"):
        run(server, timeout=0.2)
    assert time.monotonic() - started < 30  # The server would answer after 60.


def test_a_slow_job_outlives_the_time_out_and_is_fetched_later(server):
    server.polls_needed = 10**9
    job = run(server, wait=False)
    assert jobs.fetch(job.id, engine=server.engine, wait=False).state == "queued"
    with pytest.raises(JobError, match=f"Timed out after 0.3 s.*jobs fetch {job.id}"):
        jobs.fetch(job.id, engine=server.engine, timeout=0.3)
    assert [entry.state for entry in jobs.list_jobs(refresh=True, engine=server.engine)] == [
        "running"
    ]

    server.polls_needed = 0
    assert jobs.fetch(job.id[:6], engine=server.engine).counts == {"10": 1000}
    calls = server.calls.total()
    assert jobs.fetch(job.id).counts == {"10": 1000}
    assert server.calls.total() == calls


def test_an_interrupted_wait_is_picked_up_by_the_same_request(server, monkeypatch, notes):
    server.polls_needed = 3
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(retries.Deadline, "pause", mock.Mock(side_effect=KeyboardInterrupt))
        run(server)
    assert "prepcirq jobs fetch" in notes[-1]

    run(server, repetitions=7)
    assert len(server.jobs) == 2
    assert run(server).counts == {"10": 1000}
    assert len(server.jobs) == 2
    run(server)
    assert len(server.jobs) == 3


def test_a_failed_job_gets_one_line_now_and_later(server):
    server.failure = "The fridge\nwarmed up."
    message = r"^Job \w+ on lab/rainbow failed: SYSTEM_ERROR: The fridge warmed up\.$"
    with pytest.raises(JobError, match=message):
        run(server)
    assert states() == ["failed"]
    with pytest.raises(JobError, match=message):
        jobs.fetch(jobs.list_jobs()[0].id)


@pytest.mark.parametrize(
    ("code", "text", "words"),
    [
        (
            "PERMISSION_DENIED",
            "Not you.",
            r"Access to processor lab/rainbow was denied \(Not you\)",
        ),
        ("RESOURCE_EXHAUSTED", "Spent.", "quota is exhausted"),
        ("UNAUTHENTICATED", "Expired.", "gcloud auth application-default login"),
        ("UNAVAILABLE", "Getting metadata from plugin failed", "did not accept your credentials"),
        ("INVALID_ARGUMENT", "Bad sweep.", "refused the request .*: Bad sweep"),
    ],
)
def test_a_refusal_gets_one_line_and_no_retry(server, code, text, words):
    server.before["CreateQuantumJob"].append(server.refuse(code, text))
    with pytest.raises(JobError, match=words) as caught:
        run(server)
    assert "\n" not in str(caught.value)
    assert (server.calls["CreateQuantumJob"], server.jobs, states()) == (1, {}, ["refused"])


def test_missing_credentials_get_one_line(monkeypatch):
    monkeypatch.setattr(google.auth, "default", mock.Mock(side_effect=DefaultCredentialsError("")))
    with pytest.raises(JobError, match=r"^No usable Google credentials.*gcloud auth.*\.$"):
        jobs.run(FLIP, project=PROJECT, processor=PROCESSOR)


def test_credentials_reach_the_client_and_never_the_disk(server, records, monkeypatch):
    credentials = Credentials("made-up-token")
    client = mock.Mock(return_value=loopback_client(server.port))
    monkeypatch.setattr(google.auth, "default", lambda: (credentials, None))
    monkeypatch.setattr(engine, "EngineClient", client)

    assert jobs.run(FLIP, project=PROJECT, processor=PROCESSOR).state == "done"
    client.assert_called_once_with(service_args={"credentials": credentials})
    stored = [path.read_text() for path in records.iterdir()]
    assert len(stored) == 2
    assert not any("made-up-token" in text for text in stored)


def test_the_users_own_client_keeps_its_settings(server):
    run(server)
    assert server.engine.context.client.max_retry_delay_seconds == 3600


def test_cancelling(server):
    server.polls_needed = 10**9
    job = run(server, wait=False)
    assert jobs.cancel(job.id, engine=server.engine).state == "cancelled"
    assert only_job(server).cancelled
    with pytest.raises(JobError, match="was cancelled"):
        jobs.fetch(job.id)


def test_cancelling_too_late_keeps_the_results(server):
    server.polls_needed = 0
    job = run(server, wait=False)
    assert jobs.cancel(job.id, engine=server.engine).state == "ready"
    assert jobs.fetch(job.id, engine=server.engine).counts == {"10": 1000}


def test_a_denied_cancellation_is_an_error(server):
    server.polls_needed = 10**9
    job = run(server, wait=False)
    server.before["CancelQuantumJob"].append(server.refuse("PERMISSION_DENIED", "No."))
    with pytest.raises(JobError, match="denied"):
        jobs.cancel(job.id, engine=server.engine)


def test_a_job_that_the_engine_has_lost_is_not_sent_again(server):
    job = run(server, wait=False)
    server.jobs.clear()
    with pytest.raises(JobError, match="does not find job"):
        jobs.fetch(job.id, engine=server.engine)
    assert not server.jobs
    assert jobs.cancel(job.id, engine=server.engine).state == "cancelled"


def test_results_of_another_shape_are_not_kept(server):
    job = run(server, wait=False, correct_readout=True)
    other = run(server, wait=False)
    mine, theirs = server.jobs
    server.jobs[mine] = dataclasses.replace(server.jobs[theirs])
    with pytest.raises(JobError, match="1 results for 3 circuits"):
        jobs.fetch(job.id, engine=server.engine)
    assert jobs.fetch(other.id, engine=server.engine).state == "done"
