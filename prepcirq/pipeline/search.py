"""Runs reducers, builders and refiners on a target, and collects their verified circuits."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from prepcirq.pipeline import advice, evaluation, ranking, reducers
from prepcirq.pipeline.pool import Pool
from prepcirq.pipeline.reducers import Reduced
from prepcirq.pipeline.result import Result
from prepcirq.pipeline.settings import Settings
from prepcirq.runtime import progress
from prepcirq.runtime.effort import FORMULA_SLACK, REFINED_CIRCUITS
from prepcirq.synthesis.interface import EXACT_INFIDELITY, Method, Preparation, Refiner, Request
from prepcirq.synthesis.tolerance import WORTHWHILE_CZS
from prepcirq.targets import Target

# Up to this width a search is quick enough to run twice.
_NARROW = 10
# Beyond these a paper's circuit would hold up a comparison, only to come last in it.
_PAPER_GATES_AMONG_OTHERS = 10_000
_PAPER_VERIFICATION_AMONG_OTHERS = _PAPER_GATES_AMONG_OTHERS * 2**10


@dataclasses.dataclass(frozen=True)
class Portfolio:
    """What to run.

    Attributes:
        every_method: Whether each needs a result of its own, or only the winner matters.
        refiners: These work on the most promising constructions.
        refined: A method's name and a refiner, for each pair that the user asked for.
    """

    methods: tuple[Method, ...]
    every_method: bool
    refiners: tuple[Refiner, ...] = ()
    refined: tuple[tuple[str, Refiner], ...] = ()


class _Build(NamedTuple):
    """One run of a method, on the whole target or on a core."""

    method: Method
    request: Request
    core: Reduced | None
    predicted: int
    at_least: float


class PortfolioSearch:
    """Fills a pool. If Ctrl-C interrupts `run`, that holds what was verified until then."""

    def __init__(self, target: Target, settings: Settings, portfolio: Portfolio) -> None:
        self.target, self.settings, self.portfolio = target, settings, portfolio
        self.pool = Pool(target, portfolio.every_method)
        self.interrupted = False
        self._constructed: list[Result] = []

    def why_none(self, name: str) -> str:
        """Why the pool has no circuit of this method."""
        if self.interrupted:
            return self.pool.skipped.get(name, "interrupted before it had a circuit")
        return self.pool.skipped.get(name, "it found no circuit within the allowed infidelity")

    def run(self) -> None:
        """On a narrow target it searches without the limit first, and within it only if it binds.

        Numerical searches vary with their limit by chance. This way all limits that the best
        circuit meets get that same circuit.
        """
        pool, limited, request = self.pool, self.settings, self.settings.request
        if self.target.num_qubits <= _NARROW and not request.exact and request.max_infidelity < 1:
            self.settings = limited.with_request(max_infidelity=1.0)
            try:
                self._run_once()
                groups = pool.by_method().values() if pool.every_method else [pool.results]
                winners = [ranking.best(group, request) for group in groups if group]
            finally:
                self.settings, pool.results = limited, pool.rivals(None, request)
            if winners and all(winner in pool.results for winner in winners):
                return
        self._run_once()

    def _run_once(self) -> None:
        methods, request = self.portfolio.methods, self.settings.request
        if ours := [method for method in methods if not method.from_paper]:
            progress.status("looking for structure")
            if product := reducers.factored(self.target):
                self._run_on_factors(product, ours)
            else:
                self._run_whole(ours)
        if len(methods) > 1:
            request = dataclasses.replace(
                request,
                max_gates=_PAPER_GATES_AMONG_OTHERS,
                max_verification_work=_PAPER_VERIFICATION_AMONG_OTHERS,
            )
        for method in methods:
            if method.from_paper:
                self._run_method(method, request, None)

    def _run_whole(self, methods: Sequence[Method]) -> None:
        """Constructions from the smallest formula up, then searches, then refiners."""
        request = self.settings.request
        # An exact circuit is within every limit, so a looser limit must not lose sight of it.
        exact = dataclasses.replace(request, max_infidelity=EXACT_INFIDELITY)
        flexible = [] if request.exact else [m for m in methods if not m.always_exact]
        builds = self._constructions(methods, request)
        exact_builds = self._constructions(flexible, exact)
        # What takes the fewest gates for all of the state likely does so for most of it.
        sizes = {(build.method, build.core): build.predicted for build in exact_builds}
        builds.sort(key=lambda build: sizes.get((build.method, build.core), math.inf))
        settled = request.exact or not any(m.searches(self.target, request) for m in methods)
        if builds and settled:
            advice.warn_if_futile(min(build.predicted for build in builds), request)

        self._constructed += self._run_builds(builds)
        self._constructed += self._run_builds(
            b for b in exact_builds if b.predicted <= WORTHWHILE_CZS
        )
        for reduce in reducers.LOSSY_REDUCERS:
            if product := reduce(self.target, request):
                self._run_on_factors(product, methods)
        self._search(methods, request)
        self._constructed += self._run_builds(
            b for b in exact_builds if b.predicted > WORTHWHILE_CZS
        )
        self._refine(request)
        if flexible and ranking.exact_is_near(self.pool.results, self.pool.results):
            self._search(flexible, exact)
            # A wider circuit is refined piece by piece, and so alike under any limit.
            if self.target.num_qubits <= ranking.WIDEST_SIMULATED:
                self._refine(exact)

    def _constructions(self, methods: Sequence[Method], request: Request) -> list[_Build]:
        direct = [method for method in methods if not method.searches(self.target, request)]
        return self._builds(direct, request)

    def _search(self, methods: Sequence[Method], request: Request) -> None:
        for method in methods:
            settled = self.pool.at_bound(method.name, request)
            if not settled and method.searches(self.target, request):
                self._run_builds(self._builds([method], request))

    def _builds(self, methods: Sequence[Method], request: Request) -> list[_Build]:
        """Each method on the target and on its cores, by predicted gate count."""
        builds = [build for m in methods if (build := self._planned(m, request, None))]
        if all(build.predicted >= self.target.num_qubits for build in builds) or not request.exact:
            # A symmetry that holds only to rounding has already spent a little accuracy.
            limit = request.max_infidelity - 5e-11
            on_core = dataclasses.replace(request, max_infidelity=limit, pin=None)
            pairs = [(m, core) for m in methods if m.takes_cores for core in self._cores]
            builds += [build for m, core in pairs if (build := self._planned(m, on_core, core))]
        return sorted(builds, key=lambda build: build.predicted)

    @functools.cached_property
    def _cores(self) -> list[Reduced]:
        found = (reduce(self.target, self.settings.request) for reduce in reducers.CORE_REDUCERS)
        return [core for core in found if core]

    def _planned(self, method: Method, request: Request, core: Reduced | None) -> _Build | None:
        target, added = (core.parts[0], core.two_qubit_gates) if core else (self.target, 0)
        if reason := method.why_not(target, request):
            if request == self.settings.request:
                self.pool.skip(method.name, reason)
            return None
        size = method.size(target, request)
        at_least: float | None = size.at_least
        if at_least is None:
            slack = math.inf if method.searches(target, request) else FORMULA_SLACK[request.effort]
            at_least = size.two_qubit_gates / slack
        return _Build(method, request, core, size.two_qubit_gates + added, at_least + added)

    def _run_builds(self, builds: Iterable[_Build]) -> list[Result]:
        runs = (self._run_method(b.method, b.request, b.core) for b in builds if self._has_hope(b))
        return [result for results in runs for result in results]

    def _has_hope(self, build: _Build) -> bool:
        """Whether it has a chance against what is known."""
        method, request, core, predicted, at_least = build
        pool, name = self.pool, method.name
        if evaluation.futile(predicted, self.settings.device) and pool.has_smaller(name, predicted):
            return False
        # An exact search is to run as it would alone; all else must beat the best of any accuracy.
        alone = core is None and method.searches(self.target, request)
        asked = pool.with_incumbent(name, request if alone else self.settings.request)
        if asked.exact and (best := asked.incumbent):
            if pool.at_bound(name, asked):  # As few gates may still come in fewer layers.
                return predicted <= best.two_qubit_gates
            return at_least < best.two_qubit_gates or asked.could_win(predicted)
        if request.exact and not asked.exact:  # Its own curve may have shown that this is in vain.
            own = [result for result in pool.rivals(None, request) if result.method == name]
            if own and not ranking.exact_is_near(own, pool.rivals(name, asked)):
                return False
        return asked.could_win(at_least)

    def _run_method(self, method: Method, request: Request, core: Reduced | None) -> list[Result]:
        def candidates() -> Iterator[Preparation]:
            if core:
                yield from map(core.restore, method.candidates(core.parts[0], request))
            else:
                informed = self.pool.with_incumbent(method.name, request)
                yield from method.candidates(self.target, informed)

        progress.status(f"{method.name}: building")
        settings = self.settings
        if not method.borrows_qubits:
            settings = settings.with_request(max_ancillas=0)
        return self.pool.collect(method.name, candidates(), settings, until_beaten=bool(core))

    def _refine(self, request: Request) -> None:
        pool = self.pool
        if pool.at_bound(None, request):
            return
        starts = [
            (ranking.best(rivals, request), refiner)
            for name, refiner in self.portfolio.refined
            if name != refiner.name and (rivals := pool.rivals(name, request))
        ]
        promising = ranking.worth_refining(self._constructed, pool.rivals(None, request), request)
        for result in promising[: REFINED_CIRCUITS[request.effort]]:
            starts += [(result, refiner) for refiner in self.portfolio.refiners]
        for result, refiner in starts:
            name, native = f"{result.method}+{refiner.name}", evaluation.as_preparation(result)
            progress.status(f"{name}: refining {result.two_qubit_gates:,} gates")
            informed = pool.with_incumbent(name, request)
            pool.collect(name, refiner.refine(native, self.target, informed), self.settings)

    def _run_on_factors(self, product: Reduced, methods: Sequence[Method]) -> None:
        if not product.parts:
            for name in [m.name for m in methods] if self.pool.every_method else ["product"]:
                self.pool.collect(name, [product.restore()], self.settings)
            return
        portfolio = dataclasses.replace(self.portfolio, methods=tuple(methods))
        settings = self.settings.for_part(len(product.parts), product.fidelity)
        searches: dict[object, PortfolioSearch] = {}  # Equal parts share one, unless pinned.
        parts = []
        for part, positions in zip(product.parts, product.positions, strict=True):
            search = PortfolioSearch(part, settings.pinned_as(self.settings, positions), portfolio)
            parts.append(searches.setdefault((part, search.settings.request.pin), search).pool)
        try:
            for search in searches.values():
                search._run_once()
        except KeyboardInterrupt:
            started = any(search.pool.results for search in searches.values())
            for search in searches.values():
                if started and not search.pool.results:  # Each factor needs some circuit.
                    search.settings = search.settings.with_request(effort="fast")
                    search._run_once()
            raise
        finally:
            mixing = len(searches) > 1 and len(methods) > 1
            self._join(product, parts, settings if product.fidelity < 1 else self.settings, mixing)

    def _join(self, product: Reduced, parts: list[Pool], limits: Settings, mixing: bool) -> None:
        """Joins each method's circuits for the parts, and the best of any method for each."""
        pool = self.pool
        for part in parts:
            pool.placement_error = part.placement_error or pool.placement_error
            for name, reason in part.skipped.items():
                pool.skip(name, reason)
        groups = [part.by_method() for part in parts]
        shared = [n for n in groups[0] if pool.every_method and all(n in g for g in groups)]
        choices = [[group[name] for group in groups] for name in shared]
        if (mixing or not pool.every_method) and all(groups):
            choices.append([part.results for part in parts])
        for choice in choices:
            for pick in ranking.combinations(choice, limits.request):
                name = "/".join(dict.fromkeys(result.method for result in pick))
                whole = product.restore(*map(evaluation.as_preparation, pick))
                pool.collect(name, [whole], self.settings)
