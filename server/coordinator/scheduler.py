"""The coordinator's state machine. It does no I/O and reads no clock.

Events come in as method calls with the time. Calls to servers go out through `outbox`, and tasks
through `task_for`. Every failure has one cure: raise the epoch, go back to the checkpoint, replay.
"""

import logging
import math
from collections import deque
from dataclasses import dataclass
from typing import Any

from google.protobuf.json_format import MessageToDict, ParseDict

from sketchlda import errors
from sketchlda.declarations import require_range
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto import table_pb2
from sketchlda.proto.runtime import sums
from sketchlda.proto.runtime.limits import MAX_QUEUED_JOBS, require_at_most
from sketchlda.proto.runtime.metrics import add_work
from sketchlda.server.coordinator.attempt import Attempt, Command
from sketchlda.server.coordinator.job import Job, check_spec
from sketchlda.server.coordinator.workers import WorkerRegistry, assign_shards
from sketchlda.settings import MAX_ITERATIONS

_log = logging.getLogger(__name__)
_REMEMBERED_JOBS = 100
_MAX_RETRIES = 20
_RECOVERABLE = errors.ConflictError, errors.AccessError  # Other InputErrors fail the job.
_PHASES = frozenset(("load", "pull", "sweep", "count", "push", "checkpoint"))


@dataclass(frozen=True)
class Timing:
    #: A worker or server that is silent for this many seconds counts as lost.
    timeout: float = 10
    #: A job that waits this many seconds for a worker or server fails.
    patience: float = 300

    @property
    def heartbeat(self) -> float:
        return min(self.timeout / 5, 1)


