"""Derives one set of cirq-google noise properties from another."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence

import cirq
from cirq.devices.noise_utils import OpIdentifier
from cirq_google import GoogleNoiseProperties

from prepcirq.errors import OptionError

ANGLES = ("theta", "zeta", "chi", "gamma", "phi")
# The Pauli error, by number of qubits, at which a gate's output is fully mixed.
FULLY_MIXED = {1: 3 / 4, 2: 15 / 16}
MAX_SCALE = 1e6


def restricted(noise: GoogleNoiseProperties, qubits: Iterable[cirq.Qid]) -> GoogleNoiseProperties:
    """The same noise on `qubits` alone."""
    kept = frozenset(qubits)

    def inside(key: OpIdentifier) -> bool:
        return bool(key.qubits) and kept.issuperset(key.qubits)

    return dataclasses.replace(
        noise,
        validate=False,  # Both directions of a pair stay together, and Cirq checks slowly.
        t1_ns={q: time for q, time in noise.t1_ns.items() if q in kept},
        tphi_ns={q: time for q, time in noise.tphi_ns.items() if q in kept},
        readout_errors=usable_readout({q: e for q, e in noise.readout_errors.items() if q in kept}),
        gate_pauli_errors={
            key: error for key, error in noise.gate_pauli_errors.items() if inside(key)
        },
        fsim_errors={key: gate for key, gate in noise.fsim_errors.items() if inside(key)},
    )


def usable_readout(errors: Mapping[cirq.Qid, Sequence[float]]) -> dict[cirq.Qid, list[float]]:
    """Readout errors that Cirq can model: it divides by the second, and their sum is a rate."""
    usable = {}
    for qubit, (zero, one) in errors.items():
        if zero + one > 0:
            excess = (zero + one) * (1 + 1e-12) if zero + one > 1 - 1e-13 else 1.0
            usable[qubit] = [zero / excess, max(one / excess, 1e-15)]
    return usable


def checked_scale(scale: float) -> float:
    if not isinstance(scale, numbers.Real) or not 0 <= scale <= MAX_SCALE:
        raise OptionError(
            f"The noise scale is {scale!r}. Give a number from 0 (no noise) to {MAX_SCALE:,.0f}; "
            "1 is the calibration."
        )
    return float(scale)


def scaled(noise: GoogleNoiseProperties, scale: float) -> GoogleNoiseProperties:
    """Noise with every small error `scale` times as large; large ones stop at fully mixed."""

    def shortened(times: Mapping[cirq.Qid, float]) -> dict[cirq.Qid, float]:
        return {q: time / scale if scale else math.inf for q, time in times.items()}

    def stretched(gate: cirq.PhasedFSimGate) -> cirq.PhasedFSimGate:
        # Infidelity goes with the square of an angle, and falls again past a quarter turn.
        angles = [getattr(gate, name) for name in ANGLES]
        largest = max(*map(abs, angles), 1e-100)
        factor = min(math.sqrt(scale), max(1.0, math.pi / 2 / largest))
        return cirq.PhasedFSimGate(*(angle * factor for angle in angles))

    return dataclasses.replace(
        noise,
        validate=False,
        t1_ns=shortened(noise.t1_ns),
        tphi_ns=shortened(noise.tphi_ns),
        readout_errors=usable_readout(
            {q: [error * scale for error in pair] for q, pair in noise.readout_errors.items()}
        ),
        gate_pauli_errors={
            key: min(error * scale, FULLY_MIXED[len(key.qubits)])
            for key, error in noise.gate_pauli_errors.items()
        },
        fsim_errors={key: stretched(gate) for key, gate in noise.fsim_errors.items() if scale},
    )
