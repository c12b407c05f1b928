"""`fit`: numerical synthesis in the device's own gates, on its own couplers."""

import functools
import itertools
import math
from collections.abc import Iterator

from prepcirq.compiler import compile_preparation
from prepcirq.errors import NotApplicableError
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.layouts import Layout, tapered_layouts, whole_layouts
from prepcirq.methods.fit.multistart import MultiStart, Start, in_every_kind_of_gate
from prepcirq.methods.fit.problem import Ansatz, has_cz, loss_within
from prepcirq.methods.fit.shortening import Shortening, rivals, share_of_work, shorten
from prepcirq.methods.fit.work import WIDEST, WorkLimit
from prepcirq.runtime.effort import FIT_SEARCHES
from prepcirq.synthesis.interface import Method, Preparation, Request, Size, two_qubit_count
from prepcirq.synthesis.tapering import taperings
from prepcirq.targets import Target

# A generic state takes about this many rounds of the optimiser from a random start.
_ROUNDS_FROM_SCRATCH = 25
# The most that the single fit of fast effort may cost per round: 8 complex or 9 real qubits.
_FAST_ROUND_WORK = 3e7
# The same at any effort: 11 complex qubits.
_DEAREST_ROUND = 2e10


class Fit(Method):
    """Fits the turns around a pattern of entanglers, and searches over the pattern."""

    name = "fit"

    def searches(self, target: Target, request: Request) -> bool:
        return True

    def obstacle(self, target: Target, request: Request) -> str | None:
        return _plan(target, request).obstacle

    def size(self, target: Target, request: Request) -> Size:
        gates = _plan(target, request).expected_gates
        one_shot = request.exact and not FIT_SEARCHES[request.effort]
        return Size(target.num_qubits, gates, at_least=int(0.9 * gates) if one_shot else 0)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        plan, found = _plan(target, request), False
        if request.exact:
            search = plan.one_shot(rivals(request)[0]) if plan.fast else plan.exact(request)
        elif plan.fast and request.max_infidelity < 1:
            # So short a search may never get within the limit.
            search = itertools.chain(plan.one_shot(), plan.approximate(request))
        else:
            search = plan.approximate(request)
        for preparation in search:
            found = True
            yield preparation
        if not found:
            raise NotApplicableError("fit: it did not converge within its budget; try more effort")

    def prepare(self, target: Target, request: Request | None = None) -> Preparation:
        """The outcome of the whole exact search, whose candidates come best last."""
        request = request or Request()
        candidates = list(self.candidates(target, request))
        return min(candidates, key=lambda each: two_qubit_count(each.circuit))


def _missed_the_bound(layout: Layout, ansatz: Ansatz, rival: float) -> bool:
    """Up to 6 qubits, any state can be had with a generic one's CZs, unless by bad luck."""
    problem, bound = layout.problem, layout.problem.generic_gates
    beaten = rival <= bound + layout.restoring_gates
    return (
        len(problem.sites) <= 6 and has_cz(problem.device) and ansatz.gates > bound and not beaten
    )


@functools.lru_cache(maxsize=4)
def _plan(target: Target, request: Request) -> "_FitPlan":
    return _FitPlan(target, request)


