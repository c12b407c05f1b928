import itertools

import cirq
import numpy as np
import pytest

from prepcirq.errors import NotApplicableError, OptionError, TargetError
from prepcirq.papers.equal_terms import visiting_order
from prepcirq.papers.ventura_martinez.circuit import METHODS, encode_digits, store_examples
from prepcirq.synthesis.interface import Request
from prepcirq.targets import Target, as_target
from tests.support.states import assert_prepares

OMEGA = np.exp(2j * np.pi / 3)
WORKED = {"01": -1, "10": 1, "11": -1}
QUTRITS = {"02": 1, "10": OMEGA, "21": OMEGA**2}


def operation_bound(n, m, *, levels):
    """The paper's count, which is m(3n + 1) + 1 for qubits."""
    return (levels + 1) * m * n + m + 1


def operations(preparation):
    return list(preparation.circuit.all_operations())


def assert_stores(preparation, examples, levels):
    """Compares the whole state, phase and ancillas included."""
    state = preparation.circuit.final_state_vector(dtype=np.complex128)
    state = state.reshape(levels ** len(preparation.qubits), -1)
    expected = np.zeros_like(state)
    for pattern, value in examples.items():
        expected[int(pattern, levels), 0] = value / np.sqrt(len(examples))
    np.testing.assert_allclose(state, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("examples", "levels", "count", "bound"),
    [
        (WORKED, 2, 20, 22),
        ({"11": 1, "00": 1}, 2, 15, 15),
        ({"0": 1, "1": -1}, 2, 8, 9),
        (QUTRITS, 3, 22, 28),
    ],
)
def test_worked_examples(examples, levels, count, bound):
    preparation = store_examples(examples, levels=levels)
    assert_stores(preparation, examples, levels)
    assert len(operations(preparation)) == count
    assert operation_bound(len(preparation.qubits), len(examples), levels=levels) == bound


def test_state_after_the_first_pass_is_the_papers():
    first_pass = cirq.Circuit(operations(store_examples(WORKED))[:6])
    state = first_pass.final_state_vector(qubit_order=cirq.LineQubit.range(5))
    expected = np.zeros(32)
    expected[[0b01001, 0b01000]] = -1, np.sqrt(2)
    np.testing.assert_allclose(state, expected / np.sqrt(3), atol=1e-7)


@pytest.mark.parametrize("modified", [False, True])
@pytest.mark.parametrize(("levels", "n", "m"), [(2, 4, 6), (3, 3, 5), (4, 2, 7), (5, 1, 3)])
def test_operation_counts_follow_the_formulas(levels, n, m, modified):
    rng = np.random.default_rng(n)
    patterns = [np.base_repr(i, levels).zfill(n) for i in rng.permutation(levels**n)[:m]]
    examples = {z: np.exp(2j * np.pi * rng.integers(levels) / levels) for z in patterns}
    preparation = store_examples(examples, levels=levels, modified=modified)
    assert_stores(preparation, examples, levels)
    digits = np.array([[0] * n] + [list(map(int, z)) for z in patterns])
    steps = (np.diff(digits, axis=0) % levels).sum()
    assert len(operations(preparation)) == steps + m * (3 if modified else 2 * n + 1) + 1
    assert len(operations(preparation)) <= operation_bound(n, m, levels=levels)
    assert len(preparation.circuit.all_qubits()) == (n + 2 if modified else 2 * n + 1)


def test_qudits_are_line_qids_and_encode_in_binary():
    assert store_examples(QUTRITS, levels=3).qubits == tuple(cirq.LineQid.range(2, dimension=3))
    target = encode_digits(QUTRITS, levels=3)
    expected = np.zeros(16, complex)
    expected[[0b0010, 0b0100, 0b1001]] = 1, OMEGA, OMEGA**2
    preparation = METHODS[0].prepare(target)
    assert_prepares(preparation.circuit, preparation.qubits, expected)


def test_diagram_names_the_papers_gates():
    diagram = str(store_examples(WORKED).circuit)
    assert all(name in diagram for name in ["S(-1,3)", "S(1,2)", "S(-1,1)", "─A─", "─F─"])


@pytest.mark.parametrize(
    ("examples", "words"),
    [
        ([("00", 1), ("00", 1)], "twice"),
        ({"00": 1, "1": 1}, "same length"),
        ({"02": 1}, "digits from 0 to 1"),
        ({3: 1}, "digits from 0 to 1"),
        ({"01": 0.5}, "modulus 1"),
        ({"01": float("nan")}, "modulus 1"),
        ({}, "no examples"),
        (["01", "10"], "a pattern and a value"),
        (None, "a pattern and a value"),
    ],
)
def test_bad_examples_are_refused(examples, words):
    with pytest.raises(TargetError, match=words):
        store_examples(examples)


def test_bad_levels_are_refused():
    with pytest.raises(OptionError, match="2 or more"):
        store_examples({"0": 1}, levels=1)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_methods_take_any_phases_and_only_equal_magnitudes(method):
    target = Target.from_terms({"0010": 1j, "0111": -1, "1100": np.exp(0.3j), "1101": 1})
    preparation = method.prepare(target)
    assert_prepares(preparation.circuit, preparation.qubits, target.vector())
    assert method.size(target, Request()).qubits == len(preparation.circuit.all_qubits())
    with pytest.raises(NotApplicableError, match="equal magnitude"):
        method.prepare(Target.from_terms({"00": 1, "11": 1.001}))


def test_huge_target_is_declined_by_formula():
    assert "two-qubit gates" in METHODS[1].why_not(as_target("dicke:40,20"), Request())


def test_visiting_order_is_a_gray_code_on_a_full_cube():
    order = visiting_order(range(16))
    assert sorted(order) == list(range(16))
    assert all((a ^ b).bit_count() == 1 for a, b in itertools.pairwise(order))
