"""The `givens` method: Slater determinants, from their orbitals alone."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.hardware import Device
from prepcirq.hardware.chip import chip_of
from prepcirq.hardware.regions import good_line
from prepcirq.linalg import mps, slater
from prepcirq.methods.givens.circuits import interleaving_signs, operations
from prepcirq.methods.givens.elimination import staircases
from prepcirq.methods.givens.matchings import Costs
from prepcirq.methods.givens.network import Network
from prepcirq.methods.givens.search import Candidate, RotationSearch
from prepcirq.runtime import threads
from prepcirq.runtime.effort import GIVENS_CURVE_POINTS, GIVENS_WORK
from prepcirq.synthesis.interface import EXACT_INFIDELITY, Method, Preparation, Request, Size
from prepcirq.targets import Target

# What is left of the limit covers rounding in later stages.
_EXACT_LOSS = EXACT_INFIDELITY / 4
_UNCORRELATED = 1e-7
# The gates that join two lines are no rotations, so only a state vector can verify them.
_WIDEST_APART = 22
# Without a device, gates count for most, and depth breaks ties.
_ABSTRACT_COSTS = Costs(entangler=3e-3, layer=1e-4, overlaps=2)
# Some Pauli errors leave a state as it was.
_HARMFUL = 0.9


class Givens(Method):
    """Rotations of neighbouring modes. Work is polynomial in the number of modes."""

    name = "givens"

    def obstacle(self, target: Target, request: Request) -> str | None:
        if target.orbitals() is None:
            return "takes only Slater determinants that are given by their orbitals"
        return None

    def size(self, target: Target, request: Request) -> Size:
        orbitals = _columns(target)
        tolerance = min(0.01, max(_EXACT_LOSS, request.max_infidelity) / len(orbitals))
        with threads.serial_blas():
            rotations = min(
                len(staircases(orbitals[o.modes], tolerance)) for o in _orders(orbitals)
            )
        return Size(target.num_qubits, max(0, 2 * rotations - orbitals.shape[1]), at_least=0)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        orbitals, device = _columns(target), request.device
        entangler = device.entangler if device else cirq.CZ
        for order in _orders(orbitals):
            qubits = _places(request, len(orbitals), on_line=order.second is None)
            with threads.serial_blas():
                found = _networks(orbitals[order.modes], request)
            for network, layers in found:
                gates = operations(network, layers, [qubits[m] for m in order.modes], entangler)
                if order.second is not None:
                    gates += interleaving_signs(qubits, order.second)
                yield Preparation(cirq.FrozenCircuit(gates), qubits)


class _Order(NamedTuple):
    """The modes as the rotations see them, and those that were moved behind the others."""

    modes: np.ndarray
    second: np.ndarray | None = None


def _columns(target: Target) -> np.ndarray:
    rows = target.orbitals()
    assert rows is not None
    return np.ascontiguousarray(mps.real_if_possible(rows).T)


def _orders(orbitals: np.ndarray) -> Iterator[_Order]:
    """Interleaved modes that share no particles, such as two spins, may be prepared apart."""
    groups = slater.connected_modes(orbitals.T, _UNCORRELATED)
    second, ends = np.zeros(len(orbitals), bool), [-1, -1]
    for group in sorted(groups):
        kind = int(ends[1] < ends[0] and ends[0] > group[0])
        second[list(group)], ends[kind] = kind, max(ends[kind], group[-1])
    if second.any() and len(orbitals) <= _WIDEST_APART:
        yield _Order(np.argsort(second, kind="stable"), second)
    yield _Order(np.arange(len(orbitals)))


def _networks(orbitals: np.ndarray, request: Request) -> list[tuple[Network, np.ndarray]]:
    """The best within the limit, then more accurate ones, each with its layers."""
    costs = _costs(request.device, len(orbitals))
    if np.iscomplexobj(orbitals):  # One qubit of a rotation needs time for a phase.
        costs = costs._replace(overlaps=min(1, costs.overlaps))
    search = RotationSearch(orbitals, costs, GIVENS_WORK[request.effort])
    if request.exact:
        return [search.finished(search.exact(_EXACT_LOSS).network, _EXACT_LOSS)]
    limit = math.inf if request.max_infidelity >= 1 else -math.log1p(-request.max_infidelity)
    limit -= EXACT_INFIDELITY / 2
    search.run(limit)
    chosen: list[Candidate] = []
    for each in sorted(search.found, key=lambda each: each.total):
        distinct = all(each.loss < other.loss / 3 for other in chosen)
        if each.loss <= limit and distinct and len(chosen) < GIVENS_CURVE_POINTS[request.effort]:
            chosen.append(each)
    return [search.finished(each.network, limit) for each in chosen]


def _places(request: Request, width: int, *, on_line: bool) -> tuple[cirq.Qid, ...]:
    line = good_line(request.device, width) if on_line and request.device else None
    return line if line and not request.pin else tuple(cirq.LineQubit.range(width))


@functools.lru_cache(maxsize=32)
def _costs(device: Device | None, width: int) -> Costs:
    """The averages along the line that the circuit is likely to get."""
    if device is None or not device.couplers:
        return _ABSTRACT_COSTS
    chip = chip_of(device)
    sites = [chip.sites[qubit] for qubit in good_line(device, max(2, width)) or chip.qubits]
    errors = chip.coupler_errors[sites[:-1], sites[1:]]
    idle, pulse = chip.idle_errors[sites].mean(), chip.pulse_errors[sites].mean()
    commuting = device.entangler == cirq.CZ
    # A coupler's error includes its qubits' decay during the gate, which the layers count.
    own = errors[np.isfinite(errors)].mean() - 2 * device.two_qubit_ns * idle
    costs = Costs(
        entangler=_HARMFUL * float(max(0, own) + (1 if commuting else 2) * pulse),
        layer=_HARMFUL * float(idle * (device.two_qubit_ns + device.one_qubit_ns)),
        overlaps=2 * commuting,
    )
    return costs._replace(entangler=max(costs.entangler, 1e-9))


METHODS = (Givens(),)
