"""Opening a file, a pipe or standard input as a stream of decompressed bytes."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from sketchlda.errors import InputError, NotFoundError, reason
from sketchlda.readers.documents import STDIN, File

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_HEAD_BYTES, _MAX_LAYERS = 4096, 4
_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open),
}


class PeekableStream(io.RawIOBase):
    """A stream whose `head` can be looked at before it is read, since a pipe cannot go back."""

    def __init__(self, stream: IO[bytes], on_disk: bool = False) -> None:
        self._stream, self._on_disk = stream, on_disk
        self.head = self._unread = stream.read(_HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            return self._stream.readinto(buffer)  # type: ignore[attr-defined]
        part, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        buffer[: len(part)] = part
        return len(part)

    @contextmanager
    def as_seekable(self) -> Iterator[IO[bytes]]:
        """Yield the whole stream as a seekable file, copied to a temporary one if need be."""
        with ExitStack() as stack:
            file = self._stream
            if not self._on_disk:
                file = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(self, file)
            file.seek(0)
            yield file


@contextmanager
def open_bytes(file: File) -> Iterator[PeekableStream]:
    """Open and decompress `file`. Read failures, also in the block, become errors that name it."""
    compression = None
    try:
        with ExitStack() as stack:
            piped = file.path == STDIN
            stream = sys.stdin.buffer if piped else stack.enter_context(file.path.open("rb"))
            opened = PeekableStream(stream, on_disk=not piped and stream.seekable())
            for _ in range(_MAX_LAYERS):
                for name, (signature, decompress) in _COMPRESSIONS.items():
                    if re.match(signature, opened.head):
                        compression = name
                        file.notes.append(name)
                        stream = stack.enter_context(decompress(io.BufferedReader(opened)))
                        opened = PeekableStream(stream)
                        break
            yield opened
    except FileNotFoundError:
        raise NotFoundError(f"{file} does not exist: check the path") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
        if compression and not getattr(error, "errno", None):
            raise InputError(
                f"{file} is a cut-off or damaged {compression} file: get a whole copy"
            ) from None
        raise InputError(f"cannot read {file}: {reason(error)}") from None
