"""`prepcirq compile`: puts a circuit of your own on a device."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.circuit_output import CircuitFile
from prepcirq.cli.options import (
    DeviceOptions,
    DynamicalDecoupling,
    Json,
    SearchOptions,
    with_groups,
)
from prepcirq.runtime import progress

if TYPE_CHECKING:
    from prepcirq.compiler import DeviceCircuit
    from prepcirq.compiler.circuit_files import DeclaredCircuit

_CONSTRUCTION_HELP = (
    "For multi-controlled gates: auto, and-chain, and-tree, conditionally-clean, borrowed, "
    "no-ancilla or barenco."
)
_PLACEMENT_HELP = "Start each qubit on the grid qubit that the circuit names."


@with_groups
def command(
    circuit_file: Annotated[
        Path,
        typer.Argument(metavar="CIRCUIT", help="Cirq JSON, OpenQASM or stim, or - for stdin."),
    ],
    *,
    chip: DeviceOptions,
    search: SearchOptions,
    construction: Annotated[
        str,
        typer.Option(
            "--construction", metavar="NAME", help=_CONSTRUCTION_HELP, rich_help_panel="Search"
        ),
    ] = "auto",
    keep_placement: Annotated[
        bool, typer.Option("--keep-placement", help=_PLACEMENT_HELP, rich_help_panel="Device")
    ] = False,
    dynamical_decoupling: DynamicalDecoupling = False,
    written: CircuitFile,
    as_json: Json = False,
) -> None:
    """Compile any unitary circuit for a device, and verify that it keeps its action."""
    written.check(source=circuit_file)
    from prepcirq import simulation
    from prepcirq.compiler.circuit_files import declared_circuit
    from prepcirq.pipeline.compiling import compile_circuit

    declared, device = declared_circuit(circuit_file), chip.load()
    progress.status("Compiling")
    compiled = compile_circuit(
        declared,
        device=device,
        construction=construction,
        for_sampling=True,
        keep_placement=keep_placement,
        dynamical_decoupling=dynamical_decoupling,
        **search.keywords(),
    )
    written.write(compiled.measured(), device)
    if written.output_file:
        _note_measurements(declared, compiled)
    estimate = (
        None
        if device.noise is None
        else simulation.estimate_fidelity(compiled.circuit, device, qubits=compiled.qubits)
    )
    if as_json:
        output.print_json(compiled.summary() | {"estimated_fidelity": estimate})
    else:
        _print_report(compiled, estimate)


def _note_measurements(declared: "DeclaredCircuit", compiled: "DeviceCircuit") -> None:
    """Says where the file's measurements differ from what the input declares."""
    if not compiled.measurements:
        if compiled.qubits:
            progress.note(
                "The circuit measures nothing, so the file ends by measuring its qubits in "
                "sorted order, under the key 'state'."
            )
        return
    registers = declared.registers.items()
    if lost := [f"{key}[{k}]" for key, bits in registers for k, q in enumerate(bits) if q is None]:
        listed = ", ".join(lost[:6]) + ", ..." * (len(lost) > 6)
        progress.note(f"The file leaves out the bits that are never written: {listed}.")


def _print_report(compiled: "DeviceCircuit", estimate: float | None) -> None:
    unknown = "unknown (the device has no calibration)"
    how = compiled.verified_by
    output.print_fields(
        [
            ("device", compiled.device.name),
            ("two-qubit gates", f"{compiled.two_qubit_gates:,} {compiled.device.entangler_name}"),
            ("one-qubit gates", f"{compiled.one_qubit_gates:,}"),
            ("depth", f"{compiled.depth:,} moments, {compiled.duration_ns:,.0f} ns"),
            ("ancillas", output.qubits_text(compiled.ancillas) or "none"),
            ("verified", f"yes ({how} simulation)" if how else "no: too large to simulate"),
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
