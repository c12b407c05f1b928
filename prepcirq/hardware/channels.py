"""The channels of cirq-google's noise model, in closed form.

After each gate that model adds depolarisation, then a coherent error if the gate is an entangler,
and after each moment it lets every qubit relax. Matrices here are Pauli transfer matrices over
I, X, Y, Z, the first qubit most significant.
"""

import dataclasses
import itertools
import math

import cirq
import numpy as np
from cirq.devices.noise_utils import OpIdentifier
from cirq_google import GoogleNoiseProperties

Pair = tuple[cirq.GridQubit, cirq.GridQubit]

PAULIS = np.array([cirq.unitary(pauli) for pauli in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
PAIR_PAULIS = np.array([np.kron(a, b) for a, b in itertools.product(PAULIS, repeat=2)])
_PAIR_BASIS = PAIR_PAULIS.reshape(16, 16)


def pair_transfer_matrix(unitary: np.ndarray) -> np.ndarray:
    """The 16 x 16 Pauli transfer matrix of a two-qubit unitary."""
    superoperator = np.einsum("ac,bd->abcd", unitary, unitary.conj()).reshape(16, 16)
    return (_PAIR_BASIS.conj() @ superoperator @ _PAIR_BASIS.T).real / 4


def moment_ns(noise: GoogleNoiseProperties, gate_type: type) -> float:
    """How long the model lets qubits relax after a gate: the first matching duration."""
    times = noise.gate_times_ns.items()
    return float(next((time for kind, time in times if issubclass(gate_type, kind)), 0.0))


@dataclasses.dataclass(frozen=True)
class QubitNoise:
    """One qubit's calibration, and the depolarisation that is left for each PhasedXZ gate."""

    t1_ns: float
    tphi_ns: float
    pauli_error: float
    readout_errors: tuple[float, float]  # Reading 1 for 0, and 0 for 1.
    depolarizing: float

    @property
    def relaxation_rate(self) -> float:
        """Per nanosecond, of the excited population."""
        return 1 / self.t1_ns

    @property
    def coherence_rate(self) -> float:
        """Per nanosecond, of the X and Y components."""
        return 0.5 / self.t1_ns + 1 / self.tphi_ns

    def thermal(self, duration_ns: float) -> np.ndarray:
        """The transfer matrix of waiting."""
        excited = math.exp(-duration_ns * self.relaxation_rate)
        coherent = math.exp(-duration_ns * self.coherence_rate)
        matrix = np.diag([1, coherent, coherent, excited])
        matrix[3, 0] = 1 - excited
        return matrix

    def gate_infidelity(self, duration_ns: float) -> float:
        """The process infidelity of a PhasedXZ gate, relaxation during it included."""
        kept = 1 - 4 / 3 * self.depolarizing
        return float(1 - (1 + kept * (self.thermal(duration_ns).trace() - 1)) / 4)


@dataclasses.dataclass(frozen=True, eq=False)
class CouplerNoise:
    """The entangler's calibration on one ordered pair, and the depolarisation left for it."""

    pauli_error: float
    coherent: cirq.PhasedFSimGate | None
    depolarizing: float

    def coherent_unitary(self) -> np.ndarray:
        return np.eye(4, dtype=complex) if self.coherent is None else cirq.unitary(self.coherent)

    def transfer_matrix(self) -> np.ndarray:
        """What follows the gate, relaxation aside."""
        matrix = pair_transfer_matrix(self.coherent_unitary())
        matrix[1:] *= 1 - 16 / 15 * self.depolarizing
        return matrix


class Channels:
    """A chip's noise properties for PhasedXZ and one entangler, as plain tables.

    Attributes:
        qubits: The noise of each qubit.
        couplers: The noise of each pair, in both orders: the coherent error is not symmetric.
        one_qubit_ns, two_qubit_ns: How long a moment of such gates lasts.
    """

    def __init__(self, noise: GoogleNoiseProperties, entangler: cirq.Gate) -> None:
        kind = type(entangler)
        self.one_qubit_ns = moment_ns(noise, cirq.PhasedXZGate)
        self.two_qubit_ns = moment_ns(noise, kind)
        self.qubits: dict[cirq.Qid, QubitNoise] = {}
        self.couplers: dict[tuple[cirq.Qid, ...], CouplerNoise] = {}
        coherent = {k.qubits: gate for k, gate in noise.fsim_errors.items() if k.gate_type is kind}

        def beyond_relaxation(error: float, key: OpIdentifier) -> float:
            time = noise.gate_times_ns[key.gate_type]
            return error - sum(
                float(cirq.qis.decoherence_pauli_error(noise.t1_ns[q], noise.tphi_ns[q], time))
                for q in key.qubits
            )

        for key, error in noise.gate_pauli_errors.items():
            if key.gate_type is cirq.PhasedXZGate:
                (qubit,) = key.qubits
                zero, one = noise.readout_errors.get(qubit, (0.0, 0.0))
                self.qubits[qubit] = QubitNoise(
                    t1_ns=float(noise.t1_ns[qubit]),
                    tphi_ns=float(noise.tphi_ns[qubit]),
                    pauli_error=float(error),
                    readout_errors=(float(zero), float(one)),
                    depolarizing=max(0.0, beyond_relaxation(error, key)),
                )
            elif key.gate_type is kind:
                gate, left = coherent.get(key.qubits), beyond_relaxation(error, key)
                if gate is not None:
                    left -= 1 - abs(cirq.unitary(gate).trace() / 4) ** 2
                self.couplers[key.qubits] = CouplerNoise(float(error), gate, max(0.0, float(left)))

    def coupler_infidelity(self, a: cirq.Qid, b: cirq.Qid) -> float:
        """The process infidelity of the entangler, relaxation during it included."""
        first, second = (self.qubits[q].thermal(self.two_qubit_ns) for q in (a, b))
        errors = self.couplers[a, b].transfer_matrix().reshape(4, 4, 4, 4)
        return max(0.0, float(1 - np.einsum("ac,bd,cdab->", first, second, errors) / 16))
