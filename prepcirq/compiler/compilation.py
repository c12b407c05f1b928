"""The compiler's two entrances: for circuits that start in |0...0>, and for any input."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from prepcirq.compiler import verbatim
from prepcirq.compiler.decompose.variants import decompositions, has_swaps, styles_named
from prepcirq.compiler.device_circuit import DeviceCircuit
from prepcirq.compiler.ir.reading import Reading, read
from prepcirq.compiler.ir.writing import write
from prepcirq.compiler.native.decoupling import dynamically_decoupled
from prepcirq.compiler.route.placement import EFFORTS, PlacementProblem, best_placement
from prepcirq.errors import CircuitError, DeviceError, OptionError, checked_count
from prepcirq.hardware import Device, load_device
from prepcirq.hardware.chip import Chip, chip_of
from prepcirq.hardware.layout import qubit_label
from prepcirq.runtime.effort import checked_effort

Pins = Sequence[cirq.GridQubit] | Mapping[cirq.Qid, cirq.GridQubit]


class _Options(NamedTuple):
    effort: str
    seed: int
    pin: Pins | None
    max_ancillas: int | None
    construction: str
    pins_at_start: bool = False
    keep_swaps: bool = False


def compile_preparation(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    device: Device,
    *,
    herald: Sequence[cirq.Qid] = (),
    effort: str = "normal",
    seed: int = 0,
    pin: Pins | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool = False,
    construction: str = "auto",
) -> DeviceCircuit:
    """Compiles a circuit that starts in |0...0>. Only the state that it makes is kept.

    Args:
        qubits: The outputs, which need not all have gates.
        herald: Qubits that will be measured beside them.

    The other options, and the errors, are those of `compile_circuit`.
    """
    outputs = (*qubits, *herald)
    if len(set(outputs)) < len(outputs):
        raise CircuitError("A qubit is listed twice among the outputs and heralds. List it once.")
    reading = read(circuit, first=outputs, entangler=device.entangler)
    if reading.measurements:
        raise CircuitError(
            f"A preparation cannot hold {reading.measurements[0]}. Remove the measurement."
        )
    return _compiled(
        reading,
        device,
        _Options(effort, seed, pin, max_ancillas, construction),
        outputs=len(qubits),
        heralds=len(herald),
        from_zero=True,
        sampled=list(range(len(outputs) if for_sampling else 0)),
    )


def compile_circuit(
    circuit: cirq.AbstractCircuit,
    *,
    device: Any = "willow_pink",
    effort: str = "normal",
    seed: int = 0,
    exclude: Iterable[cirq.GridQubit] = (),
    pin: Pins | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool | None = None,
    construction: str = "auto",
    keep_placement: bool = False,
    dynamical_decoupling: bool = False,
) -> DeviceCircuit:
    """Compiles any unitary circuit, with or without terminal measurements, for a device.

    The result acts like `circuit` on every input state, up to global phase, if each qubit enters
    at its place in `initial_map` and is read at its place in `final_map`. Waits, physical Zs and
    operations tagged `"no_compile"` stay as they are, and no gate moves across them.

    Args:
        device: A name, a device file, a `Device` or a `cirq_google.GridDevice`.
        effort: `fast`, `normal` or `high`: how long to search.
        seed: Fixes every random choice.
        exclude: Qubits of the device to leave alone.
        pin: Where qubits must end: a mapping, or one `GridQubit` per qubit in sorted order.
        max_ancillas: The most qubits to use beyond the circuit's own.
        for_sampling: Whether placement weighs readout error; by default, if the circuit measures.
        construction: How to build multi-controlled gates; `auto` picks by routed cost.
        keep_placement: Start each qubit on the `GridQubit` that it names. It moves only if a gate
            joins qubits without a coupler.
        dynamical_decoupling: Put echo pulses on qubits that wait.

    Raises:
        CircuitError: Naming an operation that is not unitary, has symbols or follows a measurement.
        DeviceError: If the device is too small, or the pinned qubits cannot be joined.
        OptionError: If an option has a value that cannot be used.
    """
    chosen = load_device(device, exclude=exclude)
    reading = read(circuit, entangler=chosen.entangler)
    measured = {qubit for operation in reading.measurements for qubit in operation.qubits}
    if for_sampling is not None:
        measured = (measured or set(reading.qubits)) if for_sampling else set()
    options = _Options(effort, seed, pin, max_ancillas, construction)
    if keep_placement:
        places = _own_places(reading, pin, chosen)
        options = options._replace(pin=places, pins_at_start=True, keep_swaps=True)
    sampled = [wire for wire, qubit in enumerate(reading.qubits) if qubit in measured]
    if reading.has_verbatim:
        compiled = _compiled_in_sections(circuit, reading, chosen, options, sampled)
    else:
        compiled = _compiled(reading, chosen, options, outputs=len(reading.qubits), sampled=sampled)
    return dynamically_decoupled(compiled) if dynamical_decoupling else compiled


def _own_places(reading: Reading, pin: Pins | None, device: Device) -> Pins:
    if pin is not None:
        raise OptionError("keep_placement and pin both place the qubits. Give one of them.")
    for qubit in reading.qubits:
        if qubit not in device.graph:
            raise DeviceError(
                f"Cannot keep the placement: {qubit} is excluded, or not a working GridQubit of "
                f"{device.name}. `prepcirq devices NAME` draws the chip."
            )
    return [place for place in device.qubits if place in reading.qubits]


def _compiled_in_sections(
    circuit: cirq.AbstractCircuit,
    reading: Reading,
    device: Device,
    options: _Options,
    sampled: list[int],
) -> DeviceCircuit:
    def compiled(part: cirq.Circuit, on: Device, how: _Options) -> DeviceCircuit:
        wires = read(part, first=reading.qubits, entangler=on.entangler)
        return _compiled(wires, on, how, outputs=len(reading.qubits), sampled=sampled)

    sections = verbatim.sections_of(circuit, device)
    plan = compiled(verbatim.stand_in(sections), device, options)
    if options.max_ancillas is not None:  # The sections must share their ancillas.
        device = device.without(set(device.qubits).difference(plan.qubits, plan.ancillas))
    forwards = options.pins_at_start or options.pin is None
    whole = verbatim.joined(
        sections,
        plan,
        device,
        lambda part, at: compiled(part, device, options._replace(pin=at, pins_at_start=forwards)),
        forwards=forwards,
    )
    measurements = (op.transform_qubits(dict(whole.final_map)) for op in reading.measurements)
    return dataclasses.replace(whole, measurements=tuple(measurements))


def _compiled(
    reading: Reading,
    device: Device,
    options: _Options,
    *,
    outputs: int,
    sampled: list[int],
    heralds: int = 0,
    from_zero: bool = False,
) -> DeviceCircuit:
    effort, seed, pin, max_ancillas, construction, pins_at_start, keep_swaps = options
    chip, names = chip_of(device), reading.qubits
    if reading.width > len(chip.qubits):
        raise DeviceError(
            f"The circuit has {reading.width} qubits, and {device.name} has {len(chip.qubits)}. "
            "Use a larger device."
        )
    capacity = len(chip.qubits)
    if max_ancillas is not None:
        capacity = min(capacity, reading.width + checked_count("max_ancillas", max_ancillas))
    on_chip = all(qubit in chip.sites for qubit in names)
    problem = PlacementProblem(
        chip=chip,
        effort=EFFORTS[checked_effort(effort)],
        seed=checked_count("seed", seed),
        from_zero=from_zero,
        kept=outputs + heralds,
        sampled=sampled,
        pins=_pinned_sites(pin, names[:outputs], chip),
        pins_at_start=pins_at_start,
        given=np.array([chip.sites[qubit] for qubit in names], int) if on_chip else None,
        capacity=capacity,
    )
    room = min(capacity, problem.island) - reading.width
    styles = styles_named(construction, few=not problem.effort.all_constructions)
    candidates = [
        decomposition
        for keep in ((False, True) if has_swaps(reading) and not keep_swaps else (True,))
        for decomposition in decompositions(
            reading, styles, room=max(0, room), from_zero=from_zero, keep_swaps=keep
        )
    ]
    placement = best_placement(candidates, problem)

    places = [chip.qubits[site] for site in placement.sites.tolist()]
    initial, final = (
        {name: places[wire] for name, wire in zip(names, wires.tolist(), strict=True) if wire >= 0}
        for wires in (placement.initial, placement.final)
    )
    written = write(placement.schedule, places, device.entangler)
    layers = int(placement.schedule.entangling.sum())
    return DeviceCircuit(
        circuit=cirq.FrozenCircuit.from_moments(*written.moments),
        device=device,
        qubits=tuple(final[name] for name in names[:outputs]),
        herald=tuple(final[name] for name in names[outputs : outputs + heralds]),
        initial_map=initial,
        final_map=final,
        measurements=tuple(op.transform_qubits(final.__getitem__) for op in reading.measurements),
        two_qubit_gates=placement.schedule.program.entanglers,
        one_qubit_gates=written.pulses,
        depth=len(written.moments),
        two_qubit_depth=layers,
        duration_ns=layers * device.two_qubit_ns + written.pulse_moments * device.one_qubit_ns,
    )


def _pinned_sites(pin: Pins | None, outputs: Sequence[cirq.Qid], chip: Chip) -> dict[int, int]:
    if pin is None:
        return {}
    if not isinstance(pin, Iterable):
        raise OptionError(f"pin is {pin!r}. Give a mapping, or one GridQubit for each qubit.")
    if not isinstance(pin, Mapping):
        places = list(pin)
        if len(places) != len(outputs):
            raise OptionError(
                f"{len(places)} qubits are pinned, but there are {len(outputs)} to place. "
                "Pin one for each."
            )
        pin = dict(zip(outputs, places, strict=True))
    sites: dict[int, int] = {}
    for qubit, place in pin.items():
        label = qubit_label(place) if isinstance(place, cirq.GridQubit) else repr(place)
        if qubit not in outputs:
            raise OptionError(f"Cannot pin {qubit!r}: it is not a qubit of the circuit.")
        if not isinstance(place, cirq.GridQubit) or place not in chip.sites:
            raise DeviceError(
                f"Cannot pin to {label}: it is excluded, or not a working GridQubit of "
                f"{chip.device.name}. `prepcirq devices NAME` draws the chip."
            )
        if chip.sites[place] in sites.values():
            raise OptionError(f"{label} is pinned twice. Pin each qubit to a place of its own.")
        sites[outputs.index(qubit)] = chip.sites[place]
    return sites
