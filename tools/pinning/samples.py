"""Writing a small sample of every stored format into the current folder."""

import shutil
import signal
import tempfile
import time
from pathlib import Path

from running import Daemons, Process, wait_until

import sketchlda
from pinning import texts
from pinning.calling import PATIENT, channel, command, jobs_of
from sketchlda.proto import coordinator_pb2, coordinator_pb2_grpc, sketch_pb2, sketch_pb2_grpc

MODELS = ["model", "pam", "mixture", "hmm", "guided", "exact", "updated"]
SERVERS = ["server", "second-server"]
#: How prose.txt is read.
PROSE_FLAGS = ["--stopwords=stopwords.txt", "--ngrams=2", "--min-df=2"]
#: How messages.txt is read.
MESSAGE_FLAGS = [
    "--phrases",
    "--drop-duplicates",
    "--max-df=0.9",
    "--drop-words=levy",
    "--split=99",
]
#: The keys, amounts and request id of a batch that the sketch "clicks" has counted.
CLICKS = ["a", "b", "é", 7, -1], [[5, 1], [0, 9], [2, 2], [40, 0], [1, 0]], "first"

_SMALL = ["--topics=2", "--memory=200", "--checkpoint-every=5"]


def write_formats(job_iterations: int) -> None:
    """The coordinator is killed early in a job of `job_iterations`."""
    _write_inputs()
    _write_models()
    _write_sketches()
    with tempfile.TemporaryDirectory() as scratch, Daemons(Path(scratch)) as daemons:
        servers = [daemons.server("--data-dir", name) for name in SERVERS]
        _write_unfinished_run(daemons)
        _write_named_sketches([server.address for server in servers])
        _write_queue(daemons, servers[1])
        _write_half_done_job(daemons, servers[0], job_iterations)
    for litter in [*Path().glob("*/lock"), *Path().rglob(".*.draft")]:
        shutil.rmtree(litter) if litter.is_dir() else litter.unlink()


def _write_inputs() -> None:
    files = {
        "texts.txt": texts.PLAIN,
        "prose.txt": texts.PROSE,
        "newer.txt": texts.NEWER,
        "messages.txt": texts.MESSAGES,
        "stopwords.txt": texts.STOP_WORDS,
        "betas.txt": [f"{word} {beta}" for word, beta in texts.WORD_BETAS.items()],
    }
    for name, lines in files.items():
        Path(name).write_text("\n".join([*lines, ""]), "utf-8")


def _write_models() -> None:
    command("prepare", "texts.txt", "--out=corpus")
    command("prepare", "texts.txt", "--out=ordered", "--keep-order")
    command("prepare", "prose.txt", "--out=phrases", *PROSE_FLAGS)
    command("train", "corpus", "--out=model", "--iterations=20", *_SMALL)
    for kind in ("pam", "mixture", "hmm"):
        flags = f"--model={kind}", f"--out={kind}", "--topics=2", "--iterations=5", "--width=9"
        command("train", "ordered", *flags)
    common = "phrases", "--topics=3", "--iterations=20"
    seeds = [f"--seed-words={','.join(words)}," for words in texts.SEED_WORDS]
    command("train", *common, "--out=guided", "--memory=400", "--beta=betas.txt", *seeds)
    command("train", *common, "--out=exact", "--table=exact", "--alpha=0.1,0.2,0.3")
    command("prepare", "messages.txt", "--out=messages", *MESSAGE_FLAGS)
    command("train", "messages", "--out=cleaned", "--iterations=20", *_SMALL)
    shutil.copytree("guided", "updated")
    command("update", "updated", "newer.txt", "--iterations=20", "--forget=0.25")


def _write_sketches() -> None:
    sketch = sketchlda.Sketch(depth=2, width=50, counter="morris8")
    sketch.increment(["a", "a", 7])
    Path("sketch.safetensors").write_bytes(sketch.to_bytes())
    wide = sketchlda.Sketch(width=8, counter="int64", update="conservative", hash_bits=20)
    wide.increment(["a", 7], [2**40, 300])
    Path("wide.safetensors").write_bytes(wide.to_bytes())


def _write_unfinished_run(daemons: Daemons) -> None:
    job = daemons.start("train", "corpus", "--out=unfinished", "--iterations=1000000", *_SMALL)
    checkpoints = "unfinished.checkpoints/storage/*/checkpoints/*"
    job.wait_for("The sketch takes")
    while len(list(Path().glob(checkpoints))) < 2 and job.popen.poll() is None:
        time.sleep(0.001)
    job.signal(signal.SIGINT)
    job.finish(status=1)


def _write_named_sketches(addresses: list[str]) -> None:
    """The first server has all of "s", and both have a share of "clicks"."""
    target, shape = sketch_pb2.Target(name="s"), sketch_pb2.Shape(depth=2, width=50)
    keys = sketch_pb2.Keys(strings=["a"], integers=[7])
    with channel(addresses[0]) as line:
        stub = sketch_pb2_grpc.SketchServiceStub(line)
        stub.Create(sketch_pb2.CreateRequest(target=target, shape=shape, top_k=2), **PATIENT)
        stub.Increment(
            sketch_pb2.IncrementRequest(target=target, request_id="1", keys=keys, amounts=[300, 2])
        )
        [part] = stub.Download(sketch_pb2.DownloadRequest(target=target))
        stub.Merge(sketch_pb2.MergeRequest(target=target, shape=shape, blocks=part.blocks))
    with sketchlda.SketchClient(addresses, timeout=90) as client:
        clicks = client.create("clicks", depth=2, width=256, columns=2, seed=5, top_k=10)
        clicks.increment(*CLICKS[:2], request_id=CLICKS[2])
        clicks.merge(clicks.download())


def _write_queue(daemons: Daemons, server: Process) -> None:
    """One job has been cancelled, and one waits for a worker. Neither has any files."""
    flags = "--data-dir=coordinator", "--storage", daemons.folder / "storage"
    coordinator = daemons.coordinator([server], *flags)
    with channel(coordinator.address) as line:
        stub = coordinator_pb2_grpc.CoordinatorServiceStub(line)
        for name in ("ended", "waiting"):
            spec = coordinator_pb2.JobSpec(id=name, run=name, shard_tokens=[5], checkpoints=[3])
            spec.iterations = spec.keep_from = 9
            spec.shape.rows.append(1)
            stub.Submit(spec, **PATIENT)
        stub.Cancel(coordinator_pb2.CancelRequest(id="ended"))
    coordinator.kill()


def _write_half_done_job(daemons: Daemons, server: Process, iterations: int) -> None:
    """One job is done, and all processes die in the middle of the next."""
    coordinator = daemons.coordinator([server], "--data-dir=cluster")
    worker = daemons.worker(coordinator)
    # `train` records where the storage is. Unlike a path, this URL stays relative.
    flags = *_SMALL, "--coordinator", coordinator.address, "--storage=local://cluster/storage"
    command("train", "corpus", "--out", daemons.folder / "done", "--iterations=10", *flags)
    job = daemons.start(
        "train", "texts.txt", "--out=clustered", f"--iterations={iterations}", *flags
    )
    wait_until(lambda: any(own.checkpoint >= 10 for own in jobs_of(coordinator.address)[1:]))
    for process in (coordinator, worker, job):
        process.kill()
