import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError, OptionError, TooLargeError
from prepcirq.papers.chi_kim_lee import Oracle, find_period, solve_simon
from prepcirq.papers.chi_kim_lee.decoding import likeliest_mask, likeliest_period


def simon_table(width, mask):
    x = np.arange(2**width)
    return np.random.default_rng(mask).permutation(2**width)[np.minimum(x, x ^ mask)]


def entangling(oracle):
    partners = cirq.NamedQubit.range(len(oracle.outputs), prefix="partner")
    return cirq.Circuit(
        cirq.ry(1.1).on_each(partners),
        map(cirq.CNOT, partners, oracle.outputs),
        cirq.rx(0.4).on_each(oracle.outputs),
    )


@pytest.mark.parametrize("free", [True, False])
@pytest.mark.parametrize(("width", "mask"), [(1, 1), (2, 2), (3, 6), (5, 0b10110)])
def test_simon(width, mask, free):
    solution = solve_simon(simon_table(width, mask), initialization_free=free, shots=20)
    assert solution.answer == mask
    assert all((y & mask).bit_count() % 2 == 0 for y in solution.outcomes)
    assert len(solution.draws) == 20 * free


@pytest.mark.parametrize("free", [True, False])
@pytest.mark.parametrize(
    ("width", "values"),
    [
        (2, [3]),
        (2, [0, 1]),
        (3, [0, 1, 2]),
        (4, [0, 0, 0, 1]),
        (6, [1, 2, 4, 3, 6, 5]),
        (6, range(7)),
    ],
)
def test_period(width, values, free):
    table = np.resize(list(values), 2**width)
    assert find_period(table, initialization_free=free, shots=30).answer == len(values)


@pytest.mark.parametrize(
    ("solve", "oracle", "answer"),
    [
        (solve_simon, Oracle.from_table(simon_table(3, 3)), 3),
        (find_period, Oracle.from_table(np.arange(16) % 3, adds=True), 3),
    ],
)
def test_one_entangled_register_serves_a_whole_run(solve, oracle, answer):
    solution = solve(oracle, register=entangling(oracle), shots=30)
    assert solution.answer == answer
    assert solution.register_fidelity == pytest.approx(1)
    assert len(set(solution.draws)) > 3
    blind = cirq.Circuit(cirq.H.on_each(oracle.outputs))
    assert solve(oracle, initialization_free=False, register=blind).answer is None


def test_oracle_from_a_circuit():
    x, y = cirq.NamedQubit.range(3, prefix="x"), cirq.NamedQubit.range(2, prefix="y")
    circuit = cirq.Circuit(cirq.CNOT(x[0], y[0]), cirq.CNOT(x[1], y[0]), cirq.CNOT(x[2], y[1]))
    assert solve_simon(Oracle.from_circuit(circuit, inputs=x, outputs=y), shots=20).answer == 0b110


def test_functions_without_the_symmetry_get_no_answer():
    assert solve_simon(np.arange(8), shots=30).answer is None
    assert find_period([0, 1, 2, 3, 3, 1, 0, 0], shots=30).answer is None


@pytest.mark.parametrize("free", [True, False])
def test_under_the_noise_of_a_device(free):
    oracle = Oracle.from_table([0, 1, 0, 1, 0, 1, 0, 1], adds=True)
    register = entangling(oracle) if free else None
    options = {"initialization_free": free, "register": register, "effort": "fast", "shots": 300}
    solution = find_period(oracle, device="willow_pink", **options)
    assert solution.answer == 2
    assert 0 < sum(y % 4 != 0 for y in solution.outcomes) < 60
    assert solve_simon([0, 1, 1, 0], device="weber", **options | {"register": None}).answer == 3


def test_same_seed_same_noisy_outcomes():
    runs = [solve_simon([0, 1, 1, 0], device="weber", effort="fast", seed=4) for _ in range(2)]
    assert runs[0] == runs[1]


def test_decoding_wide_noisy_outcomes():
    rng, mask = np.random.default_rng(0), 0xB5A3C
    drawn = rng.integers(2**20, size=400).tolist()
    outcomes = [y for y in drawn if (y & mask).bit_count() % 2 == 0 or rng.random() < 0.08]
    assert likeliest_mask(outcomes, 20) == mask
    peaks = [round(k * 2**30 / 1001) for k in rng.integers(1001, size=8).tolist()]
    assert likeliest_period(peaks + drawn[:8], 30) == 1001


def test_bad_options_are_refused():
    with pytest.raises(CircuitError, match="must start in"):
        solve_simon([0, 0], register=cirq.Circuit(cirq.X(cirq.LineQubit(0))))
    with pytest.raises(CircuitError, match="unitary"):
        solve_simon([0, 0], register=cirq.Circuit(cirq.bit_flip(0.5).on(cirq.LineQubit(1))))
    with pytest.raises(OptionError, match="shots"):
        find_period([0, 0], shots=0)
    with pytest.raises(TooLargeError, match="sampler"):
        solve_simon(Oracle.from_table([0, 0], num_outputs=30))
