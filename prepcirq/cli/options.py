"""The options that several commands share, singly and in groups.

A command names a group as one parameter, and `with_groups` spreads it into its options:

    @with_groups
    def command(target: TargetArgument, *, reading: ReadingOptions, as_json: Json = False): ...
"""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prepcirq.errors import OptionError
from prepcirq.runtime import progress
from prepcirq.runtime.effort import checked_effort

if TYPE_CHECKING:
    import cirq

    from prepcirq.hardware import Device
    from prepcirq.targets import Target

TARGET_HELP = (
    'A ket such as "|01> - |10>", a family such as ghz:5, a file of a state or of a circuit, '
    "or - for stdin."
)
TargetArgument = Annotated[str, typer.Argument(metavar="TARGET", help=TARGET_HELP)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def _option(panel: str, name: str, metavar: str | None, help: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel, **more)


_reading = functools.partial(_option, "Reading the target")
_device = functools.partial(_option, "Device")
_search = functools.partial(_option, "Search")

Probabilities = Annotated[
    bool, _reading("--probabilities", None, "The numbers are probabilities or counts.")
]
Pad = Annotated[bool, _reading("--pad", None, "Fill up to a power of two with zeros.")]
LittleEndian = Annotated[
    bool, _reading("--little-endian", None, "The first qubit is the rightmost bit, as in Qiskit.")
]
Qubits = Annotated[
    int | None, _reading("--qubits", "N", "The width, for labels without their leading zeros.")
]
Layout = Annotated[
    str | None,
    _reading(
        "--layout",
        "KIND",
        "Of unnamed columns: pairs (re, im), labelled, rows, density or orbitals.",
    ),
]
DecimalMark = Annotated[
    str | None, _reading("--decimal", "MARK", "point or comma, where a file leaves it open.")
]
SpinOrder = Annotated[
    str | None,
    _reading("--spin-order", "ORDER", "Read determinants or an FCI matrix: interleaved, blocked."),
]
Orbitals = Annotated[int | None, _reading("--orbitals", "N", "An FCI matrix's spatial orbitals.")]
Electrons = Annotated[
    str | None, _reading("--electrons", "A,B", "An FCI matrix's alpha and beta electrons.")
]
Header = Annotated[
    bool | None, _reading("--header/--no-header", None, "Whether a first row of 0, 1, ... is one.")
]
Axes = Annotated[
    str | None, _reading("--axes", "ORDER", "Of MPS tensors: l(eft), p(hysical), r(ight), as lrp.")
]
Variable = Annotated[
    str | None, _reading("--variable", "NAME", "The array of a .mat or .npz file to read.")
]

DeviceName = Annotated[
    str, _device("--device", "NAME|FILE", "A name from `prepcirq devices`, or a device file.")
]
NoiseScale = Annotated[float, _device("--noise-scale", "S", "Multiply all noise; 0 removes it.")]
Exclude = Annotated[
    list[str] | None, _device("--exclude", "QUBITS", 'Qubits to leave out, such as "4,5 4,6".')
]
Pin = Annotated[
    list[str] | None, _device("--pin", "QUBITS", 'Where the qubits must end, such as "4,5 4,6".')
]
MaxAncillas = Annotated[
    int | None, _device("--max-ancillas", "N", "Use at most this many extra qubits.", min=0)
]

EffortLevel = Annotated[
    str, _search("--effort", "LEVEL", "fast, normal or high.", callback=checked_effort)
]
Seed = Annotated[int, _search("--seed", "N", "The same seed gives the same result.", min=0)]
MethodName = Annotated[
    str | None, _search("--method", "NAME", "Use only this one of `prepcirq methods`.")
]
MaxInfidelity = Annotated[
    float | None,
    _search("--max-infidelity", "E", "Give up this much ideal fidelity, at most, for fewer gates."),
]
Approximate = Annotated[
    bool, _search("--approximate", None, "Take whichever circuit is best under noise.")
]

DynamicalDecoupling = Annotated[
    bool, _device("--dynamical-decoupling", None, "Put echo pulses on qubits that wait.")
]
Observables = Annotated[
    list[str] | None,
    typer.Option("--observable", metavar="TEXT|FILE", help='A Pauli sum such as "Z0 Z1 + 0.5 X2".'),
]


class Group:
    """Options that travel together. Subclasses are dataclasses of annotated options."""


@dataclasses.dataclass(frozen=True)
class ReadingOptions(Group):
    probabilities: Probabilities = False
    pad: Pad = False
    little_endian: LittleEndian = False
    qubits: Qubits = None
    layout: Layout = None
    decimal: DecimalMark = None
    spin_order: SpinOrder = None
    orbitals: Orbitals = None
    electrons: Electrons = None
    header: Header = None
    axes: Axes = None
    variable: Variable = None

    def target(self, source: str) -> "Target":
        """Reads the target, and passes on the notes about how it was read."""
        from prepcirq.targets import as_target

        target = as_target(source, **dataclasses.asdict(self))
        for note in target.notes:
            progress.note(note)
        return target


@dataclasses.dataclass(frozen=True)
class DeviceOptions(Group):
    device: DeviceName = "willow_pink"
    noise_scale: NoiseScale = 1.0
    exclude: Exclude = None

    def load(self) -> "Device":
        progress.status("Loading the device")
        from prepcirq.hardware import load_device

        excluded = grid_qubits(self.exclude, "--exclude")
        return load_device(self.device, noise_scale=self.noise_scale, exclude=excluded)


@dataclasses.dataclass(frozen=True)
class SearchOptions(Group):
    """What `prepare`, `compare` and `compile_circuit` all take."""

    effort: EffortLevel = "normal"
    seed: Seed = 0
    pin: Pin = None
    max_ancillas: MaxAncillas = None

    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self) | {"pin": grid_qubits(self.pin, "--pin") or None}


