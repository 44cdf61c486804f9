"""The named sketches' files: what a restart finds."""

import os

import pytest

from sketchlda.errors import DamagedError, SketchLDAError
from sketchlda.proto import sketch_pb2 as pb
from sketchlda.server.budget import MemoryBudget
from sketchlda.server.sketches import hosted
from sketchlda.server.sketches.service import SketchServer

TARGET, KEYS = pb.Target(name="s"), pb.Keys(strings=["a", "b"])


def start(folder, flush=False):
    return SketchServer(MemoryBudget(10**6), folder, flush)


def filled(folder, batches, counter="int32", flush=False):
    server = start(folder, flush)
    shape = pb.Shape(depth=2, width=500, counter=counter)
    server.Create(pb.CreateRequest(target=TARGET, shape=shape, top_k=5))
    for batch in range(batches):
        increment(server, batch)
    query(server)
    return server


def increment(server, batch):
    request = pb.IncrementRequest(target=TARGET, request_id=str(batch), keys=KEYS, amounts=[1, 7])
    return server.Increment(request).repeat


def query(server):
    return server.Query(pb.QueryRequest(target=TARGET, keys=KEYS)).estimates


@pytest.mark.parametrize("counter", ["int32", "morris8"])
def test_a_restart_finds_the_same_cells_and_knows_repeats(tmp_path, monkeypatch, counter):
    monkeypatch.setattr(hosted, "_MIN_JOURNAL_BYTES", 0)
    before = filled(tmp_path, 300, counter)
    [journal] = tmp_path.rglob("*.journal")
    assert journal.name != "1.journal" and 0 < journal.stat().st_size < 4100
    after, top = start(tmp_path), pb.TopKeysRequest(target=TARGET)
    assert increment(after, 0) and increment(after, 299)
    assert query(after) == query(before) and after.TopKeys(top) == before.TopKeys(top)


@pytest.mark.parametrize("cut", [1, 10, 25])
def test_a_torn_last_write_is_dropped(tmp_path, cut):
    filled(tmp_path, 3)
    [journal] = tmp_path.rglob("*.journal")
    os.truncate(journal, journal.stat().st_size - cut)
    assert not increment(start(tmp_path), 2)
    assert query(start(tmp_path)) == [3, 21]


@pytest.mark.parametrize("at", [2, 20])
def test_damage_before_the_end_is_not_passed_over(tmp_path, at):
    filled(tmp_path, 3)
    [journal] = tmp_path.rglob("*.journal")
    data = bytearray(journal.read_bytes())
    data[at] ^= 1
    journal.write_bytes(data)
    with pytest.raises(DamagedError, match="at byte 0"):
        start(tmp_path)
    assert journal.read_bytes() == data


def test_a_write_that_cannot_be_flushed_is_not_counted(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    server = filled(tmp_path, 1, flush=True)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        with pytest.raises(SketchLDAError, match="No space left"):
            increment(server, 1)
    assert query(server) == query(start(tmp_path)) == [1, 7]
    assert not increment(server, 1) and query(start(tmp_path)) == [2, 14]


def test_a_write_that_fails_after_its_reply_is_not_passed_over(tmp_path, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    server = filled(tmp_path, 1)
    with monkeypatch.context() as patch:
        patch.setattr(hosted.HeavyHitters, "add", fail)
        increment(server, 1)
        with pytest.raises(SketchLDAError, match="restart the server"):
            query(server)
    assert query(start(tmp_path)) == [2, 14]
    server.Drop(pb.DropRequest(target=TARGET))
