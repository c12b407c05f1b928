"""A device circuit as arrays: each gate, its errors, and how long its qubits relax afterwards."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from prepcirq.errors import CircuitError
from prepcirq.hardware import Device
from prepcirq.hardware.channels import PAULIS, CouplerNoise, pair_transfer_matrix
from prepcirq.simulation.blocks import ALONE, Axes, phased_xz_unitaries
from prepcirq.simulation.device_gates import NO_ROTATION, GateReader, Kind

_NOISELESS = CouplerNoise(0.0, None, 0.0)


class Sources(NamedTuple):
    """Which noise is on. Relaxation during a gate belongs to that gate."""

    two_qubit: bool = True
    one_qubit: bool = True
    idle: bool = True


ALL_SOURCES = Sources()
NO_SOURCES = Sources(False, False, False)


class Entangler:
    """A two-qubit gate with its errors.

    Attributes:
        ideal, unitary: Its matrix without and with the coherent error.
        transfer: The Pauli transfer matrix of the gate and both errors.
    """

    def __init__(self, gate: cirq.Gate, noise: CouplerNoise) -> None:
        self.gate, self.noise, self.ideal = gate, noise, cirq.unitary(gate)
        self.unitary = noise.coherent_unitary() @ self.ideal
        self.transfer = noise.transfer_matrix() @ pair_transfer_matrix(self.ideal)


_entangler = functools.lru_cache(maxsize=4096)(Entangler)


@dataclasses.dataclass(frozen=True)
class Timeline:
    """Steps in order of time, with one entry of each array for each.

    A one-qubit step is a rotation, its depolarisation, and a wait until the qubit's next step.
    Each entangler is followed by a step without rotation on either qubit, which holds its wait.

    Attributes:
        qubits: The qubit of each axis.
        pairs: The axes; the second is ALONE for a one-qubit step.
        entanglers: The `Entangler` of a two-qubit step.
        exponents: The PhasedXZ exponents (x, z, axis phase) of a one-qubit step.
        depolarizing: The chance of a Pauli error.
        excited, coherent: What the wait leaves of the excited population, and of X or Y. A reset
            leaves none of either.
        drift: The standard deviation of the angle that detuning adds during the wait.
        symbols: The step, column and formula of each exponent that is still open.
    """

    qubits: tuple[cirq.Qid, ...]
    pairs: np.ndarray
    entanglers: np.ndarray
    exponents: np.ndarray
    depolarizing: np.ndarray
    excited: np.ndarray
    coherent: np.ndarray
    drift: np.ndarray
    symbols: Sequence[tuple[int, int, Any]] = ()

    @classmethod
    def of(
        cls,
        circuit: cirq.AbstractCircuit,
        device: Device,
        qubits: Sequence[cirq.Qid],
        sources: Sources = ALL_SOURCES,
    ) -> "Timeline":
        """Reads a circuit up to its measurements. A moment lasts as long as its longest gate.

        Raises:
            CircuitError: If the device does not accept the circuit.
        """
        reader = GateReader(device)
        reader.require(*qubits)
        axes = {qubit: axis for axis, qubit in enumerate(qubits)}
        rows: list[tuple] = []  # The two axes, the kind, the start and the gate's duration.
        exponents: list[tuple] = []
        measured: dict[int, float] = {}
        entanglers, now = {}, 0.0
        for moment in circuit:
            longest = 0.0
            for operation in moment.operations:
                on = [axes[qubit] for qubit in operation.qubits]
                if measured and not measured.keys().isdisjoint(on):
                    raise CircuitError(
                        f"{operation} follows a measurement. Measure only at the end."
                    )
                kind, duration, detail = reader.read(operation)
                if kind is Kind.MEASUREMENT:
                    measured.update(dict.fromkeys(on, now))
                    # Only qubits that are used later wait for it.
                    duration *= moment is not circuit[-1]
                elif kind is Kind.ENTANGLER:
                    gate, noise = detail
                    noise = noise if noise and sources.two_qubit else _NOISELESS
                    entanglers[len(rows)] = _entangler(gate, noise)
                    rows.append((*on, kind, now, 0))
                    rows += [(axis, ALONE, kind, now, duration) for axis in on]
                    exponents += [NO_ROTATION] * 3
                else:
                    for axis in on:
                        rows.append((axis, ALONE, kind, now, duration))
                        exponents.append(detail)
                longest = max(longest, duration)
            now += longest
        ends = np.array([measured.get(axis, now) for axis in range(len(qubits))])
        table = np.array(rows, float).reshape(-1, 5)
        gates = np.full(len(rows), None)
        gates[list(entanglers)] = list(entanglers.values())
        numbers, symbols = _numbers(exponents)
        errors = _noise(table, ends, device, qubits, sources)
        errors[0][list(entanglers)] = [each.noise.depolarizing for each in entanglers.values()]
        return cls(tuple(qubits), table[:, :2].astype(int), gates, numbers, *errors, symbols)

    def __len__(self) -> int:
        return len(self.pairs)

    @functools.cached_property
    def steps(self) -> list[Axes]:
        return list(map(tuple, self.pairs.tolist()))

    @functools.cached_property
    def alone(self) -> np.ndarray:
        """Which steps are on one qubit."""
        return self.pairs[:, 1] == ALONE

    @property
    def is_random(self) -> bool:
        """Whether two runs can differ before they are measured."""
        return bool(self.depolarizing.any() or self.drift.any() or (self.coherent < 1).any())

    @property
    def is_noiseless(self) -> bool:
        couplers = (entangler.noise for entangler in self.entanglers[~self.alone])
        return not self.is_random and all(noise.coherent is None for noise in couplers)

    def resolved(self, resolver: cirq.ParamResolver) -> "Timeline":
        exponents = self.exponents.copy()
        for step, column, formula in self.symbols:
            value = resolver.value_of(formula)
            if not isinstance(value, int | float | np.floating | np.integer):
                raise CircuitError(f"The symbol {formula} has no real value. Give it one.")
            exponents[step, column] = value
        return dataclasses.replace(self, exponents=_finite(exponents), symbols=())

    def detuned(self, detunings: np.ndarray) -> "Timeline":
        """One shot, in which each axis is off by this many standard deviations."""
        exponents = self.exponents.copy()
        exponents[:, 1] += self.drift * detunings[self.pairs[:, 0]] / np.pi
        return dataclasses.replace(self, exponents=exponents, drift=0 * self.drift)

    def rotations(self) -> np.ndarray:
        """The unitary of every step's rotation."""
        return phased_xz_unitaries(self.exponents)

    def transfers(self) -> np.ndarray:
        """The Pauli transfer matrix of each one-qubit step, without detuning."""
        matrices = transfer_matrices(phased_xz_unitaries(self.exponents[self.alone]))
        kept, excited = 1 - 4 / 3 * self.depolarizing[self.alone], self.excited[self.alone]
        matrices[:, 1:3] *= (kept * self.coherent[self.alone])[:, None, None]
        matrices[:, 3] *= (kept * excited)[:, None]
        matrices[:, 3, 0] = 1 - excited
        return matrices

    def only(self, steps: np.ndarray) -> "Timeline":
        """The steps that a mask selects."""
        arrays = (getattr(self, field.name)[steps] for field in dataclasses.fields(self)[1:-1])
        return Timeline(self.qubits, *arrays)

    def on(self, axes: Sequence[int]) -> "Timeline":
        """The steps of these axes, which no entangler joins to others, numbered anew."""
        numbers = np.full(len(self.qubits) + 1, ALONE)
        numbers[list(axes)] = range(len(axes))
        part = self.only(numbers[self.pairs[:, 0]] != ALONE)
        qubits = tuple(self.qubits[axis] for axis in axes)
        return dataclasses.replace(part, qubits=qubits, pairs=numbers[part.pairs])

    def light_cone(self, axes: Iterable[int]) -> "Timeline":
        """The steps on which the final state of these axes depends."""
        inside, kept = set(axes), []
        for a, b in reversed(self.steps):
            kept.append(a in inside or b in inside)
            if kept[-1] and b != ALONE:
                inside.update((a, b))
        return self.only(np.array(kept[::-1], bool))

    def used(self) -> set[int]:
        """The axes that have a step."""
        return set(self.pairs.ravel().tolist()) - {ALONE}

    def parts(self) -> list[list[int]]:
        """The sets of axes that entanglers connect, each in ascending order."""
        a, b = self.pairs[~self.alone].T
        graph = scipy.sparse.coo_array((np.ones(len(a)), (a, b)), shape=(len(self.qubits),) * 2)
        count, labels = connected_components(graph, directed=False)
        return [np.flatnonzero(labels == label).tolist() for label in range(count)]

    def tail(self) -> np.ndarray:
        """Which steps come after their qubit's last entangler, on qubits without detuning."""
        last = np.full(len(self.qubits), -1)
        joined = np.flatnonzero(~self.alone)
        np.maximum.at(last, self.pairs[joined], joined[:, None])
        last[self.pairs[self.drift > 0, 0]] = len(self)
        return np.arange(len(self)) > last[self.pairs[:, 0]]


