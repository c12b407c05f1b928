"""A check of the chip before a job: a short echo on the best few placements of its circuit.

A calibration is hours old, and a qubit or a coupler may have turned bad since.
"""

import collections
import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from prepcirq.compiler.native.timing import is_entangling, is_pulse
from prepcirq.compiler.route.embedding import Pattern, embed
from prepcirq.hardware import Device
from prepcirq.hardware.chip import chip_of
from prepcirq.hardware.layout import qubit_label
from prepcirq.hardware.validation import why_refused
from prepcirq.jobs import limits
from prepcirq.jobs.job import Job
from prepcirq.jobs.record import Echo, Record, Route, new_id
from prepcirq.runtime import progress

Placement = Mapping[cirq.Qid, cirq.GridQubit]

ECHO_SHOTS = 1000
_MAX_CYCLES, _MAX_ECHO_ERRORS = 3, 1.0
_BEAM_WIDTH = 256
# A fault that all placements share cannot be avoided, so a qubit costs this much more each time.
_REUSE_COST = 0.02


def on_best_placement(
    record: Record,
    device: Device,
    count: int,
    seed: int,
    run_all: Callable[[Sequence[Record]], Sequence[Job]],
) -> Record:
    """Runs the echoes as jobs of their own, and moves the circuit to the winner."""
    first, *others = candidate_placements(record, device, count)
    # A circuit that runs as written may have a second entangler, which not every coupler has.
    placements = [first, *(p for p in others if not why_refused(_moved(record, p).circuit, device))]
    if len(placements) == 1:
        progress.note("The circuit fits the chip in no other place, so none is checked.")
        return record
    echo = _echo_record(record, device, np.random.default_rng(seed))
    trials = [
        dataclasses.replace(
            _moved(echo, placement),
            id=new_id(),
            name=f"echo {number} for {record.name}",
        )
        for number, placement in enumerate(placements, start=1)
    ]
    jobs = run_all(trials)
    scores, errors = np.transpose([_score(job) for job in jobs])
    best = int(scores.argmax())
    # The calibration rests on far more shots than the echo, so a near tie goes its way.
    if scores[best] - scores[0] < 2 * math.hypot(errors[best], errors[0]):
        best = 0
    echoes = tuple(
        Echo(tuple((q.row, q.col) for q in job.qubits), job.id, score, error, index == best)
        for index, (job, score, error) in enumerate(
            zip(jobs, scores.tolist(), errors.tolist(), strict=True)
        )
    )
    if best:
        sites = " ".join(qubit_label(placements[best][qubit]) for qubit in record.qubits)
        progress.note(
            f"The job moves to {sites}, where the echo gave {scores[best]:.3f}, "
            f"against {scores[0]:.3f} at the first choice."
        )
    return dataclasses.replace(_moved(record, placements[best]), echoes=echoes)


def candidate_placements(record: Record, device: Device, count: int) -> list[Placement]:
    """Where the circuit stands, and up to `count - 1` good places that share few qubits."""
    chip, qubits = chip_of(device), _qubits(record)
    vertex: dict[cirq.Qid, int] = {qubit: index for index, qubit in enumerate(qubits)}
    uses, pulses = np.zeros((len(qubits),) * 2), np.zeros(len(qubits))
    for operation in record.circuit.all_operations():
        ends = [vertex[qubit] for qubit in operation.qubits]
        if is_entangling(operation):
            uses[ends, ends[::-1]] += 1
        elif is_pulse(operation):
            pulses[ends] += 1
    read = [qubit in record.qubits + record.herald for qubit in qubits]
    costs = np.outer(pulses, chip.pulse_errors) + np.outer(read, chip.readout_errors)
    costs += limits.duration_ns(record.circuit, device) * chip.idle_errors
    found = [[chip.sites[qubit] for qubit in qubits]]
    latest, shifted = np.array(found[0]), _rigid_moves(qubits, chip.sites)
    while len(found) < count:
        costs[:, latest] += _REUSE_COST
        pattern = Pattern(uses, costs.copy())
        # The search seldom finds room for a wide circuit, which may still be shifted or turned.
        options = [embed(pattern, chip, _BEAM_WIDTH, None), *shifted]
        taken = [set(sites) for sites in found]
        new = [sites for sites in options if sites is not None and set(sites) not in taken]
        errors = [pattern.error(sites, chip) for sites in new]
        if not np.isfinite(min(errors, default=math.inf)):
            break
        latest = new[int(np.argmin(errors))]
        found.append(latest.tolist())
    return [{q: chip.qubits[s] for q, s in zip(qubits, sites, strict=True)} for sites in found]


def _rigid_moves(qubits: Sequence[cirq.GridQubit], sites: Mapping[Any, int]) -> list[np.ndarray]:
    """The sites of each shift, turn and mirror image that keeps the qubits on the chip."""
    by_place = {(qubit.row, qubit.col): site for qubit, site in sites.items()}
    offsets = np.array([(q.row - qubits[0].row, q.col - qubits[0].col) for q in qubits])
    moves = []
    for step, *signs in itertools.product((1, -1), repeat=3):
        for origin in by_place:
            moved = [
                by_place.get((r, c)) for r, c in (offsets[:, ::step] * signs + origin).tolist()
            ]
            if None not in moved:
                moves.append(np.array(moved))
    return moves


