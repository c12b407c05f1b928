"""Noisy trajectories on a full state vector, which qsim evolves. It takes any narrow circuit."""

import functools
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
from qsimcirq import QSimOptions, qsim
from qsimcirq.qsim_circuit import add_op_to_circuit

from prepcirq.errors import TooLargeError
from prepcirq.hardware.channels import PAIR_PAULIS, PAULIS
from prepcirq.runtime.threads import thread_count
from prepcirq.simulation import memory
from prepcirq.simulation.blocks import Blocks, fuse
from prepcirq.simulation.noisy.density import noisy_blocks
from prepcirq.simulation.noisy.faults import DECAY, Faults
from prepcirq.simulation.noisy.simulator import Terms, bits_of, turns_onto_z
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.noisy.trajectories import Reader, Trajectories
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

MAX_QUBITS = 26  # Half a gigabyte of amplitudes, and seconds for every shot.
_THREADED_QUBITS = 18
_SEEDS = 2**31 - 1
_Channels = list[tuple[tuple[int, ...], np.ndarray]]  # Axes, and the matrices on them.
_LOWERING = np.array([[0, 1], [0, 0]])


class VectorTrajectories(Trajectories):
    name = "qsim"

    def __init__(self, timeline: Timeline, register: Register) -> None:
        if register.width > MAX_QUBITS or not memory.fits(32 * 2**register.width):
            raise TooLargeError(f"{register.width} qubits take too much memory")
        super().__init__(timeline, register)
        gates, size = int(np.sum(~timeline.alone)), 2**register.width
        self.trajectory_ns = 300_000 + 20_000 * gates + (gates + 30) * size // 4
        self._shot_ns = 50_000 + 12_000 * gates + (gates + 30) * size // 2
        self._setup_ns = 10**6 + 400_000 * gates

    def sampling_ns(self, settings: int, shots: int) -> float:
        if self.timeline.drift.any():
            return settings * shots * (self._setup_ns + self._shot_ns)
        if not self.timeline.is_random:
            return settings * self.trajectory_ns
        return settings * (self._setup_ns + shots * self._shot_ns)

    def sample(
        self, directions: np.ndarray, shots: int, random: np.random.Generator
    ) -> Iterator[tuple[slice, np.ndarray]]:
        width, outputs, timeline = self.register.width, self.register.outputs, self.timeline
        for index, turns in enumerate(turns_onto_z(directions)):
            ending: _Channels = [((axis,), turn[None]) for axis, turn in enumerate(turns)]
            first = index * shots
            if not timeline.is_random:  # One pass gives every shot.
                gates = [(axes, operators[0]) for axes, operators in _channels(timeline) + ending]
                options = self._options(_circuit(gates, width), random.integers(_SEEDS))
                states = random.permutation(qsim.qsim_sample_final(options, shots))
                yield slice(first, first + shots), bits_of(states, range(width)[::-1][:outputs])
                continue
            for shot in range(first, first + shots):
                if shot == first or timeline.drift.any():
                    noisy = self._noisy_circuit(random, ending)
                bits = qsim.qtrajectory_sample(self._options(noisy, random.integers(_SEEDS)))
                yield slice(shot, shot + 1), np.array([bits], np.uint8)

    def overlap_reader(self, target: Target) -> Reader:
        bra = target.vector().conj().astype(np.complex64)

        def read(faults: Faults | np.random.Generator) -> tuple[float, float, float]:
            kept = self._heralded(faults)
            return _norm(bra @ kept), _norm(kept), self.trajectory_ns

        return read

    def mean_reader(self, terms: Terms) -> Reader:
        coefficients, letters = terms
        shape = (2,) * self.register.outputs + (-1,)

        def read(faults: Faults | np.random.Generator) -> tuple[float, float, float]:
            kept = self._heralded(faults).reshape(shape)
            means = [np.vdot(kept, _pauli_times(string, kept)).real for string in letters]
            work = self.trajectory_ns + (len(letters) + np.count_nonzero(letters)) * 2 * kept.size
            return float(coefficients @ means), _norm(kept), work

        return read

    def _heralded(self, drawn: Faults | np.random.Generator) -> np.ndarray:
        """The final state where the herald is 0, as [outputs, ancillas]."""
        register = self.register
        if isinstance(drawn, Faults):
            blocks = self._blocks(drawn)
            gates: _Channels = [((axis,), matrix) for axis, matrix in blocks.loners.items()]
            gates += zip(blocks.pairs, blocks.matrices, strict=True)
            options = self._options(_circuit(gates, register.width), 0)
            state = qsim.qsim_simulate_fullstate(options | {"f": 3}, 0)
        else:
            options = self._options(self._noisy_circuit(drawn, []), drawn.integers(_SEEDS))
            state = qsim.qtrajectory_simulate_fullstate(options, 0)
        return state.view(np.complex64).reshape(2**register.outputs, 2**register.heralds, -1)[:, 0]

    def _noisy_circuit(self, random: np.random.Generator, ending: _Channels) -> Any:
        """One shot's channels, from which qsim draws the faults itself."""
        timeline, width = self.timeline, self.register.width
        if timeline.drift.any():
            kraus = _for_qsim(_channels(timeline.detuned(random.standard_normal(width))))
        else:
            kraus = self._kraus
        noisy = qsim.NoisyCircuit()
        noisy.num_qubits = width
        for time, (axes, operators) in enumerate(kraus + _for_qsim(ending)):
            qsim.add_channel(time, [width - 1 - axis for axis in axes], operators, noisy)
        if ending:
            places = {qubit: width - 1 - axis for qubit, axis in self.register.axes().items()}
            measure = cirq.measure(*self.register.qubits[: len(ending)], key="all")
            add_op_to_circuit(measure, len(kraus) + len(ending), places, noisy)
        return noisy

    @functools.cached_property
    def _kraus(self) -> list[tuple[tuple[int, ...], list]]:
        return _for_qsim(_channels(self.timeline))

    def _blocks(self, faults: Faults) -> Blocks:
        timeline = self.timeline.detuned(faults.detunings) if len(faults[3]) else self.timeline
        alone, rotations, doubles = timeline.alone, timeline.rotations(), self._doubles.copy()
        waits = np.zeros((len(timeline), 2, 2))
        waits[:, 0, 0], waits[:, 1, 1] = 1, np.sqrt(timeline.excited)
        for step, code in zip(faults.steps, faults.codes, strict=True):
            if code == DECAY:
                waits[step] = _LOWERING
            elif alone[step]:
                rotations[step] = PAULIS[code] @ rotations[step]
            else:
                index = np.count_nonzero(~alone[:step])
                doubles[index] = PAIR_PAULIS[code] @ doubles[index]
        return fuse(self.timeline.steps, (waits @ rotations)[alone], doubles, self.register.width)

    @functools.cached_property
    def _doubles(self) -> np.ndarray:
        entanglers = self.timeline.entanglers[~self.timeline.alone]
        return np.array([each.unitary for each in entanglers], complex).reshape(-1, 4, 4)

    def _options(self, circuit: object, seed: int | np.integer) -> dict[str, object]:
        threads = thread_count() if self.register.width >= _THREADED_QUBITS else 1
        return QSimOptions(cpu_threads=threads).as_dict() | {"c": circuit, "s": int(seed)}


