"""Turns steps into a program, with the cheapest form that each Toffoli allows.

The value of each wire is followed as a formula through X, CNOT and Toffoli gates; any other gate
that mixes 0 and 1 starts a new variable. Two phases that are the same function of these variables
cancel, whatever lies between them. So two Toffolis on equal values may each be wrong by a phase:

- 3 CZs each if their controls and targets agree, or for one whose target is 0 before or after;
- 4 CZs each if just their controls agree.
"""

import random
from collections.abc import Iterable

import numpy as np

from prepcirq.compiler.decompose.constructions import expanded, multiplexed_rz
from prepcirq.compiler.ir.program import CCZ, CZ, NATIVE, ZERO, Program, ProgramBuilder
from prepcirq.compiler.ir.steps import GATE, SWAP, GateStep, is_diagonal, is_flip
from prepcirq.linalg.one_qubit import H, X, Y, Z, phase, rotation

_EIGHTH, _EIGHTH_BACK = rotation(Y, np.pi / 4), rotation(Y, -np.pi / 4)


class _Values:
    """A value is a XOR of terms, each a random even number of 128 bits or the constant 1."""

    def __init__(self, width: int, zeros: Iterable[int]) -> None:
        self._random = random.Random(0)
        self._products: dict[tuple[int, int], int] = {}
        self.of = [self._variable() for _ in range(width)]
        for wire in zeros:
            self.of[wire] = 0

    def _variable(self) -> int:
        return self._random.getrandbits(128) << 1

    def product(self, first: int, second: int) -> int:
        a, b = sorted((first & ~1, second & ~1))
        if a and a != b and (a, b) not in self._products:
            self._products[a, b] = self._variable()
        result = self._products[a, b] if a and a != b else a
        return result ^ (second if first & 1 else 0) ^ (first & ~1 if second & 1 else 0)

    def conditions(self, step: GateStep) -> list[int]:
        return [self.of[wire] ^ value ^ 1 for wire, value in step.controls]

    def apply(self, step: GateStep) -> None:
        if step.kind != GATE:
            self.of[step.target], self.of[step.controls[0][0]] = self._variable(), self._variable()
        elif step.matrix is X or (not step.controls and is_flip(step.matrix)):
            self.of[step.target] ^= self.product(*[*self.conditions(step), 1, 1][:2])
        elif not is_diagonal(step.matrix):
            self.of[step.target] = self._variable()


def plain_program(steps: list[GateStep], width: int) -> Program:
    """The program of steps that have one control at most."""
    builder = ProgramBuilder()
    for step in steps:
        _add(builder, step)
    return builder.program(width)


def _add(builder: ProgramBuilder, step: GateStep) -> None:
    target, matrix, controls, kind = step
    if not controls:
        builder.one(target, matrix)
    elif kind == SWAP:
        other = controls[0][0]
        for a, b in ((other, target), (target, other), (other, target)):
            builder.cnot(a, b)
    elif kind != GATE:
        builder.add(NATIVE, controls[0][0], target)
    elif matrix is not X and matrix is not Z:
        for part in expanded(step):
            _add(builder, part)
    else:
        around = [(wire, X) for wire, value in controls if not value]
        if matrix is X:
            around.append((target, H))
        for wire, gate in around:
            builder.one(wire, gate)
        wires = [*(wire for wire, _ in controls), target]
        builder.add(CZ if len(wires) == 2 else CCZ, *wires)
        for wire, gate in around:
            builder.one(wire, gate)


