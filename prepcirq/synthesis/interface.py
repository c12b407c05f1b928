"""What a method or a refiner implements, and what it declares to the pipeline."""

import abc
import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import ClassVar

import cirq
import numpy as np

from prepcirq.errors import NotApplicableError
from prepcirq.hardware import Device
from prepcirq.runtime.effort import Effort
from prepcirq.targets import Target

EXACT_INFIDELITY = 1e-9
# Above this many two-qubit gates a method declines rather than keep its caller waiting.
MAX_TWO_QUBIT_GATES = 50_000
# Calibrations drift, so among exact circuits this near the best the fewest gates win.
DRIFT = 0.01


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
class Incumbent:
    """The best circuit so far.

    Attributes:
        preparation: In native gates on the device's qubits, so that a search can start from it.
        fidelity: Under noise, estimated from error rates. It includes `ideal_fidelity`.
    """

    preparation: Preparation
    two_qubit_gates: int
    ideal_fidelity: float
    fidelity: float


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    """What a method may take into account besides the target.

    Attributes:
        device: The chip to build on, or None for all-to-all connectivity.
        effort: How long to search.
        seed: Fixes every random choice.
        max_infidelity: The ideal infidelity that may be traded for fewer gates; 1 lifts the limit.
        max_gates: A method whose formula predicts more two-qubit gates than this declines.
        max_verification_work: So does one whose gates times `Size.amplitudes` exceed this.
        pin: Where the state must end, if the user said. The compiler sees to it in any case.
        max_ancillas: How many qubits besides the target's may be used, if the user said.
        incumbent: The circuit to beat, if only the winner matters. Requests that differ in
            nothing else are equal, so that what is cached for one serves the other.
    """

    device: Device | None = None
    effort: Effort = "normal"
    seed: int = 0
    max_infidelity: float = EXACT_INFIDELITY
    max_gates: int = MAX_TWO_QUBIT_GATES
    max_verification_work: float = math.inf
    pin: tuple[cirq.GridQubit, ...] | None = None
    max_ancillas: int | None = None
    incumbent: Incumbent | None = dataclasses.field(default=None, compare=False, repr=False)

    @property
    def exact(self) -> bool:
        """Whether no accuracy may be traded."""
        return self.max_infidelity <= EXACT_INFIDELITY

    def could_win(self, gates: float, *, ideal_fidelity: float = 1.0, waits: float = 0) -> bool:
        """Whether such a circuit, on good qubits, might beat the incumbent.

        Args:
            gates: Its two-qubit gates.
            waits: The layers of two-qubit gates that started qubits sit out, summed over qubits.
        """
        best = self.incumbent
        if best is None or self.device is None or (self.exact and gates <= best.two_qubit_gates):
            return True
        per_gate, per_wait = good_losses(self.device)
        if best.two_qubit_gates and best.fidelity > 0:  # A few qubits may be far better than most.
            shown = math.log(best.ideal_fidelity / best.fidelity) / best.two_qubit_gates
            per_gate = min(per_gate, 0.9 * shown)
        hope = ideal_fidelity * math.exp(-gates * per_gate - waits * per_wait)
        return hope * (1 - DRIFT) > best.fidelity if self.exact else hope >= best.fidelity


@functools.lru_cache(maxsize=8)
def good_losses(device: Device) -> tuple[float, float]:
    """What the better quarter of a chip loses to a two-qubit gate, and to waiting through one."""
    coupler, pulse, idle = (
        float(np.quantile(errors or [0], 0.25))
        for errors in (
            [device.coupler_error(*pair) for pair in device.couplers],
            [device.gate_error(qubit) for qubit in device.qubits],
            [device.idle_error(qubit) for qubit in device.qubits],
        )
    )
    return 0.9 * (coupler + 2 * pulse), 0.8 * idle * (device.two_qubit_ns + device.one_qubit_ns)


@dataclasses.dataclass(frozen=True)
class Size:
    """What a method's formula predicts before anything is built, without routing.

    Attributes:
        two_qubit_gates: Of its smallest circuit within the allowed infidelity.
        at_least: The fewest that it may really come to, or 0 if only running it can tell.
            Without this, the pipeline allows for a formula that is several times too high.
        amplitudes: How many a simulation must hold at once, if that is what makes it slow.
    """

    qubits: int
    two_qubit_gates: int
    at_least: int | None = None
    amplitudes: int = 1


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
    # Whether it gains from also running on a reducer's core, such as a tapered state.
    takes_cores: ClassVar[bool] = False
    # Whether its circuits are the same whatever infidelity is allowed.
    always_exact: ClassVar[bool] = False
    # Whether its circuits are Clifford. If it takes a target, the automatic choice keeps to it.
    clifford: ClassVar[bool] = False

    def searches(self, target: Target, request: Request) -> bool:
        """Whether it is slow here, and should run after the others to learn what it has to beat."""
        return False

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
        if size.two_qubit_gates * size.amplitudes > request.max_verification_work:
            return (
                f"works on {rough(size.amplitudes)} amplitudes at once, which is slow to verify; "
                "prepare it alone"
            )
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


class Refiner(abc.ABC):
    """Improves another method's circuit. What it yields is named `method+refiner`."""

    name: str

    @abc.abstractmethod
    def refine(
        self, native: Preparation, target: Target, request: Request
    ) -> Iterator[Preparation]:
        """Yields better circuits than `native`, which is compiled for `request.device`."""
