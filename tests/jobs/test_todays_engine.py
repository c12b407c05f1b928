"""What a user of Willow meets on the first day, on the loopback server."""

import json
import math
import random
import shutil
import time
from unittest import mock

import cirq
import cirq_google
import numpy as np
import pytest

from prepcirq import jobs
from prepcirq.errors import JobError, TooLargeError
from prepcirq.hardware import load_device
from prepcirq.jobs import retries
from prepcirq.jobs.batch import parts
from prepcirq.jobs.engine import Connection
from prepcirq.jobs.store import Store
from tests.jobs.test_engine import FLIP, KET, only_job, run, selector, states
from tests.jobs.test_store import SAMPLE
from tests.support.calibrations import todays_metrics
from tests.support.engine_server import PROCESSOR, PROJECT

A, B, C = (cirq.GridQubit(6, column) for column in (6, 7, 8))
CZ_ERROR = "cz_inferred_gate_error_pauli"
AS_WRITTEN = cirq.Circuit.from_moments(
    cirq.reset(A),
    [cirq.Y(A) ** 0.5, cirq.H(B)],
    [cirq.CZ(A, B), cirq.X(C)],
    cirq.wait(A, B, nanos=200),
    [],
    cirq.X(A),
    cirq.X(A),
    [cirq.Z(B).with_tags(cirq_google.PhysicalZTag()), cirq.reset(C)],
    cirq.H(B),
    [cirq.measure(B, A, key="pair", invert_mask=(True,)), cirq.measure(C, key="other")],
)


def pairs_of(circuit):
    return [frozenset(op.qubits) for op in circuit.all_operations() if op.gate == cirq.CZ]


def interrupted(server, monkeypatch, *source, **options):
    server.polls_needed = 10**9
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(retries.Deadline, "pause", mock.Mock(side_effect=KeyboardInterrupt))
        run(server, *source, **options)
    server.polls_needed = 0


def test_todays_metrics_choose_the_qubits(server, notes):
    server.be_willow(metrics := todays_metrics())
    errors = {frozenset(pair): error for pair, (error,) in metrics[CZ_ERROR].items()}
    used = pairs_of(run(server, "ghz:4", effort="fast", dry_run=True).circuit)
    assert sum(map(errors.get, used)) < 3 * 0.0022  # The median is 0.0034.
    assert any("no T1" in note for note in notes)


@pytest.mark.parametrize("name", [CZ_ERROR, "a_name_of_tomorrow"])
def test_a_pair_without_a_calibrated_gate_is_never_used(server, name):
    errors = dict.fromkeys(load_device().couplers[::2], (math.nan,))
    server.be_willow({name: {pair: [*v] for pair, v in errors.items()} | {(B, C): [0.01]}})
    for source in ("ghz:2", cirq.Circuit(cirq.H(A), cirq.CZ(A, B))):
        job = run(server, source, effort="fast", dry_run=True)
        assert set(pairs_of(job.circuit)) == {frozenset((B, C))}


def test_a_circuit_that_the_device_accepts_arrives_moment_for_moment(server, notes):
    server.be_willow(todays_metrics())
    job = run(server, AS_WRITTEN, repetitions=100)
    assert server.circuits(only_job(server)) == [AS_WRITTEN]
    assert set(job.counts) == {"000", "011"} == {row.bits for row in job.probabilities}
    assert job.summary()["routes"] is None and not any("compiled" in note for note in notes)
    assert jobs.fetch(job.id).circuit == AS_WRITTEN


def test_cirqs_own_decoupling_and_gauges_are_not_undone(server):
    server.be_willow(todays_metrics())
    plain = cirq.Circuit(cirq.H(A), cirq.H(C), cirq.CZ(A, B), [cirq.H(B)] * 3, cirq.CZ(B, C))
    gauged = cirq.transformers.CZGaugeTransformer(plain, prng=np.random.default_rng(0))
    circuit = cirq.add_dynamical_decoupling(gauged) + cirq.Moment(cirq.measure(A, B, C, key="m"))
    assert run(server, circuit, dry_run=True).circuit == circuit


def test_a_passing_not_found_ends_nothing(server):
    for method in ("GetQuantumJob", "GetQuantumResult"):
        server.before[method] += [server.refuse("NOT_FOUND", "Not here.")] * 2
    assert run(server).counts == {"10": 1000}