def _qubits(record: Record) -> tuple[cirq.GridQubit, ...]:
    return tuple(sorted({*record.circuit.all_qubits(), *record.qubits, *record.herald}))  # type: ignore[arg-type]


def _pairs(record: Record) -> collections.Counter:
    operations = filter(is_entangling, record.circuit.all_operations())
    return collections.Counter(tuple(sorted(operation.qubits)) for operation in operations)


def _echo_record(record: Record, device: Device, random: np.random.Generator) -> Record:
    """Random Cliffords and the entangler on each coupler that the job uses, then the inverse."""
    qubits, pairs = _qubits(record), _pairs(record)
    layers = collections.defaultdict(list)
    for a, b in pairs:
        layers[a.row == b.row, (a.col if a.row == b.row else a.row) % 2].append((a, b))
    # About as deep as the job, but with few enough errors that many shots come back.
    errors = 2 * sum(device.coupler_error(*pair) for pair in pairs) + 1e-9
    cycles = min(_MAX_CYCLES, _MAX_ECHO_ERRORS / errors, max(pairs.values(), default=1))
    cliffords = [
        cirq.unitary(gate) for gate in cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
    ]
    forward = [
        ({qubit: cliffords[random.integers(24)] for qubit in qubits}, layer)
        for layer in [*layers.values()] * max(1, round(cycles)) or [[]]
    ]
    before, after = _inverse_by_rotations(device.entangler)
    moments, waiting = [], dict.fromkeys(qubits, np.eye(2))

    def turn(rotations: Mapping[cirq.GridQubit, np.ndarray]) -> None:
        waiting.update({qubit: matrix @ waiting[qubit] for qubit, matrix in rotations.items()})

    def entangle(layer: Sequence[tuple[cirq.Qid, cirq.Qid]]) -> None:
        moments.append(cirq.Moment(cirq.PhasedXZGate.from_matrix(waiting[q])(q) for q in qubits))
        moments.append(cirq.Moment(itertools.starmap(device.entangler, layer)))
        waiting.update(dict.fromkeys(qubits, np.eye(2)))

    for rotations, layer in forward:
        turn(rotations)
        entangle(layer)
    for rotations, layer in reversed(forward):
        turn({qubit: before[side] for pair in layer for side, qubit in enumerate(pair)})
        entangle(layer)
        turn({qubit: after[side] for pair in layer for side, qubit in enumerate(pair)})
        turn({qubit: matrix.conj().T for qubit, matrix in rotations.items()})
    entangle([])
    return Record(
        name="echo",
        destination=record.destination,
        circuit=cirq.FrozenCircuit.from_moments(*filter(None, moments)),
        qubits=qubits,
        keys=(("state", len(qubits)),),
        repetitions=ECHO_SHOTS,
        readout_repetitions=ECHO_SHOTS,
    )


def _inverse_by_rotations(
    entangler: cirq.Gate,
) -> tuple[Sequence[np.ndarray], Sequence[np.ndarray]]:
    """The rotations before and after the entangler that make its inverse of it."""
    if entangler == cirq.CZ:
        return [np.eye(2)] * 2, [np.eye(2)] * 2
    unitary = cirq.unitary(entangler)
    gate, inverse = map(cirq.kak_decomposition, (unitary, unitary.conj().T))
    before = zip(
        gate.single_qubit_operations_before, inverse.single_qubit_operations_before, strict=True
    )
    after = zip(
        gate.single_qubit_operations_after, inverse.single_qubit_operations_after, strict=True
    )
    return [g.conj().T @ i for g, i in before], [i @ g.conj().T for g, i in after]


def _score(job: Job) -> tuple[float, float]:
    """The share of shots that return, as if half of the qubits ended at 1, and its error."""
    zeros, ones = ("0" * len(job.qubits), "1" * len(job.qubits))
    shares = np.array(
        [
            (counts.get(bits, 0) + 0.5) / (sum(counts.values()) + 1)
            for counts, bits in zip(job._fetched, (zeros, zeros, ones), strict=True)
        ]
    )
    powers = np.array([1, -0.5, 0.5])
    shares[1] = max(shares[:2])  # The echo cannot read better than doing nothing does.
    score = np.prod(shares**powers)
    return score, score * math.sqrt(powers**2 @ ((1 - shares) / shares) / ECHO_SHOTS)


def _moved(record: Record, placement: Placement) -> Record:
    def site(place: tuple[int, int]) -> tuple[int, int]:
        qubit = placement.get(cirq.GridQubit(*place)) or cirq.GridQubit(*place)
        return qubit.row, qubit.col

    routes = record.routes
    if not routes and record.labels and any(old != new for old, new in placement.items()):
        routes = tuple(Route(str(q), (q.row, q.col), (q.row, q.col)) for q in _qubits(record))
    return dataclasses.replace(
        record,
        circuit=record.circuit.unfreeze().transform_qubits(placement.__getitem__).freeze(),
        measurements=record.measurements
        and record.measurements.transform_qubits(placement.__getitem__),
        qubits=tuple(map(placement.__getitem__, record.qubits)),
        herald=tuple(map(placement.__getitem__, record.herald)),
        routes=tuple(Route(name, site(start), site(end)) for name, start, end in routes),
    )
