"""Means over quantum trajectories, from few of them.

Left to itself, a trajectory has either no fault and a fidelity near 1, or a fault and a fidelity
near 0, so thousands are needed. Three things bring that down to dozens:

- Faults are drawn beforehand and stratified by their number. The trajectory without any runs once
  and counts exactly.
- A fault E leaves about |<E>|^2 of the fidelity, and <E> can be read from the fault-free run. The
  mean of that guess is known in closed form, so only what the guess misses is sampled.
- Decays are drawn about as often as the fault-free state suggests, and then weighted.

Weights spread too far where relaxation is strong, as in a reset. Draws are then plain.
"""

import abc
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from prepcirq.runtime import progress
from prepcirq.runtime.threads import parallel_map
from prepcirq.simulation.noisy.faults import DECAY, NO_FAULTS, FaultModel, Faults, Strata
from prepcirq.simulation.noisy.simulator import Allowance, Mean, Simulator, Terms
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

# From a trajectory's faults to a value and the herald's chance, both in its unnormalised state,
# and the work that it took in nominal nanoseconds. Given a generator instead, it draws a trajectory
# with its true chance, and normalises it.
Reader = Callable[[Faults | np.random.Generator], tuple[float, float, float]]

_FEWEST = 6  # Trajectories of each stratum.
_NEGLIGIBLE_SHARE = 1e-9
# Weights serve up to this many lifetimes on one qubit, and on all: with and without local means.
_MAX_OWN_DECAY, _MAX_GUIDED_DECAY, _MAX_BLIND_DECAY = 0.4, 8.0, 3.0
_OVERHEAD_NS = 100_000
_ROUNDING = 1e-6  # qsim works in single precision.
# While it has used less than this share of its work, sampling aims this much closer.
_CHEAP, _CLOSER = 1 / 12, 1 / 5


class Trajectories(Simulator):
    """A simulator of pure states, which meets the noise one set of faults at a time."""

    def __init__(self, timeline: Timeline, register: Register) -> None:
        super().__init__(timeline, register)
        self.model = FaultModel(timeline)

    @abc.abstractmethod
    def overlap_reader(self, target: Target) -> Reader:
        """Reads the squared overlap with the target."""

    @abc.abstractmethod
    def mean_reader(self, terms: Terms) -> Reader:
        """Reads an observable."""

    def local_means(self) -> np.ndarray:
        """The fault-free mean of each Pauli after each gate, as [step, code]; zeros if unknown."""
        return np.zeros((len(self.timeline), 16))

    def fidelity(self, target: Target, allowance: Allowance, random: np.random.Generator) -> Mean:
        value, error = self._sampling(self.overlap_reader(target), random, None).run(allowance)
        return self._with_truncation(min(1.0, max(0.0, value)), error, 1.0)

    def mean(self, terms: Terms, allowance: Allowance, random: np.random.Generator) -> Mean:
        coefficients, letters = terms
        # Roughly what one fault can change: every term of the busiest qubit changes sign.
        reach = 2 * float((abs(coefficients) @ (letters > 0)).max())
        goal = allowance.standard_error * math.hypot(*coefficients)
        sampling = self._sampling(self.mean_reader(terms), random, reach)
        return self._with_truncation(*sampling.run(allowance._replace(standard_error=goal)), reach)

    def _sampling(
        self, read: Reader, random: np.random.Generator, reach: float | None
    ) -> "_Sampling":
        """`reach` is an observable's, and None for a fidelity."""
        means = self.local_means()
        decays = np.bincount(self.timeline.pairs[:, 0], self.model.decays, minlength=1)
        most = _MAX_GUIDED_DECAY if means.any() else _MAX_BLIND_DECAY
        if decays.max() > _MAX_OWN_DECAY or decays.sum() > most:
            return _Sampling(read, random, reach or 1.0)
        return _Stratified(self, means, read, random, reach)

    def _with_truncation(self, value: float, error: float, scale: float) -> Mean:
        """The error bar takes in what was dropped. A figure without either is exact."""
        if not error and self.truncation_error < _ROUNDING:
            return Mean(value)
        return Mean(value, math.hypot(error, scale * max(self.truncation_error, _ROUNDING)))