def test_a_lasting_not_found_leaves_the_job_to_be_fetched(server):
    server.before["GetQuantumJob"] += [server.refuse("NOT_FOUND", "Not here.")] * 8
    with pytest.raises(JobError, match=r"does not find job .* jobs fetch"):
        run(server)
    assert states() == ["queued"]
    assert jobs.fetch(jobs.list_jobs()[0].id, engine=server.engine).counts == {"10": 1000}


def test_a_job_that_the_first_release_gave_up_is_asked_for_again(server, records):
    path = records / f"{(job := run(server, wait=False)).id}.json"
    lost = {"state": "failed", "detail": "the Engine no longer has it"}
    path.write_text(json.dumps(json.loads(path.read_text()) | lost))
    assert jobs.fetch(job.id, engine=server.engine).counts == {"10": 1000}


def test_a_job_of_format_1_that_is_still_on_the_engine_is_fetched(server, records):
    shutil.copytree(SAMPLE, records, ignore=shutil.ignore_patterns("*.samples.json"))
    record = Store().load(jobs.list_jobs()[0].id)
    sent = parts(record)
    assert all("x0" in part.values for part in sent[1:])  # As the first release named them.
    Connection(PROJECT, server.engine, retries.Deadline(None)).submit(record, sent)
    job = jobs.fetch(record.id, engine=server.engine)
    assert job.fidelity.value == pytest.approx(1, abs=4 * job.fidelity.standard_error)
    assert {json.loads(path.read_text())["version"] for path in records.glob("*.json")} == {1}


def test_a_throttled_poll_is_waited_out_and_never_advises_another_job(server, monkeypatch):
    monkeypatch.setattr(retries, "FIRST_PAUSE_SECONDS", 1e-4)
    server.before["GetQuantumJob"] += [server.refuse("RESOURCE_EXHAUSTED", "Slow down.")] * 13
    with pytest.raises(JobError, match=r"Slow down.*jobs fetch") as caught:
        run(server)
    assert "repetitions" not in str(caught.value)
    assert run(server).counts == {"10": 1000} and len(server.jobs) == 1


def test_a_new_calibration_does_not_pay_for_the_same_request_again(server, monkeypatch, notes):
    server.be_willow(metrics := todays_metrics())
    interrupted(server, monkeypatch, "ghz:2", effort="fast")
    (pair,) = pairs_of(server.circuits(only_job(server))[0])
    metrics[CZ_ERROR] = {key: v for key, v in metrics[CZ_ERROR].items() if set(key) != pair}
    server.be_willow(metrics)
    server.runs["daily"] = "tuesday"

    assert set(run(server, "ghz:2", effort="fast").qubits) == pair
    assert len(server.jobs) == 1
    assert any("Picking up" in note and "snapshot monday" in note for note in notes)


def test_a_second_job_names_the_first(server, notes):
    first = run(server, wait=False)
    server.runs["daily"] = "tuesday"
    run(server, wait=False)
    assert any(first.id in note and "another" in note for note in notes)


def test_results_are_placed_by_their_parameters(server):
    def shuffle(reply):
        sweeps = list(reply.sweep_results)[::-1]
        for sweep in sweeps:
            points = random.Random(0).sample(
                list(sweep.parameterized_results), len(sweep.parameterized_results)
            )
            del sweep.parameterized_results[:]
            sweep.parameterized_results.extend(points)
        del reply.sweep_results[:]
        reply.sweep_results.extend(sweeps)

    options = {"effort": "fast", "estimate_fidelity": True, "bases": 10, "observables": "X0 X1 X2"}
    plain = run(server, KET, **options)
    server.edit_reply = shuffle
    shuffled = run(server, KET, **options)
    assert shuffled.counts == plain.counts and shuffled.observables == plain.observables
    assert shuffled.fidelity.value == pytest.approx(plain.fidelity.value)


@pytest.mark.parametrize("fault", ["no parameters", "twice", "missing"])
def test_a_reply_that_lacks_a_point_is_refused(server, fault):
    def spoil(reply):
        points = reply.sweep_results[1].parameterized_results
        if fault == "no parameters":
            points[0].params.Clear()
        elif fault == "twice":
            points[0].CopyFrom(points[1])
        else:
            del points[0]

    server.edit_reply = spoil
    with pytest.raises(JobError, match="do not fit what was sent"):
        run(server, correct_readout=True)
    assert states() == ["ready"]


