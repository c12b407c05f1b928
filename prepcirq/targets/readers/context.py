"""What a reader is told, and what it hands back before the numbers are normalised."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from prepcirq.errors import OptionError, unknown_name
from prepcirq.targets.amplitudes import complex_array
from prepcirq.targets.fermions import SPIN_ORDERS
from prepcirq.targets.keys import indices_of
from prepcirq.targets.limits import check_term_count, checked_width
from prepcirq.targets.target import Target

_CHOICES = {
    "layout": ("pairs", "labelled", "rows", "density", "orbitals"),
    "decimal": ("point", "comma"),
    "spin_order": SPIN_ORDERS,
}


@dataclasses.dataclass(kw_only=True)
class Context:
    """The options of `as_target`, and what the readers have noticed so far."""

    probabilities: bool = False
    pad: bool = False
    little_endian: bool = False
    qubits: int | None = None
    layout: str | None = None
    decimal: str | None = None
    spin_order: str | None = None
    orbitals: int | None = None
    electrons: int | str | Sequence[int] | None = None
    header: bool | None = None
    axes: str | None = None
    variable: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)
    marked_as_probabilities: bool = False
    # A name such as "count" that stood above the numbers, which are then no amplitudes.
    probability_heading: str = ""

    def __post_init__(self) -> None:
        if self.qubits is not None:
            self.qubits = checked_width(self.qubits)
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) is not None and value not in choices:
                raise OptionError(unknown_name(option.replace("_", " "), str(value), choices))

    @property
    def fermionic(self) -> bool:
        return any(part is not None for part in (self.spin_order, self.orbitals, self.electrons))

    @property
    def keeps_shape(self) -> bool:
        """Whether a matrix means something as a whole, and so is not read row by row."""
        return self.fermionic or self.layout in ("density", "orbitals")

    def take_electrons(self) -> list[Any]:
        """The numbers of electrons as a list, for a reader that makes them its own."""
        given, self.electrons = self.electrons, None
        if isinstance(given, str):
            words = given.replace(",", " ").split()
            return [int(word) if re.fullmatch("[0-9]{1,4}", word) else word for word in words]
        return [] if given is None else np.ravel(given).tolist()


@dataclasses.dataclass(frozen=True)
class IndexedValues:
    """Amplitudes with their basis indices."""

    num_qubits: int
    indices: np.ndarray
    values: np.ndarray

    @classmethod
    def labelled(
        cls, keys: Sequence[Any], values: Any, context: Context, lines: Sequence[int] | None = None
    ) -> "IndexedValues":
        check_term_count(len(keys))
        indices, width = indices_of(keys, context.qubits, lines)
        return cls(width, indices, complex_array(values))


# A flat complex array in basis order, terms, or a state that is complete as it is.
Reading = np.ndarray | IndexedValues | Target
