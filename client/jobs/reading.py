"""Turning the user's files or documents into a prepared corpus."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from sketchlda.client.jobs.progress import progress
from sketchlda.corpus.prepare import ReadBackend, prepare
from sketchlda.corpus.shards import CORPUS, Corpus
from sketchlda.corpus.term_counts import IsKnown
from sketchlda.declarations import from_settings
from sketchlda.errors import InputError, option
from sketchlda.readers.documents import Document
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions, TextOptions
from sketchlda.text import languages
from sketchlda.text.tokenizer import SAMPLE_CHARACTERS, Tokenizer, languages_of

_log = logging.getLogger(__name__)
#: The language is detected from the first documents.
_SAMPLE_DOCUMENTS, _SAMPLE_CHARACTERS = 500, 2**23
_UNSPACED = {"th", "lo", "km", "my", "bo", "dz"}


@dataclass(frozen=True)
class Source:
    """What to train on (the files `inputs`, or else `documents`), and how to read it."""

    inputs: list[Path]
    reading: ReadOptions = field(default_factory=ReadOptions)
    text: TextOptions = field(default_factory=TextOptions)
    documents: Iterable[Document] | None = None
    #: For an update: the model's tokeniser, and its words, which --min-df does not drop.
    tokenizer: Tokenizer | None = None
    known: IsKnown | None = None
    #: Whether to keep the order of each document's words.
    ordered: bool = False
    backend: ReadBackend = field(default=ReadBackend(), compare=False)

    @classmethod
    def of(cls, inputs: Iterable[Path], settings: dict[str, Any], **more: Any) -> "Source":
        reading, text = from_settings(ReadOptions, settings), from_settings(TextOptions, settings)
        return cls([*inputs], reading, text, **more)

    def prepare(
        self,
        folder: Path,
        threads: int | None = None,
        select: Callable[[Iterable[Document]], Iterator[Document]] = iter,
    ) -> Corpus:
        """Read the documents that `select` lets through into `folder`."""
        updating, (read, make_tokenizer, batches) = self.tokenizer is not None, self.backend
        files = DocumentReader(
            self.inputs, self.reading, split_tokens=updating, path_in_ids=updating, read=read
        )
        documents, count = select(files if self.documents is None else self.documents), 0
        sample = _take_sample(documents)
        tokenizer, documents = self.tokenizer or self._tokenizer(sample), chain(sample, documents)
        even_sample: list[str] = []
        with progress("Reading:") as shown:

            def on_progress(more: int) -> None:
                nonlocal count
                count += more
                shown.show(count, None, f"{count:,} documents")

            corpus = prepare(
                _sampling_evenly(documents, even_sample),
                tokenizer,
                min_df=self.text.min_df,
                folder=folder,
                on_progress=on_progress,
                threads=batches or threads,
                excerpts=self.text.excerpts,
                known=self.known,
                ordered=self.ordered,
                make_tokenizer=make_tokenizer,
            )
        corpus.notes = [f"Read {line}." for line in files.describe()]
        if not (tokenizer.verbatim or self.tokenizer) and _texts(sample):
            corpus.notes.append(self._describe_language(tokenizer))
        if not tokenizer.verbatim and self.text.stopwords is None:
            _warn_of_other_languages(tokenizer, even_sample)
        return corpus

    def open(self, folder: Path, threads: int | None = None) -> Corpus:
        """Open the input if it is a prepared corpus. Otherwise prepare the inputs in `folder`."""
        if len(self.inputs) != 1 or self.tokenizer or not CORPUS.holds(self.inputs[0]):
            return self.prepare(folder, threads)
        if self != Source(self.inputs, ordered=self.ordered):
            raise InputError(
                f"{self.inputs[0]} is already tokenised: "
                "give the reading options to `sketchlda prepare`, and not here"
            )
        corpus = Corpus(self.inputs[0])
        if self.ordered and not corpus.ordered:
            raise InputError(
                f"{corpus.folder} has lost the order of the words, which this model needs: "
                f"prepare it again with {option('keep_order')}"
            )
        return corpus

    def _tokenizer(self, sample: list[Document]) -> Tokenizer:
        texts, ngrams = _texts(sample), self.text.ngrams or 1
        only_tokens = self.text.stopwords is None and not texts
        stopwords = "none" if only_tokens else self.text.stopwords
        return Tokenizer.configured(self.reading.format == "tokens", stopwords, ngrams, texts)

    def _describe_language(self, tokenizer: Tokenizer) -> str:
        codes = tokenizer.languages
        names = " and ".join(map(languages.name_of, codes))
        detected = f"The text is in {names}" if codes else "No language was recognised"
        if _UNSPACED.intersection(codes):
            advice = f"split them, for {option('format', 'tokens')}"
            return f"{detected}, whose words cannot be told apart: {advice}."
        if self.text.stopwords is not None:
            kept = ",".join(code for code in codes if _keeps_stop_words(tokenizer, code))
            if not (kept and tokenizer.stopwords):
                return f"{detected}. The stop words are as given."
            chosen = self.text.stopwords if isinstance(self.text.stopwords, str) else "FILE"
            return (
                f"{detected}. The given stop words replace its own. "
                f"To drop both, use {option('stopwords', f'{kept},{chosen}')}."
            )
        flag = option("stopwords")
        if not all(map(languages.stop_words_of, codes)):
            return f"{detected}. Not all of its stop words are known: give them with {flag}."
        return f"{detected}, so {'its' if codes else 'English'} stop words are dropped ({flag})."


def log_corpus(corpus: Corpus) -> None:
    for remark in corpus.notes:
        _log.info("%s", remark)
    rare = f" (each in {corpus.min_df} or more documents)" if corpus.min_df > 1 else ""
    empty = f" No word is left in {corpus.empty_documents:,}." if corpus.empty_documents else ""
    sizes = f"{corpus.documents:,} documents: {corpus.tokens:,} tokens of {corpus.words:,} words"
    _log.info("Kept %s%s.%s", sizes, rare, empty)


def _take_sample(documents: Iterator[Document]) -> list[Document]:
    sample, size = [], 0
    for document in documents:
        sample.append(document)
        size += len(document.text)
        if len(sample) == _SAMPLE_DOCUMENTS or size > _SAMPLE_CHARACTERS:
            break
    return sample


def _sampling_evenly(documents: Iterable[Document], starts: list[str]) -> Iterator[Document]:
    """Pass `documents` through, collecting the starts of evenly spaced texts in `starts`."""
    step = 1
    for number, document in enumerate(documents):
        if number % step == 0 and isinstance(document.text, str):
            starts.append(document.text[:SAMPLE_CHARACTERS])
            if len(starts) == _SAMPLE_DOCUMENTS:
                del starts[1::2]
                step *= 2
        yield document


def _warn_of_other_languages(tokenizer: Tokenizer, texts: list[str]) -> None:
    for code in languages_of(texts):
        if _keeps_stop_words(tokenizer, code) and code not in tokenizer.languages:
            _log.warning(
                "Much of the text is in %s, whose stop words are not dropped. "
                "To drop them, train anew with %s.",
                languages.name_of(code),
                option("stopwords", ",".join((*tokenizer.languages, code))),
            )


def _keeps_stop_words(tokenizer: Tokenizer, code: str) -> bool:
    """Whether `tokenizer` keeps most of the stop words of the language `code`."""
    listed = languages.stop_words_of(code)
    return 2 * sum(word in tokenizer.stopwords for word in listed) < len(listed)


def _texts(documents: list[Document]) -> list[str]:
    return [text for _, text in documents if isinstance(text, str)]