@dataclasses.dataclass(frozen=True)
class AccuracyOptions(Group):
    max_infidelity: MaxInfidelity = None
    approximate: Approximate = False

    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the options of each `Group` parameter, and hands `command` the filled group."""
    groups: dict[str, type] = {}
    spread: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if inspect.isclass(parameter.annotation) and issubclass(parameter.annotation, Group):
            groups[name] = parameter.annotation
            spread += inspect.signature(parameter.annotation).parameters.values()
        else:
            spread.append(parameter)

    @functools.wraps(command)
    def gathering(**values: Any) -> None:
        for name, group in groups.items():
            members = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**members)
        command(**values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in spread]
    gathering.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathering


def grid_qubits(texts: list[str] | None, option: str) -> "tuple[cirq.GridQubit, ...]":
    """The qubits in a repeatable option, each written as 4,5 or 4_5 or q(4, 5)."""
    if not texts:
        return ()
    from prepcirq.hardware.layout import parse_qubits

    text = " ".join(texts)
    if not (qubits := parse_qubits(text)):
        raise OptionError(f'{option} {text!r} is not a list of qubits. Write it as "4,5 4,6".')
    return qubits


def check_output(path: Path | None, *suffixes: str) -> None:
    """Refuses an output file now that would otherwise fail after the work is done."""
    if path is None:
        return
    folder = Path(os.path.realpath(path)).parent
    if os.path.isdir(path):
        problem = "it is a folder. Name a file in it"
    elif suffixes and path.suffix.lower() not in suffixes:
        problem = f"its name must end in {' or '.join(suffixes)}"
    elif os.path.exists(path) and not os.path.isfile(path):
        problem = "it is not a regular file. Name another"
    elif not os.path.isdir(folder):
        problem = f"the folder {path.parent} does not exist. Create it first"
    elif not os.access(folder, os.W_OK | os.X_OK):
        problem = f"the folder {path.parent} is read-only. Choose another"
    elif len(os.fsencode(path.name)) > 255:
        problem = "its name is too long. Shorten it"
    else:
        return
    raise OptionError(f"Cannot write {path}: {problem}.")