def _norm(amplitudes: np.ndarray) -> float:
    return float(np.sum(abs(amplitudes) ** 2, dtype=float))


def _pauli_times(letters: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    for axis in np.flatnonzero(letters).tolist():
        factors = PAULIS[letters[axis]].sum(axis=1).reshape(2, *[1] * (tensor.ndim - axis - 1))
        flipped = tensor if letters[axis] == 3 else np.flip(tensor, axis)
        tensor = flipped * factors.astype(tensor.dtype)
    return tensor


def _channels(timeline: Timeline) -> _Channels:
    """The axes and Kraus operators of each block, the largest first."""
    blocks = noisy_blocks(timeline)
    loners = [((axis,), matrix) for axis, matrix in blocks.loners.items()]
    channels = []
    for axes, transfer in [*loners, *zip(blocks.pairs, blocks.matrices, strict=True)]:
        side = 2 ** len(axes)
        basis = (PAULIS if side == 2 else PAIR_PAULIS).reshape(side**2, -1)
        superoperator = (basis.T @ transfer @ basis.conj() / side).reshape((side,) * 4)
        weights, vectors = np.linalg.eigh(superoperator.swapaxes(1, 2).reshape(side**2, -1))
        kept = np.flatnonzero(weights > 1e-12)[::-1]
        operators = (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, side, side)
        channels.append((axes, operators))
    return channels


def _circuit(gates: _Channels, width: int) -> object:
    """qsim's own circuit type, which takes matrices that are not unitary."""
    circuit = qsim.Circuit()
    circuit.num_qubits = width
    for time, (axes, matrix) in enumerate(gates):
        entries = np.ascontiguousarray(matrix, complex).view(float).ravel().tolist()
        qsim.add_matrix_gate(time, [width - 1 - axis for axis in axes], entries, circuit)
    return circuit


def _for_qsim(channels: _Channels) -> list[tuple[tuple[int, ...], list]]:
    """Each Kraus operator as its least chance, its entries, and "is unitary"."""
    converted = []
    for axes, operators in channels:
        least = np.linalg.svd(operators, compute_uv=False)[:, -1] ** 2
        entries = operators.astype(np.complex64, order="C").reshape(len(least), -1).view(np.float32)
        converted.append(
            (axes, [(float(p), row, False) for p, row in zip(least, entries, strict=True)])
        )
    return converted
