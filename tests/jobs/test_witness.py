import cirq
import numpy as np
import pytest

from prepcirq import jobs
from prepcirq.jobs import fidelity
from prepcirq.jobs.readout import Readout
from prepcirq.jobs.witness import plan_witness
from prepcirq.targets import Target
from tests.jobs.test_fidelity import sampled

ROWS = cirq.testing.random_unitary(5, random_state=3)
TARGET = Target.from_orbitals(ROWS[:2])


def estimated(vectors, seed, bases, shots):
    random, errors = np.random.default_rng(seed), (0.02, 0.05)
    plan = plan_witness(TARGET.orbitals(), bases=bases, repetitions=shots, random=random)
    ends = [sampled([end], "ZZZZZ", 20 * shots, random, errors) for end in np.eye(32)[[0, -1]]]
    samples = [sampled(vectors, basis, shots, random, errors) for basis in plan.bases]
    return fidelity.estimate_fidelity(
        TARGET, plan, samples, Readout.measured(["00000", "11111"], ends)
    )


@pytest.mark.parametrize(
    ("occupied", "lower", "upper"),
    [([0, 1], 1, 1), ([0, 2], 0.75, 1), ([0], 0.75, 0.75), ([2, 3], 0.5, 1)],
)
def test_the_bounds_count_holes_and_particles(occupied, lower, upper):
    vectors = [TARGET.vector()] * 3 + [Target.from_orbitals(ROWS[occupied]).vector()]
    estimate = estimated(vectors, 0, 200, 400)
    assert estimate.kind == "lower bound" and estimate.standard_error < 0.015
    assert estimate.value == pytest.approx(lower, abs=3 * estimate.standard_error)
    assert estimate.upper_bound == pytest.approx(upper, abs=0.02)


def test_the_error_bar_is_the_spread_when_light_bases_are_left_out():
    vectors = [TARGET.vector(), Target.from_orbitals(ROWS[[0, 2]]).vector()]
    found = [estimated(vectors, seed, 20, 100) for seed in range(40)]
    values = np.array([each.value for each in found])
    error = np.sqrt(np.mean([each.standard_error**2 for each in found]))
    assert values.mean() == pytest.approx(0.5, abs=3 * error / np.sqrt(40))
    assert 0.65 < values.std(ddof=1) / error < 1.3


@pytest.mark.parametrize(("limit", "kind"), [(250, "sampled"), (0, "lower bound")])
def test_a_record_holds_a_wide_slater_target(monkeypatch, limit, kind):
    monkeypatch.setattr(fidelity, "_MAX_SPREAD", limit)
    monkeypatch.setattr(fidelity, "_PILOT_BASES", 2)
    qubits = cirq.LineQubit.range(26)
    dimers = Target.from_orbitals(np.kron(np.eye(13), [1, 1]))
    gates = [
        [cirq.H(a), cirq.X(b), cirq.CNOT(a, b)]
        for a, b in zip(qubits[::2], qubits[1::2], strict=True)
    ]
    options = {"estimate_fidelity": True, "fidelity_shots": 4000, "bases": 10, "effort": "fast"}
    job = jobs.run(cirq.Circuit(gates), target=dimers, **options)
    again = jobs.fetch(job.id)
    assert again._record.target.orbitals().shape == (13, 26)
    assert (
        again.fidelity.value == pytest.approx(job.fidelity.value) == pytest.approx(0.95, abs=0.15)
    )
    assert job.fidelity.kind == kind
