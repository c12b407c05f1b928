"""Electronic states in PySCF's conventions, as qubits under the Jordan-Wigner mapping.

PySCF writes a determinant as all alpha electrons, then all beta electrons, with bit p of each
string standing for orbital p. On qubits, |n0 n1 ...> creates the electrons in the order of the
qubits, so interleaving the spins costs a sign for each beta electron that passes an alpha one.
"""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from prepcirq.errors import OptionError, TargetError
from prepcirq.targets.amplitudes import complex_array, shown
from prepcirq.targets.fermions import check_spin_order
from prepcirq.targets.forms.base import index_array
from prepcirq.targets.limits import check_term_count, checked_width
from prepcirq.targets.readers.characters import line_at
from prepcirq.targets.readers.context import Context, IndexedValues
from prepcirq.targets.readers.numbers import number_on_line

_TOKEN = re.compile(
    r"(?P<bits>0b[01]++)|(?P<orbitals>\[[\d\s,]*+\])|(?P<number>[^\s,;:()\[\]{}'\"]++)"
)
_EXAMPLE = "such as (0.98, '0b11', '0b11') or (0.98, [0, 1], [0, 1])"


def _orbital_count(context: Context) -> int:
    check_spin_order(context.spin_order)
    if not isinstance(context.orbitals, Integral) or context.orbitals < 1:
        raise OptionError("Give the number of spatial orbitals, 1 or more, with --orbitals N.")
    width = checked_width(2 * int(context.orbitals))
    if context.qubits not in (None, width):
        raise OptionError(f"{context.orbitals} orbitals take {width} qubits, not {context.qubits}.")
    return width // 2


