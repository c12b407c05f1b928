import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from prepcirq import Target, as_target
from prepcirq.analysis import line_order, mutual_information, product_factors, schmidt_ranks
from prepcirq.errors import OptionError, TargetError, TooLargeError
from prepcirq.linalg.mps import to_vector


def random_rows(particles, modes, seed=0):
    return np.random.default_rng(seed).normal(size=(particles, modes, 2)) @ [1, 1j]


def expanded(rows):
    vector = np.zeros(2 ** rows.shape[1], complex)
    for modes in itertools.combinations(range(rows.shape[1]), len(rows)):
        vector[sum(1 << rows.shape[1] - 1 - mode for mode in modes)] = np.linalg.det(rows[:, modes])
    return vector / np.linalg.norm(vector)


def hopping(size, strengths=(1,)):
    matrix = -np.diag(np.resize(strengths, size - 1), 1)
    return matrix + matrix.T


def in_blocks(labels, particles):
    """Orbitals that each live on the modes of one label, mixed so that this does not show."""
    masks = [[label == name for label in labels] for name in particles]
    rows = random_rows(len(particles), len(labels)) * masks
    return random_rows(len(rows), len(rows), seed=1) @ rows


CASES = [random_rows(*size) for size in [(0, 3), (1, 1), (1, 4), (3, 3), (3, 7), (5, 8)]]
CASES += [random_rows(4, 9).real, in_blocks("abacbdab", "aabc"), in_blocks("abbcadda", "abcd")]


@pytest.mark.parametrize("rows", CASES)
def test_every_view_has_the_amplitudes_of_the_determinant(rows):
    target, vector = Target.from_orbitals(rows), expanded(rows)
    np.testing.assert_allclose(target.vector(), vector, atol=1e-12)
    np.testing.assert_allclose(to_vector(target.mps()), vector, atol=1e-12)
    np.testing.assert_allclose(list(map(target.amplitude, range(len(vector)))), vector, atol=1e-12)
    assert target.num_terms == len(target.terms())
    assert set(target.sample(20)) | {target.large_term()} <= set(target.terms())
    assert as_target(json.dumps(target.to_record())) == target == pickle.loads(pickle.dumps(target))


@pytest.mark.parametrize("rows", CASES)
def test_analysis_agrees_with_that_of_the_vector(rows):
    target, dense = Target.from_orbitals(rows), Target.from_vector(expanded(rows))
    np.testing.assert_allclose(mutual_information(target), mutual_information(dense), atol=1e-9)
    for order in None, line_order(target), range(target.num_qubits)[::-1]:
        assert schmidt_ranks(target, order) == schmidt_ranks(dense, order)
    for found, wanted in zip(product_factors(target), product_factors(dense), strict=True):
        assert found.positions == wanted.positions
        assert abs(np.vdot(found.target.vector(), wanted.target.vector())) == pytest.approx(1)


def test_samples_have_the_correlations_of_fermions():
    target = Target.from_orbitals(random_rows(2, 5))
    shares = np.bincount(target.sample(2000), minlength=32) / 2000
    np.testing.assert_allclose(shares, np.abs(target.vector()) ** 2, atol=0.03)


def test_a_wide_determinant_is_never_expanded():
    target = Target.from_quadratic_hamiltonian(hopping(60, (1, 0.05)), 30)
    tensors = target.mps()
    assert not any(tensor.imag.any() for tensor in tensors)
    for index in target.sample(3):
        matrices = [t[:, int(bit)] for t, bit in zip(tensors, f"{index:060b}", strict=True)]
        assert np.linalg.multi_dot(matrices).item() == pytest.approx(target.amplitude(index), 1e-4)
    generic = Target.from_orbitals(random_rows(50, 100))
    assert max(schmidt_ranks(generic)) == 2**50
    for view in generic.mps, generic.terms, generic.vector:
        with pytest.raises(TooLargeError):
            view()


def test_only_blocked_spins_are_a_product_of_qubits():
    for order, count in ("blocked", 2), ("interleaved", 1):
        target = Target.from_quadratic_hamiltonian(hopping(20), (10, 7), spin_order=order)
        assert len(product_factors(target)) == count


@pytest.mark.parametrize("order", ["interleaved", "blocked"])
def test_two_spins_have_the_signs_of_an_fci_matrix(order):
    alpha, beta = random_rows(2, 4), random_rows(1, 4, seed=1)
    pairs = sorted(itertools.combinations(range(4), 2), key=lambda pair: pair[::-1])
    matrix = np.outer([np.linalg.det(alpha[:, pair]) for pair in pairs], beta[0])
    wanted = as_target(matrix, spin_order=order, orbitals=4, electrons=(2, 1))
    found = Target.from_orbitals(alpha, beta, spin_order=order)
    np.testing.assert_allclose(found.vector(), wanted.vector(), atol=1e-12)


def test_openfermion_agrees_on_complex_ground_states():
    openfermion = pytest.importorskip("openfermion")
    operator = openfermion.random_quadratic_hamiltonian(5, True, seed=1)
    _, wanted = openfermion.jw_get_ground_state_at_particle_number(
        openfermion.get_sparse_operator(operator), 2
    )
    plain = openfermion.get_fermion_operator(operator)
    for given in operator, plain, openfermion.normal_ordered(plain), operator.hermitian_part:
        found = Target.from_quadratic_hamiltonian(given, 2).vector()
        assert abs(np.vdot(wanted, found)) == pytest.approx(1)
    for other in openfermion.fermi_hubbard(2, 1, 1, 4), openfermion.random_quadratic_hamiltonian(3):
        with pytest.raises(TargetError, match="pairing or interactions"):
            Target.from_quadratic_hamiltonian(other, 2)


RING = hopping(4) - np.eye(4, k=3) - np.eye(4, k=-3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Target.from_orbitals([[1, 2, 3], [2, 4, 6]]), "Orbital 1 .* combination"),
        (lambda: Target.from_orbitals([[0, 0]]), "Orbital 0 .* zero"),
        (lambda: Target.from_orbitals(random_rows(4, 2)), "transpose"),
        (lambda: Target.from_orbitals([1, 0]), "a matrix"),
        (lambda: Target.from_orbitals([[1, 0]], [[1, 0]]), "--spin-order"),
        (lambda: Target.from_orbitals([[1, 0]], [[1]], spin_order="blocked"), "2 columns"),
        (lambda: Target.from_quadratic_hamiltonian(RING, 2), "degenerate.*Take 1 or 3"),
        (lambda: Target.from_quadratic_hamiltonian(np.triu(RING), 1), "not Hermitian"),
        (lambda: Target.from_quadratic_hamiltonian(RING, 5), "0 to 4"),
    ],
)
def test_what_is_no_determinant_is_refused_with_the_cause(make, cause):
    with pytest.raises((TargetError, OptionError), match=cause):
        make()


def test_the_stored_record_still_opens():
    target = as_target(Path(__file__).parents[1] / "formats/target_records_v1/slater.json")
    wanted = expanded(np.array([[1, 1j, 0, 0], [0, 1, 2, -1]]))
    np.testing.assert_allclose(target.vector(), wanted, atol=1e-15)
