"""Works out from `run`'s options where a job runs, and which device to compile it for."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import cirq
from cirq_google import Engine, ProcessorSampler
from cirq_google.engine import AbstractEngine, EngineProcessor

from prepcirq.errors import OptionError, unknown_name
from prepcirq.hardware import Device, load_device
from prepcirq.jobs.engine import Connection, calibrated_device, check_ids
from prepcirq.jobs.retries import Deadline, NoAnswerError
from prepcirq.jobs.status import Destination


@dataclasses.dataclass(frozen=True)
class Place:
    """With neither a sampler nor a connection, the place is the virtual machine."""

    device: Device
    destination: Destination
    sampler: cirq.Sampler | None = None
    connection: Connection | None = None

    @property
    def is_hardware(self) -> bool:
        return self.connection is not None or _is_engines(self.sampler)


def _is_engines(sampler: object) -> bool:
    return isinstance(sampler, ProcessorSampler) and isinstance(sampler.processor, EngineProcessor)


def _device_of(sampler: ProcessorSampler, deadline: Deadline) -> Device:
    """As the configuration that the sampler submits to describes it."""
    processor: Any = sampler.processor
    if not _is_engines(sampler):  # One of Cirq's simulated processors, which has no configurations.
        calibration = processor.get_current_calibration()
        return calibrated_device(processor.get_device(), calibration, processor.processor_id)
    asked = Destination(
        kind="engine",
        name=processor.processor_id,
        project=processor.project_id,
        device_config=sampler.device_config_name,
        run_name="" if sampler.snapshot_id else sampler.run_name,
        snapshot=sampler.snapshot_id,
    )
    return Connection(asked.project, processor.engine(), deadline).current_device(asked)[0]


def local_place(
    device: Any,
    sampler: object,
    noise_scale: float,
    exclude: Iterable[cirq.GridQubit],
    deadline: Deadline,
) -> Place:
    """Without a `device`, that of a processor's own sampler, or else willow_pink."""
    if not isinstance(sampler, cirq.Sampler | None):
        raise OptionError(f"sampler is a {type(sampler).__name__}. Pass a cirq.Sampler.")
    if device is None and isinstance(sampler, ProcessorSampler):
        device = _device_of(sampler, deadline)
    source = "willow_pink" if device is None else device
    chip = load_device(source, noise_scale=noise_scale, exclude=exclude)
    if sampler is None:
        return Place(chip, Destination(kind="virtual", name=chip.name))
    return Place(chip, Destination(kind="sampler", name=type(sampler).__name__), sampler)


def engine_place(
    asked: Destination, engine: object, exclude: Iterable[cirq.GridQubit], deadline: Deadline
) -> Place:
    """A processor on Quantum Engine, or on one of Cirq's virtual engines."""
    if not isinstance(engine, AbstractEngine | None):
        raise OptionError(f"engine is a {type(engine).__name__}. Pass a cirq_google.Engine.")
    if isinstance(engine, Engine):
        if asked.project not in ("", engine.project_id):
            raise OptionError(f"engine belongs to project {engine.project_id!r}. Give one of them.")
        asked = dataclasses.replace(asked, project=engine.project_id)
    elif engine is not None:
        processors = {getattr(each, "processor_id", ""): each for each in engine.list_processors()}
        if asked.name not in processors:
            raise OptionError(unknown_name("processor", asked.name, processors))
        return local_place(None, processors[asked.name].get_sampler(), 1, exclude, deadline)
    check_ids(asked)
    connection = Connection(asked.project, engine, deadline)
    try:
        device, destination = connection.current_device(asked)
    except NoAnswerError as error:
        raise NoAnswerError(f"{error} Nothing was submitted; try again later.") from error
    return Place(device.without(exclude), destination, connection=connection)
