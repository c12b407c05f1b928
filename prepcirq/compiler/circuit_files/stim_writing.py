"""Clifford device circuits in stim's format, with or without the device's noise."""

from collections import defaultdict

import cirq
import numpy as np
import stim

from prepcirq.compiler.circuit_files.declared import terminal_order
from prepcirq.compiler.circuit_files.stim_gates import name_of
from prepcirq.compiler.native.timing import is_entangling, is_pulse, moment_ns
from prepcirq.errors import CircuitError, DeviceError
from prepcirq.hardware import Device

# The chance of each of I, X, Y and Z, from the diagonal of a Pauli transfer matrix.
_TWIRL = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]) / 4
# From an instruction with its arguments to its targets.
_Layer = defaultdict[str, list[cirq.Qid]]


def to_stim(circuit: cirq.AbstractCircuit, *, noise: Device | None = None) -> str:
    """The text of a Clifford circuit, with a tick after each moment and the grid's coordinates.

    The measured qubits come first, so qubit 0 is the leftmost bit of a state. A measurement's
    key becomes its tag.

    Args:
        noise: Adds this device's noise, each channel as its Pauli twirl.

    Raises:
        CircuitError: Naming the first gate that is not Clifford.
    """
    if noise is not None and noise.channels is None:
        raise DeviceError(f"{noise.name} has no calibration, so there is no noise to write.")
    if not circuit.are_all_measurements_terminal():
        raise CircuitError("The circuit measures before its end. Write .json instead.")
    measurements, qubits = terminal_order(circuit)
    index = {qubit: str(at) for at, qubit in enumerate(qubits)}
    lines = [
        f"QUBIT_COORDS({qubit.row}, {qubit.col}) {at}"
        for qubit, at in index.items()
        if isinstance(qubit, cirq.GridQubit)
    ]
    started: set[cirq.Qid] = set()
    for number, moment in enumerate(circuit):
        gates = cirq.Moment(op for op in moment if not cirq.is_measurement(op))
        layer = _Layer(list)
        for operation in gates:
            if not isinstance(operation.gate, cirq.WaitGate):
                layer[_name(operation, number)] += operation.qubits
                started.update(operation.qubits)
        if noise is not None:
            layer |= _noise(gates, sorted(started), noise)
        lines += [
            f"{name} {' '.join(index[q] for q in targets)}" for name, targets in layer.items()
        ]
        lines += ["TICK"] * bool(gates)
    for measurement in measurements:
        lines += _measurement(measurement, noise, index)
    return str(stim.Circuit("\n".join(lines))) + "\n"


def _name(operation: cirq.Operation, moment: int) -> str:
    if name := name_of(operation):
        return name
    remedy = "Use a device with CZ gates, or write" if len(operation.qubits) == 2 else "Write"
    raise CircuitError(
        f"{' '.join(str(operation).split())[:120]}, in moment {moment}, is not one of stim's "
        f"Clifford gates. {remedy} .json or .qasm."
    )


def _channel(name: str, chances: np.ndarray) -> str:
    return f"{name}({', '.join(f'{max(chance, 0):.6g}' for chance in chances.round(14))})"


def _noise(moment: cirq.Moment, started: list[cirq.Qid], device: Device) -> _Layer:
    """Each gate's error, and then the decay of each qubit that has left |0>."""
    device.validate(cirq.Circuit(moment))
    channels, layer = device.channels, _Layer(list)
    assert channels is not None
    for operation in moment:
        qubits = operation.qubits
        if is_entangling(operation):
            diagonal = np.diag(channels.couplers[qubits].transfer_matrix())
            layer[_channel("PAULI_CHANNEL_2", (np.kron(_TWIRL, _TWIRL) @ diagonal)[1:])] += qubits
        elif is_pulse(operation):
            chance = channels.qubits[qubits[0]].depolarizing
            layer[_channel("DEPOLARIZE1", np.array([chance]))] += qubits
    duration = moment_ns(moment, device)
    for qubit in started if duration else ():
        diagonal = np.diag(channels.qubits[qubit].thermal(duration))
        layer[_channel("PAULI_CHANNEL_1", (_TWIRL @ diagonal)[1:])].append(qubit)
    return layer


def _measurement(operation: cirq.Operation, noise: Device | None, index: dict) -> list[str]:
    gate = operation.gate
    assert isinstance(gate, cirq.MeasurementGate)
    if gate.confusion_map:
        raise CircuitError("Stim's format cannot hold a confusion map. Write .json instead.")
    measured = stim.Circuit()
    for qubit, flip in zip(operation.qubits, gate.full_invert_mask(), strict=True):
        target = stim.target_inv(int(index[qubit])) if flip else int(index[qubit])
        errors = [] if noise is None else [noise.readout_error(qubit)]
        measured.append("M", [target], errors, tag=gate.key)
    return str(measured).splitlines()
