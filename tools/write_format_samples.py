"""Write a small sample of every stored format into a new folder, such as tests/data/v2.

Samples of released versions are never written again: the tests show that they still open.
"""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sketchlda
from sketchlda.proto import coordinator_pb2, sketch_pb2
from sketchlda.server.budget import MemoryBudget
from sketchlda.server.coordinator.scheduler import Timing
from sketchlda.server.coordinator.service import Coordinator
from sketchlda.server.sketches.service import SketchServer
from sketchlda.storage.stores import open_storage

TEXTS = ["oil gas coal oil", "tax debt tax budget"] * 10
COMMAND = [sys.executable, "-m", "sketchlda"]
TRAIN = [*COMMAND, "train", "corpus", "--topics=2", "--memory=200", "--checkpoint-every=5"]


def write_training_formats(folder: Path) -> None:
    (folder / "texts.txt").write_text("\n".join([*TEXTS, ""]))
    for options in (["--out=corpus"], ["--out=ordered", "--keep-order"]):
        subprocess.run([*COMMAND, "prepare", "texts.txt", *options], cwd=folder, check=True)
    subprocess.run([*TRAIN, "--out=model", "--iterations=20"], cwd=folder, check=True)
    for kind in ("pam", "mixture", "hmm"):
        flags = f"--model={kind}", f"--out={kind}", "--topics=2", "--iterations=5", "--width=9"
        subprocess.run([*COMMAND, "train", "ordered", *flags], cwd=folder, check=True)
    with subprocess.Popen([*TRAIN, "--out=unfinished", "--iterations=1000000"], cwd=folder) as job:
        while len(list(folder.glob("unfinished.checkpoints/storage/*/checkpoints/*/sh*"))) < 2:
            time.sleep(0.001)
        job.send_signal(signal.SIGINT)
    (folder / "unfinished.checkpoints/lock").unlink(missing_ok=True)


def write_sketch_formats(folder: Path) -> None:
    sketch = sketchlda.Sketch(depth=2, width=50, counter="morris8")
    sketch.increment(["a", "a", 7])
    (folder / "sketch.safetensors").write_bytes(sketch.to_bytes())
    wide = sketchlda.Sketch(width=8, counter="int64", update="conservative", hash_bits=20)
    wide.increment(["a", 7], [2**40, 300])
    (folder / "wide.safetensors").write_bytes(wide.to_bytes())

    server, target = (
        SketchServer(MemoryBudget(10**6), folder / "server"),
        sketch_pb2.Target(name="s"),
    )
    shape, keys = sketch_pb2.Shape(depth=2, width=50), sketch_pb2.Keys(strings=["a"], integers=[7])
    server.Create(sketch_pb2.CreateRequest(target=target, shape=shape, top_k=2))
    server.Increment(
        sketch_pb2.IncrementRequest(target=target, request_id="1", keys=keys, amounts=[300, 2])
    )
    [part] = server.Download(sketch_pb2.DownloadRequest(target=target))
    server.Merge(sketch_pb2.MergeRequest(target=target, shape=shape, blocks=part.blocks))


def write_coordinator_format(folder: Path) -> None:
    folder.mkdir()
    with tempfile.TemporaryDirectory() as storage:
        servers, home = {"s": lambda *_: None}, open_storage(folder)
        coordinator = Coordinator(servers, open_storage(storage), Timing(), home)
        for name in ("ended", "waiting"):
            spec = coordinator_pb2.JobSpec(id=name, run=name, shard_tokens=[5], checkpoints=[3])
            spec.iterations = spec.keep_from = 9
            spec.shape.rows.append(1)
            coordinator.Submit(spec)
        coordinator.Cancel(coordinator_pb2.CancelRequest(id="ended"))
        coordinator.close()


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    try:
        write_training_formats(folder)
        write_sketch_formats(folder)
        write_coordinator_format(folder / "coordinator")
    except BaseException:
        shutil.rmtree(folder)
        raise


if __name__ == "__main__":
    main()
