"""CZs of `sparse` alone, on the benchmark's targets and on seeded states."""

import random
from pathlib import Path

import numpy as np

from experiments.dense_counts import measured
from experiments.publishing import publish, table
from prepcirq import Target, as_target, load_device
from prepcirq.methods import Request

PAGE = "benchmarks/methods.md"
TARGETS = Path(__file__).parent / "targets"
NAMED = ("sparse_8", "signs_10", "lih_12", "h4_8", "sparse_20")
RANDOM = ((12, 40), (20, 60), (20, 150), (60, 8), (60, 200))


def random_sparse(width: int, count: int) -> Target:
    indices = random.Random(count).sample(range(2**width), count)
    amplitudes = np.random.default_rng(count).normal(size=(count, 2)) @ [1, 1j]
    return Target.from_terms(dict(zip(indices, amplitudes, strict=True)), width)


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


if __name__ == "__main__":
    main()
