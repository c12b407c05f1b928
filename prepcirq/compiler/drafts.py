"""The all-to-all programs for a circuit: one per construction that makes a difference."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from prepcirq.compiler.expansion import CONSTRUCTIONS, Style, expand
from prepcirq.compiler.program import Program
from prepcirq.compiler.reading import Reading
from prepcirq.compiler.simplification import simplified
from prepcirq.compiler.steps import SWAP, Step
from prepcirq.compiler.tidying import tidied, without_swaps
from prepcirq.compiler.toffolis import paired_program, plain_program
from prepcirq.errors import OptionError, unknown_name

CONSTRUCTION_NAMES = ("auto", *CONSTRUCTIONS)


@dataclasses.dataclass(frozen=True)
class Draft:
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


def drafts(
    reading: Reading, styles: list[Style], *, room: int, from_zero: bool, keep_swaps: bool = False
) -> Iterator[Draft]:
    """Drafts with at most `room` added ancillas. SWAPs become a renaming unless they are kept."""
    steps, width = reading.steps, reading.width
    ends = list(range(width))
    if not keep_swaps and has_swaps(reading):
        steps, ends = without_swaps(steps, width)
    zeros = list(range(0 if from_zero else len(reading.qubits), width))
    named_ends = np.array(ends[: len(reading.qubits)], int)
    if all(len(step.controls) < 2 for step in steps):
        yield Draft(simplified(plain_program(steps, width).starting_in_zero(zeros)), named_ends)
        return
    steps = tidied(steps, width, zeros)
    wide = any(len(step.controls) > 2 for step in steps)
    seen: list[list[tuple[object, ...]]] = []
    for style in styles if wide else styles[:1]:
        expanded, total = expand(steps, width, style, room)
        if (outline := _outline(expanded)) not in seen:
            seen.append(outline)
            program = paired_program(expanded, total, [*zeros, *range(width, total)])
            yield Draft(simplified(program), named_ends)


def has_swaps(reading: Reading) -> bool:
    return any(step.kind == SWAP for step in reading.steps)


def _outline(steps: list[Step]) -> list[tuple[object, ...]]:
    return [(step.target, step.controls) for step in steps]
