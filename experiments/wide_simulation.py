"""Times noisy simulation at chip scale beside Qiskit Aer and stim, and tries twirled noise.

    python -m experiments.wide_simulation [peers] [scaling] [fidelities] [twirling]

`peers` needs the `bench` extra. Everything runs on one thread and is timed in processor time.
"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import cirq
import networkx as nx
import numpy as np
import stim

import prepcirq
from experiments.publishing import publish, table
from prepcirq.hardware import load_device
from prepcirq.runtime.threads import limited
from prepcirq.simulation import VirtualMachine, estimate_fidelity, noisy_fidelity, verify
from prepcirq.simulation.blocks import ALONE
from prepcirq.simulation.noisy.clifford import Clifford
from prepcirq.simulation.noisy.simulator import Allowance
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from prepcirq.targets import Target
from tests.support.native_circuits import brickwork, chain_colours, chain_target, lattice, snake

PAGE = "benchmarks/simulation.md"
DEVICE = load_device("willow_pink")
AER_SECONDS = 12


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.process_time()
    outcome = work(*arguments, **options)
    return time.process_time() - start, outcome


def chain(width: int, layers: int) -> tuple[cirq.Circuit, list[cirq.GridQubit]]:
    path = snake(DEVICE, width)
    return brickwork(path, chain_colours(path), layers, angle=0.8), path


def shots_of(circuit: cirq.Circuit, qubits: Any, shots: int) -> tuple[float, np.ndarray, str]:
    """The time from the Cirq circuit to the samples, those samples, and the simulator."""
    machine, measured = (
        VirtualMachine(DEVICE),
        circuit + cirq.Moment(cirq.measure(*qubits, key="m")),
    )
    seconds, result = timed(machine.run, measured, repetitions=shots)
    return seconds, result.records["m"][:, 0], "+".join(machine.simulators)


def by_aer(circuit: cirq.Circuit, qubits: list[cirq.GridQubit]) -> tuple[float, np.ndarray]:
    """Aer gets its own kinds of channel, each qubit's waits merged, and no readout error to add."""
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator, noise

    timeline, converted = Timeline.of(circuit, DEVICE, qubits), QuantumCircuit(len(qubits))
    for step, ((a, b), rotation) in enumerate(
        zip(timeline.steps, timeline.rotations(), strict=True)
    ):
        wires = [a] if b == ALONE else [b, a]
        if b != ALONE or timeline.exponents[step].any():
            converted.unitary(rotation if b == ALONE else timeline.entanglers[step].unitary, wires)
        if chance := timeline.depolarizing[step]:
            mixed = chance / (1 - 0.25 ** len(wires))
            converted.append(noise.depolarizing_error(mixed, len(wires)), wires)
        if timeline.excited[step] < 1:
            t1, t2 = (-1 / math.log(kept[step]) for kept in (timeline.excited, timeline.coherent))
            converted.append(noise.thermal_relaxation_error(t1, t2, 1), wires)
    converted.measure_all()
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_truncation_threshold=1e-3 / np.sum(~timeline.alone),
        max_parallel_threads=1,
        max_memory_mb=-1,  # Its check supposes that nothing is truncated.
    )

    def run(shots: int) -> tuple[float, list[str]]:
        seconds, result = timed(lambda: simulator.run(converted, shots=shots, memory=True).result())
        return seconds, result.get_memory()

    one = run(1)[0]
    shots = max(20, min(2000, int(AER_SECONDS * 10 / max(0.01, 5 * (run(3)[0] - one)))))
    seconds, words = run(shots)
    return (seconds - one) * shots / (shots - 1), np.array(
        [[int(bit) for bit in word[::-1]] for word in words]
    )


def peers() -> None:
    rows = []
    misread = {q: noise.readout_errors for q, noise in DEVICE.channels.qubits.items()}
    for layers in (4, 8):
        circuit, path = chain(50, layers)
        shots_of(circuit, path, 1000)
        seconds, ours, name = shots_of(circuit, path, 10_000)
        their_seconds, theirs = by_aer(circuit, path)
        up, down = np.transpose([misread[qubit] for qubit in path])
        ones = ours.mean(axis=0)
        misses = theirs.mean(axis=0) * (1 - up - down) + up - ones
        spread = math.sqrt(np.mean(misses**2 / (ones * (1 - ones) * (1 / len(theirs) + 1e-4))))
        rates = len(ours) / seconds, len(theirs) / their_seconds
        label = f"50 qubits, {layers} layers"
        peer = f"Aer MPS, {len(theirs):,} shots"
        rows.append((label, f"{name}, 10,000 shots", peer, *rates, spread))
    graph = Target.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)))
    for label, source in (("ghz:100", "ghz:100"), ("8 x 8 cluster state", graph)):
        result = prepcirq.prepare(source, method="affine", effort="fast")
        register = Register.of(result.circuit, result.qubits, ())
        bare = Clifford(
            Timeline.of(result.circuit, DEVICE, register.qubits), register
        ).circuit.copy()
        for axis, qubit in enumerate(result.qubits):
            bare.append("M", axis, np.mean(misread[qubit]))
        for shots in (10**5, 10**6):
            runs = [shots_of(result.circuit, result.qubits, shots)[::2] for _ in range(3)]
            theirs = min(timed(bare_stim, bare, shots)[0] for _ in range(3))
            seconds, name = min(runs)
            rows.append(
                (
                    label,
                    f"{name}, {shots:,} shots",
                    "bare stim",
                    shots / seconds,
                    shots / theirs,
                    None,
                )
            )
    header = [
        "Circuit",
        "prepcirq",
        "Peer",
        "Our shots a second",
        "The peer's",
        "Ratio",
        "Agreement",
    ]
    lines = [
        (
            *names,
            rounded(ours),
            rounded(theirs),
            rounded(ours / theirs),
            "" if z is None else f"{z:.2f}",
        )
        for *names, ours, theirs, z in rows
    ]
    publish(PAGE, "peers", table(header, lines))


def rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def bare_stim(circuit: stim.Circuit, shots: int) -> np.ndarray:
    return circuit.compile_sampler(seed=0).sample(shots)


def scaling() -> None:
    rows = []
    for width, shots in ((20, 10_000), (40, 1000), (40, 10_000), (40, 100_000), (80, 10_000)):
        seconds, _, name = shots_of(*chain(width, 4), shots)
        rows.append((f"{width} qubits, 4 layers", f"{shots:,}", name, f"{seconds:.2f}"))
    result = prepcirq.prepare("w:50", effort="fast")
    seconds, _, name = shots_of(result.circuit, result.qubits, 10_000)
    rows.append(("w:50", "10,000", name, f"{seconds:.2f}"))
    publish(PAGE, "scaling", table(["Circuit", "Shots", "Simulator", "CPU seconds"], rows))


def wide_cases() -> Iterator[tuple[str, cirq.Circuit, Any, Target]]:
    path = snake(DEVICE, 50)
    shapes = [("chain of 50", path, chain_colours(path), n, 32) for n in (4, 12, 30)]
    shapes += [(f"{side} x {side} lattice", *lattice(side), 8, 64) for side in (5, 6)]
    for label, qubits, colours, layers, bond in shapes:
        angle = 0.2 if layers > 12 or len(colours) > 2 else 0.5
        target = chain_target(brickwork(qubits, colours, layers, angle, jitter=0.02), qubits, bond)
        yield f"{label}, {layers} layers", brickwork(qubits, colours, layers, angle), qubits, target
    for name in ("ghz:100", "w:50", "dicke:40,2"):
        result = prepcirq.prepare(name, effort="fast")
        yield name, result.circuit, result.qubits, result.target


def fidelities() -> None:
    rows = []
    for label, circuit, qubits, target in wide_cases():
        checking, ideal = timed(verify, circuit, qubits, target)
        seconds, noisy = timed(noisy_fidelity, circuit, qubits, target, DEVICE)
        estimate = ideal.fidelity * estimate_fidelity(circuit, DEVICE, qubits=qubits)
        gates = sum(len(operation.qubits) == 2 for operation in circuit.all_operations())
        ideally = f"{ideal.fidelity:.3f}", ideal.how, f"{checking:.2f}"
        noisily = (
            f"{noisy.value:.3f} ± {noisy.standard_error:.3f}",
            noisy.simulator,
            f"{seconds:.2f}",
        )
        rows.append((label, gates, *ideally, *noisily, f"{estimate:.3f}"))
    header = ["Circuit", "CZ", "Ideal", "By", "CPU s", "Noisy", "By", "CPU s", "Estimate"]
    publish(PAGE, "fidelities", table(header, rows))


def twirling() -> None:
    steane = ["IIIXXXX", "IXXIIXX", "XIXIXIX", "IIIZZZZ", "IZZIIZZ", "ZIZIZIZ", "ZZZZZZZ"]
    sources = {f"ghz:{size}": f"ghz:{size}" for size in (12, 25, 50, 100)}
    sources["Steane code"] = Target.from_stabilizers(steane)
    sources["3 x 4 cluster state"] = Target.from_graph(nx.grid_2d_graph(3, 4))
    sources["linear cluster state of 50"] = Target.from_graph(nx.path_graph(50))
    rows = []
    for label, source in sources.items():
        result = prepcirq.prepare(source, method="affine", effort="fast")
        register = Register.of(result.circuit, result.qubits, result.herald)
        twirled = Clifford(Timeline.of(result.circuit, DEVICE, register.qubits), register)
        value, error = twirled.fidelity(
            twirled.ideal_state(), Allowance(0.002, 0), np.random.default_rng(0)
        )
        full = noisy_fidelity(
            result.circuit, result.qubits, result.target, DEVICE, herald=result.herald
        )
        rows.append((label, full, f"{value:.4f} ± {error:.4f}", f"{value - full.value:+.3f}"))
    publish(PAGE, "twirling", table(["State", "Full model", "Twirled", "Difference"], rows))


if __name__ == "__main__":
    with limited(1):
        for part in (peers, scaling, fidelities, twirling):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()
