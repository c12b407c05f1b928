"""Compact, low-error parts of a chip for the router to work in."""

import dataclasses
import functools

import numpy as np
from scipy.sparse import csgraph

from prepcirq.errors import DeviceError
from prepcirq.hardware.chip import Chip, neighbour_table
from prepcirq.hardware.layout import qubit_label

# How much of a coupler's excess error the router feels. Gate counts come first, since the
# finished route is moved to the best place that it fits.
_TOLL_PER_EXCESS = 0.1


@dataclasses.dataclass(frozen=True, eq=False)
class Region:
    """Connected sites of a chip. The other arrays are indexed by position in `sites`."""

    sites: np.ndarray
    distances: np.ndarray
    neighbours: np.ndarray
    tolls: np.ndarray
    diameter: int


@functools.lru_cache(maxsize=512)
def _region(chip: Chip, members: tuple[int, ...]) -> Region:
    sites = np.array(members)
    errors = chip.coupler_errors[np.ix_(sites, sites)]
    coupled = np.isfinite(errors)
    distances = csgraph.shortest_path(coupled, unweighted=True).astype(np.int64, order="C")
    tolls = 1 + _TOLL_PER_EXCESS * (np.where(coupled, errors, 0) / chip.typical_error - 1)
    return Region(sites, distances, neighbour_table(coupled, -1), tolls, int(distances.max()))


@functools.lru_cache(maxsize=16)
def _merits(chip: Chip) -> np.ndarray:
    """1 for a typical coupler, more for a better one, and near 0 for a nearly dead one."""
    return np.minimum(1.15, (chip.typical_error / chip.coupler_errors[:, :-1]) ** 0.4)


def _grown(chip: Chip, seeds: np.ndarray, size: int) -> np.ndarray:
    """Grows each row of `seeds`, a connected set of sites, by the best-connected nearest sites."""
    inside, merits = seeds.astype(float), _merits(chip)
    distances = np.minimum(chip.distances, len(chip.qubits))
    for count in range(int(seeds[0].sum()), size):
        links = inside @ merits
        appeal = np.where((links > 0) & (inside == 0), links - inside @ distances / count, -np.inf)
        inside[np.arange(len(inside)), appeal.round(9).argmax(axis=1)] = 1
    return inside > 0


@functools.lru_cache(maxsize=256)
def regions(chip: Chip, size: int) -> tuple[Region, ...]:
    """A few regions of `size` sites and of different shapes, the most promising first."""
    roomy = np.bincount(chip.islands)[chip.islands] >= size
    inside = _grown(chip, np.eye(len(roomy), dtype=bool)[roomy], size).astype(float)
    spread = np.einsum("ri,ri->r", inside @ np.minimum(chip.distances, len(roomy)), inside)
    links = np.einsum("ri,ri->r", inside @ chip.coupled, inside)
    merit = np.einsum("ri,ri->r", inside @ _merits(chip), inside)
    best_by_shape: dict[tuple[float, float], int] = {}
    for row in np.argsort((spread / size**2 - 2 * merit / size).round(9), kind="stable"):
        best_by_shape.setdefault((spread[row], links[row]), row)
    rows = list(best_by_shape.values())[:4]
    return tuple(_region(chip, tuple(np.flatnonzero(inside[row]).tolist())) for row in rows)


def joining_sites(chip: Chip, pins: list[int]) -> list[int]:
    """The pinned sites and few others that connect them.

    Raises:
        DeviceError: If no couplers lead from one pinned qubit to another.
    """
    tree = [pins[0]]
    while waiting := [pin for pin in pins if pin not in tree]:
        gaps = chip.distances[np.ix_(waiting, tree)]
        row, column = np.unravel_index(gaps.argmin(), gaps.shape)
        site, goal = waiting[row], tree[column]
        if np.isinf(gaps[row, column]):
            a, b = (qubit_label(chip.qubits[end]) for end in (goal, site))
            raise DeviceError(
                f"No working couplers of {chip.device.name} lead from the pinned qubit {a} to "
                f"{b}. Pin qubits on one side of the gap, or exclude fewer."
            )
        while site not in tree:
            tree.append(site)
            closer = chip.distances[goal] < chip.distances[goal, site]
            site = int(np.where(closer, chip.coupler_errors[site, :-1], np.inf).argmin())
    return tree


def region_around(chip: Chip, sites: list[int], size: int) -> Region:
    """The connected `sites`, and their best neighbours up to `size` in all."""
    seed = np.zeros((1, len(chip.qubits)), bool)
    seed[0, sites] = True
    return _region(chip, tuple(np.flatnonzero(_grown(chip, seed, size)[0]).tolist()))
