import errno
import os

import pytest

from sketchlda.errors import SketchLDAError
from sketchlda.storage.staging import StagingFolder


def test_every_file_and_folder_is_flushed_once(tmp_path, monkeypatch):
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append(os.fstat(descriptor).st_ino))
    with StagingFolder(tmp_path) as out:
        for name in ("a", "b/c/d", "b/c/e"):
            out.write(name, name.encode())
    assert sorted(flushed) == sorted(p.stat().st_ino for p in [tmp_path, *tmp_path.rglob("*")])
    assert (tmp_path / "b/c/e").read_bytes() == b"b/c/e"


def test_a_failed_flush_is_reported(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with (
        pytest.raises(SketchLDAError, match=r"cannot write .*part"),
        StagingFolder(tmp_path) as out,
    ):
        out.write("part", b"data")


def test_a_linked_file_is_not_written_through(tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    with pytest.raises(SketchLDAError), StagingFolder(tmp_path / "new") as out:
        out.put("part", tmp_path / "old")
        out.write("part", b"new")
    assert (tmp_path / "old").read_bytes() == b"old"
