"""CZ counts and compile time on willow_pink against Qiskit and Cirq, and how the cost scales.

Each side starts from a circuit in its own library's form and ends with a native, routed one.
"""

import argparse
import functools
import importlib.util
import statistics
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cirq
import numpy as np

import prepcirq
from experiments.publishing import publish, table
from prepcirq.compiler import compile_circuit

if TYPE_CHECKING:
    import qiskit

PAGE = "benchmarks/compiler.md"
DEVICE = "willow_pink"
_SEEDS = 5
_NETWORK_QUBITS, _NETWORK_GATES = 50, (1_000, 10_000)


class Run(NamedTuple):
    seconds: float
    czs: int


def toffoli_network(width: int, gates: int, seed: int = 0) -> cirq.Circuit:
    """Three Toffolis to each CNOT, on random qubits."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(width)
    kinds = [cirq.CCX if draw < 0.75 else cirq.CNOT for draw in rng.random(gates)]
    return cirq.Circuit(
        gate.on(*(qubits[i] for i in rng.choice(width, gate.num_qubits(), replace=False)))
        for gate in kinds
    )


def _timed(compiler: Callable[[], object], count: Callable[..., int]) -> Run:
    start = time.process_time()
    result = compiler()
    return Run(time.process_time() - start, count(result))


def by_prepcirq(circuit: cirq.Circuit, seed: int, effort: str) -> Run:
    return _timed(
        lambda: compile_circuit(circuit, device=DEVICE, effort=effort, seed=seed),
        lambda compiled: compiled.two_qubit_gates,
    )


def _for_qiskit(circuit: cirq.Circuit) -> "qiskit.QuantumCircuit":
    """With the spare qubits that Qiskit's cheapest multi-controlled X needs."""
    from qiskit import QuantumCircuit

    wire = {qubit: index for index, qubit in enumerate(sorted(circuit.all_qubits()))}
    gates = [op for op in circuit.all_operations() if not cirq.is_measurement(op)]
    widest = max(len(op.qubits) for op in gates)
    result = QuantumCircuit(len(wire) + max(0, widest - 3))
    for operation in gates:
        *controls, target = (wire[qubit] for qubit in operation.qubits)
        core = getattr(operation.gate, "sub_gate", operation.gate)
        if not controls:
            result.unitary(cirq.unitary(operation), [target])
        elif isinstance(core, cirq.Rz):
            result.mcrz(core.exponent * np.pi, controls, target)
        elif core in (cirq.X, cirq.CNOT, cirq.CCX):
            result.mcx(controls, target)
        else:
            raise ValueError(f"No translation of {operation} for Qiskit.")
    return result


def by_qiskit(circuit: cirq.Circuit, seed: int) -> Run:
    from experiments.peer_circuits import transpiled

    translated, device = _for_qiskit(circuit), prepcirq.load_device(DEVICE)
    return _timed(lambda: transpiled(translated, device, seed), lambda c: c.count_ops()["cz"])


def by_cirq(circuit: cirq.Circuit) -> Run:
    router, gateset = cirq.RouteCQC(prepcirq.load_device(DEVICE).graph), cirq.CZTargetGateset()

    def pipeline() -> cirq.Circuit:
        pairs = cirq.decompose(
            circuit, keep=lambda op: len(op.qubits) < 3 or cirq.is_measurement(op)
        )
        return cirq.optimize_for_target_gateset(router(cirq.Circuit(pairs)), gateset=gateset)

    return _timed(pipeline, lambda c: sum(op.gate == cirq.CZ for op in c.all_operations()))


def _race(circuit: cirq.Circuit, seeds: int, *, with_cirq: bool = False) -> list[list[Run]]:
    """The runs at `fast`, at `normal`, by Qiskit and perhaps by Cirq. They take turns."""
    ours = [functools.partial(by_prepcirq, effort=effort) for effort in ("fast", "normal")]
    sides = [*ours, by_qiskit, *[lambda circuit, _: by_cirq(circuit)] * with_cirq]
    rounds = [[side(circuit, seed) for side in sides] for seed in range(seeds)]
    return [list(runs) for runs in zip(*rounds, strict=True)]


