"""prepcirq against Qiskit, qclib, pytket, PennyLane and BQSKit on willow_pink.

Measures what experiments/results/ lacks, one target at a time, then rewrites the tables and the
chart of docs/benchmarks/peers.md. An interrupted run goes on when started again without --redo.
"""

import argparse
import concurrent.futures
import dataclasses
import importlib.util
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import prepcirq
from experiments import peer_report
from experiments.peer_data import (
    DEVICE,
    MAX_NOISY_QUBITS,
    Row,
    load_target,
    read_rows,
    target_names,
    write_rows,
)
from prepcirq.hardware import Device
from prepcirq.simulation import estimate_fidelity, noisy_fidelity, verify

if TYPE_CHECKING:
    from experiments.peer_circuits import Routed

# A peer's circuit counts as exact at this infidelity, a hundred times prepcirq's own limit.
PEER_EXACT = 1e-7
# The peers' circuits that are simulated under noise, of those with the best estimates.
_SIMULATED = 6


@dataclasses.dataclass(frozen=True)
class _Entry:
    peer: str
    routed: "Routed"
    ideal: float


def measure_peers(name: str) -> Row:
    from experiments import peer_circuits

    target, device = load_target(name), prepcirq.load_device(DEVICE)
    entries, not_run, logical = [], {}, []

    def score(peer: str, routed: "Routed") -> _Entry:
        ideal = verify(routed.layered(late=True), routed.qubits, target).fidelity
        return _Entry(peer, routed, ideal)

    for peer in peer_circuits.PEERS:
        if not peer.takes(target):
            continue
        if peer.version is None:
            not_run[peer.name] = "not installed"
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                circuit = peer.synthesise(target)
                routings = list(peer_circuits.routed_by_qiskit(circuit, device))
        except Exception as error:  # A peer's failure is a result, and the others still run.
            not_run[peer.name] = f"failed: {type(error).__name__}: {error}"[:160]
            continue
        entries += [score(peer.name, routed) for routed in routings]
        if 1 - entries[-1].ideal <= PEER_EXACT:
            czs = peer_circuits.unrouted(circuit).count_ops().get("cz", 0)
            logical.append((czs, peer.name, circuit))
    if logical:
        _, best, circuit = min(logical, key=lambda each: each[0])
        entries.append(score(f"{best}, Cirq router", peer_circuits.routed_by_cirq(circuit, device)))

    fewest: dict[str, Row] = {}
    for entry in sorted(entries, key=lambda e: (1 - e.ideal > PEER_EXACT, e.routed.czs)):
        infidelity = float(f"{1 - entry.ideal:.3g}")
        fewest.setdefault(entry.peer, {"czs": entry.routed.czs, "infidelity": infidelity})
    exact = [peer for peer, row in fewest.items() if row["infidelity"] <= PEER_EXACT]
    noisy = _noisy_rows(entries, target, device) if target.num_qubits <= MAX_NOISY_QUBITS else ()
    return {
        "exact": {"method": exact[0], "czs": fewest[exact[0]]["czs"]} if exact else None,
        "approximate": max(noisy, key=lambda row: row["noisy"], default=None),
        "peers": fewest,
        "not_run": not_run,
        "versions": {peer.package: peer.version for peer in peer_circuits.PEERS},
    }


def _noisy_rows(entries: list[_Entry], target: prepcirq.Target, device: Device) -> Iterator[Row]:
    layered = [(e, e.routed.layered(late=late)) for e in entries for late in (True, False)]
    # Several peers often give the same circuit, which shows in its estimate.
    promising = {round(e.ideal * estimate_fidelity(c, device), 9): (e, c) for e, c in layered[::-1]}
    for estimate in sorted(promising, reverse=True)[:_SIMULATED]:
        entry, circuit = promising[estimate]
        noise = noisy_fidelity(circuit, entry.routed.qubits, target, device)
        yield {
            "method": entry.peer,
            "czs": entry.routed.czs,
            "noisy": round(noise.value, 6),
            "kind": noise.kind,
        }


def measure_prepcirq(name: str) -> Row:
    """Runs in a process of its own, so that the peak memory is this target's."""
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_prepcirq, name).result()


def _measure_prepcirq(name: str) -> Row:
    # Imports, the calibration and the kernels load once in a process, whatever the target.
    prepcirq.prepare("|001> + 2|010> - i|111>", device=DEVICE, approximate=True)
    runs: dict[str, dict[str, object]] = {"fast": {"effort": "fast"}, "exact": {}}
    if load_target(name).num_qubits <= MAX_NOISY_QUBITS:
        runs["approximate"] = {"approximate": True}
    row: Row = {"approximate": None, "version": prepcirq.__version__}
    for run, options in runs.items():
        start = time.perf_counter()
        result = prepcirq.prepare(load_target(name), device=DEVICE, **options)
        row[run] = {
            "method": result.method,
            "czs": result.two_qubit_gates,
            "infidelity": float(f"{1 - result.ideal_fidelity:.3g}"),
            "seconds": round(time.perf_counter() - start, 3),
        }
        if run == "approximate":
            row[run] |= {"noisy": round(result.noise.value, 6), "kind": result.noise.kind}
    row["peak_mb"] = round(_peak_bytes() / 1e6)
    return row


def _peak_bytes() -> int:
    if (status := Path("/proc/self/status")).exists():  # There, getrusage counts the parent too.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


_SIDES: dict[str, Callable[[str], Row]] = {"peers": measure_peers, "prepcirq": measure_prepcirq}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help="names in experiments/targets; by default all")
    parser.add_argument("--only", choices=list(_SIDES), help="measure one side and keep the other")
    parser.add_argument("--redo", action="store_true", help="first forget what is to be measured")
    arguments = parser.parse_args()
    names = target_names(arguments.targets)
    sides = [arguments.only] if arguments.only else list(_SIDES)
    if "peers" in sides and importlib.util.find_spec("qiskit") is None:
        print("Peers not run: they need `pip install -e '.[bench]'`.", file=sys.stderr)
        sides.remove("peers")

    for side in sides if arguments.redo else ():
        write_rows(side, {name: row for name, row in read_rows(side).items() if name not in names})
    for side in sides:
        for name in names:
            if name not in read_rows(side):
                print(f"{side}: {name}", file=sys.stderr, flush=True)
                row = _SIDES[side](name)
                write_rows(side, read_rows(side) | {name: row})
    peer_report.publish_all(target_names(), read_rows("peers"), read_rows("prepcirq"))


if __name__ == "__main__":
    main()
