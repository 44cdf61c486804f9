"""The launcher for a cluster that is already running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import cast

from sketchlda.client.launchers.cluster import Cluster
from sketchlda.proto.runtime.channel import Remote
from sketchlda.proto.runtime.limits import COORDINATOR_DEADLINE
from sketchlda.proto.runtime.metrics import Metrics
from sketchlda.proto.runtime.security import Security
from sketchlda.proto.runtime.services import COORDINATOR, Jobs


def dial_coordinator(
    address: str, security: Security, metrics: Metrics | None = None, patience: float = 0
) -> Remote:
    timing = {"deadline": COORDINATOR_DEADLINE, "patience": patience}
    return Remote(address, COORDINATOR, security, **timing, metrics=metrics)


@contextmanager
def connect_coordinator(
    address: str, security: Security, metrics: Metrics | None = None, patience: float = 0
) -> Iterator[Jobs]:
    with closing(dial_coordinator(address, security, metrics, patience)) as remote:
        yield cast(Jobs, remote)


@contextmanager
def standing(
    address: str, security: Security, patience: float, metrics: Metrics
) -> Iterator[Cluster]:
    with connect_coordinator(address, security, metrics) as coordinator:
        yield Cluster(lambda: coordinator, patience)
