"""`prepcirq show`: the target as it was understood."""

import cmath
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.options import Json, ReadingOptions, TargetArgument, check_output, with_groups
from prepcirq.errors import OptionError, TooLargeError

if TYPE_CHECKING:
    import numpy as np

    from prepcirq.targets import Target

_LISTED_TERMS = 2**20
_ORDER = "the leftmost bit is the first qubit"


@with_groups
def command(
    target: TargetArgument,
    *,
    as_json: Json = False,
    rows: Annotated[
        int, typer.Option("--rows", metavar="N", min=1, help="Show the N largest terms.")
    ] = 32,
    phase_map: Annotated[
        bool, typer.Option("--phase-map", help="Draw the phase groups of SQUID and ESQUID.")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FILE", help="Save the phase map: .png, .svg or .pdf."),
    ] = None,
    reading: ReadingOptions,
) -> None:
    """Show a target as it was understood; with --json, in the target format."""
    if as_json and (phase_map or plot):
        raise OptionError("A phase map has no JSON form. Leave out --json.")
    check_output(plot, *output.PICTURE_SUFFIXES)
    state = reading.target(target)
    if phase_map or plot:
        from prepcirq.papers.squid import phase_map_figure, phase_map_text

        output.print_text(phase_map_text(state))
        if plot:
            output.save_figure(phase_map_figure(state), plot)
    elif as_json:
        _print_json(state)
    else:
        _print_state(state, rows)


def _print_json(state: "Target") -> None:
    try:
        output.print_data(state.to_json())
    except TooLargeError:
        output.note("There are too many terms to list, so this is a record of the state instead.")
        output.print_json(state.to_record())


def _print_state(state: "Target", rows: int) -> None:
    from prepcirq.targets.limits import count_text

    orbitals = state.orbitals()
    bounded = state.holds_tensors or orbitals is not None
    fields = [
        ("target", state.name),
        ("qubits", f"{state.num_qubits} ({_ORDER})"),
        ("terms", "at most " * bounded + count_text(state.num_terms)),
    ]
    if orbitals is not None:
        occupations = (abs(orbitals) ** 2).sum(0)
        fields.append(("particles", f"{len(orbitals)}, in a Slater determinant"))
        fields.append(("occupations", " ".join(f"{share:.3f}" for share in occupations)))
    if generators := state.stabilizer_texts():
        more = f" and {len(generators) - rows} more" if len(generators) > rows else ""
        fields.append(("stabilizers", " ".join(generators[:rows]) + more))
    if state.holds_tensors:
        fields.append(("bonds", " ".join(str(len(tensor)) for tensor in state.mps()[1:]) or "-"))
    output.print_fields(fields)
    coefficients = state.symmetric_coefficients() if state.holds_dicke_coefficients else None
    if coefficients is not None and state.num_terms > rows:
        weights = coefficients.nonzero()[0]
        _print_largest("Dicke state", "{} ones", weights, coefficients[weights], rows)
    elif state.can_list(_LISTED_TERMS):
        _print_largest("state", f"|{{:0{state.num_qubits}b}}>", *state.term_arrays(), rows)


def _print_largest(
    heading: str, label: str, indices: "np.ndarray", amplitudes: "np.ndarray", count: int
) -> None:
    sizes = abs(amplitudes)
    largest = sorted((-sizes).argsort(kind="stable")[:count].tolist())
    rows = [
        (
            label.format(int(indices[at])),
            _complex_text(amplitudes[at]),
            f"{sizes[at] ** 2:#.6g}",
            f"{math.degrees(cmath.phase(amplitudes[at])):.1f}",
        )
        for at in largest
    ]
    output.print_text("")
    output.print_table((heading, "amplitude", "probability", "phase (°)"), rows)
    if rest := len(sizes) - len(largest):
        share = max(1 - (sizes[largest] ** 2).sum(), 0)
        output.print_text(f"and {rest:,} more, with probability {share:.3g}; --rows shows more")


def _complex_text(value: complex) -> str:
    if not value.imag:
        return f"{value.real: #.6g}"
    return f"{value.real: #.6g}{value.imag:+#.6g}i" if value.real else f"{value.imag: #.6g}i"
