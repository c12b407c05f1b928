"""The parts of Grover's paper that run circuits: an unknown norm, and sampling."""

import dataclasses
import math
from typing import Any

import cirq
import numpy as np

from prepcirq.errors import VerificationError, checked_count
from prepcirq.papers.grover.amplification import Iterations
from prepcirq.papers.grover.oracle import AmplitudeOracle
from prepcirq.papers.grover.synthesis import as_oracle, preparation, synthesize
from prepcirq.papers.subcircuit import check_sampled_width
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Preparation
from prepcirq.targets import as_target

_GROWTH = 6 / 5


@dataclasses.dataclass(frozen=True)
class Trials:
    """Runs of the heralded circuit, of which the last succeeded.

    Attributes:
        iterations: The k of each run.
        preparation: The circuit of the last run.
        sample: What the last run read on the state's qubits, a draw from |f|²/‖f‖².
    """

    iterations: tuple[int, ...]
    preparation: Preparation
    sample: int


def synthesize_by_trials(
    f: Any, *, sampler: cirq.Sampler | None = None, seed: int = 0, max_trials: int = 200
) -> Trials:
    """Runs the heralded circuit with a random, growing k until the ancilla reads 0.

    The norm of f is never looked at. Each k is uniform below a bound that starts at 1 and grows
    by 6/5 up to √N, which takes O(√N/‖f‖) iterations in all if max |f| = 1.

    Args:
        f: An `AmplitudeOracle`, or a table of values.
        sampler: What runs the circuits; by default Cirq's simulator.
        seed: Fixes each k, and the default sampler's outcomes.
        max_trials: When to give up.

    Raises:
        VerificationError: If the ancilla never reads 0.
        TooLargeError: If there is no sampler, and the oracle is too wide to simulate.
    """
    checked_count("max_trials", max_trials, least=1)
    oracle, rng = as_oracle(f), np.random.default_rng(checked_count("seed", seed))
    sampler = sampler or _simulator(oracle, seed)
    bound, tried = 1.0, []
    for trial in range(max_trials):
        tried.append(int(rng.integers(math.ceil(bound))))
        progress.status(f"grover: trial {trial + 1}, with {tried[-1]} iterations")
        attempt = preparation(oracle, Iterations(tried[-1], 1.0, math.nan), heralded=True)
        measured = _measured(attempt, sampler, 1)
        if not measured["herald"].any():
            return Trials(tuple(tried), attempt, cirq.big_endian_bits_to_int(measured["state"][0]))
        bound = min(bound * _GROWTH, 2 ** (oracle.num_inputs / 2))
    raise VerificationError(
        f"The ancilla read 1 in all {max_trials} trials. Scale f up to a largest magnitude of 1, "
        "or raise max_trials."
    )


def sample_distribution(
    probabilities: Any, repetitions: int, *, sampler: cirq.Sampler | None = None, seed: int = 0
) -> np.ndarray:
    """Draws indices from a distribution, by measuring the state of its square roots.

    Args:
        probabilities: Weights of any scale, padded with zeros to a power of two; or an
            `AmplitudeOracle`, whose distribution is |f|²/‖f‖².
        repetitions: How many draws to make.
        sampler: What runs the circuit; by default Cirq's simulator.
        seed: Fixes the default sampler's outcomes.
    """
    checked_count("repetitions", repetitions, least=1)
    if not isinstance(probabilities, AmplitudeOracle):
        probabilities = as_target(probabilities, probabilities=True, pad=True)
    oracle = as_oracle(probabilities)
    sampler = sampler or _simulator(oracle, seed)
    bits = _measured(synthesize(oracle).preparation, sampler, repetitions)["state"]
    return bits @ (1 << np.arange(bits.shape[1])[::-1])


def _simulator(oracle: AmplitudeOracle, seed: int) -> cirq.Sampler:
    check_sampled_width(cirq.num_qubits(oracle.gate))
    return cirq.Simulator(dtype=np.complex128, seed=checked_count("seed", seed) % 2**32)


def _measured(prepared: Preparation, sampler: cirq.Sampler, repetitions: int) -> Any:
    registers = {"state": prepared.qubits, "herald": prepared.herald}
    readout = cirq.Moment(cirq.measure(qs, key=key) for key, qs in registers.items() if qs)
    return sampler.run(prepared.circuit.unfreeze() + readout, repetitions=repetitions).measurements