class Scheduler:
    def __init__(
        self, servers: list[str], timing: Timing, saved: dict[str, Any], now: float
    ) -> None:
        """Start from `saved`, an earlier `describe()` or just an "owner". Save before use."""
        self.timing = timing
        self._owner: str = saved["owner"]
        self._starts: int = saved.get("starts", 0) + 1
        self._epoch = self._starts << 32  # Epochs never repeat, though only starts are stored.
        self._queue = [Job.from_description(job, now) for job in saved.get("queue", [])]
        ended = (ParseDict(job, pb.JobStatus()) for job in saved.get("ended", []))
        self._ended = deque(ended, _REMEMBERED_JOBS)
        self._workers = WorkerRegistry()
        self._problems = dict.fromkeys(servers, "not reached yet")
        self._probing: set[str] = set()
        self._probe_at = self._retry_at = now
        self._attempt: Attempt | None = None
        self.outbox: list[Command] = []
        #: Set when `describe()` has changed in a way worth storing.
        self.unsaved = True
        #: Totals over all jobs since the coordinator started.
        self.work = pb.Work()
        self.recoveries = 0
        if self._queue and self._queue[0].status.state == pb.JobStatus.RUNNING:
            self._recover("the coordinator restarted", now)

    def submit(self, spec: pb.JobSpec, now: float) -> None:
        check_spec(spec)
        if any(job.spec.id == spec.id and job.spec.run != spec.run for job in self._queue):
            raise errors.ExistsError(f"another job is called {spec.id}: choose another id")
        if not any(job.id == spec.id for job in self.jobs(now)):
            require_at_most("the number of jobs", len(self._queue) + 1, MAX_QUEUED_JOBS)
            self._queue.append(Job(spec, now))
            self.unsaved = True
            _log.info("Job %s is queued.", spec.id)

    def cancel(self, job_id: str, now: float) -> None:
        for job in self._queue:
            if job.spec.id == job_id:
                return self._end(job, pb.JobStatus.CANCELLED, "", now)

    def heartbeat(self, worker: pb.WorkerInfo, now: float) -> None:
        known = worker.id in self._workers.members
        self._workers.heartbeat(worker, now)
        if not known:
            _log.info("Worker %s has joined.", worker.id)

    def remove_worker(self, worker: str, how: str, now: float) -> None:
        if self._workers.members.pop(worker, None):
            _log.info("Worker %s %s.", worker, how)
            if self._attempt and worker in self._attempt.assignment:
                self._recover(f"worker {worker} {how}", now)

    def poll(self, request: pb.PollRequest, now: float) -> None:
        worker, result, attempt = request.worker.id, request.result, self._attempt
        seconds = result.work.seconds
        if not _PHASES.issuperset(seconds) or not all(0 <= s < math.inf for s in seconds.values()):
            raise errors.InputError(f"times must be finite, and of the phases {sorted(_PHASES)}")
        if len(result.statistics) % sums.PAIR_BYTES:
            raise errors.InputError("the statistics must be pairs of int64")
        if result.iterations:
            require_range("the last iteration", result.iterations, result.iteration, MAX_ITERATIONS)
            require_range("keep_from", result.keep_from, 1, result.iterations)
        self.heartbeat(request.worker, now)
        if attempt is None or not attempt.awaits(worker, result):
            return
        add_work(attempt.job.status.work, result.work)
        add_work(self.work, result.work)
        if result.failure:
            return self._task_failed(attempt.job, worker, result, now)
        if result.kind == pb.Task.SWEEP:
            self._workers.members[worker].failures = 0
        checkpoint = attempt.job.checkpoint
        self.outbox += attempt.task_done(worker, result, now)
        self.unsaved |= attempt.job.checkpoint != checkpoint

    def server_answered(self, command: Command, outcome: Any, now: float) -> None:
        """Handle the `outcome` of a command: the server's reply, or a SketchLDAError."""
        attempt, failed = self._attempt, isinstance(outcome, errors.SketchLDAError)
        if command.method == "Fence":
            self._probing.discard(command.server)
            self._problems[command.server] = str(outcome) if failed else ""
            if failed and attempt:
                self._recover(str(outcome), now)
        elif attempt is None or attempt.commands.get(command.server) is not command:
            return
        elif not failed:
            before = attempt.job.status.work.seconds.get("seal", 0)
            attempt.command_done(command, outcome, now)
            self.work.seconds["seal"] += attempt.job.status.work.seconds.get("seal", 0) - before
        elif isinstance(outcome, errors.InputError) and not isinstance(outcome, _RECOVERABLE):
            self._end(attempt.job, pb.JobStatus.FAILED, str(outcome), now)
        else:
            self._recover(str(outcome), now)

    def advance(self, now: float) -> None:
        """Do what the last event or the time calls for. Call it after each event, and often."""
        for worker in self._workers.silent_since(now - self.timing.timeout):
            self.remove_worker(worker, f"was silent for {self.timing.timeout:g} s", now)
        if attempt := self._attempt:
            if attempt.published:
                self._end(attempt.job, pb.JobStatus.DONE, "", now)
            elif attempt.ended:
                self._drop_attempt(now)
            else:
                shards = sum(map(bool, attempt.job.spec.shard_tokens))
                attempt.regroup = min(len(self._workers.usable()), shards) > len(attempt.assignment)
        if self._queue and self._attempt is None:
            self._try_to_begin(self._queue[0], now)
        if now >= self._probe_at:
            self._probe_at = now + self.timing.heartbeat
            fence = table_pb2.FenceRequest(epoch=self.epoch)
            idle = [server for server in self._problems if server not in self._probing]
            self.outbox += [Command(server, "Fence", fence) for server in idle]
            self._probing.update(idle)

    @property
    def epoch(self) -> table_pb2.Epoch:
        return table_pb2.Epoch(owner=self._owner, number=self._epoch)

    def task_for(self, worker: str) -> pb.Task | None:
        return self._attempt.tasks.get(worker) if self._attempt else None

    def has_ended(self, job_id: str) -> bool:
        return all(job.spec.id != job_id for job in self._queue)

    def jobs(self, now: float) -> list[pb.JobStatus]:
        return [*self._ended, *(job.report(now) for job in self._queue)]

    def job(self, job_id: str, now: float) -> pb.JobStatus:
        for job in self.jobs(now):
            if job.id == job_id:
                return job
        message = f"there is no job {job_id[:100]!r}: `sketchlda status` lists the jobs"
        raise errors.NotFoundError(message)

    def status(self, now: float) -> pb.ClusterStatus:
        status = pb.ClusterStatus(jobs=self.jobs(now))
        assignment = self._attempt.assignment if self._attempt else {}
        for name, member in self._workers.members.items():
            info = pb.WorkerInfo(id=name, threads=member.info.threads, problem=member.problem)
            status.workers.add(info=info, shards=len(assignment.get(name, ())))
        for address, problem in self._problems.items():
            status.servers.add(address=address, problem=problem)
        return status

    def describe(self) -> dict[str, Any]:
        return {
            "owner": self._owner,
            "starts": self._starts,
            "queue": [job.describe() for job in self._queue],
            "ended": [MessageToDict(job) for job in self._ended],
        }

    def _try_to_begin(self, job: Job, now: float) -> None:
        if job.status.state == pb.JobStatus.QUEUED:
            job.status.state, job.saved_at = pb.JobStatus.RUNNING, now
            self.unsaved = True
        members = self._workers.members.values()
        if members and all(member.job_error for member in members):
            self._end(job, pb.JobStatus.FAILED, next(iter(members)).job_error, now)
        elif missing := self._missing_daemon():
            job.waiting_since = now if job.waiting_since is None else job.waiting_since
            job.status.message = f"waiting up to {self.timing.patience:g} s for {missing}"
            if now - job.waiting_since > self.timing.patience:
                message = f"waited {self.timing.patience:g} s in vain for {missing}"
                self._end(job, pb.JobStatus.FAILED, message, now)
        elif now >= self._retry_at:
            if job.waiting_since is not None:
                job.waiting_since, job.status.message = None, ""
            self._epoch += 1
            assignment = assign_shards(job.spec.shard_tokens, self._workers.usable())
            self._attempt = Attempt(job, self.epoch, assignment, list(self._problems))
            self.outbox += self._attempt.begin()
            start, count = job.checkpoint, len(assignment)
            _log.info("Job %s runs from iteration %d on %d workers.", job.spec.id, start, count)

    def _missing_daemon(self) -> str:
        for address, problem in self._problems.items():
            if problem:
                return f"server {address} ({problem})"
        if self._workers.usable():
            return ""
        for name, member in self._workers.members.items():
            return f"a worker that can work ({name}: {member.problem})"
        return "a worker (start one with `sketchlda worker`)"

    def _task_failed(self, job: Job, worker: str, result: pb.TaskResult, now: float) -> None:
        member, message = self._workers.members[worker], result.message[:1000]
        if result.failure == pb.TaskResult.CHECKPOINT and job.checkpoints:
            job.checkpoints.pop()
            job.retries, self.unsaved = 0, True
        elif result.failure == pb.TaskResult.PASSING:
            member.failures += 1
        else:
            member.job_error = message or "it failed"
        self._recover(f"worker {worker}: {message}", now)

    def _recover(self, why: str, now: float) -> None:
        """Go back to the running job's checkpoint, or fail the job after too many tries."""
        job = self._queue[0]
        self._drop_attempt(now)
        job.retries += 1
        if job.retries > _MAX_RETRIES:
            message = f"{_MAX_RETRIES} recoveries got no further; the last cause: {why}"
            return self._end(job, pb.JobStatus.FAILED, message, now)
        self.recoveries += 1
        job.status.recoveries += 1
        job.status.iteration = job.checkpoint
        job.status.message = f"going back to iteration {job.checkpoint}: {why}"
        self._retry_at = now + min(0.05 * 2**job.retries, 5)
        _log.warning("Job %s is %s", job.spec.id, job.status.message)

    def _end(self, job: Job, state: pb.JobStatus.State, message: str, now: float) -> None:
        if job is self._queue[0]:
            self._drop_attempt(now)
            self._workers.reset_failures()
            self._retry_at = now
        self._queue.remove(job)
        job.status.state, job.status.message = state, message
        self._ended.append(job.report(now))
        self.unsaved = True
        _log.info("Job %s has ended: %s %s", job.spec.id, pb.JobStatus.State.Name(state), message)

    def _drop_attempt(self, now: float) -> None:
        """Raise the epoch, so that servers and workers free their state and refuse late calls."""
        self._attempt = None
        self._epoch += 1
        self._probe_at = now
