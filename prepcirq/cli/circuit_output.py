"""The options with which `prepare` and `compile` write a circuit."""

import dataclasses
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli.options import Group, check_output
from prepcirq.errors import OptionError

if TYPE_CHECKING:
    import cirq

    from prepcirq.hardware import Device

_PANEL = "Writing the circuit"
OutputFile = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write the circuit: .json, .qasm, .stim."),
]
QasmVersion = Annotated[
    int | None,
    typer.Option(
        "--qasm-version",
        metavar="N",
        help="2, the default, or 3.",
        min=2,
        max=3,
        rich_help_panel=_PANEL,
    ),
]
StimNoise = Annotated[
    bool,
    typer.Option(
        "--stim-noise", help="Add the device's noise, as Pauli channels.", rich_help_panel=_PANEL
    ),
]


@dataclasses.dataclass(frozen=True)
class CircuitFile(Group):
    output_file: OutputFile = None
    qasm_version: QasmVersion = None
    stim_noise: StimNoise = False

    def check(self, *, source: str | Path) -> None:
        """Refuses now what would fail after the work, or would replace `source`, the input."""
        path = self.output_file
        check_output(path, ".json", ".qasm", ".stim")
        if path and all(map(os.path.exists, (path, source))) and os.path.samefile(path, source):
            raise OptionError(f"Cannot write {path}: it is the input. Choose another name.")
        for option, given, suffix in (
            ("--qasm-version", self.qasm_version, ".qasm"),
            ("--stim-noise", self.stim_noise, ".stim"),
        ):
            if given and not (path and path.suffix.lower() == suffix):
                raise OptionError(f"{option} is for a {suffix} file. Add -o FILE{suffix}.")

    def write(self, circuit: "cirq.Circuit", device: "Device") -> None:
        from prepcirq.compiler.circuit_files import write_circuit

        if self.output_file:
            noise = device if self.stim_noise else None
            version = self.qasm_version or 2
            write_circuit(circuit, self.output_file, qasm_version=version, stim_noise=noise)
