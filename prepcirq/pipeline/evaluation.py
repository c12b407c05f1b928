"""From a method's circuit to a verified result."""

import contextlib

from prepcirq import simulation
from prepcirq.compiler import DeviceCircuit, compile_preparation
from prepcirq.errors import TooLargeError
from prepcirq.methods import Preparation
from prepcirq.pipeline.result import Result
from prepcirq.pipeline.settings import Settings
from prepcirq.runtime import progress
from prepcirq.targets import Target


def compiled(preparation: Preparation, name: str, settings: Settings) -> DeviceCircuit:
    progress.status(f"{name}: placing and routing")
    request = settings.request
    return compile_preparation(
        preparation.circuit,
        preparation.qubits,
        settings.device,
        herald=preparation.herald,
        effort=request.effort,
        seed=request.seed,
        pin=request.pin,
        max_ancillas=settings.max_ancillas,
        for_sampling=settings.for_sampling,
    )


def verified(circuit: DeviceCircuit, name: str, target: Target, settings: Settings) -> Result:
    """The result with its ideal fidelity, whatever that turns out to be."""
    progress.status(f"{name}: verifying {circuit.two_qubit_gates:,} gates")
    fidelity = success = how = None
    with contextlib.suppress(TooLargeError):
        check = simulation.verify(circuit.circuit, circuit.qubits, target, herald=circuit.herald)
        fidelity, success = min(check.fidelity, 1.0), min(check.success_probability, 1.0)
        how = check.how
    return Result(
        target=target,
        device=settings.device,
        method=name,
        compiled=circuit,
        ideal_fidelity=fidelity,
        verified_by=how,
        success_probability=success,
        effort=settings.request.effort,
        seed=settings.request.seed,
    )


def as_preparation(result: Result) -> Preparation:
    return Preparation(result.compiled.circuit.freeze(), result.qubits, result.herald)
