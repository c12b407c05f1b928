"""Decides what a job measures, and with how many shots."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from prepcirq.errors import CircuitError, OptionError, TooLargeError, checked_count
from prepcirq.hardware import Device
from prepcirq.jobs import fidelity, limits
from prepcirq.jobs.measurements import Measured
from prepcirq.jobs.observables import choose_bases
from prepcirq.jobs.places import Place
from prepcirq.jobs.post_selection import symmetries_of
from prepcirq.jobs.readout import random_states
from prepcirq.jobs.record import FidelityPlan, PlannedObservable, Record, Symmetry
from prepcirq.jobs.sources import Runnable
from prepcirq.jobs.twirling import draw_gauges
from prepcirq.runtime import progress
from prepcirq.simulation import Observable, as_observable, expectation

# Fewer shots than these would leave a correction too rough to be of use.
MIN_READOUT_SHOTS = 2000
MIN_BASES, MAX_BASES = 10, 10_000
MAX_TWIRLS = 1000


@dataclasses.dataclass(frozen=True, kw_only=True)
class Measuring:
    """The options of `run` that say what to measure."""

    repetitions: int
    correct_readout: bool
    random_readout: bool
    estimate_fidelity: bool
    bases: int
    fidelity_shots: int | None
    observables: Any
    post_select: bool
    twirl: int | None

    def checked(self) -> "Measuring":
        repetitions = checked_count("repetitions", self.repetitions, least=1)
        limits.check_shots(repetitions)
        bases = checked_count("bases", self.bases, least=MIN_BASES, most=MAX_BASES)
        if self.twirl is not None:
            checked_count("twirl", self.twirl, least=1, most=min(MAX_TWIRLS, repetitions))
        if self.fidelity_shots is not None:
            checked_count("fidelity_shots", self.fidelity_shots, least=bases)
            if not self.estimate_fidelity:
                raise OptionError("Fidelity shots go with the fidelity estimate. Ask for it too.")
        # A sum of Paulis can be iterated over too, and is still one observable.
        several = isinstance(self.observables, list | tuple)
        observables = self.observables if several else [self.observables]
        return dataclasses.replace(
            self,
            repetitions=repetitions,
            bases=bases,
            observables=[each for each in observables if each is not None],
        )


def planned(job: Runnable, place: Place, asked: Measuring, seed: int) -> Record:
    measured, random = job.measured, np.random.default_rng([seed, 2])
    plan = _fidelity_plan(job, asked, seed) if asked.estimate_fidelity else None
    observables = tuple(_observables(asked.observables, measured, place.device))
    states: tuple[str, ...] = ()
    readout_shots = 0
    if asked.correct_readout or asked.random_readout or plan or observables:
        # The errors of the calibration add up over all qubits of a long Pauli string.
        for_fidelity = len(plan.bases) * plan.repetitions // 5 if plan else 0
        readout_shots = max(asked.repetitions, MIN_READOUT_SHOTS, for_fidelity)
    if asked.random_readout:
        states = random_states(len(measured.qubits) + len(measured.herald), random)
        readout_shots = math.ceil(2 * readout_shots / len(states))
    gauges = draw_gauges(measured.circuit, asked.twirl, random) if asked.twirl else ()
    if asked.twirl and not gauges:
        progress.note("The circuit has no two-qubit gate, so there is nothing to twirl.")
    return Record(
        name=job.name,
        method=job.method,
        destination=place.destination,
        **vars(measured),
        routes=job.routes,
        verified_by=job.verified_by,
        target=job.target,
        repetitions=asked.repetitions,
        readout_repetitions=readout_shots,
        readout_states=states,
        fidelity_plan=plan,
        observables=observables,
        observable_bases=choose_bases(pauli for each in observables for _, pauli in each.terms),
        symmetries=_symmetries(job) if asked.post_select else (),
        gauges=gauges,
    )


def _fidelity_plan(job: Runnable, asked: Measuring, seed: int) -> FidelityPlan:
    if job.target is None or job.mixed:
        reason = "is entangled with qubits that are not measured" if job.mixed else "is not known"
        raise CircuitError(
            f"The ideal state {reason}, so there is no fidelity to estimate. Give a target."
        )
    progress.status(f"Drawing {asked.bases} measurement bases")
    shots = asked.fidelity_shots or max(asked.repetitions, fidelity.default_shots(job.target))
    each = math.ceil(shots / asked.bases)
    return fidelity.plan_fidelity(job.target, bases=asked.bases, repetitions=each, seed=seed)


def _symmetries(job: Runnable) -> tuple[Symmetry, ...]:
    if job.target is None:
        raise CircuitError("The ideal state is not known, nor are its symmetries. Give a target.")
    if not (symmetries := symmetries_of(job.target)):
        progress.note("The target has no fixed particle number or parity, so every shot is kept.")
    return symmetries


def _observables(
    sources: Iterable[Any], measured: Measured, device: Device
) -> Iterable[PlannedObservable]:
    noiseless = dataclasses.replace(device, noise=None, detuning={})
    width = len(measured.qubits) + len(measured.unwritten)
    written = [bit for bit in range(width) if bit not in measured.unwritten]
    for source in sources:
        observable = as_observable(source, width)
        for bit in measured.unwritten:
            if any(pauli[bit] != "I" for _, pauli in observable.terms):
                raise OptionError(
                    f"The observable acts on bit {bit}, {measured.labels[bit]}, which no qubit is "
                    "measured into. Leave that bit out."
                )
        terms = tuple((c, "".join(pauli[bit] for bit in written)) for c, pauli in observable.terms)
        ideal = None
        progress.status("Finding the observable's value without noise")
        with contextlib.suppress(TooLargeError, CircuitError):
            ideal = expectation(
                measured.gates(),
                measured.qubits,
                Observable(terms),
                noiseless,
                herald=measured.herald,
            ).ideal
        yield PlannedObservable(observable.text, terms, ideal)
