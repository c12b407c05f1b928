"""What every noiseless simulator gives back."""

import abc
from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from prepcirq.targets import Target

Value = TypeVar("Value")
# A computation that can be paused. It yields the work of each step, counted by formula in nominal
# nanoseconds, so that the same input always goes the same way.
Work = Generator[int, None, Value]


class IdealState(abc.ABC):
    """The end of a simulation. Amplitudes are those with every herald and ancilla at 0.

    Attributes:
        discarded: A bound on the distance from this state to the true one.
        truncation_error: The share of the state's weight that was dropped.
    """

    discarded = truncation_error = 0.0

    @abc.abstractmethod
    def success_probability(self) -> float:
        """That of the herald reading all zeros."""

    @abc.abstractmethod
    def amplitudes(self, indices: Sequence[int]) -> np.ndarray:
        """Those of the outputs' basis states."""

    @abc.abstractmethod
    def overlap(self, target: Target) -> Work[complex]:
        """The inner product with the target."""
