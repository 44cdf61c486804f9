"""Where a job runs, and following a job there. The launchers each give a `Cluster`."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from sketchlda.errors import NotFoundError, SketchLDAError, UnavailableError, option
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto.runtime.services import Jobs

if TYPE_CHECKING:
    from sketchlda.corpus.prepare import ReadBackend

_T = TypeVar("_T")
_log = logging.getLogger(__name__)
_WATCH_SECONDS = 0.2
_ENDED = (pb.JobStatus.DONE, pb.JobStatus.FAILED, pb.JobStatus.CANCELLED)


@dataclass
class Cluster:
    #: Gives the coordinator once the cluster is up. Raises if it cannot, or has broken down.
    coordinator: Callable[[], Jobs]
    #: For how many seconds an absent coordinator is waited for.
    patience: float = 0
    #: Those who read and tokenise in place of this process.
    helpers: "ReadBackend | None" = None

    def status(self) -> pb.ClusterStatus:
        return self._retrying(lambda jobs: jobs.Status(pb.StatusRequest()))

    def cancel(self, job_id: str) -> None:
        """Try once: a job that cannot be cancelled does no harm beyond taking its time."""
        with suppress(SketchLDAError):
            self.coordinator().Cancel(pb.CancelRequest(id=job_id))

    def run(self, spec: pb.JobSpec, on_status: Callable[[pb.JobStatus], None]) -> pb.JobStatus:
        """Submit a job and wait until it is done. It is cancelled if the wait is interrupted."""

        def look(jobs: Jobs) -> pb.JobStatus:
            return jobs.Watch(pb.WatchRequest(id=spec.id, wait_seconds=_WATCH_SECONDS))

        try:
            status = self._retrying(lambda jobs: jobs.Submit(spec))
            while status.state not in _ENDED:
                on_status(status)
                try:
                    status = self._retrying(look)
                except NotFoundError:
                    _log.warning(
                        "The coordinator no longer knows this job, so it is submitted again. "
                        f"Did it restart with another {option('data_dir')}?"
                    )
                    status = self._retrying(lambda jobs: jobs.Submit(spec))
        except KeyboardInterrupt:
            self.cancel(spec.id)
            raise
        if status.state == pb.JobStatus.CANCELLED:
            raise SketchLDAError("the job was cancelled")
        if status.state == pb.JobStatus.FAILED:
            raise SketchLDAError(f"the job failed: {status.message}")
        on_status(status)
        return status

    def _retrying(self, call: Callable[[Jobs], _T]) -> _T:
        give_up = None
        while True:
            try:
                return call(self.coordinator())
            except UnavailableError as error:
                if give_up is None:
                    give_up = time.monotonic() + self.patience
                    _log.warning("Waiting up to %g s for the coordinator: %s", self.patience, error)
                if time.monotonic() >= give_up:
                    raise UnavailableError(
                        f"waited {self.patience:g} s in vain for the coordinator: {error}"
                    ) from None
                time.sleep(_WATCH_SECONDS)
