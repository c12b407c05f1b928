"""Measures Table III of the ESQUID paper, and its claim of "never more gates".

python -m experiments.esquid_table
"""

from typing import NamedTuple

import cirq
import numpy as np
from matplotlib.figure import Figure

import prepcirq
from experiments.publishing import publish, save_figure, table
from prepcirq.compiler import decompose_to_cz
from prepcirq.methods import Request, get_method
from prepcirq.papers.squid import PhaseGroup, find_groups
from prepcirq.targets import Target

PAGE = "benchmarks/papers.md"
COLOURS = {"long-sun": "0.4", "ventura-martinez": "C0", "squid": "C1", "esquid": "C2"}
METHODS = ["long-sun"] + [name + form for name in list(COLOURS)[1:] for form in ("", "-modified")]
BY_TERMS = [(8, m) for m in (4, 8, 16, 32, 64)]
BY_QUBITS = [(n, 8) for n in (4, 6, 8, 10, 12)]
BEST_CASES = [(4, 4), (6, 16), (8, 64)]
STATES_PER_SIZE = 3
SMALL_STATES = 80
CLAIMS = [("esquid", "squid"), ("squid", "ventura-martinez"), ("esquid", "long-sun")]

Means = dict[str, np.ndarray]


class Cost(NamedTuple):
    unrouted: int
    routed: int
    qubits: int
    device_qubits: int


def random_signs(n: int, m: int, rng: np.random.Generator) -> Target:
    indices = rng.choice(2**n, m, replace=False).tolist()
    return Target.from_terms({index: rng.choice([1, -1]) for index in indices}, n)


def one_group(n: int, m: int, rng: np.random.Generator, *, generalized: bool) -> Target:
    """Stars on the first qubits. If generalized, each other qubit is the parity of some of them."""
    stars = m.bit_length() - 1
    masks = rng.integers(1, m, size=n - stars) * generalized
    pattern = "".join([*rng.choice(["+", "-"], stars), *rng.choice(["0", "1"], n - stars)])
    line = cirq.LineQubit.range(n)
    permutation = cirq.Circuit(
        cirq.CNOT(line[star], qubit)
        for mask, qubit in zip(masks, line[stars:], strict=True)
        for star in range(stars)
        if mask >> star & 1
    )
    return Target.from_terms(PhaseGroup(pattern, 1, permutation).terms(), n)


def two_qubit_gates(circuit: cirq.AbstractCircuit) -> int:
    """All-to-all, on the circuit's own qubits."""
    lowered = decompose_to_cz(circuit, from_zero=True)
    return sum(len(operation.qubits) == 2 for operation in lowered.all_operations())


def cost(target: Target, method: str) -> Cost:
    logical = get_method(method).prepare(target, Request(effort="fast")).circuit
    result = prepcirq.prepare(target, method=method, effort="fast")
    qubits = (len(circuit.all_qubits()) for circuit in (logical, result.circuit))
    return Cost(two_qubit_gates(logical), result.two_qubit_gates, *qubits)


def claims(costs: list[dict[str, Cost]]) -> str:
    rows = []
    for smaller, larger in CLAIMS:
        row = [f"`{smaller}` ≤ `{larger}`"]
        for stage in ("unrouted", "routed"):
            ours, theirs = np.array(
                [[getattr(each[name], stage) for each in costs] for name in (smaller, larger)]
            )
            ratios = np.maximum(ours, 1) / np.maximum(theirs, 1)
            row += [f"{np.sum(ours > theirs)} of {len(costs)}"]
            row += [f"{np.median(ratios):.2f} ({ratios.max():.2f})"]
        rows.append(row)
    ratio = "Median ratio (worst)"
    return table(["Claim", "Fails before routing", ratio, "Fails after routing", ratio], rows)


def plot(means: dict[tuple[int, int], Means]) -> Figure:
    figure = Figure(figsize=(12, 6.6), layout="constrained")
    sweeps = [(BY_TERMS, 1, "terms m, at n = 8"), (BY_QUBITS, 0, "qubits n, at m = 8")]
    panels = [(0, "CZ before routing"), (1, "CZ on willow_pink"), (3, "qubits used on willow_pink")]
    for (sizes, axis, label), row in zip(sweeps, figure.subplots(2, 3), strict=True):
        ticks = [size[axis] for size in sizes]
        for (field, title), axes in zip(panels, row, strict=True):
            for name in METHODS:
                plain = name.removesuffix("-modified")
                style = "o-" if name == plain else "s--"
                values = [means[size][name][field] for size in sizes]
                axes.plot(ticks, values, style, color=COLOURS[plain], label=name, markersize=4)
            axes.set(xscale="log" if axis else "linear", yscale="linear" if field == 3 else "log")
            axes.set(xlabel=label, ylabel=title)
            axes.set_xticks(ticks, ticks)
            axes.set_xticks([], minor=True)
            axes.tick_params(which="minor", labelleft=False)
            axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure


def measured(targets: list[Target]) -> tuple[list[dict[str, Cost]], Means, list[str]]:
    """Each target's costs, their means, and the table's cells."""
    costs = [{name: cost(target, name) for name in METHODS} for target in targets]
    means = {name: np.mean([each[name] for each in costs], axis=0) for name in METHODS}
    groups = [
        np.mean([len(find_groups(each, generalized=kind, effort="fast")) for each in targets])
        for kind in (False, True)
    ]
    cells = ["{:.0f} → {:.0f} ({:.0f} → {:.0f})".format(*means[name]) for name in METHODS]
    return costs, means, ["{:.1f}, {:.1f}".format(*groups), *cells]


def main() -> None:
    rng = np.random.default_rng(0)
    means, rows, every = {}, [], []
    for n, m in dict.fromkeys(BY_TERMS + BY_QUBITS):
        targets = [random_signs(n, m, rng) for _ in range(STATES_PER_SIZE)]
        costs, means[n, m], cells = measured(targets)
        rows.append(["random", n, m, *cells])
        every += costs
    for n in rng.integers(3, 7, size=SMALL_STATES).tolist():
        target = random_signs(n, rng.integers(2, min(2**n, 20) + 1), rng)
        every.append({name: cost(target, name) for name in COLOURS})
    for kind, generalized in [("one cube", False), ("one subspace", True)]:
        for n, m in BEST_CASES:
            _, _, cells = measured([one_group(n, m, rng, generalized=generalized)])
            rows.append([kind, n, m, *cells])
    header = ["Terms", "n", "m", "p, b", *(f"`{name}`" for name in METHODS)]
    publish(PAGE, "esquid-table", table(header, rows))
    publish(PAGE, "esquid-claims", claims(every))
    save_figure(plot(means), "esquid-table")


if __name__ == "__main__":
    main()
