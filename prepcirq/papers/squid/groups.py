"""Phase groups as users see and give them."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import OptionError, TargetError, TooLargeError, checked_count
from prepcirq.papers.squid import flats, search
from prepcirq.papers.subcircuit import SubcircuitGate
from prepcirq.runtime.effort import checked_effort
from prepcirq.synthesis.interface import EXACT_INFIDELITY
from prepcirq.targets import Target, as_target
from prepcirq.targets.limits import MAX_TERMS


@dataclasses.dataclass(frozen=True)
class PhaseGroup:
    """The terms of `sign` U|pattern>: a phase group, or with a U, a generalized one (Eqs. 3-5).

    Attributes:
        pattern: One of 0, 1, + and - per qubit, where + and - stand for |0> ± |1>.
        sign: 1 or -1.
        permutation: U, any circuit on `cirq.LineQubit.range(n)` that permutes the basis states.
    """

    pattern: str
    sign: int = 1
    permutation: cirq.AbstractCircuit | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.pattern, str) or not self.pattern or self.pattern.strip("01+-"):
            raise OptionError(
                f"A group has the pattern {self.pattern!r}. Write one of 0, 1, + and - per qubit."
            )
        if self.sign not in (1, -1):
            raise OptionError(f"The group {self.pattern} has the sign {self.sign!r}. Give 1 or -1.")
        if isinstance(self.permutation, cirq.Circuit):
            object.__setattr__(self, "permutation", self.permutation.freeze())

    @property
    def size(self) -> int:
        """The number of terms."""
        return 2 ** (self.pattern.count("+") + self.pattern.count("-"))

    def terms(self) -> dict[int, int]:
        """The sign of each basis state in the group.

        Raises:
            CircuitError: If U is not a permutation of the n qubits' basis states.
        """
        if self.size > MAX_TERMS:
            raise TooLargeError(f"The group {self.pattern} has more than {MAX_TERMS:,} terms.")
        width = len(self.pattern)
        corner = int("".join("01"[symbol == "1"] for symbol in self.pattern), 2)
        indices, signs = (
            np.array([corner], np.int64 if width < 63 else object),
            np.array([self.sign]),
        )
        for place, symbol in enumerate(reversed(self.pattern)):
            if symbol in "+-":
                indices = np.concatenate([indices, indices | 1 << place])
                signs = np.concatenate([signs, signs if symbol == "+" else -signs])
        if self.permutation is not None:
            gate = SubcircuitGate.of("U", self.permutation, cirq.LineQubit.range(width))
            indices = gate.images(indices)
        return dict(zip(indices.tolist(), signs.tolist(), strict=True))


def find_groups(
    target: Any, *, generalized: bool = True, effort: str = "normal", seed: int = 0
) -> tuple[PhaseGroup, ...]:
    """A small disjoint cover of a state's terms, and of equally small ones the cheapest found.

    Args:
        target: A state whose amplitudes are ±1 up to one factor, in any form `as_target` reads.
        generalized: Allows affine subspaces with affine signs (ESQUID), not only cubes (SQUID).
        effort: How long to search.
        seed: Fixes the search's random choices.

    Raises:
        NotApplicableError: If the amplitudes are of another kind.
        TooLargeError: If the terms fall into tens of thousands of groups.
    """
    state, seed = as_target(target), checked_count("seed", seed)
    cover = search.cover(state, generalized=generalized, effort=checked_effort(effort), seed=seed)
    network = flats.cnots if len(cover) > 1 else flats.chained_cnots
    return tuple(_as_group(flat, network, state.num_qubits) for flat in cover)


def _as_group(
    flat: flats.Flat, network: Callable[[flats.Rows], list[tuple[int, int]]], width: int
) -> PhaseGroup:
    def qubit(bit: int) -> cirq.LineQubit:
        return cirq.LineQubit(width + 1 - bit.bit_length())

    rows, start = flats.pivoted(flat.directions), flat.corner()
    pairs = network(rows)
    for source, target in reversed(pairs):
        start ^= target if start & source else 0
    symbols = list(f"{start >> 1:0{width}b}")
    for pivot, direction in rows:
        symbols[qubit(pivot).x] = "+-"[direction & 1]
    # One moment each keeps the CNOTs of a fan together.
    permutation = cirq.FrozenCircuit.from_moments(*(cirq.CNOT(*map(qubit, p)) for p in pairs))
    return PhaseGroup("".join(symbols), -1 if start & 1 else 1, permutation or None)


def checked_groups(given: Iterable[PhaseGroup], target: Target | None) -> list[PhaseGroup]:
    """Raises a PrepcirqError unless the groups are disjoint and make up the target, if given."""
    groups = list(given) if isinstance(given, Iterable) else []
    if not groups or not all(isinstance(group, PhaseGroup) for group in groups):
        raise OptionError("Give a list of one or more PhaseGroup objects.")
    width = target.num_qubits if target else len(groups[0].pattern)
    owners: dict[int, int] = {}
    signs: dict[int, int] = {}
    for number, group in enumerate(groups, 1):
        if len(group.pattern) != width:
            raise OptionError(
                f"Group {number} has {len(group.pattern)} qubits. Give every group {width}."
            )
        terms = group.terms()
        if (shared := min(terms.keys() & owners.keys(), default=None)) is not None:
            raise OptionError(
                f"Groups {owners[shared]} and {number} both hold |{shared:0{width}b}>. "
                "Make the groups disjoint."
            )
        owners |= dict.fromkeys(terms, number)
        signs |= terms
    if target is not None:
        _check_against(target, signs)
    return groups


def _check_against(target: Target, signs: dict[int, int]) -> None:
    wanted = target.terms()
    overlap = sum(sign * wanted.get(index, 0) for index, sign in signs.items())
    if 1 - abs(overlap) ** 2 / len(signs) <= EXACT_INFIDELITY:
        return
    scale = (overlap / abs(overlap) if overlap else 1) / len(signs) ** 0.5
    worst = max(
        sorted(wanted.keys() | signs), key=lambda i: abs(wanted.get(i, 0) - scale * signs.get(i, 0))
    )
    if worst not in signs:
        fault = "is in the target but in no group"
    elif worst not in wanted:
        fault = "is in a group but not in the target"
    else:
        fault = "has another amplitude in the target than in its group"
    raise TargetError(f"|{worst:0{target.num_qubits}b}> {fault}. Make the groups match the target.")
