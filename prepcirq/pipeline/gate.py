"""`StatePreparationGate`: a target as a Cirq gate, for use inside circuits of one's own."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, Self

import cirq
import numpy as np

from prepcirq.analysis import product_factors
from prepcirq.compiler import decompose_to_cz
from prepcirq.errors import CircuitError, NotApplicableError, TooLargeError, VerificationError
from prepcirq.gates.base import CustomGate, custom_gate
from prepcirq.gates.network import Network, NetworkGate
from prepcirq.methods import Method, Request, all_methods
from prepcirq.simulation import prepared_amplitudes
from prepcirq.targets import Target, as_target

_FORMAT = 1
# Amplitudes interfere in a larger circuit, so only rounding is given up here.
_REQUEST = Request(effort="fast", max_infidelity=1e-15)
# Formulas are rough, so those within this factor of the best count are built too.
_DOUBT = 1.5


@custom_gate
class StatePreparationGate(CustomGate):
    """Takes |0...0> to a target, with the target's global phase, on any qubits.

    It needs no device and no ancillas, and takes the cheapest of the direct constructions for
    each product factor. Since the phase is exact, the gate can be inverted and controlled. What it
    does to other inputs is unspecified, but equal gates do the same.

    Args:
        target: Anything that `prepare` takes.

    Raises:
        PrepcirqError: If the target is bad, or too large for every construction.
    """

    target: Target

    def __init__(self, target: Any) -> None:
        object.__setattr__(self, "target", as_target(target))
        _blocks(self.target)  # A target that is out of reach is refused here, not at first use.

    @property
    def two_qubit_gates(self) -> int:
        """The CZs of the decomposition, with any qubit free to meet any other."""
        return sum(gate.two_qubit_gates for gate, _ in _blocks(self.target))

    def _num_qubits_(self) -> int:
        return self.target.num_qubits

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for gate, positions in _blocks(self.target):
            yield gate.on(*(qubits[position] for position in positions))

    def wire_symbols(self) -> Sequence[str]:
        return ["Prepare", *super().wire_symbols()[1:]]

    def __repr__(self) -> str:
        target = f"prepcirq.Target.from_record({self.target.to_record()!r})"
        return f"prepcirq.StatePreparationGate({target})"

    def _json_dict_(self) -> dict[str, Any]:
        return {"format": _FORMAT, "target": self.target.to_record()}

    @classmethod
    def _from_json_dict_(cls, **fields: Any) -> Self:
        if fields.get("format") != _FORMAT:
            raise CircuitError(
                f"This StatePreparationGate has format {fields.get('format')!r}, and this version "
                f"of prepcirq reads format {_FORMAT}. Upgrade prepcirq."
            )
        return cls(Target.from_record(fields.get("target", {})))


@functools.lru_cache(maxsize=64)
def _blocks(target: Target) -> tuple[tuple[NetworkGate, tuple[int, ...]], ...]:
    """A gate for each product factor and its positions. The first also carries the phase."""
    blocks, index, phase = [], 0, 1.0 + 0.0j
    for factor in product_factors(target):
        gate, term, amplitude = _cheapest(factor.target)
        blocks.append((gate, factor.positions))
        phase *= amplitude / abs(amplitude)
        for bit, position in enumerate(reversed(factor.positions)):
            index |= (term >> bit & 1) << target.num_qubits - 1 - position
    wanted = target.amplitude(index)
    (first, positions), *others = blocks
    # Inside a matrix, the phase survives tools that drop a global phase operation.
    phased = Network().include(first, range(first.width))
    phased.turn(0, np.eye(2) * wanted / abs(wanted) / phase)
    return (phased.gate(first.label, first.width), positions), *others


def _cheapest(target: Target) -> tuple[NetworkGate, int, complex]:
    """A gate that prepares the target up to phase, one large term, and its amplitude there."""
    direct = [m for m in all_methods() if not m.from_paper and not m.searches(target, _REQUEST)]
    reasons = {method.name: method.why_not(target, _REQUEST) for method in direct}
    methods = [method for method in direct if reasons[method.name] is None]
    sizes = {method.name: method.size(target, _REQUEST).two_qubit_gates for method in methods}
    built: list[tuple[NetworkGate, int, complex]] = []
    for method in sorted(methods, key=lambda method: sizes[method.name]):
        fewest = min((gate.two_qubit_gates for gate, _, _ in built), default=np.inf)
        if fewest < target.num_qubits or sizes[method.name] > _DOUBT * fewest:
            break
        try:
            built.append(_built_by(method, target))
        except (NotApplicableError, TooLargeError) as error:
            reasons[method.name] = str(error)
    if not built:
        refusals = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise NotApplicableError(f"No exact construction takes this target ({refusals}).")
    return min(built, key=lambda each: each[0].two_qubit_gates)


def _built_by(method: Method, target: Target) -> tuple[NetworkGate, int, complex]:
    preparation = method.prepare(target, _REQUEST)
    qubits, circuit = preparation.qubits, preparation.circuit
    if circuit.all_qubits().difference(qubits):
        raise NotApplicableError("needs ancillas")
    if method.clifford:
        operations = _plain_cliffords(circuit)
        gate = _network_gate(method.name, operations, qubits)
        term, amplitude = _clifford_term(operations, qubits)
    else:
        gate = _network_gate(method.name, list(decompose_to_cz(circuit).all_operations()), qubits)
        term = target.large_term()
        (amplitude,) = prepared_amplitudes(cirq.Circuit(gate.on(*qubits)), qubits, [term])
    if not np.isclose(abs(amplitude), abs(target.amplitude(term)), rtol=1e-4, atol=0):
        raise VerificationError(f"{method.name}: its circuit does not prepare the target.")
    return gate, term, amplitude


def _network_gate(
    label: str, operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> NetworkGate:
    wire, network = {qubit: index for index, qubit in enumerate(qubits)}, Network()
    for operation in reversed(operations):
        if len(operation.qubits) == 2:
            network.cz(*(wire[qubit] for qubit in operation.qubits))
        elif operation.qubits:
            network.turn(wire[operation.qubits[0]], cirq.unitary(operation))
    return network.gate(label, len(qubits))


def _plain_cliffords(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """The circuit, up to phase, in CZs and the turns whose phase Cirq's CH form follows."""
    plain = []
    for operation in cirq.decompose(
        circuit, keep=lambda op: len(op.qubits) < 2 or op.gate == cirq.CZ
    ):
        if len(operation.qubits) == 2:
            plain.append(operation)
        elif operation.qubits:
            clifford = cirq.SingleQubitCliffordGate.from_unitary(cirq.unitary(operation))
            assert clifford is not None
            plain += [gate.on(*operation.qubits) for gate in clifford.decompose_gate()]
    return plain


def _clifford_term(
    operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> tuple[int, complex]:
    """One term of a stabilizer state, which may be too entangled for any other simulation."""
    simulation = cirq.StabilizerChFormSimulationState(qubits=qubits, prng=np.random.RandomState(0))
    for operation in operations:
        cirq.act_on(operation, simulation)
    state = simulation.state
    term = cirq.big_endian_bits_to_int(state.copy().measure(range(len(qubits)), seed=0))
    return term, state.inner_product_of_state_and_x(term)
