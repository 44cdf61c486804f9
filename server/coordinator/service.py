"""The coordinator service: threads, the clock and the state file around the scheduler."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from prometheus_client import Metric

from sketchlda.errors import SketchLDAError, option, reason
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto.runtime import metrics
from sketchlda.proto.runtime.limits import require_name
from sketchlda.proto.runtime.services import STORAGE_MARKER
from sketchlda.server.coordinator.attempt import Command
from sketchlda.server.coordinator.scheduler import Scheduler, Timing
from sketchlda.storage.folders import FolderKind
from sketchlda.storage.stores import Storage
from sketchlda.system.threads import DaemonPool

STATE = FolderKind("coordinator", 1, ())

_log = logging.getLogger(__name__)
_TICK_SECONDS = 0.05
_MAX_WATCH_SECONDS = 5
_POLL_SECONDS = 1

#: Calls one server with (method name, request), and returns the reply.
Caller = Callable[[str, Any], Any]


class Coordinator:
    """Implements CoordinatorService. See coordinator.proto."""

    def __init__(
        self,
        servers: Mapping[str, Caller],
        storage: Storage,
        timing: Timing,
        state_dir: Storage | None = None,
    ) -> None:
        """Start coordinating `servers`. Jobs survive restarts if there is a `state_dir`."""
        self._servers, self._storage, self._state_dir = servers, storage, state_dir
        self._save_failed = False
        saved = {"owner": secrets.token_hex(8)}
        if state_dir and STATE.manifest in state_dir.list("."):
            saved = STATE.parse(state_dir.read(STATE.manifest), state_dir.describe(STATE.manifest))
        self._scheduler = Scheduler(list(servers), timing, saved, time.monotonic())
        self._save()
        storage.write(STORAGE_MARKER, b"The runs of sketchlda jobs are kept here.\n", durable=False)
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._calls = DaemonPool(4 * len(servers))
        threading.Thread(target=self._tick, daemon=True).start()

    def close(self) -> None:
        """Stop acting, and release the callers that wait. Jobs go on at the next start."""
        with self._changed:
            self._stopped.set()
            self._changed.notify_all()
        self._calls.close()

    def Submit(self, request: pb.JobSpec) -> pb.JobStatus:
        with self._event() as now:
            self._scheduler.submit(request, now)
            return self._scheduler.job(request.id, now)

    def Watch(self, request: pb.WatchRequest) -> pb.JobStatus:
        seconds = min(request.wait_seconds, _MAX_WATCH_SECONDS) if request.wait_seconds > 0 else 0
        with self._changed:
            self._wait(lambda: self._scheduler.has_ended(request.id), seconds)
            return self._scheduler.job(request.id, time.monotonic())

    def Cancel(self, request: pb.CancelRequest) -> pb.JobStatus:
        with self._event() as now:
            self._scheduler.cancel(request.id, now)
            return self._scheduler.job(request.id, now)

    def Status(self, request: pb.StatusRequest) -> pb.ClusterStatus:
        with self._changed:
            status = self._scheduler.status(time.monotonic())
        status.storage = self._storage.location
        return status

    def Poll(self, request: pb.PollRequest) -> pb.PollReply:
        scheduler, worker = self._scheduler, request.worker.id
        with self._event() as now:
            scheduler.poll(request, now)
        with self._changed:
            self._wait(lambda: scheduler.task_for(worker) is not None, _POLL_SECONDS)
            return pb.PollReply(task=scheduler.task_for(worker), epoch=scheduler.epoch)

    def Heartbeat(self, request: pb.WorkerInfo) -> pb.HeartbeatReply:
        with self._event() as now:
            self._scheduler.heartbeat(request, now)
            return pb.HeartbeatReply(
                epoch=self._scheduler.epoch,
                storage=self._storage.location,
                interval_seconds=self._scheduler.timing.heartbeat,
            )

    def Leave(self, request: pb.WorkerInfo) -> pb.LeaveReply:
        with self._event() as now:
            worker = require_name("the worker id", request.id)
            self._scheduler.remove_worker(worker, "has left", now)
        return pb.LeaveReply()

    def collect_metrics(self) -> Iterator[Metric]:
        work = pb.Work()
        with self._changed:
            status = self._scheduler.status(time.monotonic())
            work.CopyFrom(self._scheduler.work)
        begun = [job for job in status.jobs if job.state != pb.JobStatus.QUEUED]
        job = begun[-1] if begun else pb.JobStatus()
        yield from metrics.job_metrics(job, work, self._scheduler.recoveries, len(status.workers))
        listed, reached = len(status.servers), sum(not server.problem for server in status.servers)
        yield metrics.gauge("live_servers", "Servers that answered the last call.", reached)
        yield metrics.gauge("listed_servers", f"Servers in {option('servers')}.", listed)
        states = {
            name.lower(): float(sum(job.state == state for job in status.jobs))
            for name, state in pb.JobStatus.State.items()[1:]
        }
        yield metrics.gauge("jobs", "Jobs that the coordinator knows.", states, "state")

    @contextmanager
    def _event(self) -> Iterator[float]:
        """Lock the scheduler for one event. Then advance it, save it, and send its commands."""
        with self._changed:
            now = time.monotonic()
            yield now
            if self._stopped.is_set():
                return
            self._scheduler.advance(now)
            try:
                self._save()
            except SketchLDAError as error:  # Jobs go on, and each later event tries again.
                if not self._save_failed:
                    _log.warning("%s", error)
                self._save_failed = True
            while self._scheduler.outbox:
                self._calls.submit(self._call, self._scheduler.outbox.pop(0))
            self._changed.notify_all()

    def _wait(self, ready: Callable[[], bool], seconds: float) -> None:
        self._changed.wait_for(lambda: ready() or self._stopped.is_set(), seconds)

    def _call(self, command: Command) -> None:
        try:
            outcome = self._servers[command.server](command.method, command.request)
        except SketchLDAError as error:
            outcome = error
        except Exception as error:  # An embedded server has no gRPC layer to catch it.
            outcome = SketchLDAError(f"{command.method} failed: {reason(error)}")
        with self._event() as now:
            self._scheduler.server_answered(command, outcome, now)

    def _tick(self) -> None:
        while not self._stopped.is_set():
            with self._event():
                pass
            self._stopped.wait(_TICK_SECONDS)

    def _save(self) -> None:
        if self._scheduler.unsaved and self._state_dir:
            self._state_dir.write(STATE.manifest, STATE.dump(self._scheduler.describe()))
            self._scheduler.unsaved, self._save_failed = False, False
