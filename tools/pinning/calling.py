"""Calling the command and the coordinator."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import NamedTuple

import grpc

from sketchlda.client.cli.main import sketchlda as command_line
from sketchlda.proto import coordinator_pb2, coordinator_pb2_grpc

#: The options of a call through a stub, which wait for a daemon that is still starting.
PATIENT = {"timeout": 90, "wait_for_ready": True}


class Printed(NamedTuple):
    stdout: str
    stderr: str


def command(*arguments: object) -> Printed:
    """Run the command in this process, which spares loading the kernels again. Failures raise."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with _logging_kept(), redirect_stdout(stdout), redirect_stderr(stderr):
        command_line.main(list(map(str, arguments)), "sketchlda", standalone_mode=False)
    return Printed(stdout.getvalue(), stderr.getvalue())


def channel(address: str) -> grpc.Channel:
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 100)]
    return grpc.insecure_channel(address, options)


def jobs_of(address: str) -> list[coordinator_pb2.JobStatus]:
    with channel(address) as line:
        stub = coordinator_pb2_grpc.CoordinatorServiceStub(line)
        return list(stub.Status(coordinator_pb2.StatusRequest(), **PATIENT).jobs)


@contextmanager
def _logging_kept() -> Iterator[None]:
    """Some commands set up logging, which must not outlast them."""

    def loggers() -> list[logging.Logger]:
        names = [name for name in logging.root.manager.loggerDict if name.startswith("sketchlda")]
        return list(map(logging.getLogger, names))

    before = {each: (each.handlers[:], each.level, each.propagate) for each in loggers()}
    try:
        yield
    finally:
        for logger in loggers():
            logger.handlers, level, logger.propagate = before.get(logger, ([], 0, True))
            logger.setLevel(level)
