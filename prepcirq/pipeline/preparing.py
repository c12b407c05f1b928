"""`prepare`, `compare` and `evaluate`: the whole way from a target to ranked results."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq

from prepcirq.errors import NotApplicableError, OptionError
from prepcirq.hardware import Device
from prepcirq.methods import Method, Preparation, Request, all_methods
from prepcirq.methods.registry import all_refiners, split_name
from prepcirq.pipeline import evaluation, ranking
from prepcirq.pipeline.passes import after_passes
from prepcirq.pipeline.result import Comparison, Result
from prepcirq.pipeline.search import Portfolio, PortfolioSearch
from prepcirq.pipeline.settings import Settings, checked_settings
from prepcirq.runtime import progress, threads
from prepcirq.synthesis.interface import rough
from prepcirq.targets import Target, as_target

# Someone who names a method is ready to wait for a larger circuit than the automatic choice takes.
_GATES_OF_A_NAMED_METHOD = 200_000


def prepare(
    target: Any,
    *,
    device: Any = "willow_pink",
    method: str | Method | None = None,
    max_infidelity: float | None = None,
    approximate: bool = False,
    effort: str = "normal",
    seed: int = 0,
    noise_scale: float = 1.0,
    exclude: Iterable[cirq.GridQubit] = (),
    pin: Sequence[cirq.GridQubit] | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool = False,
    dynamical_decoupling: bool = False,
    interruptible: bool = False,
) -> Result:
    """The best circuit for a state on a device, verified.

    Among exact circuits within 1% of the best noisy fidelity, the fewest two-qubit gates win.
    If accuracy may be traded, the highest noisy fidelity wins.

    Args:
        target: Amplitudes, a dict of bitstrings, a ket expression, a family such as "dicke:6,3",
            a file, or a `Target`.
        device: A device's name, a device file, or a `Device`.
        method: Use this method alone. A name ending in "+fit" also shortens its circuit.
        max_infidelity: The ideal infidelity to allow. By default, 1e-9.
        approximate: Allow any ideal infidelity, unless `max_infidelity` is given.
        effort: "fast" skips the search, and "high" searches longer than "normal".
        seed: Fixes every random choice.
        noise_scale: Multiplies all of the device's noise.
        exclude: Qubits to leave alone.
        pin: The qubits where the state must end, leftmost bit first.
        max_ancillas: How many idle qubits the compiler may borrow.
        for_sampling: Also weigh readout error when choosing qubits.
        dynamical_decoupling: Put echo pulses on qubits that wait.
        interruptible: On Ctrl-C, return the best verified circuit so far instead of raising.

    Raises:
        PrepcirqError: If the target, the device or an option is bad, or if no method applies.
    """
    given = _given(prepare, locals())
    found = shortlist(target, device=device, interruptible=interruptible, **given)
    return found.winner()._with(options=_recorded(given))


@dataclasses.dataclass(frozen=True)
class Shortlist:
    """The verified circuits of one search, and the passes that its winner is to go through."""

    results: Sequence[Result]
    request: Request
    passes: Mapping[str, bool]

    def winner(self, device: Device | None = None) -> Result:
        """The best circuit; with a device, scored under that one's noise.

        Exact circuits keep their order as the noise grows. How much accuracy is worth trading
        does not stay, so among approximate ones the choice is made again.
        """
        if device is None or device == self.request.device:
            return self._winner
        if self.request.exact:
            return self._winner.on(device)
        return dataclasses.replace(self, results=[r.on(device) for r in self.results])._winner

    @functools.cached_property
    def _winner(self) -> Result:
        result = after_passes(ranking.best(self.results, self.request), **self.passes)
        if result.ideal_fidelity is None:
            progress.note(
                f"The {result.method} circuit is too large to simulate: it is not verified."
            )
            return result
        return result if self.request.exact else ranking.with_curve(result, self.results)


def shortlist(
    target: Any,
    *,
    method: str | Method | None = None,
    dynamical_decoupling: bool = False,
    interruptible: bool = False,
    **options: Any,
) -> Shortlist:
    """All that `prepare` does before it chooses. It takes the same arguments."""
    state = as_target(target)
    named = [] if method is None else [_named([method])]
    settings = checked_settings(state, **options)
    if named:
        settings = settings.with_request(max_gates=_GATES_OF_A_NAMED_METHOD)
    for portfolio in named or _automatic(state, settings):
        search = _searched(state, settings, portfolio, interruptible)
        if search.pool.results:
            passes = {"dynamical_decoupling": dynamical_decoupling}
            return Shortlist(search.pool.results, settings.request, passes)
    raise search.pool.placement_error or NotApplicableError(_refusal(search))


def compare(
    target: Any,
    *,
    device: Any = "willow_pink",
    methods: Iterable[str | Method] | None = None,
    max_infidelity: float | None = None,
    approximate: bool = False,
    effort: str = "normal",
    seed: int = 0,
    noise_scale: float = 1.0,
    exclude: Iterable[cirq.GridQubit] = (),
    pin: Sequence[cirq.GridQubit] | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool = False,
    dynamical_decoupling: bool = False,
    interruptible: bool = False,
) -> Comparison:
    """Each method's best circuit, ranked as `prepare` ranks them, and why the others gave none.

    Args:
        methods: The methods to compare; by default all. The other arguments are `prepare`'s.
    """
    given, state = _given(compare, locals()), as_target(target)
    portfolio = Portfolio(all_methods(), True, all_refiners())
    if methods is not None:
        given["methods"] = [methods] if isinstance(methods, str) else list(methods)
        portfolio = _named(given["methods"])
    limits = {k: v for k, v in given.items() if k not in ("methods", "dynamical_decoupling")}
    settings = checked_settings(state, device=device, **limits)
    search = _searched(state, settings, portfolio, interruptible)
    groups = search.pool.by_method()
    passes = {"dynamical_decoupling": dynamical_decoupling}
    winners = [Shortlist(group, settings.request, passes).winner() for group in groups.values()]
    skipped = {m.name: search.why_none(m.name) for m in portfolio.methods if m.name not in groups}
    return Comparison(
        target=state,
        device=settings.device,
        results=tuple(ranking.ranked(winners, settings.request)),
        skipped=skipped,
        options=_recorded(given),
    )


def evaluate(
    preparation: Preparation,
    target: Any,
    *,
    device: Any = "willow_pink",
    method: str = "custom",
    effort: str = "normal",
    seed: int = 0,
    noise_scale: float = 1.0,
    exclude: Iterable[cirq.GridQubit] = (),
    pin: Sequence[cirq.GridQubit] | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool = False,
) -> Result:
    """Compiles and scores a circuit of your own, however near it comes to the target.

    Args:
        method: The name to give the result. The other arguments are `prepare`'s.
    """
    given, state = _given(evaluate, locals()), as_target(target)
    given.pop("method", None)
    settings = checked_settings(state, device=device, approximate=True, **given)
    return evaluation.verified(evaluation.compiled(preparation, method, state, settings))


def _given(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a call that decide its circuit and are not at their defaults."""
    given = {
        name: arguments[name]
        for name, default in (function.__kwdefaults__ or {}).items()
        if name not in ("device", "interruptible")
        and not (type(arguments[name]) is type(default) and arguments[name] == default)
    }
    # An iterator can be read only once.
    return {k: tuple(v) if isinstance(v, Iterator) else v for k, v in given.items()}


