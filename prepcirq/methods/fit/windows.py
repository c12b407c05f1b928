"""Shortens a wide circuit a few qubits at a time, keeping the state that it prepares.

A window need only act correctly on the states that reach it. Those often span a small part of its
space, which leaves far more freedom than matching its whole unitary would.
"""

import random
from collections.abc import Iterator, Sequence

import cirq

from prepcirq.errors import TooLargeError
from prepcirq.hardware import Device
from prepcirq.linalg.mps import EvolvingMps
from prepcirq.methods.fit.annealing import GateCountSearch
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.halving import advance
from prepcirq.methods.fit.problem import Problem
from prepcirq.methods.fit.steps import Step, ansatz_of, applied, gate_count, steps_of
from prepcirq.methods.fit.work import WorkLimit
from prepcirq.runtime import progress

_WIDTHS = (4, 5, 3, 6, 4, 5)
_MOST_GATES = 60
_LOOKAHEAD = 600
# So small that the errors of hundreds of windows stay far below what counts as exact.
_LIMIT = 2e-14
# What finding a window and the state before it costs, in the optimiser's units of work.
_WINDOW_WORK = 2e7


def sweeps(steps: list[Step], device: Device, limit: WorkLimit, seed: int) -> Iterator[list[Step]]:
    """The circuit after each pass along it that saved gates."""
    seeds, idle = random.Random(seed), 0
    passes = int(min(max(limit.work / (gate_count(steps) * _WINDOW_WORK), 1), len(_WIDTHS)))
    for width in _WIDTHS[:passes]:
        shorter = _swept(steps, device, width, limit.work / passes / 2, seeds)
        idle = 0 if gate_count(shorter) < gate_count(steps) else idle + 1
        if not idle:
            yield shorter
        elif idle >= limit.patience - 2:
            return
        steps = shorter


def _swept(
    steps: list[Step], device: Device, width: int, work: float, seeds: random.Random
) -> list[Step]:
    entangler = cirq.unitary(device.entangler)
    state, done, rest = EvolvingMps(max_bond=96, negligible=1e-9), list[Step](), list(steps)
    left = gate_count(steps)
    try:
        while left > 1 and work > 0:
            progress.status(f"fit: windows of {width} qubits, {left:,} gates to go")
            sites, inside, outside = _window(rest[:_LOOKAHEAD], width, seeds)
            gates = gate_count(inside)
            share = max(work * gates / (2 * left), _WINDOW_WORK)
            if gates >= len(sites):
                reaching = state.support(sites)
                leaving = applied(inside, sites, reaching, entangler)
                problem = Problem.of_window(reaching, leaving, sites, device)
                inside, spent = _shrunk(inside, problem, share, seeds)
                work -= spent + _WINDOW_WORK
            rest[:_LOOKAHEAD] = inside + outside
            # Half of the window is left for the next one, so that no seam stays untried.
            passed = max(gate_count(inside) // 2, 1)
            left -= gates - gate_count(inside) + passed
            while passed and rest:
                qubits, turn = rest[0]
                state.apply(entangler if turn is None else turn, qubits)
                passed -= turn is None
                done.append(rest.pop(0))
    except TooLargeError:
        pass  # From here on every window would have to keep its whole unitary.
    return done + rest


def _window(
    steps: Sequence[Step], width: int, seeds: random.Random
) -> tuple[list[cirq.Qid], list[Step], list[Step]]:
    """Qubits around the first gate, the steps on them that can go first, and the other steps."""
    gates = [step for step in steps if step.turn is None]
    sites = list(gates[0].qubits)
    while len(sites) < width:
        touching = [gate.qubits for gate in gates[:80] if len(set(gate.qubits) & set(sites)) == 1]
        near = list(dict.fromkeys(q for pair in touching for q in pair if q not in sites))
        if not near:
            break
        sites.append(max(near, key=lambda q: len(_split(gates, [*sites, q])[0]) + seeds.random()))
    return (sites, *_split(steps, sites))


def _split(steps: Sequence[Step], sites: Sequence[cirq.Qid]) -> tuple[list[Step], list[Step]]:
    open_sites, inside, outside, gates = set(sites), list[Step](), list[Step](), 0
    for place, step in enumerate(steps):
        if not open_sites or gates == _MOST_GATES:
            outside += steps[place:]
            break
        if open_sites.issuperset(step.qubits):
            inside.append(step)
            gates += step.turn is None
        else:
            outside.append(step)
            open_sites.difference_update(step.qubits)
    return inside, outside


def _shrunk(
    steps: list[Step], problem: Problem, work: float, seeds: random.Random
) -> tuple[list[Step], float]:
    first = ansatz_of(steps, problem)
    work = min(work, 10 * first.gates * problem.trial_work(first.gates))
    searches = [
        GateCountSearch(AnsatzEditor(problem, seeds.getrandbits(64)), first, _LIMIT)
        for _ in range(2)
    ]
    spent = advance(searches, work)
    best = min(searches, key=lambda search: search.score).best
    usable = best.loss <= _LIMIT and best.gates <= first.gates
    return (steps_of(best, problem.sites) if usable else steps), spent
