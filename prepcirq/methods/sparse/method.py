"""The `sparse` method."""

import dataclasses
from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.methods.base import Method, Preparation, Request, Size, rough
from prepcirq.methods.sparse.reduction import Reduction
from prepcirq.methods.sparse.search import Attempt
from prepcirq.methods.sparse.truncation import MAX_TERMS, counts_to_try, ranking_of
from prepcirq.methods.structure.patch import missing_room, patches_of
from prepcirq.methods.structure.symmetries import can_list
from prepcirq.methods.structure.terms import Terms
from prepcirq.runtime import progress
from prepcirq.runtime.threads import parallel_map, serial_blas
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True)
class _Budget:
    """How hard to search.

    Attributes:
        attempts: Independent searches, spread over the shapes of patch.
        work: The beam's width times the cube of the number of terms, for each attempt.
        widest: The widest beam, for states so small that more would find nothing new.
        tries: Pairs tried at each merge that is too large for the beam.
        truncations: How many numbers of terms to try, if accuracy may be traded.
    """

    attempts: int
    work: float
    widest: int
    tries: int
    truncations: int


_BUDGETS = {
    "fast": _Budget(attempts=1, work=3e4, widest=16, tries=1, truncations=2),
    "normal": _Budget(attempts=4, work=2e6, widest=1024, tries=4, truncations=4),
    "high": _Budget(attempts=8, work=1e7, widest=8192, tries=12, truncations=8),
}


class Sparse(Method):
    """Any state with few terms, at any width and without ancillas.

    The circuit is found backwards: CNOTs make two terms differ on one qubit, and a controlled
    rotation merges them. The cost grows with terms times qubits, and never with 2^n.
    """

    name = "sparse"
    summary = "few terms at any width, merged pair by pair on the couplers"

    def obstacle(self, target: Target, request: Request) -> str | None:
        count = target.num_terms
        if can_list(target):
            count = ranking_of(target).fewest(request.max_infidelity)
        if count > MAX_TERMS:
            return f"the target has {rough(count)} terms that matter (limit {MAX_TERMS:,})"
        return missing_room(request.device, target.num_qubits)

    def size(self, target: Target, request: Request) -> Size:
        ranking = ranking_of(target)
        count = ranking.fewest(request.max_infidelity)
        czs = ranking.predicted_czs(count, on_chip=request.device is not None)
        return Size(target.num_qubits, czs)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        ranking, budget = ranking_of(target), _BUDGETS[request.effort]
        counts = counts_to_try(ranking, request, budget.truncations)
        budget = dataclasses.replace(budget, work=budget.work / len(counts))
        for count in counts:
            progress.status(f"sparse: merging {count:,} terms")
            yield _preparation(ranking.largest(count), request, budget)


def _preparation(terms: Terms, request: Request, budget: _Budget) -> Preparation:
    varying = np.flatnonzero((terms.bits != terms.bits[:, :1]).any(1))
    places: dict[int, cirq.Qid] = {}
    operations: list[cirq.Operation] = []
    if len(varying):
        best = _searched(Terms(terms.bits[varying], terms.amplitudes), request, budget)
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


def _searched(terms: Terms, request: Request, budget: _Budget) -> Reduction:
    patches = patches_of(request.device, len(terms.bits), budget.attempts)
    width = max(1, min(budget.widest, int(budget.work / min(len(terms), 62) ** 3)))
    seeds = np.random.default_rng(request.seed % 2**64).integers(2**31, size=budget.attempts)
    attempts = [
        Attempt(patches[index % len(patches)], seed, width, budget.tries)
        for index, seed in enumerate(seeds.tolist())
    ]
    with serial_blas():
        found = parallel_map(lambda attempt: attempt.run(terms), attempts)
    return min(found, key=lambda reduction: reduction.cost)
