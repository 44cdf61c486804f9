"""`train`, from the inputs to the saved model."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sketchlda.client.jobs import reading
from sketchlda.client.jobs.watcher import JobWatcher
from sketchlda.client.jobs.workspace import Workspace
from sketchlda.client.launchers.cluster import Cluster
from sketchlda.corpus.shards import MAX_SHARD_DOCUMENTS, Corpus
from sketchlda.errors import InputError, NotFoundError, SketchLDAError
from sketchlda.families import FAMILIES
from sketchlda.model.build import save
from sketchlda.model.stored import MODEL
from sketchlda.proto import coordinator_pb2 as pb
from sketchlda.proto import table_pb2
from sketchlda.proto.runtime import metrics
from sketchlda.proto.runtime.services import STORAGE_MARKER
from sketchlda.settings import Sampling, TableOptions, flag
from sketchlda.sketch.layout import Layout
from sketchlda.storage.stores import Storage, open_storage
from sketchlda.system.jit import load_runtime
from sketchlda.system.memory import format_size, require_memory
from sketchlda.system.threads import usable_cores
from sketchlda.training.plan import SAMPLING_FORM, TABLE_FORM
from sketchlda.training.run_folder import RunFolder
from sketchlda.training.sizing import choose_layout, size_that_would_do
from sketchlda.worker.warm_start import make_plan

if TYPE_CHECKING:  # An embedded run never loads gRPC.
    from sketchlda.proto.runtime.security import Security

_log = logging.getLogger(__name__)
_RESUME = "The same command with --resume goes on from the last checkpoint."
_TOO_SMALL = (
    "The sketch is small for %s words, so rare words will blur together. "
    "--memory %s would do%s, or raise --min-df."
)


@dataclass(frozen=True)
class Placement:
    """Where and how a job runs. Only a token-by-token update rule lets this change the model."""

    threads: int | None = None
    workers: int | None = None
    servers: int | None = None
    coordinator: str | None = None
    storage: str | None = None
    patience: float = 300
    checkpoint_every: int = 0
    security: "Security | None" = None
    ray: str | None = None

    def __post_init__(self) -> None:
        if self.coordinator and (self.workers or self.servers):
            raise InputError(
                "--workers and --servers start a cluster: leave them or --coordinator out"
            )
        if self.coordinator and self.ray is not None:
            raise InputError("--coordinator and --ray are two kinds of cluster: leave one out")
        if self.storage and not self.remote:
            raise InputError("--storage names a cluster's storage: add --coordinator or --ray")

    @property
    def remote(self) -> bool:
        return bool(self.coordinator) or self.ray is not None

    @property
    def own_threads(self) -> int:
        """For the steps that this process takes."""
        on_ray = self.ray is not None
        return usable_cores() if on_ray else self.threads_per_worker * (self.workers or 1)

    @property
    def threads_per_worker(self) -> int:
        return self.threads or max(usable_cores() // (self.workers or 1), 1)


def train(
    source: reading.Source,
    out: Path,
    given: dict[str, Any],
    placement: Placement,
    resume: bool,
    gauges: metrics.Metrics,
    temporary: bool = False,
) -> None:
    """`given` holds the fields of `Sampling` and `TableOptions` that the user has set.

    A `temporary` run is a step of something else, and cannot be resumed.
    """
    MODEL.require_replaceable(out)
    workspace = Workspace(out)
    with ExitStack() as stack:
        stack.enter_context(workspace.claimed(resume))
        earlier = _earlier_settings(workspace, resume)
        sampling, options = settings_from(given, earlier, finished=not workspace.unfinished)
        if options.memory is not None:
            require_memory(options.memory, "a sketch of that --memory", "lower --memory")
        cluster = stack.enter_context(_launch(placement, workspace, gauges))
        if placement.coordinator:  # A wrong address should not have to wait for the reading.
            _find_storage(cluster, placement)
        watcher = JobWatcher(cluster)
        gauges.add(watcher.collect_metrics)

        load_runtime()
        threads, helpers = placement.own_threads, cluster.helpers or source.helpers
        source = replace(source, ordered=FAMILIES[sampling.model].ordered, helpers=helpers)
        corpus = source.open(workspace.corpus_dir, threads)
        began = time.perf_counter()
        if earlier and earlier["corpus"] != corpus.digest:
            raise InputError(
                "--resume needs the corpus that the run began with, and this one differs: give "
                "the same inputs and reading options again, also --stopwords, --ngrams and "
                "--min-df, or leave --resume out"
            )
        layout = choose_layout(corpus.vocabulary, sampling, options)
        _require_room(corpus, sampling, layout, placement)
        if not temporary:
            reading.report(corpus)
        _log.info("%s", _describe(layout, corpus.words))
        if enough := size_that_would_do(layout, corpus.words):
            size = format_size(enough).replace(",", "").replace(" ", "").removesuffix("bytes")
            instead = " in place of --width" if options.width else ""
            _log.warning(_TOO_SMALL, f"{corpus.words:,}", size, instead)

        storage = _find_storage(cluster, placement)
        if workspace.unfinished:
            cluster.cancel(workspace.unfinished)
        with ThreadPoolExecutor(threads) as pool:
            plan = make_plan(corpus, sampling, layout, pool.map)
        settings = (
            SAMPLING_FORM.dump(sampling) | TABLE_FORM.dump(options) | {"corpus": corpus.digest}
        )
        run, checkpoints = workspace.begin(storage, plan, corpus, settings, earlier is not None)
        if earlier:
            _log.info("Resuming from iteration %d.", max(checkpoints, default=0))
        if temporary:
            stack.callback(workspace.finish)
        with nullcontext() if temporary else _advising_resume():
            spec = job_spec(run, corpus, checkpoints, placement.checkpoint_every)
            run = run.ending_at(watcher.run(spec, sampling.settle))
            save.save(out, corpus, run, settings, threads, lambda: time.perf_counter() - began)
        if not temporary:
            _log.info("Trained in %.1f s, and saved to %s.", time.perf_counter() - began, out)
            workspace.finish()


@contextmanager
def _advising_resume() -> Iterator[None]:
    try:
        yield
    except SketchLDAError as error:
        raise type(error)(f"{error}. {_RESUME}") from None
    except KeyboardInterrupt:
        raise SketchLDAError(f"interrupted. {_RESUME}") from None


def _earlier_settings(workspace: Workspace, resume: bool) -> dict[str, Any] | None:
    earlier = workspace.earlier_settings() if resume else None
    if resume and earlier is None:
        _log.warning("There is nothing to resume, so training starts from the beginning.")
    if workspace.unfinished and not resume:
        _log.warning(
            "This replaces the unfinished run in %s. --resume would go on.", workspace.folder
        )
    return earlier


def settings_from(
    given: dict[str, Any], earlier: dict[str, Any] | None = None, finished: bool = False
) -> tuple[Sampling, TableOptions]:
    """What is not given is as in the earlier run, or else the default."""
    if earlier:
        earlier = SAMPLING_FORM.fields(earlier) | TABLE_FORM.fields(earlier)
        for name, value in given.items():
            if name != "iterations" and value != earlier[name]:
                was = str(earlier[name])[:80]
                was = "left out" if was in ("None", "False", "[]", "{}") else was
                option = flag("beta" if name == "word_betas" else name)
                raise InputError(
                    f"--resume cannot change {option}, which was {was}: "
                    "keep it so, or leave --resume out to start again"
                )
        if finished and given.get("iterations", earlier["iterations"]) < earlier["iterations"]:
            raise InputError(
                f"the model already has {earlier['iterations']} iterations, and --iterations is "
                "the total: ask for more"
            )
    settings = {**(earlier or {}), **given, **({"settle": False} if "iterations" in given else {})}

    def chosen(kind: type) -> dict[str, Any]:
        return {f.name: settings[f.name] for f in fields(kind) if f.name in settings}

    return Sampling(**chosen(Sampling)), TableOptions(**chosen(TableOptions))


def _launch(
    placement: Placement, workspace: Workspace, gauges: metrics.Metrics
) -> AbstractContextManager[Cluster]:
    threads = placement.threads_per_worker
    if placement.coordinator and placement.security:
        from sketchlda.client.launchers.remote import standing

        return standing(placement.coordinator, placement.security, placement.patience, gauges)
    if placement.ray is not None:
        if not find_spec("ray"):
            raise InputError("--ray needs the ray extra: pip install 'sketchlda[ray]'")
        from sketchlda.client.launchers.on_ray.launcher import on_ray

        storage = open_storage(placement.storage or workspace.storage.location).location
        wanted = placement.workers, placement.threads, placement.servers
        folders = storage, workspace.coordinator_dir
        return on_ray(placement.ray, *folders, wanted, placement.patience, gauges)
    if placement.workers or placement.servers:
        from sketchlda.client.launchers.processes import processes

        counts = placement.workers or 1, placement.servers or 1
        return processes(workspace.storage, workspace.coordinator_dir, *counts, threads, gauges)
    from sketchlda.client.launchers.embedded import embedded

    return embedded(workspace.storage, threads, workspace.folder)


def _find_storage(cluster: Cluster, placement: Placement) -> Storage:
    named = cluster.status().storage
    storage = open_storage(placement.storage or named)
    try:
        storage.read(STORAGE_MARKER)
    except NotFoundError:
        raise InputError(
            f"the cluster's storage is not at {storage.location} on this machine: "
            "mount it there, or say where it is with --storage"
        ) from None
    return storage


def _require_room(corpus: Corpus, sampling: Sampling, layout: Layout, placement: Placement) -> None:
    """On a running cluster the daemons check their own memory, and only the model is built here."""
    needed = 2 * layout.nbytes
    if not placement.remote:
        workers, cells = placement.workers or 1, layout.rows * sampling.topics
        sweeps = min(workers * placement.threads_per_worker, len(corpus.shard_tokens))
        theta = 4 * min(corpus.documents, MAX_SHARD_DOCUMENTS) * sampling.topics
        decoded = 0 if layout.shape.counter.tuned else 12 * cells
        needed += 4 * cells + workers * (layout.nbytes + decoded) + sweeps * theta
    require_memory(needed, "training", "lower --memory, --width or --topics, or use a cluster")


def _describe(layout: Layout, words: int) -> str:
    shape, size = layout.shape, format_size(layout.nbytes)
    if shape.depth == 0:
        return f"The exact table takes {size}."
    rule = "" if shape.update == "batched" else f", with {shape.update} updates"
    hashed = f", behind {2**shape.hash_bits:,} hashed features" if shape.hash_bits else ""
    return (
        f"The sketch takes {size}: {shape.depth} x {shape.width:,} buckets and "
        f"{len(layout.private_keys):,} private rows of {shape.counter.name} counters"
        f"{rule}{hashed}. "
        f"An exact table would take {format_size(4 * words * shape.columns)}."
    )


def job_spec(run: RunFolder, corpus: Corpus, checkpoints: list[int], every: int) -> pb.JobSpec:
    sampling, layout = run.plan.sampling, run.plan.layout
    shape = table_pb2.TableShape(
        columns=sampling.topics,
        counter=layout.shape.counter.name,
        base=layout.shape.counter.base,
        seed=sampling.seed,
        rows=(layout.starts[1:] - layout.starts[:-1]).tolist(),
        merging=layout.shape.one_by_one,
    )
    return pb.JobSpec(
        id=run.name,
        run=run.name,
        shape=shape,
        shard_tokens=corpus.shard_tokens,
        iterations=sampling.iterations,
        keep_from=sampling.averaged.start,
        checkpoints=checkpoints,
        checkpoint_every=every,
    )
