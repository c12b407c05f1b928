"""The `layered` method: shallow circuits whose cost is the device's error, waits included."""

import dataclasses
import math
from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.analysis import line_order, mutual_information
from prepcirq.errors import NotApplicableError
from prepcirq.hardware import Device
from prepcirq.hardware.chip import Chip, chip_of
from prepcirq.linalg.mps import schmidt_values
from prepcirq.methods.layered.layouts import Layout, layouts, on_couplers
from prepcirq.methods.layered.problem import Candidate, Problem
from prepcirq.methods.layered.search import curve
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target

NARROWEST = 11
_LEAST_INFIDELITY = 1e-6
_MAX_EXACT_BOND, _LEAST_SCHMIDT_VALUE = 16, 1e-5
_CURVE_POINTS = 6
# The given order is kept if neighbours in it share this much of what best partners would.
_IN_ORDER = 0.8


class Layered(Method):
    """Approximate circuits for wide states of low entanglement: ground states, lattices, data.

    Families of circuits, from brickwork to one staircase, are grown and fitted side by side. The
    best are then pruned gate by gate. Work is linear in the width.
    """

    name = "layered"

    def searches(self, target: Target, request: Request) -> bool:
        return True

    def obstacle(self, target: Target, request: Request) -> str | None:
        if target.num_qubits < NARROWEST:
            return f"is for {NARROWEST} qubits or more; fit searches narrower states in full"
        if request.max_infidelity < _LEAST_INFIDELITY and not _may_be_shallow(target):
            return f"is approximate; allow an infidelity of at least {_LEAST_INFIDELITY:g}"
        if request.device is None:
            return "builds on the couplers of a device; name one"
        return None

    def size(self, target: Target, request: Request) -> Size:
        return Size(target.num_qubits, target.num_qubits - 1, at_least=0)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        device = request.device
        assert isinstance(device, Device)
        if request.incumbent is not None and target.orbitals() is not None:
            return  # Rotations fitted on the orbitals do better, in a fraction of the time.
        progress.status("layered: finding the state's geometry")
        chip, information = chip_of(device), mutual_information(target)
        in_order = np.trace(information, 1) > _IN_ORDER * information.max(axis=1).sum()
        order = list(range(target.num_qubits) if in_order else line_order(target))
        ordered = target.permuted(order)
        pins = [chip.sites[request.pin[qubit]] for qubit in order] if request.pin else None
        nearest, any_found = math.inf, False
        for options, gate in _settings(chip, information[np.ix_(order, order)], pins):
            problem = Problem(ordered.mps(), cirq.unitary(gate), request.max_infidelity)
            found = curve(problem, options, request)
            nearest = min(nearest, problem.true_loss(found[-1].ansatz))
            for candidate in _worth_compiling(found, problem):
                qubits, any_found = [chip.qubits[place] for place in candidate.layout.places], True
                circuit = candidate.ansatz.circuit(qubits, gate)
                yield Preparation(circuit, tuple(qubits[site] for site in np.argsort(order)))
        if not any_found:
            raise NotApplicableError(
                f"its circuits came no nearer than an infidelity of {-math.expm1(-nearest):.3g}; "
                "allow that, or raise the effort"
            )


def _may_be_shallow(target: Target) -> bool:
    """A shallow circuit's state has small bonds, and no tail of tiny Schmidt values."""
    if not target.holds_tensors or max(map(len, target.mps())) > _MAX_EXACT_BOND:
        return False
    smallest = [values[-1] for values in schmidt_values(target.mps())]
    return bool(np.median(smallest) > _LEAST_SCHMIDT_VALUE)


def _settings(
    chip: Chip, information: np.ndarray, pins: list[int] | None
) -> Iterator[tuple[list[Layout], cirq.Gate]]:
    """The searches to run. Their costs leave out what the compiler adds, so each runs alone."""
    groups = [free] if (free := layouts(chip, information)) else []
    if pins is not None:
        pinned = on_couplers(chip, pins, information)
        share = pinned.joined(information) / (np.trace(information**2, 1) + 1e-30)
        groups = [[pinned]] * bool(share > 0.5) + groups * bool(share < 0.99)
    if not groups:
        raise NotApplicableError(f"{chip.device.name} has no {len(information)} connected qubits")
    for options in groups:
        yield options, chip.device.entangler
        if chip.device.entangler != cirq.CZ:  # Two of any make a CZ, which contracts far deeper.
            yield [layout.dearer(2) for layout in options], cirq.CZ


def _worth_compiling(found: list[Candidate], problem: Problem) -> list[Candidate]:
    """The best that is truly within the limit, then others that lie well apart on the curve."""
    chosen: list[Candidate] = []
    for candidate in sorted(found, key=lambda each: each.total):
        distinct = all(abs(candidate.noise - other.noise) > 0.15 * other.noise for other in chosen)
        if distinct and len(chosen) < _CURVE_POINTS and candidate.loss <= problem.limit:
            true = dataclasses.replace(candidate, loss=problem.true_loss(candidate.ansatz))
            chosen += [true] * (true.loss <= problem.limit)
    return chosen


METHODS = (Layered(),)
