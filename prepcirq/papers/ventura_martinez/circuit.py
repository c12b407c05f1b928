"""Stores m examples of a function as one superposition, one example at a time.

Source: Ventura and Martinez, "Initializing the amplitude distribution of a quantum state",
Found. Phys. Lett. 12, 547 (1999), Fig. 1 and Section 4. The modified form is that of Rosenbaum
and Perkowski, Phys. Rev. A 79, 052310 (2009), Section IX.
"""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence

import cirq

from prepcirq.errors import TargetError, checked_count
from prepcirq.papers.equal_terms import can_list, equal_terms, narrow_not_cost, visiting_order
from prepcirq.papers.ventura_martinez.gates import (
    FlipGate,
    MatchGate,
    StateGenerationGate,
    and_chain,
)
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target

__all__ = ["encode_digits", "store_examples"]

Pattern = str | Sequence[int]
Examples = Mapping[Pattern, complex] | Iterable[tuple[Pattern, complex]]


def store_examples(examples: Examples, *, levels: int = 2, modified: bool = False) -> Preparation:
    """The paper's circuit for Σ f(z)|z>/√m, on the registers x, g and c in that order.

    Args:
        examples: Distinct patterns z, as strings or sequences of digits, each with a value f(z) of
            modulus 1. They are stored in the order given.
        levels: How many values a digit takes. Above 2, x is made of `cirq.LineQid` qudits, which
            only a simulator runs; see `encode_digits`.
        modified: Drops g, and marks each example with one n-controlled NOT.

    Returns:
        H + m(2n + 1) + 1 operations, or H + 3m + 1 if modified, where H counts the steps from
        each pattern's digits to the next's.

    Raises:
        TargetError: If the examples are not as described.
    """
    table = _checked(examples, levels)
    width = len(next(iter(table)))
    x = cirq.LineQubit.range(width) if levels == 2 else cirq.LineQid.range(width, dimension=levels)
    *g, c1, c2 = cirq.LineQubit.range(width, width + 2 if modified else 2 * width + 1)

    def operations() -> Iterator[cirq.OP_TREE]:
        previous = (0,) * width
        for done, (pattern, value) in enumerate(table.items()):
            for digit, old, new in zip(x, previous, pattern, strict=True):
                yield [FlipGate(0, levels).on(c2, digit)] * ((new - old) % levels)
            yield FlipGate(0).on(c2, c1)
            yield StateGenerationGate(value, len(table) - done).on(c1, c2)
            if g:
                chain = and_chain(x, pattern, g)
                yield chain, FlipGate(1).on(g[-1], c1), chain[::-1]
            else:
                yield MatchGate(pattern, (levels,) * width).on(*x, c1)
            previous = pattern
        yield cirq.X(c2)

    return Preparation(cirq.FrozenCircuit(operations()), tuple(x))


def encode_digits(examples: Examples, *, levels: int) -> Target:
    """The same superposition for a device, with each digit in binary on ⌈log₂ levels⌉ qubits."""
    table = _checked(examples, levels)
    bits = int(levels - 1).bit_length()
    return Target.from_terms(
        {"".join(f"{digit:0{bits}b}" for digit in pattern): table[pattern] for pattern in table}
    )


def _checked(examples: Examples, levels: int) -> dict[tuple[int, ...], complex]:
    checked_count("levels", levels, least=2)
    table: dict[tuple[int, ...], complex] = {}
    for pattern, value in _pairs(examples):
        digits = _digits(pattern, levels)
        if digits in table:
            raise TargetError(f"The pattern {pattern!r} comes twice. Give each pattern once.")
        if table and len(digits) != (width := len(next(iter(table)))):
            raise TargetError(
                f"The pattern {pattern!r} has {len(digits)} digits and the first has {width}. "
                "Give all patterns the same length."
            )
        if not isinstance(value, numbers.Complex) or not math.isclose(abs(value), 1, abs_tol=1e-6):
            raise TargetError(
                f"The pattern {pattern!r} has the value {value!r}. Give values of modulus 1, "
                "or use a method for any amplitudes, such as sparse."
            )
        table[digits] = complex(value) / abs(complex(value))
    if not table:
        raise TargetError("There are no examples. Give at least one pattern and its value.")
    return table


def _pairs(examples: Examples) -> list[tuple[Pattern, complex]]:
    pairs = examples.items() if isinstance(examples, Mapping) else examples
    listed = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in listed):
        raise TargetError(
            'Each example needs a pattern and a value. Give a dict such as {"01": -1, "10": 1}.'
        )
    return listed


def _digits(pattern: Pattern, levels: int) -> tuple[int, ...]:
    try:
        digits = tuple(int(str(digit)) for digit in pattern)
    except (TypeError, ValueError):
        digits = ()
    if not digits or not all(0 <= digit < levels for digit in digits):
        raise TargetError(
            f"The pattern {pattern!r} is not made of digits from 0 to {levels - 1}. "
            "Write it as a string or a tuple of digits, and set levels= for qudits."
        )
    return digits


class VenturaMartinez(Method):
    from_paper = True

    def __init__(self, *, modified: bool) -> None:
        self.modified = modified
        self.borrows_qubits = not modified
        self.name = "ventura-martinez" + "-modified" * modified

    def obstacle(self, target: Target, request: Request) -> str | None:
        if can_list(target) and equal_terms(target) is None:
            return "needs amplitudes of equal magnitude"
        return None

    def size(self, target: Target, request: Request) -> Size:
        width = target.num_qubits
        terms = equal_terms(target) if can_list(target) else None
        count = len(terms.indices) if terms else target.num_terms
        flips = count * max(width + 2 - count.bit_length(), 2) // 2
        if self.modified:
            qubits, marking = width + 2, narrow_not_cost(width, can_borrow=True)
        else:  # Each A costs 3, since it is undone.
            qubits, marking = 2 * width + 1, 6 * (width - 1) + 1
        return Size(qubits, flips + count * (3 + marking))

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        terms = equal_terms(target)
        assert terms is not None, "obstacle() has been asked"
        indices = terms.indices.tolist()
        examples = [
            (f"{indices[position]:0{target.num_qubits}b}", terms.phases[position])
            for position in visiting_order(indices)
        ]
        yield store_examples(examples, modified=self.modified)


METHODS = (VenturaMartinez(modified=False), VenturaMartinez(modified=True))
