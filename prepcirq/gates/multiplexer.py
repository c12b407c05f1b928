"""Uniformly controlled gates: the controls' value picks what happens to the last qubit."""

from collections.abc import Iterator, Sequence
from typing import Literal

import cirq
import numpy as np
import scipy.linalg

from prepcirq.errors import CircuitError
from prepcirq.gates.base import CustomGate, apply_to_axes, custom_gate
from prepcirq.runtime.kernels import kernel


@custom_gate
class MultiplexedRotationGate(CustomGate):
    """Turns its last qubit about y or z by `angles[x]` radians when the other k qubits hold x.

    Takes 2^k CNOTs, and none if all angles are equal. Source: Möttönen et al., quant-ph/0407010.
    """

    axis: Literal["y", "z"]
    angles: np.ndarray

    def __post_init__(self) -> None:
        self.freeze_array("angles", float)
        if self.axis not in ("y", "z"):
            raise CircuitError(f"A multiplexed rotation is about 'y' or 'z', not {self.axis!r}.")
        _check_cases(self.angles, (), "angles")

    def _num_qubits_(self) -> int:
        return len(self.angles).bit_length()

    def _rotations(self) -> np.ndarray:
        pauli = cirq.unitary(cirq.Y if self.axis == "y" else cirq.Z)
        half = self.angles[:, None, None] / 2
        return np.cos(half) * np.eye(2) - 1j * np.sin(half) * pauli

    def _unitary_(self) -> np.ndarray:
        return scipy.linalg.block_diag(*self._rotations())

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        return _apply_cases(self._rotations(), args)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        *controls, target = qubits
        rotation = cirq.ry if self.axis == "y" else cirq.rz
        angles = self.angles
        while len(angles) > 1 and (idle := _idle_control(angles)) is not None:
            angles = angles.reshape(2**idle, 2, -1)[:, 0].ravel()
            del controls[idle]
        flips = [cirq.CNOT(control, target) for control in reversed(controls)]
        for step, angle in enumerate(gray_code_angles(angles), start=1):
            if abs(angle) > 1e-15:
                yield rotation(float(angle)).on(target)
            if flips:
                yield flips[min(changed_bit(step), len(flips) - 1)]

    def inverse(self) -> cirq.Gate:
        return MultiplexedRotationGate(self.axis, -self.angles)

    def wire_symbols(self) -> Sequence[str]:
        return ["(x)"] * (self._num_qubits_() - 1) + [f"R{self.axis}[x]"]


@custom_gate
class MultiplexedGate(CustomGate):
    """Applies the 2 x 2 matrix `unitaries[x]` to its last qubit when the other k qubits hold x.

    Takes a diagonal gate and then 2^k - 1 CZs. Source: Bergholm et al., quant-ph/0410066.
    """

    unitaries: np.ndarray

    def __post_init__(self) -> None:
        self.freeze_array("unitaries", complex)
        _check_cases(self.unitaries, (2, 2), "unitaries")
        if not np.allclose(self.unitaries @ self.unitaries.conj().mT, np.eye(2), atol=1e-8):
            raise CircuitError("A multiplexed gate needs unitary matrices. Normalise them first.")

    def _num_qubits_(self) -> int:
        return len(self.unitaries).bit_length()

    def _unitary_(self) -> np.ndarray:
        return scipy.linalg.block_diag(*self.unitaries)

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        return _apply_cases(self.unitaries, args)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        *controls, target = qubits
        gates, diagonal = demultiplexed(self.unitaries)
        phases = np.angle(diagonal).ravel()
        for width in range(len(qubits), 0, -1):
            yield MultiplexedRotationGate("z", phases[1::2] - phases[::2]).on(*qubits[:width])
            phases = (phases[::2] + phases[1::2]) / 2
        gates[0] *= np.exp(1j * phases[0])
        for step, gate in enumerate(gates):
            if step:
                yield cirq.CZ(controls[-1 - changed_bit(step)], target)
            yield cirq.MatrixGate(gate).on(target)

    def inverse(self) -> cirq.Gate:
        return MultiplexedGate(self.unitaries.conj().mT)

    def wire_symbols(self) -> Sequence[str]:
        return ["(x)"] * (self._num_qubits_() - 1) + ["U[x]"]


