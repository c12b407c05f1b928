"""Long and Sun's scheme (quant-ph/0104030): share out the weight one qubit at a time."""

from collections.abc import Iterator

import cirq
import numpy as np

from prepcirq.gates.multiplexer import MultiplexedRotationGate
from prepcirq.synthesis.interface import Method, Preparation, Request, Size
from prepcirq.targets import Target


class LongSun(Method):
    """Any state, without ancillas.

    Qubit k is turned about y, by an angle that depends on the k qubits before it, so that it
    splits the weight of each prefix. A turn about z then sets the phase between the two parts.
    Each set of turns is one uniformly controlled rotation of 2^k CNOTs: at most 2^n - 2 in all
    for a real state, and twice that otherwise.
    """

    name = "long-sun"
    from_paper = True

    def size(self, target: Target, request: Request) -> Size:
        width = target.num_qubits
        real = width <= 16 and _as_real(target.vector()) is not None
        return Size(width, (2**width - 2) * (1 if real else 2))

    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        qubits = tuple(cirq.LineQubit.range(target.num_qubits))
        real = _as_real(target.vector())
        # A real state's signs go into the last qubit's turns about y.
        lengths = np.abs(target.vector()) if real is None else real
        phases = np.angle(target.vector()) if real is None else np.zeros(len(real))
        undoing = []
        for width in range(len(qubits), 0, -1):
            zero, one = lengths[::2], lengths[1::2]
            # A part without weight has no phase, and takes its sibling's.
            first = np.where(zero == 0, phases[1::2], phases[::2])
            second = np.where(one == 0, first, phases[1::2])
            for gate in (
                MultiplexedRotationGate("z", second - first),
                MultiplexedRotationGate("y", 2 * np.arctan2(one + 0.0, zero + 0.0)),
            ):
                if gate.angles.any():
                    undoing.append(gate.on(*qubits[:width]))
            lengths, phases = np.hypot(zero, one), (first + second) / 2
        yield Preparation(cirq.FrozenCircuit(reversed(undoing)), qubits)


def _as_real(vector: np.ndarray) -> np.ndarray | None:
    """The amplitudes without their global phase, if that leaves them real."""
    largest = vector[np.argmax(np.abs(vector))]
    turned = vector * (abs(largest) / largest)
    return turned.real if np.linalg.norm(turned.imag) < 1e-12 else None


METHODS = (LongSun(),)
