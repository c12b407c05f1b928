"""Runs reducers, builders and refiners on a target, and collects their verified circuits."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from prepcirq.errors import DeviceError, NotApplicableError, TooLargeError, VerificationError
from prepcirq.pipeline import advice, evaluation, ranking, reducers
from prepcirq.pipeline.reducers import Reduced
from prepcirq.pipeline.result import Result
from prepcirq.pipeline.settings import Settings
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import EXACT_INFIDELITY, Method, Preparation, Refiner, Request
from prepcirq.synthesis.tolerance import WORTHWHILE_CZS
from prepcirq.targets import Target

# How many times too high a formula may be, if its method does not say.
_FORMULA_SLACK = {"fast": 2.5, "normal": 2.5, "high": 5.0}
_NARROW = 10
_REFINED_CIRCUITS = {"fast": 0, "normal": 1, "high": 3}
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
    """The circuits found for one target, and the reasons of the methods that gave none.

    If Ctrl-C interrupts `run`, `results` holds what was verified until then.
    """

    def __init__(self, target: Target, settings: Settings, portfolio: Portfolio) -> None:
        self.target, self.settings, self.portfolio = target, settings, portfolio
        self.results: list[Result] = []
        self.skipped: dict[str, str] = {}
        self.placement_error: DeviceError | None = None
        self._constructed: list[Result] = []
        self._seen: set[tuple[str, Preparation]] = set()

    def run(self) -> None:
        """On a narrow target it searches without the limit first, and within it only if it binds.

        Numerical searches vary with their limit by chance. This way all limits that the best
        circuit meets get that same circuit.
        """
        limited, request = self.settings, self.settings.request
        if self.target.num_qubits <= _NARROW and not request.exact and request.max_infidelity < 1:
            self.settings = limited.with_request(max_infidelity=1.0)
            try:
                self._run_once()
                pools = self.by_method().values() if self.portfolio.every_method else [self.results]
                winners = [ranking.best(pool, request) for pool in pools if pool]
            finally:
                self.settings = limited
                self.results = [r for r in self.results if ranking.within(r, request)]
            if winners and all(winner in self.results for winner in winners):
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
                self._collect(method.name, self._candidates(method, request, self.target))

    def by_method(self) -> dict[str, list[Result]]:
        groups: dict[str, list[Result]] = {}
        for result in self.results:
            groups.setdefault(result.method, []).append(result)
        return groups

    def _run_whole(self, methods: Sequence[Method]) -> None:
        """Constructions from the smallest formula up, then searches, then refiners."""
        request = self.settings.request
        # An exact circuit is within every limit, so a looser limit must not lose sight of it.
        exact = dataclasses.replace(request, max_infidelity=EXACT_INFIDELITY)
        flexible = [] if request.exact else [m for m in methods if not m.always_exact]
        builds, exact_builds = (
            self._constructions(methods, request),
            self._constructions(flexible, exact),
        )
        if (
            exact_builds
        ):  # Who needs the fewest gates for all of the state likely does for most of it.
            sizes = {(build.method, build.core): build.predicted for build in exact_builds}
            builds.sort(key=lambda build: sizes.get((build.method, build.core), math.inf))
        settled = request.exact or not any(m.searches(self.target, request) for m in methods)
        if builds and settled:
            advice.warn_if_futile(min(build.predicted for build in builds), request)
        self._construct(builds)
        self._construct(build for build in exact_builds if build.predicted <= WORTHWHILE_CZS)
        for reduce in reducers.LOSSY_REDUCERS:
            if product := reduce(self.target, request):
                self._run_on_factors(product, methods)
        self._search(methods, request)
        self._construct(build for build in exact_builds if build.predicted > WORTHWHILE_CZS)
        self._refine(request)
        if flexible and ranking.exact_is_near(self.results, self.results):
            self._search(flexible, exact)
            if (
                self.target.num_qubits <= ranking.WIDEST_SIMULATED
            ):  # Piece by piece, the limit makes no difference.
                self._refine(exact)

    def _construct(self, builds: Iterable[_Build]) -> None:
        for build in builds:
            self._constructed += self._build(build)

    def _constructions(self, methods: Sequence[Method], request: Request) -> list[_Build]:
        direct = [method for method in methods if not method.searches(self.target, request)]
        return self._builds(direct, request)

    def _search(self, methods: Sequence[Method], request: Request) -> None:
        for method in methods:
            if method.searches(self.target, request) and not self._at_bound(method.name, request):
                for build in self._builds([method], request):
                    self._build(build)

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
            if request == self.settings.request and method.name not in self.by_method():
                self.skipped[method.name] = reason
            return None
        size = method.size(target, request)
        at_least: float | None = size.at_least
        if at_least is None:
            slack = math.inf if method.searches(target, request) else _FORMULA_SLACK[request.effort]
            at_least = size.two_qubit_gates / slack
        return _Build(method, request, core, size.two_qubit_gates + added, at_least + added)

    def _build(self, build: _Build) -> list[Result]:
        """Runs a method, unless it has no chance against what is known."""
        method, request, core, predicted, at_least = build
        # An exact search is to run as it would alone; all else must beat the best of any accuracy.
        limit = (
            request if not core and method.searches(self.target, request) else self.settings.request
        )
        asked = self._against_rivals(method.name, limit)
        if asked.exact and (best := asked.incumbent):
            if self._at_bound(method.name, asked):  # As few gates may still come in fewer layers.
                hopeful = predicted <= best.two_qubit_gates
            else:
                hopeful = at_least < best.two_qubit_gates or asked.could_win(predicted)
        else:
            hopeful = asked.could_win(at_least)
            if request.exact and (
                known := [r for r in self._rivals(None, request) if r.method == method.name]
            ):
                hopeful &= ranking.exact_is_near(known, self._rivals(method.name, asked))
        if not hopeful or self._futile(method.name, predicted):
            return []
        if core is None:
            against = self._against_rivals(method.name, request)
            return self._collect(method.name, self._candidates(method, against, self.target))
        on_core = self._candidates(method, request, core.parts[0])
        return self._collect(method.name, map(core.restore, on_core), until_beaten=True)

    def _rivals(self, name: str | None, request: Request) -> list[Result]:
        """The verified circuits within the limit that one from this method has to beat."""
        own = self.portfolio.every_method and name is not None
        results = self.by_method().get(name or "", []) if own else self.results
        return [result for result in results if ranking.within(result, request)]

    def _against_rivals(self, name: str | None, request: Request) -> Request:
        incumbent = ranking.incumbent(self._rivals(name, request), request)
        return dataclasses.replace(request, incumbent=incumbent)

    def _at_bound(self, name: str | None, request: Request) -> bool:
        """Whether an exact circuit has only the n - 1 gates that it takes to entangle n qubits."""
        counts = (result.two_qubit_gates for result in self._rivals(name, request))
        return request.exact and any(count < self.target.num_qubits for count in counts)

    def _futile(self, name: str, gates: int) -> bool:
        """Whether a circuit that is no larger, verified or not, already drowns in noise."""
        known = self.by_method().get(name, []) if self.portfolio.every_method else self.results
        return any(r.two_qubit_gates <= gates and evaluation.futile(r) for r in known)

    def _refine(self, request: Request) -> None:
        if self._at_bound(None, request):
            return
        starts = [
            (ranking.best(rivals, request), refiner)
            for name, refiner in self.portfolio.refined
            if (rivals := self._rivals(name, request))
        ]
        promising = ranking.worth_refining(self._constructed, self._rivals(None, request), request)
        for result in promising[: _REFINED_CIRCUITS[request.effort]]:
            starts += [(result, refiner) for refiner in self.portfolio.refiners]
        for result, refiner in starts:
            name = f"{result.method}+{refiner.name}"
            if name != f"{refiner.name}+{refiner.name}":
                progress.status(f"{name}: refining {result.two_qubit_gates:,} gates")
                native, against = (
                    evaluation.as_preparation(result),
                    self._against_rivals(name, request),
                )
                self._collect(name, refiner.refine(native, self.target, against))

    def _run_on_factors(self, product: Reduced, methods: Sequence[Method]) -> None:
        every_method = self.portfolio.every_method
        if not product.parts:
            for name in [method.name for method in methods] if every_method else ["product"]:
                self._collect(name, [product.restore()])
            return
        portfolio = dataclasses.replace(self.portfolio, methods=tuple(methods))
        settings = self.settings.for_part(len(product.parts), product.fidelity)
        searches = {part: PortfolioSearch(part, settings, portfolio) for part in product.parts}
        try:
            for search in searches.values():
                search._run_once()
        except KeyboardInterrupt:
            started = any(search.results for search in searches.values())
            for search in searches.values():
                if started and not search.results:  # Each factor needs some circuit.
                    search.settings = settings.with_request(effort="fast")
                    search._run_once()
            raise
        finally:
            self._join_factors(product, [searches[part] for part in product.parts])

    def _join_factors(self, product: Reduced, searches: Sequence["PortfolioSearch"]) -> None:
        every_method = self.portfolio.every_method
        request = searches[0].settings.request if product.fidelity < 1 else self.settings.request
        for search in searches:
            self.skipped |= {
                n: why for n, why in search.skipped.items() if n not in self.by_method()
            }
            self.placement_error = search.placement_error or self.placement_error
        groups = [search.by_method() for search in searches]
        shared = [name for name in groups[0] if every_method and all(name in g for g in groups)]
        pools = [[group[name] for group in groups] for name in shared]
        mixing = len(set(product.parts)) > 1 and len(searches[0].portfolio.methods) > 1
        if (mixing or not every_method) and all(groups):
            pools.append([search.results for search in searches])
        for pool in pools:
            for pick in ranking.combinations(pool, request):
                name = "/".join(dict.fromkeys(result.method for result in pick))
                whole = product.restore(*map(evaluation.as_preparation, pick))
                self._collect(name, [whole])

    def _candidates(
        self, method: Method, request: Request, target: Target
    ) -> Iterator[Preparation]:
        progress.status(f"{method.name}: building")
        yield from method.candidates(target, request)

    def _collect(
        self, name: str, preparations: Iterable[Preparation], *, until_beaten: bool = False
    ) -> list[Result]:
        """Compiles and verifies each candidate as it comes, so that Ctrl-C loses none.

        Args:
            until_beaten: They only get larger, so stop at one that noise alone rules out.
        """
        known, owner = len(self.results), name if self.portfolio.every_method else ""
        with self._excusing(name):
            for preparation in preparations:
                if (owner, preparation) in self._seen:
                    continue
                self._seen.add((owner, preparation))
                with self._excusing(name):
                    result = self._compiled(name, preparation)
                    rivals = self._rivals(name, self.settings.request)
                    beaten = until_beaten and ranking.beaten(result, rivals)
                    if beaten or self._futile(name, result.two_qubit_gates):
                        break
                    if not ranking.useless(result, rivals):
                        self._add(evaluation.verified(result))
        return self.results[known:]

    @contextlib.contextmanager
    def _excusing(self, name: str) -> Iterator[None]:
        """Keeps the reason of a method that fails, and lets the others go on."""
        try:
            yield
        except (NotApplicableError, TooLargeError, DeviceError, VerificationError) as error:
            if name not in self.by_method():
                self.skipped[name] = str(error).removeprefix(f"{name}: ")
            if isinstance(error, DeviceError):
                self.placement_error = error
            if isinstance(error, VerificationError):
                progress.note(f"Discarded a circuit. {error}")

    def _compiled(self, name: str, preparation: Preparation) -> Result:
        settings = self.settings
        if any(m.name == name and not m.borrows_qubits for m in self.portfolio.methods):
            settings = settings.with_request(max_ancillas=0)
        return evaluation.compiled(preparation, name, self.target, settings)

    def _add(self, result: Result) -> None:
        request = self.settings.request
        if result.ideal_fidelity is not None and not ranking.within(result, request):
            raise VerificationError(
                f"{result.method}: its circuit has an ideal infidelity of "
                f"{1 - result.ideal_fidelity:.2e}, above the {request.max_infidelity:.2e} allowed"
            )
        self.results.append(result)
        self.skipped.pop(result.method, None)