def _recorded(value: Any) -> Any:
    """With methods by their names, and nothing shared with the caller's lists."""
    if isinstance(value, dict):
        return {name: _recorded(each) for name, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | cirq.Qid):
        return tuple(map(_recorded, value))
    return value.name if isinstance(value, Method) else value


def _named(asked: Sequence[str | Method]) -> Portfolio:
    if not asked:
        raise OptionError("The list of methods is empty. Name at least one, or leave it out.")
    pairs = [(each, None) if isinstance(each, Method) else split_name(str(each)) for each in asked]
    refined = tuple((method.name, refiner) for method, refiner in pairs if refiner)
    return Portfolio(tuple(dict.fromkeys(method for method, _ in pairs)), True, refined=refined)


def _automatic(target: Target, settings: Settings) -> Iterator[Portfolio]:
    """What to run when no method is named, and what to fall back on."""
    ours = tuple(method for method in all_methods() if not method.from_paper)
    if cirq.has_stabilizer_effect(settings.device.entangler):
        clifford = tuple(m for m in ours if m.clifford and not m.why_not(target, settings.request))
        if clifford:
            yield Portfolio(clifford, False)
    yield Portfolio(ours, False, all_refiners())


def _searched(
    target: Target, settings: Settings, portfolio: Portfolio, interruptible: bool
) -> PortfolioSearch:
    search = PortfolioSearch(target, settings, portfolio)
    try:
        with threads.serial_blas():
            search.run()
    except KeyboardInterrupt:
        if not (interruptible and search.pool.results):
            raise
        search.interrupted = True
        progress.note("Interrupted. This is the best verified circuit so far.")
    return search


def _refusal(search: PortfolioSearch) -> str:
    target, request = search.target, search.settings.request
    if len(search.portfolio.methods) == 1:
        name = search.portfolio.methods[0].name
        reason = search.why_none(name).rstrip(".")
        return f"{name} cannot take this target: {reason}. Try another method."
    able = [method for method in all_methods() if not method.obstacle(target, request)]
    gates = min(method.size(target, request).two_qubit_gates for method in able)
    if gates <= request.max_gates:
        reasons = "; ".join(
            f"{name}: {why.rstrip('.')}" for name, why in search.pool.skipped.items()
        )
        return f"No method found a circuit on {search.settings.device.name}. {reasons}."
    remedy = "--approximate" if request.exact else "a larger --max-infidelity"
    return (
        f"This {target.num_qubits}-qubit state would take about {rough(gates)} two-qubit gates, "
        f"far more than a device can run. Try {remedy} for the best circuit that it can."
    )
