"""The part of a chip in which the router works."""

import dataclasses
import functools

import numpy as np
from scipy.sparse import csgraph

from prepcirq.errors import DeviceError
from prepcirq.hardware.chip import Chip, neighbour_table
from prepcirq.hardware.layout import qubit_label
from prepcirq.hardware.regions import patch_sites

# How much of a coupler's excess error the router feels. Gate counts come first, since the
# finished route is moved to the best place that it fits.
_WEIGHT_PER_EXCESS = 0.1


@dataclasses.dataclass(frozen=True, eq=False)
class Region:
    """Connected sites of a chip. The other arrays are indexed by position in `sites`."""

    sites: np.ndarray
    distances: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    diameter: int


@functools.lru_cache(maxsize=512)
def region_of(chip: Chip, members: tuple[int, ...]) -> Region:
    sites = np.array(members)
    errors = chip.coupler_errors[np.ix_(sites, sites)]
    coupled = np.isfinite(errors)
    distances = csgraph.shortest_path(coupled, unweighted=True).astype(np.int64, order="C")
    weights = 1 + _WEIGHT_PER_EXCESS * (np.where(coupled, errors, 0) / chip.typical_error - 1)
    return Region(sites, distances, neighbour_table(coupled, -1), weights, int(distances.max()))


@functools.lru_cache(maxsize=256)
def roundest_patches(chip: Chip, size: int) -> list[tuple[int, ...]]:
    """The good patches of that size, by the distances within them: each step is a swap."""
    return sorted(patch_sites(chip, size), key=lambda at: chip.distances[np.ix_(at, at)].sum())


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
