"""Shortens a circuit that already works: as a whole if it is narrow, else window by window."""

import dataclasses
import math
from collections.abc import Iterator

import cirq

from prepcirq.hardware import Device
from prepcirq.methods.fit import windows
from prepcirq.methods.fit.budget import WIDEST, Budget
from prepcirq.methods.fit.contests import Contest, Entry
from prepcirq.methods.fit.layouts import Layout
from prepcirq.methods.fit.problem import Problem, loss_within
from prepcirq.methods.fit.steps import (
    Step,
    ansatz_of,
    circuit_of,
    gate_count,
    in_real_gates,
    native_steps,
)
from prepcirq.methods.fit.walker import Walker
from prepcirq.synthesis.interface import Preparation, Request
from prepcirq.targets import Target

_SHARE = 0.6
# A whole circuit is refitted only if the budget pays for this many rounds of the optimiser.
_LEAST_ROUNDS = 400


def shorten(native: Preparation, target: Target, request: Request) -> Iterator[Preparation]:
    """Better circuits for `target` than `native`, which was compiled for `request.device`."""
    device = request.device
    steps = native_steps(native.circuit)
    if device is None or gate_count(steps) < 2:
        return
    ancillas = sorted(native.circuit.all_qubits() - set(native.qubits))
    width = len(native.qubits) + len(ancillas)
    budget = Budget.of(width, request.effort).times(_SHARE)
    work = budget.work
    problem = None
    if width <= WIDEST:
        problem = Problem.of_state(target.vector(), native.qubits, device, ancillas)
    if problem is None or _LEAST_ROUNDS * problem.round_work(gate_count(steps)) > work:
        for steps in windows.sweeps(steps, device, work, request.seed):  # noqa: B020
            yield _preparation(steps, native, device)
    if problem is not None and _LEAST_ROUNDS * problem.round_work(gate_count(steps)) <= 4 * work:
        yield from _as_a_whole(steps, Layout(problem, native.qubits), request, budget)


def _preparation(steps: list[Step], native: Preparation, device: Device) -> Preparation:
    return Preparation(cirq.FrozenCircuit(circuit_of(steps, device.entangler)), native.qubits)


def _as_a_whole(
    steps: list[Step], layout: Layout, request: Request, budget: Budget
) -> Iterator[Preparation]:
    problem, limit = layout.problem, loss_within(request.max_infidelity)
    complex_layout = dataclasses.replace(layout, problem=problem.in_complex_gates())
    first = ansatz_of(steps, problem)
    entries: list[Entry] = [(complex_layout, first)] * 2
    if problem.real:
        before = Walker(complex_layout.problem, 0).fitted(first, math.inf).loss
        real = Walker(problem, 0).fitted(in_real_gates(first), before + 1e-12, rounds=20)
        if real.loss <= 1.1 * before + 1e-12:
            entries += [(layout, real)] * 2
    contest = Contest(entries, limit, budget, request.seed)
    if request.exact:
        yield from contest.fewest_gates()
    else:
        yield from contest.least_error()
