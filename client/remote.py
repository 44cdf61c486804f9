"""The launcher for a cluster that is already running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import cast

from sketchlda.client.cluster import Cluster
from sketchlda.proto.channel import Remote
from sketchlda.proto.metrics import Metrics
from sketchlda.proto.security import Security
from sketchlda.proto.services import COORDINATOR, Jobs

#: The coordinator holds a call for a second or so at most.
DEADLINE = 5


def dial_coordinator(
    address: str, security: Security, metrics: Metrics | None = None, patience: float = 0
) -> Remote:
    timing = {"deadline": DEADLINE, "patience": patience}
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
