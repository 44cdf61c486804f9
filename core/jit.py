"""How kernels are compiled.

Kernels are serial and release the GIL; callers bring the threads. `fastmath` stays off, so that a
kernel gives the same bits on every CPU.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.registry import cpu_target

from sketchlda.logs import announce_compiling

_F = TypeVar("_F", bound=Callable[..., Any])

#: An unsigned index spares a hot loop numba's test for negative ones.
index = np.uint64


def kernel(function: _F) -> _F:
    """Compile on first use, and cache the code on disk where some folder is writable."""
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy")(function)


def inline(function: _F) -> _F:
    """A helper that is compiled into each kernel that calls it."""
    return numba.njit(inline="always", error_model="numpy")(function)


def load_runtime() -> None:
    """Finish importing numba, which it otherwise does at the first call of a kernel."""
    cpu_target.target_context.refresh()


class _Compilations(event.Listener):
    """numba sends this event only when its cache has no entry."""

    def on_start(self, compilation: Any) -> None:
        if (compilation.data["dispatcher"].py_func.__module__ or "").startswith("sketchlda."):
            announce_compiling()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Compilations())
