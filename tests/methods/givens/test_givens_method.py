import math

import cirq
import numpy as np
import pytest

import prepcirq
from prepcirq import Target
from prepcirq.methods import Request, get_method
from prepcirq.synthesis.interface import two_qubit_count

GIVENS = get_method("givens")


def lowest(hamiltonian, particles):
    return np.linalg.eigh(hamiltonian + hamiltonian.conj().T)[1][:, :particles].T


def generic(modes, particles, imaginary=1j):
    real, other = np.random.default_rng(modes + particles).normal(size=(2, modes, modes))
    return lowest(real + imaginary * other, particles)


def chain(modes, particles):
    return lowest(-np.eye(modes, k=1), particles)


def state_of(preparation):
    circuit = cirq.Circuit(cirq.I.on_each(preparation.qubits), preparation.circuit.all_operations())
    return circuit.final_state_vector(qubit_order=preparation.qubits, dtype=complex)


def assert_prepares(preparation, vector):
    assert abs(np.vdot(vector, state_of(preparation))) ** 2 == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize(("modes", "particles"), [(1, 1), (2, 1), (3, 3), (5, 1), (7, 5), (8, 4)])
def test_generic_orbitals_take_one_cz_less_than_two_a_rotation_for_each_dimer(
    modes, particles, imaginary
):
    target = Target.from_orbitals(generic(modes, particles, imaginary))
    preparation, holes = GIVENS.prepare(target), modes - particles
    assert_prepares(preparation, target.vector())
    assert two_qubit_count(preparation.circuit) == 2 * particles * holes - min(particles, holes)


def test_signs_agree_with_openfermion():
    openfermion = pytest.importorskip("openfermion")
    rows = generic(6, 3)
    expected = openfermion.jw_slater_determinant(rows)
    assert_prepares(GIVENS.prepare(Target.from_orbitals(rows)), expected)


@pytest.mark.parametrize("kinds", ["01010101", "00110110", "01210212", "01111110"])
def test_modes_that_share_no_particles_are_prepared_apart(kinds):
    blocks = []
    for kind in sorted(set(kinds)):
        modes = [mode for mode, each in enumerate(kinds) if each == kind]
        blocks.append(np.zeros((len(modes) // 2, len(kinds)), complex))
        blocks[-1][:, modes] = generic(len(modes), len(modes) // 2)
    target = Target.from_orbitals(np.vstack(blocks))
    apart, in_line = GIVENS.candidates(target, Request())
    for preparation in (apart, in_line):
        assert_prepares(preparation, target.vector())
    if kinds == "01010101":
        assert [two_qubit_count(each.circuit) for each in (apart, in_line)] == [19, 24]


def test_a_lattice_needs_fewer_rotations_and_half_the_depth_of_the_diamond():
    side = -np.eye(4, k=1)
    rows = lowest(np.kron(side, np.eye(4)) + np.kron(np.eye(4), side), 6)
    result = prepcirq.prepare(Target.from_orbitals(rows), method="givens", effort="fast")
    assert result.two_qubit_gates == 94
    assert result.compiled.two_qubit_depth <= 17


@pytest.mark.parametrize(("device", "gates"), [("willow_pink", 15), ("weber", 15)])
def test_a_dimer_takes_one_native_gate(device, gates):
    target = Target.from_orbitals(generic(6, 3))
    result = prepcirq.prepare(target, method="givens", device=device, effort="fast")
    assert result.ideal_fidelity == pytest.approx(1, abs=1e-9)
    assert result.two_qubit_gates == gates


def test_the_state_ends_on_its_pins():
    pins = [cirq.GridQubit(*at) for at in [(5, 5), (5, 6), (6, 5), (6, 6), (7, 5)]]
    result = prepcirq.prepare(Target.from_orbitals(generic(5, 2)), method="givens", pin=pins)
    assert list(result.qubits) == pins
    assert result.ideal_fidelity == pytest.approx(1, abs=1e-9)


def test_staircases_on_a_long_chain_advance_one_qubit_a_layer():
    target = Target.from_orbitals(chain(40, 20))
    result = prepcirq.prepare(target, method="givens", max_infidelity=0.2, effort="fast")
    assert result.ideal_fidelity > 0.9
    assert result.two_qubit_gates <= 156
    assert result.compiled.two_qubit_depth <= 24


def test_every_candidate_is_within_its_limit_and_looser_limits_take_fewer_gates():
    rows = lowest(-np.eye(10, k=1) + 0.4j * np.eye(10, k=2), 4)
    target, counts = Target.from_orbitals(rows), []
    for limit in (2e-9, 1e-4, 1e-2, 1):
        found = list(GIVENS.candidates(target, Request(max_infidelity=limit)))
        for each in found:
            assert 1 - abs(np.vdot(target.vector(), state_of(each))) ** 2 <= limit
        counts.append(two_qubit_count(found[0].circuit))
    assert counts == sorted(counts, reverse=True)
    assert counts[-1] < 0.8 * counts[0]


def test_exact_circuits_stay_exact_where_correlations_fall_to_rounding_error():
    hopping = np.diag(-1 - 0.3 * (-1.0) ** np.arange(47), 1)
    result = prepcirq.prepare(
        Target.from_orbitals(lowest(hopping, 24)), method="givens", effort="fast"
    )
    assert math.isclose(result.ideal_fidelity, 1, abs_tol=1e-9)
    assert result.two_qubit_gates < 0.55 * 2 * 24**2


def test_other_targets_are_declined():
    assert "Slater" in GIVENS.why_not(prepcirq.as_target("ghz:4"), Request())
