"""Noisy fidelity from quantum trajectories, which qsim evolves.

Left to itself, a trajectory mostly has either no error and fidelity near 1 or an error and
fidelity near 0, so thousands are needed. Here the errors are drawn beforehand with known
probabilities: the error-free trajectory runs once and counts exactly, and only those with an
error are sampled. Kraus operators are divided by the root of their probability, which makes
the unnormalised result an unbiased estimate.
"""

import functools
import math
from collections.abc import Iterator

import cirq
import numpy as np
from qsimcirq import QSimOptions, qsim

from prepcirq.hardware.channels import PAULIS
from prepcirq.runtime import progress
from prepcirq.runtime.threads import thread_count
from prepcirq.simulation.blocks import Blocks, fuse
from prepcirq.simulation.register import Register
from prepcirq.simulation.timeline import ALL_SOURCES, Timeline

_THREADED_QUBITS = 18
_LOWERING = np.array([[0, 1], [0, 0]])


def bytes_needed(width: int) -> int:
    """qsim's single-precision state, the copy that it returns, and the target."""
    return 32 * 2**width


def cost_ns(timeline: Timeline) -> int:
    """The work of one trajectory by formula, in nominal nanoseconds."""
    gates, size = len(timeline.entanglers), 2 ** len(timeline.qubits)
    return 300_000 + 20_000 * gates + (gates + 30) * size // 4


class _Unravelling:
    """The circuit's Kraus operators, and the chance given to each place where an error can occur.

    The places are: each entangler's depolarisation, then each one-qubit step's depolarisation,
    each one's decay, and each one's phase flip.
    """

    def __init__(self, timeline: Timeline) -> None:
        assert timeline.device.channels is not None
        self._timeline = timeline
        couplers = [timeline.device.channels.couplers[op.qubits] for op in timeline.entanglers]
        unitary = functools.cache(cirq.unitary)
        doubles = [
            coupler.coherent_unitary() @ unitary(operation.gate)
            for coupler, operation in zip(couplers, timeline.entanglers, strict=True)
        ]
        self._doubles = np.array(doubles, complex).reshape(-1, 4, 4)
        self._rotations = timeline.rotations()
        errors, excited, coherent = timeline.noise(ALL_SOURCES)
        decay = (1 - excited) / 2  # As for a qubit that is excited half the time.
        self._damping = np.zeros((len(decay), 2, 2))
        self._damping[:, 0, 0] = 1 / np.sqrt(1 - decay)
        self._damping[:, 1, 1] = np.sqrt(excited / (1 - decay))
        flips = np.clip(1 - coherent / np.sqrt(np.maximum(excited, 1e-300)), 0, 1) / 2
        self.chances = np.concatenate([[c.depolarizing for c in couplers], errors, decay, flips])

    def blocks(self, places: np.ndarray, random: np.random.Generator) -> Blocks:
        """The trajectory that has errors at these places."""
        doubles, rotations = self._doubles.copy(), self._rotations.copy()
        damping = self._damping.copy()
        for place in places.tolist():
            if place < len(doubles):
                first, second = divmod(random.integers(1, 16), 4)
                doubles[place] = np.kron(PAULIS[first], PAULIS[second]) @ doubles[place]
                continue
            kind, step = divmod(place - len(doubles), len(rotations))
            if kind == 0:
                rotations[step] = PAULIS[random.integers(1, 4)] @ rotations[step]
            elif kind == 1:
                damping[step] = math.sqrt(2) * _LOWERING
            else:
                damping[step, 1] *= -1
        return fuse(self._timeline.steps, damping @ rotations, doubles, len(self._timeline.qubits))

    def draws(self, count: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Sets of at least one place, drawn with the right chances."""
        by_now = np.cumsum(np.log1p(-self.chances))
        for first in np.searchsorted(
            -np.expm1(by_now), -np.expm1(by_now[-1]) * random.random(count)
        ):
            later = random.random(len(self.chances) - first - 1) < self.chances[first + 1 :]
            yield np.concatenate([[first], first + 1 + np.flatnonzero(later)])


def fidelity(
    timeline: Timeline, register: Register, vector: np.ndarray, count: int, seed: int
) -> tuple[float, float]:
    """The fidelity and its standard error, from `count` trajectories with errors."""
    unravelling = _Unravelling(timeline)
    random = np.random.default_rng(abs(seed))
    bra = vector.conj().astype(np.complex64)

    def run(places: np.ndarray) -> tuple[float, float]:
        state = _evolve(unravelling.blocks(places, random), register.width)
        kept = state.reshape(len(bra), 2**register.heralds, -1)[:, 0]
        success = np.sum(abs(kept) ** 2, dtype=float) if register.heralds else 1.0
        return np.sum(abs(bra @ kept) ** 2, dtype=float), float(success)

    clean = float(np.prod(1 - unravelling.chances))
    without_errors = np.array(run(np.zeros(0, int)))
    samples = np.zeros((count, 2))
    if clean < 1:
        for index, places in enumerate(unravelling.draws(count, random)):
            progress.status(f"Sampling trajectory {index + 1} of {count}")
            samples[index] = run(places)
    overlap, success = clean * without_errors + (1 - clean) * samples.mean(axis=0)
    if success < 1e-10:
        return 0.0, 0.0
    value = overlap / success
    # A sample that happens to hold no harmless error must not claim certainty, so the spread
    # allows for one more that is.
    residuals = np.append(samples[:, 0] - value * samples[:, 1], (1 - value) * success)
    error = (1 - clean) * residuals.std(ddof=1) / math.sqrt(count) / success
    return min(1.0, float(value)), math.hypot(error, 1e-6)  # qsim works in single precision.


def _evolve(blocks: Blocks, width: int) -> np.ndarray:
    """The final state. qsim's own circuit type takes matrices that are not unitary."""
    circuit = qsim.Circuit()
    circuit.num_qubits = width
    for axis, matrix in blocks.loners.items():
        entries = matrix.astype(complex).view(float).ravel().tolist()
        qsim.add_matrix_gate(0, [width - 1 - axis], entries, circuit)
    rows = blocks.matrices.reshape(-1, 16).view(float).tolist()
    for time, ((a, b), entries) in enumerate(zip(blocks.pairs, rows, strict=True), start=1):
        qsim.add_matrix_gate(time, [width - 1 - a, width - 1 - b], entries, circuit)
    threads = thread_count() if width >= _THREADED_QUBITS else 1
    options = QSimOptions(max_fused_gate_size=3, cpu_threads=threads).as_dict()
    state = qsim.qsim_simulate_fullstate({**options, "c": circuit, "s": 0}, 0)
    return state.view(np.complex64)
