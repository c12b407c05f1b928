"""Stabilizer states, held as their generators. The first nonzero amplitude is positive."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.linalg.gf2 import dependencies
from prepcirq.linalg.mps import Tensors
from prepcirq.linalg.paulis import Pauli, PauliGroup, Paulis
from prepcirq.targets.amplitudes import kinds_of, shown
from prepcirq.targets.forms.base import Form, index_array
from prepcirq.targets.forms.matrix_product import dicke_projection
from prepcirq.targets.limits import (
    MAX_BOND,
    MAX_VECTOR_QUBITS,
    check_mps_size,
    check_term_count,
    checked_width,
)

_POWERS_OF_I = (1 + 0j, 1j, -1 + 0j, complex(0, -1))


def spelt_plainly(generator: object) -> str:
    text = generator.strip().upper().replace("−", "-") if isinstance(generator, str) else ""
    imaginary = text and re.match(r"\W*i_*[IXYZ]", str(generator))  # As stim and Qiskit write it.
    if imaginary or not (match := re.fullmatch(r"([+-]?)\s*([IXYZ_]+)", text)):
        raise TargetError(
            f"{shown(generator)} is not a stabilizer. Write a sign and one of I, X, Y, Z for "
            "each qubit, such as +XXI or -ZIZ."
        )
    return (match[1] or "+") + match[2].replace("_", "I")


def pauli_texts(generators: Iterable[Any]) -> list[Any]:
    """Pauli strings of Cirq (on their qubits, sorted), stim and Qiskit as text. Others stay."""
    if isinstance(generators, str):
        return generators.replace(",", " ").split()
    given = list(generators)
    placed = [each for each in given if "cirq.PauliString" in kinds_of(each)]
    qubits = sorted({qubit for each in placed for qubit in each.qubits})
    width = max((len(each) for each in given if "stim.PauliString" in kinds_of(each)), default=0)
    texts = []
    for each in given:
        kinds = kinds_of(each)
        if "cirq.PauliString" in kinds:
            each = each.dense(qubits)
        if kinds & {"cirq.PauliString", "cirq.BaseDensePauliString"}:
            sign = {1: "+", -1: "-"}.get(each.coefficient, f"{each.coefficient}")
            each = sign + "".join("IXYZ"[code] for code in each.pauli_mask)
        elif "stim.PauliString" in kinds:
            each = str(each) + "_" * (width - len(each))
        elif "qiskit.Pauli" in kinds:
            letters = each.to_label().lstrip("-i")
            each = each.to_label().removesuffix(letters) + letters[::-1]
        texts.append(each)
    return texts


def independent_generators(generators: Sequence[object]) -> tuple[list[str], PauliGroup]:
    """The generators that are no product of earlier ones, if some state satisfies them all."""
    texts = [spelt_plainly(generator) for generator in generators]
    if not texts:
        raise TargetError("The list of stabilizers is empty. Give one for each qubit.")
    group, independent = PauliGroup(checked_width(len(texts[0]) - 1)), list[str]()
    for text in texts:
        if len(text) != len(texts[0]):
            raise TargetError(
                f"The stabilizers {shown(texts[0])} and {shown(text)} differ in length. "
                "Write I for each qubit that one leaves alone."
            )
        pauli = Pauli.from_text(text)
        for earlier, other in zip(independent, group.generators, strict=True):
            if not pauli.commutes(other):
                raise TargetError(
                    f"The stabilizers {shown(earlier)} and {shown(text)} do not commute, "
                    "so no state satisfies both."
                )
        if group.add(pauli):
            independent.append(text)
        elif group.sign(pauli) < 0:
            raise TargetError(
                f"The stabilizer {shown(text)} contradicts those before it. Check the signs."
            )
    return independent, group


def _too_few(group: PauliGroup) -> TargetError:
    """Suggests strings of Z alone, which can complete any group."""
    width, given = group.width, len(group.generators)
    commuting = dependencies(Paulis.of(group.generators, width).x)
    added = [Pauli(z=z) for z in sorted(commuting, key=int.bit_count) if group.add(Pauli(z=z))]
    examples = ", ".join(each.text(width) for each in added[:3]) + ", ..." * (len(added) > 3)
    return TargetError(
        f"{given} independent stabilizers do not fix a state of {width} qubits. Add {len(added)} "
        f"more, such as {examples}. For a code, give its logical operators: logical_z beside "
        "checks in JSON, or Target.from_code in Python."
    )


class StabilizerForm(Form):
    name = "stabilizer"

    def __init__(self, generators: Sequence[object]) -> None:
        independent, group = independent_generators(generators)
        if len(independent) < group.width:
            raise _too_few(group)
        self.num_qubits, self.generators = group.width, tuple(independent)
        rows = [row.mirrored(group.width) for row in group.echelon()]
        self._flips = {row.x.bit_length() - 1: row for row in rows if row.x}
        self._checks = [row for row in reversed(rows) if not row.x]
        self._first = self._first_index()

    def _first_index(self) -> int:
        index = 0
        for check in self._checks:
            if ((check.z & index).bit_count() + check.phase // 2) % 2:
                index ^= 1 << (check.z.bit_length() - 1)
        for bit, flip in self._flips.items():
            if index >> bit & 1:
                index ^= flip.x
        return index

    def _phase(self, index: int) -> complex:
        """The amplitude's phase, found by walking to `index` from the first term; 0 if absent."""
        reached, phase = self._first, 0
        for bit, flip in self._flips.items():
            if (reached ^ index) >> bit & 1:
                phase += flip.phase + 2 * (flip.z & reached).bit_count()
                reached ^= flip.x
        return _POWERS_OF_I[phase % 4] if reached == index else 0j

    def count_terms(self) -> int:
        return 1 << len(self._flips)

    def amplitude(self, index: int) -> complex:
        return self._phase(index) * 0.5 ** (len(self._flips) / 2)

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        if self.num_qubits > MAX_VECTOR_QUBITS:
            check_term_count(self.count_terms())
        indices, phases = index_array([self._first], self.num_qubits), np.zeros(1, np.uint8)
        for flip in self._flips.values():
            signs = np.bitwise_count(indices & flip.z) % 2
            phases = np.concatenate([phases, (phases + flip.phase + 2 * signs) % 4])
            indices = np.concatenate([indices, indices ^ flip.x])
        order = np.argsort(indices)
        values = np.array(_POWERS_OF_I) * 0.5 ** (len(self._flips) / 2)
        return indices[order], values[phases[order].astype(np.uint8)]

    def mps(self, max_bond: int = MAX_BOND) -> Tensors:
        """One bond index for each state in which reading the qubits so far can leave the rest.

        Those states are orthogonal or equal up to a phase, and the signs of the generators that
        survive the reading tell which. Each is stood for by one term that leads to it.
        """
        rows = [*self._checks, *reversed(self._flips.values())]
        alive, entries, tensors = len(rows), 0, []
        terms = {0: self._first}
        for bit in reversed(range(self.num_qubits)):
            flip = self._flips.get(bit)
            alive -= flip is not None
            column = sum((row.z >> bit & 1) << number for number, row in enumerate(rows))
            tail, reached, links = (1 << bit) - 1, dict[int, int](), []
            for left, (signs, term) in enumerate(terms.items()):
                for child in (term, term ^ flip.x) if flip else (term,):
                    value = child >> bit & 1
                    child_signs = (signs ^ value * column) & ((1 << alive) - 1)
                    standard = reached.setdefault(child_signs, child)
                    phase = self._phase(child & ~tail | standard & tail)
                    phase *= self._phase(standard).conjugate() if bit else 1
                    links.append((left, value, child_signs, phase))
            entries += 2 * len(terms) * len(reached)
            check_mps_size(len(reached), entries)
            if len(reached) > max_bond:
                raise TooLargeError(f"This state needs a bond dimension above {max_bond}.")
            right = {signs: number for number, signs in enumerate(reached)}
            tensor = np.zeros((len(terms), 2, len(reached)), complex)
            for left, value, signs, phase in links:
                tensor[left, value, right[signs]] = phase * (0.5**0.5 if flip else 1)
            tensors.append(tensor)
            terms = reached
        return tuple(tensors)

    def draw(self, points: np.ndarray) -> list[int]:
        indices = [self._first] * len(points)
        for bit, flip in self._flips.items():
            ones = points[:, self.num_qubits - 1 - bit] < 0.5
            indices = [
                index ^ flip.x * (index >> bit & 1 != one)
                for index, one in zip(indices, ones.tolist(), strict=True)
            ]
        return indices

    def permuted(self, order: list[int]) -> Form:
        return StabilizerForm([t[0] + "".join(t[1 + q] for q in order) for t in self.generators])

    def symmetric_coefficients(self) -> np.ndarray | None:
        try:
            # A symmetric stabilizer state is a product or a GHZ state in some local basis.
            return dicke_projection(self.mps(max_bond=2))
        except TooLargeError:
            return None

    def record(self) -> dict[str, Any]:
        return {"stabilizers": list(self.generators)}
