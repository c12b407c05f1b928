"""A `stim.Circuit`, or its text, as a Cirq circuit."""

import re
from collections.abc import Iterator

import cirq
import stim

from prepcirq.compiler.circuit_files.declared import (
    CLASSICAL_CONTROL,
    CircuitBuilder,
    DeclaredCircuit,
    check_length,
    check_nesting,
    located,
)
from prepcirq.compiler.circuit_files.stim_gates import gate_named
from prepcirq.errors import CircuitError
from prepcirq.runtime import progress
from prepcirq.targets.limits import MAX_QUBITS

_DEFAULT_KEY = "m"
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")
_ONE_QUBIT_COLLAPSE = re.compile(r"(?=[MR])(M?)(R?)([XY]?)")
# For a reset or a measurement in each basis, the gate that exchanges that basis with Z.
_BASIS_CHANGES = {"X": "H", "Y": "H_YZ"}


def read_stim(source: "stim.Circuit | str") -> DeclaredCircuit:
    """Qubit i is `LineQubit(i)`, or a `GridQubit` if every qubit has two whole coordinates.

    Measurements go under their tag as the key, or under "m". Noise and detectors are dropped.
    """
    circuit = _parsed(source) if isinstance(source, str) else source
    check_length(_length(circuit, 0))
    if circuit.num_qubits > MAX_QUBITS:
        raise CircuitError(f"The circuit is past the limit of {MAX_QUBITS:,} qubits.")
    builder = CircuitBuilder()
    builder.add_qubits(_qubits(circuit))
    for instruction in _unrolled(circuit):
        try:
            _add(instruction, builder)
        except CircuitError as error:
            raise located("In stim's circuit", str(instruction), error) from None
    return builder.finish()


def _parsed(text: str) -> stim.Circuit:
    depth = 0
    for brace in re.findall("[{}]", re.sub("#.*", "", text)):
        check_nesting(depth := depth + (1 if brace == "{" else -1))
    try:
        return stim.Circuit(text + "\n")
    except (ValueError, IndexError) as error:
        raise CircuitError(f"stim cannot read it: {' '.join(str(error).split())[:200]}") from None


def _length(circuit: stim.Circuit, depth: int) -> int:
    check_nesting(depth)
    return sum(
        part.repeat_count * (1 + _length(part.body_copy(), depth + 1))
        if isinstance(part, stim.CircuitRepeatBlock)
        else len(part.target_groups()) or 1
        for part in circuit
    )


def _unrolled(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for part in circuit:
        if isinstance(part, stim.CircuitRepeatBlock):
            yield from list(_unrolled(part.body_copy())) * part.repeat_count
        else:
            yield part


def _qubits(circuit: stim.Circuit) -> list[cirq.Qid]:
    count, places = circuit.num_qubits, circuit.get_final_qubit_coordinates()
    pairs = [tuple(places.get(index, ())) for index in range(count)]
    on_grid = all(len(pair) == 2 and all(x.is_integer() for x in pair) for pair in pairs)
    # Without measurements, it is the qubits' sorted order that says which bit is which.
    if (
        on_grid
        and len(set(pairs)) == count
        and (circuit.num_measurements or pairs == sorted(pairs))
    ):
        return [cirq.GridQubit(int(row), int(column)) for row, column in pairs]
    return list(cirq.LineQubit.range(count))


def _add(instruction: stim.CircuitInstruction, builder: CircuitBuilder) -> None:
    name, data = instruction.name, stim.gate_data(instruction.name)
    if name == "TICK":
        return builder.end_moment()
    is_noise = data.is_noisy_gate and not data.produces_measurements
    if is_noise or (data.produces_measurements and any(instruction.gate_args_copy())):
        progress.note("The noise in stim's circuit is dropped, since the device has its own.")
    if is_noise or name in _ANNOTATIONS:
        return
    if data.takes_pauli_targets and data.is_unitary:
        for part in _unrolled(stim.Circuit(str(instruction)).decomposed()):
            _add(part, builder)
        return
    collapse = _ONE_QUBIT_COLLAPSE.fullmatch(name)
    if not (collapse or data.is_unitary):
        raise CircuitError("only single qubits can be measured. Use M, MX or MY")
    for targets in instruction.target_groups():
        if not all(target.is_qubit_target for target in targets):
            raise CircuitError(CLASSICAL_CONTROL)
        wires = tuple(target.value for target in targets)
        if not collapse:
            builder.add([(gate_named(name), wires)])
            continue
        turn = [(gate_named(_BASIS_CHANGES[collapse[3]]), wires)] if collapse[3] else []
        if not collapse[1]:
            builder.add([(cirq.ResetChannel(), wires), *turn])
            continue
        builder.turn_to_measure(turn + [(cirq.X, wires)] * targets[0].is_inverted_result_target)
        key = instruction.tag.replace(":", "_") or _DEFAULT_KEY
        builder.registers.setdefault(key, []).append(None)
        builder.measure(wires[0], key, -1)