class _FitPlan:
    """The ways to fit one target, found once."""

    def __init__(self, target: Target, request: Request) -> None:
        self.target, self.request = target, request
        self.limit = loss_within(request.max_infidelity)
        self.fast = not FIT_SEARCHES[request.effort]
        found = [] if request.pin else taperings(target, request)
        self.taperings = [t for t in found if 2 <= t.core.num_qubits <= WIDEST]
        self.tapered = tapered_layouts(self.taperings, request)
        self.whole: list[Layout] = []
        if 2 <= target.num_qubits <= WIDEST:
            self.whole = whole_layouts(target, request, 1 if self.fast else 8)
        narrowest = min((t.core.num_qubits for t in self.taperings), default=target.num_qubits)
        self.budget = WorkLimit.of(min(narrowest + 1, target.num_qubits), request.effort)
        self.dearest_round = min(self.budget.work / 5, _DEAREST_ROUND)

    @functools.cached_property
    def obstacle(self) -> str | None:
        if self.target.num_qubits < 2:
            return "needs at least two qubits"
        if self.fast and self.request.exact:
            if self._generic(_FAST_ROUND_WORK):
                return None
            return "at fast effort it takes up to 8 qubits (9 if real), symmetric ones aside"
        if (self.whole or self.tapered) and not self.request.exact:
            return None
        if self._generic(self.dearest_round):
            return None
        return "takes up to 10 qubits (11 if real), not counting those that symmetries fix"

    @functools.cached_property
    def expected_gates(self) -> int:
        layouts = (*self.tapered, *self.whole[:1])
        spare = 1.1 if self.fast else 1.0
        return min(int(spare * s.problem.generic_gates) + s.restoring_gates for s in layouts)

    def one_shot(self, rival: float = math.inf) -> Iterator[Preparation]:
        """No search: brickwork with a few gates to spare, and a few more after each miss."""
        if not (layouts := self._generic(_FAST_ROUND_WORK)):
            return
        layout, problem = layouts[0], layouts[0].problem
        small = len(problem.sites) <= 4
        editor = AnsatzEditor(problem.in_complex_gates() if small else problem, self.request.seed)
        for attempt in range(80):
            spare = attempt // 12 if small else (1 + attempt) * (1 + problem.generic_gates // 24)
            # As many gates may still come in fewer layers, unless there is just the one.
            gates = problem.generic_gates + spare + layout.restoring_gates
            if gates > rival or (gates == rival and problem.generic_gates == 1):
                return
            ansatz = editor.brickwork(problem.generic_gates + spare)
            ansatz = editor.fitted(ansatz, 1e-13, rounds=40)
            if ansatz.loss <= self.limit:
                yield layout.preparation(ansatz)
                return
            if editor.work > 60 * _FAST_ROUND_WORK:
                return

    def exact(self, request: Request) -> Iterator[Preparation]:
        rival, _ = rivals(request)
        if not (starts := self._from_scratch(rival)):
            return
        search = MultiStart(starts, self.limit, self.budget, request.seed)
        yield from search.fewest_gates(rival)
        if math.isinf(rival):
            yield from search.completed()
        layout, ansatz = search.leader
        if ansatz.loss <= self.limit and _missed_the_bound(layout, ansatz, rival):
            again = MultiStart(starts, self.limit, self.budget, request.seed + 1)
            yield from again.fewest_gates(ansatz.gates + layout.restoring_gates)
        if ansatz.loss <= self.limit and 0 < layout.restoring_gates <= rival - ansatz.gates:
            yield from self._refitted_in_place(layout, ansatz, request)

    def approximate(self, request: Request) -> Iterator[Preparation]:
        """The best trade under noise; if that is too inaccurate, the best within the limit."""
        seed, starts = request.seed, list[Start]()
        layouts, (rival_gates, rival_error) = [*self.tapered, *self.whole], rivals(request)
        budget = self.budget.times(share_of_work(request))
        # Accuracy that comes only with many gates at once is out of a local search's sight.
        enough = min(self.limit, 2 * layouts[0].problem.typical_cost)
        limited = not math.isinf(self.limit)
        for goal in dict.fromkeys((enough, self.limit) if limited else (enough,)):
            if scratch := self._from_scratch(1.5 * rival_gates):
                accurate = MultiStart(scratch, goal, budget.times(0.35), seed)
                yield from accurate.fewest_gates(1.2 * rival_gates)
                if goal == self.limit and math.isinf(rival_gates):
                    yield from accurate.completed()
                starts += [accurate.leader] * 2
        for place, layout in enumerate(layouts):
            generic = layout.problem.generic_gates
            # No more gates than would cost about a third of the fidelity.
            most = min(generic, int(0.4 / layout.problem.typical_cost), 150, 1.3 * rival_gates)
            starts.append((layout, int(most * (0, 0.5, 0.75, 0.2)[place % 4])))
        search = MultiStart(starts, self.limit, budget, seed)
        yield from search.least_error(rival_error)
        yield from search.curve()
        layout, ansatz = search.leader
        if ansatz.loss <= self.limit and not self.fast and search.error < 1.3 * rival_error:
            yield from self._refitted_in_place(layout, ansatz, request)

    def _generic(self, round_work: float) -> list[Layout]:
        """The layouts whose generic circuit costs at most this per round, the shortest first."""
        layouts = [
            layout
            for layout in (*self.tapered, *self.whole)
            if layout.problem.round_work(layout.problem.generic_gates) <= round_work
        ]
        return sorted(layouts, key=lambda each: each.problem.generic_gates + each.restoring_gates)

    def _from_scratch(self, rival: float) -> list[Start]:
        """Brickwork with enough parameters for any state, and empty circuits to grow."""
        starts: list[Start] = []
        generic = self._generic(self.dearest_round)
        for layout in generic[:4]:
            gates = layout.problem.generic_gates
            cost = layout.problem.round_work(gates) * _ROUNDS_FROM_SCRATCH
            # One fit that takes all the work must win as it is, with no gates taken out later.
            hope = 1.02 if cost > self.budget.work else 0.7
            gates += gates // 50
            wanted = len(starts) < 2 or cost < self.budget.work / 50
            if wanted and hope * (gates + layout.restoring_gates) < rival:
                starts += [(twin, gates) for twin in in_every_kind_of_gate(layout)]
        narrow = len(self.whole and self.whole[0].problem.sites) <= 8
        for layout in (*self.tapered, *self.whole[: 8 if narrow else 0 if self.tapered else 2]):
            starts += [(twin, 0) for twin in in_every_kind_of_gate(layout)]
        return starts

    def _refitted_in_place(
        self, layout: Layout, ansatz: Ansatz, request: Request
    ) -> Iterator[Preparation]:
        """Goes on where the compiler puts the circuit, and with any gates that restore a core."""
        if request.device is not None:
            circuit = layout.preparation(ansatz).circuit
            placed = compile_preparation(circuit, layout.qubits, request.device, pin=request.pin)
            native = Preparation(placed.circuit.freeze(), placed.qubits)
            yield from shorten(native, self.target, request, share=0.3 if request.exact else 0.7)


METHODS = (Fit(),)
REFINERS = (Shortening(),)
