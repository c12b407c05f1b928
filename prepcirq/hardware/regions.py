"""Low-error lines and compact patches of a device."""

import dataclasses
import functools
import math

import cirq
import numpy as np

from prepcirq.hardware import Device
from prepcirq.linalg.assignment import next_random
from prepcirq.runtime.kernels import kernel

Region = tuple[cirq.GridQubit, ...]


@dataclasses.dataclass(frozen=True)
class Chip:
    """A device as arrays, indexed like `device.qubits`.

    Attributes:
        coupled: 1 where two qubits share a coupler.
        errors: The error of one entangler with the one-qubit gates and the waiting around it, in
            units of the median.
        points: Row and column of each qubit.
    """

    coupled: np.ndarray
    errors: np.ndarray
    points: np.ndarray


@functools.lru_cache(maxsize=16)
def chip_of(device: Device) -> Chip:
    index = {qubit: place for place, qubit in enumerate(device.qubits)}
    wait = 2 * (device.one_qubit_ns + device.two_qubit_ns)
    own = [device.gate_error(qubit) + wait * device.idle_error(qubit) for qubit in device.qubits]
    errors = np.zeros((len(index), len(index)))
    for a, b in device.couplers:
        i, j = index[a], index[b]
        errors[i, j] = errors[j, i] = device.coupler_error(a, b) + own[i] + own[j] + 1e-12
    coupled = errors > 0
    if coupled.any():
        errors /= np.median(errors[coupled])
    points = np.array([(qubit.row, qubit.col) for qubit in device.qubits])
    # Whole multiples of a power of two add up exactly, in whatever order BLAS takes them.
    return Chip(coupled.astype(float), np.round(errors * 4096) / 4096, points)


@functools.lru_cache(maxsize=512)
def good_line(device: Device, length: int) -> Region | None:
    """A path of `length` coupled qubits with a low total error, or None if none was found."""
    chip = chip_of(device)
    if not 1 <= length <= len(device.qubits):
        return None
    if length == 1:
        return (min(device.qubits, key=device.gate_error),)
    degrees = chip.coupled.sum(1).astype(np.int64)
    neighbours = np.argsort(-chip.coupled, axis=1, kind="stable")[:, :4].copy()
    starts = np.flatnonzero(degrees)
    best = np.full(length, -1)
    _wander(neighbours, degrees, chip.errors, starts, 12 * length + length**2 // 2, best)
    return None if best[0] < 0 else tuple(device.qubits[site] for site in best)


@kernel
def _wander(
    neighbours: np.ndarray,
    degrees: np.ndarray,
    errors: np.ndarray,
    starts: np.ndarray,
    steps: int,
    best: np.ndarray,
) -> None:
    """Anneals a path from each start, and leaves the best one of full length in `best`.

    The head steps to a neighbour. A free one extends the path, or drags the tail along once it is
    long enough; one on the path closes a loop, which is opened again on the other side.
    """
    length, least, random = len(best), math.inf, 1
    path, place = np.empty(length, np.int64), np.empty(len(degrees), np.int64)
    for start in starts:
        place[:] = -1
        path[0], place[start], size, total = start, 0, 1, 0.0
        for step in range(steps):
            random = next_random(random)
            head = path[size - 1]
            site = neighbours[head, (random >> 32) * degrees[head] >> 16]
            change, turn_from = errors[head, site], size
            if random >> 28 & 7 == 0:
                change, turn_from = 0.0, 0
            elif place[site] >= 0:
                turn_from = place[site] + 1
                change -= errors[site, path[turn_from]]
            elif size == length:
                change -= errors[path[0], path[1]]
            random = next_random(random)
            temperature = 0.4 - 0.35 * step / steps
            if size == length and random / 2.0**48 > math.exp(-change / temperature):
                continue
            total += change
            for offset in range((size - turn_from) // 2):
                i, j = turn_from + offset, size - 1 - offset
                path[i], path[j] = path[j], path[i]
                place[path[i]], place[path[j]] = i, j
            if turn_from == size:
                if size == length:
                    place[path[0]] = -1
                    size -= 1
                    for i in range(size):
                        path[i] = path[i + 1]
                        place[path[i]] = i
                path[size], place[site] = site, size
                size += 1
            if size == length and total < least:
                least = total
                for i in range(length):
                    best[i] = path[i]


def good_patches(device: Device, size: int, count: int) -> list[Region]:
    """Up to `count` connected sets of `size` qubits, each sorted, and each of another shape.

    Those with the most couplers, the shortest distances and the lowest errors come first. The list
    is empty if the device has no connected part that large.
    """
    return list(_patches(device, size)[:count])


@functools.lru_cache(maxsize=512)
def _patches(device: Device, size: int) -> tuple[Region, ...]:
    if not 1 <= size <= len(device.qubits):
        return ()
    if size == 1:
        return ((min(device.qubits, key=device.gate_error),),)
    chip = chip_of(device)
    members = _grown(chip, size)
    if not len(members):
        return ()
    couplers = (members @ chip.coupled * members).sum(1) / 2
    error = (members @ chip.errors * members).sum(1) / 2 / couplers
    distances = np.abs(chip.points[:, None] - chip.points).sum(2)
    spread = (members @ distances * members).sum(1)
    cost = error * (couplers.max() / couplers) ** 1.5 * spread / spread.min()
    by_shape: dict[bytes, Region] = {}
    for row in np.argsort(cost, kind="stable")[:64]:
        sites = np.flatnonzero(members[row])
        # A shape is known well enough by how far each of its qubits is from the others.
        shape = np.sort(distances[np.ix_(sites, sites)].sum(0)).tobytes()
        by_shape.setdefault(shape, tuple(device.qubits[site] for site in sites))
    return tuple(by_shape.values())


def _grown(chip: Chip, size: int) -> np.ndarray:
    """Distinct patches, as rows of 0 and 1, grown from every qubit in several styles at once."""
    rows, columns = np.moveaxis(chip.points[:, None] - chip.points, 2, 0)
    styles = [  # What a qubit's position costs, seen from the seed; what each coupler gains.
        (0.25 * np.hypot(rows, columns), 1.0),
        (np.hypot(rows - 0.5, columns - 0.5), 0.5),
        (np.hypot(rows, columns), 0.0),
        (np.abs(rows - 0.5) * 2 + np.abs(columns) / 8, 1.0),
        (np.abs(columns - 0.5) * 2 + np.abs(rows) / 8, 1.0),
    ]
    position = np.concatenate([cost for cost, _ in styles])
    gain = np.repeat([gain for _, gain in styles], len(rows))[:, None]
    seeds = np.tile(np.arange(len(rows)), len(styles))
    members, touching, error = np.eye(len(rows))[seeds], chip.coupled[seeds], chip.errors[seeds]
    patches, whole = np.arange(len(seeds)), np.ones(len(seeds), bool)
    for _ in range(size - 1):
        cost = position - gain * touching + error / np.maximum(touching, 1)
        cost[(touching == 0) | (members == 1)] = np.inf
        added = cost.argmin(1)
        whole &= np.isfinite(cost[patches, added])
        members[patches, added] = 1
        touching += chip.coupled[added]
        error += chip.errors[added]
    distinct = {np.packbits(members[row] > 0).tobytes(): row for row in patches[whole]}
    return members[list(distinct.values())]
