"""The local noisy machine: qsim trajectories under cirq-google's noise model of a device.

This is what `create_default_noisy_quantum_virtual_machine` assembles, but for any `Device`. The
model's channels are fused into one per entangler, once for all bases, and handed to qsim directly,
because translating the noisy circuit for each basis would take longer than sampling it.
"""

import collections
import time
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np
from cirq_google import NoiseModelFromGoogleNoiseProperties
from qsimcirq import QSimOptions, qsim
from qsimcirq.qsim_circuit import add_op_to_circuit

from prepcirq.errors import TooLargeError
from prepcirq.hardware import Device
from prepcirq.jobs.batch import Part
from prepcirq.jobs.retries import Deadline
from prepcirq.runtime import progress
from prepcirq.runtime.threads import thread_count

MAX_QUBITS = 26  # Half a gigabyte of amplitudes, and seconds for every shot.
_THREADED_QUBITS = 18
_LONG_SECONDS = 120
_SECONDS_BETWEEN_REPORTS = 0.2
_SEEDS = 2**31 - 1

# A one-qubit superoperator, or a rotation that still has symbols.
Step = np.ndarray | cirq.Operation


class _Channel(NamedTuple):
    """Kraus operators as qsim takes them: the least chance, the entries, and "is unitary"."""

    qubits: tuple[cirq.Qid, ...]
    operators: list[tuple[float, np.ndarray, bool]]


def check_width(batch: Sequence[Part]) -> None:
    if (width := len(batch[0].circuit.all_qubits())) > MAX_QUBITS:
        raise TooLargeError(
            f"The circuit uses {width} qubits, and the virtual machine simulates up to "
            f"{MAX_QUBITS}. Run it with --project and --processor, or use `prepcirq prepare` for "
            "its modelled fidelity."
        )


class VirtualMachine:
    """Samples the parts of one job. An uncalibrated device is sampled without noise."""

    def __init__(self, device: Device, seed: int, deadline: Deadline) -> None:
        self._device = device
        self._random = np.random.default_rng([seed, 1])  # Not the stream that drew the bases.
        self._deadline = deadline
        self._shots = self._done = 0
        self._started = self._reported = time.monotonic()
        self._warned = False

    def run(self, batch: Sequence[Part]) -> list[cirq.Result]:
        """One result for each point of each part."""
        self._shots = sum(part.shots for part in batch)
        if self._device.noise is None:
            progress.note(f"{self._device.name} has no calibration: these samples have no noise.")
        return [result for part in batch for result in self._run_part(part)]

    def _run_part(self, part: Part) -> list[cirq.Result]:
        qubits = sorted(part.circuit.all_qubits())
        noise = self._device.noise_on(qubits)
        model = cirq.NO_NOISE if noise is None else NoiseModelFromGoogleNoiseProperties(noise)
        measure = part.circuit[-1]
        measured = [qubit for operation in measure for qubit in operation.qubits]
        body, endings = _fused(model.noisy_moments(part.circuit, qubits))

        points = [tuple(point) for point in part.sweep.param_tuples()]
        shots = {}
        for point, times in collections.Counter(points).items():
            ending = [_channel(_product(endings[q], dict(point)), (q,)) for q in measured]
            bits = self._sample(body + ending, measured, times * part.repetitions)
            shots[point] = np.split(bits, times)

        edges = np.cumsum([len(operation.qubits) for operation in measure])[:-1]
        keys = [cirq.measurement_key_name(operation) for operation in measure]
        return [
            cirq.ResultDict(
                params=cirq.ParamResolver(dict(point)),
                measurements=dict(zip(keys, np.hsplit(shots[point].pop(), edges), strict=True)),
            )
            for point in points
        ]

    def _sample(self, channels: list[_Channel], measured: list[cirq.Qid], shots: int) -> np.ndarray:
        qubits = sorted({qubit for channel in channels for qubit in channel.qubits})
        axes = {qubit: axis for axis, qubit in enumerate(qubits)}
        threads = thread_count() if len(qubits) >= _THREADED_QUBITS else 1
        options = QSimOptions(cpu_threads=threads).as_dict()

        if all(len(channel.operators) == 1 for channel in channels):  # One pass gives every shot.
            self._deadline.remaining()
            circuit = qsim.Circuit()
            circuit.num_qubits = len(qubits)
            for moment, (places, ((_, entries, _),)) in enumerate(channels):
                qsim.add_matrix_gate(moment, [axes[q] for q in places], entries.tolist(), circuit)
            options |= {"c": circuit, "s": int(self._random.integers(_SEEDS))}
            states = np.array(qsim.qsim_sample_final(options, shots), dtype=np.int64)
            self._report(shots)
            # qsim returns them sorted.
            return self._random.permutation(states)[:, None] >> [axes[q] for q in measured] & 1

        noisy = qsim.NoisyCircuit()
        noisy.num_qubits = len(qubits)
        for moment, (places, operators) in enumerate(channels):
            qsim.add_channel(moment, [axes[q] for q in places], operators, noisy)
        add_op_to_circuit(cirq.measure(*measured, key="all"), len(channels), axes, noisy)
        bits = np.empty((shots, len(measured)), dtype=np.uint8)
        for row, seed in zip(bits, self._random.integers(_SEEDS, size=shots), strict=True):
            self._deadline.remaining()
            row[:] = qsim.qtrajectory_sample(options | {"c": noisy, "s": int(seed)})
            self._report(1)
        return bits

    def _report(self, count: int) -> None:
        self._done += count
        if (now := time.monotonic()) - self._reported < _SECONDS_BETWEEN_REPORTS:
            return
        self._reported = now
        progress.status(f"Sampling with qsim: {self._done:,} of {self._shots:,} shots")
        elapsed = now - self._started
        left = elapsed * (self._shots / self._done - 1)
        if elapsed > 10 and left > _LONG_SECONDS and not self._warned:
            self._warned = True
            progress.note(f"Sampling will take about {left / 60:.0f} more minutes.")


