"""The cancellation kernel against a plain twin, which keeps its output in one list."""

import dataclasses

import numpy as np
import pytest

from prepcirq.compiler.ir.program import CCZ, CZ, NATIVE, ONE, ZERO
from prepcirq.compiler.optimise.cancellation import cancelled
from prepcirq.linalg.one_qubit import IDENTITY, Z
from tests.support.programs import random_program, wires_of


@dataclasses.dataclass(eq=False)
class Gate:
    kind: int
    wires: list[int]
    matrix: np.ndarray | None = None


def is_phase(matrix):
    return abs(matrix[1, 0]) < 1e-10


def is_flip(matrix):
    return abs(matrix[0, 0]) < 1e-10


def is_identity(matrix):
    return is_phase(matrix) and abs(matrix[0, 0] - matrix[1, 1]) < 1e-10


class PlainCancellation:
    """Holds each wire's one-qubit gate back for as long as it can pass what comes."""

    def __init__(self, program):
        self.written, self.held = [], [IDENTITY] * program.width
        for op, matrix in zip(program.ops, program.matrices, strict=True):
            self.add(op[0], wires_of(op), matrix)
        for wire, matrix in enumerate(self.held):
            before = self.latest(wire, past={CZ})
            if is_phase(matrix) and before and before.kind == ONE:
                before.matrix = matrix @ before.matrix
            elif not is_identity(matrix) and not (is_phase(matrix) and self.is_zero(wire, {CZ})):
                self.release(wire)

    def history(self, wire):
        return (gate for gate in reversed(self.written) if wire in gate.wires)

    def latest(self, wire, past=()):
        return next((gate for gate in self.history(wire) if gate.kind not in past), None)

    def is_zero(self, wire, past=()):
        return getattr(self.latest(wire, past), "kind", None) == ZERO

    def release(self, wire):
        self.written.append(Gate(ONE, [wire], self.held[wire]))
        self.held[wire] = IDENTITY

    def add(self, kind, wires, matrix):
        held, carried = self.held, IDENTITY
        if kind == ONE:
            held[wires[0]] = matrix @ held[wires[0]]
            return
        for wire, other in (wires, wires[::-1]) if kind == CZ else ():
            if self.is_zero(wire) and (is_phase(held[wire]) or is_flip(held[wire])):
                held[other] = Z @ held[other] if is_flip(held[wire]) else held[other]
                return
        phases = [held[wire] for wire in wires if is_phase(held[wire])]
        if kind == NATIVE and len(phases) == 1:  # The same phase on both wires passes it.
            carried = phases[0] / phases[0][0, 0]
            for wire in wires:
                held[wire] = carried.conj() @ held[wire]
        passes = {CZ: lambda m: is_phase(m) or is_flip(m), NATIVE: is_identity}.get(kind, is_phase)
        for wire in wires:
            if is_phase(held[wire]) and (kind == ZERO or self.is_zero(wire)):
                held[wire] = IDENTITY
            elif not passes(held[wire]):
                self.release(wire)
        for wire, other in (wires, wires[::-1]) if kind == CZ else ():
            held[other] = Z @ held[other] if is_flip(held[wire]) else held[other]
        if kind != CZ or not self.cancels(wires):
            self.written.append(Gate(kind, wires))
            for wire in wires:
                held[wire] = carried @ held[wire]

    def cancels(self, wires):
        """Removes an equal CZ that only diagonal gates follow, and holds what it hid again."""
        twins = []
        for wire in wires:
            stops = (g for g in self.history(wire) if g.kind not in (CZ, CCZ) or is_cz_on(g, wires))
            twins.append(next(stops, None))
        if twins[0] is None or twins[0] is not twins[1] or twins[0].kind != CZ:
            return False
        self.written.remove(twins[0])
        for wire in wires:
            while (last := self.latest(wire)) and last.kind == ONE:
                self.held[wire] = self.held[wire] @ last.matrix
                self.written.remove(last)
        return True


def is_cz_on(gate, wires):
    return gate.kind == CZ and set(gate.wires) == set(wires)


@pytest.mark.parametrize("kinds", [(CZ,), (CZ, CZ, CZ, CCZ, NATIVE, ZERO)], ids=["cz", "all"])
def test_the_kernel_writes_what_its_twin_writes(kinds):
    removed = 0
    for seed in range(60):
        program = random_program(4, 60, kinds, seed).starting_in_zero(range(seed % 4))
        result, expected = cancelled(program), PlainCancellation(program).written
        assert [(op[0], wires_of(op)) for op in result.ops] == [(g.kind, g.wires) for g in expected]
        for matrix, gate in zip(result.matrices, expected, strict=True):
            assert gate.kind != ONE or abs(np.vdot(matrix, gate.matrix)) == pytest.approx(2)
        removed += program.entanglers - result.entanglers
    assert removed > 60
