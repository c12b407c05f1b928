"""Each pass as a Cirq transformer.

They keep the action on every input state, up to global phase, and keep terminal measurements.
They unroll subcircuits and refuse what is not unitary. All but the last drop waits and tags.
"""

from typing import Any

import cirq
import numpy as np

from prepcirq.compiler.compilation import compile_circuit
from prepcirq.compiler.decompose.constructions import multiplexed_rz
from prepcirq.compiler.decompose.expansion import Style, expand
from prepcirq.compiler.decompose.toffolis import plain_program
from prepcirq.compiler.decompose.variants import (
    decompositions,
    expansions,
    rough_cost,
    styles_named,
)
from prepcirq.compiler.ir.program import CCZ, CZ, Program
from prepcirq.compiler.ir.reading import Reading, read
from prepcirq.compiler.ir.steps import SWAP, GateStep
from prepcirq.compiler.ir.writing import measurement_moments, write
from prepcirq.compiler.native.lowering import lowered
from prepcirq.compiler.native.scheduling import scheduled
from prepcirq.compiler.optimise.cancellation import cancelled
from prepcirq.compiler.optimise.simplification import simplified
from prepcirq.errors import OptionError, checked_count
from prepcirq.hardware.entanglers import ENTANGLERS
from prepcirq.linalg.one_qubit import X, Z, phase

Context = cirq.TransformerContext | None


@cirq.transformer
def decompose_controlled(
    circuit: cirq.AbstractCircuit,
    *,
    context: Context = None,
    construction: str = "and-chain",
    max_ancillas: int = 0,
) -> cirq.Circuit:
    """Leaves one-qubit gates, CNOT, CZ, SWAP, Toffoli and CCZ, exactly as constructed.

    Nothing is cancelled, so the gates can be counted against a paper. Up to `max_ancillas` qubits
    named `ancilla0`, `ancilla1`, ... are added; they start and end in |0>.
    """
    reading = _read(circuit, context)
    room = checked_count("max_ancillas", max_ancillas)
    options = expansions(reading.steps, reading.width, styles_named(construction), room)
    steps, width = min(options, key=lambda option: rough_cost(option[0]))
    qubits = _with_ancillas(reading, width)
    operations: list[cirq.Operation] = []
    for target, matrix, controls, kind in steps:
        on = [*(qubits[wire] for wire, _ in controls), qubits[target]]
        flips = [cirq.X(qubits[wire]) for wire, value in controls if not value]
        if kind == SWAP:
            gate: cirq.Gate = cirq.SWAP
        elif matrix is X:
            gate = (cirq.X, cirq.CNOT, cirq.CCX)[len(controls)]
        elif matrix is Z:
            gate = (cirq.Z, cirq.CZ, cirq.CCZ)[len(controls)]
        else:
            gate = cirq.PhasedXZGate.from_matrix(matrix) if abs(matrix[1, 0]) else _z_power(matrix)
        operations += [*flips, gate.on(*on), *flips]
    return cirq.Circuit(operations) + cirq.Circuit(reading.measurements)


@cirq.transformer
def decompose_to_cz(
    circuit: cirq.AbstractCircuit,
    *,
    context: Context = None,
    construction: str = "auto",
    max_ancillas: int = 0,
    from_zero: bool = False,
) -> cirq.Circuit:
    """One-qubit gates and the fewest CZs found, for all-to-all connectivity.

    Ancillas are added as by `decompose_controlled`. With `from_zero`, only the state that the
    circuit makes from |0...0> is kept.
    """
    reading = _read(circuit, context)
    room = checked_count("max_ancillas", max_ancillas)
    options = decompositions(
        reading, styles_named(construction), room=room, from_zero=from_zero, keep_swaps=True
    )
    programs = [_without_ccz(decomposition.program) for decomposition in options]
    return _written(min(programs, key=lambda program: program.entanglers), reading, cirq.CZ)


@cirq.transformer
def cancel_gates(circuit: cirq.AbstractCircuit, *, context: Context = None) -> cirq.Circuit:
    """Merges one-qubit gates, and cancels CZs through the gates that commute with them."""
    reading = _read(circuit, context)
    return _written(cancelled(_plain(reading)), reading, cirq.CZ)


