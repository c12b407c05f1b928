"""Shortens a circuit that already works: as a whole if it is narrow, else window by window."""

import dataclasses
import math
from collections.abc import Iterator

import cirq

from prepcirq.methods.fit import windows
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.layouts import Layout
from prepcirq.methods.fit.multistart import MultiStart, Start
from prepcirq.methods.fit.problem import FELT, Problem, loss_within
from prepcirq.methods.fit.steps import (
    Step,
    ansatz_of,
    circuit_of,
    gate_count,
    in_real_gates,
    native_steps,
)
from prepcirq.methods.fit.work import WIDEST, WorkLimit
from prepcirq.synthesis.interface import Preparation, Refiner, Request
from prepcirq.targets import Target

# A whole circuit is refitted only if the work limit pays for this many rounds of the optimiser.
_LEAST_ROUNDS = 50
# Shortening seldom leaves less than this share of a circuit's gates.
_MOST_HOPED_FOR = 0.7


class Shortening(Refiner):
    name = "fit"

    def refine(
        self, native: Preparation, target: Target, request: Request
    ) -> Iterator[Preparation]:
        return shorten(native, target, request)


def rivals(request: Request) -> tuple[float, float]:
    """The gates, and -log of the noisy fidelity, that a search has to beat."""
    if (best := request.incumbent) is None:
        return math.inf, math.inf
    ideal, noisy = (-math.log(max(each, 1e-300)) for each in (best.ideal_fidelity, best.fidelity))
    return best.two_qubit_gates, ideal + FELT * (noisy - ideal)


def share_of_work(request: Request) -> float:
    """Less if accuracy may be traded, and less again if that has gained nothing so far."""
    best = request.incumbent
    if request.exact:
        return 1.0
    return 0.15 if best is not None and best.ideal_fidelity > 1 - 1e-6 else 0.4


def shorten(
    native: Preparation, target: Target, request: Request, share: float = 1.0
) -> Iterator[Preparation]:
    """Better circuits for `target` than `native`, which was compiled for `request.device`."""
    device, steps = request.device, native_steps(native.circuit)
    gates = gate_count(steps)
    if device is None or gates < 2:
        return
    ancillas = sorted(native.circuit.all_qubits() - set(native.qubits))
    width = len(native.qubits) + len(ancillas)
    budget = WorkLimit.of(width, request.effort).times(share * share_of_work(request))
    if width <= WIDEST and not native.herald:  # Windows keep the branches that a herald rejects.
        problem = Problem.of_state(target.vector(), native.qubits, device, ancillas)
        if _LEAST_ROUNDS * problem.round_work(gates) <= budget.work:
            yield from _as_a_whole(steps, Layout(problem, native.qubits), request, budget)
            return
    if request.could_win(_MOST_HOPED_FOR * gates):
        for shorter in windows.sweeps(steps, device, budget, request.seed):
            circuit = cirq.FrozenCircuit(circuit_of(shorter, device.entangler))
            yield dataclasses.replace(native, circuit=circuit)


def _as_a_whole(
    steps: list[Step], layout: Layout, request: Request, budget: WorkLimit
) -> Iterator[Preparation]:
    problem, limit = layout.problem, loss_within(request.max_infidelity)
    complex_layout = dataclasses.replace(layout, problem=problem.in_complex_gates())
    first = ansatz_of(steps, problem)
    starts: list[Start] = [(complex_layout, first)] * 2
    if problem.real:
        before = AnsatzEditor(complex_layout.problem, 0).fitted(first, math.inf).loss
        real = AnsatzEditor(problem, 0).fitted(in_real_gates(first), before + 1e-12, rounds=20)
        if real.loss <= 1.1 * before + 1e-12:
            starts[0] = layout, real
    search, (gates, error) = MultiStart(starts, limit, budget, request.seed), rivals(request)
    yield from search.fewest_gates(gates) if request.exact else search.least_error(error)
