"""The interface that every preparation method implements."""

import abc
import dataclasses
from collections.abc import Iterator
from typing import ClassVar

import cirq

from prepcirq.errors import NotApplicableError
from prepcirq.hardware import Device
from prepcirq.runtime.effort import Effort
from prepcirq.targets import Target

EXACT_INFIDELITY = 1e-9
# Above this many two-qubit gates a method declines rather than keep its caller waiting.
MAX_TWO_QUBIT_GATES = 50_000


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    """What a method may take into account besides the target.

    Attributes:
        device: The chip to build on, or None for all-to-all connectivity.
        effort: How long to search.
        seed: Fixes every random choice.
        max_infidelity: The ideal infidelity that may be traded for fewer gates; 1 lifts the limit.
        max_gates: A method whose formula predicts more two-qubit gates than this declines.
        pin: Where the state must end, if the user said. The compiler sees to it in any case.
    """

    device: Device | None = None
    effort: Effort = "normal"
    seed: int = 0
    max_infidelity: float = EXACT_INFIDELITY
    max_gates: int = MAX_TWO_QUBIT_GATES
    pin: tuple[cirq.GridQubit, ...] | None = None

    @property
    def exact(self) -> bool:
        return self.max_infidelity <= EXACT_INFIDELITY


@dataclasses.dataclass(frozen=True)
class Preparation:
    """A circuit that turns |0...0> into a target, up to global phase.

    Attributes:
        circuit: Unitary operations. On the device's `GridQubit`s they are a layout that the
            compiler keeps unless it finds a better one; on other qubits it chooses freely.
        qubits: Where the state ends, leftmost bit first. Other qubits end in |0>.
        herald: Qubits that must be measured as 0 for the state to be the target.
    """

    circuit: cirq.FrozenCircuit
    qubits: tuple[cirq.Qid, ...]
    herald: tuple[cirq.Qid, ...] = ()


@dataclasses.dataclass(frozen=True)
class Size:
    """What a method's formula predicts before anything is built, without routing."""

    qubits: int
    two_qubit_gates: int


def two_qubit_count(circuit: cirq.AbstractCircuit) -> int:
    """Of a circuit that is already in one- and two-qubit gates."""
    return sum(len(operation.qubits) == 2 for operation in circuit.all_operations())


def rough(count: int) -> str:
    """A count for a message, however large it is."""
    return f"{count:,}" if count < 10**9 else f"10^{len(str(count)) - 1}"


class Method(abc.ABC):
    """One way from a target to a circuit. Subclasses write `size` and `build`."""

    name: str
    summary: str
    # A paper's circuit goes through the compiler and nothing more.
    from_paper: ClassVar[bool] = False
    # False if the point of the method is its width, so that the compiler may add no ancillas.
    borrows_qubits: bool = True

    def obstacle(self, target: Target, request: Request) -> str | None:
        """Why this kind of target is not for this method, in one line; None if it is."""
        return None

    @abc.abstractmethod
    def size(self, target: Target, request: Request) -> Size:
        """The cost by formula, quickly, for a target without an obstacle."""

    @abc.abstractmethod
    def build(self, target: Target, request: Request) -> Iterator[Preparation]:
        """Yields one or more candidates within `request.max_infidelity`, the likely best first."""

    def why_not(self, target: Target, request: Request) -> str | None:
        """Why `candidates` would refuse: the kind of target, the width or the size."""
        if reason := self.obstacle(target, request):
            return reason
        size, device = self.size(target, request), request.device
        if device is not None and size.qubits > len(device.qubits):
            return f"needs {size.qubits} qubits, and {device.name} has {len(device.qubits)}"
        if size.two_qubit_gates > request.max_gates:
            about = rough(size.two_qubit_gates)
            return f"would take about {about} two-qubit gates (limit {request.max_gates:,})"
        return None

    def candidates(self, target: Target, request: Request) -> Iterator[Preparation]:
        """The circuits worth compiling.

        Raises:
            NotApplicableError: With the reason, if the method cannot take this target.
        """
        if reason := self.why_not(target, request):
            raise NotApplicableError(f"{self.name}: {reason}")
        return self.build(target, request)

    def prepare(self, target: Target, request: Request | None = None) -> Preparation:
        """The first candidate; by default exact and for no device."""
        return next(self.candidates(target, request or Request()))
