"""Compile time on willow_pink, warm and side by side in one process.

`--effort fast` runs against Qiskit's StatePreparation and level-3 transpiler, and the default
effort against BQSKit. prepcirq's times include verification. Neither is scored under noise.
"""

import importlib.util
import statistics
import time
from collections.abc import Callable, Sequence

import numpy as np

import prepcirq
from experiments.peer_data import DEVICE, load_target, read_rows, target_names
from experiments.publishing import table
from prepcirq.runtime.threads import thread_count
from prepcirq.targets import Target

_REPEATS = 3
# Qiskit's circuit doubles with every qubit, whatever the state. Wider targets would flatter us.
_MAX_QISKIT_QUBITS = 12
_AGAINST_BQSKIT = ("random_4", "esquid_eq26_4")

Compiler = Callable[[Target, int], int]


def _ours(effort: str) -> Compiler:
    def compiler(target: Target, seed: int) -> int:
        return prepcirq.prepare(target, device=DEVICE, effort=effort, seed=seed).two_qubit_gates

    return compiler


def _qiskit(target: Target, seed: int) -> int:
    from experiments.peer_circuits import qiskit_circuit, transpiled

    circuit = transpiled(qiskit_circuit(target), prepcirq.load_device(DEVICE), seed)
    return circuit.count_ops().get("cz", 0)


def _bqskit(target: Target, seed: int) -> int:
    from experiments.peer_circuits import bqskit_circuit

    return bqskit_circuit(target, seed, thread_count()).count_ops().get("cz", 0)


def _rephased(target: Target, turn: int) -> Target:
    """The same problem under another global phase, so that no cache has seen it."""
    if target.holds_vector:
        return Target.from_vector(target.vector() * 1j**turn)
    terms = {index: amplitude * 1j**turn for index, amplitude in target.terms().items()}
    return Target.from_terms(terms, target.num_qubits)


def _race(name: str, sides: Sequence[Compiler], repeats: int) -> list[tuple[float, int]]:
    """Each side's median seconds and its CZs. The sides take turns."""
    runs = np.zeros((repeats, len(sides), 2))
    for repeat in range(repeats):
        for side, compiler in enumerate(sides):
            target = _rephased(load_target(name), repeat + 1)
            start = time.perf_counter()
            czs = compiler(target, repeat + 1)
            runs[repeat, side] = time.perf_counter() - start, czs
    return [(seconds, int(czs)) for seconds, czs in np.median(runs, axis=0)]


def against_qiskit() -> str:
    if importlib.util.find_spec("qiskit") is None:
        return "Qiskit was not run: it is not installed."
    from qiskit.exceptions import QiskitError

    names = [name for name in target_names() if load_target(name).num_qubits <= _MAX_QISKIT_QUBITS]
    _qiskit(load_target("random_4"), 0)
    for name in names:  # Loads every kernel, and what is kept for the device.
        _ours("fast")(load_target(name), 0)
    peers, rows, ratios, failed = read_rows("peers"), [], [], []
    for name in names:
        try:
            (ours, our_czs), (theirs, their_czs) = _race(name, [_ours("fast"), _qiskit], _REPEATS)
        except QiskitError:
            failed.append(name)
            continue
        best = (peers.get(name, {}).get("exact") or {}).get("czs", "")
        ratios.append(theirs / ours)
        times = [f"{1000 * ours:.0f}", f"{1000 * theirs:.0f}", f"{theirs / ours:.2f}"]
        rows.append([name, *times, our_czs, their_czs, best])
    header = ["Target", "prepcirq, ms", "Qiskit, ms", "Speed-up", "CZs", "Qiskit's", "Best peer's"]
    return (
        f"Speed-up over Qiskit, geometric mean: **{statistics.geometric_mean(ratios):.2f}**. "
        f"prepcirq is slower on {sum(ratio < 1 for ratio in ratios)} of {len(ratios)} targets."
        + (f" Left out, because Qiskit raises an error: {', '.join(failed)}." if failed else "")
        + "\n\n"
        + table(header, rows)
    )


def against_bqskit() -> str:
    if importlib.util.find_spec("bqskit") is None:
        return "BQSKit was not run: it is not installed."
    rows = []
    for name in _AGAINST_BQSKIT:
        _ours("normal")(load_target(name), 0)
        (ours, our_czs), (theirs, their_czs) = _race(name, [_ours("normal"), _bqskit], 1)
        rows.append(
            [name, f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}", our_czs, their_czs]
        )
    return table(["Target", "prepcirq, s", "BQSKit, s", "Speed-up", "CZs", "BQSKit's"], rows)
