"""Small pieces of work that between them call every kernel, with every type that it takes."""

from typing import Any

_FEW_TERMS = "|0001> + 2|0110> - i|1011> + |1100> + 3|0111>"


def _build(method: str, target: str, max_infidelity: float = 1e-9) -> None:
    from prepcirq.hardware import load_device
    from prepcirq.methods import Request, get_method
    from prepcirq.targets import as_target

    request = Request(
        device=load_device("willow_pink"), effort="fast", max_infidelity=max_infidelity
    )
    get_method(method).prepare(as_target(target), request)


def _constructions() -> None:
    _build("mps", "dicke:6,3")
    _build("sparse", _FEW_TERMS)


def noise() -> None:
    import cirq

    from prepcirq.hardware import load_device
    from prepcirq.simulation import noisy_fidelity
    from prepcirq.targets import as_target

    device = load_device("willow_pink")
    pair = next(iter(device.couplers))
    noisy_fidelity(cirq.Circuit(cirq.CZ(*pair)), pair, as_target("|00>"), device)


def _fit() -> None:
    """Needs no Cirq, and so is well under way by the time that a command has loaded it."""
    import numpy as np

    from prepcirq.methods.fit.editing import AnsatzEditor
    from prepcirq.methods.fit.problem import Problem

    sites: Any = "ab"  # Without a device, any two names will do for qubits.
    editor = AnsatzEditor(Problem.of_state(np.full(4, 0.5), sites, None), seed=0)
    editor.without_gate(editor.fitted(editor.brickwork(1), 0.0), 1)


def routing() -> None:
    import cirq

    from prepcirq.compiler import compile_circuit

    compile_circuit(cirq.Circuit(cirq.TOFFOLI(*cirq.LineQubit.range(3))), effort="fast")


def _small_states() -> None:
    from prepcirq.pipeline import prepare
    from prepcirq.targets import Target

    prepare(_FEW_TERMS, effort="fast")
    prepare("dicke:4,2", approximate=True)
    prepare(Target.from_stabilizers(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ", "ZZZZZ"]), effort="fast")


def _circuits() -> None:
    import cirq
    import numpy as np

    from prepcirq.compiler import compile_circuit
    from prepcirq.gates.multiplexer import demultiplexed

    a, b, c, d, *_ = line = cirq.LineQubit.range(80)
    compile_circuit(
        cirq.Circuit(cirq.H(a), cirq.TOFFOLI(a, b, c), cirq.X(d).controlled_by(a, b, c))
    )
    compile_circuit(cirq.Circuit(map(cirq.CZ, line, line[1:])), effort="fast")
    demultiplexed(np.array([np.eye(2), cirq.unitary(cirq.H)]))


def _wide_states() -> None:
    import cirq

    from prepcirq.pipeline import prepare
    from prepcirq.simulation import VirtualMachine

    scattered = {f"{3 ** (40 + k) % 2**30:030b}": 1 + k for k in range(10)}
    prepare(scattered, effort="fast")
    for target in ("ghz:20", "w:32"):
        result = prepare(target, effort="fast")
        _ = result.noise
    VirtualMachine(result.device).run(result.circuit + cirq.measure(result.qubits), repetitions=2)


def _layered() -> None:
    _build("layered", "w:11", max_infidelity=1.0)


def _determinants() -> None:
    import numpy as np

    from prepcirq.pipeline import prepare
    from prepcirq.targets import Target

    waves = np.arange(1, 4)[:, None] * np.arange(1, 9) * np.pi / 9
    for rows in (np.sin(waves), np.sin(waves) * np.exp(1j * np.arange(8) ** 2)):
        target = Target.from_orbitals(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        prepare(target, method="givens", effort="fast", approximate=True)


# First come the kernels that a command would wait longest for, since it cannot run them uncompiled.
EXERCISES = (
    _fit,
    noise,
    routing,
    _constructions,
    _small_states,
    _circuits,
    _wide_states,
    _layered,
    _determinants,
)
