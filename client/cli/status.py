"""A cluster's status, as JSON and for people."""

from typing import Any

from sketchlda.proto import coordinator_pb2 as pb

_SHOWN_ENDED_JOBS = 5
_JOB = "{id}  {state}  iteration {iteration}/{iterations}  recoveries {recoveries}  {message}"
_WORKER = "{id}  threads {threads}  shards {shards}  {problem}"


def summarise(status: pb.ClusterStatus) -> dict[str, Any]:
    running = [job.iteration for job in status.jobs if job.state == pb.JobStatus.RUNNING]
    fields = ("iteration", "iterations", "tokens", "checkpoint", "recoveries", "message")
    jobs = [
        {"id": job.id, "state": pb.JobStatus.State.Name(job.state).lower()}
        | {name: getattr(job, name) for name in fields}
        for job in status.jobs
    ]
    workers = [
        {"id": w.info.id, "threads": w.info.threads, "shards": w.shards, "problem": w.info.problem}
        for w in status.workers
    ]
    return {
        "iteration": running[0] if running else None,
        "jobs": jobs,
        "workers": workers,
        "servers": [{"address": s.address, "problem": s.problem} for s in status.servers],
        "storage": status.storage,
    }


def to_text(summary: dict[str, Any]) -> str:
    live = [job for job in summary["jobs"] if job["state"] in ("running", "queued")]
    ended = [job for job in summary["jobs"] if job not in live]
    jobs = [_JOB.format(**job) for job in ended[-_SHOWN_ENDED_JOBS:] + live]
    workers = [_WORKER.format(**worker) for worker in summary["workers"]]
    servers = [f"{s['address']}  {s['problem'] or 'up'}" for s in summary["servers"]]
    lines = []
    for title, rows in (("Jobs", jobs), ("Workers", workers), ("Servers", servers)):
        lines += [f"{title}:", *(f"  {row.rstrip()}" for row in rows or ["none"])]
    return "\n".join([*lines, f"Storage: {summary['storage']}"])
