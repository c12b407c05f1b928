"""What a worker does: runs one search, and scores its circuit at each noise scale."""

import dataclasses
import functools
import json
import pickle
import time
from collections.abc import Mapping
from typing import Any

from prepcirq.errors import JobError, NotApplicableError, PrepcirqError, TooLargeError, one_line
from prepcirq.hardware import Device
from prepcirq.pipeline import Result
from prepcirq.pipeline.preparing import Shortlist, shortlist
from prepcirq.runtime import threads
from prepcirq.simulation import Observable
from prepcirq.study.rows import Row, complete, versions

# A worker hands in what it has after this long, so that slow rows are saved one by one and
# idle workers can share the rest. It decides who computes a row, never what the row says.
_HAND_IN_SECONDS = 1.0


@dataclasses.dataclass(frozen=True)
class Batch:
    """Cases that share a search, with all that a worker without the user's files needs.

    Attributes:
        cases: For each case, the cells of its row that are known beforehand.
        target, device: Pickled, once for the whole study.
        options: The other arguments of `prepare`.
        built: The pickled `Shortlist`, if an earlier batch has run the search.
    """

    cases: tuple[Row, ...]
    target: bytes
    device: bytes
    options: Mapping[str, Any]
    observables: tuple[Observable, ...] = ()
    built: bytes | None = None

    def run(self, thread_count: int) -> "Outcome":
        if self.cases[0]["versions"] != versions():
            raise JobError(
                f"A worker has {versions()}, and this machine {self.cases[0]['versions']}. "
                "Install the same versions on both."
            )
        with threads.limited(thread_count), threads.serial_blas():
            return _run(self)

    def failed(self, reason: str, status: str = "failed") -> list[Row]:
        cells = {"status": status, "reason": one_line(reason)}
        return [complete(case | cells) for case in self.cases]


@dataclasses.dataclass(frozen=True)
class Outcome:
    """Finished rows, and batches for the cases that are left."""

    rows: list[Row]
    rest: tuple[Batch, ...] = ()


def _run(batch: Batch) -> Outcome:
    started = time.perf_counter()
    try:
        if batch.built:
            built = pickle.loads(batch.built)
        else:
            target, device = _unpickled(batch.target), _unpickled(batch.device)
            built = shortlist(target, device=device, **batch.options)
    except NotApplicableError as error:
        return Outcome(batch.failed(str(error), "skipped"))
    except Exception as error:
        return Outcome(batch.failed(_reason(error)))

    rows: list[Row] = []
    synthesis_seconds = None if batch.built else round(time.perf_counter() - started, 4)
    for case in batch.cases:
        rows.append(_score(batch, built, case | {"synthesis_seconds": synthesis_seconds}))
        synthesis_seconds = None
        if time.perf_counter() - started > _HAND_IN_SECONDS:
            break

    left = batch.cases[len(rows) :]
    pickled = pickle.dumps(built) if left else None
    rest = (dataclasses.replace(batch, cases=(case,), built=pickled) for case in left)
    return Outcome(rows, tuple(rest))


def _score(batch: Batch, built: Shortlist, case: Row) -> Row:
    started, row = time.perf_counter(), case | {"status": "ok"}
    try:
        result = built.winner(_scaled(batch.device, case["noise_scale"]))
        row |= _figures(result)
        if noise := result.noise:
            row["noisy_fidelity"], row["noisy_fidelity_kind"] = noise.value, noise.kind
            row["standard_error"], row["simulator"] = noise.standard_error, noise.simulator
            row["noisy_truncation_error"] = noise.truncation_error
        else:
            row["reason"] = "The device has no calibration, so there is no noisy fidelity."
        found = []
        for each in batch.observables:
            try:
                figures = dataclasses.asdict(result.expectation(each))
                found.append({"observable": each.text, **figures})
            except TooLargeError as error:  # The row's other figures still hold.
                row["reason"] = one_line(f"No value of {each.text[:40]}: {error}")
        row["observables"] = json.dumps(found) if found else None
    except Exception as error:
        row |= {"status": "failed", "reason": one_line(_reason(error))}
    return complete(row | {"scoring_seconds": round(time.perf_counter() - started, 4)})


def _figures(result: Result) -> Row:
    compiled = result.compiled
    return {
        "built_by": result.method,
        "two_qubit_gates": compiled.two_qubit_gates,
        "one_qubit_gates": compiled.one_qubit_gates,
        "depth": compiled.depth,
        "two_qubit_depth": compiled.two_qubit_depth,
        "duration_ns": compiled.duration_ns,
        "circuit_qubits": len({*compiled.frozen_circuit.all_qubits(), *result.qubits}),
        "ideal_fidelity": result.ideal_fidelity,
        "verified_by": result.verified_by or "unverified",
        "truncation_error": result.truncation_error,
        "success_probability": result.success_probability,
    }


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, PrepcirqError) else f"{type(error).__name__}: {error}"


# Targets and devices cache what they work out about themselves, so a worker keeps the objects.
@functools.lru_cache(maxsize=8)
def _unpickled(pickled: bytes) -> Any:
    return pickle.loads(pickled)


@functools.lru_cache(maxsize=128)
def _scaled(pickled: bytes, scale: float) -> Device:
    return _unpickled(pickled).scaled(scale)
