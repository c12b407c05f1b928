"""Holds the success and the iterations of Grover's synthesis against their formulas.

python -m experiments.grover_formulas
"""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from experiments.publishing import publish, save_figure, table
from prepcirq.compiler import compile_preparation
from prepcirq.hardware import load_device
from prepcirq.papers.grover import AmplitudeOracle, synthesize, synthesize_by_trials
from prepcirq.simulation import noisy_fidelity
from prepcirq.targets import as_target

PAGE = "benchmarks/papers.md"
FUNCTIONS = {
    "(1, i, −½, 0)": [1, 1j, -0.5, 0],
    "1 of 4": np.eye(4)[0],
    "random, N = 32": "random:5",
    "1 of 8": np.eye(8)[0],
    "narrow Gaussian, N = 64": np.exp(-((np.arange(64) - 20) ** 2) / 4),
    "1 of 64": np.eye(64)[37],
    "1 of 256": np.eye(256)[37],
}
UNDER_NOISE = "1 of 8"
RUNS = 60


class Measurement(NamedTuple):
    overlap: float
    successes: list[float]
    first_peak: int
    trial_iterations: np.ndarray


def success(oracle: AmplitudeOracle, **options: object) -> float:
    """The weight of the wanted state with the ancilla at 0, by Cirq's simulator."""
    circuit = synthesize(oracle, **options).preparation.circuit
    state = circuit.final_state_vector(dtype=np.complex128)
    return abs(np.vdot(oracle.target.vector(), state[: 2**oracle.num_inputs])) ** 2


def noisy_success(oracle: AmplitudeOracle, iterations: int) -> float:
    """The same weight on willow_pink."""
    made, device = synthesize(oracle, exact=False, iterations=iterations).preparation, load_device()
    qubits = made.herald + made.qubits
    compiled = compile_preparation(made.circuit, qubits, device)
    wanted = as_target(np.kron([1, 0], oracle.target.vector()))
    return noisy_fidelity(compiled.circuit, compiled.qubits, wanted, device).value


def measure(oracle: AmplitudeOracle) -> Measurement:
    overlap = oracle.norm / 2 ** (oracle.num_inputs / 2)
    count = max(9, round(math.pi / (4 * overlap)) + 3)
    successes = [success(oracle, exact=False, iterations=k) for k in range(count)]
    peak = next(k for k in range(count) if successes[k + 1] <= successes[k] + 1e-12)
    totals = [sum(synthesize_by_trials(oracle, seed=seed).iterations) for seed in range(RUNS)]
    return Measurement(overlap, successes, peak, np.array(totals))


def row(name: str, oracle: AmplitudeOracle, found: Measurement) -> list[object]:
    u, theta = found.overlap, math.asin(found.overlap)
    formula = np.sin((2 * np.arange(len(found.successes)) + 1) * theta) ** 2
    printed, heralded = round(math.pi / (4 * u)), synthesize(oracle, exact=False).iterations
    totals = found.trial_iterations
    return [
        name,
        f"{u:.3f}",
        f"{np.abs(formula - found.successes).max():.0e}",
        found.first_peak,
        *(f"{k}: {found.successes[k]:.3f}" for k in (printed, heralded)),
        f"{synthesize(oracle).iterations}: {success(oracle):.9f}",
        f"{totals.mean() * u:.2f} ± {totals.std(ddof=1) * u / RUNS**0.5:.2f}",
    ]


def plot(found: dict[str, Measurement], noisy: list[float]) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    k = np.linspace(0, 8, 300)
    for colour, name in [("C0", UNDER_NOISE), ("C1", "1 of 64")]:
        left.plot(k, np.sin((2 * k + 1) * math.asin(found[name].overlap)) ** 2, colour, lw=1)
        left.plot(found[name].successes[:9], "o", color=colour, label=f"{name}, simulated")
    left.plot(noisy, "x", color="C3", label=f"{UNDER_NOISE}, on willow_pink")
    left.plot([], "k", lw=1, label="sin²((2k + 1)θ)")
    left.set(xlabel="iterations k", ylabel="success", ylim=(-0.03, 1.27), yticks=np.arange(6) / 5)
    left.legend(ncols=2, loc="upper center")
    inverse = np.array([1 / each.overlap for each in found.values()])
    span = np.linspace(1, inverse.max() + 1, 600)
    right.plot(span, np.pi / 4 * span, "k", lw=1, label="π/(4u), as printed")
    right.plot(span, np.floor(np.pi / 4 / np.arcsin(1 / span)), "C0", lw=1, label="⌊π/(4θ)⌋")
    peaks = [each.first_peak for each in found.values()]
    right.plot(inverse, peaks, "o", color="C0", label="first peak, simulated")
    totals = np.array([each.trial_iterations for each in found.values()])
    errors = totals.std(axis=1, ddof=1) / RUNS**0.5
    right.errorbar(
        inverse, totals.mean(axis=1), errors, fmt="sC2", label="unknown norm, all trials"
    )
    right.set(xlabel="1/u", ylabel="iterations")
    right.legend()
    return figure


def main() -> None:
    oracles = {name: AmplitudeOracle.from_table(f) for name, f in FUNCTIONS.items()}
    found = {name: measure(oracle) for name, oracle in oracles.items()}
    header = [
        "f",
        "u",
        "Worst miss of sin²((2k + 1)θ)",
        "k at the first peak",
        "π/(4u), rounded",
        "`grover-heralded`",
        "`grover`",
        "Unknown norm: mean iterations × u",
    ]
    rows = [row(name, oracles[name], found[name]) for name in FUNCTIONS]
    publish(PAGE, "grover-formulas", table(header, rows))
    noisy = [noisy_success(oracles[UNDER_NOISE], k) for k in range(9)]
    save_figure(plot(found, noisy), "grover-formulas")


if __name__ == "__main__":
    main()
