"""Joining a Ray cluster, and translating its errors into ours. Nothing here starts one."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import ray
from ray import exceptions
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from sketchlda.errors import InputError, SketchLDAError, UnavailableError, option, reason
from sketchlda.proto.runtime.addresses import split_address

VERSION = version("sketchlda")
_CONNECT_SECONDS = 5
_INSTALL = f"every node needs sketchlda {VERSION}, and the same Python and Ray as here"


@contextmanager
def joined(address: str) -> Iterator[None]:
    """Connect to Ray for the block. A program that has called `ray.init` keeps its connection."""
    if ray.is_initialized():
        if address not in ("auto", ray.get_runtime_context().gcs_address):
            raise InputError("this program is already connected to Ray: give the address 'auto'")
        yield
        return
    setting = option("ray")
    if address == "auto" and os.environ.get("RAY_ADDRESS"):
        setting, address = "RAY_ADDRESS", os.environ["RAY_ADDRESS"]
    if address != "auto":
        _require_reachable(setting, address)
    on_term = signal.getsignal(signal.SIGTERM)
    try:
        try:
            ray.init(address, log_to_driver=False, logging_level=logging.CRITICAL)
        except Exception as error:  # Ray has no common class for these errors.
            raise UnavailableError(
                f"cannot join the Ray cluster at {address} ({reason(error)[:300]}): "
                "run this on one of its nodes, where `ray status` answers"
            ) from None
        finally:  # Ray puts in a handler of its own.
            if on_term is not None and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, on_term)
        yield
    finally:
        ray.shutdown()


def _require_reachable(setting: str, address: str) -> None:
    """Check the address first: Ray starts a cluster for "local", and hangs on a dead one."""
    try:
        host_and_port = split_address(address)
    except InputError:
        raise InputError(
            f"{setting} must be auto or the HOST:PORT of a running cluster, not {address!r}: "
            "run this on one of its nodes, or through `ray job submit`"
        ) from None
    try:
        socket.create_connection(host_and_port, _CONNECT_SECONDS).close()
    except OSError as error:
        raise UnavailableError(
            f"no Ray cluster answers at {address} ({reason(error)}): check {setting}"
        ) from None


def on_node(node: str, soft: bool) -> dict[str, Any]:
    """Options that pin a task or actor to `node`. If `soft`, it moves when the node is lost."""
    return {"scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft), "num_cpus": 0}


def on_this_node() -> dict[str, Any]:
    return on_node(ray.get_runtime_context().get_node_id(), soft=False)


def require_version(wanted: str) -> None:
    if wanted != VERSION:
        raise SketchLDAError(f"a Ray node has sketchlda {VERSION}: install {wanted} there too")


@contextmanager
def translated_errors(what: str) -> Iterator[None]:
    try:
        yield
    except exceptions.RayTaskError as error:
        if isinstance(error.cause, SketchLDAError):
            raise error.cause from None
        raise SketchLDAError(f"{what} failed on Ray {_explained(error)}") from None
    except (exceptions.GetTimeoutError, exceptions.ActorUnavailableError):
        raise UnavailableError(f"Ray has not started {what}: `ray status` shows why") from None
    except exceptions.RayError as error:
        raise SketchLDAError(f"Ray lost {what} {_explained(error)}") from None


def _explained(error: BaseException) -> str:
    text = str(error).strip() or type(error).__name__
    differs = any(sign in text for sign in ("ImportError", "ModuleNotFound", "AttributeError"))
    return f"({text.splitlines()[-1][:300]}): {_INSTALL if differs else 'see its logs'}"
