"""`prepcirq devices`: lists the chips, or draws and exports one."""

import statistics
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.text import Text

from prepcirq.cli import output
from prepcirq.cli.options import Exclude, Json, NoiseScale, check_output, grid_qubits
from prepcirq.errors import OptionError
from prepcirq.runtime.files import write_whole

if TYPE_CHECKING:
    from prepcirq.hardware import Device

_MAX_DRAWN_SIDE = 200
# For each row of the summary: the part, its key in the JSON, and whether more is better.
_MEASURES = {
    "two-qubit gate, %": ("couplers", "error", False),
    "one-qubit gate, %": ("qubits", "gate_error", False),
    "readout, %": ("qubits", "readout_error", False),
    "T1, µs": ("qubits", "t1_us", True),
}


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME|FILE]", help="The device to draw.")
    ] = None,
    *,
    export: Annotated[
        Path | None,
        typer.Option("-o", "--export", metavar="FILE", help="Write it as a .toml device file."),
    ] = None,
    entangler: Annotated[
        str | None,
        typer.Option(metavar="GATE", help="cz, syc or sqrt_iswap, instead of the best calibrated."),
    ] = None,
    noise_scale: NoiseScale = 1.0,
    exclude: Exclude = None,
    as_json: Json = False,
) -> None:
    """List the devices, or draw one with its error rates."""
    check_output(export, ".toml")
    if name is None and (export or entangler or exclude or noise_scale != 1):
        raise OptionError("These options apply to one device. Name it: prepcirq devices NAME.")
    from prepcirq.hardware import DEVICE_NAMES, load_device

    if name is None:
        _list([_summary(load_device(known)) for known in DEVICE_NAMES], as_json)
        return
    excluded = grid_qubits(exclude, "--exclude")
    device = load_device(name, noise_scale=noise_scale, exclude=excluded, entangler=entangler)
    if export:
        write_whole(export, device.to_toml())
        output.note(f"Wrote {export}. Use it with --device.")
    if as_json:
        output.print_json(_summary(device) | {"rates": _rates(device)})
    elif not export:
        _describe(device)


def _summary(device: "Device") -> dict[str, Any]:
    rates = _rates(device)

    def median(part: str, key: str) -> float | None:
        values = [entry[key] for entry in rates[part].values() if entry]
        return statistics.median(values) if values else None

    return {
        "name": device.name,
        "qubits": len(device.qubits),
        "couplers": len(device.couplers),
        "entangler": device.entangler_name,
        "calibrated": device.noise is not None,
        "one_qubit_ns": device.one_qubit_ns,
        "two_qubit_ns": device.two_qubit_ns,
        "median_two_qubit_error": median("couplers", "error"),
        "median_one_qubit_error": median("qubits", "gate_error"),
        "median_readout_error": median("qubits", "readout_error"),
    }


def _rates(device: "Device") -> dict[str, dict[str, dict[str, Any]]]:
    """The modelled rates of each qubit and coupler; empty for each without a calibration."""
    from prepcirq.hardware.layout import coupler_label, qubit_label

    qubits: dict[str, dict[str, Any]] = {qubit_label(qubit): {} for qubit in device.qubits}
    couplers: dict[str, dict[str, Any]] = {coupler_label(pair): {} for pair in device.couplers}
    if device.channels:
        for qubit, entry in zip(device.qubits, qubits.values(), strict=True):
            rate = device.channels.qubits[qubit].relaxation_rate
            entry["gate_error"] = device.gate_error(qubit)
            entry["readout_error"] = device.readout_error(qubit)
            entry["t1_us"] = 1e-3 / rate if rate else None
        for pair, entry in zip(device.couplers, couplers.values(), strict=True):
            entry["error"] = device.coupler_error(*pair)
    return {"qubits": qubits, "couplers": couplers}


