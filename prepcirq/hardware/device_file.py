"""The TOML device file, written and read. docs/reference/device-files.md has the format."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import cirq
from cirq.devices.noise_utils import OpIdentifier
from cirq_google import GoogleNoiseProperties

from prepcirq.errors import DeviceError
from prepcirq.hardware.channels import Channels, Pair
from prepcirq.hardware.entanglers import entangler_named, name_of
from prepcirq.hardware.layout import (
    ANY_ROTATION,
    Layout,
    coupler_label,
    neighbour_pairs,
    ordered,
    parse_qubit,
    qubit_label,
)
from prepcirq.hardware.noise_properties import ANGLES, FULLY_MIXED, usable_readout
from prepcirq.runtime import tables
from prepcirq.runtime.tables import Between, Table

FORMAT = 2
MAX_QUBITS = 10_000

_TOP_KEYS = {"format": object, "name": str, "entangler": str} | dict.fromkeys(
    ("layout", "durations_ns", "qubits", "couplers"), dict
)
_LAYOUT_KEYS = {"grid": str, "origin": object} | dict.fromkeys(
    ("qubits", "couplers", "dead_qubits", "dead_couplers"), list
)
_ENTANGLER_NS = {"cz": 42.0, "syc": 12.0, "sqrt_iswap": 32.0}
_DURATIONS = dict.fromkeys(
    ("one_qubit", "two_qubit", "two_qubit_moment", "measurement", "reset"), Between(1e-3, 1e9)
)
_QUBIT_RATES = {
    "t1_us": Between(1e-12, math.inf),
    "tphi_us": Between(1e-12, math.inf),
    "gate_error": Between(0, FULLY_MIXED[1]),
    "readout_0_to_1": Between(0, 1),
    "readout_1_to_0": Between(0, 1),
}
_DETUNING = {"detuning_khz": Between(0, 1e9)}
_RAD_PER_NS_PER_KHZ = 2e-6 * math.pi
_ANGLES = dict.fromkeys(ANGLES, Between(-math.pi, math.pi))
_COUPLER_RATES = {"gate_error": Between(0, FULLY_MIXED[2])}


class Description(NamedTuple):
    """What a device file holds."""

    name: str
    layout: Layout
    entangler: cirq.Gate
    noise: GoogleNoiseProperties | None
    detuning: Mapping[cirq.Qid, float]


def write(description: Description, *, with_reset: bool = True) -> str:
    """The file's text, with numbers to 15 digits so that reading and writing changes nothing."""
    name, layout, entangler, noise, detuning = description
    reset = {"reset": ns} if with_reset and (ns := layout.duration_ns(cirq.ResetChannel())) else {}
    lines = [
        "# A prepcirq device file. Use it with --device FILE.",
        f"format = {2 if detuning or reset else 1}",  # The oldest that holds it.
        f"name = {json.dumps(name, ensure_ascii=False)}",
        f'entangler = "{name_of(entangler)}"',
        "",
        "[layout]",
        *_layout_lines(layout),
        "",
        "[durations_ns]",
    ]
    if noise is None:
        durations = {
            "one_qubit": layout.duration_ns(ANY_ROTATION),
            "two_qubit": layout.duration_ns(entangler),
        } | reset
        return "\n".join([*lines, *_assignments({k: v for k, v in durations.items() if v}), ""])
    channels = Channels(noise, entangler)
    durations = {
        "one_qubit": channels.one_qubit_ns,
        "two_qubit": noise.gate_times_ns[type(entangler)],
        "measurement": noise.gate_times_ns.get(cirq.MeasurementGate) or 600.0,
    }
    if channels.two_qubit_ns != durations["two_qubit"]:
        durations["two_qubit_moment"] = channels.two_qubit_ns
    lines += [*_assignments(durations | reset), "", "[qubits]"]
    for qubit in layout.qubits:
        known = channels.qubits[qubit]
        values = (known.t1_ns / 1e3, known.tphi_ns / 1e3, known.pauli_error, *known.readout_errors)
        rates = dict(zip(_QUBIT_RATES, values, strict=True))
        if qubit in detuning:
            rates["detuning_khz"] = detuning[qubit] / _RAD_PER_NS_PER_KHZ
        lines.append(_row(qubit_label(qubit), rates))
    lines += ["", "[couplers]"]
    for pair in layout.couplers:
        coupler = channels.couplers[pair]
        angles = {key: angle for key in ANGLES if (angle := getattr(coupler.coherent, key, 0))}
        lines.append(_row(coupler_label(pair), {"gate_error": coupler.pauli_error} | angles))
    return "\n".join([*lines, ""])


def _assignments(numbers: Mapping[str, float]) -> list[str]:
    return [f"{key} = {value:.15g}" for key, value in numbers.items()]


def _row(label: str, numbers: Mapping[str, float]) -> str:
    return f'"{label}" = {{ {", ".join(_assignments(numbers))} }}'


