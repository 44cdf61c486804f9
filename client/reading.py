"""From what the user named to a prepared corpus."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from sketchlda.client.progress import progress
from sketchlda.corpus.prepare import prepare
from sketchlda.corpus.readers import ReadOptions, read_documents
from sketchlda.corpus.shards import CORPUS, Corpus
from sketchlda.corpus.tokenizer import Tokenizer
from sketchlda.errors import InputError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    inputs: list[Path]
    reading: ReadOptions = field(default_factory=ReadOptions)
    stopwords: str | None = None
    min_df: int | None = None
    ngrams: int | None = None

    def prepare(self, folder: Path, threads: int | None = None) -> Corpus:
        """Read the inputs into `folder`."""
        ngrams = 1 if self.ngrams is None else self.ngrams
        tokenizer = Tokenizer.configured(self.reading.format == "tokens", self.stopwords, ngrams)
        documents, count = read_documents(self.inputs, self.reading), 0
        with progress("Reading:") as shown:

            def on_progress(more: int) -> None:
                nonlocal count
                count += more
                shown.show(count, None, f"{count:,} documents")

            return prepare(documents, tokenizer, self.min_df, folder, on_progress, threads)

    def open(self, folder: Path, threads: int | None = None) -> Corpus:
        """The prepared corpus that was named, or else the inputs read into `folder`."""
        if len(self.inputs) > 1 or not CORPUS.holds(self.inputs[0]):
            return self.prepare(folder, threads)
        if self != Source(self.inputs):
            raise InputError(
                f"{self.inputs[0]} is already tokenised: "
                "give the reading options to `sketchlda prepare`, and not here"
            )
        return Corpus(self.inputs[0])


def report(corpus: Corpus) -> None:
    rare = f" (each in {corpus.min_df} or more documents)" if corpus.min_df > 1 else ""
    sizes = corpus.documents, corpus.tokens, corpus.words
    _log.info("Read {:,} documents: {:,} tokens of {:,} words{}.".format(*sizes, rare))
