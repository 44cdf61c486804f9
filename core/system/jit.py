"""How kernels are compiled.

Kernels are serial and release the GIL; callers bring the threads. `fastmath` stays off, so that a
kernel gives the same bits on every CPU.
"""

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.registry import cpu_target
from numba.extending import intrinsic, is_jitted

from sketchlda.system.logs import announce_compiling

_F = TypeVar("_F", bound=Callable[..., Any])

#: An unsigned index spares a hot loop numba's test for negative ones.
index = np.uint64


def kernel(function: _F, **options: Any) -> _F:
    """Compile on first use, and cache the code on disk where some folder is writable."""
    # numba's cache notices a change in the kernel's own file, but not in a helper's or in the
    # bounds-check flag. It does go by the kernel's name, so a checksum of those is put there.
    sources = sorted(_sources(function.__module__, set()))
    stamp = zlib.crc32(b"".join(map(_read_source, sources)), bool(numba.config.BOUNDSCHECK))
    function.__qualname__ += f"_{stamp:08x}"
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy", **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy", **options)(function)


def lean_kernel(function: _F) -> _F:
    """As `kernel`, for one that allocates no arrays: it skips numba's atomic reference counts."""
    return kernel(function, _nrt=False)


def _sources(module: str, seen: set[str]) -> set[str]:
    """`module`, and the modules of ours from which it takes compiled helpers."""
    seen.add(module)
    for value in list(vars(sys.modules[module]).values()):
        helper = value.py_func.__module__ if is_jitted(value) else ""
        home = value.__name__ if isinstance(value, ModuleType) else helper
        if home.startswith("sketchlda.") and home not in seen:
            _sources(home, seen)
    return seen


@cache
def _read_source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


def inline(function: _F) -> _F:
    """Compile a helper into each kernel that calls it."""
    return numba.njit(inline="always", error_model="numpy")(function)


@intrinsic
def popcount(typing: Any, bits: Any) -> Any:
    """In a kernel: how many bits of a uint64 are set, as an int64."""
    return numba.int64(numba.uint64), lambda context, builder, signature, args: builder.ctpop(*args)


def load_runtime() -> None:
    """Finish importing numba, which it otherwise does at the first call of a kernel."""
    cpu_target.target_context.refresh()


class _Compilations(event.Listener):
    """Announces compiling. numba sends this event only when its cache has no entry."""

    def on_start(self, compilation: Any) -> None:
        if (compilation.data["dispatcher"].py_func.__module__ or "").startswith("sketchlda."):
            announce_compiling()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Compilations())