def _layout_lines(layout: Layout) -> list[str]:
    present = set(layout.qubits)
    rows, cols = (
        range(min(values), max(values) + 1)
        for values in zip(*((q.row, q.col) for q in present), strict=True)
    )
    if len(rows) * len(cols) > 20 * len(present):
        lines = [f"qubits = {json.dumps([qubit_label(q) for q in layout.qubits])}"]
    else:
        drawn = (" ".join(".X"[cirq.GridQubit(r, c) in present] for c in cols) for r in rows)
        lines = [f"origin = [{rows[0]}, {cols[0]}]", 'grid = """', *drawn, '"""']
    neighbours = neighbour_pairs(present)
    if not neighbours.issuperset(layout.couplers):
        lines.append(f"couplers = {json.dumps([coupler_label(p) for p in layout.couplers])}")
    elif dead := sorted(neighbours.difference(layout.couplers)):
        lines.append(f"dead_couplers = {json.dumps([coupler_label(pair) for pair in dead])}")
    return lines


def read(text: str, default_name: str) -> Description:
    """Checks and converts a device file's text; a `DeviceError` names the key at fault."""
    document = tables.parse(text, DeviceError)
    tables.check_format(document, FORMAT, DeviceError)
    tables.check(document, _TOP_KEYS, DeviceError)
    name = document.get("name", default_name)
    if not name.strip() or not name.isprintable():
        raise DeviceError(f"The name {name!r} is empty or unprintable. Give one line of text.")
    entangler = entangler_named(document.get("entangler", "cz"))
    durations = {
        "one_qubit": 25.0,
        "two_qubit": _ENTANGLER_NS[str(name_of(entangler))],
        "measurement": 600.0,
    } | _numbers(document.get("durations_ns", {}), _DURATIONS, "[durations_ns]")
    if "two_qubit_moment" in durations and name_of(entangler) != "syc":
        raise DeviceError("two_qubit_moment applies to the syc entangler only. Remove it.")
    whole, layout = _read_layout(document.get("layout", {}), entangler, durations)
    if "qubits" not in document and "couplers" not in document:
        return Description(name, layout, entangler, None, {})
    qubits = _rates(document, "qubits", whole.qubits, layout.qubits)
    couplers = _rates(document, "couplers", whole.couplers, layout.couplers)
    detuning = {
        qubit: _RAD_PER_NS_PER_KHZ * spread
        for qubit, rates in qubits.items()
        if (spread := rates.get("detuning_khz"))
    }
    noise = _noise(qubits, couplers, entangler, durations)
    return Description(name, layout, entangler, noise, detuning)


def _numbers(table: Table, limits: Mapping[str, Between], where: str) -> dict[str, float]:
    tables.check(table, limits, DeviceError, where)
    return {key: float(value) for key, value in table.items()}


def _qubit(label: Any) -> cirq.GridQubit:
    if (qubit := parse_qubit(label)) and min(qubit.row, qubit.col) >= 0:
        return qubit
    raise DeviceError(f'{label!r:.60} is not a qubit. Write "row,column", such as "3,4".')


def _coupler(label: Any) -> Pair:
    ends = label.split("-") if isinstance(label, str) else label
    if not isinstance(ends, list) or len(ends) != 2:
        raise DeviceError(f'{label!r:.60} is not a coupler. Write two qubits, such as "3,4-3,5".')
    pair = ordered(map(_qubit, ends))
    if not pair[0].is_adjacent(pair[1]):
        raise DeviceError(f"The coupler {label!r} does not join neighbours. Correct or remove it.")
    return pair


def _label(part: cirq.GridQubit | Pair) -> str:
    return coupler_label(part) if isinstance(part, tuple) else qubit_label(part)


def _check_present(parts: Iterable[Any], known: Iterable[Any], where: str) -> None:
    present = set(known)
    for part in parts:
        if part not in present:
            raise DeviceError(
                f"{where} names {_label(part)}, which is not in the layout. Correct or remove it."
            )


def _drawn_qubits(drawing: str, origin: cirq.GridQubit) -> set[cirq.GridQubit]:
    rows = ["".join(line.split()) for line in drawing.strip().splitlines()]
    if len({len(row) for row in rows}) > 1:
        raise DeviceError("The rows of grid differ in length. Fill the gaps with dots.")
    if stray := sorted(set("".join(rows)) - set("Xx.-")):
        raise DeviceError(f"grid contains {stray[0]!r}. Draw a qubit as X and a gap as a dot.")
    return {
        cirq.GridQubit(origin.row + r, origin.col + c)
        for r, row in enumerate(rows)
        for c, cell in enumerate(row[: MAX_QUBITS + 1])
        if cell in "Xx"
    }


