"""The local noisy machine: a `cirq.Sampler` that runs a device circuit as it is written.

All that a qubit meets after its last entangler, readout error included, amounts to measuring it
along some direction and misreading the result at two rates. So simulators see only the body of a
circuit, and the points of a sweep over bases share one.
"""

import collections
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from prepcirq.errors import CircuitError, OptionError, TooLargeError, checked_count, unknown_name
from prepcirq.hardware import Device, load_device
from prepcirq.runtime import progress
from prepcirq.runtime.threads import serial_blas
from prepcirq.simulation.noisy import choice
from prepcirq.simulation.noisy.simulator import Simulator
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register

_LONG_NS = 6 * 10**10
_MAX_NS = 24 * 3600 * 10**9
_SECONDS_BETWEEN_REPORTS = 0.2
_NOTED_TRUNCATION = 2e-3
_REMEDY = (
    "Use fewer shots or a shallower circuit, run it on the Engine (--project and --processor), or "
    "use `prepcirq prepare` for its modelled fidelity."
)


class _Batch(NamedTuple):
    """Points of a sweep that share a body, each with its effects of reading 0 as [qubit, Pauli]."""

    body: Timeline
    points: list[int]
    effects: list[np.ndarray]


class VirtualMachine(cirq.Sampler):
    """Samples any circuit that the device accepts, each gate with its noise.

    Each independent part of a circuit goes to the simulator that suits it. A device without a
    calibration is sampled without noise.

    Args:
        device: Anything that `load_device` takes.
        seed: Fixes the samples of this machine's calls, each of which draws afresh.
        simulator: Insists on `density`, `mps`, `stim` or `qsim`.
        on_progress: Called about five times a second while sampling; it may raise to stop that.

    Attributes:
        simulators: The names of those used so far. `stim` means that the noise was twirled.
        truncation_error: The largest share of a state's weight that `mps` has dropped so far.
    """

    def __init__(
        self,
        device: Any = "willow_pink",
        *,
        seed: int = 0,
        simulator: str | None = None,
        on_progress: Callable[[], object] | None = None,
    ) -> None:
        if simulator is not None and simulator not in choice.NAMES:
            raise OptionError(unknown_name("simulator", str(simulator), choice.NAMES))
        self.device: Device = load_device(device)
        self.simulators: tuple[str, ...] = ()
        self.truncation_error = 0.0
        self._random = np.random.default_rng([checked_count("seed", seed), 1])
        self._insisted, self._on_progress = simulator, on_progress
        self._noted: set[str] = set()
        self._reported = 0.0

    def check(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable = None, repetitions: int = 1
    ) -> None:
        """Raises what `run_sweep` would, without sampling. Symbols without values are taken as 0.

        Raises:
            CircuitError: If the device does not accept the circuit.
            TooLargeError: If no simulator can take it, or sampling would take more than a day.
        """
        if params is None:
            params = dict.fromkeys(cirq.parameter_names(program), 0.0)
        circuit, register = _unrolled(program)
        with serial_blas():
            if batches := self._batches(circuit, register, list(cirq.to_resolvers(params))):
                self._plan(batches[0], register, repetitions, len(batches))

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        repetitions = checked_count("repetitions", repetitions)
        circuit, register = _unrolled(program)
        resolvers = list(cirq.to_resolvers(params))
        if self.device.noise is None:
            self._note(f"{self.device.name} has no calibration: these samples have no noise.")
        samples: dict[int, np.ndarray] = {}
        with serial_blas():
            batches = self._batches(circuit, register, resolvers)
            for batch in batches:
                bits = self._sample(batch, register, repetitions, len(batches))
                samples.update(zip(batch.points, bits, strict=True))
        return [
            cirq.ResultDict(params=resolver, records=_records(circuit, samples[point]))
            for point, resolver in enumerate(resolvers)
        ]

    def _batches(
        self, circuit: cirq.AbstractCircuit, register: Register, resolvers: list[cirq.ParamResolver]
    ) -> list[_Batch]:
        batches: dict[bytes, _Batch] = {}
        for point, timeline in enumerate(self._timelines(circuit, register, resolvers)):
            tail = timeline.tail()
            body = timeline.only(~tail)
            gates = np.array([id(gate) for gate in body.entanglers])
            key = b"".join(array.tobytes() for array in (body.exponents, body.coherent, gates))
            batch = batches.setdefault(key, _Batch(body, [], []))
            batch.points.append(point)
            batch.effects.append(self._effects(timeline.only(tail))[: register.outputs])
        return list(batches.values())

    def _timelines(
        self, circuit: cirq.AbstractCircuit, register: Register, resolvers: list[cirq.ParamResolver]
    ) -> Iterator[Timeline]:
        """Reads the circuit once if its symbols are all exponents of PhasedXZ or virtual Z."""
        try:
            timeline = Timeline.of(circuit, self.device, register.qubits)
        except CircuitError:
            if not cirq.is_parameterized(circuit):
                raise
            timeline = None
        for resolver in resolvers:
            self._tick()
            if timeline is None:
                resolved = cirq.resolve_parameters(circuit, resolver)
                yield Timeline.of(resolved, self.device, register.qubits).resolved(resolver)
            else:
                yield timeline.resolved(resolver)

    def _effects(self, tail: Timeline) -> np.ndarray:
        """The chance of reading 0, as a row for each qubit's Pauli means before the tail."""
        misread = np.zeros((len(tail.qubits), 2))
        if channels := self.device.channels:
            misread[:] = [channels.qubits[qubit].readout_errors for qubit in tail.qubits]
        effects = np.zeros((len(misread), 4))
        effects[:, 0], effects[:, 3] = (1 + misread @ [[-1, -1], [1, -1]]).T / 2
        for axis, transfer in zip(tail.pairs[::-1, 0], tail.transfers()[::-1], strict=True):
            effects[axis] = effects[axis].dot(transfer)
        return effects

    def _plan(
        self, batch: _Batch, register: Register, shots: int, bodies: int
    ) -> list[tuple[list[int], Simulator]]:
        """The measured axes and the simulator of each part, in a sweep of so many bodies."""
        body = batch.body.light_cone(range(register.outputs))
        busy, plan, work = body.used(), [], 0.0
        for axes in body.parts():
            if busy.isdisjoint(axes):
                continue
            sizes, part = (bodies, len(batch.points), shots), register.on(axes)
            try:
                simulator = choice.for_shots(body.on(axes), part, sizes, self._insisted)
            except TooLargeError as error:
                raise TooLargeError(f"{error} {_REMEDY}") from error
            plan.append((axes[: part.outputs], simulator))
            work += bodies * simulator.sampling_ns(len(batch.points), shots)
        if work > _LONG_NS:
            names = " and ".join(sorted({simulator.name for _, simulator in plan}))
            text = (
                f"Sampling {bodies * len(batch.points) * shots:,} shots with {names} takes about "
                f"{work / 6e10:,.0f} minutes of processor time."
            )
            if work > _MAX_NS:
                raise TooLargeError(f"{text} {_REMEDY}")
            self._note(
                f"{text} Fewer shots (--repetitions, --fidelity-shots) shorten it in proportion.",
                about="time",
            )
        return plan

    def _sample(self, batch: _Batch, register: Register, shots: int, bodies: int) -> np.ndarray:
        """The bits as [point, shot, measured qubit]."""
        effects, random = np.array(batch.effects), self._random
        directions, total = _directions(effects), len(effects) * shots
        bits: np.ndarray = np.zeros((total, register.outputs), np.uint8)
        untouched = np.ones(register.outputs, bool)
        for axes, simulator in self._plan(batch, register, shots, bodies):
            untouched[axes], done = False, 0
            whole = len(axes) == register.outputs
            part = bits if whole else np.empty((total, len(axes)), np.uint8)
            for rows, found in (
                simulator.sample(directions[:, axes], shots, random) if shots else ()
            ):
                part[rows], done = found, done + len(found)
                self._tick(f"Sampling with {simulator.name}: {done:,} of {total:,} shots")
            if not whole:
                bits[:, axes] = part
            self._record(simulator)
        lengths = np.linalg.norm(effects[..., 1:], axis=-1)
        errors = np.stack([1 - effects[..., 0] - lengths, effects[..., 0] - lengths], axis=-1)
        # A qubit that has no body is still at 0.
        ones = 1 - effects[:, None, untouched, 0] - effects[:, None, untouched, 3]
        errors[:, untouched] = 0
        bits = bits.reshape(len(effects), shots, register.outputs)
        bits[..., untouched] = random.random((len(effects), shots, ones.shape[-1])) < ones
        for rows, chances in zip(bits, errors, strict=True):
            _misread(rows, chances, random)
        return bits

    def _record(self, simulator: Simulator) -> None:
        self.simulators = tuple(dict.fromkeys([*self.simulators, simulator.name]))
        self.truncation_error = max(self.truncation_error, simulator.truncation_error)
        if simulator.name == "stim" and self.device.noise is not None and not self._insisted:
            self._note(
                "Sampled with stim, under noise twirled into Pauli errors: coherent errors do not "
                "add up as they do in the full model."
            )
        if simulator.truncation_error > _NOTED_TRUNCATION:
            text = f"The simulation dropped {simulator.truncation_error:.1%} of the state's weight."
            self._note(text, about="truncation")

    def _note(self, text: str, *, about: str = "") -> None:
        if (about or text) not in self._noted:
            self._noted.add(about or text)
            progress.note(text)

    def _tick(self, status: str = "Reading the circuit") -> None:
        if (now := time.monotonic()) - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            progress.status(status)
            if self._on_progress:
                self._on_progress()


