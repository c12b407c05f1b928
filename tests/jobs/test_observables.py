"""Observables and post-selection."""

import itertools

import cirq
import numpy as np
import pytest

from prepcirq import jobs
from prepcirq.errors import CircuitError, OptionError
from prepcirq.jobs.observables import choose_bases, estimate_observables
from prepcirq.jobs.post_selection import measurable, passes, symmetries_of
from prepcirq.jobs.readout import Readout
from prepcirq.jobs.record import PlannedObservable
from prepcirq.pipeline import prepare
from prepcirq.simulation import expectation
from prepcirq.targets import Target, as_target
from tests.jobs.test_fidelity import sampled

PAIRS = as_target("|1100> + 2|0011> - |1001> + i|0110>")


def texts(target):
    return [symmetry.text for symmetry in symmetries_of(as_target(target))]


def test_the_bases_are_few_and_measure_every_string():
    chain = ["I" * k + 2 * letter + "I" * (48 - k) for k in range(49) for letter in "XYZ"]
    assert choose_bases(chain) == ("X" * 50, "Y" * 50)
    every = map("".join, itertools.product("IXYZ", repeat=4))
    pairs = [string for string in every if string.count("I") == 2]
    bases = (*choose_bases(pairs), "ZZZZ")
    assert len(bases) <= 11  # Nine is the least, and one pass of first fit takes 15 or more.
    for string in pairs:
        assert any(
            all(a in ("I", b) for a, b in zip(string, basis, strict=True)) for basis in bases
        )


def test_measured_values_agree_with_the_simulated_ones():
    result = prepare("|001> - 2|110> + i|111>", effort="fast", noise_scale=5)
    x, y, z = (
        pauli(qubit)
        for pauli, qubit in zip((cirq.X, cirq.Y, cirq.Z), cirq.LineQubit.range(3), strict=True)
    )
    observables = ["Z0 + 2", "Y2 - 0.5 X0 X1 X2", 3 * x * y * z + z]
    job = jobs.run(result, observables=observables, repetitions=20_000)
    for measured, observable in zip(job.observables, observables, strict=True):
        exact = expectation(result.circuit, result.qubits, observable, result.device)
        assert measured.ideal == pytest.approx(exact.ideal)
        assert measured.value == pytest.approx(exact.value, abs=3.5 * measured.standard_error)
        assert measured.standard_error < 0.04
    assert set(job.summary()["observables"][0]) == {
        "observable",
        "value",
        "standard_error",
        "ideal",
    }
    assert jobs.fetch(job.id).observables == job.observables


@pytest.mark.parametrize("post_select", [False, True])
def test_the_estimate_is_unbiased_and_its_error_bar_is_its_spread(post_select):
    good = PAIRS.vector()
    vectors = [good, good, cirq.kron(cirq.unitary(cirq.X), np.eye(8)) @ good]
    terms = ((1.0, "ZIII"), (0.5, "ZZII"))
    matrix = sum(c * cirq.unitary(cirq.DensePauliString(string)) for c, string in terms)
    exact = np.mean([np.vdot(v, matrix @ v).real for v in vectors[: 3 - post_select]])
    symmetries, errors, found = symmetries_of(PAIRS) * post_select, (0.04, 0.12), []
    for seed in range(60):
        random = np.random.default_rng(seed)
        ends = [sampled([end], "ZZZZ", 500, random, errors) for end in np.eye(16)[[0, -1]]]
        found += estimate_observables(
            [PlannedObservable("", terms, None)],
            ["ZZZZ"],
            [sampled(vectors, "ZZZZ", 1000, random, errors)],
            Readout.measured(["0000", "1111"], ends),
            symmetries,
        )
    values = np.array([each.value for each in found])
    error = np.mean([each.standard_error for each in found])
    assert values.mean() == pytest.approx(exact, abs=3 * error / np.sqrt(60))
    assert 0.75 < values.std(ddof=1) / error < 1.3


