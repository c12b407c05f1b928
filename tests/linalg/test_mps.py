import numpy as np
import pytest

from prepcirq.errors import TooLargeError
from prepcirq.linalg import mps
from tests.support.dense import random_state, random_tensors


def contracted(tensors):
    state = np.ones(1)
    for tensor in tensors:
        state = np.tensordot(state, tensor, 1)
    return state.ravel()


def unit(vector):
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_canonical_forms_keep_the_state_its_phase_and_its_type(part):
    tensors = [part(tensor) for tensor in random_tensors(6, 5)]
    left, right = mps.left_canonical(tensors), mps.right_canonical(tensors)
    for form in left, right:
        np.testing.assert_allclose(mps.to_vector(form), unit(contracted(tensors)), atol=1e-12)
        assert {tensor.dtype for tensor in form} == {tensors[0].dtype}
    for tensor in *left, *mps.mirrored(right):
        matrix = mps.as_matrix(tensor)
        np.testing.assert_allclose(matrix.conj().T @ matrix, np.eye(matrix.shape[1]), atol=1e-12)
    assert [len(tensor) for tensor in right] == [1, 2, 4, 5, 4, 2]


def test_truncation_loses_no_more_than_the_schmidt_values_that_it_drops():
    vector = random_state(6)
    tensors, fidelity = mps.from_vector(vector, 8)
    assert fidelity == pytest.approx(1)
    spectra = mps.schmidt_values(tensors)
    for cut, values in enumerate(spectra, 1):
        np.testing.assert_allclose(values, np.linalg.svd(vector.reshape(2**cut, -1))[1])
    cut_down, _ = mps.truncated(tensors, [2, 4, 5, 4, 2])
    kept = abs(np.vdot(contracted(cut_down), vector)) ** 2
    assert kept == pytest.approx(1 - np.sum(spectra[2][5:] ** 2))
    assert abs(mps.overlap(cut_down, tensors)) ** 2 == pytest.approx(kept)


@pytest.mark.parametrize("seed", range(4))
def test_gates_on_any_qubits_act_as_on_a_vector(seed):
    rng, chain = np.random.default_rng(seed), mps.EvolvingMps(max_bond=16)
    state = np.eye(128)[0].reshape((2,) * 7)
    for count in rng.integers(1, 4, 15):
        qubits = rng.permutation(6)[:count].tolist()
        gate = np.linalg.qr(rng.normal(size=(2**count, 2**count, 2)) @ [1, 1j])[0]
        chain.apply(gate, qubits)
        moved = np.moveaxis(state, qubits, range(count))
        moved = (gate @ moved.reshape(2**count, -1)).reshape(moved.shape)
        state = np.moveaxis(moved, range(count), qubits)
    columns, rows = chain.support([4, 1]), np.moveaxis(state, [4, 1], [0, 1]).reshape(4, -1)
    np.testing.assert_allclose(columns @ columns.conj().T, rows @ rows.conj().T, atol=1e-12)
    order = rng.permutation(7).tolist()
    for each in order, order[::-1]:
        found = contracted(chain.tensors(each))
        np.testing.assert_allclose(found, state.transpose(each).ravel(), atol=1e-12)


def test_a_bond_past_the_limit_is_refused():
    chain = mps.EvolvingMps(mps.from_vector(random_state(6), 8)[0], max_bond=4)
    with pytest.raises(TooLargeError, match="above 4"):
        chain.tensors([0, 1, 3, 2, 4, 5])
