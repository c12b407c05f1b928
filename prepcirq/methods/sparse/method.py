"""The `sparse` method."""

import dataclasses
import math
from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.analysis.terms import Terms
from prepcirq.methods.sparse import scoring
from prepcirq.methods.sparse.reduction import Reduction
from prepcirq.methods.sparse.search import Attempt
from prepcirq.methods.sparse.truncation import MAX_TERMS, counts_to_try, ranking_of
from prepcirq.runtime import progress
from prepcirq.runtime.effort import SPARSE
from prepcirq.runtime.threads import parallel_map, serial_blas
from prepcirq.synthesis.bitboard import MAX_SITES
from prepcirq.synthesis.interface import Method, Preparation, Request, Size, rough, two_qubit_count
from prepcirq.synthesis.patch import missing_room, patches_of
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True)
class _MergeLimits:
    """How hard to search.

    Attributes:
        attempts: Independent searches, spread over the shapes of patch.
        work: The beam's width times qubits times terms squared, which its time follows.
        widest: The widest beam, for states so small that more would find nothing new.
        tries: Pairs tried at each merge that is too large for the beam.
        truncations: How many numbers of terms to try, if accuracy may be traded.
        filling: Terms that fill a larger share of the basis get only the quickest search.
    """

    attempts: int
    work: float
    widest: int
    tries: int
    truncations: int
    filling: float


_QUICK = _MergeLimits(**SPARSE["fast"])
# The least share of the formula's CZs, and of the quickest search's, that a search comes to.
_FORMULA_SHARE, _QUICK_SHARE = 0.6, 0.7
_MAX_TIED_TERMS = 1024


class Sparse(Method):
    """Any state with few terms, at any width and without ancillas.

    The circuit is found backwards: CNOTs make two terms differ on one qubit, and a controlled
    rotation merges them. The cost grows with terms times qubits, and never with 2^n.
    """

    name = "sparse"

    def obstacle(self, target: Target, request: Request) -> str | None:
        if not target.can_list(MAX_TERMS):
            return f"would have to list up to {rough(target.num_terms)} terms (limit {MAX_TERMS:,})"
        if (count := ranking_of(target).fewest(request)) > MAX_TERMS:
            return f"needs {count:,} terms (limit {MAX_TERMS:,}); allow more infidelity"
        return missing_room(request.device, target.num_qubits)

    def size(self, target: Target, request: Request) -> Size:
        ranking = ranking_of(target)
        count = ranking.fewest(request)
        czs = ranking.predicted_czs(count, on_chip=request.device is not None)
        # Equal magnitudes let one rotation merge many pairs, which no formula foresees.
        unforeseen = count <= _MAX_TIED_TERMS and ranking.has_ties(count)
        return Size(target.num_qubits, czs, at_least=0 if unforeseen else int(_FORMULA_SHARE * czs))

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        ranking, limits = ranking_of(target), _MergeLimits(**SPARSE[request.effort])
        for place, count in enumerate(counts_to_try(ranking, request, limits.truncations)):
            progress.status(f"sparse: merging {count:,} terms")
            terms, fidelity = ranking.largest(count), 1 - float(ranking.tails[count])
            # No search is worth its time on an unlikely truncation, or where dense methods win.
            hopeful = (
                place < limits.truncations / 2 and count / 2 ** len(terms.bits) <= limits.filling
            )
            if hopeful and request.incumbent is None:
                yield _preparation(terms, request, limits)
                continue
            quick = _preparation(terms, request, _QUICK)
            least = _QUICK_SHARE * two_qubit_count(quick.circuit)
            could_win = request.could_win(least, ideal_fidelity=fidelity)
            if hopeful and could_win and limits != _QUICK:
                yield _preparation(terms, request, limits)
            elif could_win or request.exact:
                yield quick


def _preparation(terms: Terms, request: Request, limits: _MergeLimits) -> Preparation:
    varying = np.flatnonzero((terms.bits != terms.bits[:, :1]).any(1))
    places: dict[int, cirq.Qid] = {}
    operations: list[cirq.Operation] = []
    if len(varying):
        best = _searched(Terms(terms.bits[varying], terms.amplitudes), request, limits)
        places = dict(zip(varying[best.layout].tolist(), best.patch.qubits, strict=True))
        operations = best.operations()
    width, device = len(terms.bits), request.device
    qubits = sorted(device.qubits, key=device.gate_error) if device else cirq.LineQubit.range(width)
    taken = set(places.values())
    spare = (qubit for qubit in qubits if qubit not in taken)
    for position in range(width):
        if position not in places:
            places[position] = next(spare)
            operations += [cirq.X(places[position])] * int(terms.bits[position, 0])
    return Preparation(cirq.FrozenCircuit(operations), tuple(places[k] for k in range(width)))


def _searched(terms: Terms, request: Request, limits: _MergeLimits) -> Reduction:
    size = len(terms.bits)
    patches = patches_of(request.device, size, limits.attempts)
    per_state = min(size, MAX_SITES) * min(len(terms), scoring.MAX_TERMS) ** 2
    # A few qubits have too few states to fill a wide beam with good ones.
    widest = min(limits.widest, max(16, 4 * limits.widest >> max(0, 13 - 2 * size)))
    width = min(widest, math.ceil(limits.work / per_state))
    # Over very many merges luck evens out, and further attempts gain next to nothing.
    count = min(limits.attempts, math.ceil(limits.attempts * scoring.MAX_TERMS / len(terms)))
    seeds = np.random.default_rng(request.seed % 2**64).integers(2**31, size=count)
    attempts = [
        Attempt(patches[index % len(patches)], seed, width, limits.tries)
        for index, seed in enumerate(seeds.tolist())
    ]
    with serial_blas():
        found = parallel_map(lambda attempt: attempt.run(terms), attempts)
    return min(found, key=lambda reduction: (reduction.cost, reduction.depth()))
