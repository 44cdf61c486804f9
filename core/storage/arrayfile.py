"""Every binary file we store: safetensors, with a kind, a version and a checksum."""

import json
from collections.abc import Mapping
from typing import Any

import mmh3
import numpy as np
import safetensors
import safetensors.numpy

from sketchlda.errors import DamagedError, InputError

Arrays = dict[str, np.ndarray]

STRING_END = 0xFF  # UTF-8 never uses this byte.
_VERSION = 1


def checksum(arrays: Mapping[str, np.ndarray], metadata: Any = None) -> str:
    """A hash of JSON-able `metadata` and of the arrays' names, types, shapes and contents."""
    hasher = mmh3.mmh3_x64_128(json.dumps(metadata, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        hasher.update(f"{name} {array.dtype.str} {array.shape}".encode())
        hasher.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return hasher.digest().hex()


def pack(kind: str, arrays: Mapping[str, np.ndarray], metadata: Any = None) -> bytes:
    digest = checksum(arrays, metadata)
    header = {"kind": kind, "version": _VERSION, "facts": metadata, "checksum": digest}
    # safetensors silently scrambles an array that is not contiguous.
    contiguous = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    return safetensors.numpy.save(contiguous, {"sketchlda": json.dumps(header, sort_keys=True)})


def unpack(kind: str, data: bytes, source: object) -> tuple[Arrays, Any]:
    """Return the arrays and metadata given to `pack`. `source` names the data in errors."""
    try:
        length = int.from_bytes(data[:8], "little")
        header = json.loads(json.loads(data[8 : 8 + length])["__metadata__"]["sketchlda"])
        check_version(header["version"], _VERSION, source)
        arrays = safetensors.numpy.load(data)
        if header["kind"] == kind and header["checksum"] == checksum(arrays, header["facts"]):
            return arrays, header["facts"]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError, safetensors.SafetensorError):
        pass
    raise DamagedError(f"{source} is cut off or damaged: restore it from a copy, or make it again")


def check_version(version: int, newest: int, source: object) -> None:
    if version > newest:
        raise InputError(
            f"{source} has format version {version}, but this sketchlda reads up to {newest}: "
            "upgrade sketchlda"
        )


def pack_strings(strings: list[str]) -> np.ndarray:
    """Strings as UTF-8 bytes, each followed by `STRING_END`."""
    joined = ("\0".join(strings) + "\0").encode("utf-8", "surrogatepass")
    packed = np.frombuffer(joined, np.uint8)
    is_end = packed == 0
    if np.count_nonzero(is_end) == len(strings):  # No string has a NUL of its own.
        return packed | is_end * np.uint8(STRING_END)
    encoded = [string.encode("utf-8", "surrogatepass") for string in strings]
    return np.frombuffer(bytes([STRING_END]).join([*encoded, b""]), np.uint8)


def unpack_strings(array: np.ndarray) -> list[str]:
    parts = array.tobytes().split(bytes([STRING_END]))[:-1]
    return [part.decode("utf-8", "surrogatepass") for part in parts]


def strings_at(array: np.ndarray, places: np.ndarray) -> list[str]:
    """Those of the packed strings that are at `places`. The others are not decoded."""
    data, ends = array.tobytes(), np.append(-1, np.flatnonzero(array == STRING_END))
    spans = zip((ends[places] + 1).tolist(), ends[places + 1].tolist(), strict=True)
    return [data[start:end].decode("utf-8", "surrogatepass") for start, end in spans]
