"""The gates that OpenQASM files call by name, and the comments that prepcirq adds to them."""

import cmath
import math
from collections.abc import Callable, Sequence

import cirq
import cirq_google
import numpy as np

from prepcirq.compiler.circuit_files.declared import Gates
from prepcirq.compiler.circuit_files.modifiers import phase

FORMAT_VERSION = 1
FORMAT_COMMENT = "// prepcirq circuit, format"
MOMENT_COMMENT = "// moment"


def _exchange(angle: str) -> str:
    """exp(-i angle (XX + YY) / 2)."""
    return (
        f"rx(pi/2) a; rx(pi/2) b; cx a,b; rx({angle}) a; rz({angle}) b; cx a,b; "
        "rx(-pi/2) a; rx(-pi/2) b;"
    )


# Native entanglers that qelib1.inc lacks, each with its definition there.
ENTANGLERS: dict[str, tuple[cirq.Gate, str]] = {
    "syc": (cirq_google.SYC, f"{_exchange('pi/2')} cu1(-pi/6) a,b;"),
    "sqrt_iswap": (cirq.SQRT_ISWAP, _exchange("-pi/4")),
    "sqrt_iswap_inv": (cirq.SQRT_ISWAP_INV, _exchange("pi/4")),
}

# Toffolis up to relative phases, which are worth keeping as the few CNOTs that they are.
PRELUDE = """
gate rccx a,b,c { h c; t c; cx b,c; tdg c; cx a,c; t c; cx b,c; tdg c; h c; }
gate rc3x a,b,c,d {
  h d; t d; cx c,d; tdg d; h d;
  cx a,d; t d; cx b,d; tdg d; cx a,d; t d; cx b,d; tdg d;
  h d; t d; cx c,d; tdg d; h d;
}
"""


def _u(theta: float, phi: float, lam: float) -> cirq.Gate:
    return cirq.PhasedXZGate(
        x_exponent=theta / math.pi,
        z_exponent=(phi + lam) / math.pi,
        axis_phase_exponent=0.5 - lam / math.pi,
    )


def _controlled_u(theta: float, phi: float, lam: float, gamma: float = 0) -> cirq.Gate:
    """Under a control the phase of U matters, and `_u` does not keep it."""
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    rows, columns = np.exp([0, 1j * phi]), np.exp([0, 1j * lam])
    matrix = cmath.exp(1j * gamma) * np.outer(rows, columns) * [[cos, -sin], [sin, cos]]
    return cirq.MatrixGate(matrix).controlled()


def _power(gate: cirq.Gate) -> Callable[[float], cirq.Gate]:
    return lambda angle: gate ** (angle / math.pi)


FIXED_GATES: dict[str, cirq.Gate] = {
    "id": cirq.I,
    "x": cirq.X,
    "y": cirq.Y,
    "z": cirq.Z,
    "h": cirq.H,
    "s": cirq.S,
    "sdg": cirq.S**-1,
    "t": cirq.T,
    "tdg": cirq.T**-1,
    "sx": cirq.X**0.5,
    "sxdg": cirq.X**-0.5,
    "CX": cirq.CNOT,
    "cx": cirq.CNOT,
    "cy": cirq.Y.controlled(),
    "cz": cirq.CZ,
    "ch": cirq.H.controlled(),
    "csx": cirq.CNOT**0.5,
    "swap": cirq.SWAP,
    "iswap": cirq.ISWAP,
    "ccx": cirq.TOFFOLI,
    "ccz": cirq.CCZ,
    "cswap": cirq.CSWAP,
    "c3x": cirq.X.controlled(3),
    "c3sqrtx": (cirq.X**0.5).controlled(3),
    "c4x": cirq.X.controlled(4),
}
# Each with its number of angles.
ANGLED_GATES: dict[str, tuple[int, Callable[..., cirq.Gate]]] = {
    **dict.fromkeys(["U", "u", "u3"], (3, _u)),
    **dict.fromkeys(["u1", "p", "phase"], (1, _power(cirq.Z))),
    **dict.fromkeys(["cu1", "cp", "cphase"], (1, _power(cirq.CZ))),
    "u2": (2, lambda phi, lam: _u(math.pi / 2, phi, lam)),
    "u0": (1, lambda _: cirq.I),
    "r": (2, lambda theta, phi: _u(theta, phi - math.pi / 2, math.pi / 2 - phi)),
    "rx": (1, cirq.rx),
    "ry": (1, cirq.ry),
    "rz": (1, cirq.rz),
    "crx": (1, lambda angle: cirq.rx(angle).controlled()),
    "cry": (1, lambda angle: cirq.ry(angle).controlled()),
    "crz": (1, lambda angle: cirq.rz(angle).controlled()),
    "cu3": (3, _controlled_u),
    "cu": (4, _controlled_u),
    "rxx": (1, _power(cirq.XXPowGate(global_shift=-0.5))),
    "ryy": (1, _power(cirq.YYPowGate(global_shift=-0.5))),
    "rzz": (1, _power(cirq.ZZPowGate(global_shift=-0.5))),
}
# How many angles and qubits each gate takes.
SHAPES = {name: (0, gate.num_qubits()) for name, gate in FIXED_GATES.items()} | {
    name: (count, build(*[1.0] * count).num_qubits())
    for name, (count, build) in ANGLED_GATES.items()
}


def built_in(name: str, angles: Sequence[float]) -> Gates:
    """The gate with the global phase that it has in Qiskit, which a control would expose."""
    if name == "gphase":
        return phase(angles[0])
    gate = FIXED_GATES[name] if name in FIXED_GATES else ANGLED_GATES[name][1](*angles)
    missing = -math.pi * gate.x_exponent / 2 if isinstance(gate, cirq.PhasedXZGate) else 0
    return [(gate, tuple(range(SHAPES[name][1]))), *phase(missing)]
