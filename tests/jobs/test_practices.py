"""Twirling, random readout states, the check of placements and dynamical decoupling."""

import dataclasses

import cirq
import cirq_google
import numpy as np
import pytest

from prepcirq import jobs
from prepcirq.errors import OptionError
from prepcirq.hardware import Device, load_device
from prepcirq.hardware.layout import coupler_label
from prepcirq.jobs import twirling
from prepcirq.jobs.batch import as_sent, parts
from prepcirq.jobs.placements import candidate_placements
from prepcirq.pipeline import prepare

A, B, C = (cirq.GridQubit(0, column) for column in range(3))
CHIP = """
[layout]
grid = "XXXXXXXX"
[qubits]
t1_us = 1e6
tphi_us = 1e6
gate_error = 1e-6
readout_0_to_1 = 0
readout_1_to_0 = 0
{qubits}
[couplers]
gate_error = 1e-5
{couplers}
"""


def chip(qubits="", couplers=""):
    return Device.from_toml(CHIP.format(qubits=qubits, couplers=couplers))


@pytest.mark.parametrize("gate", [cirq.CZ, cirq.SQRT_ISWAP, cirq_google.SYC])
def test_every_gauge_does_what_the_circuit_does(gate):
    random = np.random.default_rng(0)
    turn = [
        cirq.PhasedXZGate.from_matrix(cirq.testing.random_unitary(2, random_state=k))
        for k in range(3)
    ]
    circuit = cirq.Circuit.from_moments(
        gate(A, B),
        [turn[0](A), cirq.H(B), cirq.T(C)],
        [gate(C, B), turn[1](A)],
        gate(A, B),
        cirq.wait(A, B, nanos=50),
        cirq.Z(B).with_tags(cirq_google.PhysicalZTag()),
        turn[2](B),
        gate(B, C),
    )
    gauges = twirling.draw_gauges(circuit, 12, random)
    moments, values = twirling.twirled(circuit, gauges)
    assert len(set(gauges)) > 6 and len(moments) == len(circuit) + 4
    for index in range(12):
        point = {name: column[index] for name, column in values.items()}
        unitary = cirq.resolve_parameters(cirq.Circuit.from_moments(*moments), point).unitary()
        cirq.testing.assert_allclose_up_to_global_phase(unitary, circuit.unitary(), atol=1e-9)


def test_the_gauges_of_cz_are_as_many_as_cirqs():
    gauges = twirling.draw_gauges(cirq.Circuit(cirq.CZ(A, B)), 300, np.random.default_rng(0))
    assert len(set(gauges)) == len(cirq.transformers.CZGaugeTransformer.gauge_selector.gauges)


def test_twirling_stops_a_coherent_error_from_adding_up():
    device = chip(couplers="phi = 0.1")
    layers = [[cirq.CZ(A, B), cirq.Moment(cirq.I(A))]] * 20
    circuit = cirq.Circuit(cirq.H(A), cirq.X(B), layers, cirq.H(A), cirq.measure(A, key="a"))
    plain, twirled = (
        jobs.run(circuit, device=device, twirl=n, repetitions=1003) for n in (None, 25)
    )
    assert plain.counts["1"] / 1003 == pytest.approx(np.sin(1) ** 2, abs=0.05)
    assert twirled.counts["1"] / 1003 < 0.1
    assert sum(twirled.counts.values()) == 1003 and len(twirled.sweep) == 25


def test_random_readout_states_take_turns_with_the_circuit():
    job = jobs.run("|101>", effort="fast", random_readout=True, noise_scale=6, repetitions=4001)
    sent = as_sent(job._record, parts(job._record))
    assert [part.purpose for part in sent[:8]].count("counts") == 4
    assert len({tuple(part.purpose for part in sent[k : k + 2]) for k in range(0, 16, 2)}) == 2
    assert sum(part.shots for part in sent if part.purpose == "counts") == 4001
    true = [load_device(noise_scale=6).channels.qubits[q].readout_errors for q in job.qubits]
    np.testing.assert_allclose(job.summary()["readout_errors"], true, atol=0.015)
    (row,) = (row for row in job.probabilities if row.bits == "101")
    assert row.measured < 0.95 and row.corrected == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_an_echo_returns_without_noise_and_the_first_choice_stays(name):
    job = jobs.run("w:3", device=name, noise_scale=0, effort="fast", check_placements=3)
    echoes = job.summary()["placements"]
    assert [echo["chosen"] for echo in echoes] == [True, False, False]
    assert min(echo["score"] for echo in echoes) > 0.999
    assert len({frozenset(echo["qubits"]) for echo in echoes}) == 3


def test_the_job_moves_away_from_a_coupler_that_has_turned_bad(notes):
    result = prepare("|001> + |110>", device=chip(), effort="fast")
    bad = next(op.qubits for op in result.circuit.all_operations() if len(op.qubits) == 2)
    today = chip(couplers=f'"{coupler_label(sorted(bad))}" = {{ gate_error = 0.2 }}')
    stays, moves = (
        jobs.run(result, sampler=jobs.VirtualMachine(today), check_placements=count)
        for count in (None, 2)
    )
    assert len(stays.counts) > 2 and set(moves.counts) == {"001", "110"}
    assert not set(bad) <= set(moves.qubits) and "moves to" in notes[-1]


def test_a_wide_circuit_has_other_placements():
    device, job = load_device(), jobs.run("ghz:50", effort="fast", dry_run=True)
    placements = candidate_placements(job._record, device, 3)
    assert len({frozenset(placement.values()) for placement in placements}) == 3
    for placement in placements:
        device.validate(job.circuit.transform_qubits(placement))


def test_pinned_qubits_are_not_moved():
    with pytest.raises(OptionError, match="cannot move"):
        jobs.run("ghz:2", pin=[A, B], check_placements=2)


def test_decoupling_undoes_a_detuning_in_a_circuit_as_written():
    device = dataclasses.replace(chip(), detuning={A: 1e-3})
    ramsey = cirq.Circuit(cirq.H(A), cirq.wait(A, micros=3), cirq.H(A))
    plain, echoed = (
        jobs.run(ramsey, device=device, dynamical_decoupling=on) for on in (False, True)
    )
    assert plain.counts["1"] > 400 and echoed.counts["0"] > 990


def test_a_circuit_is_not_moved_to_where_its_own_entangler_is_uncalibrated():
    weber = load_device("weber")
    pair = weber.couplers[20]
    errors = {
        key: error
        for key, error in weber.noise.gate_pauli_errors.items()
        if key.gate_type is not type(cirq_google.SYC) or set(key.qubits) == set(pair)
    }
    noise = dataclasses.replace(weber.noise, gate_pauli_errors=errors, validate=False)
    device = load_device(weber.grid, noise=noise, entangler="sqrt_iswap")
    job = jobs.run(cirq.Circuit(cirq_google.SYC(*pair)), device=device, check_placements=3)
    assert job.qubits == pair and not job.summary()["placements"]
