"""CZs of `sparse` and `affine`, each alone, on the benchmark's targets and on seeded states."""

import itertools
import random
from pathlib import Path

import networkx as nx
import numpy as np

from experiments.dense_counts import measured
from experiments.publishing import publish, table
from prepcirq import Target, as_target, load_device
from prepcirq.methods import Request

PAGE = "structured-methods.md"
TARGETS = Path(__file__).parent / "targets"
NAMED = ("sparse_8", "signs_10", "lih_12", "h4_8", "sparse_20")
RANDOM = ((12, 40), (20, 60), (20, 150), (60, 8), (60, 200))


def random_sparse(width: int, count: int) -> Target:
    indices = random.Random(count).sample(range(2**width), count)
    amplitudes = np.random.default_rng(count).normal(size=(count, 2)) @ [1, 1j]
    return Target.from_terms(dict(zip(indices, amplitudes, strict=True)), width)


def surface_code(distance: int) -> Target:
    """The logical zero of the rotated code."""
    sites = list(itertools.product(range(distance), repeat=2))
    generators = ["".join("IZ"[row == 0] for row, _ in sites)]
    for top, left in itertools.product(range(-1, distance), repeat=2):
        letter, across = ("X", left) if (top + left) % 2 else ("Z", top)
        if 0 <= across < distance - 1:
            inside = (row - top in (0, 1) and column - left in (0, 1) for row, column in sites)
            generators.append("".join(letter if each else "I" for each in inside))
    return Target.from_stabilizers(generators)


def counts(method: str, targets: dict[str, Target]) -> str:
    device = load_device("willow_pink")
    requests = Request(effort="fast"), Request(device=device, effort="fast"), Request(device=device)
    for target in targets.values():  # Loads the kernels, and finds the patches.
        measured(method, target, requests[1])
    rows = []
    for name, target in targets.items():
        (unrouted, _), *on_chip = (measured(method, target, request) for request in requests)
        cells = [f"{czs} ({seconds:.2f} s)" for czs, seconds in on_chip]
        rows.append([name, target.num_qubits, unrouted, *cells])
    return table(["State", "Qubits", "No device, `fast`", "`fast`", "`normal`"], rows)


def main() -> None:
    sparse = {f"`{name}`": as_target(TARGETS / f"{name}.json") for name in NAMED}
    sparse = {f"{name}, {target.num_terms} terms": target for name, target in sparse.items()}
    sparse |= {f"random, {count} terms": random_sparse(width, count) for width, count in RANDOM}
    publish(PAGE, "sparse", counts("sparse", sparse))
    stabilizer = {
        "GHZ": as_target("ghz:100"),
        "Steane code": as_target(TARGETS / "steane_7.json"),
        "surface code, distance 5": surface_code(5),
        "surface code, distance 7": surface_code(7),
        "7 × 7 cluster": Target.from_graph(nx.grid_2d_graph(7, 7)),
        "Petersen graph": Target.from_graph(nx.petersen_graph()),
        "random graph, half of all edges": Target.from_graph(nx.gnp_random_graph(30, 0.5, seed=0)),
    }
    publish(PAGE, "affine", counts("affine", stabilizer))


if __name__ == "__main__":
    main()
