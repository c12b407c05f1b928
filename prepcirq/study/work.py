"""What a worker does: builds one circuit, and scores it at each noise scale that shares it."""

import dataclasses
import functools
import pickle
import time
from collections.abc import Mapping
from typing import Any

from prepcirq.errors import JobError, NotApplicableError, PrepcirqError
from prepcirq.hardware import Device
from prepcirq.pipeline import Result, prepare
from prepcirq.runtime import threads
from prepcirq.study.rows import Row, complete, one_line, versions

# A worker hands in what it has after this long, so that slow rows are saved one by one and
# idle workers can share the rest. It decides who computes a row, never what the row says.
_HAND_IN_SECONDS = 1.0


@dataclasses.dataclass(frozen=True)
class Batch:
    """Cases that share a circuit, with all that a worker without the user's files needs.

    Attributes:
        cases: For each case, the cells of its row that are known beforehand.
        target, device: Pickled, once for the whole study.
        options: The arguments of `prepare`; `noise_scale` is the one that the circuit is built for.
        result: The pickled `Result`, if an earlier batch has built it.
    """

    cases: tuple[Row, ...]
    target: bytes
    device: bytes
    options: Mapping[str, Any]
    result: bytes | None = None

    def failed(self, reason: str, status: str = "failed") -> list[Row]:
        cells = {"status": status, "reason": one_line(reason)}
        return [complete(case | cells) for case in self.cases]


@dataclasses.dataclass(frozen=True)
class Outcome:
    """Finished rows, and batches for the cases that are left."""

    rows: list[Row]
    rest: tuple[Batch, ...] = ()


def run_batch(batch: Batch, thread_count: int) -> Outcome:
    if batch.cases[0]["versions"] != versions():
        raise JobError(
            f"A worker has {versions()}, and this machine {batch.cases[0]['versions']}. "
            "Install the same versions on both."
        )
    with threads.limited(thread_count), threads.serial_blas():
        return _run(batch)


def _run(batch: Batch) -> Outcome:
    started = time.perf_counter()
    try:
        result = pickle.loads(batch.result) if batch.result else _build(batch)
    except NotApplicableError as error:
        return Outcome(batch.failed(str(error), "skipped"))
    except Exception as error:
        return Outcome(batch.failed(_reason(error)))

    rows: list[Row] = []
    synthesis_seconds = None if batch.result else round(time.perf_counter() - started, 4)
    for case in batch.cases:
        rows.append(_score(batch, result, case | {"synthesis_seconds": synthesis_seconds}))
        synthesis_seconds = None
        if time.perf_counter() - started > _HAND_IN_SECONDS:
            break

    left = batch.cases[len(rows) :]
    built = pickle.dumps(result) if left else None
    rest = (dataclasses.replace(batch, cases=(case,), result=built) for case in left)
    return Outcome(rows, tuple(rest))


def _build(batch: Batch) -> Result:
    options = dict(batch.options)
    device = _scaled(batch.device, options.pop("noise_scale"))
    return prepare(_unpickled(batch.target), device=device, **options)


def _score(batch: Batch, result: Result, case: Row) -> Row:
    started, compiled = time.perf_counter(), result.compiled
    row = case | {
        "status": "ok",
        "built_by": result.method,
        "two_qubit_gates": compiled.two_qubit_gates,
        "one_qubit_gates": compiled.one_qubit_gates,
        "depth": compiled.depth,
        "two_qubit_depth": compiled.two_qubit_depth,
        "duration_ns": compiled.duration_ns,
        "circuit_qubits": len({*result.circuit.all_qubits(), *result.qubits}),
        "ideal_fidelity": result.ideal_fidelity,
        "verified_by": result.verified_by or "unverified",
        "success_probability": result.success_probability,
    }
    try:
        as_built = case["noise_scale"] == batch.options["noise_scale"]
        scored = result if as_built else result.on(_scaled(batch.device, case["noise_scale"]))
        if noise := scored.noise:
            row["noisy_fidelity"], row["noisy_fidelity_kind"] = noise.value, noise.kind
            row["standard_error"] = noise.standard_error
        else:
            row["reason"] = "The device has no calibration, so there is no noisy fidelity."
    except Exception as error:
        row |= {"status": "failed", "reason": one_line(_reason(error))}
    return complete(row | {"scoring_seconds": round(time.perf_counter() - started, 4)})


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, PrepcirqError) else f"{type(error).__name__}: {error}"


# Targets and devices cache what they work out about themselves, so a worker keeps the objects.
@functools.lru_cache(maxsize=8)
def _unpickled(pickled: bytes) -> Any:
    return pickle.loads(pickled)


@functools.lru_cache(maxsize=128)
def _scaled(pickled: bytes, scale: float) -> Device:
    return _unpickled(pickled).scaled(scale)