def _electron_counts(given: Any, orbitals: int) -> tuple[int, int]:
    words = given.replace(",", " ").split() if isinstance(given, str) else np.ravel(given).tolist()
    if len(words) in (1, 2) and all(re.fullmatch(r"[0-9]{1,4}", str(word)) for word in words):
        first, last = int(words[0]), int(words[-1])
        alpha, beta = (first, last) if len(words) == 2 else (first - first // 2, first // 2)
        if max(alpha, beta) <= orbitals:
            return alpha, beta
    raise OptionError(
        f"--electrons {shown(given)} must be the numbers of alpha and beta electrons, such as "
        f"2,2, each at most {orbitals}."
    )


def read_fci_matrix(matrix: Any, context: Context) -> IndexedValues:
    """Rows are alpha strings and columns beta strings, each in ascending order."""
    orbitals = _orbital_count(context)
    counts = _electron_counts(context.electrons, orbitals)
    shape = tuple(math.comb(orbitals, count) for count in counts)
    if not isinstance(matrix, np.ndarray) or matrix.shape not in (shape, (math.prod(shape),)):
        raise TargetError(
            f"An FCI matrix of {counts[0]} + {counts[1]} electrons in {orbitals} orbitals has the "
            f"shape {shape}, not {getattr(matrix, 'shape', 'this')}. Check --orbitals and "
            "--electrons; for a list of determinants, leave out --electrons."
        )
    bits = [1 << orbital for orbital in range(orbitals)]
    alphas, betas = (sorted(map(sum, itertools.combinations(bits, count))) for count in counts)
    rows, columns = np.nonzero(matrix.reshape(shape))
    if not len(rows):
        raise TargetError("Every coefficient is zero, which is no state. Give a nonzero one.")
    check_term_count(len(rows))
    return _on_qubits(
        index_array(alphas, 2 * orbitals)[rows],
        index_array(betas, 2 * orbitals)[columns],
        matrix.reshape(shape)[rows, columns],
        context,
    )


def read_determinants(source: Any, context: Context) -> IndexedValues:
    """From (coefficient, alpha, beta) as in PySCF's `large_ci`, or {(alpha, beta): coefficient}."""
    orbitals = _orbital_count(context)
    if isinstance(source, np.ndarray) or not isinstance(source, Iterable):
        raise TargetError("For an FCI matrix, also give --electrons ALPHA,BETA.")
    if isinstance(source, Mapping):
        source = [(c, *key) if isinstance(key, tuple) else key for key, c in source.items()]
    strings: dict[tuple[int, int], Any] = {}
    for entry in source:
        if not isinstance(entry, list | tuple) or len(entry) != 3:
            raise TargetError(f"{shown(entry)} is not a determinant, {_EXAMPLE}.")
        pair = (_string(entry[1], orbitals), _string(entry[2], orbitals))
        if pair in strings:
            raise TargetError(f"The determinant {shown(entry[1:])} is repeated. Keep one.")
        strings[pair] = entry[0]
        check_term_count(len(strings))
    if not strings:
        raise TargetError("The list of determinants is empty. Give at least one.")
    coefficients = complex_array(list(strings.values()))
    if coefficients.ndim != 1:
        raise TargetError(f"Each determinant starts with its coefficient, {_EXAMPLE}.")
    if len({(alpha.bit_count(), beta.bit_count()) for alpha, beta in strings}) > 1:
        raise TargetError(
            "The determinants differ in their numbers of alpha or beta electrons, so their "
            "relative signs depend on a convention. Give this state as bitstrings and amplitudes."
        )
    alphas, betas = (index_array(spin, 2 * orbitals) for spin in zip(*strings, strict=True))
    return _on_qubits(alphas, betas, coefficients, context)


def _string(given: Any, orbitals: int) -> int:
    """One spin's occupations as bits, from bits, 0b text or a list of orbitals."""
    string = -1
    if isinstance(given, Integral):
        string = int(given)
    elif isinstance(given, str) and re.fullmatch("0b[01]+", given):
        string = int(given, 2)
    elif isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1:
        occupied = list(given)
        if all(isinstance(p, Integral) and 0 <= int(p) < orbitals for p in occupied):
            ascending = all(p < q for p, q in itertools.pairwise(occupied))
            string = sum(1 << int(p) for p in occupied) if ascending else -1
    if not 0 <= string < 1 << orbitals:
        raise TargetError(
            f"{shown(given)} is not an occupation of {orbitals} orbitals. Write PySCF's 0b11, or "
            "the occupied orbitals in ascending order from 0, as [0, 1]."
        )
    return string


def read_determinant_text(text: str, context: Context) -> IndexedValues:
    """A printed or JSON list of determinants, with the coefficient first or last."""
    _orbital_count(context)
    first = re.search(r"^[ \t]*[-+.\d(\[{'\"]", text, re.MULTILINE)
    tokens = _TOKEN.finditer(text, first.start() if first else len(text))
    entries, line, counted = [], 1, 0
    while triple := list(itertools.islice(tokens, 3)):
        line += line_at(text[counted : triple[0].start()], len(text)) - 1
        counted = triple[0].start()
        numbers = [token[0] for token in triple if token.lastgroup == "number"]
        spins = [
            token["bits"] or [int(word[:9]) for word in re.findall(r"\d+", token[0])]
            for token in triple
            if token.lastgroup != "number"
        ]
        if len(numbers) != 1 or len(spins) != 2:
            raise TargetError(
                f"On line {line}, there is no determinant, {_EXAMPLE}. "
                "For an FCI matrix, also give --electrons ALPHA,BETA."
            )
        entries.append((number_on_line(numbers[0], line), *spins))
    return read_determinants(entries, context)


def _on_qubits(
    alphas: np.ndarray, betas: np.ndarray, values: np.ndarray, context: Context
) -> IndexedValues:
    orbitals, interleaved = _orbital_count(context), context.spin_order == "interleaved"
    indices, crossings, betas_below = (np.zeros_like(alphas) for _ in range(3))
    for orbital in range(orbitals):
        alpha, beta = alphas >> orbital & 1, betas >> orbital & 1
        crossings += alpha * betas_below
        betas_below += beta
        if interleaved:
            indices = indices << 2 | alpha << 1 | beta
        else:
            indices = indices << 1 | alpha << orbitals | beta
    signs = np.where((crossings & 1).astype(bool) & interleaved, -1, 1)
    return IndexedValues(2 * orbitals, indices, values * signs)