@cirq.transformer
def simplify(circuit: cirq.AbstractCircuit, *, context: Context = None) -> cirq.Circuit:
    """Cancels gates and resynthesises two-qubit blocks. A routed circuit stays routed."""
    reading = _read(circuit, context)
    return _written(simplified(_plain(reading)), reading, cirq.CZ)


@cirq.transformer
def lower(
    circuit: cirq.AbstractCircuit, *, context: Context = None, entangler: cirq.Gate = cirq.CZ
) -> cirq.Circuit:
    """PhasedXZ and `cirq.CZ`, `cirq_google.SYC` or `cirq.SQRT_ISWAP`, block by block."""
    name = _entangler_name(entangler)
    reading = _read(circuit, context, ENTANGLERS[name])
    return _written(lowered(simplified(_plain(reading)), name), reading, ENTANGLERS[name])


@cirq.transformer
def schedule(
    circuit: cirq.AbstractCircuit, *, context: Context = None, entangler: cirq.Gate = cirq.CZ
) -> cirq.Circuit:
    """Few moments, none mixing one- and two-qubit gates, with each qubit started late."""
    name = _entangler_name(entangler)
    reading = _read(circuit, context, ENTANGLERS[name])
    program = cancelled(_plain(reading))
    if (program.kinds == CZ).any():
        program = lowered(program, name)
    return _written(program, reading, ENTANGLERS[name])


@cirq.transformer
def place_and_route(
    circuit: cirq.AbstractCircuit,
    *,
    context: Context = None,
    device: Any = "willow_pink",
    effort: str = "normal",
    seed: int = 0,
) -> cirq.Circuit:
    """`compile_circuit` with the measurements moved along. That function also gives the maps."""
    _check(context)
    compiled = compile_circuit(circuit, device=device, effort=effort, seed=seed)
    return compiled.measured() if compiled.measurements else compiled.circuit


def _check(context: Context) -> None:
    if context is not None and context.tags_to_ignore:
        raise OptionError("These passes rewrite every operation. Leave tags_to_ignore empty.")


def _entangler_name(entangler: cirq.Gate) -> str:
    for name, known in ENTANGLERS.items():
        if entangler == known:
            return name
    raise OptionError(f"Cannot lower to {entangler}. Choose CZ, SYC or SQRT_ISWAP.")


def _read(
    circuit: cirq.AbstractCircuit, context: Context, entangler: cirq.Gate = cirq.CZ
) -> Reading:
    _check(context)
    return read(circuit, entangler=entangler)


def _z_power(matrix: np.ndarray) -> cirq.Gate:
    return cirq.ZPowGate(exponent=float(np.angle(matrix[1, 1] / matrix[0, 0])) / np.pi)


def _with_ancillas(reading: Reading, width: int) -> list[cirq.Qid]:
    names = (cirq.NamedQubit(f"ancilla{index}") for index in range(width))
    return [*reading.qubits, *(name for name in names if name not in reading.qubits)][:width]


def _plain(reading: Reading) -> Program:
    steps, width = expand(reading.steps, reading.width, Style(), 0)
    return _without_ccz(plain_program(steps, width), resynthesise=False)


def _without_ccz(program: Program, resynthesise: bool = True) -> Program:
    """Each CCZ as its six CZs."""
    if not program.has_ccz:
        return program
    rows = np.flatnonzero(program.kinds == CCZ)
    steps = [*multiplexed_rz(np.pi, ((0, 1), (1, 1)), 2), GateStep(1, phase(np.pi / 2), ((0, 1),))]
    six = plain_program(steps, 3)
    ops = np.tile(six.ops, (len(rows), 1))
    positions = np.repeat(rows, len(six.ops))
    ops[:, 1:] = np.where(ops[:, 1:] < 0, -1, program.ops[positions[:, None], 1 + ops[:, 1:]])
    gates = Program(ops, np.tile(six.matrices, (len(rows), 1, 1)), program.width)
    result = program.spliced(program.kinds != CCZ, [(positions, gates)])
    return simplified(result) if resynthesise else result


def _written(program: Program, reading: Reading, entangler: cirq.Gate) -> cirq.Circuit:
    qubits = _with_ancillas(reading, program.width)
    moments = write(scheduled(program), qubits, entangler).moments
    return cirq.Circuit.from_moments(*moments, *measurement_moments(reading.measurements))
