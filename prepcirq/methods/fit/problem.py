"""A state to reach on a set of coupled qubits, and the circuits that try to."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import cirq

    from prepcirq.hardware import Device

_NOMINAL_GATE_ERROR = 3e-3
# Even without noise a gate must cost something, or nothing would stop a circuit from growing.
LEAST_GATE_ERROR = 1e-8
# The share of the calibrated errors that a narrow state feels: many leave part of it as it was.
FELT = 0.72


@dataclasses.dataclass(frozen=True)
class Ansatz:
    """Steps of two one-qubit turns and an entangler, then closing steps of turns alone.

    Attributes:
        pairs: The two qubits of each step.
        turns: Their 2 x 2 matrices.
        gates: How many of the steps have an entangler.
        loss: -log(fidelity), once it is known.
        noise: The same for what the device takes, once it is known.
    """

    pairs: np.ndarray
    turns: np.ndarray
    gates: int
    loss: float = math.inf
    noise: float = math.inf


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """To turn `start` into `target` by gates on `sites`.

    Site q is bit q of an index. Higher bits, if there are any, belong to bystanders.
    """

    sites: tuple[cirq.Qid, ...]
    device: Device | None
    start: np.ndarray
    target: np.ndarray
    real: bool = False

    @classmethod
    def of_state(
        cls,
        vector: np.ndarray,
        qubits: Sequence[cirq.Qid],
        device: Device | None,
        ancillas: Sequence[cirq.Qid] = (),
    ) -> Problem:
        """From |0...0> to `vector` on `qubits`, leftmost bit first, in real gates if it is real."""
        target = np.zeros(len(vector) << len(ancillas), complex)
        largest = vector[np.argmax(np.abs(vector))]
        target[: len(vector)] = vector * (abs(largest) / largest)
        start = np.zeros_like(target)
        start[0] = 1
        real = np.linalg.norm(target.imag) < 1e-9 and has_cz(device)
        if real:
            target.imag = 0
        return cls((*reversed(qubits), *ancillas), device, start, target, bool(real))

    @classmethod
    def of_window(
        cls,
        before: np.ndarray,
        after: np.ndarray,
        qubits: Sequence[cirq.Qid],
        device: Device | None,
        real: bool = False,
    ) -> Problem:
        """From each column of `before` to that of `after`."""

        def entangled_with_bystanders(columns: np.ndarray) -> np.ndarray:
            state = np.zeros((1 << (columns.shape[1] - 1).bit_length(), len(columns)), complex)
            state[: columns.shape[1]] = columns.T
            return state.ravel() / np.linalg.norm(columns)

        start, target = entangled_with_bystanders(before), entangled_with_bystanders(after)
        return cls(tuple(reversed(qubits)), device, start, target, real)

    def in_complex_gates(self) -> Problem:
        return dataclasses.replace(self, real=False)

    @functools.cached_property
    def entangler(self) -> np.ndarray:
        if self.device is None:
            return np.diag([1, 1, 1, -1 + 0j])
        import cirq

        return np.array(cirq.unitary(self.device.entangler), complex, order="C")

    @functools.cached_property
    def axes(self) -> int:
        """Rotation axes per turn. Z passes through CZ, and real gates need Y alone."""
        return 1 if self.real else 2 if has_cz(self.device) else 3

    @functools.cached_property
    def couplers(self) -> list[tuple[int, int]]:
        return [
            (a, b)
            for a, b in itertools.combinations(range(len(self.sites)), 2)
            if self.device is None or self.device.graph.has_edge(self.sites[a], self.sites[b])
        ]

    @functools.cached_property
    def generic_gates(self) -> int:
        """The fewest entanglers with as many parameters as a generic state has."""
        width = len(self.sites)
        missing = 2**width - width - 1
        return math.ceil(missing * (0.4 if self.axes == 3 else 0.5))

    @functools.cached_property
    def costs(self) -> tuple[list[list[float]], list[float]]:
        """The error of a step on each pair, and of one layer of waiting on each site."""
        width, device = len(self.sites), self.device
        if device is None:
            return [[_NOMINAL_GATE_ERROR] * width] * width, [0.0] * width
        duration = device.one_qubit_ns + device.two_qubit_ns
        waits = np.array([device.idle_error(site) * duration for site in self.sites])
        steps = np.zeros((width, width))
        for a, b in self.couplers:
            one, other = self.sites[a], self.sites[b]
            error = device.coupler_error(one, other) + device.gate_error(one)
            error += device.gate_error(other) - waits[a] - waits[b]  # Charged by the layer.
            steps[a, b] = steps[b, a] = max(error, LEAST_GATE_ERROR)
        return (FELT * steps).tolist(), (FELT * waits).tolist()

    @functools.cached_property
    def typical_cost(self) -> float:
        """What one more gate usually costs."""
        steps, waits = self.costs
        return float(np.median([steps[a][b] for a, b in self.couplers]) + 2 * np.median(waits))

    @functools.cached_property
    def kernel_states(self) -> tuple[np.ndarray, np.ndarray]:
        """The start and the target as the kernels take them."""
        states = np.array([self.start, self.target], complex)
        doubles = states.real if self.real else states.view(float)
        start, target = np.pad(doubles, [(0, 0), (0, max(8 - doubles.shape[1], 0))])
        return start, target

    @property
    def size(self) -> int:
        """The real numbers in a state."""
        return len(self.target) * (1 if self.real else 2)

    def kernel_form(self, ansatz: Ansatz) -> tuple[np.ndarray, int, np.ndarray, int]:
        return (ansatz.pairs, ansatz.gates, self.entangler, self.axes)

    def noise(self, ansatz: Ansatz) -> float:
        """About -log of the fidelity that noise leaves, judged from the gates alone."""
        return _noise(self, ansatz.pairs[: ansatz.gates].tobytes())

    def padded_parameters(self, steps: int) -> int:
        """The angles and a complex state's global phase, rounded up to whole vectors."""
        return (2 * self.axes * steps + (not self.real) + 7) // 8 * 8

    def optimiser_work(self, steps: int) -> tuple[float, float, float]:
        """About the processor cycles of a gradient step, of a matrix, and of factorising it."""
        count, size = self.padded_parameters(steps), self.size
        per_step = 2.5 * size + 150 if self.real else 3.2 * size + 500
        return (
            steps * per_step + 0.25 * count**2 + 20 * count + 1000.0,
            size * count * (steps * (0.08 if self.real else 0.16) + count / 28 + 3),
            count * (count**2 / 40 + 2 * count + 100),
        )

    def round_work(self, gates: int) -> float:
        """About the processor cycles of one round of the optimiser."""
        step, matrix, factor = self.optimiser_work(gates + (len(self.sites) + 1) // 2)
        return 1.5 * (matrix + factor) + 6 * step

    def trial_work(self, gates: int) -> float:
        """The same for one edit and the fit that follows it."""
        return 6 * self.round_work(gates) + 4e5

    def with_closing(self, pairs: Iterable[tuple[int, int]]) -> np.ndarray:
        """The pairs of an ansatz with these entanglers."""
        width = len(self.sites)
        closing = [(site, (site + 1) % width) for site in range(0, width, 2)]
        return np.array([*pairs, *closing], np.int64)


@functools.lru_cache(maxsize=64)
def _noise(problem: Problem, pairs: bytes) -> float:
    """The errors of the gates, and of each qubit's layers from its first gate to the end."""
    steps, waits = problem.costs
    sites, layers, total = memoryview(pairs).cast("q"), [0] * len(waits), 0.0
    for a, b in zip(sites[-2::-2], sites[::-2], strict=True):
        layers[a] = layers[b] = max(layers[a], layers[b]) + 1
        total += steps[a][b]
    return total + sum(map(operator.mul, layers, waits))


def has_cz(device: Device | None) -> bool:
    return device is None or device.entangler_name == "cz"


def loss_within(infidelity: float) -> float:
    """The loss to stay under, with a margin for rounding and for tapered symmetries."""
    return math.inf if infidelity >= 1 else -math.log1p(-infidelity) - min(0.1 * infidelity, 1e-10)
