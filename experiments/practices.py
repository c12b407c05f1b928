"""Shows when each of `run`'s practices helps and when it costs, on the virtual machine."""

import dataclasses
import itertools
import math
import os
import tempfile
from collections.abc import Sequence

import cirq
import numpy as np

import prepcirq
from experiments.publishing import publish, table
from prepcirq.hardware import Device
from prepcirq.jobs import Job, VirtualMachine
from prepcirq.simulation import expectation, noisy_fidelity

PAGE = "benchmarks/practices.md"
WILLOW = prepcirq.load_device()
SEEDS = range(12)


def fidelity(job: Job, target: prepcirq.Target, device: Device) -> tuple[float, float]:
    """Of what the job sends, averaged over its sweep, and the standard error of that mean."""
    circuits = [cirq.resolve_parameters(job.circuit[:-1], point) for point in job.sweep]
    found = [noisy_fidelity(circuit, job.qubits, target, device) for circuit in circuits]
    values = [each.value for each in found if each]
    if len(values) > 1:
        return float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(len(values)))
    return values[0], (found[0] and found[0].standard_error) or 0.0


def shown(value: float, error: float) -> str:
    return f"{value:.3f}" + f" ± {error:.3f}" * (error >= 0.0005)


def with_couplers(device: Device, changes: dict[str, str]) -> Device:
    """The device, with other entries in its file for some couplers."""
    lines = [line.partition(" = ") for line in device.to_toml().splitlines()]
    edited = (
        f"{key}{equals}{changes.get(key.strip(chr(34)), rest)}" for key, equals, rest in lines
    )
    return Device.from_toml("\n".join(edited))


def label(pair: Sequence[cirq.GridQubit]) -> str:
    return "-".join(f"{qubit.row},{qubit.col}" for qubit in sorted(pair))


def decoupling() -> str:
    ghz, w = (prepcirq.prepare(name, effort="fast") for name in ("ghz:6", "w:8"))
    stored = ghz.circuit + cirq.Circuit(cirq.wait(*ghz.qubits, micros=2))
    cases = {
        "`ghz:6`": (ghz.measured(), ghz.target),
        "`w:8`": (w.measured(), w.target),
        "`ghz:6`, then a wait of 2 µs": (stored + ghz.measured()[-1:], ghz.target),
    }
    rows = []
    for (name, (circuit, target)), khz in itertools.product(cases.items(), (0, 50, 200)):
        spread = dict.fromkeys(WILLOW.qubits if khz else (), 2e-6 * math.pi * khz)
        device = dataclasses.replace(WILLOW, detuning=spread)
        jobs = [
            prepcirq.run(circuit, dynamical_decoupling=on, dry_run=True) for on in (False, True)
        ]
        rows.append([name, khz, *(shown(*fidelity(job, target, device)) for job in jobs)])
    return table(["circuit", "detuning, kHz", "plain", "decoupled"], rows)


def twirling() -> str:
    line = cirq.LineQubit.range(4)
    step = [
        cirq.rx(0.3).on_each(line),
        *(map(cirq.CZ, line[k::2], line[k + 1 :: 2]) for k in (0, 1)),
    ]
    kicked = cirq.Circuit(cirq.H.on_each(line), [list(cirq.flatten_to_ops(step))] * 12)
    cases = {
        "`ghz:8`": (prepcirq.prepare("ghz:8", effort="fast"), "ghz:8"),
        "`w:6`": (prepcirq.prepare("w:6", effort="fast"), "w:6"),
        "12 equal layers on 4 qubits": (prepcirq.compile_circuit(kicked, effort="fast"), kicked),
    }

    def everywhere(phi: float) -> Device:
        entry = f"{{ gate_error = {3.4e-3 + 3 / 16 * phi**2}, phi = {phi} }}"
        return with_couplers(WILLOW, dict.fromkeys(map(label, WILLOW.couplers), entry))

    devices = {"none": everywhere(0), "willow_pink's": WILLOW, "φ = 0.1": everywhere(0.1)}
    rows = []
    for (name, (source, ideal)), (errors, device) in itertools.product(
        cases.items(), devices.items()
    ):
        jobs = [prepcirq.run(source, twirl=count, dry_run=True) for count in (None, 40)]
        target = prepcirq.as_target(ideal)
        rows.append([name, errors, *(shown(*fidelity(job, target, device)) for job in jobs)])
    return table(["circuit", "coherent errors", "plain", "40 gauges"], rows)


