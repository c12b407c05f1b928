"""The circuits that a job sends.

A job has up to four parts: the circuit itself; basis states, which calibrate the readout; and the
circuit in each basis of the fidelity estimate, and of the observables. The last three end in the
same moment of rotations, so the calibration takes in the errors of those rotations too.
"""

import dataclasses
import math
import random
from collections.abc import Mapping, Sequence

import cirq
import numpy as np
import sympy

from prepcirq.jobs.measurements import inverted_qubits, standard_measurements
from prepcirq.jobs.record import Record
from prepcirq.jobs.twirling import twirled

ROUNDS = 8
# The x and axis-phase exponents that turn each basis into Z, or |0> into each bit.
_ROTATIONS = {"X": (0.5, -0.5), "Y": (0.5, 0.0), "Z": (0.0, 0.0), "0": (0.0, 0.0), "1": (1.0, 0.0)}
# The same before an inverted measurement, which counts as an X at the end of the circuit.
_INVERTED = _ROTATIONS | {"X": (0.5, 0.5), "0": (1.0, 0.0), "1": (0.0, 0.0)}
# Bases share the gauges of a twirl among them once there would be more points than this.
_TWIRLED_POINTS = 100


@dataclasses.dataclass(frozen=True, eq=False)
class Part:
    """One circuit, run `repetitions` times at each point of a sweep.

    Attributes:
        values: Each symbol's value at each point.
        slots: For each point, which of the job's samples its shots are counted in.
    """

    purpose: str
    circuit: cirq.FrozenCircuit
    values: Mapping[str, np.ndarray]
    slots: np.ndarray
    repetitions: int

    @property
    def sweep(self) -> cirq.Sweep:
        columns = [cirq.Points(name, column.tolist()) for name, column in self.values.items()]
        return cirq.Zip(*columns) if columns else cirq.UnitSweep

    @property
    def shots(self) -> int:
        return len(self.slots) * self.repetitions


def parts(record: Record) -> list[Part]:
    """One for each purpose that the job has."""
    measure = record.measurements or standard_measurements(record.qubits, record.herald)
    body, gauges = twirled(record.circuit, record.gauges)
    twirls, plan = max(1, len(record.gauges)), record.fidelity_plan
    shots = {"readout": record.readout_repetitions, "fidelity": plan.repetitions if plan else 0}
    batch = []
    for purpose, settings in record.settings().items():
        if not settings:
            continue
        each = shots.get(purpose, record.repetitions)
        copies = min(twirls, each, math.ceil(max(twirls, _TWIRLED_POINTS) / len(settings)))
        moments, values = list(body), gauges
        if purpose == "readout":
            moments, values, copies = [], {}, 1
        points = np.arange(len(settings) * copies)
        values = {name: column[points % twirls] for name, column in values.items()}
        if purpose != "counts":
            rotate, angles = _rotations(record, purpose, inverted_qubits(measure))
            moments.append(rotate)
            values |= {name: column[points // copies] for name, column in angles.items()}
        circuit = cirq.FrozenCircuit.from_moments(*moments, measure)
        slots = record.slots(purpose).start + points // copies
        batch.append(Part(purpose, circuit, values, slots, math.ceil(each / copies)))
    return batch


def as_sent(record: Record, batch: Sequence[Part]) -> list[Part]:
    """With random readout states, the parts take turns, so that drift meets them all alike."""
    if not record.readout_states:
        return list(batch)
    shuffler, sent = random.Random("".join(record.readout_states)), []
    for number in range(ROUNDS):
        pieces = [piece for part in batch if (piece := _piece(part, number)).shots]
        shuffler.shuffle(pieces)
        sent += pieces
    return sent


def _piece(part: Part, number: int) -> Part:
    """A round's share of the points or, if they are too few to share, of the repetitions."""
    if len(part.slots) < ROUNDS:
        return dataclasses.replace(part, repetitions=len(range(number, part.repetitions, ROUNDS)))
    values = {name: column[number::ROUNDS] for name, column in part.values.items()}
    return dataclasses.replace(part, values=values, slots=part.slots[number::ROUNDS])


def _rotations(
    record: Record, purpose: str, inverted: set[cirq.Qid]
) -> tuple[cirq.Moment, dict[str, np.ndarray]]:
    """The last moment of gates, and its angles in each setting."""
    qubits = record.qubits + record.herald
    settings = [setting.ljust(len(qubits), "Z") for setting in record.settings()[purpose]]
    # Results are told apart by their parameters. Format 1 used the same symbols in every part.
    prefix = f"{purpose[0]}_" if record.version > 1 else ""
    gates, angles = [], {}
    for index, qubit in enumerate(qubits):
        x, axis = sympy.Symbol(f"{prefix}x{index}"), sympy.Symbol(f"{prefix}a{index}")
        gates.append(cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=axis)(qubit))
        table = _INVERTED if qubit in inverted else _ROTATIONS
        angles[x.name], angles[axis.name] = np.transpose([table[s[index]] for s in settings])
    return cirq.Moment(gates), angles
