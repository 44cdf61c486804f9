"""`sweep`: training with several numbers of topics, and scoring each on documents held out."""

import logging
import random
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from sketchlda.client.jobs import reading, training
from sketchlda.declarations import from_settings
from sketchlda.errors import InputError
from sketchlda.model.model import load
from sketchlda.model.stored import MODEL
from sketchlda.readers.documents import Document
from sketchlda.settings import Placement

_log = logging.getLogger(__name__)
_HOLD_OUT_EVERY, _MAX_SCORED = 10, 5000


def sweep(
    source: reading.Source, topics: list[int], settings: dict[str, Any], out: Path | None
) -> list[dict[str, Any]]:
    """Return a row of scores for each of `topics`. With `out`, keep the models as `topics-K`."""
    with tempfile.TemporaryDirectory(prefix="sketchlda-") as scratch:
        models = {count: (out or Path(scratch)) / f"topics-{count}" for count in topics}
        for count, model in models.items():
            training.settings_from({**settings, "topics": count})
            MODEL.require_replaceable(model)
        held_out: list[str | list[str]] = []
        threads = from_settings(Placement, settings).threads
        corpus = source.prepare(Path(scratch, "corpus"), threads, partial(_hold_out, held_out))
        reading.log_corpus(corpus)
        if not held_out:
            raise InputError(f"every {_HOLD_OUT_EVERY}th document is held out: give more documents")
        _log.info("Held out %s more for scoring.", f"{len(held_out):,}")
        rows = []
        for count, model in models.items():
            _log.info("Training %d topics.", count)
            prepared = reading.Source([corpus.folder])
            training.train(prepared, model, {**settings, "topics": count}, temporary=True)
            loaded = load(model)
            figures = loaded.info() | loaded.evaluate(held_out)
            names = "topics", "perplexity", "npmi", "diversity", "iterations", "train_seconds"
            rows.append({name: figures[name] for name in names})
    return rows


def _hold_out(held_out: list[str | list[str]], documents: Iterable[Document]) -> Iterator[Document]:
    """Yield the training documents, and keep a reservoir sample of the others in `held_out`."""
    rng = random.Random(0)
    for number, document in enumerate(documents, 1):
        if number % _HOLD_OUT_EVERY:
            yield document
        elif len(held_out) < _MAX_SCORED:
            held_out.append(document.text)
        elif (slot := rng.randrange(number // _HOLD_OUT_EVERY)) < _MAX_SCORED:
            held_out[slot] = document.text
