"""One sketch on disk: a snapshot, and a journal of the writes since.

A record of the journal is a kind (1 byte), a length (4), the CRC-32 of the payload (4), the CRC-32
of those 9 bytes (4), and the payload. The snapshot's version stands for the journal too.
"""

import logging
import os
import shutil
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sketchlda.errors import DamagedError, SketchLDAError
from sketchlda.storage import arrayfile
from sketchlda.storage.files import entries, exists, read_file, sync_folder, write_error, write_file

_log = logging.getLogger(__name__)
_SNAPSHOT = "snapshot.safetensors"
_FIELDS = struct.Struct("<BII")
_HEADER_BYTES = _FIELDS.size + 4


class Journal:
    """A sketch's files. With `flush`, `append` waits until the record has reached the disk."""

    def __init__(self, folder: Path, flush: bool) -> None:
        self.folder, self._flush = folder, flush
        self._generation = 0
        self.size = 0

    def exists(self) -> bool:
        return exists(self.folder / _SNAPSHOT)

    def write_snapshot(self, arrays: arrayfile.Arrays, metadata: dict[str, Any]) -> None:
        """Replace the snapshot, and with it the journal."""
        generation = self._generation + 1
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            sync_folder(self.folder.parent)
        except OSError as error:
            raise write_error(self.folder, error) from None
        write_file(self._path(generation), b"")
        data = arrayfile.pack("snapshot", arrays, {**metadata, "generation": generation})
        write_file(self.folder / _SNAPSHOT, data)
        self._generation, self.size = generation, 0
        self._remove_stale_files()

    def read_snapshot(self) -> tuple[arrayfile.Arrays, dict[str, Any]]:
        path = self.folder / _SNAPSHOT
        arrays, metadata = arrayfile.unpack("snapshot", read_file(path), path)
        self._generation = metadata.pop("generation")
        self._remove_stale_files()
        return arrays, metadata

    def records(self) -> Iterator[tuple[int, bytes]]:
        """The (kind, payload) of each write since the snapshot. A torn last one is dropped."""
        path = self._path(self._generation)
        data = read_file(path)
        while self.size < len(data):
            start, header = self.size + _HEADER_BYTES, data[self.size : self.size + _HEADER_BYTES]
            end = start
            if len(header) == _HEADER_BYTES and header == _with_crc(header[: _FIELDS.size]):
                kind, length, crc = _FIELDS.unpack_from(header)
                end += length
                if end <= len(data) and zlib.crc32(data[start:end]) == crc:
                    self.size = end
                    yield kind, data[start:end]
                    continue
            if data[end:].strip(b"\0"):
                raise DamagedError(
                    f"{path} is damaged at byte {self.size}: restore it from a copy, or cut it to "
                    "that length to give up the later writes"
                )
            _log.warning("Dropped an unfinished write at the end of %s.", path)
            os.truncate(path, self.size)
            return

    def append(self, kind: int, payload: bytes) -> None:
        path = self._path(self._generation)
        header = _with_crc(_FIELDS.pack(kind, len(payload), zlib.crc32(payload)))
        try:
            with path.open("r+b") as file:
                if file.seek(0, os.SEEK_END) != self.size:  # A failed append left part of a record.
                    file.truncate(file.seek(self.size))
                file.writelines((header, payload))
                file.flush()
                if self._flush:
                    os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):  # Or a restart would count a write that was refused.
                os.truncate(path, self.size)
            raise write_error(path, error) from None
        self.size += len(header) + len(payload)

    def delete(self) -> None:
        """Delete the snapshot, which alone decides that the sketch exists, and then the rest."""
        try:
            (self.folder / _SNAPSHOT).unlink(missing_ok=True)
        except OSError as error:
            raise SketchLDAError(f"cannot delete {self.folder}: {error.strerror}") from None
        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, generation: int) -> Path:
        return self.folder / f"{generation}.journal"

    def _remove_stale_files(self) -> None:
        for path in entries(self.folder, "*.journal") + entries(self.folder, ".*.draft"):
            if path != self._path(self._generation):
                path.unlink()


def _with_crc(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(4, "little")
