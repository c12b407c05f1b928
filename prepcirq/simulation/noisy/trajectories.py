"""Means over quantum trajectories, from few of them.

Left to itself, a trajectory has either no fault and a fidelity near 1, or a fault and a fidelity
near 0, so thousands are needed. Three things bring that down to dozens:

- Faults are drawn beforehand and stratified by their number. The trajectory without any runs once
  and counts exactly.
- A fault E leaves about |<E>|^2 of the fidelity, and <E> can be read from the fault-free run. The
  mean of that guess is known in closed form, so only what the guess misses is sampled.
- Decays are drawn about as often as the fault-free state suggests, and then weighted.
"""

import abc
import math
from collections.abc import Callable

import numpy as np

from prepcirq.runtime import progress
from prepcirq.runtime.threads import parallel_map
from prepcirq.simulation.noisy.faults import DECAY, NO_FAULTS, FaultModel, Faults, Strata
from prepcirq.simulation.noisy.simulator import Allowance, Mean, Simulator, Terms
from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

# From a trajectory's faults to a value and the herald's chance, both in its unnormalised state,
# and the work that it took in nominal nanoseconds.
Reader = Callable[[Faults], tuple[float, float, float]]

_FEWEST = 6  # Trajectories of each stratum.
_NEGLIGIBLE_SHARE = 1e-9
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
        read = self.overlap_reader(target)
        sampling = _Sampling(self, read, random, fidelity=True)
        value, error = sampling.run(allowance)
        return self._with_truncation(min(1.0, max(0.0, value)), error, 1.0)

    def mean(self, terms: Terms, allowance: Allowance, random: np.random.Generator) -> Mean:
        coefficients, letters = terms
        # Roughly what one fault can change: every term of the busiest qubit changes sign.
        reach = 2 * float((abs(coefficients) @ (letters > 0)).max())
        sampling = _Sampling(self, self.mean_reader(terms), random, fidelity=False)
        sampling.surprises = np.array([0, reach, reach])
        goal = allowance.standard_error * math.hypot(*coefficients)
        return self._with_truncation(*sampling.run(allowance._replace(standard_error=goal)), reach)

    def _with_truncation(self, value: float, error: float, scale: float) -> Mean:
        """The error bar takes in what was dropped. A figure without either is exact."""
        if not error and self.truncation_error < _ROUNDING:
            return Mean(value)
        return Mean(value, math.hypot(error, scale * max(self.truncation_error, _ROUNDING)))


class _Sampling:
    """One estimate, as a ratio of two sums over the strata.

    Attributes:
        surprises: A sample that happens to hold no unusual trajectory must not claim certainty.
            So each stratum's spread allows for one more, which misses by this much.
    """

    def __init__(
        self, simulator: Trajectories, read: Reader, random: np.random.Generator, *, fidelity: bool
    ) -> None:
        self._model, self._read, self._random = simulator.model, read, random
        model, means, register = simulator.model, simulator.local_means(), simulator.register
        # Earlier faults change the population, so no decay is made too rare or too sure.
        drawn = model.decays * np.clip((1 - means[:, 3]) / 2, 0.15, 0.85)
        self._strata = Strata(np.concatenate([model.chances[: len(drawn)], drawn]))
        self._quiet_weight = math.exp(-np.log1p(-drawn).sum())
        self._decay_weights = np.divide(
            model.decays * (1 - drawn), drawn, out=np.zeros(len(drawn)), where=drawn > 0
        )
        self._normalised = fidelity and not register.heralds
        value, success, self._spent = read(NO_FAULTS)
        self._fault_free = np.array([value, success])
        self._guessed = value if fidelity else 0.0
        self._left = np.column_stack([means**2, (means[:, 1] ** 2 + means[:, 2] ** 2) / 4])
        kept = 1 + (model.paulis * (self._left[:, :16] - 1)).sum(axis=1)
        guess = self._guessed * np.prod(kept * (1 + model.decays * self._left[:, DECAY]))
        self._known = np.array([guess, float(self._normalised)])
        self._samples: list[list[np.ndarray]] = [[], [], []]
        self._sampled = [k for k in range(3) if self._strata.shares[k] > _NEGLIGIBLE_SHARE]
        if not simulator.timeline.drift.any():
            self._sampled = [k for k in self._sampled if k]
            self._samples[0].append(self._residuals(NO_FAULTS, value, success))
        best = min(1.0, value / max(success, 1e-300))
        # One fault on the state itself is guessed well, unless the target is another state.
        guessable = means.any() and register.width == register.outputs
        single = math.sqrt(max(0.0, best * (1 - best))) / 2 if guessable else best
        self.surprises = np.array([0, single, best])

    def run(self, allowance: Allowance) -> tuple[float, float]:
        """The value and its standard error."""
        self._add([stratum for stratum in self._sampled for _ in range(_FEWEST)])
        while True:
            value, variances = self._estimate()
            error = math.sqrt(variances.sum())
            cheap = self._spent < _CHEAP * allowance.work_ns
            goal = allowance.standard_error * (_CLOSER if cheap else 1)
            if error <= goal or self._spent >= allowance.work_ns:
                return value, error
            counts = np.array([len(samples) or 1 for samples in self._samples])
            progress.status(f"Sampled {counts.sum():,} trajectories: {value:.3f} ± {error:.3f}")
            stratum = int(np.argmax(variances / counts))
            self._add([stratum] * (2 + 2 * (counts[stratum] // 16)))

    def _add(self, strata: list[int]) -> None:
        random = self._random
        drawn = [self._model.at(self._strata.draw(k, random), random) for k in strata]
        outcomes = parallel_map(self._read, drawn)
        for stratum, faults, (value, success, work) in zip(strata, drawn, outcomes, strict=True):
            self._samples[stratum].append(self._residuals(faults, value, success))
            self._spent += work

    def _residuals(self, faults: Faults, value: float, success: float) -> np.ndarray:
        """What a trajectory adds to the two sums beyond what is known of them."""
        decayed = faults.steps[faults.codes == DECAY]
        weight = self._quiet_weight * self._decay_weights[decayed].prod()
        guess = self._guessed * self._left[faults.steps, faults.codes].prod()
        return weight * np.array([value - guess, 0.0 if self._normalised else success])

    def _estimate(self) -> tuple[float, np.ndarray]:
        """The value, and the variance that each stratum gives it."""
        shares, variances = self._strata.shares, np.zeros(3)
        samples = {k: np.array(rows) for k, rows in enumerate(self._samples) if rows}
        total, success = self._known + sum(shares[k] * samples[k].mean(axis=0) for k in samples)
        if success < 1e-10:
            return 0.0, variances
        value = float(total / success)
        for k in self._sampled:
            misses, count = samples[k] @ [1, -value] / success, len(samples[k])
            spread = misses.var(ddof=1) + self.surprises[k] ** 2 / count
            variances[k] = shares[k] ** 2 * spread / count
        return value, variances
