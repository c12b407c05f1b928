"""Low-error lines and compact patches of a device."""

import functools
import math

import cirq
import numpy as np

from prepcirq.hardware.chip import Chip, chip_of
from prepcirq.hardware.device import Device
from prepcirq.linalg.assignment import next_random
from prepcirq.runtime.kernels import inplace_kernel

Qubits = tuple[cirq.GridQubit, ...]


@functools.lru_cache(maxsize=512)
def good_line(device: Device, length: int) -> Qubits | None:
    """A path of `length` coupled qubits with a low total error, or None if none was found."""
    chip = chip_of(device)
    if not 1 <= length <= len(device.qubits):
        return None
    if length == 1:
        return (min(device.qubits, key=device.gate_error),)
    starts, best = np.flatnonzero(chip.degrees), np.full(length, -1)
    steps, scratch = 12 * length + length**2 // 2, np.empty((2, len(chip.qubits)), np.int64)
    _anneal_path(chip.neighbours, chip.degrees, chip.link_errors, starts, steps, best, scratch)
    return None if best[0] < 0 else tuple(device.qubits[site] for site in best)


@inplace_kernel
def _anneal_path(
    neighbours: np.ndarray,
    degrees: np.ndarray,
    errors: np.ndarray,
    starts: np.ndarray,
    steps: int,
    best: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Anneals a path from each start, and leaves the best one of full length in `best`.

    The head steps to a neighbour. A free one extends the path, or drags the tail along once it is
    long enough; one on the path closes a loop, which is opened again on the other side.
    """
    length, least, random = len(best), math.inf, 1
    path, place = scratch[0], scratch[1]
    for start in starts:
        for site in range(len(place)):
            place[site] = -1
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


def good_patches(device: Device, size: int, count: int) -> list[Qubits]:
    """Up to `count` connected sets of `size` qubits, each sorted, and each of another shape.

    Those with the most couplers, the shortest distances and the lowest errors come first. The list
    is empty if the device has no connected part that large.
    """
    patches = patch_sites(chip_of(device), size)[:count]
    return [tuple(device.qubits[site] for site in sites) for sites in patches]


@functools.lru_cache(maxsize=512)
def patch_sites(chip: Chip, size: int) -> tuple[tuple[int, ...], ...]:
    """The sites of all the `good_patches`."""
    if not 1 <= size <= np.bincount(chip.islands).max():
        return ()
    if size == 1:
        return ((int(chip.gate_errors.argmin()),),)
    rows, columns = chip.offsets
    styles = [  # What a qubit's position costs, seen from the seed; what each coupler gains.
        (0.25 * np.hypot(rows, columns), 1.0),
        (np.hypot(rows - 0.5, columns - 0.5), 0.5),
        (np.hypot(rows, columns), 0.0),
        (np.abs(rows - 0.5) * 2 + np.abs(columns) / 8, 1.0),
        (np.abs(columns - 0.5) * 2 + np.abs(rows) / 8, 1.0),
    ]
    seeds = np.tile(np.eye(len(rows)), (len(styles), 1))
    position = np.concatenate([cost for cost, _ in styles])
    gain = np.repeat([gain for _, gain in styles], len(rows))[:, None]
    members = _grown(chip, seeds, size, position, gain)
    couplers = (members @ chip.coupled * members).sum(1) / 2
    error = (members @ chip.link_errors * members).sum(1) / 2 / couplers
    distances = np.abs(chip.offsets).sum(0)
    spread = (members @ distances * members).sum(1)
    cost = error * (couplers.max() / couplers) ** 1.5 * spread / spread.min()
    by_shape: dict[bytes, tuple[int, ...]] = {}
    for row in np.argsort(cost, kind="stable")[:64]:
        sites = np.flatnonzero(members[row])
        # A shape is known well enough by how far each of its qubits is from the others.
        shape = np.sort(distances[np.ix_(sites, sites)].sum(0)).tobytes()
        by_shape.setdefault(shape, tuple(sites.tolist()))
    return tuple(by_shape.values())


def patch_around(chip: Chip, sites: list[int], size: int) -> tuple[int, ...]:
    """The connected `sites`, and their best neighbours up to `size` in all."""
    seed = np.zeros((1, len(chip.qubits)))
    seed[0, sites] = 1
    position = seed @ np.abs(chip.offsets).sum(0) / len(sites)
    return tuple(np.flatnonzero(_grown(chip, seed, size, position, np.ones(1))[0]).tolist())


def _grown(
    chip: Chip, members: np.ndarray, size: int, position: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    """Grows patches, each a row of 0 and 1, by their cheapest neighbours. Returns each once."""
    touching, error = members @ chip.coupled, members @ chip.link_errors
    patches, whole = np.arange(len(members)), np.ones(len(members), bool)
    for _ in range(size - int(members[0].sum())):
        cost = position - gain * touching + error / np.maximum(touching, 1)
        cost[(touching == 0) | (members == 1)] = np.inf
        added = cost.argmin(1)
        whole &= np.isfinite(cost[patches, added])
        members[patches, added] = 1
        touching += chip.coupled[added]
        error += chip.link_errors[added]
    distinct = {np.packbits(members[row] > 0).tobytes(): row for row in patches[whole]}
    return members[list(distinct.values())]
