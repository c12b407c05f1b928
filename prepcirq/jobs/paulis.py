"""Draws Pauli strings with probability <P>² / 2^n in a target, at any width."""

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.linalg.gf2 import to_masks
from prepcirq.linalg.paulis import Pauli, PauliGroup, chain_expectation, sampled_string
from prepcirq.targets import Target

MAX_BOND = 256


def draw_paulis(target: Target, count: int, random: np.random.Generator) -> list[str]:
    width = target.num_qubits
    if group := _group(target):
        choices = to_masks(random.integers(2, size=(count, width)) > 0)
        return [group.element(factors).text(width)[1:] for factors in choices]
    tensors = target.mps()
    if (bond := max(tensor.shape[0] for tensor in tensors)) > MAX_BOND:
        raise TooLargeError(
            f"The target has bond dimension {bond}, and its fidelity can be estimated up to "
            f"{MAX_BOND}. Run it without the estimate."
        )
    return [sampled_string(tensors, random)[0] for _ in range(count)]


def expectation(target: Target, pauli: str) -> float:
    """<P> in the target."""
    if group := _group(target):
        return group.sign(Pauli.from_text(pauli))
    return chain_expectation(target.mps(), pauli)


def _group(target: Target) -> PauliGroup | None:
    texts = target.stabilizer_texts()
    return PauliGroup(target.num_qubits, map(Pauli.from_text, texts)) if texts else None
