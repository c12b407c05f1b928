"""`prepcirq compile`: puts a circuit of your own on a device."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.options import (
    Chip,
    CircuitOutput,
    Json,
    Search,
    check_circuit_output,
    with_groups,
)
from prepcirq.runtime import progress

if TYPE_CHECKING:
    from prepcirq.compiler import DeviceCircuit

_CONSTRUCTION_HELP = (
    "For multi-controlled gates: auto, and-chain, and-tree, conditionally-clean, borrowed, "
    "no-ancilla or barenco."
)


@with_groups
def command(
    circuit_file: Annotated[
        Path,
        typer.Argument(metavar="CIRCUIT", help="A Cirq JSON or OpenQASM 2 file, or - for stdin."),
    ],
    *,
    chip: Chip,
    search: Search,
    construction: Annotated[
        str,
        typer.Option(
            "--construction", metavar="NAME", help=_CONSTRUCTION_HELP, rich_help_panel="Search"
        ),
    ] = "auto",
    output_file: CircuitOutput = None,
    as_json: Json = False,
) -> None:
    """Compile any unitary circuit for a device, keeping its action and its measurements."""
    check_circuit_output(output_file, source=circuit_file)
    from prepcirq import simulation
    from prepcirq.compiler import compile_circuit
    from prepcirq.compiler.circuit_files import read_circuit, write_circuit

    circuit, device = read_circuit(circuit_file), chip.load()
    progress.status("Compiling")
    compiled = compile_circuit(
        circuit, device=device, construction=construction, for_sampling=True, **search.keywords()
    )
    if output_file:
        write_circuit(compiled.measured(), output_file)
        if not compiled.measurements and compiled.qubits:
            progress.note(
                "The circuit measures nothing, so the file ends by measuring its qubits in "
                "sorted order, under the key 'state'."
            )
    estimate = (
        None
        if device.noise is None
        else simulation.estimate_fidelity(compiled.circuit, device, qubits=compiled.qubits)
    )
    if as_json:
        output.print_json(compiled.summary() | {"estimated_fidelity": estimate})
    else:
        _print_report(compiled, estimate)


def _print_report(compiled: "DeviceCircuit", estimate: float | None) -> None:
    unknown = "unknown (the device has no calibration)"
    output.print_fields(
        [
            ("device", compiled.device.name),
            ("two-qubit gates", f"{compiled.two_qubit_gates:,} {compiled.device.entangler_name}"),
            ("one-qubit gates", f"{compiled.one_qubit_gates:,}"),
            ("depth", f"{compiled.depth:,} moments, {compiled.duration_ns:,.0f} ns"),
            ("ancillas", output.qubits_text(compiled.ancillas) or "none"),
            ("noisy fidelity", unknown if estimate is None else f"{estimate:.3g} (estimated)"),
        ]
    )
    rows = [
        (qubit, output.qubits_text([start]), output.qubits_text([compiled.final_map[qubit]]))
        for qubit, start in compiled.initial_map.items()
    ]
    if rows:
        output.print_text("")
        output.print_table(("qubit", "starts on", "ends on"), rows)
