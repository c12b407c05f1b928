"""`prepare`, `compare` and `evaluate`: the whole way from a target to ranked results."""

import types
from collections.abc import Iterable, Sequence
from typing import Any

import cirq

from prepcirq.errors import NotApplicableError, OptionError
from prepcirq.methods import Method, Preparation, all_methods, get_method
from prepcirq.pipeline import evaluation, ranking
from prepcirq.pipeline.result import Comparison, Result
from prepcirq.pipeline.search import SHORTENED, Plan, Search
from prepcirq.pipeline.settings import checked_settings
from prepcirq.runtime import progress, threads
from prepcirq.synthesis.interface import rough
from prepcirq.targets import as_target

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
        interruptible: On Ctrl-C, return the best verified circuit so far instead of raising.

    Raises:
        PrepcirqError: If the target, the device or an option is bad, or if no method applies.
    """
    state = as_target(target)
    if method is None:
        ours = tuple(candidate for candidate in all_methods() if not candidate.from_paper)
        plan = Plan(ours, False, effort != "fast", interruptible)
    else:
        plan = _plan_for([method], interruptible)
    settings = checked_settings(
        state,
        device=device,
        max_infidelity=max_infidelity,
        approximate=approximate,
        effort=effort,
        seed=seed,
        noise_scale=noise_scale,
        exclude=exclude,
        pin=pin,
        max_ancillas=max_ancillas,
        for_sampling=for_sampling,
    )
    if method is not None:
        settings = settings.with_request(max_gates=_GATES_OF_A_NAMED_METHOD)
    search = _finished(Search(state, settings, plan))
    if not search.results:
        raise search.placement_error or NotApplicableError(_refusal(search))
    result = ranking.best_with_curve(search.results, settings.request)
    _note_if_unverified(result)
    return result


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
    interruptible: bool = False,
) -> Comparison:
    """Each method's best circuit, ranked as `prepare` ranks them, and why the others gave none.

    Args:
        methods: The methods to compare; by default all. The other arguments are `prepare`'s.
    """
    state = as_target(target)
    if methods is None:
        plan = Plan(all_methods(), True, effort != "fast", interruptible)
    else:
        plan = _plan_for([methods] if isinstance(methods, str) else list(methods), interruptible)
    settings = checked_settings(
        state,
        device=device,
        max_infidelity=max_infidelity,
        approximate=approximate,
        effort=effort,
        seed=seed,
        noise_scale=noise_scale,
        exclude=exclude,
        pin=pin,
        max_ancillas=max_ancillas,
        for_sampling=for_sampling,
    )
    search = _finished(Search(state, settings, plan))
    groups = search.by_method()
    winners = [ranking.best_with_curve(results, settings.request) for results in groups.values()]
    for result in winners:
        _note_if_unverified(result)
    skipped = {
        method.name: search.skipped.get(method.name, "interrupted before it had a circuit")
        for method in plan.methods
        if method.name not in groups
    }
    return Comparison(
        target=state,
        device=settings.device,
        results=tuple(ranking.ranked(winners, settings.request)),
        skipped=types.MappingProxyType(skipped),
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
    state = as_target(target)
    settings = checked_settings(
        state,
        device=device,
        max_infidelity=None,
        approximate=True,
        effort=effort,
        seed=seed,
        noise_scale=noise_scale,
        exclude=exclude,
        pin=pin,
        max_ancillas=max_ancillas,
        for_sampling=for_sampling,
    )
    circuit = evaluation.compiled(preparation, method, settings)
    return evaluation.verified(circuit, method, state, settings)


def _plan_for(asked: Sequence[str | Method], interruptible: bool) -> Plan:
    if not asked:
        raise OptionError("The list of methods is empty. Name at least one, or leave it out.")
    methods, shortened = [], []
    for entry in asked:
        name = entry.name if isinstance(entry, Method) else str(entry)
        method = entry if isinstance(entry, Method) else get_method(name.removesuffix(SHORTENED))
        methods.append(method)
        if name != method.name:
            if method.from_paper:
                raise OptionError(
                    f"{method.name} stays as its paper has it, so fit does not shorten it. "
                    f"Ask for {method.name} or for fit."
                )
            shortened.append(method.name)
    return Plan(
        tuple(dict.fromkeys(methods)), True, bool(shortened), interruptible, tuple(shortened)
    )


def _finished(search: Search) -> Search:
    with threads.serial_blas():
        search.run()
    if search.interrupted:
        progress.note("Interrupted. This is the best verified circuit so far.")
    return search


def _note_if_unverified(result: Result) -> None:
    if result.ideal_fidelity is None:
        progress.note(f"The {result.method} circuit is too large to simulate: it is not verified.")


def _refusal(search: Search) -> str:
    target, request = search.target, search.settings.request
    if len(search.plan.methods) == 1:
        name = search.plan.methods[0].name
        reason = search.skipped.get(name, "it found no circuit within the allowed infidelity")
        return f"{name} cannot take this target: {reason.rstrip('.')}. Try another method."
    able = [method for method in all_methods() if not method.obstacle(target, request)]
    gates = min(method.size(target, request).two_qubit_gates for method in able)
    if gates <= request.max_gates:
        reasons = "; ".join(f"{name}: {why.rstrip('.')}" for name, why in search.skipped.items())
        return f"No method found a circuit on {search.settings.device.name}. {reasons}."
    remedy = "--approximate" if request.exact else "a larger --max-infidelity"
    return (
        f"This {target.num_qubits}-qubit state would take about {rough(gates)} two-qubit gates, "
        f"far more than a device can run. Try {remedy} for the best circuit that it can."
    )
