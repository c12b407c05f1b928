"""Amplitude amplification with any U and several targets (the paper's Section III)."""

import dataclasses
import itertools
import math
import numbers
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from prepcirq.errors import OptionError, TargetError, TooLargeError
from prepcirq.papers.grover.gates import SelectiveInversionGate
from prepcirq.papers.subcircuit import MAX_SIMULATED_QUBITS, SubcircuitGate, applied
from prepcirq.synthesis.interface import Preparation
from prepcirq.targets.limits import count_text

MAX_ITERATIONS = 10_000
_ROUNDING = 1e-9


@dataclasses.dataclass(frozen=True)
class Iterations:
    """How far to amplify.

    Attributes:
        iterations: k, the number of times that Q is applied.
        scale: The factor c ≤ 1 on the wanted amplitudes, which makes the exact variant land on 1.
        success_probability: sin²((2k + 1)θ), where sin θ is c times the overlap u.
    """

    iterations: int
    scale: float
    success_probability: float


@dataclasses.dataclass(frozen=True)
class Amplification(Iterations):
    """A schedule and its circuit."""

    preparation: Preparation


def schedule(overlap: float, *, exact: bool = True, iterations: int | None = None) -> Iterations:
    """The schedule for an overlap u, the norm of the wanted part of U|s>.

    Args:
        overlap: Above 0 and at most 1.
        exact: Succeed with certainty, in ⌈π/(4θ) - ½⌉ iterations. Otherwise take the ⌊π/(4θ)⌋
            that come nearest, as the paper does, and succeed with at least max(u², 1 - u²).
        iterations: Take this many instead; if `exact`, no fewer than it needs.
    """
    if not isinstance(overlap, numbers.Real) or not 0 < overlap <= 1 + _ROUNDING:
        raise OptionError(f"The overlap is {overlap!r}. Give a number above 0 and at most 1.")
    angle = math.asin(min(overlap, 1))
    quarter = math.pi / (4 * angle)
    # Near u = 1 the arcsine magnifies rounding, so it is the success that is judged.
    best = max(math.ceil(quarter - 1 - _ROUNDING), 0)
    if exact and (2 * best + 1) * angle < math.pi / 2 - 1e-6:
        best += 1
    if iterations is None:
        iterations = best
    elif not isinstance(iterations, numbers.Integral) or iterations < (best if exact else 0):
        least = f"{best} or more, or set exact=False" if exact else "0 or more"
        raise OptionError(f"iterations is {iterations!r}. Give a whole number, {least}.")
    if not exact:
        return Iterations(iterations, 1.0, math.sin((2 * iterations + 1) * angle) ** 2)
    scale = math.sin(math.pi / (4 * iterations + 2)) / overlap
    return Iterations(iterations, scale if scale < 1 - 1e-12 else 1.0, 1.0)


def amplify(
    unitary: cirq.AbstractCircuit,
    targets: Iterable[str],
    *,
    qubits: Sequence[cirq.Qid] | None = None,
    source: str | None = None,
    exact: bool = True,
    iterations: int | None = None,
    overlap: float | None = None,
) -> Amplification:
    """U Qᵏ|s>, with Q = -I_s U⁻¹ I_t U: the part of U|s> that lies on the targets, amplified.

    Args:
        unitary: U.
        targets: Disjoint bitstrings, in which * stands for either bit.
        qubits: The order of the bits; by default the circuit's qubits, sorted.
        source: The basis state s; by default all zeros.
        exact: Succeed with certainty, which may take one more qubit that ends in |0>. Otherwise
            take the number of iterations that comes nearest, as the paper does.
        iterations: k, in place of the best number.
        overlap: u, if you know it. Otherwise U is simulated.

    Raises:
        PrepcirqError: If U is not unitary, the bitstrings do not fit, or U|s> misses the targets.
    """
    if qubits is None:
        qubits = sorted(unitary.all_qubits()) if isinstance(unitary, cirq.AbstractCircuit) else []
    forward = [SubcircuitGate.of("U", unitary, qubits).on(*qubits)]
    source = "0" * len(qubits) if source is None else source
    patterns = [targets] if isinstance(targets, str | numbers.Number) else list(targets)
    _check_bitstrings(source, patterns, len(qubits))
    if overlap is None:
        overlap = _simulated_overlap(forward[0], source, patterns)
    plan = schedule(overlap, exact=exact, iterations=iterations)
    marked = [
        {qubit: int(bit) for qubit, bit in zip(qubits, pattern, strict=True) if bit != "*"}
        for pattern in patterns
    ]
    start = dict(zip(qubits, map(int, source), strict=True))
    circuit = amplified_circuit(forward, marked, start, plan)
    return Amplification(**vars(plan), preparation=Preparation(circuit, tuple(qubits)))


