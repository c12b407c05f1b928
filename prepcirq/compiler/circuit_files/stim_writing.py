"""Clifford device circuits in stim's format, with or without the device's noise."""

from collections import defaultdict

import cirq
import numpy as np
import stim

from prepcirq.compiler.circuit_files.declared import terminal_order
from prepcirq.compiler.circuit_files.stim_gates import named_gates
from prepcirq.errors import CircuitError, DeviceError
from prepcirq.hardware import Device

# The chance of each of I, X, Y and Z, from the diagonal of a Pauli transfer matrix.
_TWIRL = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]) / 4
# From an instruction with its arguments to its targets.
_Layer = defaultdict[str, list[str]]


def to_stim(circuit: cirq.AbstractCircuit, *, noise: Device | None = None) -> str:
    """The text of a Clifford circuit, with a tick after each moment and the grid's coordinates.

    The measured qubits come first, so qubit 0 is the leftmost bit of a state. A measurement's
    key becomes its tag.

    Args:
        noise: Adds this device's noise, each channel as its Pauli twirl.

    Raises:
        CircuitError: Naming a gate that is not Clifford.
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
    moments = [[op for op in moment if not cirq.is_measurement(op)] for moment in circuit]
    started: set[cirq.Qid] = set()
    for operations, gates in zip(moments, named_gates(moments), strict=True):
        for name, targets in gates:
            lines.append(f"{name} {' '.join(index[qubit] for qubit in targets)}")
        if noise is not None:
            started.update(qubit for operation in operations for qubit in operation.qubits)
            channels = _noise(operations, sorted(started), noise, index)
            lines += [f"{name} {' '.join(targets)}" for name, targets in channels.items()]
        lines += ["TICK"] * bool(operations)
    for measurement in measurements:
        lines += _measurement(measurement, noise, index)
    return str(stim.Circuit("\n".join(lines))) + "\n"


def _channel(name: str, chances: np.ndarray) -> str:
    return f"{name}({', '.join(f'{max(chance, 0):.6g}' for chance in chances.round(14))})"


def _noise(
    operations: list[cirq.Operation], started: list[cirq.Qid], device: Device, index: dict
) -> _Layer:
    """Each gate's error, and then the decay of each qubit that has left |0>."""
    device.validate(cirq.Circuit(cirq.Moment(operations)))
    channels, layer, duration = device.channels, _Layer(list), 0.0
    assert channels is not None
    for operation in operations:
        qubits = operation.qubits
        if len(qubits) == 2:
            diagonal = np.diag(channels.couplers[qubits].transfer_matrix())
            name = _channel("PAULI_CHANNEL_2", (np.kron(_TWIRL, _TWIRL) @ diagonal)[1:])
            duration = device.two_qubit_ns
        elif isinstance(operation.gate, cirq.PhasedXZGate):
            name = _channel("DEPOLARIZE1", np.array([channels.qubits[qubits[0]].depolarizing]))
            duration = device.one_qubit_ns
        else:
            continue
        layer[name] += [index[qubit] for qubit in qubits]
    for qubit in started if duration else ():
        diagonal = np.diag(channels.qubits[qubit].thermal(duration))
        layer[_channel("PAULI_CHANNEL_1", (_TWIRL @ diagonal)[1:])].append(index[qubit])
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
