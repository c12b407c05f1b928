"""A calibration's metrics, under today's names or the older ones, as Cirq's noise model wants them.

Cirq knows only the older names, and takes whatever it does not find for zero noise.
"""

import math
import statistics
from typing import Any

import cirq
from cirq_google import Calibration
from cirq_google.engine.calibration_to_noise_properties import GATE_PREFIX_PAIRS

from prepcirq.hardware.entanglers import ENTANGLERS

# From a metric's name to its value on each qubit or pair.
Metrics = dict[str, dict[tuple[cirq.GridQubit, ...], float]]

_T1 = "single_qubit_idle_t1_micros"
_INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"
_GATE = "single_qubit_rb_pauli_error_per_gate"
_ZERO, _ONE = "single_qubit_p00_error", "single_qubit_p11_error"
COUPLER_ERRORS = {
    gate: f"{GATE_PREFIX_PAIRS[type(gate)]}_xeb_pauli_error_per_cycle"
    for gate in ENTANGLERS.values()
}
# Today's CZ figure is per gate where the older was per cycle. Cirq's model charges either per gate.
_OLDER_NAMES = {
    "zero_error": _ZERO,
    "one_error": _ONE,
    "sq_rb_pauli_error": _GATE,
    "cz_inferred_gate_error_pauli": COUPLER_ERRORS[cirq.CZ],
}
# What is assumed for a metric that is missing altogether: the medians of willow_pink.
_TYPICAL = {
    _GATE: ("one-qubit gate errors", 4e-4),
    _ZERO: ("errors of reading 0", 0.0037),
    _ONE: ("errors of reading 1", 0.011),
}
_RELAXATION_SHARE, _DEPHASING_SHARE = 0.45, 0.39  # Of a one-qubit gate's Pauli error.


def read(calibration: Calibration) -> Metrics:
    """The usable values, under the older names. Where both names are there, today's counts."""
    found: Metrics = {}
    for given in sorted(calibration, key=_OLDER_NAMES.__contains__):
        name, entries = _OLDER_NAMES.get(given, given), calibration[given].items()
        gaps = {frozenset(key) for key, value in entries if not _is_usable(name, key, value)}
        usable: Any = {key: value[0] for key, value in entries if frozenset(key) not in gaps}
        if usable:
            found[name] = usable
    return found


def measured_pairs(calibration: Calibration) -> set[frozenset[cirq.GridQubit]]:
    """The pairs that have a value under any name, for a calibration that cannot be modelled."""
    rates = [values for name, values in read(calibration).items() if not name.endswith("_ERR")]
    return {frozenset(key) for values in rates for key in values if len(key) == 2}


def completed(known: Metrics, gate_ns: float) -> tuple[dict[str, Any], list[str]]:
    """Every metric that the model needs, and for each missing one what was assumed.

    A qubit that lacks a metric which most have gets no T1, and so is left out of the device.
    """
    whole, assumptions = dict(known), []
    paired = {(q,) for name in COUPLER_ERRORS.values() for key in known.get(name, ()) for q in key}
    names = (_T1, _INCOHERENT, *_TYPICAL)
    rated = {name: set(known[name]) for name in names if 2 * len(known.get(name, ())) > len(paired)}
    qubits = sorted(set.intersection(*rated.values()) if rated else paired)

    def assume(name: str, values: dict[tuple[cirq.GridQubit, ...], float]) -> None:
        whole[name] = {qubit: known.get(name, {}).get(qubit, values[qubit]) for qubit in qubits}

    def called(name: str, words: str) -> str:
        return words + " for most qubits" * (name in known)

    for name, (words, typical) in _TYPICAL.items():
        assume(name, dict.fromkeys(qubits, typical))
        if name not in rated:
            guess = f"assuming {typical:.2%}, the median of willow_pink"
            assumptions.append(f"{called(name, words)}; {guess}")

    # Decoherence can be no more than a gate's whole error, and is not what spoils the worst gates.
    median = statistics.median(known[_GATE].values()) if _GATE in rated else _TYPICAL[_GATE][1]
    errors = {qubit: min(whole[_GATE][qubit], median) for qubit in qubits}
    # In a time t, relaxation gives a Pauli error of t / 2 T1, and dephasing one of t / 2 Tφ.
    assume(_T1, {q: gate_ns / 2e3 / _RELAXATION_SHARE / errors[q] for q in qubits})
    relaxed = {q: gate_ns / 3e3 / whole[_T1][q] for q in qubits}
    assume(_INCOHERENT, {q: relaxed[q] + 2 / 3 * _DEPHASING_SHARE * errors[q] for q in qubits})
    shares = {_T1: ("T1", _RELAXATION_SHARE), _INCOHERENT: ("dephasing time", _DEPHASING_SHARE)}
    if lacking := [(called(n, words), x) for n, (words, x) in shares.items() if n not in rated]:
        assumptions.append(
            f"{' or '.join(words for words, _ in lacking)}; assuming that "
            f"{sum(share for _, share in lacking):.0%} of a typical one-qubit gate's error is such "
            "decoherence, as on willow_pink"
        )
    listed = {name: {key: [v] for key, v in values.items()} for name, values in whole.items()}
    return listed, assumptions


def _is_usable(name: str, key: Any, value: Any) -> bool:
    width = 2 if name.startswith("two_") else 1 if name.startswith("single_") else len(key)
    if not key or len(key) != width or not all(isinstance(q, cirq.GridQubit) for q in key):
        return False
    if len(value) != 1 or not isinstance(value[0], int | float) or not math.isfinite(value[0]):
        return False
    if name == _GATE or name in COUPLER_ERRORS.values():  # No gate is perfect: 0 is a gap.
        return 0 < value[0] <= 1
    return 0 <= value[0] <= 1 if name in (_ZERO, _ONE) else name != _T1 or value[0] > 0