def transfer_matrices(rotations: np.ndarray) -> np.ndarray:
    """The Pauli transfer matrices of one-qubit unitaries."""
    products = rotations[:, :, None, :, None] * rotations.conj()[:, None, :, None, :]
    return (products.reshape(-1, 16) @ _superoperator_to_transfer()).real.reshape(-1, 4, 4).copy()


@functools.cache
def _superoperator_to_transfer() -> np.ndarray:
    return np.einsum("pba,qcd->abcdpq", PAULIS, PAULIS).reshape(16, 16) / 2


def _numbers(exponents: list[tuple]) -> tuple[np.ndarray, list[tuple[int, int, Any]]]:
    """The exponents as an array, with zeros in place of the symbols, which come separately."""
    try:
        return _finite(np.array(exponents, float).reshape(-1, 3)), []
    except TypeError:
        table = np.array(exponents, object)
    is_open = np.array([bool(getattr(value, "free_symbols", None)) for value in table.flat])
    places = np.argwhere(is_open.reshape(-1, 3)).tolist()
    symbols = [(step, column, table[step, column]) for step, column in places]
    table.flat[is_open] = 0
    return table.astype(float), symbols


def _finite(exponents: np.ndarray) -> np.ndarray:
    if not np.isfinite(exponents).all():
        raise CircuitError("A gate of the circuit has an angle that is not finite. Correct it.")
    return exponents


