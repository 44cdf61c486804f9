"""The workers that the coordinator knows, and how shards are shared among them."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

from sketchlda.declarations import require_range
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto.runtime.limits import require_at_most, require_name
from sketchlda.settings import MAX_WORKERS

_MAX_FAILURES = 3


@dataclass
class RegisteredWorker:
    info: pb.WorkerInfo
    last_heard: float
    #: Tasks in a row that it failed for a transient reason, such as an unreachable server.
    failures: int = 0
    #: Why it cannot do the running job.
    job_error: str = ""

    @property
    def problem(self) -> str:
        return self.info.problem or self.job_error


class WorkerRegistry:
    def __init__(self) -> None:
        self.members: dict[str, RegisteredWorker] = {}

    def heartbeat(self, info: pb.WorkerInfo, now: float) -> None:
        require_name("the worker id", info.id)
        require_range("the number of threads", info.threads, 1, 2**16)
        require_at_most("the length of the problem", len(info.problem), 4096)
        if info.id not in self.members:
            require_at_most("the number of workers", len(self.members) + 1, MAX_WORKERS)
        member = self.members.setdefault(info.id, RegisteredWorker(info, now))
        member.info, member.last_heard = info, now

    def silent_since(self, time: float) -> list[str]:
        """The ids of the workers that were last heard from before `time`."""
        return [name for name, member in self.members.items() if member.last_heard < time]

    def usable(self) -> dict[str, int]:
        """The threads of each worker that can work. One that keeps failing is the last resort."""
        able = {name: member for name, member in self.members.items() if not member.problem}
        steady = {name: member for name, member in able.items() if member.failures < _MAX_FAILURES}
        return {name: member.info.threads for name, member in (steady or able).items()}

    def reset_failures(self) -> None:
        for member in self.members.values():
            member.failures, member.job_error = 0, ""


def assign_shards(shard_tokens: Sequence[int], threads: dict[str, int]) -> dict[str, list[int]]:
    """Give each shard, largest first, to the worker with the fewest tokens per thread so far."""
    loads = [(0.0, -count, name) for name, count in threads.items()]
    heapq.heapify(loads)
    assigned: dict[str, list[int]] = {}
    for shard in sorted(range(len(shard_tokens)), key=lambda shard: -shard_tokens[shard]):
        load, rank, name = loads[0]
        assigned.setdefault(name, []).append(shard)
        heapq.heapreplace(loads, (load + shard_tokens[shard] / threads[name], rank, name))
    return assigned
