"""Networks along the curve of accuracy against noise.

A local search adds and removes rotations to lower noise + price * loss. The price starts at 1,
which gives the highest fidelity, and rises in fixed steps until the limit is met. So the limit
only decides where the search stops, and how the last slack is spent.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from prepcirq.methods.givens.elimination import along, cut_into, staircases
from prepcirq.methods.givens.fitting import fitted, forecast, polished
from prepcirq.methods.givens.matchings import Costs, matching, schedule
from prepcirq.methods.givens.network import Network
from prepcirq.runtime import threads

_PRICE_STEP = 3.0
_DETOURS = (3.0, 0.33, 9.0, 0.2, 2.0, 0.5)
# A price is passed over if its staircases lose this many times the limit.
_WITHIN_REACH = 8
# A move is tried if it would pay with its forecast loss better by this factor.
_OPTIMISM = 2.5
_ROUNDING = 1e-14
_STEPS = 200
_SCHEDULES = 300
_PIECES = (1, 2, 3, 4, 6, 9, 14)
# Work is counted in rotations of one orbital. These are what Python adds.
_WORK_PER_FIT, _WORK_PER_ROTATION = 5e4, 5e4


@dataclasses.dataclass(frozen=True, eq=False)
class Candidate:
    """A network whose fidelity is exp(-loss) if ideal, and about exp(-total) under noise."""

    network: Network
    loss: float
    noise: float

    @property
    def total(self) -> float:
        return self.loss + self.noise


Objective = Callable[[float, float], float]


class RotationSearch:
    """The search for one determinant.

    Attributes:
        found: Every network that was fitted on the way, not yet in its best order.
    """

    def __init__(self, orbitals: np.ndarray, costs: Costs, work: float) -> None:
        """`work` bounds each descent of the local search."""
        self._orbitals, self._costs, self._work = orbitals, costs, work
        self._spent = 0.0
        self.found: list[Candidate] = []

    def exact(self, limit: float) -> Candidate:
        """The cheapest staircases within a limit near rounding error."""
        share = limit / len(self._orbitals)
        tolerances = (4 * share, share, _ROUNDING)
        options = [self._scored(each) for t in tolerances for each in _both_ways(self._orbitals, t)]
        within = [each for each in options if each.loss <= limit]
        return min(within, key=lambda each: each.noise)

    def run(self, limit: float) -> None:
        price, best = 1.0, self._scored(self._basis_state())
        while True:
            starts = self._starts(price)
            if starts[0].loss < _WITHIN_REACH * limit:
                best = self._best_at(price, [best, *starts[:2]])
                if best.loss <= limit:
                    break
            price *= _PRICE_STEP
        if price > 1:
            for factor in (-0.67, -0.33):
                self._descend(best, _priced(price * _PRICE_STEP**factor))
            objective = _limited(limit)
            self._descend(min(self.found, key=_by(objective)), objective)

    def finished(self, network: Network, limit: float) -> tuple[Network, np.ndarray]:
        """In the order that loses least to noise, unless rounding then breaks the limit.

        Also returns the layers in which each rotation opens and closes.
        """
        partners = matching(network)
        _, bonds, layers = schedule(partners, self._costs, _SCHEDULES)
        ordered = along(network.orbitals(), partners, bonds)
        ordered = polished(ordered, self._orbitals, 30, goal=1e-11)
        if ordered.loss(self._orbitals) > limit:
            return network, np.arange(2 * len(network)).reshape(-1, 2)
        dimers = np.full((len(ordered) - len(bonds), 2), layers.max(initial=0) + 1)
        return ordered, -np.concatenate([layers, dimers])[::-1, ::-1]

    def _best_at(self, price: float, starts: list[Candidate]) -> Candidate:
        """Descends from each start. Any work left goes to detours through other prices."""
        objective, end = _priced(price), self._spent + 2 * self._work
        best = min((self._descend(each, objective) for each in starts), key=_by(objective))
        for factor in _DETOURS:
            if self._spent < end:
                detour = self._descend(best, _priced(price * factor))
                best = min(best, self._descend(detour, objective), key=_by(objective))
        return best

    def _basis_state(self) -> Network:
        """Particles spread as the density is, on modes that leave some overlap."""
        rest, filled, owed = self._orbitals @ self._orbitals.conj().T, [], 0.0
        for density in rest.diagonal().real.copy():
            chance = rest[0, 0].real
            filled.append(full := bool(chance + 0.2 * np.clip(owed, -1, 1) > 0.5))
            rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / (chance + full - 1)
            owed += density - full
        return Network(np.array(filled), np.zeros(0, int), np.zeros((0, 2), rest.dtype))

    def _starts(self, price: float) -> list[Candidate]:
        """Staircases over the whole line and over ever shorter pieces of it, the best first."""
        value = _by(_priced(price))
        break_even = 2 * (self._costs.entangler + 2 * self._costs.layer) / price
        tolerances = [min(0.2, factor * break_even) for factor in (0.5, 1.5, 4)]
        starts: list[Candidate] = []
        for pieces in _PIECES:
            if pieces > 1 and 4 * pieces > len(self._orbitals):
                break
            orbitals = cut_into(self._orbitals, pieces)
            options = [self._scored(each) for t in tolerances for each in _both_ways(orbitals, t)]
            self.found += options
            starts.append(min(options, key=value))
            if value(starts[-1]) > 1.1 * min(map(value, starts)):
                break
        return sorted(starts, key=value)

    def _descend(self, best: Candidate, objective: Objective) -> Candidate:
        end, value = self._spent + self._work, _by(objective)
        failed: set[bytes] = set()
        best = self._fitted(best.network)
        while self._spent < end:
            threads.checkpoint()
            before = best
            reordered = self._reordered(best.network)
            if reordered.loss(self._orbitals) < 1.02 * best.loss:
                best = self._scored(reordered)
            best = self._round(best, objective, failed, end)
            if value(best) > value(before) - 1e-5:
                break
        return best

    def _round(
        self, best: Candidate, objective: Objective, failed: set[bytes], end: float
    ) -> Candidate:
        """Tries the moves of one forecast, the most promising first, and keeps those that pay."""
        network, value = best.network, _by(objective)
        self._spent += _WORK_PER_ROTATION * (len(network) + len(network.filled))
        removals, times, bonds, gains = forecast(network, self._orbitals, best.loss)
        # Rotations are at whole times and new places between them, whatever comes or goes later.
        clock = np.arange(len(network), dtype=float)
        moves = [
            *zip(clock, network.bonds, removals, strict=True),
            *zip(times - 0.5, bonds, -gains, strict=True),
        ]

        def moved(time: float, bond: int) -> tuple[Network, np.ndarray]:
            index = int(np.searchsorted(clock, time))
            if time % 1:
                return best.network.inserted(index, bond), np.insert(clock, index, time)
            return best.network.without(index), np.delete(clock, index)

        def hope(change: float, noise: float) -> float:
            change = change / _OPTIMISM if change > 0 else change * _OPTIMISM
            return objective(max(0, best.loss + change), noise) - value(best)

        ranked = []
        for time, bond, change in moves:
            if change > 0 or hope(change, best.noise + self._costs.entangler) < 0:
                ranked.append((hope(change, self._noise(moved(time, bond)[0])), time, bond, change))
        touched = np.zeros(len(network.filled) + 1, bool)
        for promise, time, bond, change in sorted(ranked):
            if promise >= 0 or self._spent > end:
                break
            trial, later_clock = moved(time, bond)
            key = matching(trial).tobytes()
            if touched[bond] or key in failed or hope(change, self._noise(trial)) >= 0:
                continue
            candidate = self._fitted(trial)
            if value(candidate) < value(best):
                best, clock = candidate, later_clock
                touched[max(0, bond - 1) : bond + 2] = True
            else:
                failed.add(key)
        return best

    def _reordered(self, network: Network) -> Network:
        partners = matching(network)
        return along(network.orbitals(), partners, schedule(partners, self._costs).bonds)

    def _fitted(self, network: Network) -> Candidate:
        network, steps = fitted(network, self._orbitals, _STEPS)
        columns = self._orbitals.view(float).shape[1]
        self._spent += _WORK_PER_FIT + steps * len(network) * (columns + 16)
        self.found.append(self._scored(network))
        return self.found[-1]

    def _scored(self, network: Network) -> Candidate:
        return Candidate(network, network.loss(self._orbitals), self._noise(network))

    def _noise(self, network: Network) -> float:
        return schedule(matching(network), self._costs).noise


def _both_ways(orbitals: np.ndarray, tolerance: float) -> Iterator[Network]:
    yield staircases(orbitals, tolerance)
    yield staircases(orbitals[::-1], tolerance).mirrored()


def _priced(price: float) -> Objective:
    return lambda loss, noise: noise + price * loss


def _limited(limit: float) -> Objective:
    return lambda loss, noise: noise + loss if loss <= limit else math.inf


def _by(objective: Objective) -> Callable[[Candidate], float]:
    return lambda candidate: objective(candidate.loss, candidate.noise)
