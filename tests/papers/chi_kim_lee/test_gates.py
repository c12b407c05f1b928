import numpy as np
import pytest

from prepcirq.papers.chi_kim_lee.gates import NegatingPhaseGate, ParityPhaseGate
from tests.support.gates import assert_consistent_gate


@pytest.mark.parametrize(("w", "width"), [(0, 1), (1, 1), (2, 2), (3, 3), (6, 3), (11, 4)])
def test_gates_are_their_matrices(w, width):
    y = np.arange(2**width)
    assert_consistent_gate(ParityPhaseGate(w, width), np.diag((-1.0) ** np.bitwise_count(w & y)))
    phases = np.diag(np.exp(2j * np.pi * w * y / 2**width))
    assert_consistent_gate(NegatingPhaseGate(w, width), phases[-y % 2**width])
