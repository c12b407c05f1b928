"""What to tell someone whose state is more than the device can make."""

import functools

from prepcirq.hardware import Device
from prepcirq.methods import all_methods
from prepcirq.pipeline.evaluation import survival_at_most
from prepcirq.pipeline.result import Result
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Request, rough
from prepcirq.targets import Target

# Below these, a user should hear that the noise leaves little, or that the state is another one.
_LITTLE_NOISY, _LITTLE_IDEAL = 0.1, 0.5
_STATED_ACCURACY = 0.9


def warn_if_futile(gates: int, request: Request) -> None:
    """Says so before the work, if the smallest formula already leaves next to nothing."""
    device = request.device
    if (
        device is None
        or device.noise is None
        or survival_at_most(gates, device) > _LITTLE_NOISY / 10
    ):
        return
    progress.note(
        f"This will take about {rough(gates)} two-qubit gates, and on {device.name} their errors "
        f"alone leave a fidelity of {_fidelity_text(survival_at_most(gates, device))}. "
        f"{_remedy(request.exact)} Building it anyway."
    )


def advice(result: Result) -> str | None:
    """If little of the target survives: how little, and what a stated accuracy would cost."""
    noisy, ideal = result.noisy_fidelity, result.ideal_fidelity or 1.0
    if noisy is None or (noisy >= _LITTLE_NOISY and ideal >= _LITTLE_IDEAL):
        return None
    if ideal < _STATED_ACCURACY:
        found = (
            f"The best circuit under noise is far from the target: its ideal fidelity is "
            f"{ideal:.2g}, since more gates would lose more than they gain."
        )
        ask = f"--max-infidelity {1 - _STATED_ACCURACY:.1g} asks for that."
        cost = _cost_on_curve(result) or _cost_by_formula(result.target, result.device)
        return f"{found} {cost} {ask}" if cost else found
    found = f"Little survives the noise: the fidelity is {_fidelity_text(noisy)}."
    cost = None if result.curve else _cost_by_formula(result.target, result.device)
    return " ".join(filter(None, (found, cost, _remedy(not result.curve))))


def _cost_on_curve(result: Result) -> str | None:
    accurate = [point for point in result.curve if point.ideal_fidelity >= _STATED_ACCURACY]
    if not accurate:
        return None
    point = max(accurate, key=lambda point: point.noisy_fidelity or 0)
    return (
        f"An ideal fidelity of {_STATED_ACCURACY} or more takes {point.two_qubit_gates:,} "
        f"two-qubit gates, and leaves {_fidelity_text(point.noisy_fidelity or 0)} ({point.kind})."
    )


@functools.lru_cache(maxsize=4)
def _cost_by_formula(target: Target, device: Device) -> str | None:
    request = Request(device=device, effort="fast", max_infidelity=1 - _STATED_ACCURACY)
    ours = [method for method in all_methods() if not method.from_paper]
    able = [method for method in ours if not method.obstacle(target, request)]
    sizes = [method.size(target, request) for method in able]
    # A search that cannot tell its size beforehand gives no figure to quote.
    counts = [size.two_qubit_gates for size in sizes if size.at_least != 0]
    if not counts:
        return None
    left = _fidelity_text(_STATED_ACCURACY * survival_at_most(min(counts), device))
    return (
        f"By formula, an ideal fidelity of {_STATED_ACCURACY} takes about {rough(min(counts))} "
        f"two-qubit gates, whose errors alone leave {left}."
    )


def _remedy(exact: bool) -> str:
    looser = "--approximate" if exact else "a larger --max-infidelity"
    return f"Try {looser} for the best that the device can do, or a state of fewer qubits."


def _fidelity_text(value: float) -> str:
    return f"about {value:.2g}" if value >= 1e-3 else "less than 0.001"
