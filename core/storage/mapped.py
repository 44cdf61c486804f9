"""A file that is held without being read, and outlives being deleted or replaced."""

import mmap
import os
from contextlib import suppress
from pathlib import Path

from sketchlda.errors import InputError
from sketchlda.storage.files import read_file

#: A mapping takes one of the process's file descriptors, so a smaller file is simply read.
_LEAST_MAPPED_BYTES = 2**18
#: These hold the checksum of one of our files.
_HEAD_BYTES = 4096


class MappedFile:
    def __init__(self, path: Path) -> None:
        self._path, self._data = path, _mapped(path) or read_file(path)
        self._head = self._data[:_HEAD_BYTES]

    def read(self) -> bytes:
        """The contents as they were. It is a copy, which no later change to the file can harm."""
        data = self._data
        if isinstance(data, bytes):
            return data
        # To touch a mapping beyond the end of its file would kill the process.
        with suppress(OSError):
            if data.size() == len(data) and data[:_HEAD_BYTES] == self._head:
                return data[:]
        raise InputError(f"{self._path} was overwritten while it was open: load it again")


def _mapped(path: Path) -> mmap.mmap | None:
    """None where a mapping is not worth it, cannot be made, or would lock the file."""
    with suppress(OSError), path.open("rb") as file:
        if os.name == "posix" and os.fstat(file.fileno()).st_size >= _LEAST_MAPPED_BYTES:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return None