def paired_program(steps: list[GateStep], width: int, zeros: list[int]) -> Program:
    """The program of steps with up to two controls, marked wherever a wire returns to |0>."""
    values, written = _Values(width, zeros), [-1] * width
    kept: list[GateStep] = []
    conditions: dict[int, list[int]] = {}  # For each Toffoli and CCZ; a CCZ's target counts too.
    relative: dict[int, int] = {}  # For a Toffoli of 3 CZs, the condition that takes two of them.
    emptied: set[int] = set()
    unpaired: dict[tuple[int, ...], tuple[int, int]] = {}
    for step in steps:
        if step.kind == GATE and step.controls:
            held = values.conditions(step)
            if 0 in held or (len(held) == 2 and held[0] == held[1] ^ 1):
                continue
            if 1 in held or (len(held) == 2 and held[0] == held[1]):
                dropped = held.index(1) if 1 in held else 0
                step = step._replace(
                    controls=step.controls[:dropped] + step.controls[dropped + 1 :]
                )
        index, before = len(kept), values.of[step.target]
        kept.append(step)
        if len(step.controls) == 2:
            conditions[index] = held if step.matrix is X else [*held, before]
        values.apply(step)
        after = values.of[step.target]
        if len(step.controls) == 2 and step.matrix is X:
            key = (*sorted(held), min(before, after))
            if 0 in (before, after):
                relative[index] = held[0]
            elif key in unpaired:
                partner, outer = unpaired.pop(key)
                relative[partner] = relative[index] = outer
            else:  # In a ladder, the outer CZs of the control that changes less often cancel.
                ages = [written[wire] for wire, _ in step.controls]
                unpaired[key] = index, held[ages.index(min(ages))]
        if before != after:
            written[step.target] = index
            if after == 0:
                emptied.add(index)
    halves = _pairs_by_controls({i: held for i, held in conditions.items() if i not in relative})
    _drop_brief_zeros(kept, relative, emptied)

    builder = ProgramBuilder()
    is_zero = set(zeros)
    for index, step in enumerate(kept):
        for wire in (step.target, *(wire for wire, _ in step.controls)) if is_zero else ():
            if wire in is_zero:  # A mark at both ends serves routing in both directions.
                builder.add(ZERO, wire)
                is_zero.remove(wire)
        if index in relative:
            _add_relative(builder, step, conditions[index].index(relative[index]))
        elif index in halves:
            _add_half(builder, step, conditions[index], *halves[index])
        else:
            _add(builder, step)
        if index in emptied:
            builder.add(ZERO, step.target)
            is_zero.add(step.target)
    return builder.program(width)


def _pairs_by_controls(conditions: dict[int, list[int]]) -> dict[int, tuple[int, int]]:
    """For each paired gate: which of its three wires is not shared, and a sign of its own."""
    halves: dict[int, tuple[int, int]] = {}
    unpaired: dict[tuple[int, ...], tuple[int, int]] = {}
    for index, held in conditions.items():
        for middle in (2, 1, 0) if len(held) == 3 else (2,):
            key = tuple(sorted(value & ~1 for slot, value in enumerate(held) if slot != middle))
            if key in unpaired and unpaired[key][0] not in halves and unpaired[key][0] != index:
                partner, partner_middle = unpaired.pop(key)
                halves[partner], halves[index] = (partner_middle, 1), (middle, -1)
                break
            unpaired[key] = index, middle
    return halves


def _drop_brief_zeros(steps: list[GateStep], relative: dict[int, int], emptied: set[int]) -> None:
    """Leaves a wire unmarked between two ANDs whose facing CZs would cancel."""
    latest: dict[int, int] = {}
    for index, step in enumerate(steps):
        previous = latest.get(step.target, -1)
        if index in relative and relative.get(previous) == relative[index]:
            emptied.discard(previous)
        latest[step.target] = index


def _add_relative(builder: ProgramBuilder, step: GateStep, outer: int) -> None:
    """Margolus's gate: a Toffoli but for -1 where only the inner control and the target are 1."""
    target, controls = step.target, step.controls
    for turn, slot in ((_EIGHTH, outer), (_EIGHTH, 1 - outer), (_EIGHTH_BACK, outer)):
        builder.one(target, turn)
        _add(builder, GateStep(target, X, (controls[slot],)))
    builder.one(target, _EIGHTH_BACK)


def _add_half(
    builder: ProgramBuilder, step: GateStep, held: list[int], middle: int, sign: int
) -> None:
    """A CCZ is a doubly controlled Rz(±pi) times a controlled S, which its partner's cancels."""
    wires = [*step.controls, (step.target, 1)]
    target = wires.pop(middle)
    negated = [value & 1 for slot, value in enumerate([*held, 0][:3]) if slot != middle]
    turn = sign * (-1) ** sum(negated) * np.pi
    around = [GateStep(step.target, H)] if step.matrix is X else []
    core = multiplexed_rz(turn if target[1] else -turn, tuple(wires), target[0])
    # The partner's controlled S is on the plain values; a negation leaves an S on the other wire.
    for (wire, value), other_negated in zip(wires, negated[::-1], strict=True):
        if other_negated:
            core.append(GateStep(wire, phase(turn / 2 if value else -turn / 2)))
    for part in (*around, *core[::sign], *around):
        _add(builder, part)
