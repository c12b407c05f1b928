"""What is written down about a job before it is sent: enough to find it and read its samples."""

import dataclasses
import datetime
import enum
import functools
import hashlib
import json
import secrets
from collections.abc import Mapping
from typing import Any, Literal

import cirq

from prepcirq.targets import Target

FORMAT_VERSION = 1

# Bitstring to count, over the state's qubits and then the herald's.
Counts = Mapping[str, int]


class State(enum.StrEnum):
    PLANNED = "planned"  # A dry run: nothing was written or sent.
    SUBMITTING = "submitting"  # The request may or may not have arrived.
    QUEUED = "queued"
    RUNNING = "running"
    READY = "ready"  # The Engine holds samples that have not been fetched.
    DONE = "done"
    CANCELLING = "cancelling"
    CANCELLED = "cancelled"
    FAILED = "failed"
    REFUSED = "refused"  # The Engine said no, and does not have the job.

    @property
    def final(self) -> bool:
        return self in (State.DONE, State.CANCELLED, State.FAILED, State.REFUSED)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Destination:
    """Where a job runs. `name` is the device's, the sampler's or the processor's."""

    kind: Literal["virtual", "sampler", "engine"]
    name: str
    project: str = ""
    device_config: str = ""
    run_name: str = ""
    snapshot: str = ""

    def __str__(self) -> str:
        if self.kind == "engine":
            return f"{self.project}/{self.name}"
        return f"virtual {self.name}" if self.kind == "virtual" else self.name


@dataclasses.dataclass(frozen=True, kw_only=True)
class FidelityPlan:
    """The measurements drawn for a direct fidelity estimate.

    Attributes:
        paulis: Pauli strings such as "XIZ", drawn with probability <P>² / 2^n in the target.
        bases: Each of them with a letter drawn for every I: what is really measured.
        z_share: The chance that an I became Z; X and Y share the rest.
        estimator: How a shot is scored; see `fidelity`.
        repetitions: Shots in each basis.
    """

    paulis: tuple[str, ...]
    bases: tuple[str, ...]
    z_share: float
    estimator: Literal["table", "terms", "pauli"]
    repetitions: int


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Record:
    """One job.

    Attributes:
        id: Drawn from the operating system, so that seeding Python cannot repeat it.
        detail: Why the job failed or was refused.
        awaited: Whether whoever submitted it meant to wait for it.
        circuit: Native gates, without measurements.
        qubits: The qubit map: where each bit of a result is measured, leftmost first.
        herald: Qubits that must read 0 for a shot to count.
        keys: The measurement keys that the bits belong to, in order, with their widths.
        target: The ideal state of `qubits`, if it is known.
        readout_repetitions: Shots of all zeros, and of all ones, that calibrate the readout.
        stored_fingerprint: That of the file it was read from. Reading a target normalises it
            again, which may move a last bit, and the request must stay recognisable.
    """

    id: str = dataclasses.field(default_factory=lambda: secrets.token_hex(8))
    created: str = dataclasses.field(default_factory=_now)
    state: State = State.PLANNED
    detail: str = ""
    awaited: bool = True
    name: str
    method: str = ""
    destination: Destination
    circuit: cirq.FrozenCircuit
    qubits: tuple[cirq.GridQubit, ...]
    herald: tuple[cirq.GridQubit, ...] = ()
    keys: tuple[tuple[str, int], ...]
    target: Target | None = None
    repetitions: int
    readout_repetitions: int = 0
    fidelity_plan: FidelityPlan | None = None
    stored_fingerprint: str = ""

    @property
    def program_id(self) -> str:
        return f"prepcirq-{self.id}"

    @property
    def job_id(self) -> str:
        return f"prepcirq-job-{self.id}"

    def in_state(self, state: State, detail: str = "") -> "Record":
        return dataclasses.replace(self, state=state, detail=detail)

    @functools.cached_property
    def _request(self) -> dict[str, Any]:
        plan = self.fidelity_plan
        return {
            "destination": dataclasses.asdict(self.destination),
            "repetitions": self.repetitions,
            "readout_repetitions": self.readout_repetitions,
            "qubits": [[qubit.row, qubit.col] for qubit in self.qubits],
            "herald": [[qubit.row, qubit.col] for qubit in self.herald],
            "keys": self.keys,
            "fidelity_plan": None if plan is None else dataclasses.asdict(plan),
            "target": None if self.target is None else self.target.to_record(),
            "circuit": json.loads(cirq.to_json(self.circuit.unfreeze(), indent=None)),
        }

    def fingerprint(self) -> str:
        """Equal for two records that ask the same of the same place."""
        return self.stored_fingerprint or self._digest

    @functools.cached_property
    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self._request).encode()).hexdigest()

    def to_json(self) -> dict[str, Any]:
        return {
            "format": "prepcirq-job",
            "version": FORMAT_VERSION,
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
            **self._request,
        }

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Record":
        plan, target = fields["fidelity_plan"], fields["target"]
        if plan is not None:
            plan = {**plan, "paulis": tuple(plan["paulis"]), "bases": tuple(plan["bases"])}
        return cls(
            id=fields["id"],
            created=fields["created"],
            state=State(fields["state"]),
            detail=fields["detail"],
            awaited=fields["awaited"],
            name=fields["name"],
            method=fields["method"],
            destination=Destination(**fields["destination"]),
            circuit=cirq.read_json(json_text=json.dumps(fields["circuit"])).freeze(),
            qubits=tuple(cirq.GridQubit(*place) for place in fields["qubits"]),
            herald=tuple(cirq.GridQubit(*place) for place in fields["herald"]),
            keys=tuple((key, int(width)) for key, width in fields["keys"]),
            target=None if target is None else Target.from_record(target),
            repetitions=int(fields["repetitions"]),
            readout_repetitions=int(fields["readout_repetitions"]),
            fidelity_plan=None if plan is None else FidelityPlan(**plan),
            stored_fingerprint=fields["fingerprint"],
        )
