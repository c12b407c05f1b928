import math

import numpy as np
import pytest
import scipy.stats

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets import as_target
from prepcirq.targets.families import FAMILIES
from tests.support.reading import assert_reads_as


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ghz:3", {"000": 1, "111": 1}),
        ("GHZ:1", [1, 1]),
        ("w:3", {"001": 1, "010": 1, "100": 1}),
        ("dicke:3,2", {"011": 1, "101": 1, "110": 1}),
        ("dicke: n=2, k=0", {"00": 1}),
        ("symmetric:1,sqrt(2)i,-2", [1, 1j, 1j, -2]),
        ("uniform:2", [1, 1, 1, 1]),
        ("uniform:3,5", [1, 1, 1, 1, 1, 0, 0, 0]),
        ("uniform:13,terms=5001", [1] * 5001 + [0] * 3191),
        ("stabilizers:XX,-ZZ", [0, 1, 1, 0]),
        ("graph:0-2", [1, 1, 1, 1, 1, -1, 1, -1]),
        ("normal:4", list(scipy.stats.norm.pdf(np.linspace(-4, 4, 16)) ** 0.5)),
        ("normal:3,1,2,low=0,high=7", list(scipy.stats.norm(1, 2).pdf(range(8)) ** 0.5)),
        ("lognormal:3,mu=1,high=7", list(scipy.stats.lognorm(0.5, 0, math.e).pdf(range(8)) ** 0.5)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_families(text, expected):
    assert_reads_as(as_target(text), expected)


def test_every_example_works():
    assert [as_target(example).name for example in FAMILIES.values()] == list(FAMILIES.values())


def test_random_states_follow_their_seed():
    assert as_target("random:3") == as_target("random:3,seed=0") != as_target("random:3,1")
    assert as_target("random:2").amplitude(0) == pytest.approx(
        -0.4259445625 - 0.0412509165j, abs=1e-9
    )
    for text, count in (("random:3,terms=8", 8), ("random:100,terms=200", 200)):
        assert as_target(text).num_terms == count


def test_wide_families_hold_few_numbers():
    assert as_target("uniform:60").amplitude(12345) == pytest.approx(2.0**-30)
    assert as_target("dicke:1000,500").num_terms == math.comb(1000, 500)
    first = as_target(f"uniform:60,{10**15}")
    assert first.num_terms == 10**15
    assert first.amplitude(10**15 - 1) * 10**7.5 == pytest.approx(1)
    assert first.amplitude(10**15) * 10**7.5 == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "density", "low", "high"),
    [
        ("normal:50", scipy.stats.norm(), -4, 4),
        ("normal:21,sd=0.01,low=-4,high=4", scipy.stats.norm(0, 0.01), -4, 4),
        ("lognormal:50,high=5", scipy.stats.lognorm(0.5), 0, 5),
    ],
)
def test_wide_densities_match_their_formula(text, density, low, high):
    target = as_target(text)
    size, mass = 2**target.num_qubits, density.cdf(high) - density.cdf(low)
    for x in density.ppf([0.01, 0.3, 0.5, 0.95]):
        index = int((x - low) / (high - low) * size)
        step = (high - low) / (size - 1)
        expected = math.sqrt(density.pdf(low + index * step) * step / mass)
        assert target.amplitude(index) / expected == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gzh:3", "Did you mean 'ghz'"),
        ("dike:4,2", "Did you mean 'dicke'"),
        ("ghz:", "whole number.*ghz:5"),
        ("ghz:0", "at least 1"),
        ("ghz:2.5", "whole number"),
        ("ghz:3,4", "too many"),
        ("dicke:4", "k is missing"),
        ("dicke:4,5", "at most 4"),
        ("dicke:4,2,k=1", "twice"),
        ("uniform:3,9", "1 to 8"),
        ("normal:3,men=1", "Did you mean 'mean'"),
        ("normal:3,sd=0", "above 0"),
        ("normal:3,low=5,high=1", "low below high"),
        ("normal:40,sd=1e-6,low=-4,high=4", "too sharp"),
        ("lognormal:3,low=-2,high=-1", "zero on the whole grid"),
        ("symmetric:0,0", "zero"),
        ("graph:0-0", "loops"),
    ],
)
def test_bad_parameters_are_named(text, cause):
    with pytest.raises(TargetError, match=cause):
        as_target(text)


@pytest.mark.parametrize(
    "text", ["ghz:1001", "w:" + "9" * 30, "random:25", "random:99,terms=9999999", "ramsey:201"]
)
def test_limits(text):
    with pytest.raises(TooLargeError):
        as_target(text)
