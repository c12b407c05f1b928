"""Multi-controlled gates from Toffolis, CCZs and gates with at most one control.

Every Toffoli here is an exact one. Those that a later one undoes are made cheaper afterwards.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.compiler.ir.steps import Control, GateStep, eigensystem, phase_steps
from prepcirq.linalg.one_qubit import IDENTITY, TOLERANCE, H, X, Z, dagger, rotation

Controls = tuple[Control, ...]

# Up to this many controls, a multiplexer's 2^k CNOTs beat the linear constructions on a grid.
_MULTIPLEXER_CONTROLS = 4


def toffoli(first: Control, second: Control, target: int) -> GateStep:
    return GateStep(target, X, (first, second))


def multiplexed_rz(angle: float, controls: Controls, target: int) -> list[GateStep]:
    """A controlled Rz from 2^k CNOTs, all onto the target, along a Gray code."""
    size = 1 << len(controls)
    turns = rotation(Z, np.array([angle, -angle]) / size)
    steps = []
    for index in range(1, size + 1):
        control = controls[-min((index & -index).bit_length(), len(controls))]
        steps += [GateStep(target, turns[1 - index % 2]), GateStep(target, X, (control,))]
    return steps


def folded(controls: Controls, spares: tuple[Control, Control]) -> tuple[list[GateStep], Control]:
    """Gathers the AND of `controls` on one wire, provided that both `spares` hold.

    Where two controls hold, their values are known, so they can serve as the next ancillas
    (the conditionally clean ancillas of Khattar and Gidney, arXiv:2407.17966).
    """
    up, down = [], []
    results = [(wire, 1 - value) for wire, value in spares]
    outcome = controls[0] if len(controls) == 1 else results[0]
    while len(controls) > 2:
        up.append(toffoli(controls[0], controls[1], results[1][0]))
        inner = [(wire, 1 - value) for wire, value in controls[:2]]
        controls = controls[2:]
        down.append(
            toffoli(results[1], controls[0] if len(controls) == 1 else inner[0], results[0][0])
        )
        results = inner
    if len(controls) == 2:
        up.append(toffoli(controls[0], controls[1], results[0][0]))
    return up + down[::-1], outcome


def rz_without_ancillas(angle: float, controls: Controls, target: int) -> list[GateStep]:
    """A multiplexer for few controls; for more, 12k - 26 CZs once Toffolis are paired.

    Quarter turns alternate with flips by two controls and flips by the rest. They add up only if
    both flips happen, so the second may count on the first two controls as ancillas.
    """
    if len(controls) <= _MULTIPLEXER_CONTROLS:
        return multiplexed_rz(angle, controls, target)
    gather, rest = folded(controls[2:], (controls[0], controls[1]))
    half = [
        GateStep(target, rotation(Z, angle / 4)),
        GateStep(target, X, controls[:2]),
        GateStep(target, rotation(Z, -angle / 4)),
        *gather,
        GateStep(target, X, (rest,)),
        *gather[::-1],
    ]
    return half * 2


@functools.cache
def _phase_plan(qubits: int) -> tuple[int, int]:
    """The CZs of a phase on that many qubits, and how many of them to split off first."""

    def rz_cost(controls: int) -> int:
        return 2**controls if controls <= _MULTIPLEXER_CONTROLS else 12 * controls - 26

    if qubits == 1:
        return 0, 1
    plans, increment = [(rz_cost(qubits - 1) + _phase_plan(qubits - 1)[0], 1)], 3
    for bits in range(2, qubits - 2):
        increment += rz_cost(bits + 1)
        cost = 12 * (qubits - bits - 3) + 4 * bits + 2 * increment
        plans.append((cost + _phase_plan(qubits - bits)[0], bits))
    return min(plans)


def phase_by_counting(angle: float, controls: Controls, counter: Controls) -> list[GateStep]:
    """The phase where `controls` and `counter` all hold, less angle / 2^bits where `controls` do.

    The first two controls increment the counter between two opposite phase gradients, which the
    others control. The gradients then differ by one step, but for the value that wraps around.
    """
    gather, rest = folded(controls[2:], (controls[0], controls[1]))
    bits = [wire for wire, _ in counter]

    def gradient(sign: int) -> list[GateStep]:
        turns = [sign * angle / 2 ** (len(bits) - place) for place in range(len(bits))]
        parts = [multiplexed_rz(turn, (rest,), bit) for turn, bit in zip(turns, bits, strict=True)]
        return [*gather, *itertools.chain(*parts), *gather[::-1]]

    def count(sign: int) -> list[GateStep]:
        """Each carry is an Rx(±pi), whose stray phase the way back undoes."""
        carries = [[GateStep(bits[0], X, controls[:2])]]
        for place, bit in enumerate(bits[1:], 1):
            lower = (*controls[:2], *((wire, 1) for wire in bits[:place]))
            turn = rz_without_ancillas(sign * math.pi, lower, bit)
            carries.append([GateStep(bit, H), *turn, GateStep(bit, H)])
        return list(itertools.chain(*carries[::-sign]))

    flips = [GateStep(wire, X) for wire, value in counter if not value]
    return [*flips, *gradient(1), *count(1), *gradient(-1), *count(-1), *flips]


def ladder(controls: Controls, target: int, dirty: Sequence[int]) -> list[GateStep]:
    """X from 4(k - 2) Toffolis and k - 2 ancillas in any state (Barenco et al., lemma 7.2)."""
    if len(controls) <= 2:
        return [GateStep(target, X, controls)]
    rungs = [*dirty[: len(controls) - 2], target]
    climb = [
        toffoli(c, (low, 1), high)
        for c, low, high in zip(controls[2:], rungs, rungs[1:], strict=False)
    ]
    inner = [*climb[-2::-1], toffoli(controls[0], controls[1], rungs[0]), *climb[:-1]]
    return [climb[-1], *inner] * 2


def x_with_one_dirty(controls: Controls, target: int, dirty: int) -> list[GateStep]:
    """12k - 18 CZs: the target flips twice, and the dirty ancilla's own value drops out."""
    gather, rest = folded(controls[2:], (controls[0], controls[1]))
    toggle = toffoli(controls[0], controls[1], dirty)
    return [toggle, *gather, toffoli((dirty, 1), rest, target), *gather[::-1]] * 2


