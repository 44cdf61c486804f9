"""`update`: a model learns from new documents, with its own counts standing in for the old ones."""

import logging
import time
from dataclasses import fields, replace
from pathlib import Path

from sketchlda import arrayfile
from sketchlda.client import reading
from sketchlda.client.embedded import embedded
from sketchlda.client.training import job_spec
from sketchlda.client.watcher import Watcher
from sketchlda.client.workspace import Workspace
from sketchlda.corpus.shards import Corpus
from sketchlda.errors import InputError
from sketchlda.learning import Probes
from sketchlda.model import store
from sketchlda.model.earlier import Earlier
from sketchlda.model.saved import MODEL, Saved
from sketchlda.run import Plan, RunFolder
from sketchlda.seeding import Seeds
from sketchlda.settings import MAX_SETTLING_ITERATIONS, Sampling
from sketchlda.sizes import require_memory
from sketchlda.sketch.layout import Layout
from sketchlda.sketch.sizing import size_that_would_do
from sketchlda.threads import usable_cores

_log = logging.getLogger(__name__)


def update(
    source: reading.Source,
    model: Path,
    forget: float = 0,
    iterations: int | None = None,
    threads: int | None = None,
) -> None:
    """The folder is replaced in one step at the end, so a failure leaves it as it was."""
    if not 0 <= forget < 1:
        raise InputError(f"--forget must be at least 0 and below 1, not {forget}")
    MODEL.read(model)
    MODEL.require_replaceable(model)
    workspace, threads = Workspace(model), threads or usable_cores()
    with workspace.claimed(resume=False):
        if workspace.unfinished:
            raise InputError(
                f"{workspace.folder} holds an unfinished run for this model: "
                "finish it with `train --resume`, or delete that folder"
            )
        saved = Saved.open(model)
        if saved.info["model"] != "lda":
            raise InputError("only an LDA model can be updated: train anew on all the documents")
        sampling, words = _sampling(saved, iterations), saved.word_topics
        # The old counts are added as plain numbers, so the new ones must be too.
        shape = replace(words.sketch.shape, update="batched")
        layout = Layout(shape, words.sketch.layout.private_keys)
        if layout.shape.depth == 0:
            raise InputError("an exact table has no room for new words: train with --table sketch")
        require_memory(12 * layout.nbytes, "the update", "use a larger machine")
        excerpts = source.excerpts and any(arrayfile.unpack_strings(saved.examples.excerpts))
        source = replace(source, tokenizer=saved.tokenizer, known=words.knows, excerpts=excerpts)
        corpus = source.prepare(workspace.corpus_dir, threads)
        began = time.perf_counter()
        earlier = Earlier(saved, corpus.vocabulary, forget)
        _report(corpus, earlier)
        plan = Plan(
            corpus_digest=arrayfile.checksum({}, [corpus.digest, saved.info["digest"], forget]),
            words=earlier.vocabulary.size,
            tokens=corpus.tokens,
            sampling=sampling,
            layout=layout,
            seeds=Seeds.none(),
            guidance=saved.listed.guidance,
            probes=Probes.none(),
            has_base=True,
        )
        run = RunFolder(workspace.storage, "update", plan)
        workspace.storage.remove(run.name)
        run.create(corpus, earlier.blocks())
        with embedded(workspace.storage, threads, workspace.folder) as cluster:
            run = run.ending_at(Watcher(cluster).run(job_spec(run, corpus, [], 0), sampling.settle))
        settings = {**saved.manifest["settings"], "corpus": plan.corpus_digest}
        store.save(
            model, corpus, run, settings, threads, lambda: time.perf_counter() - began, earlier
        )
        _log.info("Updated %s in %.1f s.", model, time.perf_counter() - began)


def _sampling(saved: Saved, iterations: int | None) -> Sampling:
    """The priors stay as they were learned."""
    info, settings = saved.info, saved.manifest["settings"]
    return replace(
        Sampling(**{field.name: settings[field.name] for field in fields(Sampling)}),
        iterations=MAX_SETTLING_ITERATIONS if iterations is None else iterations,
        settle=iterations is None,
        alpha=info["alpha"],
        beta=info["beta"],
        fixed_priors=True,
        seed=(info["seed"] + info["updates"] + 1) % 2**64,
    )


def _report(corpus: Corpus, earlier: Earlier) -> None:
    reading.report(corpus)
    words = earlier.vocabulary.size
    _log.info("%s of the words are new.", f"{words - earlier.saved.info['vocabulary']:,}")
    if size_that_would_do(earlier.saved.word_topics.sketch.layout, words):
        _log.warning(
            "The sketch is small for %s words, so rare words will blur together. "
            "It keeps its size: for a larger one, train anew with --expected-words.",
            f"{words:,}",
        )