def against_peers() -> None:
    files = sorted((Path(__file__).parent / "circuits").glob("*.json"))
    circuits = {path.stem: cirq.read_json(path) for path in files}
    for circuit in circuits.values():  # Loads the kernels, and what each side keeps per device.
        _race(circuit, 1)
    by_cirq(circuits["toffoli"])
    for gates in _NETWORK_GATES:
        circuits[f"{gates:,} gates"] = toffoli_network(_NETWORK_QUBITS, gates)

    counts, times, shares = [], [], []
    for name, circuit in circuits.items():
        short = name in (path.stem for path in files)
        # Cirq is spared the longest network. It is credited with time in proportion to the gates.
        spared = name == f"{_NETWORK_GATES[1]:,} gates"
        if not spared:
            cirq_run = by_cirq(circuit)
        cirq_seconds = cirq_run.seconds * (_NETWORK_GATES[1] / _NETWORK_GATES[0] if spared else 1)
        sides = _race(circuit, _SEEDS if short else 1, with_cirq=cirq_seconds < 1)
        if len(sides) > 3:
            cirq_seconds = statistics.median(run.seconds for run in sides.pop())
        czs = [sides[0][0].czs, sides[1][0].czs, min(run.czs for run in sides[2])]
        shares += [czs[1] / czs[2]] * short
        counts.append(
            [name, *(f"{n:,}" for n in czs), "not run" if spared else f"{cirq_run.czs:,}"]
        )
        fast, normal, theirs = (statistics.median(run.seconds for run in runs) for runs in sides)
        ratios = [f"{theirs / fast:.1f}", f"{'~' * spared}{cirq_seconds / normal:,.0f}"]
        times.append([name, f"{1000 * fast:,.1f}", f"{1000 * normal:,.1f}", *ratios])
    mean = (
        f"On the first {len(shares)}, `normal` needs **{statistics.geometric_mean(shares):.2f}** "
        "of Qiskit's CZs (geometric mean)."
    )
    header = ["Circuit", "`fast`", "`normal`", "Qiskit", "Cirq"]
    publish(PAGE, "counts", f"{table(header, counts)}\n\n{mean}")
    header = ["Circuit", "`fast`, ms", "`normal`, ms", "Qiskit ÷ `fast`", "Cirq ÷ `normal`"]
    publish(PAGE, "speed", table(header, times))


def _peak_megabytes(circuit: cirq.Circuit, effort: str) -> float:
    tracemalloc.start()
    compile_circuit(circuit, device=DEVICE, effort=effort)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling() -> None:
    networks = [toffoli_network(_NETWORK_QUBITS, gates) for gates in _NETWORK_GATES]
    by_prepcirq(networks[0], 0, "fast")
    rows = []
    for effort in ("fast", "normal"):
        # Each size compiles as many gates in all, and so meets as many garbage collections.
        seconds = [
            statistics.mean(
                by_prepcirq(network, seed, effort).seconds
                for seed in range(_NETWORK_GATES[-1] // gates)
            )
            for network, gates in zip(networks, _NETWORK_GATES, strict=True)
        ]
        megabytes = [_peak_megabytes(network, effort) for network in networks]
        for what, (short, long) in (("seconds", seconds), ("peak MB", megabytes)):
            rows.append(
                [f"`{effort}`, {what}", f"{short:.3g}", f"{long:.3g}", f"{long / short:.1f}"]
            )
    header = ["", *(f"{gates:,} gates" for gates in _NETWORK_GATES), "Ratio"]
    publish(PAGE, "scaling", table(header, rows))


def main() -> None:
    parts = {"peers": against_peers, "scaling": scaling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), help="run one part")
    only = parser.parse_args().only
    if only != "scaling" and importlib.util.find_spec("qiskit") is None:
        raise SystemExit("Qiskit is not installed. Run `pip install -e '.[bench]'`.")
    for part in [only] if only else parts:
        parts[part]()


if __name__ == "__main__":
    main()
