"""Turns whatever is to be run into device gates, the qubits to measure and the ideal state."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cirq

from prepcirq.compiler import DeviceCircuit
from prepcirq.compiler.circuit_files import (
    DeclaredCircuit,
    declared_circuit,
    is_circuit,
    is_circuit_text,
)
from prepcirq.compiler.native.decoupling import decoupled
from prepcirq.errors import CircuitError, OptionError, TooLargeError, VerificationError
from prepcirq.hardware import Device
from prepcirq.hardware.validation import why_refused
from prepcirq.jobs.ideal import ideal_state
from prepcirq.jobs.measurements import Measured, split, standard_measurements
from prepcirq.jobs.record import Route
from prepcirq.pipeline import Result, prepare
from prepcirq.pipeline.compiling import compile_circuit
from prepcirq.runtime import progress
from prepcirq.simulation.equivalence import check_equivalence
from prepcirq.targets import Target, as_target

_COMPILE_OPTIONS = ("effort", "pin", "max_ancillas", "for_sampling", "keep_placement")
_MAX_INFIDELITY = 1e-9
_NOTED_ROUTES = 6
_FOR_SAMPLING = {"for_sampling": True}


@dataclasses.dataclass(frozen=True)
class Runnable:
    """What a job runs.

    Attributes:
        identity: Has the same `repr` for the same source, on whichever device it runs.
        mixed: Whether the measured qubits are entangled with others, so that `target` has their
            probabilities but they have no state of their own.
    """

    name: str
    method: str
    identity: object
    measured: Measured
    target: Target | None
    mixed: bool = False
    routes: tuple[Route, ...] = ()
    verified_by: str | None = None


def names_circuit(source: object) -> bool:
    """Whether `source` is a circuit, its text or its file, as opposed to a target."""
    if not isinstance(source, str | os.PathLike):
        return is_circuit(source)
    if (text := os.fsdecode(source)).lower().endswith((".qasm", ".stim")):
        return True
    # Only a regular file can be looked into without using it up.
    if os.path.isfile(text):
        with contextlib.suppress(OSError), open(text, "rb") as file:
            # Without the zeros and the byte order mark, UTF-16 matches too.
            text = file.read(65536).replace(b"\0", b"").decode("ascii", "ignore")
    return is_circuit_text(text)


def runnable(
    source: Any,
    device: Device,
    *,
    target: Any,
    seed: int,
    declared_order: bool,
    decouple: bool,
    options: Mapping[str, Any],
) -> Runnable:
    """`source` as it will run on `device`. `options` are those of `prepare`."""
    options = {key: value for key, value in options.items() if value is not None}
    passes = {"dynamical_decoupling": True} if decouple else {}
    if names_circuit(source):
        _refuse(options, _COMPILE_OPTIONS, "a circuit")
        logical = split(declared_circuit(source), declared_order=declared_order)
        name = (
            Path(source).name if isinstance(source, str | Path) and os.path.isfile(source) else ""
        )
        job = Runnable(name or "circuit", "", logical, logical, None)
        job = _with_ideal(job, target)
        # A circuit that the device takes as it stands is left alone: someone chose every moment.
        reason = (
            "its qubits are pinned"
            if "pin" in options
            else why_refused(logical.as_written(), device)
        )
        if reason:
            return _compiled(job, device, reason, {"seed": seed, **options, **passes})
    elif isinstance(source, Result | DeviceCircuit):
        _refuse(options, ("effort",), "a circuit that is already compiled")
        compiled = source.compiled if isinstance(source, Result) else source
        circuit, registers = source.measured(), compiled.registers if compiled.measurements else {}
        declared = DeclaredCircuit(circuit, tuple(sorted(circuit.all_qubits())), registers)
        native = split(declared, declared_order=declared_order)
        if reason := why_refused(native.as_written(), device):
            raise CircuitError(
                f"{device.name} cannot run this: {reason}. It was compiled for "
                f"{source.device.name}: run its target or its source circuit instead."
            )
        job = Runnable("circuit", "", native, native, None, verified_by=source.verified_by)
        if isinstance(source, Result):
            job = dataclasses.replace(
                job, name=source.target.name, method=source.method, measured=_of_a_state(source)
            )
            target = source.target if target is None else target
        job = _with_ideal(job, target)
    else:
        if target is not None:
            raise OptionError("A target to compare with goes only with a circuit. Leave it out.")
        if declared_order or "keep_placement" in options:
            stray = "declared_order" if declared_order else "keep_placement"
            raise OptionError(f"{stray} applies only to a circuit. Leave it out.")
        state = as_target(source)
        result = prepare(state, device=device, seed=seed, **{**_FOR_SAMPLING, **options, **passes})
        measured, how = _of_a_state(result), result.verified_by
        return Runnable(state.name, result.method, state.digest(), measured, state, verified_by=how)
    return _decoupled(job, device) if decouple else job


def _decoupled(job: Runnable, device: Device) -> Runnable:
    measured = dataclasses.replace(
        job.measured, circuit=decoupled(job.measured.as_written(), device)[:-1].freeze()
    )
    before, after = (each.circuit.unfreeze() for each in (job.measured, measured))
    same = {qubit: qubit for qubit in before.all_qubits()}
    verified_by = None
    if cirq.has_unitary(before):
        with contextlib.suppress(TooLargeError):
            found = check_equivalence(before, after, same, same)
            if not found.infidelity <= _MAX_INFIDELITY:
                raise VerificationError(
                    "Dynamical decoupling changed what the circuit does. This is a bug in "
                    "prepcirq: please report the circuit, and run it without."
                )
            verified_by = found.how
    return dataclasses.replace(job, measured=measured, verified_by=verified_by)


def _of_a_state(result: Result) -> Measured:
    keys = (("state", len(result.qubits)),)
    return Measured(result.compiled.frozen_circuit, None, result.qubits, result.herald, keys)


def _compiled(job: Runnable, device: Device, reason: str, options: Mapping[str, Any]) -> Runnable:
    logical = job.measured
    last = standard_measurements(logical.qubits, logical.herald)
    compiled = compile_circuit(
        cirq.Circuit.from_moments(*logical.gates(), last),
        device=device,
        **{**_FOR_SAMPLING, **options},
    )
    on_chip = split(compiled.measured())
    native = dataclasses.replace(
        logical,
        circuit=on_chip.circuit,
        measurements=None,
        qubits=on_chip.qubits,
        herald=on_chip.herald,
    )
    routes = tuple(
        Route(str(qubit), (start.row, start.col), (end.row, end.col))
        for qubit, start in sorted(compiled.initial_map.items())
        for end in [compiled.final_map[qubit]]
    )
    went = ", ".join(map(str, routes[:_NOTED_ROUTES])) + ", ..." * (len(routes) > _NOTED_ROUTES)
    progress.note(f"The circuit was compiled for {device.name}, because {reason}: {went}.")
    return dataclasses.replace(
        job, measured=native, routes=routes, verified_by=compiled.verified_by
    )


def _refuse(options: Mapping[str, Any], allowed: tuple[str, ...], what: str) -> None:
    if stray := [key for key in options if key not in allowed]:
        raise OptionError(f"{stray[0]} does not apply to {what}. Leave it out.")


def _with_ideal(job: Runnable, target: Any) -> Runnable:
    """Adds the given target, or else the state that the circuit makes without noise."""
    state, mixed = ideal_state(job.measured) if target is None else (as_target(target), False)
    if state is not None and state.num_qubits != (width := len(job.measured.qubits)):
        remedy = "Measure the qubits that hold the state"
        if state.num_qubits == len(job.measured.labels):
            remedy = "Leave the bits that are never written out of the target"
        raise CircuitError(
            f"The target has {state.num_qubits} qubits, and the circuit measures {width}. {remedy}."
        )
    # A gate of the user's may leave its angles out of its `repr`, but not out of the state.
    identity = job.identity, None if state is None else state.digest()
    return dataclasses.replace(job, target=state, mixed=mixed, identity=identity)