class FaultyReadout(cirq.Sampler):
    """Reads a 1 as 0 more often for each other qubit at 1, and more often as shots go by."""

    def __init__(self, seed: int, crosstalk: float, drift: float) -> None:
        self._machine, self._random = VirtualMachine(seed=seed), np.random.default_rng(seed)
        self._crosstalk, self._drift, self._shots = crosstalk, drift, 0

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> list[cirq.Result]:
        results: list[cirq.Result] = []
        for result in self._machine.run_sweep(program, params, repetitions):
            bits = result.measurements["state"]
            clock = self._shots + np.arange(repetitions)
            self._shots += repetitions
            chances = self._crosstalk * (bits.sum(axis=1) - 1) + self._drift * clock / 30_000
            read = bits * (self._random.random(bits.shape) > chances[:, None])
            results.append(cirq.ResultDict(params=result.params, measurements={"state": read}))
        return results


def readout() -> str:
    faults = {"neither": (0, 0), "crosstalk": (0.01, 0), "drift": (0, 0.05)}
    total, rows = " + ".join(f"Z{bit}" for bit in range(6)), []
    for name in ("dicke:6,3", "ghz:6"):
        result = prepcirq.prepare(name, effort="fast")
        exact = expectation(result.circuit, result.qubits, total, WILLOW).value
        for fault, sizes in faults.items():
            cells = []
            for on in (False, True):
                jobs = (
                    prepcirq.run(
                        result,
                        sampler=FaultyReadout(seed, *sizes),
                        observables=total,
                        repetitions=10_000,
                        random_readout=on,
                        seed=seed,
                    )
                    for seed in SEEDS
                )
                misses = np.array([job.observables[0].value for job in jobs]) - exact
                cells.append(f"{misses.mean():+.3f} ± {misses.std(ddof=1) / len(SEEDS) ** 0.5:.3f}")
            rows.append([f"`{name}`", fault, *cells])
    return table(["state", "fault", "zeros and ones, afterwards", "random, shuffled"], rows)


def placements() -> str:
    result, rows = prepcirq.prepare("w:6", effort="fast"), []
    pair = next(op.qubits for op in result.circuit.all_operations() if len(op.qubits) == 2)
    for error in (None, 0.01, 0.03, 0.1):
        entry = {label(pair): f"{{ gate_error = {error} }}"} if error else {}  # type: ignore[arg-type]
        today = with_couplers(WILLOW, entry)
        jobs = [
            prepcirq.run(
                result, sampler=VirtualMachine(today, seed=seed), check_placements=3, seed=seed
            )
            for seed in SEEDS
        ]
        plain = fidelity(prepcirq.run(result, dry_run=True), result.target, today)[0]
        checked = np.mean([fidelity(job, result.target, today)[0] for job in jobs])
        moved = sum(job.qubits != result.qubits for job in jobs)
        rows.append(
            [
                f"{error:.0%}" if error else "as calibrated",
                f"{plain:.3f}",
                f"{checked:.3f}",
                f"{moved} of {len(jobs)}",
            ]
        )
    return table(["that coupler's error", "plain", "checked", "runs that moved"], rows)


def post_selection() -> str:
    neighbours, rows = " + ".join(f"Z{bit} Z{bit + 1}" for bit in range(7)), []
    cases = {
        "dicke:8,2": {"Σ ZZ": neighbours, "Σ XX": neighbours.replace("Z", "X")},
        "w:8": {"Σ ZZ": neighbours},
    }
    for name, observables in cases.items():
        result = prepcirq.prepare(name, effort="fast", noise_scale=3)
        options = {"observables": [*observables.values()], "repetitions": 20_000}
        plain, selected = (prepcirq.run(result, post_select=on, **options) for on in (False, True))
        for text, *pair in zip(observables, plain.observables, selected.observables, strict=True):
            cells = [f"{each.value:.3f} ± {each.standard_error:.3f}" for each in pair]
            rows.append([f"`{name}`", text, f"{pair[0].ideal:.3f}", *cells])
        summaries = [job.summary() for job in (plain, selected)]
        distances = [f"{each['corrected_total_variation_distance']:.3f}" for each in summaries]
        rows.append(["", "total variation distance", "0", *distances])
        rows.append(["", "shots kept", "", *(f"{each['accepted']:,}" for each in summaries)])
    return table(["state", "figure", "ideal", "plain", "post-selected"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PREPCIRQ_JOBS_DIR"] = folder
        for part in (decoupling, twirling, readout, placements, post_selection):
            publish(PAGE, part.__name__, part())


if __name__ == "__main__":
    main()
