import functools
import itertools
import json

import numpy as np
import pytest

from prepcirq.errors import OptionError, TargetError
from prepcirq.targets import as_target
from tests.support.reading import assert_reads_as

ORBITALS = 3
# PySCF's order of strings: ascending as integers, with orbital p in bit p.
ALPHAS, BETAS = [[0, 1], [0, 2], [1, 2]], [[0], [1], [2]]
MATRIX = np.random.default_rng(5).normal(size=(3, 3))


def created(modes):
    """The product of Jordan-Wigner creation operators, applied to the vacuum."""
    state = np.eye(4**ORBITALS)[0]
    for mode in reversed(modes):
        factors = [np.diag([1, -1])] * mode + [[[0, 0], [1, 0]]]
        factors += [np.eye(2)] * (2 * ORBITALS - mode - 1)
        state = functools.reduce(np.kron, factors) @ state
    return state


def expected(order):
    def mode(orbital, spin):
        return 2 * orbital + spin if order == "interleaved" else orbital + ORBITALS * spin

    return list(
        sum(
            value * created([mode(p, 0) for p in alpha] + [mode(p, 1) for p in beta])
            for value, alpha, beta in listed()
        )
    )


def listed():
    pairs = itertools.product(ALPHAS, BETAS)
    return [(value, *pair) for value, pair in zip(MATRIX.ravel().tolist(), pairs, strict=True)]


def bits(orbitals):
    return sum(1 << p for p in orbitals)


@pytest.mark.parametrize("order", ["interleaved", "blocked"])
def test_signs_agree_with_creation_operators(order, tmp_path):
    options = {"spin_order": order, "orbitals": ORBITALS}
    np.save(tmp_path / "ci.npy", MATRIX)
    np.savetxt(tmp_path / "ci.txt", MATRIX)
    for matrix in (MATRIX, MATRIX.ravel(), MATRIX.tolist(), *tmp_path.iterdir()):
        for electrons in ((2, 1), 3, "2,1"):
            assert_reads_as(as_target(matrix, electrons=electrons, **options), expected(order))
    strings = [(value, bin(bits(a)), bin(bits(b))) for value, a, b in listed()]
    arrays = [(np.float64(v), np.int32(a), np.int32(b)) for v, a, b in listed()]
    printed = "alpha beta coefficient\n" + "\n".join(f"{a} {b} {v}" for v, a, b in arrays)
    by_pair = {(bits(a), bits(b)): value for value, a, b in listed()}
    texts = [repr(strings), repr(arrays), json.dumps(listed(), indent=1), printed]
    for source in (listed(), strings, arrays, by_pair, *texts):
        assert_reads_as(as_target(source, **options), expected(order))


def test_the_open_shell_singlet_has_its_minus_sign():
    singlet = as_target([[0, 1], [1, 0]], spin_order="interleaved", orbitals=2, electrons=2)
    assert_reads_as(singlet, {"1001": 1, "0110": -1})


def test_forty_orbitals():
    target = as_target([(3, [0], [0]), (4, [39], [0])], spin_order="interleaved", orbitals=40)
    assert_reads_as(target, {"11" + "0" * 78: 3, "01" + "0" * 76 + "10": -4})


@pytest.mark.parametrize(
    ("source", "options", "error", "cause"),
    [
        (MATRIX, {"spin_order": None, "electrons": 3}, OptionError, "--spin-order"),
        (MATRIX, {"orbitals": None, "electrons": 3}, OptionError, "--orbitals"),
        (MATRIX, {}, TargetError, "--electrons"),
        (MATRIX, {"electrons": (4, 1)}, OptionError, "at most 3"),
        (MATRIX, {"electrons": (3, 1)}, TargetError, r"shape \(1, 3\)"),
        ([(1, [0], [0]), (2, "0b1", 1)], {}, TargetError, "repeated"),
        ([(1, [1, 0], [0])], {}, TargetError, "ascending"),
        ([(1, "011", "001")], {}, TargetError, "0b11"),
        ([(1, [3], [0])], {}, TargetError, "3 orbitals"),
        ([(1, [0], [0]), (1, [0, 1], [])], {}, TargetError, "convention"),
        ("0.9 0b1 0b1\n0.1 0b10\n", {}, TargetError, "line 2"),
    ],
)
def test_what_is_unclear_is_refused(source, options, error, cause):
    with pytest.raises(error, match=cause):
        as_target(source, **{"spin_order": "blocked", "orbitals": 3} | options)


def test_an_fci_vector_is_never_taken_for_an_image():
    fci_vector = type("FCIvector", (np.ndarray,), {"__module__": "pyscf.fci.direct_spin1"})
    with pytest.raises(TargetError, match="spin_order"):
        as_target(np.eye(2).view(fci_vector))
