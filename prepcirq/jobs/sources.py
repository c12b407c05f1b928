"""Turns whatever is to be run into native gates, the qubits to measure and the ideal state."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import cirq
import numpy as np

from prepcirq.compiler import DeviceCircuit, compile_circuit
from prepcirq.errors import CircuitError, OptionError
from prepcirq.hardware import Device
from prepcirq.pipeline import Result, prepare
from prepcirq.runtime import progress
from prepcirq.targets import Target, as_target

MAX_IDEAL_QUBITS = 20
_COMPILE_OPTIONS = ("effort", "pin", "max_ancillas", "for_sampling")
_FOR_SAMPLING = {"for_sampling": True}
_PURE = 1 - 1e-9


@dataclasses.dataclass(frozen=True)
class Measured:
    """A circuit apart from its measurements. The fields mean what they do in `Record`."""

    circuit: cirq.FrozenCircuit
    qubits: tuple[Any, ...]
    herald: tuple[Any, ...]
    keys: tuple[tuple[str, int], ...]

    def whole(self) -> cirq.Circuit:
        groups = {"state": self.qubits, "herald": self.herald}
        measurements = (cirq.measure(*group, key=key) for key, group in groups.items() if group)
        return cirq.Circuit(*self.circuit.moments, cirq.Moment(measurements))


@dataclasses.dataclass(frozen=True)
class Runnable:
    """What a job runs.

    Attributes:
        mixed: Whether the measured qubits are entangled with others, so that `target` has their
            probabilities but they have no state of their own.
    """

    name: str
    method: str
    measured: Measured
    target: Target | None
    mixed: bool = False


def runnable(
    source: Any, device: Device, *, target: Any, seed: int, options: Mapping[str, Any]
) -> Runnable:
    """`source` as it will run on `device`. `options` are those of `prepare`."""
    if isinstance(source, cirq.AbstractCircuit):
        logical = split(source)
        native = _on_device(logical, device, seed, options)
        return _with_ideal(Runnable("circuit", "", native, None), logical, target)
    if isinstance(source, Result | DeviceCircuit):
        _refuse(options, ("effort",), "a circuit that is already compiled")
        native = split(source.measured())
        try:
            device.validate(native.whole())
        except CircuitError as error:
            raise CircuitError(
                f"{str(error).partition('. ')[0]}. This circuit was compiled for "
                f"{source.device.name}: run its target or its source circuit instead."
            ) from error
        if isinstance(source, DeviceCircuit):
            return _with_ideal(Runnable("circuit", "", native, None), native, target)
        ideal = source.target if target is None else target
        return _with_ideal(Runnable(source.target.name, source.method, native, None), native, ideal)
    if target is not None:
        raise OptionError("A target to compare with goes only with a circuit. Leave it out.")
    state = as_target(source)
    result = prepare(state, device=device, seed=seed, **{**_FOR_SAMPLING, **options})
    return Runnable(state.name, result.method, split(result.measured()), state)


def split(circuit: cirq.AbstractCircuit) -> Measured:
    """Bits follow the keys in natural order (c_2 before c_10); without any, the sorted qubits."""
    if any(op.gate is None and cirq.is_measurement(op) for op in circuit.all_operations()):
        circuit = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    if not circuit.all_qubits():
        raise CircuitError("The circuit is empty. Give one with at least one qubit.")
    groups: dict[str, tuple[cirq.Qid, ...]] = {}
    measured: set[cirq.Qid] = set()
    moments, flips = [], []
    for moment in circuit:
        gates = []
        for operation in moment:
            if cirq.control_keys(operation) or not measured.isdisjoint(operation.qubits):
                raise CircuitError(f"{operation} follows a measurement. Measure only at the end.")
            if not isinstance(gate := operation.gate, cirq.MeasurementGate):
                gates.append(operation)
                continue
            if gate.key in groups:
                raise CircuitError(f"The key {gate.key!r} is measured twice. Use another key.")
            if gate.confusion_map:
                raise CircuitError("A device cannot apply a confusion map. Remove it.")
            groups[gate.key] = operation.qubits
            measured.update(operation.qubits)
            flips += [
                q for q, flip in zip(operation.qubits, gate.invert_mask, strict=False) if flip
            ]
        if gates:
            moments.append(cirq.Moment(gates))
    if flips:
        moments.append(cirq.Moment(cirq.X.on_each(flips)))
    if not groups:
        groups["state"] = tuple(sorted(circuit.all_qubits()))
    herald = groups.pop("herald", ()) if len(groups) > 1 else ()
    keys = sorted(groups, key=cirq.NamedQubit)
    return Measured(
        cirq.FrozenCircuit(moments),
        tuple(qubit for key in keys for qubit in groups[key]),
        herald,
        tuple((key, len(groups[key])) for key in keys),
    )


def _on_device(
    logical: Measured, device: Device, seed: int, options: Mapping[str, Any]
) -> Measured:
    """A circuit that the device takes as it stands is left alone: someone chose its qubits."""
    _refuse(options, _COMPILE_OPTIONS, "a circuit")
    if options.get("pin") is None:
        try:
            device.validate(logical.whole())
        except CircuitError:
            pass
        else:
            return logical
    options = {key: value for key, value in options.items() if value is not None}
    compiled = compile_circuit(
        logical.whole(), device=device, seed=seed, **{**_FOR_SAMPLING, **options}
    )
    return dataclasses.replace(split(compiled.measured()), keys=logical.keys)


def _refuse(options: Mapping[str, Any], allowed: tuple[str, ...], what: str) -> None:
    if stray := [key for key, value in options.items() if key not in allowed and value is not None]:
        raise OptionError(f"{stray[0]} does not apply to {what}. Leave it out.")


def _with_ideal(job: Runnable, simulated: Measured, target: Any) -> Runnable:
    """Adds the given target, or else the state that `simulated` makes without noise."""
    if target is not None:
        state = as_target(target)
        if state.num_qubits != len(simulated.qubits):
            raise CircuitError(
                f"The target has {state.num_qubits} qubits, and the circuit measures "
                f"{len(simulated.qubits)}. Measure the qubits that hold the state."
            )
        return dataclasses.replace(job, target=state)
    named = (*simulated.qubits, *simulated.herald)
    order = [*named, *sorted(simulated.circuit.all_qubits().difference(named))]
    if len(order) > MAX_IDEAL_QUBITS:
        progress.note(
            f"The ideal result of {len(order)} qubits is not simulated. Give a target to compare."
        )
        return job
    progress.status("Simulating the circuit without noise")
    vector = simulated.circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    columns = vector.reshape(2 ** len(simulated.qubits), 2 ** len(simulated.herald), -1)[:, 0]
    weights = np.abs(columns) ** 2
    if weights.sum() < 1e-12:
        raise CircuitError("The circuit's herald never reads 0. Rename that measurement key.")
    # The state is pure if every column is a multiple of the heaviest.
    heaviest = columns[:, weights.sum(axis=0).argmax()]
    heaviest = heaviest / np.linalg.norm(heaviest)
    mixed = bool(np.sum(np.abs(heaviest.conj() @ columns) ** 2) < _PURE * weights.sum())
    amplitudes = np.sqrt(weights.sum(axis=1) / weights.sum()) if mixed else heaviest
    amplitudes[np.abs(amplitudes) < 1e-9] = 0
    return dataclasses.replace(job, target=Target.from_vector(amplitudes), mixed=mixed)
