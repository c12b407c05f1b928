import functools

import numpy as np
import pytest

import prepcirq
from prepcirq.methods import Request
from prepcirq.synthesis.peeling import peeled

WILLOW = prepcirq.load_device("willow_pink")
X = np.linspace(0, 1, 2**13)
WAVE = prepcirq.as_target(np.sin(40 * X**2) + 0.3 * np.exp(9j * X))


def test_the_fine_bits_go_and_the_stated_fidelity_is_the_products():
    factors, fidelity = peeled(WAVE, Request(device=WILLOW, max_infidelity=0.01))
    order = [position for factor in factors for position in factor.positions]
    product = functools.reduce(np.kron, [factor.target.vector() for factor in factors])
    product = product.reshape((2,) * 13).transpose(np.argsort(order)).ravel()
    assert abs(np.vdot(product, WAVE.vector())) ** 2 == pytest.approx(fidelity)
    assert 1 - 0.0075 <= fidelity < 1
    assert factors[-1].positions == tuple(range(len(factors[-1].positions))) and order[0] == 12


@pytest.mark.parametrize(("target", "limit"), [(WAVE, 1e-9), (prepcirq.as_target("ghz:14"), 1)])
def test_nothing_goes_from_an_exact_request_or_an_entangled_state(target, limit):
    assert peeled(target, Request(device=WILLOW, max_infidelity=limit)) is None


def test_the_core_gets_only_what_is_left_of_the_limit():
    result = prepcirq.prepare(WAVE, method="fit", max_infidelity=0.01, effort="fast")
    assert abs(np.vdot(result.state_vector(), WAVE.vector())) ** 2 >= 0.99
