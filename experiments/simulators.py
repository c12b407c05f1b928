"""Times the exact noisy simulation against Qiskit Aer's and Cirq's density matrices.

    python -m experiments.simulators

Needs the `bench` extra. Cirq's one run takes minutes. The peers are handed the finished noisy
circuit and are timed on the simulation alone; prepcirq is timed from the device circuit to the
fidelity.
"""

import functools
import time
from collections.abc import Callable

import cirq
import cirq_google
import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator

from experiments.publishing import publish, table
from prepcirq.hardware import load_device
from prepcirq.runtime.threads import limited
from prepcirq.simulation import noisy_fidelity
from prepcirq.targets import Target

QUBITS = cirq.GridQubit.rect(2, 5, top=5, left=5)
ENTANGLERS = 100


def brickwork(seed: int) -> cirq.Circuit:
    """Random rotations between layers of CZ that cycle through the patch's couplers."""
    random = np.random.default_rng(seed)
    top, bottom = QUBITS[:5], QUBITS[5:]
    layers = [list(zip(top, bottom, strict=True))] + [
        [(row[k], row[k + 1]) for row in (top, bottom) for k in range(start, 4, 2)]
        for start in (0, 1)
    ]

    def rotations() -> cirq.Moment:
        return cirq.Moment(
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(qubit)
            for qubit, (x, z, axis) in zip(QUBITS, random.random((10, 3)), strict=True)
        )

    moments, left = [rotations()], ENTANGLERS
    while left:
        pairs = layers[len(moments) // 2 % 3][:left]
        moments += [cirq.Moment(cirq.CZ(*pair) for pair in pairs), rotations()]
        left -= len(pairs)
    return cirq.Circuit(moments)


def for_aer(noisy: cirq.Circuit) -> QuantumCircuit:
    converted = QuantumCircuit(len(QUBITS))
    for operation in noisy.all_operations():
        wires = [len(QUBITS) - 1 - QUBITS.index(qubit) for qubit in reversed(operation.qubits)]
        if cirq.has_unitary(operation):
            converted.unitary(cirq.unitary(operation), wires)
        else:
            converted.append(Kraus(list(cirq.kraus(operation))).to_instruction(), wires)
    converted.save_density_matrix()
    return converted


def best_of(runs: int, simulate: Callable[[], float]) -> tuple[float, float]:
    """The shortest time, and the fidelity."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        value = simulate()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value


def main() -> None:
    device, circuit = load_device("willow_pink"), brickwork(seed=0)
    vector = circuit.final_state_vector(qubit_order=QUBITS)
    target = Target.from_vector(vector)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(device.noise_on(QUBITS))
    noisy = cirq.Circuit(model.noisy_moments(circuit, QUBITS))
    converted = for_aer(noisy)

    def fidelity_of(density: np.ndarray) -> float:
        return (vector.conj() @ np.asarray(density) @ vector).real

    def by_prepcirq(threads: int) -> float:
        with limited(threads):
            return noisy_fidelity(circuit, QUBITS, target, device).value

    def by_aer(threads: int) -> float:
        simulator = AerSimulator(method="density_matrix", max_parallel_threads=threads)
        return fidelity_of(simulator.run(converted, shots=1).result().data()["density_matrix"])

    def by_cirq() -> float:
        result = cirq.DensityMatrixSimulator().simulate(noisy, qubit_order=QUBITS)
        return fidelity_of(result.final_density_matrix)

    timings = {}
    for name, runs, simulate in (("prepcirq", 10, by_prepcirq), ("Qiskit Aer", 2, by_aer)):
        for threads in (1, 2):
            timings[name, threads] = best_of(runs, functools.partial(simulate, threads))
    timings["Cirq, single precision", 1] = best_of(1, by_cirq)
    rows = []
    for (name, threads), (seconds, value) in timings.items():
        ratio = seconds / timings["prepcirq", threads][0]
        rows.append((name, threads, f"{seconds:.3g}", f"{ratio:,.0f}", f"{value:.10f}"))
    header = ["Simulator", "Threads", "Seconds", "Times prepcirq's", "Fidelity"]
    publish("benchmarks/simulation.md", "simulators", table(header, rows))


if __name__ == "__main__":
    main()
