"""The Prometheus metrics of one process. docs/reference.md lists them.

Most are read from the process's own state at each scrape, so nothing is counted twice.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from sketchlda.errors import InputError, SketchLDAError, option, reason
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto.runtime.addresses import is_loopback, split_address, with_port

_log = logging.getLogger(__name__)
Source = Callable[[], Iterable[Metric]]


class Metrics(Collector):
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self.registry.register(self)
        self._sources: list[Source] = []
        own = {"namespace": "sketchlda", "registry": self.registry}
        labels = ["side", "method"]
        self._calls = Counter("rpcs", "Finished RPCs.", [*labels, "code"], **own)  # type: ignore[arg-type]
        self._bytes = Counter("rpc_bytes", "Bytes of messages.", [*labels, "direction"], **own)  # type: ignore[arg-type]
        buckets = [0.0005 * 4**n for n in range(9)]
        self._seconds = Histogram("rpc_seconds", "Time per RPC.", labels, buckets=buckets, **own)  # type: ignore[arg-type]

    def add(self, source: Source) -> None:
        self._sources.append(source)

    def collect(self) -> Iterator[Metric]:
        for source in self._sources:
            yield from source()

    def count_rpc(
        self, side: str, method: str, code: str, seconds: float, sent: int, received: int
    ) -> None:
        self._calls.labels(side, method, code).inc()
        self._seconds.labels(side, method).observe(seconds)
        self._bytes.labels(side, method, "sent").inc(sent)
        self._bytes.labels(side, method, "received").inc(received)

    @contextmanager
    def exposed(self, address: str, public: bool) -> Iterator[None]:
        """Answer scrapes during the block. They are not authenticated, hence `public`."""
        if not (public or is_loopback(address)):
            raise InputError(
                f"anyone who can reach {address} could read the metrics: pass "
                f"{option('public_metrics')}"
            )
        host, port = split_address(address)
        try:
            server, _ = start_http_server(port, host, self.registry)
        except OSError as error:
            raise SketchLDAError(
                f"cannot listen on {address} ({reason(error)}): choose another {option('metrics')}"
            ) from None
        _log.info("Metrics are at http://%s/metrics.", with_port(address, server.server_port))
        try:
            yield
        finally:
            server.shutdown()
            server.server_close()


def gauge(name: str, text: str, value: float | dict[str, float], label: str = "") -> Metric:
    return _filled(GaugeMetricFamily, name, text, value, label)


def counter(name: str, text: str, value: float | dict[str, float], label: str = "") -> Metric:
    return _filled(CounterMetricFamily, name, text, value, label)


def _filled(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    text: str,
    value: float | dict[str, float],
    label: str,
) -> Metric:
    if not isinstance(value, dict):
        return kind(f"sketchlda_{name}", text, value)
    family = kind(f"sketchlda_{name}", text, labels=[label])
    for label_value, number in value.items():
        family.add_metric([label_value], number)
    return family


def add_work(total: pb.Work, more: pb.Work) -> None:
    for name in ("tokens", "pushed_bytes", "pulled_bytes", "dense_bytes"):
        setattr(total, name, min(getattr(total, name) + getattr(more, name), 2**64 - 1))
    for phase, seconds in more.seconds.items():
        total.seconds[phase] += seconds


def work_metrics(work: pb.Work) -> Iterator[Metric]:
    sent = work.pushed_bytes + work.pulled_bytes
    directions = {"pushed": float(work.pushed_bytes), "pulled": float(work.pulled_bytes)}
    yield counter("tokens_sampled", "Tokens resampled.", work.tokens)
    yield counter("phase_seconds", "Time in each phase.", dict(work.seconds), "phase")
    yield counter("table_bytes", "Encoded word-topic cells moved.", directions, "direction")
    ratio = work.dense_bytes / sent if sent else 0
    yield gauge(
        "compression_ratio", "Size of the moved cells as int32, over their encoding.", ratio
    )


def sketch_metrics(usage: dict[str, tuple[int, int, int]]) -> Iterator[Metric]:
    """`usage` gives each sketch's cells: all of them, those in use, and the saturated ones."""
    load = {name: used / max(cells, 1) for name, (cells, used, _) in usage.items()}
    full = {name: saturated / max(cells, 1) for name, (cells, _, saturated) in usage.items()}
    yield gauge("sketch_load_ratio", "Share of cells that are not 0.", load, "sketch")
    yield gauge("sketch_saturation_ratio", "Share of cells at their largest value.", full, "sketch")


def job_metrics(job: pb.JobStatus) -> Iterator[Metric]:
    table, age = job.table, job.checkpoint_age_seconds
    yield gauge("iteration", "The job's last finished iteration.", job.iteration)
    yield gauge("log_likelihood", "Training log-likelihood per token.", job.log_likelihood)
    yield gauge("checkpoint_age_seconds", "Time since the running job's last checkpoint.", age)
    yield from sketch_metrics({":wpt": (table.cells, table.used_cells, table.saturated_cells)})


def recoveries_metric(count: int) -> Metric:
    return counter("recoveries", "Returns to a checkpoint after a failure.", count)


def live_workers_metric(count: int) -> Metric:
    return gauge("live_workers", "Workers that the coordinator has heard from lately.", count)
