"""A huge circuit is refused from its formula, so the formula must be near the truth."""

import pytest

from prepcirq.compiler import decompose_to_cz
from prepcirq.methods import Request, get_method
from prepcirq.targets import as_target
from tests.support.papers import random_signs

TERM_BY_TERM = [
    name + form for name in ("ventura-martinez", "squid", "esquid") for form in ("", "-modified")
]


@pytest.mark.parametrize(
    ("name", "target"),
    [
        *((name, random_signs(14, 10, seed=0)) for name in TERM_BY_TERM),
        ("grover", as_target("random:5")),
        ("azuma", as_target("ramsey:5")),
    ],
)
def test_formula_is_near_the_count_before_routing(name, target):
    method, request = get_method(name), Request(effort="fast")
    circuit = method.prepare(target, request).circuit
    lowered = decompose_to_cz(circuit, max_ancillas=10 * method.borrows_qubits)
    count = sum(len(operation.qubits) == 2 for operation in lowered.all_operations())
    assert count / 1.25 < method.size(target, request).two_qubit_gates < count * 1.5


def test_quadratic_swaps_count_against_the_limit():
    target, request = random_signs(40, 10, seed=0), Request(max_gates=10_000)
    assert "two-qubit gates" in get_method("squid-modified").why_not(target, request)
    assert get_method("squid").why_not(target, request) is None
    assert get_method("esquid-modified").why_not(target, request) is None
