"""Times verification on the widest and longest kinds of circuit that prepcirq makes.

python -m experiments.verification
"""

import time
from collections.abc import Iterator

import networkx as nx
import numpy as np

from experiments.publishing import publish, table
from prepcirq.compiler import compile_preparation
from prepcirq.hardware import load_device
from prepcirq.methods import Request, get_method
from prepcirq.simulation import verify
from prepcirq.targets import Target, as_target

EXACT = 1e-9


def random_terms(width: int, count: int, random: np.random.Generator) -> Target:
    words = ["".join(row) for row in random.choice(["0", "1"], (count, width))]
    amplitudes = random.normal(size=count) + 1j * random.normal(size=count)
    return Target.from_terms(dict(zip(words, amplitudes, strict=True)))


def cases() -> Iterator[tuple[str, Target, str, str, float]]:
    """The label, target, method, device and allowed infidelity."""
    random = np.random.default_rng(0)
    graph = Target.from_graph(nx.random_regular_graph(3, 100, seed=0))
    small_graph = Target.from_graph(nx.random_regular_graph(3, 50, seed=0))
    signs = Target.from_vector(random.choice([1, -1], 2**7) / 2**3.5)
    wave = np.sinc(np.linspace(-20, 20, 2**20))
    yield "ghz:100", as_target("ghz:100"), "affine", "willow_pink", EXACT
    yield "dicke:40,2", as_target("dicke:40,2"), "symmetric", "willow_pink", EXACT
    yield "random 3-regular graph, 100 qubits", graph, "affine", "willow_pink", EXACT
    yield "the same kind, 50 qubits, on weber", small_graph, "affine", "weber", EXACT
    yield "200 terms on 60 qubits", random_terms(60, 200, random), "sparse", "willow_pink", EXACT
    yield "50 terms on 40 qubits, on weber", random_terms(40, 50, random), "sparse", "weber", EXACT
    yield "128 signs", signs, "ventura-martinez", "willow_pink", EXACT
    yield "128 signs", signs, "esquid", "willow_pink", EXACT
    yield "sinc on 20 qubits", Target.from_vector(wave), "mps", "willow_pink", 1e-3


def main() -> None:
    rows = []
    for label, target, method, name, allowed in cases():
        device = load_device(name)
        request = Request(device=device, effort="fast", max_infidelity=allowed)
        made = get_method(method).prepare(target, request)
        compiled = compile_preparation(made.circuit, made.qubits, device, effort="fast")
        seconds = []
        for _ in range(2):
            start = time.process_time()
            found = verify(compiled.circuit, compiled.qubits, target)
            seconds.append(time.process_time() - start)
        size = len(compiled.circuit.all_qubits()), f"{compiled.two_qubit_gates:,}"
        outcome = found.how, f"{1 - found.fidelity:.0e}", f"{min(seconds):.2g}"
        rows.append((label, method, *size, *outcome))
    header = ["Target", "Method", "Qubits", "Two-qubit gates", "How", "Infidelity", "CPU seconds"]
    publish("benchmarks/simulation.md", "verification", table(header, rows))


if __name__ == "__main__":
    main()
