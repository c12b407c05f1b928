"""Shortens a circuit that already works: as a whole if it is narrow, else window by window."""

import dataclasses
import math
from collections.abc import Iterator

import cirq

from prepcirq.methods.fit import windows
from prepcirq.methods.fit.annealing import GateCountSearch
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.layouts import Layout
from prepcirq.methods.fit.multistart import MultiStart, Start
from prepcirq.methods.fit.problem import FELT, Ansatz, Problem, loss_within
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
# Complex gates are freer than real ones, but several times as slow to fit. Where a round of them
# takes more than this, real ones go first, and complex ones follow only if so many can be paid for.
_DEAR_ROUND, _FRUITFUL_ROUNDS = 5e6, 1500
_RESTARTS = 8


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
    first, (gates, error) = ansatz_of(steps, problem), rivals(request)
    starts: list[Start] = [(complex_layout, first)] * 2
    if request.exact:
        budget = budget.for_shortening(len(problem.sites))
    if problem.real:
        before = AnsatzEditor(complex_layout.problem, 0).fitted(first, math.inf).loss
        real = AnsatzEditor(problem, 0).fitted(in_real_gates(first), before + 1e-12, rounds=20)
        complex_round = complex_layout.problem.round_work(first.gates)
        if real.loss <= 1.1 * before + 1e-12:
            starts[0] = layout, real
        elif request.exact and complex_round > _DEAR_ROUND:
            real = _refitted_in_real_gates(real, problem, request, budget)
            if real.loss <= limit:
                search = MultiStart([(layout, real)] * 2, limit, budget, request.seed)
                yield from search.fewest_gates(gates)
                _, real = search.leader
            if real.loss <= limit and real.gates < first.gates:
                if _FRUITFUL_ROUNDS * complex_round > budget.work:
                    return
                starts[0] = complex_layout, real
    search = MultiStart(starts, limit, budget, request.seed)
    yield from search.fewest_gates(gates) if request.exact else search.least_error(error)


def _refitted_in_real_gates(
    guess: Ansatz, problem: Problem, request: Request, budget: WorkLimit
) -> Ansatz:
    """Real turns around the same entanglers, or a few more, as near the limit as they get."""
    editor, limit = AnsatzEditor(problem, request.seed), loss_within(request.max_infidelity)
    for _ in range(_RESTARTS):
        if guess.loss > limit and editor.work < 0.1 * budget.work:
            fresh = dataclasses.replace(guess, turns=editor.random_turns(len(guess.pairs)))
            guess = min(guess, editor.fitted(fresh, limit, rounds=100), key=lambda each: each.loss)
    growing = GateCountSearch(editor, guess, limit)
    while growing.best.loss > limit and editor.work < 0.4 * budget.work:
        growing.advance(1)
    return growing.best