def test_the_symmetries_of_each_form():
    assert texts("dicke:60,30") == ["particle number = 30"]
    assert texts("w:5") == ["particle number = 1"] and texts("|00> + |01> + |10>") == []
    assert texts(PAIRS) == [
        "particle number = 2",
        "particles on the even qubits = 1",
        "particles on the odd qubits = 1",
    ]
    assert len(texts("ghz:100")) == 99 and texts("|001> + |110>") == ["Z0 Z1 = +1", "Z0 Z2 = -1"]
    assert texts(Target.from_stabilizers(["+XXI", "+IXX", "-ZZZ"])) == ["Z0 Z1 Z2 = -1"]
    orbitals = np.linalg.eigh(np.eye(20, k=1) + np.eye(20, k=-1))[1].T
    blocked = Target.from_orbitals(orbitals[:10], orbitals[:9], spin_order="blocked")
    assert texts(blocked)[1:] == [
        "particles in the first half = 10",
        "particles in the second half = 9",
    ]


def test_a_rare_outcome_keeps_a_symmetry_from_being_claimed():
    plus, rare = np.ones((1, 2, 1)), np.array([1, 1e-3]).reshape(1, 2, 1)
    assert texts(Target.from_mps([rare, *[plus] * 30])) == []
    assert texts(Target.from_mps([rare * [[1], [0]], *[plus] * 30])) == ["Z0 = +1"]


@pytest.mark.parametrize("target", [PAIRS, as_target("|0001> + |1110>")])
def test_no_basis_drops_a_shot_of_the_target_itself(target):
    symmetries, random, tested = symmetries_of(target), np.random.default_rng(0), 0
    for basis in map("".join, itertools.product("XYZ", repeat=4)):
        outcomes = sampled([target.vector()], basis, 300, random)
        tests = measurable(symmetries, basis)
        assert passes(tests, np.array([list(map(int, bits)) for bits in outcomes])).all()
        tested += bool(tests)
    assert 5 < tested < 81


def test_post_selection_drops_shots_and_says_how():
    result = prepare("w:4", effort="fast", noise_scale=6)
    options = {
        "observables": ["Z0 + Z1 + Z2 + Z3", "X0 X1"],
        "estimate_fidelity": True,
        "bases": 10,
    }
    plain, selected = (jobs.run(result, post_select=on, **options) for on in (False, True))
    summary = selected.summary()
    assert summary["counts"] == {
        bits: n for bits, n in plain.counts.items() if bits.count("1") == 1
    }
    assert summary["accepted"] == sum(summary["counts"].values()) < 900
    assert summary["post_selection"]["by_basis"] == {"ZZZZ": ["particle number = 1"], "XXZZ": []}
    assert sum(row.corrected for row in selected.probabilities) == pytest.approx(1)
    assert selected.observables[0].value == pytest.approx(2)
    assert (selected.observables[1], selected.fidelity) == (plain.observables[1], plain.fidelity)


def test_a_bad_observable_is_refused_before_anything_runs(records):
    with pytest.raises(OptionError, match="bits are 0 to 1"):
        jobs.run("ghz:2", effort="fast", observables="Z5")
    assert not records.exists()


def test_symmetries_number_the_bits_as_the_counts_do():
    text = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[4];
    x q[0]; h q[1]; cx q[1], q[2];
    measure q[0] -> c[1]; measure q[1] -> c[2]; measure q[2] -> c[3];"""
    job = jobs.run(text, effort="fast", post_select=True, observables="X2 X3", repetitions=50)
    assert set(job.counts) == {"0100", "0111"}
    selection = job.summary()["post_selection"]
    assert set(selection["symmetries"]) <= {"Z1 = -1", "Z2 Z3 = +1", "Z1 Z2 Z3 = -1"}
    assert selection["by_basis"]["IZXX"] == ["Z1 = -1"]
    with pytest.raises(CircuitError, match="never written"):
        jobs.run(text, target="|0100> + |0111>")


def test_a_few_shots_that_agree_do_not_make_an_error_bar_of_zero():
    job = jobs.run("|0> + 0.01|1>", noise_scale=0, observables="Z0", repetitions=10)
    (found,) = job.observables
    assert job.counts == {"0": 10} and abs(found.value - found.ideal) < found.standard_error