def _unrolled(circuit: cirq.AbstractCircuit) -> tuple[cirq.AbstractCircuit, Register]:
    """The circuit without subcircuits, and its qubits with the measured ones as outputs."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise CircuitError(f"A {type(circuit).__name__} is not a circuit. Give a cirq.Circuit.")
    if any(op.gate is None for op in circuit.all_operations()):
        circuit = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    measured = [qubit for operation, _ in _measurements(circuit) for qubit in operation.qubits]
    if not measured:
        raise CircuitError("The circuit measures nothing. End it with cirq.measure.")
    if len(set(measured)) < len(measured):
        raise CircuitError("A qubit is measured twice. Measure only at the end.")
    if any(gate.confusion_map for _, gate in _measurements(circuit)):
        raise CircuitError("A measurement has a confusion map, which no chip applies. Remove it.")
    return circuit, Register.of(circuit, measured, ())


def _measurements(
    circuit: cirq.AbstractCircuit,
) -> list[tuple[cirq.Operation, cirq.MeasurementGate]]:
    gates = ((operation, operation.gate) for operation in circuit.all_operations())
    return [(op, gate) for op, gate in gates if type(gate) is cirq.MeasurementGate]


def _records(circuit: cirq.AbstractCircuit, bits: np.ndarray) -> dict[str, np.ndarray]:
    columns, start = collections.defaultdict(list), 0
    for _, gate in _measurements(circuit):
        part = bits[:, start : (start := start + gate.num_qubits())].view(np.int8)
        columns[gate.key].append(part ^ gate.full_invert_mask() if gate.invert_mask else part)
    if any(len({part.shape for part in parts}) > 1 for parts in columns.values()):
        raise CircuitError("Two measurements of different widths share a key. Rename one.")
    return {
        key: np.stack(parts, axis=1) if len(parts) > 1 else parts[0][:, None]
        for key, parts in columns.items()
    }


def _directions(effects: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(effects[..., 1:], axis=-1, keepdims=True)
    return np.where(lengths > 1e-150, effects[..., 1:] / np.maximum(lengths, 1e-150), [0, 0, 1])


def _misread(bits: np.ndarray, chances: np.ndarray, random: np.random.Generator) -> None:
    """Flips each bit with the chance for its column and value, looking only at a few of them."""
    flat, most, start = bits.reshape(-1), min(1.0, chances.max()), -1
    while most > 1e-12 and start < flat.size:
        gaps = random.standard_exponential(min(2**16, int(most * flat.size) + 16))
        gaps /= -math.log1p(-most) if most < 1 else math.inf
        places = start + np.cumsum(gaps.astype(np.int64) + 1)
        start, places = places[-1], places[: np.searchsorted(places, flat.size)]
        chance = chances.ravel()[2 * (places % len(chances)) + flat[places]]
        flat[places[most * random.random(len(places)) < chance]] ^= 1