def _fused(noisy: cirq.OP_TREE) -> tuple[list[_Channel], dict[cirq.Qid, list[Step]]]:
    """One channel for each entangler and all before it, and each qubit's steps after its last."""
    blocks: list[tuple[tuple[cirq.Qid, ...], np.ndarray]] = []
    latest: dict[cirq.Qid, int] = {}
    waiting: dict[cirq.Qid, list[Step]] = collections.defaultdict(list)
    for operation in cirq.flatten_to_ops(noisy):
        if cirq.is_measurement(operation):
            continue
        pair = operation.qubits
        if cirq.is_parameterized(operation):
            waiting[pair[0]].append(operation)
            continue
        matrix = _superoperator(operation)
        if len(pair) == 1:
            waiting[pair[0]].append(matrix)
            continue
        first, second = (_product(waiting.pop(qubit, []), {}).reshape((2,) * 4) for qubit in pair)
        matrix = matrix @ np.einsum("abcd,efgh->aebfcgdh", first, second).reshape(16, 16)
        index = latest.get(pair[0])
        if index is not None and index == latest.get(pair[1]) and blocks[index][0] == pair:
            blocks[index] = pair, matrix @ blocks[index][1]
        else:
            latest.update(dict.fromkeys(pair, len(blocks)))
            blocks.append((pair, matrix))
    return [_channel(matrix, pair) for pair, matrix in blocks], waiting


def _superoperator(operation: cirq.Operation) -> np.ndarray:
    return cirq.kraus_to_superoperator(cirq.kraus(operation))


def _product(steps: Sequence[Step], values: cirq.ParamResolverOrSimilarType) -> np.ndarray:
    product = np.eye(4, dtype=complex)
    for step in steps:
        if isinstance(step, cirq.Operation):
            step = _superoperator(cirq.resolve_parameters(step, values))
        product = step @ product
    return product


def _channel(superoperator: np.ndarray, qubits: tuple[cirq.Qid, ...]) -> _Channel:
    operators = np.array(cirq.choi_to_kraus(cirq.superoperator_to_choi(superoperator), atol=1e-6))
    least = np.linalg.svd(operators, compute_uv=False)[:, -1] ** 2
    entries = operators.astype(np.complex64, order="C").reshape(len(least), -1).view(np.float32)
    return _Channel(qubits, [(float(least[k]), entries[k], False) for k in np.argsort(-least)])
