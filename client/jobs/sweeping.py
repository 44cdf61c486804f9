"""`sweep`: training with several numbers of topics, and scoring each on documents held out."""

import logging
import random
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from sketchlda.client.jobs import reading, training
from sketchlda.declarations import from_given
from sketchlda.errors import InputError
from sketchlda.model.model import load
from sketchlda.model.stored import MODEL
from sketchlda.readers.documents import Document
from sketchlda.settings import Placement

_log = logging.getLogger(__name__)
_HOLD_OUT_EVERY, _MOST_SCORED = 10, 5000


def sweep(
    source: reading.Source, topics: list[int], given: dict[str, Any], out: Path | None
) -> list[dict[str, Any]]:
    """A row for each of `topics`. With `out`, the models are kept there as `topics-K`."""
    with tempfile.TemporaryDirectory(prefix="sketchlda-") as scratch:
        models = {count: (out or Path(scratch)) / f"topics-{count}" for count in topics}
        for count, model in models.items():
            training.settings_from({**given, "topics": count})
            MODEL.require_replaceable(model)
        held = _HeldOut()
        corpus = source.prepare(
            Path(scratch, "corpus"), from_given(Placement, given).threads, held.rest_of
        )
        reading.report(corpus)
        if not held.texts:
            raise InputError(f"every {_HOLD_OUT_EVERY}th document is held out: give more documents")
        _log.info("Held out %s more for scoring.", f"{len(held.texts):,}")
        rows = []
        for count, model in models.items():
            _log.info("Training %d topics.", count)
            prepared = reading.Source([corpus.folder])
            training.train(prepared, model, {**given, "topics": count}, temporary=True)
            loaded = load(model)
            facts = loaded.info() | loaded.evaluate(held.texts)
            names = "topics", "perplexity", "npmi", "diversity", "iterations", "train_seconds"
            rows.append({name: facts[name] for name in names})
    return rows


class _HeldOut:
    """Of the documents that it holds out, it keeps an even sample of bounded size."""

    def __init__(self) -> None:
        self.texts: list[str | list[str]] = []

    def rest_of(self, documents: Iterable[Document]) -> Iterator[Document]:
        chances = random.Random(0)
        for number, document in enumerate(documents, 1):
            if number % _HOLD_OUT_EVERY:
                yield document
            elif len(self.texts) < _MOST_SCORED:
                self.texts.append(document.text)
            elif (place := chances.randrange(number // _HOLD_OUT_EVERY)) < _MOST_SCORED:
                self.texts[place] = document.text
