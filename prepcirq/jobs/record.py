"""What is written down about a job before it is sent: enough to find it and read its samples."""

import dataclasses
import datetime
import functools
import hashlib
import json
import secrets
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import cirq

from prepcirq.jobs.status import FORMAT_VERSION, Destination, State
from prepcirq.targets import Target

# Bitstring to count, over the state's qubits and then the herald's.
Counts = Mapping[str, int]
Estimator = Literal["table", "terms", "chain", "pauli", "witness"]
Site = tuple[int, int]


@dataclasses.dataclass(frozen=True, kw_only=True)
class FidelityPlan:
    """The measurements drawn for a fidelity estimate.

    Attributes:
        paulis: Pauli strings such as "XIZ", drawn with probability <P>² / 2^n in the target.
        bases: Each of them with a letter drawn for every I: what is really measured.
        z_share: The chance that an I became Z; X and Y share the rest.
        estimator: How a shot is scored; see `fidelity` and `witness`.
        repetitions: Shots in each basis.
        chances: For the witness, the chance that each basis had of being measured at all.
    """

    paulis: tuple[str, ...]
    bases: tuple[str, ...]
    z_share: float
    estimator: Estimator
    repetitions: int
    chances: tuple[float, ...] = ()


class PlannedObservable(NamedTuple):
    """A sum of coefficients times Pauli strings, and its value without noise if that is known."""

    text: str
    terms: tuple[tuple[float, str], ...]
    ideal: float | None


class Symmetry(NamedTuple):
    """The number of ones among some bits of the target, or only its parity."""

    kind: Literal["number", "parity"]
    bits: tuple[int, ...]
    value: int
    text: str


class Route(NamedTuple):
    """Where a qubit of the user's circuit starts and ends on the chip."""

    qubit: str
    start: Site
    end: Site

    def __str__(self) -> str:
        start, end = ("{},{}".format(*site) for site in (self.start, self.end))
        return f"{self.qubit} at {start}" + f" then {end}" * (end != start)


class Echo(NamedTuple):
    """One placement that was tried before the job, and the share of its shots that came back."""

    qubits: tuple[Site, ...]
    job: str
    score: float
    standard_error: float
    chosen: bool


# The fields of format 2 that hold only text and numbers, and the type of each one's entries.
_ADDED: dict[str, Any] = {
    **dict.fromkeys(("request", "labels", "unwritten", "gauges", "readout_states"), None),
    **dict.fromkeys(
        ("observable_bases", "decoupled", "simulators", "truncation_error", "verified_by"), None
    ),
    "observables": PlannedObservable,
    "symmetries": Symmetry,
    "routes": Route,
    "echoes": Echo,
}


