"""The Pauli strings that leave a target unchanged."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from prepcirq.analysis.terms import AmplitudeTable, Terms
from prepcirq.linalg.gf2 import Span, lowest, to_bits, to_masks
from prepcirq.linalg.paulis import Pauli, PauliGroup, Paulis, sampled_string
from prepcirq.targets import Target

# The infidelity that one symmetry may cost, and all of them together.
_TOLERANCE, _TOTAL_TOLERANCE = 1e-11, 1e-10
# A symmetric or matrix product state is written out only up to this many terms.
_MAX_LISTED = 2**18
_MAX_SAMPLED_BOND = 128

# The masks x and z of a string, whether it has a minus sign, and the infidelity that it costs.
_Symmetry = tuple[int, int, bool, float]


def can_list(target: Target) -> bool:
    """Whether the terms are at hand, or few enough to write out."""
    return target.can_list(_MAX_LISTED)


def pauli_symmetries(target: Target) -> Paulis:
    """Independent generators of every Pauli symmetry of a target that `can_list` its terms."""
    rows: list[tuple[int, int]] = []
    signs, cost = 0, 0.0
    for x, z, negative, infidelity in _symmetries(Terms.of(target)):
        if cost + infidelity < _TOTAL_TOLERANCE:
            cost += infidelity
            signs |= negative << len(rows)
            rows.append((x, z))
    return Paulis.from_rows(rows, target.num_qubits, signs)


def stabilizers_of(target: Target) -> Paulis | None:
    """The generators of a stabilizer state, whatever form it is held in; None for other states."""
    if texts := target.stabilizer_texts():
        return Paulis.from_texts(texts)
    if can_list(target):
        magnitudes = np.abs(target.term_arrays()[1])
        present = magnitudes[magnitudes > 1e-5]
        if len(present).bit_count() != 1 or np.ptp(present) > 1e-5:
            return None
    elif target.orbitals() is not None:
        return None  # A wide determinant is never expanded.
    generators = _recognised(target)
    return generators and generators.on(range(target.num_qubits))


@functools.lru_cache(maxsize=4)
def _recognised(target: Target) -> Paulis | None:
    found = pauli_symmetries(target) if can_list(target) else _sampled(target.mps())
    return found if found and found.count == target.num_qubits else None


def _symmetries(terms: Terms) -> Iterator[_Symmetry]:
    """The parities that are the same in all terms, then the symmetries that flip bits."""
    terms = terms.subset(np.argsort(-np.abs(terms.amplitudes), kind="stable"))
    weights = np.abs(terms.amplitudes) ** 2
    [origin] = to_masks(terms.bits[:, :1].T)
    span, axes = Span(), []
    for qubit, column in enumerate(to_masks(terms.bits ^ terms.bits[:, :1])):
        if (parity := span.add(column, 1 << qubit)) is not None:
            yield 0, parity, _odd(parity & origin), 0.0
    for column, parity in span.reduced():
        # The terms are sorted, so a parity that only rounding errors violate starts late.
        late = weights[lowest(column)] < _TOLERANCE
        if late and (cost := weights[to_bits([column], len(terms))[0]].sum()) < _TOLERANCE:
            yield 0, parity, _odd(parity & origin), cost
        else:
            axes.append((column, parity))
    yield from _flips(terms, origin, axes)


def _flips(terms: Terms, origin: int, axes: list[tuple[int, int]]) -> Iterator[_Symmetry]:
    """A flip must take the largest term to an equal one, and one term per axis then fixes its Zs.

    All candidates are tested together on single terms. One that survives is tested on every term,
    and if it fails, its worst term is the next test for the others.

    Args:
        terms: By falling magnitude.
        origin: The bits of the first term.
        axes: A basis for the terms' differences from `origin`: which terms have each coordinate,
            and the parity of qubits that reads it.
    """
    amplitudes, slack = terms.amplitudes, np.sqrt(2 * _TOLERANCE)
    quarter_turns = np.array([1, 1j, -1, -1j])
    images = np.flatnonzero(np.abs(amplitudes) > abs(amplitudes[0]) - slack)[1:]
    if not len(images):
        return
    keys = terms.keys()
    table = AmplitudeTable(keys, amplitudes, len(terms.bits))
    turns = np.angle(amplitudes[images] / amplitudes[0]) / (np.pi / 2)
    shifts, phases = keys[images] ^ keys[0], quarter_turns[np.rint(turns).astype(int) % 4]
    coordinates = to_bits([column for column, _ in axes], len(terms))
    negated = np.empty((len(axes), len(images)), bool)
    for axis, (column, _) in enumerate(axes):
        term = lowest(column)
        negated[axis] = (table[shifts ^ keys[term]] * np.conj(phases * amplitudes[term])).real < 0

    left = np.arange(len(images))
    while len(left):
        first, left = left[0], left[1:]
        odd = np.bitwise_xor.reduce(coordinates[negated[:, first]], axis=0)
        expected = phases[first] * np.where(odd, -amplitudes, amplitudes)
        found = table[keys ^ shifts[first]]
        cost = (1 - np.sum(found.conj() * expected).real) / 2
        if cost < _TOLERANCE:
            [x], z = to_masks(terms.bits[:, images[first]][None] ^ terms.bits[:, 0]), 0
            for axis in np.flatnonzero(negated[:, first]).tolist():
                z ^= axes[axis][1]
            sign = phases[first] * quarter_turns[-(x & z).bit_count() % 4]
            yield x, z, bool(sign.real < 0) ^ _odd(z & origin), max(cost, 0.0)
            pivot = terms.bits[lowest(x)]
            left = left[pivot[images[left]] == pivot[0]]
        else:
            worst = np.argmax(np.abs(found - expected))
            if abs(found[worst] - expected[worst]) < slack:
                return  # Noise all over the state, which would spoil every other flip as well.
            odd = np.bitwise_xor.reduce(negated[coordinates[:, worst]][:, left], axis=0)
            expected = phases[left] * np.where(odd, -amplitudes[worst], amplitudes[worst])
            left = left[np.abs(table[shifts[left] ^ keys[worst]] - expected) < slack]


def _odd(mask: int) -> bool:
    return mask.bit_count() % 2 == 1


def _sampled(tensors: Sequence[np.ndarray]) -> Paulis | None:
    """Draws strings P with probability proportional to ⟨P⟩², qubit by qubit.

    For a stabilizer state these are uniform over its group; any other soon gives |⟨P⟩| < 1.
    """
    if any(len(t).bit_count() != 1 or len(t) > _MAX_SAMPLED_BOND for t in tensors):
        return None
    rng, width = np.random.default_rng(0), len(tensors)
    group = PauliGroup(width)
    for _ in range(width + 40):
        letters, expectation = sampled_string(tensors, rng)
        if (1 - abs(expectation)) / 2 > _TOTAL_TOLERANCE / width:
            return None
        group.add(Pauli.from_text("+-"[expectation < 0] + letters))
        if len(group.generators) == width:
            return Paulis.of(group.generators, width)
    return None
