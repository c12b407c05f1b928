"""Clifford circuits in stim, at any entanglement, under noise twirled into Pauli errors.

Twirling keeps each channel's chance of doing harm. It loses the pull of relaxation towards 0, and
the way in which coherent errors add up or cancel.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np
import stim

from prepcirq.errors import TooLargeError
from prepcirq.hardware.channels import CouplerNoise
from prepcirq.simulation.blocks import ALONE
from prepcirq.simulation.noisy.simulator import Allowance, Mean, Simulator, Terms
from prepcirq.simulation.noisy.timeline import Timeline, transfer_matrices
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

# 1 where two of I, X, Y, Z commute, and -1 where they do not.
_SIGNS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_PAIR_SIGNS = np.kron(_SIGNS, _SIGNS)
_BITS_PER_CALL = 2**24
_TOLERANCE = 1e-6  # Circuits that went through the Engine's format have single precision.


class Clifford(Simulator):
    name = "stim"

    def __init__(self, timeline: Timeline, register: Register) -> None:
        super().__init__(timeline, register)
        if timeline.drift.any():
            raise TooLargeError("it cannot hold a detuning for a shot")
        transfers = transfer_matrices(timeline.rotations())[:, 1:, 1:]
        images = transfers.round()
        entanglers = set(timeline.entanglers[~timeline.alone])
        if np.any(abs(transfers - images) > _TOLERANCE) or any(
            e.gate != cirq.CZ for e in entanglers
        ):
            raise TooLargeError("its gates are not all Clifford")
        self._images = images.astype(np.int8)

    @functools.cached_property
    def circuit(self) -> stim.Circuit:
        """The gates and their Pauli errors, on the register's axes."""
        timeline, names = self.timeline, _one_qubit_gates()
        kept = np.column_stack([timeline.coherent, timeline.coherent, timeline.excited])
        kept *= 1 - 4 / 3 * timeline.depolarizing[:, None]
        chances = np.maximum(0, 1 + kept @ _SIGNS[1:, 1:]) / 4
        lines = []
        for step, ((a, b), (x, y, z)) in enumerate(
            zip(timeline.steps, chances.tolist(), strict=True)
        ):
            if b != ALONE:
                errors = _twirled(timeline.entanglers[step].noise)
                lines += [f"CZ {a} {b}", f"PAULI_CHANNEL_2({errors}) {a} {b}" if errors else ""]
            elif timeline.excited[step] == 0:
                lines.append(f"R {a}")
            else:
                lines.append(f"{names[self._images[step].tobytes()]} {a}")
                lines.append(f"PAULI_CHANNEL_1({x},{y},{z}) {a}" if x + y + z > 1e-14 else "")
        return stim.Circuit("\n".join([f"I {self.register.width - 1}", *lines]))

    def sampling_ns(self, settings: int, shots: int) -> float:
        return len(self.timeline) * settings * (3000 + shots / 4)

    def sample(
        self, directions: np.ndarray, shots: int, random: np.random.Generator
    ) -> Iterator[tuple[slice, np.ndarray]]:
        size = max(1, _BITS_PER_CALL // self.register.width)
        for index, setting in enumerate(directions):
            lines = (
                f"M{'XYZ'[letter]} {'!' * int(setting[axis, letter] < 0)}{axis}"
                for axis, letter in enumerate(abs(setting).argmax(axis=1))
            )
            sampler = self._sampler("\n".join(lines), random)
            for start in range(index * shots, (index + 1) * shots, size):
                count = min(size, (index + 1) * shots - start)
                yield slice(start, start + count), sampler.sample(count).view(np.uint8)

    def fidelity(self, target: Target, allowance: Allowance, random: np.random.Generator) -> Mean:
        if not (generators := target.stabilizer_texts()):
            raise TooLargeError("it needs the target's stabilizers")
        passed = np.count_nonzero(self._measured(generators, allowance, random), axis=1) == 0
        smoothed = (passed.sum() + 1) / (len(passed) + 2)
        error = math.sqrt(smoothed * (1 - smoothed) / max(1, len(passed)))
        return Mean(float(passed.sum() / max(1, len(passed))), error)

    def mean(self, terms: Terms, allowance: Allowance, random: np.random.Generator) -> Mean:
        """A string that does not stabilize the state has mean 0, with Pauli errors too."""
        state = self._noiseless()
        strings = [stim.PauliString(letters.tolist()) for letters in terms[1]]
        signs = np.array([state.peek_observable_expectation(string) for string in strings])
        if signs.any() and not self.timeline.is_noiseless:
            kept = [str(string) for string in itertools.compress(strings, signs)]
            values = (1 - 2 * self._measured(kept, allowance, random)) @ terms[0][signs != 0]
            if len(values) > 1:
                spread = math.hypot(values.std(), 2 * abs(terms[0]).max() / math.sqrt(len(values)))
                return Mean(float(values.mean()), spread / math.sqrt(len(values)))
        return Mean(float(terms[0] @ signs))

    def ideal_state(self) -> Target:
        """The outputs' state without noise, provided that every other qubit ends at 0."""
        strings = (str(string) for string in self._noiseless().canonical_stabilizers())
        return Target.from_stabilizers(text[: self.register.outputs + 1] for text in strings)

    def _noiseless(self) -> stim.TableauSimulator:
        state = stim.TableauSimulator(seed=0)
        state.do(self.circuit.without_noise())
        try:
            state.postselect_z(self.register.herald_axes, desired_value=False)
        except ValueError as error:
            raise TooLargeError("its herald never reads 0") from error
        return state

    def _measured(
        self, strings: Sequence[str], allowance: Allowance, random: np.random.Generator
    ) -> np.ndarray:
        """Whether each signed Pauli string reads -1, in the shots that pass the herald."""
        lines = [f"M {axis}" for axis in self.register.herald_axes]
        for text in strings:
            factors = [f"{p}{axis}" for axis, p in enumerate(text[1:]) if p in "XYZ"]
            lines.append(f"MPP {'!' * (text[0] == '-')}{'*'.join(factors)}")
        shots = int(min(2 / allowance.standard_error**2, 4 * _BITS_PER_CALL / max(1, len(lines))))
        bits = self._sampler("\n".join(lines), random).sample(shots)
        heralds = self.register.heralds
        return bits[~bits[:, :heralds].any(axis=1), heralds:].view(np.int8)

    def _sampler(self, ending: str, random: np.random.Generator) -> stim.CompiledMeasurementSampler:
        return (self.circuit + stim.Circuit(ending)).compile_sampler(seed=random.integers(2**63))


@functools.lru_cache(maxsize=4096)
def _twirled(noise: CouplerNoise) -> str:
    """The chances of a coupler's 15 Pauli errors, as stim takes them; empty without any."""
    chances = np.maximum(0, _PAIR_SIGNS[1:] @ noise.transfer_matrix().diagonal() / 16)
    return ",".join(map(str, chances.tolist())) if chances.sum() > 1e-14 else ""


@functools.cache
def _one_qubit_gates() -> dict[bytes, str]:
    """stim's name for each of the 24 Cliffords, by its rotation of the Bloch sphere."""
    gates = [g for g in stim.gate_data().values() if g.is_unitary and g.is_single_qubit_gate]
    rotations = transfer_matrices(np.array([gate.unitary_matrix for gate in gates], complex))
    images = rotations[:, 1:, 1:].round().astype(np.int8)
    return {image.tobytes(): gate.name for image, gate in zip(images, gates, strict=True)}