def new_id() -> str:
    return secrets.token_hex(8)


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Record:
    """One job.

    Attributes:
        id: Drawn from the operating system, so that seeding Python cannot repeat it.
        detail: Why the job failed or was refused.
        awaited: Whether whoever submitted it meant to wait for it, and has not cancelled it.
        request: A hash of what the user asked for, which a new calibration does not change.
        circuit: What the device runs, without measurements.
        measurements: The last moment, if it is the user's own.
        qubits: The qubit map: where each measured bit comes from, leftmost first.
        herald: Qubits that must read 0 for a shot to count.
        keys: The measurement keys that the bits belong to, in order, with their widths.
        labels: What each bit of a circuit's result is called.
        unwritten: The positions of declared bits that nothing is measured into. They show as 0.
        routes: Where the qubits of a circuit went, unless it runs as written.
        target: The ideal state of `qubits`, if it is known.
        readout_repetitions: Shots of each of the readout's calibration states.
        readout_states: Those states, if they are random, not all zeros and all ones.
        observable_bases: What the observables need measured besides the counts.
        symmetries: What shots are post-selected on.
        gauges: One for each twirled copy of the circuit; see `twirling`.
        simulators: What the virtual machine sampled with.
        stored_fingerprint: That of the file it was read from. Reading a target normalises it
            again, which may move a last bit, and the request must stay recognisable.
    """

    version: int = FORMAT_VERSION
    id: str = dataclasses.field(default_factory=new_id)
    created: str = dataclasses.field(default_factory=_now)
    state: State = State.PLANNED
    detail: str = ""
    awaited: bool = True
    request: str = ""
    name: str
    method: str = ""
    destination: Destination
    circuit: cirq.FrozenCircuit
    measurements: cirq.Moment | None = None
    qubits: tuple[cirq.GridQubit, ...]
    herald: tuple[cirq.GridQubit, ...] = ()
    keys: tuple[tuple[str, int], ...]
    labels: tuple[str, ...] = ()
    unwritten: tuple[int, ...] = ()
    routes: tuple[Route, ...] = ()
    verified_by: str | None = None
    target: Target | None = None
    repetitions: int
    readout_repetitions: int = 0
    readout_states: tuple[str, ...] = ()
    fidelity_plan: FidelityPlan | None = None
    observables: tuple[PlannedObservable, ...] = ()
    observable_bases: tuple[str, ...] = ()
    symmetries: tuple[Symmetry, ...] = ()
    gauges: tuple[str, ...] = ()
    decoupled: bool = False
    echoes: tuple[Echo, ...] = ()
    simulators: tuple[str, ...] = ()
    truncation_error: float = 0.0
    stored_fingerprint: str = ""

    @property
    def program_id(self) -> str:
        return f"prepcirq-{self.id}"

    @property
    def job_id(self) -> str:
        return f"prepcirq-job-{self.id}"

    def in_state(self, state: State, detail: str = "") -> "Record":
        return dataclasses.replace(self, state=state, detail=detail)

    def settings(self) -> dict[str, tuple[str, ...]]:
        """What is prepared or measured for each purpose. The samples come in this order."""
        ends = tuple(bit * (len(self.qubits) + len(self.herald)) for bit in "01")
        return {
            "counts": ("Z" * len(self.qubits),),
            "readout": self.readout_states or (ends if self.readout_repetitions else ()),
            "fidelity": self.fidelity_plan.bases if self.fidelity_plan else (),
            "observables": self.observable_bases,
        }

    def slots(self, purpose: str) -> range:
        """Where the counts for a purpose stand among the samples."""
        settings = self.settings()
        start = sum(map(len, list(settings.values())[: list(settings).index(purpose)]))
        return range(start, start + len(settings[purpose]))

    @functools.cached_property
    def _contents(self) -> dict[str, Any]:
        """Fields that format 1 lacks are left out while empty, so that it hashes as it did."""
        plan = self.fidelity_plan and dataclasses.asdict(self.fidelity_plan)
        added = {name: getattr(self, name) for name in _ADDED if name != "request"}
        added["measurements"] = self.measurements and _plain(self.measurements)
        return {
            "destination": dataclasses.asdict(self.destination),
            "repetitions": self.repetitions,
            "readout_repetitions": self.readout_repetitions,
            "qubits": [[qubit.row, qubit.col] for qubit in self.qubits],
            "herald": [[qubit.row, qubit.col] for qubit in self.herald],
            "keys": self.keys,
            "fidelity_plan": plan and {k: v for k, v in plan.items() if v or k != "chances"},
            "target": None if self.target is None else self.target.to_record(),
            "circuit": _plain(self.circuit.unfreeze()),
            **{name: value for name, value in added.items() if value},
        }

    def fingerprint(self) -> str:
        """Equal for two records that send the same to the same place."""
        return self.stored_fingerprint or self._digest

    @functools.cached_property
    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self._contents).encode()).hexdigest()

    def to_json(self) -> dict[str, Any]:
        return {
            "format": "prepcirq-job",
            "version": self.version,
            "id": self.id,
            "program_id": self.program_id,
            "job_id": self.job_id,
            "created": self.created,
            "state": self.state.value,
            "detail": self.detail,
            "awaited": self.awaited,
            "name": self.name,
            "method": self.method,
            "fingerprint": self.fingerprint(),
            **({"request": self.request} if self.request else {}),
            **self._contents,
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Record":
        plan, target, last = fields["fidelity_plan"], fields["target"], fields.get("measurements")
        added: dict[str, Any] = {
            name: _frozen(fields[name])
            if kind is None
            else tuple(map(kind._make, _frozen(fields[name])))
            for name, kind in _ADDED.items()
            if name in fields
        }
        return cls(
            version=fields["version"],
            id=fields["id"],
            created=fields["created"],
            state=State(fields["state"]),
            detail=fields["detail"],
            awaited=fields["awaited"],
            name=fields["name"],
            method=fields["method"],
            destination=Destination(**fields["destination"]),
            circuit=cirq.read_json(json_text=json.dumps(fields["circuit"])).freeze(),
            measurements=last and cirq.read_json(json_text=json.dumps(last)),
            qubits=tuple(cirq.GridQubit(*place) for place in fields["qubits"]),
            herald=tuple(cirq.GridQubit(*place) for place in fields["herald"]),
            keys=tuple((key, int(width)) for key, width in fields["keys"]),
            target=None if target is None else Target.from_record(target),
            repetitions=int(fields["repetitions"]),
            readout_repetitions=int(fields["readout_repetitions"]),
            fidelity_plan=plan and FidelityPlan(**{key: _frozen(v) for key, v in plan.items()}),
            stored_fingerprint=fields["fingerprint"],
            **added,
        )


def _plain(value: object) -> Any:
    return json.loads(cirq.to_json(value, indent=None))


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
