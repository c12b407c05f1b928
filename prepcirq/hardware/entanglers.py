"""The native two-qubit gates, by the names that files and the command line use."""

import cirq
import cirq_google

from prepcirq.errors import DeviceError, unknown_name

ENTANGLERS: dict[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "syc": cirq_google.SYC,
    "sqrt_iswap": cirq.SQRT_ISWAP,
}


def entangler_named(name: str) -> cirq.Gate:
    if name.lower() not in ENTANGLERS:
        raise DeviceError(unknown_name("entangler", name, ENTANGLERS))
    return ENTANGLERS[name.lower()]


def counts_as(gate: cirq.Gate | None, entangler: cirq.Gate) -> bool:
    """Whether the chip and its noise model, which goes by type, both take `gate` as `entangler`."""
    if gate is entangler:
        return True
    if not isinstance(gate, type(entangler)):
        return False
    return gate == entangler or (entangler is cirq.SQRT_ISWAP and gate == cirq.SQRT_ISWAP_INV)


def name_of(gate: cirq.Gate | None) -> str | None:
    """The name of the entangler that `gate` counts as, if any."""
    return next((name for name, known in ENTANGLERS.items() if counts_as(gate, known)), None)
