"""Writing the model folder. docs/formats.md describes it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from sketchlda.corpus.shards import Corpus
from sketchlda.model import files
from sketchlda.model.build.base_model import BaseModel
from sketchlda.model.build.word_counts import Built, build
from sketchlda.model.stored import MODEL
from sketchlda.storage.files import files_below, write_file
from sketchlda.storage.scratch import Scratch
from sketchlda.storage.stores import open_storage
from sketchlda.training.plan import Plan
from sketchlda.training.run_folder import RunFolder


def save(
    folder: Path,
    corpus: Corpus,
    run: RunFolder,
    settings: dict[str, Any],
    threads: int,
    seconds: Callable[[], float],
    base: BaseModel | None = None,
) -> None:
    """Write the model atomically. `seconds` is asked last, so that writing is part of the time."""
    before = base.stored.manifest if base else {}
    with MODEL.replace(folder) as draft:
        out, old_parts = open_storage(draft), before["parts"][files.DOCUMENTS] if before else 0
        for name in map(files.documents, range(old_parts)):
            out.put(name, folder / name)
        with Scratch(draft) as scratch:
            pool = ThreadPoolExecutor(threads)
            try:
                built = build(corpus, run, out, scratch, pool, base)
            finally:
                pool.shutdown(cancel_futures=True)
        written = files_below(draft)
        info = _info(corpus, run.plan, built, before.get("info", {}))
        parts = {files.COUNTS: built.parts, files.DOCUMENTS: old_parts + len(corpus.shard_tokens)}
        manifest = {
            "info": {**info, "train_seconds": round(seconds(), 3)},
            "settings": {**settings, "iterations": run.plan.sampling.iterations},
            "origins": [*before.get("origins", []), run.plan.origin],
            "parts": parts,
            "files": {path.relative_to(draft).as_posix(): path.stat().st_size for path in written},
            "tokenizer": corpus.tokenizer.describe(),
            "curve": [[int(at), round(value, 5)] for at, value in built.state.curve.tolist()],
        }
        write_file(draft / MODEL.manifest, MODEL.dump(manifest))


def _info(corpus: Corpus, plan: Plan, built: Built, before: dict[str, Any]) -> dict[str, Any]:
    sampling, layout = plan.sampling, plan.layout
    return {
        "digest": built.digest,
        "documents": before.get("documents", 0) + corpus.documents,
        "tokens": before.get("tokens", 0) + corpus.tokens,
        "vocabulary": plan.words,
        "languages": list(corpus.tokenizer.languages),
        "model": sampling.model,
        "topics": sampling.topics,
        "super_topics": sampling.supers,
        "iterations": sampling.iterations,
        "averaged_iterations": len(sampling.averaged),
        "updates": before.get("updates", -1) + 1,
        "alpha": built.state.alpha.tolist(),
        "beta": built.state.beta,
        "seed": before.get("seed", sampling.seed),
        "table": "sketch" if layout.shape.depth else "exact",
        "sketch_bytes": layout.nbytes,
        "counter": layout.shape.counter.name,
        "base": layout.shape.counter.base,
        "update": layout.shape.update,
        "hash_bits": layout.shape.hash_bits,
        "depth": layout.shape.depth,
        "width": layout.shape.width,
        "private_rows": len(layout.private_keys),
        "saturated_cells": built.saturated_cells,
    }
