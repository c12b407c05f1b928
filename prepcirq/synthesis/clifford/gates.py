"""The Clifford gates that the searches use, and what they do to Pauli strings and to terms."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.analysis.terms import Terms
from prepcirq.linalg.paulis import CliffordGate, Paulis, X, Y, Z


class Move(NamedTuple):
    """Entangler number `kind` on two coupled sites."""

    kind: int
    first: int
    second: int


def _controlled_xz(control: int, target: int) -> list[CliffordGate]:
    """A controlled Y, with the phase that makes it real."""
    return [("S†", (target,)), ("CX", (control, target)), ("S", (target,)), ("S", (control,))]


# Up to one-qubit gates after it, each two-qubit Clifford with one CZ is one of these.
_ENTANGLERS: list[list[CliffordGate]] = [
    [("CX", (0, 1))],
    [("CX", (1, 0))],
    [("CZ", (0, 1))],
    _controlled_xz(0, 1),
    _controlled_xz(1, 0),
    [("H", (0,)), ("CX", (0, 1))],
    [("H", (0,)), *_controlled_xz(0, 1)],
    [("H", (1,)), *_controlled_xz(1, 0)],
    [("S", (0,)), ("H", (0,)), *_controlled_xz(0, 1)],
]
# How many of them a search may use. The first five are real and send terms to terms.
CNOTS, TERM_PRESERVING, ALL = 2, 5, 9

_INVERSES = {"H": cirq.H, "S": cirq.S**-1, "S†": cirq.S, "CX": cirq.CNOT, "CZ": cirq.CZ}
_EIGENSTATE_GATES: dict[int, list[cirq.Gate]] = {X: [cirq.H], Y: [cirq.H, cirq.S], Z: []}


def steps_of(moves: Iterable[Move]) -> Iterator[CliffordGate]:
    for kind, *sites in moves:
        for name, places in _ENTANGLERS[kind]:
            yield name, tuple(sites[place] for place in places)


def moved_terms(terms: Terms, moves: Iterable[Move]) -> Terms:
    """The terms after TERM_PRESERVING moves."""
    bits, quarter_turns = terms.bits.copy(), np.zeros(len(terms), np.uint8)
    for name, sites in steps_of(moves):
        if name == "CX":
            bits[sites[1]] ^= bits[sites[0]]
        else:
            turns = np.uint8({"S": 1, "CZ": 2, "S†": 3}[name])
            quarter_turns += (bits[sites[0]] & bits[sites[-1]]) * turns
    return Terms(bits, terms.amplitudes * np.array([1, 1j, -1, -1j])[quarter_turns % 4])


@functools.cache
def pair_table() -> np.ndarray:
    """`[kind, p + 4q]`: what an entangler makes of the Paulis p and q on its sites, likewise."""
    table = np.zeros((ALL, 16), np.int64)
    for kind, pair in itertools.product(range(ALL), range(16)):
        string = Paulis([pair & 1, pair >> 2 & 1], [pair >> 1 & 1, pair >> 3], 1)
        string.conjugate(_ENTANGLERS[kind])
        table[kind, pair] = string.x[0] + 2 * string.z[0] + 4 * string.x[1] + 8 * string.z[1]
    return table


@functools.cache
def clearing_kinds(first: int, second: int, kinds: int) -> tuple[tuple[int, ...], int]:
    """The fewest entanglers that leave a Pauli on the second site alone, and that Pauli."""
    for length in range(4):
        for sequence in itertools.product(range(kinds), repeat=length):
            pair = first + 4 * second
            for kind in sequence:
                pair = int(pair_table()[kind, pair])
            if pair % 4 == 0:
                return sequence, pair // 4
    raise AssertionError("CNOTs alone were given a string that mixes X and Z")


def freed_sites(strings: Paulis) -> dict[int, tuple[int, bool]]:
    """For a group whose generators each act on one site: the Pauli there, and whether it is -1."""
    return {
        (row.x | row.z).bit_length() - 1: (X * bool(row.x) + Z * bool(row.z), row.negative)
        for row in strings.echelon().strings()
    }


def restoring_circuit(
    freed: dict[int, tuple[int, bool]], gates: Sequence[CliffordGate], qubits: Sequence[cirq.Qid]
) -> cirq.FrozenCircuit:
    """Takes the freed sites from |0> to their eigenstates, then undoes the gates."""
    operations = [
        gate(qubits[site])
        for site, (pauli, negative) in freed.items()
        for gate in [*[cirq.X] * negative, *_EIGENSTATE_GATES[pauli]]
    ]
    return cirq.FrozenCircuit(operations + undone(gates, qubits))


def undone(steps: Sequence[CliffordGate], qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    return [_INVERSES[name](*(qubits[s] for s in sites)) for name, sites in reversed(steps)]
