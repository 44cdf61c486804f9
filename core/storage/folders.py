"""Folders that sketchlda owns, such as a model: their manifest, and replacing one in one step."""

import ctypes
import json
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from sketchlda.errors import DamagedError, InputError, NotFoundError
from sketchlda.storage import files
from sketchlda.storage.arrayfile import check_version, checksum
from sketchlda.storage.files import entries, exists, is_file, is_folder, read_file, write_error


@dataclass(frozen=True)
class FolderKind:
    """A kind of folder that we own, known by its manifest: `model.json` in a model."""

    name: str
    version: int
    #: Patterns of the entries that we write beside the manifest.
    entries: tuple[str, ...]

    @property
    def manifest(self) -> str:
        return f"{self.name}.json"

    def holds(self, folder: Path) -> bool:
        """Whether `folder` is of this kind, even if damaged."""
        path = folder / self.manifest
        with files.unless_missing(path), suppress(IsADirectoryError), path.open("rb") as file:
            return f'"sketchlda-{self.name}"'.encode() in file.read(100)
        return False

    def dump(self, metadata: dict[str, Any]) -> bytes:
        """Serialise a manifest: `metadata` with the format's name, version and a checksum."""
        manifest = {"format": f"sketchlda-{self.name}", "version": self.version, **metadata}
        return json.dumps({**manifest, "checksum": checksum({}, manifest)}, indent=1).encode()

    def parse(self, data: bytes, source: object) -> dict[str, Any]:
        try:
            manifest = json.loads(data)
            check_version(manifest["version"], self.version, source)
            if manifest.pop("checksum") == checksum({}, manifest):
                return {k: v for k, v in manifest.items() if k not in ("format", "version")}
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            pass
        raise DamagedError(
            f"{source} is cut off or damaged: restore it from a copy, or make it again"
        )

    def read(self, folder: Path) -> dict[str, Any]:
        if not exists(folder):
            raise NotFoundError(f"{folder} does not exist: check the path")
        if not is_file(folder / self.manifest):
            raise InputError(f"{folder} is not a {self.name}: it has no {self.manifest}")
        return self.parse(read_file(folder / self.manifest), folder / self.manifest)

    def require_replaceable(self, folder: Path) -> None:
        """Refuse a path that holds anything but this kind of folder."""
        if not exists(folder) or (is_folder(folder) and not entries(folder)):
            return
        if not self.holds(folder):
            raise InputError(
                f"{folder} exists and is not a {self.name}, so it is left alone: "
                f"choose another name"
            )
        ours = (self.manifest, ".*.draft", ".DS_Store", *self.entries)
        for entry in entries(folder):
            if not any(entry.match(pattern) for pattern in ours):
                raise InputError(
                    f"{entry} is not part of the {self.name} and would be lost: "
                    "move it elsewhere first"
                )

    @contextmanager
    def replace(self, folder: Path) -> Iterator[Path]:
        """An empty folder to fill, which takes the place of `folder` if the block succeeds."""
        folder = folder.resolve()
        self.require_replaceable(folder)
        staging = files.staging_path(folder)
        try:
            staging.mkdir(parents=True)
            yield staging
            self.require_replaceable(folder)
            with _following_current_folder():
                _swap_in(staging, folder)
            files.sync_folder(folder.parent)
        except OSError as error:
            raise write_error(folder, error) from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def claim_folder(folder: Path, rival: str) -> Iterator[None]:
    """Make `folder`, and keep other processes out of it. The claim dies with this process."""
    lock = filelock.FileLock(folder / "lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{rival} is using {folder}: stop it, or choose another folder") from None
    except OSError as error:
        raise write_error(folder, error) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _following_current_folder() -> Iterator[None]:
    """If the block moves the current folder away, go into the one that takes its place."""
    before = ""
    with suppress(OSError):
        before = os.getcwd()
    yield
    with suppress(OSError):
        if os.getcwd() != before:
            os.chdir(before)


def _swap_in(staging: Path, folder: Path) -> None:
    """Move `staging` to `folder`. What was there ends up at `staging`."""
    if not exists(folder):
        staging.rename(folder)
    elif not _exchange(staging, folder):
        aside = folder.with_name(f"{folder.name}.{secrets.token_hex(4)}.old")
        folder.rename(aside)
        try:
            staging.rename(folder)
        except BaseException:
            aside.rename(folder)
            raise
        aside.rename(staging)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return rename is not None and rename(here, bytes(first), here, bytes(second), exchange) == 0
