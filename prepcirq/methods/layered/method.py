"""The `layered` method: shallow circuits whose cost is the device's error, waits included."""

import dataclasses
import math
from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.analysis import line_order, mutual_information
from prepcirq.errors import NotApplicableError
from prepcirq.hardware import Device
from prepcirq.hardware.chip import chip_of
from prepcirq.methods.layered.layouts import layouts
from prepcirq.methods.layered.problem import Candidate, Problem
from prepcirq.methods.layered.search import curve
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target

NARROWEST = 11
_LEAST_INFIDELITY = 1e-6
_CURVE_POINTS = {"fast": 1, "normal": 3, "high": 8}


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
        if request.max_infidelity < _LEAST_INFIDELITY:
            return f"is approximate; allow an infidelity of at least {_LEAST_INFIDELITY:g}"
        if request.device is None:
            return "builds on the couplers of a device; name one"
        return None

    def size(self, target: Target, request: Request) -> Size:
        return Size(target.num_qubits, target.num_qubits - 1, at_least=0)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        device = request.device
        assert isinstance(device, Device)
        progress.status("layered: finding the state's geometry")
        chip, order = chip_of(device), list(line_order(target))
        ordered = target.permuted(order)
        pins = request.pin and [chip.sites[request.pin[qubit]] for qubit in order]
        options = layouts(chip, mutual_information(ordered), pins or None)
        if not options:
            raise NotApplicableError(f"{device.name} has no {len(order)} qubits in a row")
        problem = Problem(ordered.mps(), cirq.unitary(device.entangler), request.max_infidelity)
        found = curve(problem, options, request)
        chosen = _worth_compiling(found, problem, _CURVE_POINTS[request.effort])
        if not chosen and request.incumbent is None:
            least = -math.expm1(-min(each.loss for each in found))
            raise NotApplicableError(
                f"its circuits came no nearer than an infidelity of {least:.2g}; allow that, "
                "or raise the effort"
            )
        for candidate in chosen:
            qubits = [chip.qubits[place] for place in candidate.layout.places]
            circuit = candidate.ansatz.circuit(qubits, device.entangler)
            yield Preparation(circuit, tuple(qubits[site] for site in np.argsort(order)))


def _worth_compiling(found: list[Candidate], problem: Problem, points: int) -> list[Candidate]:
    """The best that is truly within the limit, then others that lie well apart on the curve."""
    chosen: list[Candidate] = []
    for candidate in sorted(found, key=lambda each: each.total):
        distinct = all(abs(candidate.noise / other.noise - 1) > 0.15 for other in chosen)
        if distinct and len(chosen) < points and candidate.loss <= problem.limit:
            true = dataclasses.replace(candidate, loss=problem.true_loss(candidate.ansatz))
            chosen += [true] * (true.loss <= problem.limit)
    return chosen


METHODS = (Layered(),)
