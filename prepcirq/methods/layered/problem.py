"""A target to fit, and what makes one circuit for it better than another."""

import dataclasses
import functools
import math
from collections.abc import Iterable

import numpy as np

from prepcirq.linalg import mps
from prepcirq.linalg.simd import WIDTH
from prepcirq.methods.layered.ansatz import Ansatz
from prepcirq.methods.layered.contraction import Network
from prepcirq.methods.layered.fitting import Fitter, network
from prepcirq.methods.layered.layouts import Layout

# The search sees the target with bonds cut, at the cost of this share of the loss that matters.
_TRUNCATION_SHARE = 0.1
_TYPICAL_LOSS = 0.15
_MAX_BOND = 64
# Single precision finds a loss to about 1e-5.
_SINGLE_PRECISION_FROM = 2e-3
# On chains and lattices, the noise of a circuit grows about as this power of 1 / loss.
_STEEPNESS = 0.55


@dataclasses.dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted circuit, whose fidelity is exp(-loss) if ideal, and exp(-total) under noise."""

    layout: Layout
    ansatz: Ansatz
    loss: float

    @functools.cached_property
    def noise(self) -> float:
        return self.layout.noise(self.ansatz.pairs)

    @property
    def total(self) -> float:
        return self.loss + self.noise


def frontier(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Those that none matches in accuracy with less noise, by rising noise."""
    front: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: (each.noise, each.loss)):
        if not front or candidate.loss < front[-1].loss:
            front.append(candidate)
    return front


class Problem:
    """The tensors of a target, in the forms that the contraction takes.

    Attributes:
        limit: The most loss allowed.
        fewest_exact_gates: The CZs without which a line cannot reach the bonds of `tensors`.
        real: Whether rotations about Y are enough to reach the target.
    """

    def __init__(self, tensors: mps.Tensors, entangler: np.ndarray, max_infidelity: float) -> None:
        self.limit = -math.log1p(-max_infidelity) if max_infidelity < 1 else math.inf
        self._double = self.limit < _SINGLE_PRECISION_FROM
        self.limit -= 1e-10 if self._double else 3e-5
        self._entangler = mps.real_if_possible(entangler)
        self._whole = [mps.real_if_possible(tensor) for tensor in tensors]
        self.tensors = _with_low_bonds(self._whole, min(self.limit, _TYPICAL_LOSS))
        self.fewest_exact_gates = sum((len(tensor) - 1).bit_length() for tensor in self.tensors)
        self.real = not any(map(np.iscomplexobj, [self._entangler, *self._whole]))
        self.diagonal = np.count_nonzero(entangler - np.diag(np.diag(entangler))) == 0
        self._networks: dict[tuple[bool, bool], Network] = {}

    @property
    def width(self) -> int:
        return len(self.tensors)

    def unlimited(self) -> "Problem":
        return Problem(self._whole, self._entangler, 1.0)

    def fitter(self, ansatz: Ansatz, *, whole: bool = False) -> Fitter:
        """For rotations of this ansatz's type; against the uncut target if `whole`."""
        key = np.iscomplexobj(ansatz.rotations), whole
        if key not in self._networks:
            dtype = np.dtype(f"c{8 << self._double}" if key[0] else f"f{4 << self._double}")
            tensors = self._whole if whole else self.tensors
            self._networks[key] = network(tensors, self._entangler, dtype)
        return Fitter(self._networks[key])

    def true_loss(self, ansatz: Ansatz) -> float:
        return self.fitter(ansatz, whole=True).loss(ansatz)

    def prospect(self, loss: float, noise: float) -> float:
        """The total that a circuit may come to, once it has been grown to meet the limit."""
        excess = math.log(max(1, loss / self.limit))
        # The further it has to go, the likelier its family is to stall on the way.
        return loss + noise * math.exp(min(_STEEPNESS * excess * (1 + excess), 100))

    def price(self, candidate: Candidate) -> float:
        """The noise that one unit of loss is worth near this circuit: 1 unless the limit binds."""
        nearness = min(1.0, max(candidate.loss, 0) / self.limit)
        return max(1.0, _STEEPNESS * candidate.noise / self.limit * nearness**2)


def _with_low_bonds(tensors: mps.Tensors, loss: float) -> mps.Tensors:
    tails = [np.cumsum(values[::-1] ** 2)[::-1] for values in mps.schmidt_values(tensors)]
    for bond in range(WIDTH, _MAX_BOND + 1, WIDTH):
        if sum(tail[bond] for tail in tails if len(tail) > bond) <= _TRUNCATION_SHARE * loss:
            break
    return mps.right_canonical(mps.truncated(tensors, [bond] * len(tails))[0])