class _Sampling:
    """One estimate, as the ratio of two sums over three strata, of which plain draws use the last.

    Attributes:
        known: What each sum holds without sampling.
        surprises: A sample that happens to hold no unusual trajectory must not claim certainty.
            So each stratum's spread allows for one more, which misses by this much.
    """

    def __init__(self, read: Reader, random: np.random.Generator, surprise: float) -> None:
        self.read, self.random, self.spent = read, random, 0.0
        self.shares, self.sampled = np.array([0.0, 0.0, 1.0]), [2]
        self.known, self.surprises = np.zeros(2), np.array([0, surprise, surprise])
        self.samples: list[list[np.ndarray]] = [[], [], []]

    def draw(self, stratum: int) -> Any:
        return self.random.spawn(1)[0]

    def residuals(self, drawn: Any, value: float, success: float) -> np.ndarray:
        """What a trajectory adds to the two sums beyond what is known of them."""
        return np.array([value, success])

    def run(self, allowance: Allowance) -> tuple[float, float]:
        """The value and its standard error."""
        self._add([stratum for stratum in self.sampled for _ in range(_FEWEST)])
        while True:
            value, variances = self._estimate()
            error = math.sqrt(variances.sum())
            cheap = self.spent < _CHEAP * allowance.work_ns
            goal = allowance.standard_error * (_CLOSER if cheap else 1)
            if error <= goal or self.spent >= allowance.work_ns:
                return value, error
            counts = np.array([len(samples) or 1 for samples in self.samples])
            progress.status(f"Sampled {counts.sum():,} trajectories: {value:.3f} ± {error:.3f}")
            stratum = int(np.argmax(variances / counts))
            self._add([stratum] * (2 + 2 * (counts[stratum] // 16)))

    def _add(self, strata: list[int]) -> None:
        drawn = [self.draw(stratum) for stratum in strata]
        outcomes = parallel_map(self.read, drawn)
        for stratum, faults, (value, success, work) in zip(strata, drawn, outcomes, strict=True):
            self.samples[stratum].append(self.residuals(faults, value, success))
            self.spent += work + _OVERHEAD_NS

    def _estimate(self) -> tuple[float, np.ndarray]:
        """The value, and the variance that each stratum gives it."""
        shares, variances = self.shares, np.zeros(3)
        samples = {k: np.array(rows) for k, rows in enumerate(self.samples) if rows}
        total, success = self.known + sum(shares[k] * samples[k].mean(axis=0) for k in samples)
        if success < 1e-10:  # No trajectory has passed the herald yet, so nothing is known.
            variances[self.sampled] = self.surprises.max() ** 2
            return 0.0, variances
        value = float(total / success)
        for k in self.sampled:
            misses, count = samples[k] @ [1, -value] / success, len(samples[k])
            spread = misses.var(ddof=1) + (self.surprises[k] / min(1, success)) ** 2 / count
            variances[k] = shares[k] ** 2 * spread / count
        return value, variances


class _Stratified(_Sampling):
    """By the number of faults, with weighted decays and, for a fidelity, with guesses."""

    def __init__(
        self,
        simulator: Trajectories,
        means: np.ndarray,
        read: Reader,
        random: np.random.Generator,
        reach: float | None,
    ) -> None:
        value, success, spent = read(NO_FAULTS)
        # A fault can also raise a fidelity that is low.
        best = min(1.0, max(0.5, value / max(success, 1e-300)))
        super().__init__(read, random, reach or best)
        self._model = model = simulator.model
        register = simulator.register
        # Earlier faults change the population, so no decay is made too rare or too sure.
        drawn = model.decays * np.clip((1 - means[:, 3]) / 2, 0.15, 0.85)
        self._strata = Strata(np.concatenate([model.chances[: len(drawn)], drawn]))
        self._quiet_weight = math.exp(-np.log1p(-drawn).sum())
        self._decay_weights = np.divide(
            model.decays * (1 - drawn), drawn, out=np.zeros(len(drawn)), where=drawn > 0
        )
        self._normalised = reach is None and not register.heralds
        self._guessed = value if reach is None else 0.0
        # What each fault is guessed to leave, as [step, code].
        self._left = np.column_stack([means**2, (means[:, 1] ** 2 + means[:, 2] ** 2) / 4])
        kept = 1 + (model.paulis * (self._left[:, :DECAY] - 1)).sum(axis=1)
        guess = self._guessed * np.prod(kept * (1 + model.decays * self._left[:, DECAY]))
        self.known, self.spent = np.array([guess, float(self._normalised)]), spent
        self.shares = self._strata.shares
        self.sampled = [k for k in range(3) if self.shares[k] > _NEGLIGIBLE_SHARE]
        if not simulator.timeline.drift.any():
            self.sampled = [k for k in self.sampled if k]
            self.samples[0].append(self.residuals(NO_FAULTS, value, success))
        # One fault on the state itself is guessed well, unless the target is another state.
        if reach is None and means.any() and register.width == register.outputs:
            self.surprises[1] = math.sqrt(best * (1 - best)) / 2

    def draw(self, stratum: int) -> Faults:
        return self._model.at(self._strata.draw(stratum, self.random), self.random)

    def residuals(self, drawn: Faults, value: float, success: float) -> np.ndarray:
        weight = self._quiet_weight * self._decay_weights[drawn.steps[drawn.codes == DECAY]].prod()
        guess = self._guessed * self._left[drawn.steps, drawn.codes].prod()
        return weight * np.array([value - guess, 0.0 if self._normalised else success])
