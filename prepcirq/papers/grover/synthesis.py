"""Any state from an oracle for its amplitudes (the paper's Section IV), and the two methods."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import OptionError
from prepcirq.papers.equal_terms import can_list
from prepcirq.papers.grover.amplification import (
    Amplification,
    Iterations,
    amplified_circuit,
    iterated,
    schedule,
)
from prepcirq.papers.grover.gates import (
    AmplitudeOracleGate,
    ReflectedOracleGate,
    WalshHadamardGate,
    rotation_cost,
)
from prepcirq.papers.grover.oracle import AmplitudeOracle
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target
from prepcirq.targets.limits import count_text


def as_oracle(source: Any) -> AmplitudeOracle:
    return source if isinstance(source, AmplitudeOracle) else AmplitudeOracle.from_table(source)


def synthesize(f: Any, *, exact: bool = True, iterations: int | None = None) -> Amplification:
    """The circuit U Qᵏ for the state f/‖f‖, with U = U₂U₁. The ancilla is the first qubit.

    Args:
        f: An `AmplitudeOracle`, or a table of values in any form that `as_target` reads.
        exact: Scales f down so that the ancilla ends in |0>. Otherwise, as in the paper, the
            ancilla is a herald, and the state is right whenever it reads 0.
        iterations: k, in place of the best number.

    Raises:
        PrepcirqError: If the norm of f is unknown, or the iterations are too many or too few.
    """
    oracle = as_oracle(f)
    if oracle.norm is None:
        raise OptionError(
            "The norm of f is unknown. Give norm= to the oracle, or use synthesize_by_trials."
        )
    plan = schedule(oracle.norm / 2 ** (oracle.num_inputs / 2), exact=exact, iterations=iterations)
    return Amplification(**vars(plan), preparation=preparation(oracle, plan, heralded=not exact))


def preparation(oracle: AmplitudeOracle, plan: Iterations, *, heralded: bool) -> Preparation:
    qubits = cirq.LineQubit.range(cirq.num_qubits(oracle.gate))
    ancilla, inputs = qubits[0], qubits[1 : oracle.num_inputs + 1]
    hadamards = WalshHadamardGate(len(inputs)).on(*inputs)
    source: dict[cirq.Qid, int] = dict.fromkeys(qubits, 0)
    if isinstance(oracle.gate, AmplitudeOracleGate):
        table = dataclasses.replace(oracle.gate, values=oracle.gate.values * plan.scale)
        reflection = [hadamards, ReflectedOracleGate(table).on(*qubits), hadamards]
        circuit = iterated([], reflection, [hadamards, table.on(*qubits)], source, plan.iterations)
    else:
        forward = [hadamards, oracle.gate.on(*qubits)]
        circuit = amplified_circuit(forward, [{ancilla: 0}], source, plan)
    return Preparation(circuit, tuple(inputs), (ancilla,) if heralded else ())


class Grover(Method):
    from_paper = True

    def __init__(self, *, exact: bool) -> None:
        self.exact = exact
        self.name = "grover" if exact else "grover-heralded"

    def obstacle(self, target: Target, request: Request) -> str | None:
        if not can_list(target):
            return f"would need an oracle with a table of {count_text(target.num_terms)} values"
        return None

    def size(self, target: Target, request: Request) -> Size:
        width = target.num_qubits
        amplitudes = target.vector() if target.holds_vector else target.term_arrays()[1]
        overlap = math.sqrt(2.0**-width) / float(np.abs(amplitudes).max())
        iterations = schedule(min(overlap, 1.0), exact=self.exact).iterations
        rotation = rotation_cost(width, int(np.count_nonzero(amplitudes)))
        phases = 2 * rotation if amplitudes.imag.any() else 0
        return Size(width + 1, iterations * (rotation + max(6 * width - 6, 1)) + rotation + phases)

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        yield synthesize(target, exact=self.exact).preparation


METHODS = (Grover(exact=True), Grover(exact=False))
