"""From a method's circuit to a verified result."""

import math

from prepcirq import simulation
from prepcirq.compiler import compile_preparation
from prepcirq.errors import TooLargeError
from prepcirq.hardware import Device
from prepcirq.pipeline.result import Result
from prepcirq.pipeline.settings import Settings
from prepcirq.runtime import progress
from prepcirq.runtime.effort import PATIENCE_IF_FUTILE
from prepcirq.synthesis.interface import Preparation, good_losses
from prepcirq.targets import Target

_WIDEST_VECTOR = 26


def compiled(preparation: Preparation, name: str, target: Target, settings: Settings) -> Result:
    """A result that is not verified yet."""
    progress.status(f"{name}: placing and routing")
    request = settings.request
    circuit = compile_preparation(
        preparation.circuit,
        preparation.qubits,
        settings.device,
        herald=preparation.herald,
        effort=request.effort,
        seed=request.seed,
        pin=request.pin,
        max_ancillas=request.max_ancillas,
        for_sampling=settings.for_sampling,
    )
    return Result(
        target=target,
        device=settings.device,
        method=name,
        compiled=circuit,
        effort=request.effort,
        seed=request.seed,
    )


def survival_at_most(gates: int, device: Device) -> float:
    """What the errors of this many good two-qubit gates leave, without any waiting."""
    return math.exp(-min(gates, 10**9) * good_losses(device)[0])


def futile(gates: int, device: Device) -> bool:
    """Whether they leave nothing that any number of shots could show."""
    return survival_at_most(gates, device) < 1e-9


def verified(result: Result) -> Result:
    """The result with its ideal fidelity, whatever that turns out to be."""
    progress.status(f"{result.method}: verifying {result.two_qubit_gates:,} gates")
    patience = 1.0
    if len(result.qubits) > _WIDEST_VECTOR and futile(result.two_qubit_gates, result.device):
        patience = PATIENCE_IF_FUTILE[result.effort]
    try:
        check = simulation.verify(
            result.compiled.frozen_circuit,
            result.qubits,
            result.target,
            herald=result.herald,
            patience=patience,
        )
    except TooLargeError:
        return result
    return result._with(
        ideal_fidelity=min(check.fidelity, 1.0),
        verified_by=check.how,
        truncation_error=check.truncation_error,
        success_probability=min(check.success_probability, 1.0),
    )


def as_preparation(result: Result) -> Preparation:
    return Preparation(result.compiled.frozen_circuit, result.qubits, result.herald)