def _list(summaries: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        output.print_json(summaries)
        return
    medians = ("median_two_qubit_error", "median_one_qubit_error", "median_readout_error")
    output.print_table(
        ["device", "qubits", "couplers", "entangler", "two-qubit", "one-qubit", "readout"],
        [
            [row["name"], row["qubits"], row["couplers"], row["entangler"]]
            + ["-" if row[key] is None else f"{row[key]:.2%}" for key in medians]
            for row in summaries
        ],
    )
    output.print_text("\nMedian modelled errors. A dash: no calibration, so no noisy fidelity.")


def _describe(device: "Device") -> None:
    output.print_text(
        f"{device.name}: {len(device.qubits)} qubits, {len(device.couplers)} couplers, "
        f"{device.entangler_name} {device.two_qubit_ns:g} ns, "
        f"PhasedXZ {device.one_qubit_ns:g} ns\n",
        "bold",
    )
    screen = output.console()
    for line in _drawing(device, screen.width):
        line.rstrip()
        screen.print(line, soft_wrap=True)
    if device.noise is None:
        output.print_text("\nNo calibration: circuits are verified, but get no noisy fidelity.")
        return
    output.print_text(
        "\nCouplers show their modelled error in %. A qubit is row,column; it is ! instead of o\n"
        "if its gate or readout error is over three times the median.\n"
    )
    rates, rows = _rates(device), []
    for title, (part, key, more_is_better) in _MEASURES.items():
        unit = 100 if title.endswith("%") else 1
        values = {at: unit * entry[key] for at, entry in rates[part].items() if entry[key]}
        if ranked := sorted(values, key=values.__getitem__, reverse=more_is_better):
            figures = values[ranked[0]], statistics.median(values.values()), values[ranked[-1]]
            rows.append([title, *(f"{figure:.3g}" for figure in figures), ranked[-1]])
    if rows:
        output.print_table(["", "best", "median", "worst", "worst at"], rows)


def _drawing(device: "Device", width: int) -> Iterator[Text]:
    """The chip line by line, with the couplers' errors between its qubits."""
    rows, columns = (
        range(min(values), max(values) + 1)
        for values in zip(*((qubit.row, qubit.col) for qubit in device.qubits), strict=True)
    )
    if max(len(rows), len(columns)) > _MAX_DRAWN_SIDE:
        yield Text("The chip is too spread out to draw; --json lists it.")
        return
    pitch = 6 if 6 * len(columns) <= width else 5
    marks = _qubit_marks(device)
    median = _summary(device)["median_two_qubit_error"]
    across: dict[tuple[int, int], tuple[str, str]] = {}
    down: dict[tuple[int, int], tuple[str, str]] = {}
    for a, b in device.couplers:
        text, style = ("---" if a.row == b.row else "|"), ""
        if median is not None:
            error = device.coupler_error(a, b)
            text = _percent(error)
            style = "red" if error > 2 * median else "green" if error <= median else "yellow"
        (across if a.row == b.row else down)[a.row, a.col] = text, style
    yield Text("     " + "".join(f"{column:<{pitch}}" for column in columns), "dim")
    for row in rows:
        line, below = Text.assemble((f"{row:>3}  ", "dim")), Text("    ")
        for column in columns:
            line.append(*marks.get((row, column), (" ", "")))
            text, style = across.get((row, column), ("", ""))
            line.append(f"{text:^{pitch - 1}}", style)
            text, style = down.get((row, column), ("", ""))
            below.append(f"{text:^3}".ljust(pitch), style)
        yield line
        if row != rows[-1]:
            yield below


def _qubit_marks(device: "Device") -> Mapping[tuple[int, int], tuple[str, str]]:
    marks = {(qubit.row, qubit.col): ("o", "bold") for qubit in device.qubits}
    for error in (device.gate_error, device.readout_error):
        limit = 3 * statistics.median(map(error, device.qubits))
        marks |= {(q.row, q.col): ("!", "bold red") for q in device.qubits if error(q) > limit}
    return marks


def _percent(error: float) -> str:
    """In three characters."""
    percent = 100 * error
    if percent < 0.995:
        return f"{percent:.2f}"[1:]
    return f"{percent:.1f}" if percent < 9.95 else f"{percent:.0f}"
