import numpy as np
import pytest

from prepcirq.errors import NotApplicableError
from prepcirq.methods import Request
from prepcirq.papers.long_sun import LongSun
from prepcirq.targets import as_target
from tests.support.dense import cz_count, infidelity, random_state


@pytest.mark.parametrize("width", range(1, 6))
@pytest.mark.parametrize("real", [False, True])
def test_generic_states_at_the_published_count(width, real):
    vector = random_state(width)
    if real:
        vector = 1j * vector.real / np.linalg.norm(vector.real)
    target = as_target(vector)
    preparation = LongSun().prepare(target)
    assert infidelity(preparation, vector) < 1e-12
    czs = (2**width - 2) * (1 if real else 2)
    assert cz_count(preparation) == LongSun().size(target, Request()).two_qubit_gates == czs


@pytest.mark.parametrize("ket", ["|001> - |110> + i|111>", "-|10>", "|000>", "|01> - |10>"])
def test_states_with_empty_branches(ket):
    target = as_target(ket)
    assert infidelity(LongSun().prepare(target), target.vector()) < 1e-12


def test_a_wide_state_is_declined_without_building_its_vector():
    with pytest.raises(NotApplicableError, match="two-qubit gates"):
        LongSun().prepare(as_target("ghz:100"))
