"""The rules that hold for every kind of input: probabilities, padding, bit order and norm."""

import numpy as np

from prepcirq.errors import OptionError, TargetError
from prepcirq.targets.amplitudes import normalise, shown
from prepcirq.targets.forms.base import index_array
from prepcirq.targets.forms.listed import DenseForm, SparseForm
from prepcirq.targets.limits import count_text
from prepcirq.targets.readers.context import Context, IndexedValues, Reading
from prepcirq.targets.target import Target

# Amplitudes given to two decimals, such as 0.58 three times, miss norm 1 by about this much.
_ROUNDING = 5e-3


def finished(reading: Reading, context: Context, name: str) -> Target:
    if isinstance(reading, Target):
        if context.probabilities:
            raise OptionError(
                "--probabilities applies to lists of numbers, and this target already has "
                "amplitudes. Leave it out."
            )
        if context.qubits not in (None, reading.num_qubits):
            raise TargetError(f"This target has {reading.num_qubits} qubits, not {context.qubits}.")
        target = reading
    else:
        _scale(reading.values if isinstance(reading, IndexedValues) else reading, reading, context)
        listed = reading if isinstance(reading, IndexedValues) else _filled(reading, context)
        if isinstance(listed, IndexedValues):
            target = Target(SparseForm(listed.num_qubits, listed.indices, listed.values))
        else:
            target = Target(DenseForm(listed))
    if context.little_endian:
        target = target.permuted(range(target.num_qubits)[::-1])
    if target is reading and not name and not context.notes:
        return target
    return target.labelled(name or target.name, context.notes)


def _scale(values: np.ndarray, reading: Reading, context: Context) -> None:
    """Turns `values` into amplitudes of norm 1, in place."""
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(values.real.sum())
    if heading := "" if context.probabilities else context.probability_heading:
        context.notes.append(f"Took square roots of {shown(heading)}, as --probabilities does.")
    if context.probabilities or heading:
        # Numerical probabilities may fall a rounding error outside the positive axis.
        slack = 1e-12 * values.real.max(initial=0)
        if (wrong := (values.real < -slack) | (np.abs(values.imag) > slack)).any():
            position = int(np.argmax(wrong))
            value = values[position] if values[position].imag else values[position].real
            remedy = "name them so" if heading else "leave out --probabilities"
            raise TargetError(
                f"Entry {position + 1} is {value:g}, and a probability cannot be negative or "
                f"complex. If these are amplitudes, {remedy}."
            )
        values[:] = np.sqrt(np.maximum(values.real, 0))
        if abs(normalise(values) - 1) > _ROUNDING:
            context.notes.append(f"Normalised: the probabilities added up to {total:.6g}.")
        return
    positive = not values.imag.any() and values.real.min(initial=0) >= 0
    counts = isinstance(reading, IndexedValues) and total >= 50 and not np.any(values.real % 1)
    shares = abs(total - 1) <= 0.021 or abs(total - 100) <= 1.1
    norm = normalise(values)
    if off := abs(norm - 1) > _ROUNDING:
        context.notes.append(f"Normalised: the amplitudes had norm {norm:.6g}.")
    suspect = off and (counts or shares) and np.count_nonzero(values) > 1
    if positive and (suspect or context.marked_as_probabilities):
        context.notes.append(
            f"These numbers look like probabilities or counts (they add up to {total:.6g}), but "
            "were read as amplitudes. Give --probabilities to take their square roots."
        )


def filled_width(size: int, context: Context) -> int:
    """The number of qubits that a vector of `size` amplitudes fills, or is padded to."""
    needed = max((size - 1).bit_length(), 1)
    width = context.qubits or needed
    if width < needed:
        raise TargetError(f"{size:,} amplitudes need {needed} qubits, and --qubits is {width}.")
    if size < 1 << width:
        shortfall = f"{size:,} of the {count_text(1 << width)} amplitudes of a {width}-qubit state"
        if not context.pad:
            causes = ("Skipped", "The first row")
            skipped = "".join(f" {note}" for note in context.notes if note.startswith(causes))
            raise TargetError(
                f"This has {shortfall}. Add the rest, or give --pad (pad=True in Python) to fill "
                f"up with zeros.{skipped}"
            )
        context.notes.append(f"Padded with zeros: this had {shortfall}.")
    return width


def _filled(vector: np.ndarray, context: Context) -> np.ndarray | IndexedValues:
    size, width = len(vector), filled_width(len(vector), context)
    if size == 1 << width:
        return vector
    if 2 * size <= 1 << width:
        return IndexedValues(width, index_array(range(size), width), vector)
    return np.pad(vector, (0, (1 << width) - size))
