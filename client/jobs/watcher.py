"""Following a job, for the person waiting and for Prometheus."""

import logging
import time
from collections.abc import Iterator

from prometheus_client import Metric
from tqdm import tqdm

from sketchlda.client.jobs.progress import Progress, progress
from sketchlda.client.launchers.cluster import Cluster
from sketchlda.errors import option
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto.runtime import metrics
from sketchlda.system.memory import format_size

_log = logging.getLogger(__name__)
_QUIET_SECONDS = 1  # A wait shorter than this, as at every start, is not worth a line.
_WORKER_COUNT_SECONDS = 2


class JobWatcher:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._status = pb.JobStatus()
        self._workers, self._count_workers_at = 0, 0.0
        self._sampling_since = 0.0
        self._cap: int | None = None
        self._message, self._tell_at = "", float("inf")

    def run(self, spec: pb.JobSpec, settle: bool) -> int:
        """Gives the number of iterations that the job came to."""
        self._cap = spec.iterations if settle else None
        with progress("Iteration", spec.iterations) as shown:
            status = self._cluster.run(spec, lambda status: self._notice(status, shown))
        work = status.work
        rounds = work.tokens // status.tokens + 1
        pushed, pulled = work.pushed_bytes // rounds, work.pulled_bytes // rounds
        facts = {"pushed_bytes": pushed, "pulled_bytes": pulled, "seconds": dict(work.seconds)}
        sizes = format_size(pushed), format_size(pulled)
        _log.info("Workers pushed %s and pulled %s an iteration.", *sizes, extra={"facts": facts})
        if status.table.saturated_cells:
            _log.warning(
                "%d counters are saturated, and count too little: %suse a "
                f"{option('counter')} of more bits.",
                status.table.saturated_cells,
                f"raise {option('base')}, or " if spec.shape.base > 1 else "",
            )
        if settle:
            how = "had not settled" if status.iterations == spec.iterations else "settled"
            _log.info("The likelihood %s after %d iterations.", how, status.iterations)
        return status.iterations

    def collect_metrics(self) -> Iterator[Metric]:
        status = self._status
        yield from metrics.job_metrics(status)
        yield from metrics.work_metrics(status.work)
        yield metrics.recoveries_metric(status.recoveries)
        yield metrics.live_workers_metric(self._workers)

    def _notice(self, status: pb.JobStatus, shown: Progress) -> None:
        now, done = time.monotonic(), status.state == pb.JobStatus.DONE
        self._explain(status, now)
        self._status = status
        if now >= self._count_workers_at and not done:
            self._workers = len(self._cluster.status().workers)
            self._count_workers_at = now + _WORKER_COUNT_SECONDS
        if status.work.tokens == 0:  # Queueing, loading and compiling say nothing of the speed.
            self._sampling_since = now
        elif not status.message:
            speed = status.work.tokens / max(now - self._sampling_since, 1e-9)
            left = tqdm.format_interval(
                (status.iterations - status.iteration) * status.tokens / speed
            )
            at_most = "at most " if status.iterations == self._cap and not done else ""
            remark = f"{tqdm.format_sizeof(speed)} tokens/s, {at_most}{left} left"
            remark += f", log-likelihood {status.log_likelihood:.3f}"
            shown.show(status.iteration, status.iterations, remark, last=done)

    def _explain(self, status: pb.JobStatus, now: float) -> None:
        message = (
            "queued behind other jobs" if status.state == pb.JobStatus.QUEUED else status.message
        )
        if message != self._message:
            self._message, self._tell_at = message, now + _QUIET_SECONDS
        recovered = status.recoveries > self._status.recoveries
        if recovered or (message and now >= self._tell_at):
            self._tell_at = float("inf")
            _log.warning("The job is %s.", message or "going on from a checkpoint after a failure")
