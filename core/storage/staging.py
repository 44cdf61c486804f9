"""Filling a folder that is not in use yet, without waiting for the disk after each file."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self

from sketchlda.storage.files import sync_folder, write_error
from sketchlda.storage.stores import Storage

#: These threads only wait. A file system commits the flushes that are waiting together.
_FLUSHING_THREADS = 8


class StagingFolder(Storage):
    """Writes are not atomic, and are flushed in the background, from any thread.

    When the `with` block ends without an error, all files and folders survive a power cut.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(os.path.abspath(folder))
        self._pool = ThreadPoolExecutor(_FLUSHING_THREADS)
        self._flushes: list[Future[None]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                for folder, _, _ in os.walk(self.location):
                    self._flushes.append(self._pool.submit(_flush, sync_folder, Path(folder)))
                for flush in self._flushes:
                    flush.result()
        finally:
            self._pool.shutdown(cancel_futures=True)

    def write(self, name: str, data: bytes, durable: bool = True) -> None:
        path = self._make_parents(name)
        try:
            with path.open("xb") as file:  # One that `put` has linked must not be changed.
                file.write(data)
        except OSError as error:
            raise write_error(path, error) from None
        if durable:
            self._flushes.append(self._pool.submit(_flush, _sync_file, path))


def _sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _flush(sync: Callable[[Path], None], path: Path) -> None:
    try:
        sync(path)
    except OSError as error:
        raise write_error(path, error) from None
