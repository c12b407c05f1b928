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

OutputFile = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write the circuit: .json or .qasm."),
]


@dataclasses.dataclass(frozen=True)
class CircuitFile(Group):
    output_file: OutputFile = None

    def check(self, *, source: str | Path) -> None:
        """Refuses now what would fail after the work, or would replace `source`, the input."""
        path = self.output_file
        check_output(path, ".json", ".qasm")
        if path and all(map(os.path.exists, (path, source))) and os.path.samefile(path, source):
            raise OptionError(f"Cannot write {path}: it is the input. Choose another name.")

    def write(self, circuit: "cirq.Circuit", device: "Device") -> None:
        from prepcirq.compiler.circuit_files import write_circuit

        if self.output_file:
            write_circuit(circuit, self.output_file)