def amplified_circuit(
    forward: Sequence[cirq.Operation],
    targets: Sequence[dict[cirq.Qid, int]],
    source: dict[cirq.Qid, int],
    plan: Iterations,
) -> cirq.FrozenCircuit:
    """U Qᵏ|s> for a U that is a black box. One more qubit applies the plan's scale, if any."""
    if plan.scale < 1:
        taken = [qubit.x for qubit in source if isinstance(qubit, cirq.LineQubit)]
        damper = cirq.LineQubit(max(taken, default=-1) + 1)
        forward = [*forward, cirq.ry(2 * math.acos(plan.scale)).on(damper)]
        targets, source = [target | {damper: 0} for target in targets], source | {damper: 0}
    marking = [inversion("I_t", target) for target in targets if target]
    backward = [cirq.inverse(operation) for operation in reversed(forward)]
    start = [cirq.X(qubit) for qubit, bit in source.items() if bit]
    return iterated(start, [*forward, *marking, *backward], forward, source, plan.iterations)


def iterated(
    start: Sequence[cirq.Operation],
    reflection: Sequence[cirq.Operation],
    forward: Sequence[cirq.Operation],
    source: dict[cirq.Qid, int],
    iterations: int,
) -> cirq.FrozenCircuit:
    """`start`, then -I_s `reflection` as often as asked, then U."""
    if iterations > MAX_ITERATIONS:
        raise TooLargeError(
            f"This would take {count_text(iterations)} iterations, and the limit is "
            f"{MAX_ITERATIONS:,}. Amplification suits a larger overlap."
        )
    q = [*reflection, inversion("I_s", source, negated=True)]
    return cirq.FrozenCircuit(start, [q] * iterations, forward)


def inversion(label: str, state: dict[cirq.Qid, int], *, negated: bool = False) -> cirq.Operation:
    return SelectiveInversionGate(label, tuple(state.values()), negated).on(*state)


def _check_bitstrings(source: str, targets: Sequence[str], width: int) -> None:
    if not targets:
        raise OptionError("There are no targets. Give at least one bitstring.")
    for text, symbols in [(source, "01"), *((target, "01*") for target in targets)]:
        if not isinstance(text, str) or len(text) != width or not text or text.strip(symbols):
            raise OptionError(
                f"{text!r} is not a bitstring of U's {width} qubits. "
                f"Write one of {', '.join(symbols)} per qubit."
            )
    if any("*" in target for target in targets):
        pairs: Iterable[tuple[str, str]] = itertools.combinations(targets, 2)
    else:
        pairs = itertools.pairwise(sorted(targets))
    for first, second in pairs:
        if all(a == b or "*" in (a, b) for a, b in zip(first, second, strict=True)):
            raise OptionError(f"The targets {first} and {second} overlap. Make them disjoint.")


def _simulated_overlap(unitary: cirq.Operation, source: str, targets: Sequence[str]) -> float:
    if len(source) > MAX_SIMULATED_QUBITS:
        raise TooLargeError(f"U's {len(source)} qubits are too many to simulate. Give overlap=.")
    start = cirq.one_hot(index=int(source, 2), shape=2 ** len(source), dtype=complex)
    weights = np.abs(applied(unitary, start).reshape((2,) * len(source))) ** 2
    weight = sum(
        weights[tuple(slice(None) if bit == "*" else int(bit) for bit in target)].sum()
        for target in targets
    )
    if weight < 1e-20:
        raise TargetError("U|s> has no weight on the targets. Choose another U or source.")
    return math.sqrt(weight)
