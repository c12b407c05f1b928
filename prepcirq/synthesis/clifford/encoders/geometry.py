"""A stabilizer state's own geometry: its lightest stabilizers, and layouts that keep them short."""

import dataclasses
import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path

from prepcirq.linalg.assignment import next_random
from prepcirq.linalg.gf2 import Span, to_bits
from prepcirq.linalg.paulis import Paulis
from prepcirq.runtime.kernels import kernel
from prepcirq.runtime.threads import checkpoint
from prepcirq.synthesis.clifford.encoders.costs import UNIT, Costs
from prepcirq.synthesis.clifford.encoders.spans import WORK, only, span, span_prices, words_of

_INFORMATION_SETS = 40
_CHECKS_PER_QUBIT = 6
_PLACINGS = 8
_LONGEST_LIFE = 60
# Annealing returns to Python after each stage, so that it can be interrupted.
_STAGES = 10


@dataclasses.dataclass(frozen=True)
class Geometry:
    """What is the same for any generators of a state.

    Attributes:
        basis: `[row, x or z, qubit]`, the lightest generators that were found.
        checks: `[row, qubit]`, the supports of these and of other stabilizers as light as most.
        points: A drawing of the qubits in the plane, at one per unit of area.
    """

    basis: np.ndarray
    checks: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, generators: Paulis, rng: np.random.Generator) -> "Geometry":
        width, everything = generators.width, (1 << generators.width) - 1
        strings = _light_stabilizers(generators, rng)
        weights = {
            string: ((string | string >> width) & everything).bit_count() for string in strings
        }
        strings.sort(key=weights.__getitem__)
        independent = Span()
        basis = [string for string in strings if independent.add(string) is None]
        typical = weights[basis[3 * width // 4]]
        others = [s for s in strings if weights[s] <= typical and s not in basis]
        bits = to_bits(basis + others[: _CHECKS_PER_QUBIT * width], 2 * width).reshape(-1, 2, width)
        checks = bits[:, 0] | bits[:, 1]
        return cls(bits[:width], checks, _drawing(checks))

    def layout(
        self, costs: Costs, metric: np.ndarray, work: float, rng: np.random.Generator
    ) -> np.ndarray:
        """A site for each qubit: the best of a few random placings of the drawing, annealed."""
        count, width = self.checks.shape
        # A qubit is in a gate in about half of its layers, mostly on its better couplers.
        nearby = np.sort(np.where(costs.distances == 1, costs.steps[0], 2 * UNIT))[:, :3]
        per_layer = costs.waits + nearby.sum(1) // 12
        layouts = np.array([self._placed(costs.places, per_layer, rng) for _ in range(_PLACINGS)])
        basis = self.checks[:width]
        sets = (words_of(basis, layout).tolist() for layout in layouts)
        spans = np.array([[span(low, high, metric) for low, high in words] for words in sets])
        # It lives for about as many layers as a check is long.
        lifetime = min(int(spans.mean(1).min()), _LONGEST_LIFE)
        scale, site_costs = span_prices(UNIT * (3 + lifetime), 0.4), lifetime * per_layer
        layout = layouts[np.argmin(scale[spans].sum(1) + site_costs[layouts].sum(1))]

        scale = scale * width // count
        heat = (scale[lifetime + 1] - scale[lifetime]) * math.sqrt(2 * self.checks.sum() / width)
        heat *= rng.uniform(0.4, 1.2)
        for stage in range(_STAGES):
            checkpoint()
            temperature = 1 + heat * (1 - stage / _STAGES)
            settings = temperature, int(work / _STAGES), int(rng.integers(2**47))
            _anneal(layout, self.checks, costs.neighbours, site_costs, scale, metric, *settings)
        return layout

    def _placed(
        self, places: np.ndarray, costs: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The sites nearest to the drawing once it is turned and shifted at random."""
        angle = rng.uniform(0, math.tau)
        cos, sin = math.cos(angle), math.sin(angle)
        room = (math.sqrt(len(places)) - math.sqrt(len(self.points))) / 2
        points = self.points @ [[cos, sin], [-sin, cos]] + rng.uniform(-room, room, 2)
        misfit = np.sum((points[:, None] + places.mean(0) - places) ** 2, axis=2)
        return linear_sum_assignment(np.rint(UNIT * misfit) + costs)[1]


def _light_stabilizers(generators: Paulis, rng: np.random.Generator) -> list[int]:
    """Information set decoding: the echelon form under many orders of the qubits, as x | z << n.

    The stabilizers are the strings that commute with all generators, and so the dependencies among
    the tableau's columns.
    """
    width = generators.width
    found = dict.fromkeys(x | z << width for x, z in generators.rows())
    for _ in range(min(2 * width, _INFORMATION_SETS)):
        columns = Span()
        for q in rng.permutation(width).tolist():
            for column, label in (generators.z[q], 1 << q), (generators.x[q], 1 << q + width):
                if (string := columns.add(column, label)) is not None:
                    found[string] = None
    return list(found)


def _drawing(checks: np.ndarray) -> np.ndarray:
    """Classical multidimensional scaling, with qubits close if they share light checks."""
    shared = checks.T * np.rint(4096 / np.maximum(checks.sum(1) - 1, 1) ** 2 + 1) @ checks
    distances = shortest_path(np.where(shared > 0, np.maximum(shared, 1) ** -0.5, 0))
    squares = np.minimum(distances, 1.5 * distances[np.isfinite(distances)].max()) ** 2
    squares -= squares.mean(0)
    values, vectors = np.linalg.eigh(squares.mean(1)[:, None] - squares)
    points = (vectors * np.sqrt(values.clip(0)))[:, -2:]
    return (points * len(points) / math.sqrt(6 * np.sum(points**2))).round(6)


@kernel
def _anneal(
    layout: np.ndarray,
    checks: np.ndarray,
    neighbours: np.ndarray,
    site_costs: np.ndarray,
    scale: np.ndarray,
    metric: np.ndarray,
    temperature: float,
    work: int,
    random: int,
) -> None:
    """Swaps the contents of sites by Metropolis's rule."""
    count, size = len(checks), len(site_costs)
    # Each check's sites in two words, its span, and its span after the swap in question.
    table, occupant = np.empty((4, count), np.int64), np.empty(size, np.int64)
    for site in range(size):
        occupant[site] = -1
    for qubit, site in enumerate(layout):
        occupant[site] = qubit
    for row in range(count):
        table[0, row] = table[1, row] = 0
        for qubit, site in enumerate(layout):
            table[site >> 6, row] |= np.int64(checks[row, qubit]) << (site & 63)
        table[2, row] = span(table[0, row], table[1, row], metric)
    work += metric[WORK]
    while metric[WORK] < work:
        metric[WORK] += count // 2 + 20
        random = next_random(random)
        a = b = layout[(random >> 32) * len(layout) >> 16]
        if random >> 30 & 3 == 0:
            b = layout[(random >> 14 & 0xFFFF) * len(layout) >> 16]
        for _ in range(1 + (random >> 29 & 1)):
            random = next_random(random)
            near = neighbours[b, (random >> 32) * neighbours.shape[1] >> 16]
            b = near if near < size else b
        change = site_costs[b] - site_costs[a] if occupant[b] < 0 else 0
        (a_low, a_high), (b_low, b_high) = only(a), only(b)
        low, high = a_low | b_low, a_high | b_high
        for row in range(count):
            if (table[a >> 6, row] >> (a & 63) ^ table[b >> 6, row] >> (b & 63)) & 1:
                table[3, row] = span(table[0, row] ^ low, table[1, row] ^ high, metric)
                change += scale[table[3, row]] - scale[table[2, row]]
        random = next_random(random)
        if change <= 0 or random / 2.0**48 < math.exp(-change / temperature):
            for row in range(count):
                if (table[a >> 6, row] >> (a & 63) ^ table[b >> 6, row] >> (b & 63)) & 1:
                    table[0, row], table[1, row] = table[0, row] ^ low, table[1, row] ^ high
                    table[2, row] = table[3, row]
            occupant[a], occupant[b] = occupant[b], occupant[a]
            for site in a, b:
                if occupant[site] >= 0:
                    layout[occupant[site]] = site
