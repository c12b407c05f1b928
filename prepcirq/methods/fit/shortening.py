"""Shortens a circuit that already works: as a whole if it is narrow, else window by window."""

import dataclasses
import math
from collections.abc import Iterator

import cirq

from prepcirq.methods.fit import windows
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.layouts import Layout
from prepcirq.methods.fit.multistart import MultiStart, Start
from prepcirq.methods.fit.problem import Problem, loss_within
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

_SHARE = 0.6
# A whole circuit is refitted only if the budget pays for this many rounds of the optimiser.
_LEAST_ROUNDS = 400


class Shortening(Refiner):
    name = "fit"

    def refine(
        self, native: Preparation, target: Target, request: Request
    ) -> Iterator[Preparation]:
        return shorten(native, target, request)


def shorten(native: Preparation, target: Target, request: Request) -> Iterator[Preparation]:
    """Better circuits for `target` than `native`, which was compiled for `request.device`."""
    device = request.device
    steps = native_steps(native.circuit)
    if device is None or gate_count(steps) < 2:
        return
    ancillas = sorted(native.circuit.all_qubits() - set(native.qubits))
    width = len(native.qubits) + len(ancillas)
    budget = WorkLimit.of(width, request.effort).times(_SHARE)
    work = budget.work
    problem = None
    if width <= WIDEST and not native.herald:  # Windows keep the branches that a herald rejects.
        problem = Problem.of_state(target.vector(), native.qubits, device, ancillas)
    if problem is None or _LEAST_ROUNDS * problem.round_work(gate_count(steps)) > work:
        for steps in windows.sweeps(steps, device, work, request.seed):  # noqa: B020
            circuit = cirq.FrozenCircuit(circuit_of(steps, device.entangler))
            yield dataclasses.replace(native, circuit=circuit)
    if problem is not None and _LEAST_ROUNDS * problem.round_work(gate_count(steps)) <= 4 * work:
        yield from _as_a_whole(steps, Layout(problem, native.qubits), request, budget)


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
            starts += [(layout, real)] * 2
    multistart = MultiStart(starts, limit, budget, request.seed)
    if request.exact:
        yield from multistart.fewest_gates()
    else:
        yield from multistart.least_error()