def changed_bit(step: int) -> int:
    """The bit, counted from the least significant, that the Gray code flips to reach `step`."""
    return (step & -step).bit_length() - 1


def gray_code_angles(angles: np.ndarray) -> np.ndarray:
    """The rotations that stand between a multiplexer's CNOTs: a Walsh transform in Gray order."""
    spectrum = np.array(angles, dtype=float)
    for bit in range(len(angles).bit_length() - 1):
        pairs = spectrum.reshape(-1, 2, 2**bit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    steps = np.arange(len(angles))
    return spectrum[steps ^ steps >> 1] / len(angles)


def demultiplexed(unitaries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Splits a multiplexer into one-qubit gates with a CZ between each two, up to a diagonal.

    Returns:
        The gates in time order, and the diagonal, of shape (2^k, 2), that must come before them.
        The CZ before gate i is on the control `changed_bit(i)`.
    """
    gates = np.array(unitaries, dtype=complex, order="C")
    diagonal = np.ones((len(gates), 2), dtype=complex)
    _demultiplex(gates, diagonal)
    return gates, diagonal


@kernel
def _demultiplex(gates: np.ndarray, diagonal: np.ndarray) -> None:
    """Writes each pair (a, b) as a = u v and b = u Z v d, and hands the diagonal d backwards."""
    count = len(gates)
    half = count // 2
    while half:
        for start in range(count - 2 * half, -1, -2 * half):
            for low in range(start, start + half):
                high = low + half
                a00, a01 = gates[low, 0, 0], gates[low, 0, 1]
                a10, a11 = gates[low, 1, 0], gates[low, 1, 1]
                b00, b01 = gates[high, 0, 0], gates[high, 0, 1]
                b10, b11 = gates[high, 1, 0], gates[high, 1, 1]
                m00 = a00.conjugate() * b00 + a10.conjugate() * b10
                m10 = a01.conjugate() * b00 + a11.conjugate() * b10
                # These phases make a† b d† a reflection, whose eigenvectors give v.
                d0 = m00 / abs(m00) if abs(m00) > 1e-100 else 1.0 + 0.0j
                d1 = -(b00 * b11 - b01 * b10) * ((a00 * a11 - a01 * a10) * d0).conjugate()
                d1 /= abs(d1)
                norm = np.hypot(1 + abs(m00), abs(m10))
                cos, sin = (1 + abs(m00)) / norm, m10 * d0.conjugate() / norm
                gates[low, 0, 0], gates[low, 0, 1] = cos, sin.conjugate()
                gates[low, 1, 0], gates[low, 1, 1] = -sin, cos
                gates[high, 0, 0] = a00 * cos + a01 * sin
                gates[high, 1, 0] = a10 * cos + a11 * sin
                gates[high, 0, 1] = a01 * cos - a00 * sin.conjugate()
                gates[high, 1, 1] = a11 * cos - a10 * sin.conjugate()
                if start:
                    for column in range(2):
                        gates[high - 2 * half, 0, column] *= d0
                        gates[high - 2 * half, 1, column] *= d1
                else:
                    for case in range(high, count, 2 * half):
                        diagonal[case, 0] *= d0
                        diagonal[case, 1] *= d1
        half //= 2


def _idle_control(angles: np.ndarray) -> int | None:
    """The first control that the angles do not depend on."""
    for control in range(len(angles).bit_length() - 1):
        cases = angles.reshape(2**control, 2, -1)
        if np.abs(cases[:, 0] - cases[:, 1]).max() < 1e-14:
            return control
    return None


def _check_cases(cases: np.ndarray, shape: tuple[int, ...], name: str) -> None:
    if cases.ndim == 0 or cases.shape[1:] != shape or len(cases).bit_count() != 1:
        raise CircuitError(
            f"A multiplexer's {name} have shape {cases.shape}. Give one for each of the 2^k "
            "values of its k controls."
        )
    if not np.isfinite(cases).all():
        raise CircuitError(f"A multiplexer's {name} must be finite numbers.")


def _apply_cases(matrices: np.ndarray, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
    return apply_to_axes(lambda state: matrices @ state.reshape(len(matrices), 2, -1), args)
