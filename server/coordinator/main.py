"""Starting `sketchlda coordinator`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from sketchlda.proto.runtime import services
from sketchlda.proto.runtime.daemon import Daemon
from sketchlda.server.coordinator.scheduler import Timing
from sketchlda.server.coordinator.service import Coordinator

_SEAL_DEADLINE = 600  # A lost server is noticed much sooner, by the Fence calls.


def run_coordinator(
    daemon: Daemon, listen: str, servers: list[str], data_dir: Path, storage: str, timing: Timing
) -> None:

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


@contextmanager
def _server_caller(
    daemon: Daemon, address: str, timeout: float
) -> Iterator[Callable[[str, Any], Any]]:
    quick = daemon.dial(address, services.TABLES, timeout, min(timeout, 1))
    slow = daemon.dial(address, services.TABLES, _SEAL_DEADLINE, min(timeout, 1))
    with closing(quick), closing(slow):
        yield lambda method, request: getattr(slow if method == "Seal" else quick, method)(request)
