"""The circuit of SQUID and ESQUID for a list of groups, and the four methods."""

from collections.abc import Iterator, Sequence
from typing import Any

import cirq

from prepcirq.papers.squid import search
from prepcirq.papers.squid.gates import (
    GroupHadamardGate,
    GroupPermutationGate,
    GroupSplitGate,
    GroupSwapGate,
)
from prepcirq.papers.squid.groups import PhaseGroup, checked_groups, find_groups
from prepcirq.papers.subcircuit import SubcircuitGate
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target, as_target


def prepare_groups(
    groups: Sequence[PhaseGroup], *, target: Any = None, modified: bool = False
) -> Preparation:
    """The paper's circuit for your own groups, in the order given, after checking them.

    The registers are x, then c1 and c2, then the ancillas of the controlled SWAPs.

    Args:
        groups: Disjoint groups. The state is the normalised sum of their terms.
        target: If given, the state that the groups must make up.
        modified: Does without the ancillas, so the circuit has n + 2 qubits.

    Raises:
        PrepcirqError: If groups overlap, a U is not a permutation, or the target differs.
    """
    state = None if target is None else as_target(target)
    return _preparation(checked_groups(groups, state), modified)


def _preparation(groups: Sequence[PhaseGroup], modified: bool) -> Preparation:
    """Table II, line by line."""
    width = len(groups[0].pattern)
    x = cirq.LineQubit.range(width)
    c1, c2, *ancillas = cirq.LineQubit.range(width, 2 * width + 1)

    def operations() -> Iterator[cirq.OP_TREE]:
        yield cirq.X(c1), cirq.X(c2)
        generator, remaining = [False] * width, sum(group.size for group in groups)
        for group in groups:
            wanted = [symbol in "1-" for symbol in group.pattern]
            yield [cirq.CNOT(c1, x[j]) for j in range(width) if wanted[j] != generator[j]]
            yield GroupSplitGate(group.sign, group.size, remaining).on(c1, c2)
            if stars := [x[j] for j in range(width) if group.pattern[j] in "+-"]:
                yield GroupHadamardGate(len(stars)).on(c1, c2, *stars)
            yield finish(group)
            generator, remaining = wanted, remaining - group.size
        yield cirq.X(c2)

    def finish(group: PhaseGroup) -> Iterator[cirq.OP_TREE]:
        moved = sorted(group.permutation.all_qubits()) if group.permutation else []
        u = (
            SubcircuitGate.of("U", group.permutation, moved)
            if group.permutation and moved
            else None
        )
        if len(groups) == 1:  # Fig. 5: all terms are the group's, so nothing needs a control.
            yield [u.on(*moved)] if u else [], cirq.SWAP(c1, c2)
            return
        fixed = {x[j]: int(symbol) for j, symbol in enumerate(group.pattern) if symbol in "01"}
        if u:
            yield GroupPermutationGate(u).on(c1, c2, *moved), u.inverse().on(*moved)
        swap = GroupSwapGate(tuple(fixed.values()), ancillas=not modified)
        yield swap.on(*fixed, c1, c2, *ancillas[: swap.num_ancillas])
        if u:
            yield u.on(*moved)

    return Preparation(cirq.FrozenCircuit(operations()), tuple(x))


class Squid(Method):
    from_paper = True

    def __init__(self, *, generalized: bool, modified: bool) -> None:
        self.generalized, self.modified = generalized, modified
        self.borrows_qubits = not modified
        self.name = "e" * generalized + "squid" + "-modified" * modified

    def obstacle(self, target: Target, request: Request) -> str | None:
        return search.obstacle(target, generalized=self.generalized)

    def size(self, target: Target, request: Request) -> Size:
        return search.forecast(target, generalized=self.generalized, modified=self.modified)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        groups = find_groups(
            target, generalized=self.generalized, effort=request.effort, seed=request.seed
        )
        yield _preparation(groups, self.modified)


METHODS = tuple(
    Squid(generalized=generalized, modified=modified)
    for generalized in (False, True)
    for modified in (False, True)
)
