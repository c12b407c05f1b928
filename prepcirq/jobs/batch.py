"""The circuits that a job sends, and the counts that come back from them.

A job has up to three parts, in this order: the circuit itself; all zeros and all ones, which
calibrate the readout; and the circuit in each basis of the fidelity estimate. The last two end in
the same moment of rotations, so the calibration takes in the errors of those rotations too.
"""

import dataclasses
from collections.abc import Mapping, Sequence

import cirq
import numpy as np
import sympy

from prepcirq.jobs.record import Counts, Record

# The x and axis-phase exponents that turn each basis into Z, or |0> into each bit.
_ROTATIONS = {"X": (0.5, -0.5), "Y": (0.5, 0.0), "Z": (0.0, 0.0), "0": (0.0, 0.0), "1": (1.0, 0.0)}


@dataclasses.dataclass(frozen=True)
class Part:
    """One circuit, run `repetitions` times at each point of `sweep`."""

    purpose: str
    circuit: cirq.FrozenCircuit
    sweep: cirq.Sweep
    repetitions: int

    @property
    def shots(self) -> int:
        return len(self.sweep) * self.repetitions


def parts(record: Record) -> list[Part]:
    measured = record.qubits + record.herald
    groups = {"state": record.qubits, "herald": record.herald}
    measure = cirq.Moment(cirq.measure(*group, key=key) for key, group in groups.items() if group)
    body = record.circuit.moments
    batch = [Part("counts", cirq.FrozenCircuit(*body, measure), cirq.UnitSweep, record.repetitions)]
    if record.readout_repetitions:
        rotate, sweep = _swept_rotations(measured, ["0" * len(measured), "1" * len(measured)])
        circuit = cirq.FrozenCircuit(rotate, measure)
        batch.append(Part("readout", circuit, sweep, record.readout_repetitions))
    if plan := record.fidelity_plan:
        settings = [basis + "Z" * len(record.herald) for basis in plan.bases]
        rotate, sweep = _swept_rotations(measured, settings)
        circuit = cirq.FrozenCircuit(*body, rotate, measure)
        batch.append(Part("fidelity", circuit, sweep, plan.repetitions))
    return batch


def _swept_rotations(
    qubits: Sequence[cirq.Qid], settings: Sequence[str]
) -> tuple[cirq.Moment, cirq.Sweep]:
    gates, columns = [], []
    for index, qubit in enumerate(qubits):
        x, axis = sympy.Symbol(f"x{index}"), sympy.Symbol(f"a{index}")
        gates.append(cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=axis)(qubit))
        xs, axes = zip(*(_ROTATIONS[setting[index]] for setting in settings), strict=True)
        columns += [cirq.Points(x.name, xs), cirq.Points(axis.name, axes)]
    return cirq.Moment(gates), cirq.Zip(*columns)


def samples_of(record: Record, results: Sequence[cirq.Result]) -> list[Counts]:
    """The counts at each point of each part.

    Raises:
        ValueError: If the results are not those of this job.
    """
    samples: list[Counts] = []
    for result in results:
        keys = [key for key in ("state", "herald") if key in result.measurements]
        if not keys:
            raise ValueError("a result has no measurement 'state'")
        bits = np.hstack([result.measurements[key] for key in keys]).astype(np.uint8, order="C")
        strings = (bits + ord("0")).view(f"S{bits.shape[1]}").ravel()
        outcomes, counts = np.unique(strings, return_counts=True)
        samples.append(dict(zip(outcomes.astype(str).tolist(), counts.tolist(), strict=True)))
    check_samples(record, samples)
    return samples


def check_samples(record: Record, samples: Sequence[Counts]) -> None:
    """Raises ValueError unless there are counts of the right width for every point."""
    plan, width = record.fidelity_plan, len(record.qubits) + len(record.herald)
    points = 1 + 2 * bool(record.readout_repetitions) + (len(plan.bases) if plan else 0)
    if len(samples) != points:
        raise ValueError(f"{len(samples)} results for {points} circuits")
    for counts in samples:
        if not isinstance(counts, Mapping) or not counts:
            raise ValueError("a circuit has no counts")
        for bits, count in counts.items():
            if len(bits) != width or bits.strip("01") or not isinstance(count, int) or count < 1:
                raise ValueError(f"{bits!r}: {count!r} is not a count of {width} bits")


def as_arrays(counts: Counts) -> tuple[np.ndarray, np.ndarray]:
    """The distinct outcomes as rows of bits, and the share of the shots that each had."""
    shares = np.array(list(counts.values()), dtype=float)
    return bit_rows(list(counts)), shares / shares.sum()


def bit_rows(bitstrings: Sequence[str]) -> np.ndarray:
    digits = np.frombuffer("".join(bitstrings).encode(), dtype=np.uint8)
    return (digits - ord("0")).reshape(len(bitstrings), -1)
