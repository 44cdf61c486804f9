"""Running the server, the coordinator, the worker and the inference service as daemons."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from google.protobuf.descriptor import ServiceDescriptor
from prometheus_client import Metric

from sketchlda.client.remote import DEADLINE
from sketchlda.errors import SketchLDAError
from sketchlda.files import claim_folder
from sketchlda.proto import services
from sketchlda.proto.channel import Remote
from sketchlda.proto.metrics import Metrics, gauge, sketch_metrics
from sketchlda.proto.security import Security
from sketchlda.proto.serving import Listener
from sketchlda.scratch import Scratch
from sketchlda.sizes import available_memory
from sketchlda.storage import Storage, open_storage

if TYPE_CHECKING:
    from sketchlda.server.scheduler import Timing

# Each role imports its own modules, once it holds its port: a coordinator never loads numba.

_log = logging.getLogger(__name__)
_SEAL_DEADLINE = 600  # A lost server is noticed much sooner, by the Fence calls.
_BASE_DEADLINE, _SLOWEST_BYTES_PER_SECOND = 30, 2e6
_WORKER_PATIENCE = 3


@dataclass
class Daemon:
    """What all have in common, and how they reach their peers and their files."""

    security: Security
    metrics: Metrics
    #: Whether it may listen beyond loopback with no authentication.
    insecure: bool
    stop: threading.Event

    def listen(self, role: str, address: str) -> Listener:
        listener = Listener(address, self.security, self.insecure)
        facts = {"address": listener.address}
        _log.info("The %s listens on %s.", role, listener.address, extra={"facts": facts})
        return listener

    def wait(self, failure: Callable[[], SketchLDAError | None] = lambda: None) -> None:
        while not self.stop.wait(0.2):
            if error := failure():
                raise error
        _log.info("Stopping.")

    def dial(self, name: str, service: ServiceDescriptor, deadline: float, patience: float) -> Any:
        timing = {"deadline": deadline, "patience": patience}
        return Remote(name, service, self.security, **timing, metrics=self.metrics)

    def open_storage(self, location: str) -> Storage:
        return open_storage(location)

    def claim(self, folder: Path) -> AbstractContextManager[Any]:
        return claim_folder(folder, "another daemon")


def stop_on_signals(supervised: bool) -> threading.Event:
    """An event for SIGTERM and Ctrl-C. A supervised daemon also ends when its parent does."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From another thread: the handler may run while this one holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())

    def follow_parent() -> None:
        while os.read(0, 1):
            pass
        os._exit(1)

    if supervised:
        threading.Thread(target=follow_parent, daemon=True).start()
    return stop


def run_server(
    daemon: Daemon,
    listen: str,
    data_dir: Path | None,
    fsync: bool,
    memory: int | None,
    threads: int,
) -> None:
    with ExitStack() as stack:
        if data_dir:
            stack.enter_context(daemon.claim(data_dir))
        listener = daemon.listen("server", listen)
        from sketchlda.server.budget import Budget
        from sketchlda.server.sketches import SketchServer
        from sketchlda.server.table import warm_up
        from sketchlda.server.tables import TableServer

        budget = Budget(available_memory() * 3 // 4 if memory is None else memory)
        sketches = SketchServer(budget, data_dir, fsync)
        tables = TableServer(budget, stack.enter_context(ThreadPoolExecutor(threads)).map)
        warm_up()

        def collect() -> Iterator[Metric]:
            yield from sketch_metrics({**sketches.usage(), ":wpt": tables.usage()})
            yield gauge("sketch_memory_bytes", "Memory given to sketches and tables.", budget.used)
            yield gauge("sketch_memory_limit_bytes", "The server's --max-memory.", budget.limit)

        daemon.metrics.add(collect)
        listener.start({services.SKETCHES: sketches, services.TABLES: tables}, daemon.metrics)
        stack.callback(listener.stop)
        daemon.wait()


def run_coordinator(
    daemon: Daemon, listen: str, servers: list[str], data_dir: Path, storage: str, timing: "Timing"
) -> None:
    from sketchlda.server.coordinator import Coordinator

    with ExitStack() as stack:
        stack.enter_context(daemon.claim(data_dir))
        listener = daemon.listen("coordinator", listen)
        callers = {
            address: stack.enter_context(_server_caller(daemon, address, timing.timeout))
            for address in servers
        }
        home = daemon.open_storage(str(data_dir))
        coordinator = Coordinator(callers, daemon.open_storage(storage), timing, home)
        daemon.metrics.add(coordinator.collect_metrics)
        listener.start({services.COORDINATOR: coordinator}, daemon.metrics)
        stack.callback(listener.stop)
        stack.callback(coordinator.close)
        daemon.wait()


def run_worker(
    daemon: Daemon,
    coordinator: str,
    threads: int,
    storage: str | None,
    scratch: Path | None,
    listen: str | None,
) -> None:
    with Scratch(scratch):  # A folder that cannot be written to is better found now than in a job.
        pass
    listener = daemon.listen("worker's health service", listen) if listen else None
    from sketchlda.worker.holding import warm_up
    from sketchlda.worker.loop import WorkerLoop

    def connect(address: str, size: int) -> services.Tables:
        deadline = _BASE_DEADLINE + size / _SLOWEST_BYTES_PER_SECOND
        return daemon.dial(address, services.TABLES, deadline, _WORKER_PATIENCE)

    with ExitStack() as stack:
        jobs = daemon.dial(coordinator, services.COORDINATOR, DEADLINE, 0)
        stack.callback(jobs.close)
        warm_up()
        loop = WorkerLoop(jobs, connect, threads, storage, scratch, daemon.open_storage)
        stack.callback(loop.stop)
        daemon.metrics.add(loop.collect_metrics)
        if listener:
            listener.start({}, daemon.metrics)
            stack.callback(listener.stop)
        daemon.wait(lambda: loop.refusal)


def run_inference(daemon: Daemon, listen: str, model: Path, threads: int) -> None:
    from sketchlda.model.store import load
    from sketchlda.server.inference import InferenceServer

    loaded = load(model)
    listener = daemon.listen("inference service", listen)
    server = InferenceServer(loaded, threads)
    daemon.metrics.add(server.collect_metrics)
    listener.start({services.INFERENCE: server}, daemon.metrics)
    try:
        daemon.wait()
    finally:
        listener.stop()


@contextmanager
def _server_caller(
    daemon: Daemon, address: str, timeout: float
) -> Iterator[Callable[[str, Any], Any]]:
    quick = daemon.dial(address, services.TABLES, timeout, min(timeout, 1))
    slow = daemon.dial(address, services.TABLES, _SEAL_DEADLINE, min(timeout, 1))
    with closing(quick), closing(slow):
        yield lambda method, request: getattr(slow if method == "Seal" else quick, method)(request)
