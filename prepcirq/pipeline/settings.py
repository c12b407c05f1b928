"""The options of one search, checked once."""

import dataclasses
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import networkx as nx

from prepcirq.errors import DeviceError, OptionError, checked_count
from prepcirq.hardware import Device, load_device
from prepcirq.runtime.effort import checked_effort
from prepcirq.synthesis.interface import EXACT_INFIDELITY, Request
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True)
class Settings:
    """The methods' request, and what only the compiler needs to know."""

    device: Device
    request: Request
    for_sampling: bool

    def for_part(self, parts: int, fidelity: float) -> "Settings":
        """For one of the parts of a product that has this fidelity with the target."""
        limit, ancillas = self.request.max_infidelity, self.request.max_ancillas
        if self.request.exact:
            limit /= parts
        elif fidelity < 1 and limit < 1:
            limit = max(1 - (1 - limit) / fidelity - 1e-10, 0)
        return self.with_request(
            max_infidelity=limit, pin=None, max_ancillas=ancillas and ancillas // parts
        )

    def pinned_as(self, whole: "Settings", positions: Sequence[int]) -> "Settings":
        """For the part that holds these bits of the whole, if their pins touch each other."""
        pin = whole.request.pin
        own = tuple(pin[position] for position in positions) if pin else ()
        if not own or not nx.is_connected(self.device.graph.subgraph(own)):
            return self
        return self.with_request(pin=own, max_ancillas=0)

    def with_request(self, **changes: Any) -> "Settings":
        return dataclasses.replace(self, request=dataclasses.replace(self.request, **changes))


def checked_settings(
    target: Target,
    *,
    device: Any,
    max_infidelity: float | None = None,
    approximate: bool = False,
    effort: str = "normal",
    seed: int = 0,
    noise_scale: float = 1.0,
    exclude: Iterable[cirq.GridQubit] = (),
    pin: Sequence[cirq.GridQubit] | None = None,
    max_ancillas: int | None = None,
    for_sampling: bool = False,
) -> Settings:
    """Refuses what no method could satisfy, before any of them starts."""
    chip = load_device(device, noise_scale=noise_scale, exclude=exclude)
    if target.num_qubits > len(chip.qubits):
        raise DeviceError(
            f"The target has {target.num_qubits} qubits, and {chip.name} has {len(chip.qubits)}. "
            "Choose a smaller target or a larger device."
        )
    request = Request(
        device=chip,
        effort=checked_effort(effort),
        seed=checked_count("seed", seed),
        max_infidelity=_allowed_infidelity(max_infidelity, approximate),
        pin=None if pin is None else _checked_pin(tuple(pin), target, chip),
        max_ancillas=None if max_ancillas is None else checked_count("max_ancillas", max_ancillas),
    )
    return Settings(chip, request, for_sampling)


def _allowed_infidelity(max_infidelity: object, approximate: bool) -> float:
    if max_infidelity is None:
        return 1.0 if approximate else EXACT_INFIDELITY
    if not isinstance(max_infidelity, numbers.Real) or not 0 <= float(max_infidelity) <= 1:
        raise OptionError(
            f"The maximum infidelity is {max_infidelity!r}. Give a number from 0 to 1, "
            "such as 0.01 for 1%."
        )
    if 0 < float(max_infidelity) < EXACT_INFIDELITY:
        raise OptionError(
            f"The maximum infidelity is {max_infidelity!r}, below the {EXACT_INFIDELITY} that "
            "counts as exact. Give at least that, or 0 for an exact circuit."
        )
    return max(float(max_infidelity), EXACT_INFIDELITY)


def _checked_pin(
    pin: tuple[cirq.GridQubit, ...], target: Target, device: Device
) -> tuple[cirq.GridQubit, ...]:
    if len(pin) != target.num_qubits or len(set(pin)) != len(pin):
        raise DeviceError(
            f"{len(set(pin))} different qubits are pinned in a list of {len(pin)}, and the target "
            f"has {target.num_qubits}. Pin one qubit for each bit, leftmost first."
        )
    for qubit in pin:
        if qubit not in device.graph:
            raise DeviceError(
                f"The pinned qubit {qubit} is not on {device.name}, or is excluded. "
                f"`prepcirq devices {device.name}` draws the chip."
            )
    return pin
