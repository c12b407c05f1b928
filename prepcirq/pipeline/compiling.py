"""Compiles a circuit from any source, and verifies the result against it."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import cirq

from prepcirq import compiler
from prepcirq.compiler import DeviceCircuit
from prepcirq.compiler.circuit_files import as_circuit, declared_circuit
from prepcirq.errors import TooLargeError, VerificationError
from prepcirq.runtime import progress
from prepcirq.runtime.effort import checked_effort
from prepcirq.simulation.equivalence import check_equivalence

_MAX_INFIDELITY = 1e-9


def compile_circuit(
    circuit: Any,
    *,
    device: Any = "willow_pink",
    effort: str = "normal",
    seed: int = 0,
    exclude: Iterable[cirq.GridQubit] = (),
    pin: Sequence[cirq.GridQubit] | Mapping[cirq.Qid, cirq.GridQubit] | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool | None = None,
    construction: str = "auto",
    keep_placement: bool = False,
    dynamical_decoupling: bool = False,
) -> DeviceCircuit:
    """Compiles any unitary circuit, with or without terminal measurements, and verifies it.

    The result acts like `circuit` on every input state, up to global phase, if each qubit enters
    at its place in `initial_map` and is read at its place in `final_map`. Its `verified_by` names
    the simulator that checked that, and is None if it was too large for the effort.

    - `stabilizer`: the circuit is Clifford, and the check is a proof.
    - `dense`: up to about 22 qubits, ancillas included, on a random product state.
    - `mps`: wider and weakly entangled, also on states that set the widest gates' controls.
    - `sparse`: wider and nearly classical, on two to eight basis states with a few qubits in
      superposition.

    The check gives up after about 0.5, 2 or 60 seconds of work, by effort, and later for a long
    circuit.

    Args:
        circuit: A circuit of Cirq, Qiskit or stim, or a circuit file's path or text.

    The options are those of `prepcirq.compiler.compile_circuit`, which does not verify.

    Raises:
        CircuitError: Naming an operation that is not unitary, has symbols or follows a measurement.
        DeviceError: If the device is too small, or the pinned qubits cannot be joined.
        OptionError: If an option has a value that cannot be used.
        VerificationError: If the result does not act like the input.
    """
    declared = declared_circuit(circuit)
    source = _without_leading_resets(as_circuit(declared))
    compiled = compiler.compile_circuit(
        source,
        device=device,
        effort=effort,
        seed=seed,
        exclude=exclude,
        pin=pin,
        max_ancillas=max_ancillas,
        for_sampling=for_sampling,
        construction=construction,
        keep_placement=keep_placement,
        dynamical_decoupling=dynamical_decoupling,
    )
    registers = {
        key: tuple(None if qubit is None else compiled.final_map[qubit] for qubit in bits)
        for key, bits in declared.registers.items()
    }
    compiled = dataclasses.replace(compiled, registers=registers)
    maps = compiled.initial_map, compiled.final_map
    try:
        found = check_equivalence(
            source, compiled.frozen_circuit, *maps, effort=checked_effort(effort), seed=seed
        )
    except TooLargeError:
        more = "" if effort == "high" else " High effort simulates for longer."
        progress.note(f"The compiled circuit is too large to verify against its input.{more}")
        return compiled
    if not found.infidelity <= _MAX_INFIDELITY:
        raise VerificationError(
            f"The compiled circuit differs from its input by an infidelity of "
            f"{found.infidelity:.2g} ({found.how} simulation). Unless a gate's decomposition "
            "disagrees with its matrix, this is a bug in prepcirq: please report the circuit."
        )
    return dataclasses.replace(compiled, verified_by=found.how)


def _without_leading_resets(circuit: cirq.Circuit) -> cirq.Circuit:
    """A chip starts in |0...0>, so a reset before its qubit's first gate does nothing."""
    started: set[cirq.Qid] = set()
    moments = []
    for moment in circuit:
        fresh = moment.qubits - started
        idle = [q for q in fresh if isinstance(moment[q].gate, cirq.ResetChannel)]
        started.update(fresh.difference(idle))
        if idle:
            moment = moment.without_operations_touching(idle) + cirq.I.on_each(idle)
        moments.append(moment)
    return cirq.Circuit.from_moments(*moments)
