"""Runs the ordinary and the initialization-free algorithms on dirty registers, under noise.

python -m experiments.dirty_register
"""

from collections.abc import Callable
from typing import NamedTuple

import cirq
import numpy as np
from matplotlib.figure import Figure

from experiments.publishing import publish, save_figure, table
from prepcirq.compiler import compile_circuit
from prepcirq.hardware import load_device
from prepcirq.papers.chi_kim_lee import (
    Oracle,
    Solution,
    find_period,
    period_circuit,
    simon_circuit,
    solve_simon,
)
from prepcirq.simulation import noisy_fidelity
from prepcirq.targets import Target, as_target

PAGE = "benchmarks/papers.md"
RUNS = 5
SHOTS = 100


class Problem(NamedTuple):
    oracle: Oracle
    circuit: Callable[..., cirq.Circuit]
    solve: Callable[..., Solution]
    answer: int
    telling: tuple[int, ...]  # The nonzero outcomes of the ordinary algorithm on a clean register.


class Score(NamedTuple):
    gates: float
    ideal_telling: float
    telling: float
    ideal_fidelity: float
    fidelity: float


PROBLEMS = {
    "Simon, n = 4": Problem(
        Oracle.from_table([5, 2, 7, 0, 3, 6, 1, 4, 0, 7, 2, 5, 4, 1, 6, 3]),
        simon_circuit,
        solve_simon,
        0b1011,
        tuple(y for y in range(1, 16) if (y & 0b1011).bit_count() % 2 == 0),
    ),
    "Period, n = 4": Problem(
        Oracle.from_table([1, 3, 0, 2] * 4, adds=True), period_circuit, find_period, 4, (4, 8, 12)
    ),
}


def registers(outputs: tuple[cirq.Qid, ...]) -> dict[str, cirq.Circuit]:
    partners = cirq.NamedQubit.range(len(outputs), prefix="partner")
    unitaries = [cirq.testing.random_unitary(2, random_state=seed) for seed in range(len(outputs))]
    return {
        "clean": cirq.Circuit(cirq.I.on_each(outputs)),
        "random": cirq.Circuit(
            cirq.MatrixGate(u).on(qubit) for u, qubit in zip(unitaries, outputs, strict=True)
        ),
        "uniform": cirq.Circuit(cirq.H.on_each(outputs)),
        "entangled": cirq.Circuit(cirq.H.on_each(partners), map(cirq.CNOT, partners, outputs)),
    }


def score(problem: Problem, register: cirq.Circuit, w: int | None) -> Score:
    """Exact figures for one circuit, from its state just before measurement."""
    inputs, held = problem.oracle.inputs, sorted(register.all_qubits())
    before = register.final_state_vector(qubit_order=held, dtype=np.complex128)
    circuit = register + problem.circuit(problem.oracle, w=w)[:-1]
    ideal = circuit.final_state_vector(qubit_order=[*inputs, *held], dtype=np.complex128)
    ideal = ideal.reshape(-1, len(before))
    compiled = compile_circuit(circuit, effort="fast", max_ancillas=0)

    def weight(qubits: list[cirq.Qid], state: Target) -> float:
        places = [compiled.final_map[qubit] for qubit in qubits]
        noise = noisy_fidelity(compiled.circuit, places, state, load_device())
        assert noise.kind == "exact"
        return noise.value

    return Score(
        compiled.two_qubit_gates,
        np.linalg.norm(ideal[list(problem.telling)]) ** 2,
        sum(weight(inputs, Target.from_terms({y: 1}, len(inputs))) for y in problem.telling),
        np.linalg.norm(ideal @ before.conj()) ** 2,
        weight(held, as_target(before)),
    )


def plot(scores: dict[str, dict[tuple[str, bool], Score]]) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    grid = figure.subplots(2, len(scores), sharey=True)
    for (name, found), column in zip(scores.items(), grid.T, strict=True):
        kinds = list(dict.fromkeys(kind for kind, _ in found))
        for axes, field in zip(column, ["telling", "fidelity"], strict=True):
            for free, label in [(False, "ordinary"), (True, "initialization-free")]:
                places = np.arange(len(kinds)) + (0.2 if free else -0.2)
                noisy, ideal = (
                    [getattr(found[kind, free], prefix + field) for kind in kinds]
                    for prefix in ("", "ideal_")
                )
                axes.bar(places, noisy, 0.38, label=f"{label}, on willow_pink")
                axes.plot(places, ideal, "k_", ms=28, label="without noise" if free else None)
            axes.set_xticks(range(len(kinds)), kinds)
        column[0].set_title(name)
        column[1].set_xlabel("register at the start")
    grid[0, 0].set_ylabel("chance of a telling outcome")
    grid[1, 0].set_ylabel("fidelity of the register afterwards")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def main() -> None:
    rows, scores = [], {name: {} for name in PROBLEMS}
    for name, problem in PROBLEMS.items():
        oracle = problem.oracle
        for kind, register in registers(oracle.outputs).items():
            for free in (False, True):
                draws = range(2 ** len(oracle.outputs)) if free else [None]
                mean = Score(*np.mean([score(problem, register, w) for w in draws], axis=0))
                scores[name][kind, free] = mean
                options = {"device": "willow_pink", "effort": "fast", "shots": SHOTS}
                solutions = [
                    problem.solve(
                        oracle, initialization_free=free, register=register, seed=seed, **options
                    )
                    for seed in range(RUNS)
                ]
                rows.append(
                    [
                        name,
                        kind,
                        "initialization-free" if free else "ordinary",
                        f"{mean.gates:.1f}",
                        f"{mean.ideal_telling:.3f} → {mean.telling:.3f}",
                        f"{mean.ideal_fidelity:.3f} → {mean.fidelity:.3f}",
                        f"{sum(each.answer == problem.answer for each in solutions)} of {RUNS}",
                    ]
                )
    header = ["Problem", "Register", "Algorithm", "CZ", "Telling outcome", "Register fidelity"]
    publish(PAGE, "dirty-register", table([*header, f"Solved in {SHOTS} shots"], rows))
    save_figure(plot(scores), "dirty-register")


if __name__ == "__main__":
    main()
