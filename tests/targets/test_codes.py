import functools
import re

import cirq
import numpy as np
import pytest

from prepcirq import Target
from prepcirq.errors import TargetError

FIVE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]
FOUR = {"checks": "XXXX ZZZZ", "logical_z": ["ZZII", "ZIZI"], "logical_x": ["XIXI", "XXII"]}


def expectation(target, *strings):
    matrices = (cirq.unitary(cirq.DensePauliString(string)) for string in strings)
    return np.vdot(target.vector(), functools.reduce(np.matmul, matrices) @ target.vector())


@pytest.mark.parametrize(
    ("state", "bloch"),
    [(None, (0, 0, 1)), ("1", (0, 0, -1)), ("-", (-1, 0, 0)), ("r", (0, 1, 0)), ("l", (0, -1, 0))],
)
def test_a_logical_state_has_its_bloch_vector(state, bloch):
    target = Target.from_code(FIVE, ["ZZZZZ"], ["XXXXX"], state=state)
    x, z = "XXXXX", "ZZZZZ"
    found = expectation(target, x), 1j * expectation(target, x, z), expectation(target, z)
    np.testing.assert_allclose(found, bloch, atol=1e-12)
    assert [expectation(target, check) for check in FIVE] == pytest.approx([1] * 4)


def test_logical_qubits_may_be_entangled():
    target = Target.from_code(**FOUR, state=["XX", "-ZZ"])
    assert expectation(target, *FOUR["logical_x"]) == pytest.approx(1)
    assert expectation(target, *FOUR["logical_z"]) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"logical_z": ["ZZII"]}, "needs 2 operators, not 1"),
        ({"logical_z": ["ZZII", "ZZZZ"]}, "product of checks"),
        ({"logical_z": ["ZZII", "ZIII"]}, "do not commute"),
        ({"logical_z": ["ZIZI", "ZZII"]}, "Z0 and X0 must anticommute"),
        ({"logical_x": [], "state": "0+"}, "needs logical_x"),
        ({"state": "0"}, "2 logical qubits"),
    ],
)
def test_wrong_logical_operators_are_refused(change, cause):
    with pytest.raises(TargetError, match=cause):
        Target.from_code(**FOUR | change)


@pytest.mark.parametrize("checks", [FIVE, ["XXXX", "ZZZZ", "YYYY"], ["YYI"]])
def test_too_few_generators_are_told_what_completes_them(checks):
    with pytest.raises(TargetError, match=r"Add \d more") as caught:
        Target.from_stabilizers(checks)
    added = re.findall(r"\+[IZ]+", str(caught.value))
    assert f"Add {len(added)} more" in str(caught.value)
    assert Target.from_stabilizers(checks + added).num_qubits == len(checks[0])
