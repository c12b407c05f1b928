"""Runs methods on a target and collects their verified circuits."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Sequence

from prepcirq.analysis import Factor, product_factors
from prepcirq.errors import DeviceError, NotApplicableError, TooLargeError, VerificationError
from prepcirq.methods import Method, Preparation
from prepcirq.methods.fit import Fit, shorten
from prepcirq.pipeline import composition, evaluation, ranking
from prepcirq.pipeline.result import Result
from prepcirq.pipeline.settings import Settings
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import two_qubit_count
from prepcirq.synthesis.tapering import Tapering, taperings
from prepcirq.targets import Target

SHORTENED = "+fit"
# When only the winner is wanted, a method runs if its formula is within this factor of the best
# count so far. Formulas are rough, so more effort gives more of them the benefit of the doubt.
_DOUBT = {"fast": 1.0, "normal": 2.5, "high": 5.0}
_SHORTENED_CIRCUITS = {"fast": 1, "normal": 1, "high": 3}
# Beyond this a paper's circuit would hold up a comparison, only to come last in it.
_PAPER_GATES_AMONG_OTHERS = 10_000
# The others find the symmetries themselves, or rely on a structure that tapering would hide.
_TAPERED = ("schmidt", "mps")
# Their formulas say little about what they make of an allowed infidelity.
_APPROXIMATING = ("mps", "fit")


@dataclasses.dataclass(frozen=True)
class Plan:
    """What to run.

    Attributes:
        methods: The methods that may run.
        every_method: Whether each needs a result of its own, or only the winner matters.
        shorten: Whether `fit` then shortens the best of the other methods' circuits.
        interruptible: Whether Ctrl-C ends the search with what it has, instead of raising.
        shorten_only: The methods whose circuits are to be shortened, if the user named any.
    """

    methods: tuple[Method, ...]
    every_method: bool
    shorten: bool
    interruptible: bool
    shorten_only: tuple[str, ...] = ()


class Search:
    """The circuits found for one target, and the reasons of the methods that gave none."""

    def __init__(self, target: Target, settings: Settings, plan: Plan) -> None:
        self.target, self.settings, self.plan = target, settings, plan
        self.results: list[Result] = []
        self.skipped: dict[str, str] = {}
        self.interrupted = False
        self.placement_error: DeviceError | None = None

    def run(self) -> None:
        try:
            self._run()
        except KeyboardInterrupt:
            if not (self.plan.interruptible and self.results):
                raise
            self.interrupted = True

    def by_method(self) -> dict[str, list[Result]]:
        groups: dict[str, list[Result]] = {}
        for result in self.results:
            groups.setdefault(result.method, []).append(result)
        return groups

    def _run(self) -> None:
        ours = [method for method in self.plan.methods if not method.from_paper]
        if ours:
            self._run_ours(ours)
        for method in self.plan.methods:
            if method.from_paper and not self.interrupted:
                self._collect(method.name, self._candidates(method, None))

    def _run_ours(self, methods: Sequence[Method]) -> None:
        progress.status("looking for structure")
        factors = product_factors(self.target)
        if len(factors) > 1 or self.target.num_qubits == 1:
            self._run_on_factors(factors, methods)
        else:
            self._run_whole(methods)

    def _run_whole(self, methods: Sequence[Method]) -> None:
        """The constructions from the cheapest formula up, then the numerical search."""
        request = self.settings.request
        searching = request.effort != "fast"
        fits = [method for method in methods if searching and isinstance(method, Fit)]
        for gates, method, tapering in self._ways([m for m in methods if m not in fits]):
            if self._worth_running(gates, method):
                self._collect(method.name, self._candidates(method, tapering))
        constructed = list(self.results)
        for fit in fits:
            if self.plan.every_method or not self._unbeatable():
                known = min((r.two_qubit_gates for r in constructed), default=None)
                rival = None if self.plan.every_method else known
                self._collect(fit.name, self._candidates(fit.against(rival), None))
        if self.plan.shorten:
            for result in self._worth_shortening(constructed):
                shorter = shorten(evaluation.as_preparation(result), self.target, request)
                self._collect(result.method + SHORTENED, shorter)

    @functools.cached_property
    def _tapering(self) -> Tapering | None:
        return next(iter(taperings(self.target, self.settings.request)), None)

    def _ways(self, methods: Sequence[Method]) -> list[tuple[int, Method, Tapering | None]]:
        """Each method on the target and on its tapered core, by predicted gate count."""
        request = self.settings.request
        ways: list[tuple[int, Method, Tapering | None]] = []
        for method in methods:
            if reason := method.why_not(self.target, request):
                self.skipped[method.name] = reason
            else:
                ways.append((method.size(self.target, request).two_qubit_gates, method, None))
        if ways and min(gates for gates, _, _ in ways) < self.target.num_qubits:
            return sorted(ways, key=lambda way: way[0])  # No core could do better.
        tapering = self._tapering
        for method in methods:
            if tapering is None or tapering.core.num_qubits < 2 or method.name not in _TAPERED:
                continue
            if not method.why_not(tapering.core, request):
                restoring = two_qubit_count(tapering.restore)
                gates = method.size(tapering.core, request).two_qubit_gates + restoring
                ways.append((gates, method, tapering))
        return sorted(ways, key=lambda way: way[0])

    def _worth_running(self, predicted: int, method: Method) -> bool:
        request = self.settings.request
        rivals = self.results
        if self.plan.every_method:
            rivals = self.by_method().get(method.name, [])
        if not rivals or (method.name in _APPROXIMATING and not request.exact):
            return True
        if not self.plan.every_method and self._unbeatable():
            # As few gates may still come in fewer layers.
            return request.effort != "fast" and predicted < self.target.num_qubits
        accurate = max(rivals, key=lambda r: (round(r.ideal_fidelity or 0, 8), -r.two_qubit_gates))
        return predicted < _DOUBT[request.effort] * accurate.two_qubit_gates

    def _unbeatable(self) -> bool:
        """Whether an exact circuit has only the n - 1 gates that it takes to connect n qubits."""
        least = self.target.num_qubits - 1
        return self.settings.request.exact and any(r.two_qubit_gates <= least for r in self.results)

    def _worth_shortening(self, constructed: Sequence[Result]) -> list[Result]:
        request = self.settings.request
        ours = {method.name for method in self.plan.methods if not method.from_paper} - {Fit.name}
        verified = [r for r in constructed if r.method in ours and r.ideal_fidelity is not None]
        if not verified or self._unbeatable():
            return []
        if self.plan.shorten_only:
            groups = self.by_method()
            named = [name for name in self.plan.shorten_only if name in groups]
            return [ranking.best(groups[name], request) for name in named]
        if request.exact:
            verified.sort(key=lambda result: result.two_qubit_gates)
            fewest = min(result.two_qubit_gates for result in self.results)
            verified = [r for r in verified if r.two_qubit_gates <= 1.7 * fewest + 2]
        else:
            verified.sort(key=lambda result: -ranking.estimate(result))
            top = max(map(ranking.estimate, self.results))
            verified = [r for r in verified if ranking.estimate(r) >= top**2.5]
        return verified[: _SHORTENED_CIRCUITS[request.effort]]

    def _run_on_factors(self, factors: Sequence[Factor], methods: Sequence[Method]) -> None:
        entangled = [factor.target for factor in factors if len(factor.positions) > 1]
        if not entangled:
            names = [method.name for method in methods] if self.plan.every_method else ["product"]
            for name in names:
                self._collect(name, [composition.side_by_side(factors, [])])
            return
        plan = dataclasses.replace(self.plan, methods=tuple(methods))
        searches: dict[str, Search] = {}
        for part in entangled:
            if part.digest() not in searches:
                settings = self.settings.for_part(len(entangled))
                if self.interrupted:  # The remaining factors still need some circuit.
                    settings = settings.with_request(effort="fast")
                search = searches[part.digest()] = Search(part, settings, plan)
                search.run()
                self.interrupted |= search.interrupted
                self.skipped |= search.skipped
                self.placement_error = search.placement_error or self.placement_error
        parts = [searches[part.digest()] for part in entangled]
        groups = [part.by_method() for part in parts]
        if self.plan.every_method:
            for name in groups[0]:
                if all(name in group for group in groups):
                    self._join(factors, [group[name] for group in groups])
        mixing = len(searches) > 1 and len(methods) > 1
        if (mixing or not self.plan.every_method) and all(groups):
            self._join(factors, [part.results for part in parts])

    def _join(self, factors: Sequence[Factor], choices: Sequence[Sequence[Result]]) -> None:
        request = self.settings.request
        picks = [tuple(ranking.best(results, request) for results in choices)]
        if not request.exact:
            trades = list(composition.trades([ranking.frontier(results) for results in choices]))
            picks += [pick for pick in trades if _joint_infidelity(pick) <= request.max_infidelity]
        for pick in dict.fromkeys(picks):
            if request.exact or _joint_infidelity(pick) <= request.max_infidelity:
                name = "/".join(dict.fromkeys(result.method for result in pick))
                parts = [evaluation.as_preparation(result) for result in pick]
                self._collect(name, [composition.side_by_side(factors, parts)])

    def _candidates(self, method: Method, tapering: Tapering | None) -> Iterator[Preparation]:
        progress.status(f"{method.name}: building")
        request = self.settings.request
        if method.from_paper and len(self.plan.methods) > 1:
            request = dataclasses.replace(request, max_gates=_PAPER_GATES_AMONG_OTHERS)
        if tapering is None:
            yield from method.candidates(self.target, request)
            return
        # Tapering a symmetry that holds only to rounding has already spent a little accuracy.
        limit = request.max_infidelity - 5e-11
        on_core = dataclasses.replace(request, max_infidelity=limit, pin=None)
        for core in method.candidates(tapering.core, on_core):
            yield composition.restored(core, tapering)

    def _collect(self, name: str, preparations: Iterable[Preparation]) -> None:
        """Compiles and verifies each candidate as it comes, so that Ctrl-C loses none."""
        try:
            for preparation in preparations:
                self._add(name, preparation)
        except (NotApplicableError, TooLargeError, DeviceError, VerificationError) as error:
            if name not in self.by_method():
                self.skipped[name] = str(error).removeprefix(f"{name}: ")
            if isinstance(error, DeviceError):
                self.placement_error = error
            if isinstance(error, VerificationError):
                progress.note(f"Discarded a circuit. {error}")

    def _add(self, name: str, preparation: Preparation) -> None:
        request = self.settings.request
        settings = self.settings
        if any(method.name == name and not method.borrows_qubits for method in self.plan.methods):
            settings = dataclasses.replace(settings, max_ancillas=0)
        circuit = evaluation.compiled(preparation, name, settings)
        if request.exact and not self.plan.every_method:
            counts = [r.two_qubit_gates for r in self.results if r.ideal_fidelity is not None]
            if counts and circuit.two_qubit_gates > 1.3 * min(counts):
                return  # It cannot win, so it need not be verified.
        result = evaluation.verified(circuit, name, self.target, self.settings)
        if result.ideal_fidelity is not None and 1 - result.ideal_fidelity > request.max_infidelity:
            raise VerificationError(
                f"{name}: its circuit has an ideal infidelity of {1 - result.ideal_fidelity:.2e}, "
                f"above the {request.max_infidelity:.2e} allowed"
            )
        self.results.append(result)
        self.skipped.pop(name, None)


def _joint_infidelity(parts: Sequence[Result]) -> float:
    return 1 - math.prod(part.ideal_fidelity or 1.0 for part in parts)
