import collections

import numpy as np
import pytest
import stim

from prepcirq.linalg import two_qubit
from prepcirq.linalg.one_qubit import H, X, Z, phase, rotation
from prepcirq.linalg.two_qubit_cliffords import are_clifford, clifford_layers


@pytest.mark.parametrize(("zeros", "counts"), [(0, [1, 9, 9, 1]), (2, [12, 8])])
def test_each_class_of_cliffords_gets_its_fewest_czs(zeros, counts):
    """Of the 720 Cliffords without signs, a twentieth are local, and three fifths make products."""
    found = collections.Counter()
    for tableau in stim.Tableau.iter_all(2, unsigned=True):
        unitary = tableau.to_unitary_matrix(endian="big").astype(complex)
        unitary /= np.linalg.norm(unitary[0])  # Stim rounds to single precision.
        layers = clifford_layers(unitary, zeros)
        made = two_qubit.product(layers[None], two_qubit.CZ_MATRIX)[0]
        assert abs(np.vdot(made[:, :: 1 << zeros], unitary[:, :: 1 << zeros])) == pytest.approx(
            4 >> zeros
        )
        assert are_clifford(layers)
        found[len(layers) - 1] += 1
    assert found == {czs: 36 * count for czs, count in enumerate(counts)}


@pytest.mark.parametrize(
    "gate", [phase(np.pi / 4), rotation(X, 1e-9), rotation(X, 0.3) @ H, H @ rotation(Z, 1e-6)]
)
def test_other_gates_are_not_clifford(gate):
    assert not are_clifford(np.array([H, gate]))
