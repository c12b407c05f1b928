"""A sparse state on its way back to |0...0>, and the gates that took it this far.

Rotations are chosen for the magnitudes alone. Terms can merge only if their phases agree, but
wherever a qubit holds a new function of the terms, an Rz there shifts their phases at no cost in
entanglers. Each merge is so one linear equation in those angles, which `align_phases` solves.
"""

import cmath
import copy
import math
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from prepcirq.analysis.terms import Terms
from prepcirq.linalg.gf2 import lowest, ones, to_bits, to_masks
from prepcirq.synthesis.patch import Patch

# A step of `Reduction.transform`: a 2 × 2 unitary on its site, a CZ between that and another site,
# or a CNOT (control, target) between two others.
Step = np.ndarray | int | tuple[int, int]
# Two terms that differ on one site, the one with 0 there first, and the sign between them.
Pair = tuple[int, int, int]
_Gate = tuple[np.ndarray | cirq.Gate, tuple[int, ...]]


class Reduction:
    """Bit k of `columns[site]` is that site's value in term k, for the terms in `alive`."""

    def __init__(self, terms: Terms, patch: Patch) -> None:
        self.patch = patch
        self.layout = list(range(len(patch)))
        self.columns = to_masks(terms.bits)
        self.alive = (1 << len(terms)) - 1
        self.magnitudes, self.phases = np.abs(terms.amplitudes), np.angle(terms.amplitudes)
        self.cost = 0
        self._gates: list[_Gate] = []
        # Where an Rz could go: before which gate, on which site, and the column that it would see.
        self._openings: list[tuple[int, int, int]] = []
        # How many openings come before a merge, its two terms, and the phase that they lack.
        self._equations: list[tuple[int, int, int, float]] = []
        self._angles: dict[int, list[tuple[int, float]]] = {}

    def copy(self) -> "Reduction":
        twin = copy.copy(self)
        vars(twin).update({k: v.copy() for k, v in vars(self).items() if hasattr(v, "copy")})
        return twin

    def laid_out(self, layout: Iterable[int]) -> "Reduction":
        """A copy, before any gates, with qubit `layout[s]` of the state on site s."""
        twin = self.copy()
        twin.layout = [int(qubit) for qubit in layout]
        twin.columns = [self.columns[qubit] for qubit in twin.layout]
        return twin

    @property
    def num_terms(self) -> int:
        return self.alive.bit_count()

    def depth(self) -> int:
        """In layers of entanglers."""
        depths = [0] * len(self.patch)
        for _, sites in self._gates:
            if len(sites) == 2:
                depths[sites[0]] = depths[sites[1]] = max(depths[site] for site in sites) + 1
        return max(depths)

    def bits(self) -> tuple[list[int], np.ndarray]:
        """The terms that are left, and their `bits[site, term]`."""
        terms = list(ones(self.alive))
        return terms, to_bits(self.columns, len(self.phases))[:, terms]

    def cnot(self, control: int, target: int) -> None:
        self.columns[target] ^= self.columns[control]
        self._gates.append((cirq.CNOT, (control, target)))
        self.cost += 1

    def offer_phase(self, site: int) -> None:
        """Lets `align_phases` put an Rz on `site` at this point."""
        self._openings.append((len(self._gates), site, self.columns[site]))

    def relative_sign(self, first: int, second: int) -> int:
        """The sign nearest to the phase between two terms, so that real states need no Rz."""
        return -1 if math.cos(self.phases[second] - self.phases[first]) < 0 else 1

    def transform(self, site: int, steps: Sequence[Step], pairs: Sequence[Pair]) -> None:
        """Runs steps that leave `site` with a definite bit in each term, once `pairs` are one."""
        size = len(self.phases)
        [bits] = to_bits([self.columns[site]], size)
        spinors = np.array([~bits, bits], complex)
        if pairs:
            self.offer_phase(site)
        for kept, merged, sign in pairs:
            lacking = self.phases[kept] - self.phases[merged] + math.pi * (sign < 0)
            self._equations.append((len(self._openings), kept, merged, lacking))
            norm = math.hypot(self.magnitudes[kept], self.magnitudes[merged])
            spinors[:, kept] = self.magnitudes[kept] / norm, sign * self.magnitudes[merged] / norm
            self.magnitudes[kept] = norm
            self.alive ^= 1 << merged
        for step in steps:
            if isinstance(step, np.ndarray):
                spinors = step @ spinors
                self._gates.append((step, (site,)))
            elif isinstance(step, tuple):
                self.cnot(*step)
            else:
                spinors[1, to_bits([self.columns[step]], size)[0]] *= -1
                self._gates.append((cirq.CZ, (step, site)))
                self.cost += 1
        bits = np.abs(spinors[1]) > 0.5
        self.phases = (self.phases + np.angle(np.where(bits, spinors[1], spinors[0]))) % math.tau
        [self.columns[site]] = to_masks(bits[None])
        self.columns = [column & self.alive for column in self.columns]

    def align_phases(self) -> bool:
        """Chooses Rz angles for the merges since the last call. False if no choice will do."""
        openings, equations = self._openings, self._equations
        self._openings, self._equations = [], []
        # Wrapped a little past π, so that rounding cannot turn one half turn into its opposite.
        lacking = np.array([(each[3] + 3.1) % math.tau - 3.1 for each in equations])
        if not np.any(np.abs(lacking) > 1e-12):
            return True
        columns = to_bits([column for _, _, column in openings], len(self.phases)).astype(float)
        system = np.zeros((len(equations), len(openings)))
        for row, (count, kept, merged, _) in zip(system, equations, strict=True):
            row[:count] = columns[:count, merged] - columns[:count, kept]
        angles = np.linalg.lstsq(system, lacking)[0]
        if np.abs(system @ angles - lacking).max() > 1e-7:
            return False
        self.phases = self.phases + angles @ columns
        for (place, site, _), angle in zip(openings, angles.tolist(), strict=True):
            if abs(angle) > 1e-12:
                self._angles[place] = [*self._angles.get(place, []), (site, angle)]
        return True

    def operations(self) -> list[cirq.Operation]:
        """The preparation: the inverse of a reduction that has come down to one term."""
        qubits, term = self.patch.qubits, lowest(self.alive)
        inverses: list[cirq.Operation] = []
        waiting: dict[int, np.ndarray] = {}

        def turn(site: int, matrix: np.ndarray) -> None:
            waiting[site] = matrix @ waiting[site] if site in waiting else matrix

        def flush(sites: Sequence[int]) -> None:
            for site in sites:
                if site in waiting and (gate := _inverse_gate(waiting.pop(site))):
                    inverses.append(gate(qubits[site]))

        for place, (gate, sites) in enumerate(self._gates):
            for site, angle in self._angles.get(place, []):
                turn(site, np.diag([1, cmath.exp(1j * angle)]))
            if isinstance(gate, np.ndarray):
                turn(sites[0], gate)
            else:
                flush(sites)
                inverses.append(gate(qubits[sites[0]], qubits[sites[1]]))
        flush(list(waiting))
        flips = [
            cirq.X(q) for q, bits in zip(qubits, self.columns, strict=True) if bits >> term & 1
        ]
        return flips + inverses[::-1]


def _inverse_gate(matrix: np.ndarray) -> cirq.Gate | None:
    """The inverse of a 2 × 2 unitary up to phase, as an Ry or Rz if it is one; None for 1."""
    (a, b), (c, d) = matrix.tolist()
    root = cmath.sqrt(a * d - b * c)
    a, c = a / root, c / root
    if abs(c) < 1e-13:
        return cirq.rz(2 * cmath.phase(a)) if abs(a.imag) > 1e-13 else None
    if abs(a.imag) + abs(c.imag) < 1e-13:
        return cirq.ry(-2 * math.atan2(c.real, a.real))
    tilt, a_phase, c_phase = 2 * math.atan2(abs(c), abs(a)), cmath.phase(a), cmath.phase(c)
    return cirq.PhasedXZGate.from_zyz_angles(a_phase - c_phase, -tilt, a_phase + c_phase)
