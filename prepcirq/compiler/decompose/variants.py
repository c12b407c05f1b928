"""The all-to-all programs for a circuit: one per construction that makes a difference."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from prepcirq.compiler.decompose.expansion import CONSTRUCTIONS, Style, expand
from prepcirq.compiler.decompose.peephole import peephole_optimised, without_swaps
from prepcirq.compiler.decompose.toffolis import paired_program, plain_program
from prepcirq.compiler.ir.program import Program
from prepcirq.compiler.ir.reading import Reading
from prepcirq.compiler.ir.steps import SWAP, GateStep
from prepcirq.compiler.optimise.simplification import simplified
from prepcirq.errors import OptionError, unknown_name

CONSTRUCTION_NAMES = ("auto", *CONSTRUCTIONS)
# A construction this many times as long as another is not worth simplifying and routing.
_MAX_COST_RATIO = 1.6


@dataclasses.dataclass(frozen=True)
class Decomposition:
    """A simplified program. The circuit's qubit i starts on wire i and ends on wire ends[i]."""

    program: Program
    ends: np.ndarray


def styles_named(construction: str, *, few: bool = False) -> list[Style]:
    """The styles to try. `few` keeps those that usually win."""
    if construction not in CONSTRUCTION_NAMES:
        raise OptionError(unknown_name("construction", str(construction), CONSTRUCTION_NAMES))
    if construction != "auto":
        return list(CONSTRUCTIONS[construction])
    if few:
        return list(CONSTRUCTIONS["and-chain"])
    return [style for styles in CONSTRUCTIONS.values() for style in styles if not style.barenco]


def decompositions(
    reading: Reading, styles: list[Style], *, room: int, from_zero: bool, keep_swaps: bool = False
) -> Iterator[Decomposition]:
    """Variants with at most `room` added ancillas. SWAPs become a renaming unless they are kept."""
    steps, width = reading.steps, reading.width
    ends = list(range(width))
    if not keep_swaps and has_swaps(reading):
        steps, ends = without_swaps(steps, width)
    zeros = list(range(0 if from_zero else len(reading.qubits), width))
    named_ends = np.array(ends[: len(reading.qubits)], int)
    if all(len(step.controls) < 2 for step in steps):
        yield Decomposition(
            simplified(plain_program(steps, width).starting_in_zero(zeros)), named_ends
        )
        return
    steps = peephole_optimised(steps, width, zeros)
    wide = any(len(step.controls) > 2 for step in steps)
    for expanded, total in expansions(steps, width, styles if wide else styles[:1], room):
        program = paired_program(expanded, total, [*zeros, *range(width, total)])
        yield Decomposition(simplified(program), named_ends)


def expansions(
    steps: list[GateStep], width: int, styles: list[Style], room: int
) -> list[tuple[list[GateStep], int]]:
    """What `expand` gives for the styles, each result once, and none that is hopelessly long."""
    distinct: dict[object, tuple[list[GateStep], int]] = {}
    for style in styles:
        expanded, total = expand(steps, width, style, room)
        outline = tuple((step.target, step.controls) for step in expanded)
        distinct.setdefault(outline, (expanded, total))
    least = min(rough_cost(expanded) for expanded, _ in distinct.values())
    return [entry for entry in distinct.values() if rough_cost(entry[0]) <= _MAX_COST_RATIO * least]


def has_swaps(reading: Reading) -> bool:
    return any(step.kind == SWAP for step in reading.steps)


def rough_cost(steps: list[GateStep]) -> int:
    """The CZs of expanded steps, if every Toffoli finds a partner."""
    return sum((0, 1, 3)[len(step.controls)] for step in steps)
