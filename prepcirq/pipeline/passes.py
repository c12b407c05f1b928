"""Passes change a finished device circuit without changing the state that it makes."""

import dataclasses
from collections.abc import Callable

from prepcirq.compiler import DeviceCircuit
from prepcirq.compiler.native.decoupling import dynamically_decoupled
from prepcirq.errors import VerificationError
from prepcirq.pipeline import evaluation
from prepcirq.pipeline.result import Result
from prepcirq.synthesis.interface import EXACT_INFIDELITY

# By the option that asks for each, in the order in which they run.
PASSES: dict[str, Callable[[DeviceCircuit], DeviceCircuit]] = {
    "dynamical_decoupling": dynamically_decoupled,
}


def after_passes(result: Result, **wanted: bool) -> Result:
    """The result after the passes that are wanted, verified again."""
    circuit, names = result.compiled, [name for name in PASSES if wanted.get(name)]
    for name in names:
        circuit = PASSES[name](circuit)
    if circuit is result.compiled:
        return result
    unverified = dataclasses.replace(
        result, compiled=circuit, ideal_fidelity=None, verified_by=None
    )
    changed = evaluation.verified(unverified)
    before, after = result.ideal_fidelity, changed.ideal_fidelity
    doubt = EXACT_INFIDELITY + (result.truncation_error or 0) + (changed.truncation_error or 0)
    if before is not None and after is not None and after < before - doubt:
        raise VerificationError(
            f"{', '.join(names)} lowered the ideal fidelity from {before:.9f} to {after:.9f}. "
            "Leave that option out, and report this."
        )
    return changed