def barenco_x(controls: Controls, target: int, spare: int) -> list[GateStep]:
    """8(k - 3) Toffolis from five controls on, with one spare qubit in any state (lemma 7.3)."""
    if len(controls) <= 2:
        return [GateStep(target, X, controls)]
    split = len(controls) // 2 + 1
    first, second = controls[:split], controls[split:]
    onto_spare = ladder(first, spare, [*(wire for wire, _ in second), target])
    onto_target = ladder((*second, (spare, 1)), target, [wire for wire, _ in first])
    return (onto_spare + onto_target) * 2


def barenco_rz(angle: float, controls: Controls, target: int) -> list[GateStep]:
    """8(2k - 7) gates from six controls on; the last control is the spare (lemma 7.9)."""
    if len(controls) == 1:
        return multiplexed_rz(angle, controls, target)
    flip = barenco_x(controls[:-1], target, controls[-1][0])
    forth, back = (multiplexed_rz(turn / 2, controls[-1:], target) for turn in (angle, -angle))
    return [*forth, *flip, *back, *flip]


def is_reflection(first: float, second: float) -> bool:
    """Whether eigenvalues with these phases are opposite."""
    return abs(abs(math.remainder(second - first, 2 * math.pi)) - math.pi) < TOLERANCE


def expanded(step: GateStep, dirty: Sequence[int] = (), *, barenco: bool = False) -> list[GateStep]:
    """Any controlled gate, with no ancillas but the `dirty` ones, which it leaves as they were."""
    steps: list[GateStep] = []
    waiting = [step]
    while waiting:
        target, matrix, controls, _ = step = waiting.pop()
        if not controls or (len(controls) <= 2 and (matrix is X or matrix is Z)):
            steps.append(step)
            continue
        basis, first, second = eigensystem(matrix)
        reflects = is_reflection(first, second)
        if reflects and len(controls) > 2 and dirty:
            if barenco:
                core = barenco_x(controls, target, dirty[0])
            elif len(dirty) >= len(controls) - 2:
                core = ladder(controls, target, dirty)
            else:
                core = x_with_one_dirty(controls, target, dirty[0])
            if matrix is X:
                steps += core
                continue
            basis, common = basis @ H, first
        elif reflects and (len(controls) == 1 or (len(controls) == 2 and abs(first) < TOLERANCE)):
            core, common = [GateStep(target, Z, controls)], first
        elif (
            not barenco
            and abs(first) < TOLERANCE < abs(second)
            and (bits := _phase_plan(len(controls) + 1)[1]) > 1
        ):
            controls, counter = controls[: 1 - bits], (*controls[1 - bits :], (target, 1))
            core, common = phase_by_counting(second, controls, counter), second / 2**bits
        else:
            turn, common = second - first, (first + second) / 2
            if abs(abs(common) - math.pi) < TOLERANCE and abs(turn) > TOLERANCE:
                turn, common = turn + 2 * math.pi, 0.0
            build = barenco_rz if barenco else rz_without_ancillas
            core = build(turn, controls, target) if abs(turn) > TOLERANCE else []
        if basis is not IDENTITY:
            core = [GateStep(target, dagger(basis)), *core, GateStep(target, basis)]
        steps += core
        # What is left is a phase on the controls, for which the target can be borrowed.
        waiting += phase_steps(common, controls)[::-1]
        dirty = [target, *dirty]
    return steps
