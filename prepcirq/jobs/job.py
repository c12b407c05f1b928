"""What `run` and `fetch` return: a job, and what its samples say about the state."""

import dataclasses
import functools
import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import cirq

from prepcirq.errors import JobError
from prepcirq.jobs import batch, limits
from prepcirq.jobs.fidelity import FidelityEstimate, estimate_fidelity
from prepcirq.jobs.observables import MeasuredObservable, estimate_observables
from prepcirq.jobs.post_selection import described, measurable
from prepcirq.jobs.probabilities import (
    Probability,
    accepted_counts,
    likeliest,
    probabilities,
    total_variation,
)
from prepcirq.jobs.readout import Readout
from prepcirq.jobs.record import Counts, Record, Route
from prepcirq.jobs.status import State
from prepcirq.jobs.twirling import entanglers_of
from prepcirq.runtime import progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Job:
    """A job as it last stood. Asking for results before it is done raises `JobError`."""

    _record: Record
    _samples: Sequence[Counts] | None = None

    @property
    def id(self) -> str:
        """What `fetch` and `cancel` know the job by."""
        return self._record.id

    @property
    def state(self) -> State:
        """A string such as "queued" or "done".

        - `submitting`: the request may or may not have arrived. `fetch` finds out, and never sends
          it.
        - `queued`, `running`, `cancelling`: as last heard from the Engine.
        - `ready`: finished, with the samples still on the Engine.
        - `done`: the samples are kept here.
        - `cancelled`, `failed`, `refused`: there will be no samples, and `fetch` gives the reason.
        """
        return self._record.state if self._samples is None else State.DONE

    @property
    def qubits(self) -> tuple[cirq.GridQubit, ...]:
        """Where the measured bits come from, leftmost first."""
        return self._record.qubits

    @property
    def routes(self) -> tuple[Route, ...]:
        """Where each qubit of a circuit starts and ends on the chip; empty if none was moved."""
        return self._record.routes

    @property
    def circuit(self) -> cirq.Circuit:
        """The circuit that is sent for the counts, with its measurements."""
        return self._parts[0].circuit.unfreeze()

    @property
    def sweep(self) -> cirq.Sweep:
        """The values of the symbols in `circuit`, which has some only if it is twirled."""
        return self._parts[0].sweep

    @property
    def counts(self) -> dict[str, int]:
        """From bitstring to count, in the target's order, after any herald and post-selection."""
        kept = accepted_counts(self._fetched[0], len(self.qubits), self._record.symmetries)
        return {self._declared(bits): count for bits, count in kept.items()}

    @functools.cached_property
    def probabilities(self) -> tuple[Probability, ...]:
        """Measured against ideal, for each measured outcome and the likeliest unmeasured ones.

        Up to 20 qubits, the corrected probabilities are the nearest true distribution. Beyond that,
        the 256 likeliest outcomes are corrected one by one.
        """
        record, counts = self._record, self._fetched[0]
        rows = probabilities(
            counts, len(self.qubits), record.target, self._readout, record.symmetries
        )
        if record.unwritten:
            rows = [dataclasses.replace(row, bits=self._declared(row.bits)) for row in rows]
        return tuple(rows)

    @functools.cached_property
    def fidelity(self) -> FidelityEstimate | None:
        """The fidelity estimate, if one was asked for and the samples allow it.

        For a Slater determinant its `kind` may be `lower bound`. Then `value` is 1 less the mean
        number of excitations, which is tight near 1, and `upper_bound` is the chance of the right
        particle number.
        """
        plan, target, readout = self._record.fidelity_plan, self._record.target, self._readout
        if plan is None or target is None or readout is None:
            return None
        estimate = estimate_fidelity(target, plan, self._samples_for("fidelity"), readout)
        if estimate is None:
            progress.note("Too few shots passed the herald for a fidelity. Ask for more.")
        return estimate

    @functools.cached_property
    def observables(self) -> tuple[MeasuredObservable, ...]:
        """The values of the observables that were asked for, in that order."""
        record, samples = self._record, [self._fetched[0], *self._samples_for("observables")]
        if not record.observables or self._readout is None:
            return tuple(
                MeasuredObservable(o.text, None, None, o.ideal) for o in record.observables
            )
        found = estimate_observables(
            record.observables, self._bases, samples, self._readout, record.symmetries
        )
        if any(each.value is None for each in found):
            progress.note("Too few shots were accepted for some observables. Ask for more.")
        return tuple(found)

    def plot(self, axis: "Axes | None" = None) -> "Axes":
        """Draws measured against ideal probabilities, by default on a new figure."""
        from prepcirq.jobs.plot import draw_probabilities

        if not self.probabilities:
            raise JobError(f"No shot of job {self.id} was accepted. Ask for more repetitions.")
        if axis is None:
            from matplotlib import pyplot

            axis = pyplot.figure(figsize=(8, 4.5), layout="constrained").add_subplot()
        draw_probabilities(axis, self.probabilities, self._headline())
        return axis

    def summary(self) -> dict[str, Any]:
        """The request and, once it is done, the results as plain data: what `--json` prints.

        - `id`, `state`, `name`, `method`, `destination`: the job. On the Engine it also has a
          `program_id` and a `job_id`.
        - `qubits`, `herald`, `keys`: where the bits come from, and each measurement key's width.
        - `bits`, `unwritten_bits`, `routes`: for a circuit, each bit's name, those that are never
          written, and the `start` and `end` of each qubit if it was moved.
        - `repetitions`, `parts`, `total_shots`, `two_qubit_gates`, `verified_by`: what was sent.
        - `dynamical_decoupling`, `twirl`, `random_readout`, `placements`: the practices used, and
          the `score` of each echo.
        - `simulators`, `truncation_error`: how the virtual machine sampled.
        - `counts`, `accepted`: the counts after any herald and post-selection, and their sum.
        - `post_selection`: the `symmetries`, and under `by_basis` those tested in each basis.
        - `observables`: the `observable`, `value`, `standard_error` and `ideal` of each.
        - `probabilities`: the `bits`, `count`, `measured`, `standard_error`, `corrected` and
          `ideal` of each outcome.
        - `total_variation_distance`, `corrected_total_variation_distance`: from the ideal
          probabilities.
        - `readout_errors`: for each qubit, the chances of reading 1 for 0 and 0 for 1.
        - `fidelity`: its `value`, `standard_error`, `uncorrected`, `bases`, `shots`, `kind` and
          `upper_bound`.
        """
        record, where = self._record, self._record.destination
        parts = self._parts
        ids = {"program_id": record.program_id, "job_id": record.job_id}
        summary = {
            "id": None if self.state is State.PLANNED else self.id,
            "state": self.state.value,
            "name": record.name,
            "method": record.method or None,
            "destination": dataclasses.asdict(where) | {"label": str(where)},
            **(ids if where.kind == "engine" and self.state is not State.PLANNED else {}),
            "qubits": [[qubit.row, qubit.col] for qubit in record.qubits],
            "herald": [[qubit.row, qubit.col] for qubit in record.herald],
            "keys": dict(record.keys),
            "bits": list(record.labels) or None,
            "unwritten_bits": [record.labels[position] for position in record.unwritten],
            "routes": [route._asdict() for route in record.routes] or None,
            "two_qubit_gates": sum(len(entanglers_of(moment)) for moment in record.circuit),
            "verified_by": record.verified_by,
            "dynamical_decoupling": record.decoupled,
            "twirl": len(record.gauges) or None,
            "random_readout": bool(record.readout_states),
            "placements": [echo._asdict() for echo in record.echoes],
            "post_selection": self._post_selection(),
            "repetitions": record.repetitions,
            "total_shots": sum(part.shots for part in parts),
            "parts": [
                {
                    "purpose": part.purpose,
                    "settings": len(part.slots),
                    "repetitions": part.repetitions,
                    "moments": len(part.circuit),
                }
                for part in parts
            ],
        }
        if self.state is State.PLANNED:
            summary["request_bytes"] = limits.request_bytes(batch.as_sent(record, parts))
        return summary if self._samples is None else summary | self._results()

    def _post_selection(self) -> dict[str, Any] | None:
        if not (symmetries := self._record.symmetries):
            return None
        written = self._declared("1" * len(self.qubits))
        positions = [position for position, bit in enumerate(written) if bit == "1"]

        def texts(basis: str) -> list[str]:
            return [described(each, positions) for each in measurable(symmetries, basis)]

        used = {self._declared(basis, "I"): texts(basis) for basis in self._bases}
        return {"symmetries": texts(self._bases[0]), "by_basis": used}

    def _results(self) -> dict[str, Any]:
        rows, fidelity, readout = self.probabilities, self.fidelity, self._readout
        raw = [(row.measured, row.ideal) for row in rows if row.ideal is not None]
        corrected = [
            (row.corrected, row.ideal)
            for row in rows
            if row.corrected is not None and row.ideal is not None
        ]
        return {
            "simulators": list(self._record.simulators),
            "truncation_error": self._record.truncation_error,
            "counts": self.counts,
            "accepted": sum(self.counts.values()),
            "probabilities": [dict(vars(row)) for row in rows],
            "total_variation_distance": total_variation(raw) if raw else None,
            "corrected_total_variation_distance": (
                total_variation(corrected) if corrected and len(corrected) == len(raw) else None
            ),
            "readout_errors": None if readout is None else readout.errors.tolist(),
            "fidelity": None if fidelity is None else dataclasses.asdict(fidelity),
            "observables": [dataclasses.asdict(each) for each in self.observables],
        }

    @functools.cached_property
    def _parts(self) -> list[batch.Part]:
        return batch.parts(self._record)

    @property
    def _bases(self) -> tuple[str, ...]:
        return ("Z" * len(self.qubits), *self._record.observable_bases)

    def _samples_for(self, purpose: str) -> list[Counts]:
        return [self._fetched[slot] for slot in self._record.slots(purpose)]

    def _declared(self, bits: str, blank: str = "0") -> str:
        """The measured bits, with a blank for each declared bit that nothing was measured into."""
        for position in self._record.unwritten:
            bits = f"{bits[:position]}{blank}{bits[position:]}"
        return bits

    @property
    def _fetched(self) -> Sequence[Counts]:
        if self._samples is None:
            remedy = "" if self.state.final else f" Wait for it with fetch({self.id!r})."
            if self.state is State.PLANNED:
                remedy = " Run it without dry_run."
            raise JobError(f"This job has no samples: its state is {self.state}.{remedy}")
        return self._samples

    @functools.cached_property
    def _readout(self) -> Readout | None:
        samples, record = self._samples_for("readout"), self._record
        if not samples:
            return None
        readout = Readout.measured(record.settings()["readout"], samples)
        if unreadable := readout.unreadable():
            qubit = (record.qubits + record.herald)[unreadable[0]]
            progress.note(
                f"{qubit} reads much the same for 0 and 1, so there is no readout correction, "
                "fidelity or observable. Exclude that qubit."
            )
            return None
        return readout

    def _headline(self) -> str:
        record = self._record
        text = f"{record.name} on {record.destination}: {sum(self.counts.values()):,} shots"
        return text if self.fidelity is None else f"{text}, fidelity {self.fidelity}"

    def __repr__(self) -> str:
        return f"<Job {self.id} {self.state}: {self._record.name} on {self._record.destination}>"

    def _repr_html_(self) -> str | None:
        if self._samples is None:
            return None
        columns = ("measured", "corrected", "ideal")
        rows = ["".join(f"<th>{name}</th>" for name in ("outcome", "count", *columns))]
        for row in likeliest(self.probabilities, 16):
            shares = [getattr(row, name) for name in columns]
            cells = [row.bits, row.count, *("" if s is None else f"{s:.4f}" for s in shares)]
            rows.append("".join(f"<td>{cell}</td>" for cell in cells))
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><caption>{html.escape(self._headline())}</caption>{body}</table>"
