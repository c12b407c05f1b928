"""From the results that come back to the counts that a job keeps."""

import collections
from collections.abc import Iterable, Mapping, Sequence

import cirq
import numpy as np

from prepcirq.jobs.batch import Part
from prepcirq.jobs.record import Counts, Record


def samples_of(
    record: Record, sent: Sequence[Part], results: Sequence[cirq.Result]
) -> list[Counts]:
    """The counts of each setting. Results may come in any order: their parameters place them.

    Raises:
        ValueError: If the results are not those of this job.
    """
    if len(results) != (expected := sum(len(part.slots) for part in sent)):
        raise ValueError(f"{len(results)} results for {expected} circuits")
    waiting = collections.defaultdict(list)
    for part in sent:
        names = sorted(part.values)
        table = np.reshape([part.values[name] for name in names], (len(names), len(part.slots)))
        for slot, values in zip(part.slots.tolist(), table.T, strict=True):
            waiting[_point(names, values)].append((part.repetitions, slot))
    symbols = {name for part in sent for name in part.values}
    shots = collections.defaultdict(list)
    for result in results:
        given = {str(name): value for name, value in result.params.param_dict.items()}
        names = sorted(symbols.intersection(given))
        if not (points := waiting[_point(names, [given[name] for name in names])]):
            raise ValueError("a result lacks its parameters, or has some that were not sent")
        # Points with equal parameters are one circuit, except in format 1, where the shots differ.
        point = min(points, key=lambda point: point[0] != result.repetitions)
        points.remove(point)
        shots[point[1]].append(_bits(result, sent[0].circuit[-1], record.qubits + record.herald))
    rows = [np.vstack(shots[slot]) for slot in sorted(shots)]
    if record.gauges and len(rows[0]) > record.repetitions:  # A sweep's points have equal shots.
        rows[0] = rows[0][np.arange(record.repetitions) * len(rows[0]) // record.repetitions]
    samples = [_counted(bits) for bits in rows]
    check_samples(record, samples)
    return samples


def check_samples(record: Record, samples: Sequence[Counts]) -> None:
    """Raises ValueError unless there are counts of the right width for every setting."""
    width = len(record.qubits) + len(record.herald)
    if len(samples) != (points := sum(map(len, record.settings().values()))):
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


def _point(names: Iterable[str], values: object) -> tuple[tuple[str, ...], bytes]:
    """Parameters travel in single precision. Adding 0 makes -0 the same as 0."""
    return tuple(names), (np.asarray(values, dtype=np.float32).round(6) + np.float32(0)).tobytes()


def _bits(result: cirq.Result, measure: cirq.Moment, qubits: Sequence[cirq.Qid]) -> np.ndarray:
    columns: dict[cirq.Qid, np.ndarray] = {}
    for operation in measure:
        if (key := cirq.measurement_key_name(operation)) not in result.measurements:
            raise ValueError(f"a result has no measurement {key!r}")
        columns |= dict(zip(operation.qubits, result.measurements[key].T, strict=True))
    return np.column_stack([columns[qubit] for qubit in qubits]).astype(np.uint8)


def _counted(bits: np.ndarray) -> Counts:
    strings = np.ascontiguousarray(bits + ord("0")).view(f"S{bits.shape[1]}").ravel()
    outcomes, counts = np.unique(strings, return_counts=True)
    return dict(zip(outcomes.astype(str).tolist(), counts.tolist(), strict=True))
