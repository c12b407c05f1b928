"""The circuits found so far for one target: each is compiled and verified as it comes."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator

from prepcirq.errors import DeviceError, NotApplicableError, TooLargeError, VerificationError
from prepcirq.pipeline import evaluation, ranking
from prepcirq.pipeline.result import Result
from prepcirq.pipeline.settings import Settings
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Preparation, Request
from prepcirq.targets import Target


@dataclasses.dataclass(eq=False)
class Pool:
    """Results, and the reasons of the methods that gave none.

    Attributes:
        every_method: Whether each method needs a result of its own, and so competes only with
            itself. Otherwise only the winner matters.
    """

    target: Target
    every_method: bool
    results: list[Result] = dataclasses.field(default_factory=list)
    skipped: dict[str, str] = dataclasses.field(default_factory=dict)
    placement_error: DeviceError | None = None
    _seen: set[tuple[str, Preparation]] = dataclasses.field(default_factory=set)

    def by_method(self) -> dict[str, list[Result]]:
        groups: dict[str, list[Result]] = {}
        for result in self.results:
            groups.setdefault(result.method, []).append(result)
        return groups

    def competitors(self, name: str | None) -> list[Result]:
        """Those that a circuit of this name is compared with; without a name, all."""
        return self.by_method().get(name, []) if self.every_method and name else self.results

    def rivals(self, name: str | None, request: Request) -> list[Result]:
        """The competitors that are verified to meet the request's limit."""
        return [result for result in self.competitors(name) if ranking.within(result, request)]

    def with_incumbent(self, name: str, request: Request) -> Request:
        incumbent = ranking.incumbent(self.rivals(name, request), request)
        return dataclasses.replace(request, incumbent=incumbent)

    def at_bound(self, name: str | None, request: Request) -> bool:
        """Whether an exact circuit has only the n - 1 gates that it takes to entangle n qubits."""
        counts = (result.two_qubit_gates for result in self.rivals(name, request))
        return request.exact and any(count < self.target.num_qubits for count in counts)

    def has_smaller(self, name: str, gates: int) -> bool:
        """Whether a competitor, verified or not, has no more gates than this."""
        return any(result.two_qubit_gates <= gates for result in self.competitors(name))

    def skip(self, name: str, reason: str) -> None:
        if name not in self.by_method():
            self.skipped[name] = reason

    def collect(
        self,
        name: str,
        preparations: Iterable[Preparation],
        settings: Settings,
        *,
        until_beaten: bool = False,
    ) -> list[Result]:
        """Adds the candidates one by one, so that Ctrl-C loses none, and returns the new results.

        Args:
            until_beaten: They only get larger, so stop at one that noise alone rules out.
        """
        known, request = len(self.results), settings.request
        with self._excusing(name):
            for preparation in preparations:
                key = (name if self.every_method else "", preparation)
                if key in self._seen:
                    continue
                with self._excusing(name):
                    result = evaluation.compiled(preparation, name, self.target, settings)
                    gates, rivals = result.two_qubit_gates, self.rivals(name, request)
                    futile = evaluation.futile(gates, result.device) and self.has_smaller(
                        name, gates
                    )
                    if futile or (until_beaten and ranking.beaten(result, rivals)):
                        break
                    if not ranking.useless(result, rivals):
                        self._add(evaluation.verified(result), request)
                self._seen.add(key)
        return self.results[known:]

    def _add(self, result: Result, request: Request) -> None:
        if result.ideal_fidelity is not None and not ranking.within(result, request):
            raise VerificationError(
                f"{result.method}: its circuit has an ideal infidelity of "
                f"{1 - result.ideal_fidelity:.2e}, above the {request.max_infidelity:.2e} allowed"
            )
        self.results.append(result)
        self.skipped.pop(result.method, None)

    @contextlib.contextmanager
    def _excusing(self, name: str) -> Iterator[None]:
        """Keeps the reason of a method that fails, and lets the others go on."""
        try:
            yield
        except (NotApplicableError, TooLargeError, DeviceError, VerificationError) as error:
            self.skip(name, str(error).removeprefix(f"{name}: "))
            if isinstance(error, DeviceError):
                self.placement_error = error
            if isinstance(error, VerificationError):
                progress.note(f"Discarded a circuit. {error}")