def _noise(
    table: np.ndarray, ends: np.ndarray, device: Device, qubits: Sequence[cirq.Qid], on: Sources
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The last four arrays of a timeline, for its one-qubit steps."""
    owners, (_, partners, kinds, starts, gate_ns) = table[:, 0].astype(int), table.T
    by_qubit = np.argsort(owners, kind="stable")
    followed = owners[by_qubit[1:]] == owners[by_qubit[:-1]]
    ends = ends[owners]
    ends[by_qubit[:-1][followed]] = starts[by_qubit[1:][followed]]
    charged = np.select(
        [kinds == Kind.PULSE, kinds == Kind.ENTANGLER], [on.one_qubit, on.two_qubit], on.idle
    )
    wait = gate_ns * charged + np.maximum(0, ends - starts - gate_ns) * on.idle
    rates = np.zeros((len(qubits), 4))
    for axis, qubit in enumerate(qubits if device.channels else ()):
        known = device.channels.qubits[qubit]  # type: ignore[union-attr]
        rates[axis, :3] = known.depolarizing, known.relaxation_rate, known.coherence_rate
        rates[axis, 3] = device.detuning.get(qubit, 0.0)
    depolarizing, relaxation, coherence, detuning = rates[owners].T * (partners == ALONE)
    kept = kinds != Kind.RESET
    return (
        depolarizing * (kinds == Kind.PULSE) * on.one_qubit,
        np.exp(-wait * relaxation) * kept,
        np.exp(-wait * coherence) * kept,
        wait * detuning * kept,
    )
