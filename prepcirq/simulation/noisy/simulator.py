"""What every noisy simulator answers."""

import abc
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from prepcirq.simulation.noisy.timeline import Timeline
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

# The coefficients of an observable, and its letters as [term, output], 0 to 3 for I, X, Y, Z.
Terms = tuple[np.ndarray, np.ndarray]


class Mean(NamedTuple):
    """A value with its standard error, which is None if it is exact."""

    value: float
    standard_error: float | None = None


class Allowance(NamedTuple):
    """Sampling stops at this standard error, or after this work in nominal nanoseconds."""

    standard_error: float
    work_ns: int


class Simulator(abc.ABC):
    """One way to follow a timeline. A constructor raises `TooLargeError` if its way cannot.

    Every figure is of the register's outputs, given the herald, with the ancillas traced out.

    Attributes:
        truncation_error: The share of the state's weight that was dropped to keep it small.
    """

    name: ClassVar[str]
    truncation_error = 0.0

    def __init__(self, timeline: Timeline, register: Register) -> None:
        self.timeline, self.register = timeline, register

    @abc.abstractmethod
    def sampling_ns(self, settings: int, shots: int) -> float:
        """The work of `sample` by formula, in nominal nanoseconds."""

    @abc.abstractmethod
    def sample(
        self, directions: np.ndarray, shots: int, random: np.random.Generator
    ) -> Iterator[tuple[np.ndarray | slice, np.ndarray]]:
        """Measures the outputs `shots` times in each setting, a moment's work at a time.

        Args:
            directions: The Bloch vector that reads 0, as [setting, output, 3].

        Yields:
            Some of the shots' numbers, which run through one setting after another, and their bits.
        """

    @abc.abstractmethod
    def fidelity(self, target: Target, allowance: Allowance, random: np.random.Generator) -> Mean:
        """<ψ|ρ|ψ>. Raises `TooLargeError` if this target is out of its reach."""

    @abc.abstractmethod
    def mean(self, terms: Terms, allowance: Allowance, random: np.random.Generator) -> Mean:
        """An observable's expectation value."""


def turns_onto_z(directions: np.ndarray) -> np.ndarray:
    """The unitaries that turn each Bloch vector into |0>."""
    x, y, z = np.moveaxis(directions, -1, 0)
    half, phase = np.arccos(np.clip(z, -1, 1)) / 2, np.exp(1j * np.arctan2(y, x))
    rows = [np.cos(half), np.sin(half) / phase, -np.sin(half) * phase, np.cos(half)]
    return np.stack(rows, axis=-1).reshape(*directions.shape[:-1], 2, 2)


def bits_of(indices: np.ndarray, places: Sequence[int]) -> np.ndarray:
    return (np.asarray(indices, np.int64)[:, None] >> np.array(places) & 1).astype(np.uint8)
