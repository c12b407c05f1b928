"""A Quantum Engine on loopback for the real cirq-google client, with faults to order."""

import collections
import contextlib
import dataclasses
import functools
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import cirq
import cirq_google
import google.auth
import grpc
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.cloud.quantum_v1alpha1.services.quantum_engine_service.transports import (
    QuantumEngineServiceGrpcAsyncIOTransport as Transport,
)
from cirq_google.engine import virtual_engine_factory
from cirq_google.engine.asyncio_executor import AsyncioExecutor
from cirq_google.engine.engine import EngineContext
from cirq_google.engine.engine_client import EngineClient
from cirq_google.engine.util import pack_any
from google.protobuf import empty_pb2

PROJECT, PROCESSOR = "lab", "rainbow"
HOST = "127.0.0.1"
Status = quantum.ExecutionStatus.State


def forbid_google(patch):
    """Replaces the two ways to Google's service with failures, and returns their log."""
    attempts = []

    def forbidden(name):
        def fail(*args, **kwargs):
            attempts.append(name)
            raise AssertionError(f"A test reached {name}.")

        return fail

    patch(google.auth, "default", forbidden("google.auth.default"))
    patch(Transport, "create_channel", forbidden("the default endpoint"))
    return attempts


def loopback_client(port):
    """cirq-google's own client, on a plain channel to a local port."""

    async def transport():
        options = [("grpc.enable_http_proxy", 0), ("grpc.initial_reconnect_backoff_ms", 100)]
        channel = grpc.aio.insecure_channel(f"{HOST}:{port}", options)
        return Transport(host=f"{HOST}:{port}", channel=channel)

    made = AsyncioExecutor.instance().submit(transport).result()
    return EngineClient(service_args={"transport": made})


@functools.cache
def _chip(name=PROCESSOR):
    specification = virtual_engine_factory.create_device_spec_from_processor_id(name)
    return specification, virtual_engine_factory.load_median_device_calibration(name)


@dataclasses.dataclass
class ServerJob:
    request: quantum.QuantumJob
    polls: int = 0
    cancelled: bool = False


class _Relay:
    """Carries TCP connections to the server, so that they can be cut as a network would."""

    def __init__(self, upstream):
        self._upstream, self._open = upstream, []
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection((HOST, self._upstream))
                self._open += [near, far]
                for source, sink in ((near, far), (far, near)):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=(source, sink), daemon=True).start()

    @staticmethod
    def _carry(source, sink):
        with contextlib.suppress(OSError), source:
            while data := source.recv(65536):
                sink.sendall(data)

    def cut(self):
        while self._open:
            with contextlib.suppress(OSError):
                self._open.pop().shutdown(socket.SHUT_RDWR)

    def close(self):
        with contextlib.suppress(OSError), self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
        self.cut()