def _read_layout(
    table: Table, entangler: cirq.Gate, durations: Mapping[str, float]
) -> tuple[Layout, Layout]:
    """The whole chip, and the part of it that works."""
    tables.check(table, _LAYOUT_KEYS, DeviceError, "[layout]")
    if ("grid" in table) == ("qubits" in table):
        raise DeviceError("Give [layout] either a drawn grid or a list of qubits.")
    qubits = _drawn_qubits(table.get("grid", ""), _qubit(table.get("origin", "0,0")))
    qubits.update(map(_qubit, table.get("qubits", [])))
    if len(qubits) > MAX_QUBITS:
        raise DeviceError(f"The layout has over {MAX_QUBITS:,} qubits. Describe a part of it.")
    couplers = [_coupler(label) for label in table.get("couplers", [])]
    _check_present((qubit for pair in couplers for qubit in pair), qubits, "couplers")
    whole = Layout.build(
        qubits,
        couplers if "couplers" in table else neighbour_pairs(qubits),
        {entangler: durations["two_qubit"]},
        one_qubit_ns=durations["one_qubit"],
        measurement_ns=durations["measurement"],
        reset_ns=durations.get("reset"),
    )
    dead_qubits = [_qubit(label) for label in table.get("dead_qubits", [])]
    dead_couplers = [_coupler(label) for label in table.get("dead_couplers", [])]
    _check_present(dead_qubits, whole.qubits, "dead_qubits")
    _check_present(dead_couplers, whole.couplers, "dead_couplers")
    working = whole.without(qubits=dead_qubits, couplers=dead_couplers)
    if not working.qubits:
        raise DeviceError("The layout has no working qubit. Draw or list at least one.")
    return whole, working


def _rates(
    document: Table, section: str, whole: Iterable[Any], working: Iterable[Any]
) -> dict[Any, dict[str, float]]:
    """The numbers of each working qubit or coupler: the section's defaults, then its own."""
    parse, needed, optional = {
        "qubits": (_qubit, _QUBIT_RATES, _DETUNING),
        "couplers": (_coupler, _COUPLER_RATES, _ANGLES),
    }[section]
    limits = needed | optional
    table = document.get(section, {})
    shared = {key: value for key, value in table.items() if not isinstance(value, dict)}
    defaults = _numbers(shared, limits, f"[{section}]")
    own: dict[Any, dict[str, float]] = {}
    for label, values in table.items():
        if label not in shared:
            if parse(label) in own:
                raise DeviceError(f"[{section}] gives {label!r} twice. Keep one entry.")
            own[parse(label)] = _numbers(values, limits, f"[{section}] {label!r}")
    _check_present(own, whole, f"[{section}]")
    rates = {part: defaults | own.get(part, {}) for part in working}
    for part, values in rates.items():
        if missing := [key for key in needed if key not in values]:
            raise DeviceError(
                f"{_label(part)} has no {' or '.join(missing)}, and would be noiseless. "
                f"Give a default under [{section}], or a value for each."
            )
    return rates


def _noise(
    qubits: Mapping[cirq.Qid, Mapping[str, float]],
    couplers: Mapping[Pair, Mapping[str, float]],
    entangler: cirq.Gate,
    durations: Mapping[str, float],
) -> GoogleNoiseProperties:
    kind = type(entangler)
    times: dict[type, float] = {}
    if "two_qubit_moment" in durations:
        times[cirq.FSimGate] = durations["two_qubit_moment"]  # Cirq takes the first match.
    times |= {
        kind: durations["two_qubit"],
        cirq.PhasedXZGate: durations["one_qubit"],
        cirq.MeasurementGate: durations["measurement"],
    }
    if "reset" in durations:
        times[cirq.ResetChannel] = durations["reset"]
    errors = {
        OpIdentifier(cirq.PhasedXZGate, q): rates["gate_error"] for q, rates in qubits.items()
    }
    coherent = {}
    for pair, rates in couplers.items():
        angles = [rates.get(name, 0.0) for name in ANGLES]
        for key in (OpIdentifier(kind, *pair), OpIdentifier(kind, *pair[::-1])):
            errors[key] = rates["gate_error"]
            if any(angles):
                coherent[key] = cirq.PhasedFSimGate(*angles)
    readout = {q: (r["readout_0_to_1"], r["readout_1_to_0"]) for q, r in qubits.items()}
    for qubit, pair_of_errors in readout.items():
        if sum(pair_of_errors) > 1:
            raise DeviceError(f"The readout errors of {qubit} add up to over 1. Lower them.")
    return GoogleNoiseProperties(
        gate_times_ns=times,
        t1_ns={q: 1e3 * rates["t1_us"] for q, rates in qubits.items()},
        tphi_ns={q: 1e3 * rates["tphi_us"] for q, rates in qubits.items()},
        readout_errors=usable_readout(readout),
        gate_pauli_errors=errors,
        fsim_errors=coherent,
    )
