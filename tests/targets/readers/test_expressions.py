import cmath
import math

import cirq
import pytest

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets import as_target
from tests.support.reading import assert_reads_as

EIGHTH = cmath.exp(1j * math.pi / 4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("|001> - |110> + 0.5i|111>", {"001": 1, "110": -1, "111": 0.5j}),
        ("(|01⟩ − |10⟩)/√2", {"01": 1, "10": -1}),
        ("∣01〉 – 2×∣11〉", {"01": 1, "11": -2}),
        ("-|01> + |10> - |11>", {"01": -1, "10": 1, "11": -1}),
        ("sqrt(1/3)|00> + exp(i*pi/4)*sqrt(2/3)|10>", {"00": 1, "10": 1 + 1j}),
        ("|010> + |010> + |000>", {"010": 2, "000": 1}),
        ("1/2|0> + √3/2|1>", [1, math.sqrt(3)]),
        ("1/√2|0> + i/2|1>", [math.sqrt(2), 1j]),
        ("1/sqrt(2)(|01> - j|11>)", {"01": 1, "11": -1j}),
        ("|0>/3 + |1>/4", [4, 3]),
        ("½|0⟩ + 1¼|1⟩", [2, 5]),
        ("|0> + 2×10⁻¹|1>", [5, 1]),
        ("|0> + 3²|1>", [1, 9]),
        ("|0> - 2^2|1>", [1, -4]),
        ("|0> + 2**-1|1>", [2, 1]),
        ("|0> + 2e-1|1>", [5, 1]),
        ("|0> + 2e^(iπ/4)|1>", [1, 2 * EIGHTH]),
        ("|0> + e^{2πi/8}|1>", [1, EIGHTH]),
        ("|0> + Exp[I Pi/4]|1>", [1, EIGHTH]),
        ("|0> + np.exp(1j*np.pi/4)*|1>", [1, EIGHTH]),
        ("|0> + sqrt(-1)|1>", [1, 1j]),
        ("|0> + (-1)^(1/4)|1>", [1, EIGHTH]),
        ("cos(30°)|0> + isin(pi/6)|1>", [math.sqrt(3), 1j]),
        ("cos(pi/2)|0> + sin(pi/2)|1>", [0, 1]),
        ("(1 + exp(i pi))|0> + |1>", [0, 1]),
        ("sin(1e-20)|0> + 1e-20|1>", [1, 1]),
        ("0,6|0> + 0,8|1>", [3, 4]),
        ("1e200|0> + 2e200|1>", [1, 2]),
        ("|ψ⟩ = 0.6|0⟩ + 0.8|1⟩.", [3, 4]),
        (r"$\frac{1}{\sqrt{2}}\left(\ket{01} - e^{i\pi/2}|11\rangle\right)$", {"01": 1, "11": -1j}),
        (r"\frac12|0\rangle + \sqrt2\,|1\rangle", [0.5, math.sqrt(2)]),
        ("|0>|1> + 2|1> ⊗ |1>", {"01": 1, "11": 2}),
        ("(|0> + 2|1>)(|0> - |1>)", [1, -1, 2, -2]),
        ("|1>^⊗3 + |0>^{⊗2}|1>", {"111": 1, "001": 1}),
        ("|1->", [0, 0, 1, -1]),
        ("|+i>", [1, 1j]),
        ("|↑↓> - 2|↓,↓>", {"01": 1, "11": -2}),
        ("0.6|01>\n0.8|11>", {"01": 3, "11": 4}),
        ("0.6|01> +\n0.8|11>\n- |00>", {"01": 3, "11": 4, "00": -5}),
        (f"3|{'0' * 90}> + 4|{'1' * 89}0>", {"0" * 90: 3, "1" * 89 + "0": 4}),
    ],
)
def test_expressions_mean_what_they_say(text, expected):
    assert_reads_as(as_target(text), expected)


def test_cirqs_own_notation_is_read():
    vector = cirq.testing.random_superposition(8, random_state=1)
    assert_reads_as(as_target(cirq.dirac_notation(vector, decimals=12)), list(vector), atol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("|01> + |100>", "'01' and '100' differ in length"),
        ("|01> - |01>", "zero"),
        ("0.1|0> + 0.2|0> - 0.3|0>", "zero"),
        ("|02>", "only 0, 1"),
        ("|01", "not closed"),
        ("(|0> + |1>", "not closed"),
        ("|0> +", "missing"),
        ("0.5 + 0.5i|1>", "added to a ket"),
        ("0.6|00> 0.8|11>", r"\+ or - is missing"),
        ("1 1/2|0>", "operator is missing"),
        ("|0> + 1/2i|1>", "two ways"),
        ("|0> + 1/2√2|1>", "two ways"),
        ("|0> + e^iπ/4|1>", "two ways"),
        ("|0> + e^i*pi|1>", "two ways"),
        ("|0> + 1,000|1>", "thousands"),
        (r"|0> + \sqrt[3]{2}|1>", "expected a number"),
        ("|0>/0", "division by zero"),
        ("1/|0>", "divided by a ket"),
        ("sqrt(|0>)", "number is needed"),
        ("ln(0)|0>", "no value"),
        ("9^9^9|0>", "1e308"),
        ("1e999|0>", "1e308"),
        ("alpha|0> + beta|1>", "alpha"),
        ("__import__('os').getcwd()|0>", "expected a number"),
    ],
)
def test_broken_and_ambiguous_expressions_are_refused(text, cause):
    with pytest.raises(TargetError, match=cause):
        as_target(text)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 10_000 + "|0>" + ")" * 10_000,
        "√" * 10_000 + "2|0>",
        "2^" * 10_000 + "2|0>",
        "|+>^⊗60",
        "|" + "+" * 60 + ">",
        "|0>^⊗999999999",
        "|" + "0" * 1001 + ">",
    ],
    ids=lambda text: text[:8],
)
def test_expressions_past_a_limit_are_refused(text):
    with pytest.raises(TooLargeError, match="limit"):
        as_target(text)


def test_short_kets_are_widened_and_then_added():
    assert_reads_as(as_target("|1> + |001> + |110>", qubits=3), {"001": 2, "110": 1})
