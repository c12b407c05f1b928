"""Simplifies steps while their controls are still visible."""

import cmath
from collections.abc import Iterable

from prepcirq.compiler.ir.steps import GATE, SWAP, GateStep, is_diagonal, is_flip, phase_steps
from prepcirq.linalg.one_qubit import IDENTITY, X, Z

# How many commuting steps a gate looks back through for its twin.
_REACH = 24


def without_swaps(steps: list[GateStep], width: int) -> tuple[list[GateStep], list[int]]:
    """Renames wires instead of swapping them. Also returns where each wire's content ends."""
    names, result = list(range(width)), []
    for target, matrix, controls, kind in steps:
        if kind == SWAP:
            other = controls[0][0]
            names[target], names[other] = names[other], names[target]
        else:
            renamed = tuple((names[wire], value) for wire, value in controls)
            result.append(GateStep(names[target], matrix, renamed, kind))
    return result, names


def peephole_optimised(steps: list[GateStep], width: int, zeros: Iterable[int]) -> list[GateStep]:
    """Folds X gates into control values, drops controls of known value, and cancels twins."""
    return _without_twins(_without_known_controls(steps, width, zeros), width)


def _without_known_controls(
    steps: list[GateStep], width: int, zeros: Iterable[int]
) -> list[GateStep]:
    # A wire holds what the steps written so far leave on it, with X applied if it is `flipped`.
    flipped, still_zero = [0] * width, set(zeros)
    result, waiting = [], steps[::-1]
    while waiting:
        target, matrix, controls, kind = waiting.pop()
        touched = [target] if kind == GATE else [target, controls[0][0]]
        if kind == GATE:
            controls = tuple((wire, value ^ flipped[wire]) for wire, value in controls)
            if matrix is IDENTITY or any(v and wire in still_zero for wire, v in controls):
                continue
            controls = tuple(control for control in controls if control[0] not in still_zero)
            if not controls and (matrix is X or (target in still_zero and is_flip(matrix))):
                flipped[target] ^= 1
                continue
            if target in still_zero and is_diagonal(matrix):
                angle = cmath.phase(matrix[flipped[target], flipped[target]])
                original = tuple((wire, value ^ flipped[wire]) for wire, value in controls)
                waiting += phase_steps(angle, original)[::-1]
                continue
        for wire in touched:
            still_zero.discard(wire)
            if flipped[wire] and matrix is not X:
                result.append(GateStep(wire, X))
                flipped[wire] = 0
        result.append(GateStep(target, matrix, controls, kind))
    return result + [GateStep(wire, X) for wire in range(width) if flipped[wire]]


def _axis(step: GateStep, wire: int) -> str:
    """The Pauli with which the step commutes on this wire, if any."""
    if step.kind != GATE:
        return ""
    if wire != step.target or is_diagonal(step.matrix):
        return "z"
    return "x" if step.matrix is X else ""


def _without_twins(steps: list[GateStep], width: int) -> list[GateStep]:
    history: list[list[int]] = [[] for _ in range(width)]
    alive = [True] * len(steps)

    def reaches(step: GateStep, wire: int, twin: int) -> bool:
        axis, later = _axis(step, wire), history[wire][: -_REACH - 1 : -1]
        return twin in later and all(
            _axis(steps[other], wire) == axis for other in later[: later.index(twin)]
        )

    unmatched: dict[object, list[int]] = {}
    for index, step in enumerate(steps):
        wires = [step.target, *[wire for wire, _ in step.controls]]
        if step.controls and (step.matrix is X or step.matrix is Z):
            key = (step.target, step.matrix is X, *sorted(step.controls))
            twins = unmatched.setdefault(key, [])
            if twins and all(reaches(step, wire, twins[-1]) for wire in wires):
                twin = twins.pop()
                alive[twin] = alive[index] = False
                for wire in wires:
                    del history[wire][-1 - history[wire][: -_REACH - 1 : -1].index(twin)]
                continue
            twins.append(index)
        for wire in wires:
            history[wire].append(index)
    return [step for step, kept in zip(steps, alive, strict=True) if kept]