def test_a_processor_sampler_is_compiled_for_its_own_configuration(server):
    processor = server.engine.get_processor(PROCESSOR)
    processor.context.enable_streaming = False
    sampler = processor.get_sampler("spare", cirq_google.Snapshot("sunday"))
    assert jobs.run(FLIP, sampler=sampler).counts == {"10": 1000}
    assert server.configs_asked[0].endswith("configSnapshots/sunday/configs/spare")
    assert (selector(server).config_alias, selector(server).snapshot_id) == ("spare", "sunday")


def test_a_download_may_take_as_long_as_the_time_out_allows(server, monkeypatch):
    job, limits = run(server, wait=False), []
    server.polls_needed = 0

    def slowly(context):
        limits.append(context.time_remaining())
        time.sleep(1.3)

    monkeypatch.setattr(retries, "REQUEST_SECONDS", 1.0)
    server.before["GetQuantumResult"].append(slowly)
    assert jobs.fetch(job.id, engine=server.engine, timeout=600).counts == {"10": 1000}
    assert server.calls["GetQuantumResult"] == 1
    assert limits[0] is None or limits[0] > 500  # gRPC's own limit, which the client sets to 60.


def test_a_circuit_too_long_for_the_hardware_is_refused_unless_allowed(server):
    long = cirq.Circuit(cirq.wait(*FLIP.all_qubits(), micros=41)) + FLIP
    with pytest.raises(TooLargeError, match=r"lasts 41 µs.*--allow-long"):
        run(server, long)
    with pytest.raises(TooLargeError, match="lasts 41 µs"):
        jobs.run(long, sampler=server.engine.get_processor(PROCESSOR).get_sampler())
    assert not server.programs
    assert run(server, long, allow_long=True).counts == {"10": 1000}


def test_every_practice_at_once_survives_the_wire_and_a_later_fetch(server):
    server.be_willow(todays_metrics())
    job = run(
        server,
        "|01> + i|10>",
        effort="fast",
        repetitions=203,
        observables=["X0 Y1", "Z0 Z1"],
        post_select=True,
        twirl=4,
        random_readout=True,
        check_placements=2,
        wait=False,
    )
    assert sorted(states()) == ["done", "done", "queued"]
    done = jobs.fetch(job.id, engine=server.engine)
    assert set(done.counts) == {"01", "10"} and sum(done.counts.values()) == 203
    assert [(o.value, o.ideal) for o in done.observables] == [pytest.approx((-1, -1))] * 2
    assert len(server.circuits(list(server.jobs.values())[-1])) == 3 * 8


def test_an_interrupted_job_does_not_repeat_its_echoes(server):
    options = {"effort": "fast", "check_placements": 2}
    server.polls_needed = 0
    server.before["GetQuantumResult"] += [lambda _: None] * 2 + [
        server.refuse("PERMISSION_DENIED", "")
    ]
    with pytest.raises(JobError, match="jobs fetch"):
        run(server, "ghz:2", **options)
    assert run(server, "ghz:2", **options).state == "done"
    assert len(server.jobs) == 3


def test_a_job_whose_results_are_of_no_use_can_be_given_up(server):
    server.edit_reply = lambda reply: reply.Clear()
    with pytest.raises(JobError, match="jobs cancel"):
        run(server)
    server.edit_reply = None
    first = jobs.cancel(jobs.list_jobs()[0].id, engine=server.engine)
    assert run(server).id != first.id
    assert jobs.fetch(first.id, engine=server.engine).counts == {"10": 1000}


def test_circuits_that_only_print_alike_are_different_requests(server, monkeypatch):
    class Turn(cirq.XPowGate):
        def __repr__(self):
            return "Turn"

    def turned(exponent):
        return cirq.Circuit(Turn(exponent=exponent).on(cirq.LineQubit(0)))

    interrupted(server, monkeypatch, turned(1), effort="fast")
    assert run(server, turned(2), effort="fast").counts == {"0": 1000}


def test_the_moments_that_a_twirl_adds_count_towards_the_length(server):
    server.be_willow(todays_metrics())
    long = cirq.Circuit(cirq.wait(A, B, micros=39), [cirq.CZ(A, B)] * 20)
    run(server, long, dry_run=True)
    with pytest.raises(TooLargeError, match="allow-long"):
        run(server, long, twirl=2, dry_run=True)


def test_a_dry_run_tells_of_the_echoes_that_would_be_paid_for(server, notes):
    run(server, dry_run=True, check_placements=3)
    assert any("3 echoes of 3,000 shots" in note for note in notes) and not server.programs