class EngineServer:
    """Serves the rainbow chip and runs jobs without noise.

    Attributes:
        jobs: Every job that was created, and so paid for, by name.
        calls: How often each method was called.
        before, after: For each method, a queue of faults: functions of the gRPC context, of which
            one runs before or after the method's work on each call.
        polls_needed: How many times a job is asked about before it ends.
        failure: If set, the message that jobs fail with.
        configured: Whether the processor names a default device configuration.
        runs: The snapshot that each run points to.
        edit_reply: If set, a function that changes each result message before it is sent.
    """

    def __init__(self):
        self.programs, self.jobs, self.configs_asked = {}, {}, []
        self.calls = collections.Counter()
        self.before, self.after = collections.defaultdict(list), collections.defaultdict(list)
        self.polls_needed, self.failure, self.configured = 1, None, True
        self.specification, self.calibration = _chip()
        self.health = quantum.QuantumProcessor.Health.OK
        self.runs, self.edit_reply = {"daily": "monday", "weekly": "sunday"}, None
        self._closing = threading.Event()

    def be_willow(self, metrics):
        """Serves willow_pink from now on, under the same name and with these metrics."""
        self.specification = _chip("willow_pink")[0]
        self.calibration = cirq_google.Calibration(metrics=metrics)

    def __enter__(self):
        methods = {
            "GetQuantumProcessor": self._get_processor,
            "GetQuantumProcessorConfig": self._get_config,
            "CreateQuantumProgram": self._create_program,
            "CreateQuantumJob": self._create_job,
            "GetQuantumJob": self._get_job,
            "CancelQuantumJob": self._cancel_job,
            "GetQuantumResult": self._get_result,
        }
        handlers = {name: self._handler(name, method) for name, method in methods.items()}
        service = "google.cloud.quantum.v1alpha1.QuantumEngineService"
        self._server = grpc.server(
            ThreadPoolExecutor(4), [grpc.method_handlers_generic_handler(service, handlers)]
        )
        self._relay = _Relay(self._server.add_insecure_port(f"{HOST}:0"))
        self.port = self._relay.port
        self._server.start()
        self.engine = cirq_google.Engine(
            PROJECT, context=EngineContext(client=loopback_client(self.port))
        )
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.stop(0).wait()
        self._relay.close()

    def drop(self, context):
        """A fault: the connection breaks."""
        self._relay.cut()

    def hang(self, context):
        """A fault: no reply comes."""
        self._closing.wait(60)

    @staticmethod
    def refuse(code, message):
        """A fault: the call ends with a gRPC status."""
        return lambda context: context.abort(getattr(grpc.StatusCode, code), message)

    def circuits(self, job):
        """The circuits that arrived for a job."""
        code = self.programs[job.request.name.partition("/jobs/")[0]].code
        program = v2.program_pb2.Program.FromString(code.value)
        if not program.keyed_circuits:
            return [cirq_google.CIRCUIT_SERIALIZER.deserialize(program)]
        keyed = cirq_google.CIRCUIT_SERIALIZER.deserialize_multi_program(program)
        return [circuit for _, _, circuit in keyed]

    def _handler(self, name, method):
        def handle(request, context):
            self.calls[name] += 1
            if self.before[name]:
                self.before[name].pop(0)(context)
            reply = method(request, context)
            if self.after[name]:
                self.after[name].pop(0)(context)
            return reply.SerializeToString() if name.startswith("Cancel") else _bytes(reply)

        request_type = getattr(quantum, f"{name}Request")
        return grpc.unary_unary_rpc_method_handler(handle, request_type.deserialize)

    def _get_processor(self, request, context):
        if request.name != f"projects/{PROJECT}/processors/{PROCESSOR}":
            context.abort(grpc.StatusCode.NOT_FOUND, "No such processor.")
        default = {"run": "daily", "config_alias": "main"} if self.configured else {}
        return quantum.QuantumProcessor(
            name=request.name,
            health=self.health,
            device_spec=pack_any(self.specification),
            default_device_config_key=default,
        )

    def _get_config(self, request, context):
        self.configs_asked.append(request.name)
        *processor, kind, revision, _, config = request.name.split("/")
        snapshot = revision if kind == "configSnapshots" else self.runs.get(revision)
        if snapshot not in self.runs.values() or config not in ("main", "spare", "default"):
            context.abort(grpc.StatusCode.NOT_FOUND, "No such configuration.")
        return quantum.QuantumProcessorConfig(
            name="/".join([*processor, "configSnapshots", snapshot, "configs", config]),
            device_specification=pack_any(self.specification),
            characterization=pack_any(self.calibration.to_proto()),
        )

    def _create_program(self, request, context):
        program = request.quantum_program
        if self.programs.setdefault(program.name, program) is not program:
            context.abort(grpc.StatusCode.ALREADY_EXISTS, "The program exists.")
        return quantum.QuantumProgram(name=program.name)

    def _create_job(self, request, context):
        job = ServerJob(request.quantum_job)
        if request.parent not in self.programs:
            context.abort(grpc.StatusCode.NOT_FOUND, "No such program.")
        if self.jobs.setdefault(job.request.name, job) is not job:
            context.abort(grpc.StatusCode.ALREADY_EXISTS, "The job exists.")
        return quantum.QuantumJob(name=job.request.name, execution_status={"state": Status.READY})

    def _job(self, name, context):
        if name not in self.jobs:
            context.abort(grpc.StatusCode.NOT_FOUND, "No such job.")
        return self.jobs[name]

    def _status(self, job):
        if job.cancelled:
            return {"state": Status.CANCELLED}
        if job.polls < self.polls_needed:
            return {"state": Status.READY if job.polls < 2 else Status.RUNNING}
        if self.failure:
            failure = {"error_code": "SYSTEM_ERROR", "error_message": self.failure}
            return {"state": Status.FAILURE, "failure": failure}
        return {"state": Status.SUCCESS}

    def _get_job(self, request, context):
        job = self._job(request.name, context)
        job.polls += 1
        return quantum.QuantumJob(name=request.name, execution_status=self._status(job))

    def _cancel_job(self, request, context):
        job = self._job(request.name, context)
        if job.polls >= self.polls_needed:
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, "The job is over.")
        job.cancelled = True
        return empty_pb2.Empty()

    def _get_result(self, request, context):
        job = self._job(request.parent, context)
        sweeps = v2.run_context_pb2.RunContext.FromString(job.request.run_context.value)
        device = cirq_google.GridDevice.from_proto(self.specification)
        simulator, reply = cirq.Simulator(seed=1), v2.result_pb2.Result()
        for circuit, entry in zip(self.circuits(job), sweeps.parameter_sweeps, strict=True):
            device.validate_circuit(circuit)
            sweep = v2.sweep_from_proto(entry.sweep)
            results = simulator.run_sweep(circuit, sweep, entry.repetitions)
            v2.results_to_proto([results], v2.find_measurements(circuit), out=reply)
        if self.edit_reply:
            self.edit_reply(reply)
        return quantum.QuantumResult(parent=request.parent, result=pack_any(reply))


def _bytes(message):
    return type(message).serialize(message)
