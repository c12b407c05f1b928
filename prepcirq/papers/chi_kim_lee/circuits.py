"""One repetition of each algorithm."""

from typing import Any

import cirq

from prepcirq.errors import checked_count
from prepcirq.papers.chi_kim_lee.gates import NegatingPhaseGate, ParityPhaseGate
from prepcirq.papers.chi_kim_lee.oracle import Oracle

KEY = "y"


def simon_circuit(oracle: Any, *, w: int | None = None) -> cirq.Circuit:
    """Simon's circuit. Its last moment measures the inputs, under the key "y".

    Args:
        oracle: An `Oracle`, or a table for one that XORs.
        w: Gives the initialization-free form, which restores the outputs whatever their state.
            Only the average over all w is the ordinary distribution, so draw it for each shot.
            By default, the ordinary form, which needs the outputs in |0>.
    """
    oracle = as_oracle(oracle, adds=False)
    return _circuit(oracle, w, cirq.H.on_each(oracle.inputs))


def period_circuit(oracle: Any, *, w: int | None = None) -> cirq.Circuit:
    """Like `simon_circuit`, but it ends in a Fourier transform, and a table is one that adds."""
    oracle = as_oracle(oracle, adds=True)
    return _circuit(oracle, w, cirq.qft(*oracle.inputs))


def as_oracle(source: Any, *, adds: bool) -> Oracle:
    return source if isinstance(source, Oracle) else Oracle.from_table(source, adds=adds)


def _circuit(oracle: Oracle, w: int | None, transform: cirq.OP_TREE) -> cirq.Circuit:
    query, width = [oracle.operation], len(oracle.outputs)
    if w is not None:
        w = checked_count("w", w, most=2**width - 1)
        phases = (NegatingPhaseGate if oracle.adds else ParityPhaseGate)(w, width)
        query = [oracle.operation, phases.on(*oracle.outputs)] * 2
    # On |0...0>, Hadamards do what a first Fourier transform would.
    circuit = cirq.Circuit(cirq.H.on_each(oracle.inputs), query, transform)
    return circuit + cirq.Moment(cirq.measure(*oracle.inputs, key=KEY))
