"""Code states and graph states on willow_pink, beside mqt.qecc and stim after routing."""

import contextlib
import functools
import importlib.metadata
import itertools
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cirq
import numpy as np
import qiskit
import stim
from mqt.qecc import CSSCode, StabilizerCode
from mqt.qecc.circuit_synthesis import heuristic_prep_circuit, synthesize_encoding_circuit

import prepcirq
from experiments.code_states import cyclic_xzzx, scrambled, states
from experiments.peer_circuits import routed_by_qiskit
from experiments.publishing import publish, table
from prepcirq import Target, simulation

PAGE = "benchmarks/codes.md"
DEVICE = prepcirq.load_device("willow_pink")
PEER_SECONDS = 3
ROUTING_SEEDS = 2


class Score(NamedTuple):
    fidelity: float
    czs: int
    depth: int

    def __str__(self) -> str:
        return f"{self.fidelity:.3f} ({self.czs}, {self.depth})"


def scored(circuit: cirq.Circuit, qubits: tuple[cirq.Qid, ...]) -> Score:
    layers = [sum(len(operation.qubits) == 2 for operation in moment) for moment in circuit]
    fidelity = simulation.estimate_fidelity(circuit, DEVICE, qubits=qubits)
    return Score(fidelity, sum(layers), np.count_nonzero(layers))


@contextlib.contextmanager
def capped() -> Iterator[None]:
    """Abandons the enclosed work after PEER_SECONDS of CPU time."""

    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    with contextlib.suppress(TimeoutError):
        signal.setitimer(signal.ITIMER_PROF, PEER_SECONDS)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)


def mqt_syntheses(target: Target) -> list[Callable[[], stim.Circuit]]:
    """For a CSS state its heuristic, by depth and by gates, from either kind of check."""
    texts = [text[1:] for text in target.stabilizer_texts()]
    if any(len(set(text) - {"I"}) > 1 for text in texts):
        return [lambda: synthesize_encoding_circuit(StabilizerCode(texts)).to_stim_circuit()]
    x, z = (np.array([[c == p for c in t] for t in texts if p in t], np.int8) for p in "XZ")

    def run(state: str, by_depth: bool, rollout: int) -> stim.Circuit:
        # With half of the generators left out, the state is a code's logical zero or plus.
        code = CSSCode(x, None) if state == "all_zero" else CSSCode(None, z)
        found = heuristic_prep_circuit(code, by_depth, state, rollout=rollout)
        return found.circ.to_stim_circuit()

    options = itertools.product(("all_zero", "all_plus"), (True, False), [0])
    return [functools.partial(run, *option) for option in (*options, ("all_zero", False, 1))]


def stim_syntheses(target: Target) -> list[Callable[[], stim.Circuit]]:
    tableau = stim.Tableau.from_stabilizers(map(stim.PauliString, target.stabilizer_texts()))
    return [lambda: tableau.to_circuit("graph_state")]


def with_signs(circuit: stim.Circuit, target: Target) -> stim.Circuit:
    """Followed by the Pauli gates that mend the signs, which a peer may leave open."""
    generators = [stim.PauliString(text) for text in target.stabilizer_texts()]
    tableau, simulator = stim.Tableau.from_stabilizers(generators), stim.TableauSimulator()
    simulator.do(circuit)
    mending = stim.PauliString(len(generators))
    for index, generator in enumerate(generators):
        if simulator.peek_observable_expectation(generator) < 0:
            mending *= tableau.x_output(index)
    return circuit + stim.Circuit("\n".join(f"{'IXYZ'[p]} {q}" for q, p in enumerate(mending)))


def as_qiskit(circuit: stim.Circuit, width: int) -> qiskit.QuantumCircuit:
    converted = qiskit.QuantumCircuit(width)
    for instruction in circuit.decomposed():
        if instruction.name not in ("R", "TICK"):
            for group in instruction.target_groups():
                getattr(converted, instruction.name.lower())(*(each.value for each in group))
    return converted.reverse_bits()


def best_routed(syntheses: list[Callable[[], stim.Circuit]], target: Target) -> Score | str:
    circuits, options = [], []
    for synthesise in syntheses:
        with capped():
            circuits.append(synthesise())
    for circuit in circuits:
        routings = routed_by_qiskit(
            as_qiskit(with_signs(circuit, target), target.num_qubits), DEVICE
        )
        for routed in itertools.islice(routings, ROUTING_SEEDS):
            native = routed.layered(late=True)
            options.append((scored(native, routed.qubits), native, routed.qubits))
    if not options:
        return "out of time"
    score, native, qubits = max(options, key=lambda option: option[0])
    return score if simulation.verify(native, qubits, target).fidelity > 1 - 1e-6 else "wrong state"


def ours(target: Target, effort: str) -> str:
    start = time.process_time()
    result = prepcirq.prepare(scrambled(target), device=DEVICE, effort=effort)
    seconds = time.process_time() - start
    if result.ideal_fidelity is None:
        raise SystemExit(f"The circuit for {target} could not be verified.")
    return f"{scored(result.circuit, result.qubits)}, {seconds:.1f} s"


def main() -> None:
    warnings.filterwarnings("ignore", "Initializing FaultyStatePrepCircuit")
    for target in states()["Steane"], cyclic_xzzx(1):  # Compiles everyone's kernels, uncapped.
        ours(target, "fast")
        for synthesise in mqt_syntheses(target):
            synthesise()
    rows = []
    for name, target in states().items():
        peers = (best_routed(peer(target), target) for peer in (mqt_syntheses, stim_syntheses))
        rows.append([name, target.num_qubits, ours(target, "normal"), ours(target, "fast"), *peers])
        print(*rows[-1], sep=" | ", flush=True)
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("mqt.qecc", "stim")]
    publish(PAGE, "codes", table(["State", "Qubits", "prepcirq", "`fast`", *versions], rows))


if __name__ == "__main__":
    main()
