"""Runs the repetitions: on one simulated register, or compiled for a device."""

import collections
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np

from prepcirq.compiler import compile_circuit
from prepcirq.hardware import Device
from prepcirq.papers.chi_kim_lee.circuits import KEY
from prepcirq.papers.chi_kim_lee.oracle import Oracle
from prepcirq.papers.subcircuit import check_sampled_width
from prepcirq.runtime import progress
from prepcirq.runtime.effort import Effort
from prepcirq.runtime.threads import thread_count

CircuitFor = Callable[[int | None], cirq.Circuit]


def on_one_register(
    circuit_for: CircuitFor,
    draws: Sequence[int | None],
    oracle: Oracle,
    register: cirq.AbstractCircuit,
    seed: int,
) -> tuple[list[int], float]:
    """Simulates without noise, preparing the register once and resetting only x between shots.

    Returns:
        The outcomes, and the fidelity of what the register has become to what it was.
    """
    others = sorted({*oracle.operation.qubits, *register.all_qubits()} - {*oracle.inputs})
    order = [*oracle.inputs, *others]
    check_sampled_width(len(order))
    simulator = cirq.Simulator(dtype=np.complex128, seed=seed % 2**32, split_untangled_states=False)
    held = first = simulator.simulate(register, qubit_order=others).final_state_vector
    outcomes = []
    for shot, w in enumerate(draws, 1):
        progress.status(f"Simulating shot {shot} of {len(draws)}")
        start = np.pad(held, (0, 2 ** len(order) - len(held)))
        result = simulator.simulate(circuit_for(w), qubit_order=order, initial_state=start)
        outcomes.append(cirq.big_endian_bits_to_int(result.measurements[KEY]))
        held = result.final_state_vector.reshape(-1, len(held))[outcomes[-1]]
    return outcomes, float(abs(np.vdot(first, held)) ** 2)


def on_fresh_registers(
    circuit_for: CircuitFor,
    draws: Sequence[int | None],
    register: cirq.AbstractCircuit,
    device: Device | None,
    sampler: cirq.Sampler | None,
    effort: Effort,
    seed: int,
) -> list[int]:
    """One circuit for each distinct w, which first prepares the register, as hardware must."""
    rng = np.random.default_rng([seed, 1])
    batches: dict[int | None, Iterator[int]] = {}
    counts = collections.Counter(draws)
    for w, shots in counts.items():
        progress.status(f"Running circuit {len(batches) + 1} of {len(counts)}")
        circuit = register.unfreeze() + circuit_for(w)
        if device is not None:
            circuit = compile_circuit(circuit, device=device, effort=effort, seed=seed).measured()
        runner = sampler or _simulator(circuit, device, int(rng.integers(2**31)))
        bits = runner.run(circuit, repetitions=shots).measurements[KEY]
        batches[w] = map(cirq.big_endian_bits_to_int, rng.permutation(bits))
    return [next(batches[w]) for w in draws]


def _simulator(circuit: cirq.Circuit, device: Device | None, seed: int) -> cirq.Sampler:
    check_sampled_width(len(circuit.all_qubits()))
    if device is None or device.noise is None:
        return cirq.Simulator(seed=seed)
    import cirq_google
    import qsimcirq

    noise = device.noise_on(sorted(circuit.all_qubits()))  # type: ignore[arg-type]
    assert noise is not None
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(noise)
    threads = thread_count() if len(circuit.all_qubits()) >= 18 else 1
    return qsimcirq.QSimSimulator(qsimcirq.QSimOptions(cpu_threads=threads), seed, model)
