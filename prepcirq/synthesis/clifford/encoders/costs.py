"""The modelled error of an encoder, in whole numbers so that sums do not depend on their order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from prepcirq.hardware.chip import Chip, neighbour_table

# The error of a typical step of one entangler.
UNIT = 256
# The native gates for a CZ, and for two CNOTs in opposite directions.
_NATIVE_GATES = {"cz": (1, 2), "sqrt_iswap": (2, 2), "syc": (2, 3)}
# How often an entangler needs a pulse before it on one of its qubits.
_PULSES = 0.75


class Costs(NamedTuple):
    """Of the sites of a connected region.

    Attributes:
        neighbours: Of each site, padded with the number of sites.
        places: Its row and column.
        distances: In couplers.
        steps: `[doubled, a, b]` is a step's error beyond that of waiting for as long.
        layers: `[doubled]` is its duration.
        waits: Each site's error in one layer, once it has left |0>.
    """

    neighbours: np.ndarray
    places: np.ndarray
    distances: np.ndarray
    steps: np.ndarray
    layers: np.ndarray
    waits: np.ndarray

    @classmethod
    def of(cls, chip: Chip, sites: Sequence[int], surcharge: float = 0) -> "Costs":
        """`surcharge` is added to the error of each native gate."""
        device, pairs = chip.device, np.ix_(sites, sites)
        single, double = _NATIVE_GATES[device.entangler_name]
        coupled, idle = chip.coupled[pairs], chip.idle_errors[sites]
        own = _PULSES * chip.pulse_errors[sites] - idle * device.two_qubit_ns
        gates = np.where(coupled, chip.coupler_errors[pairs], 0)
        gates = (np.maximum(gates + own + own[:, None], gates / 16) + surcharge) * coupled
        unit = np.median(gates[coupled]) / UNIT
        waits = idle * (device.two_qubit_ns + device.one_qubit_ns) / unit
        return cls(
            neighbour_table(coupled, len(sites)),
            chip.offsets[:, sites, 0].T.copy(),
            shortest_path(coupled, unweighted=True).astype(np.int64),
            _whole([gates / unit, gates / unit * double / single]),
            np.array([1, -(-double // single)]),
            _whole(waits),
        )

    @property
    def links(self) -> np.ndarray:
        """The steps, in layers, that gather a string on two sites."""
        return 1 + self.layers[1] * (self.distances - 1)


def _whole(values: np.ndarray | list[np.ndarray]) -> np.ndarray:
    """A dead qubit or coupler is merely very dear, so that sums of squares stay in range."""
    return np.rint(np.minimum(values, 256 * UNIT)).astype(np.int64)
