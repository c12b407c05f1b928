"""A device's couplers and error rates as arrays, indexed by site."""

import dataclasses
import functools

import cirq
import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from prepcirq.hardware.device import Device


@dataclasses.dataclass(frozen=True, eq=False)
class Chip:
    """Site s is `qubits[s]`.

    Attributes:
        neighbours: The sites coupled to each site, padded with the number of sites.
        coupler_errors: By pair of sites, with a column for the padding; infinite if uncoupled.
        pulse_errors: What a one-qubit gate adds to the error of waiting for as long.
        relaxation_rates, dephasing_rates: 1 / T1, and the rate of phase flips, per nanosecond.
        islands: A label for each site, shared by those that couplers connect.
    """

    device: Device
    qubits: tuple[cirq.GridQubit, ...]
    sites: dict[cirq.Qid, int]
    neighbours: np.ndarray
    degrees: np.ndarray
    bipartite: bool
    islands: np.ndarray
    coupler_errors: np.ndarray
    gate_errors: np.ndarray
    idle_errors: np.ndarray
    pulse_errors: np.ndarray
    relaxation_rates: np.ndarray
    dephasing_rates: np.ndarray
    readout_errors: np.ndarray

    @functools.cached_property
    def coupled(self) -> np.ndarray:
        return np.isfinite(self.coupler_errors[:, :-1])

    @functools.cached_property
    def typical_error(self) -> float:
        """The median error of an entangler."""
        return (
            float(np.median(self.coupler_errors[:, :-1][self.coupled])) if self.coupled.any() else 1
        )

    @functools.cached_property
    def link_errors(self) -> np.ndarray:
        """An entangler's error with the pulses and waits around it, in medians; 0 if uncoupled."""
        wait = 2 * (self.device.one_qubit_ns + self.device.two_qubit_ns)
        own = self.gate_errors + wait * self.idle_errors
        errors = np.where(self.coupled, self.coupler_errors[:, :-1] + (own[:, None] + own), 0)
        median = np.median(errors[self.coupled]) if self.coupled.any() else 1
        # Whole multiples of a power of two add up exactly, in whatever order BLAS takes them.
        return np.round(errors / median * 4096) / 4096

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        """The rows, then the columns, by which one site lies past another."""
        points = np.array([(qubit.row, qubit.col) for qubit in self.qubits]).T
        return points[:, :, None] - points[:, None]

    @functools.cached_property
    def typical_rates(self) -> np.ndarray:
        """The median relaxation rate, dephasing rate and gate error."""
        return np.median([self.relaxation_rates, self.dephasing_rates, self.pulse_errors], axis=1)

    @functools.cached_property
    def entangler_matrix(self) -> np.ndarray:
        return cirq.unitary(self.device.entangler).astype(complex)

    @functools.cached_property
    def distances(self) -> np.ndarray:
        return csgraph.shortest_path(self.coupled, unweighted=True)


def neighbour_table(coupled: np.ndarray, padding: int) -> np.ndarray:
    table = np.full((len(coupled), max(1, coupled.sum(axis=1).max())), padding)
    for row, flags in zip(table, coupled, strict=True):
        found = np.flatnonzero(flags)
        row[: len(found)] = found
    return table


@functools.lru_cache(maxsize=16)
def chip_of(device: Device) -> Chip:
    qubits, size = device.qubits, len(device.qubits)
    sites: dict[cirq.Qid, int] = {qubit: site for site, qubit in enumerate(qubits)}
    # The floor keeps placement meaningful on a device whose noise is scaled to nothing.
    errors = np.full((size, size + 1), np.inf)
    for a, b in device.couplers:
        errors[sites[a], sites[b]] = errors[sites[b], sites[a]] = device.coupler_error(a, b) + 1e-12
    coupled = np.isfinite(errors[:, :-1])
    idle = np.array([device.idle_error(qubit) for qubit in qubits])
    gates = np.array([device.gate_error(qubit) for qubit in qubits])
    relaxation = idle
    if channels := device.channels:
        relaxation = np.array([channels.qubits[qubit].relaxation_rate for qubit in qubits])
    return Chip(
        device=device,
        qubits=qubits,
        sites=sites,
        neighbours=neighbour_table(coupled, size),
        degrees=coupled.sum(axis=1),
        bipartite=nx.is_bipartite(device.graph),
        islands=csgraph.connected_components(coupled)[1],
        coupler_errors=errors,
        gate_errors=gates,
        idle_errors=idle,
        pulse_errors=(gates - idle * device.one_qubit_ns).clip(0),
        relaxation_rates=relaxation,
        dephasing_rates=idle - relaxation / 2,
        readout_errors=np.array([device.readout_error(qubit) for qubit in qubits]),
    )
