"""`sketchlda.LDA`, the scikit-learn estimator."""

import math
import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, islice
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from sketchlda.client import estimator_inputs
from sketchlda.client.jobs import training, updating
from sketchlda.client.jobs.reading import Source
from sketchlda.errors import InputError
from sketchlda.model import files
from sketchlda.model.model import Model
from sketchlda.model.stored import MODEL, StoredModel
from sketchlda.proto.runtime.limits import MAX_OWN_SERVERS, MAX_WORKERS
from sketchlda.proto.runtime.metrics import Metrics
from sketchlda.readers.documents import Document
from sketchlda.readers.in_memory import several, strings
from sketchlda.settings import Sampling, require_range
from sketchlda.storage import arrayfile
from sketchlda.storage.stores import open_storage
from sketchlda.system.memory import parse_size

_GROWING_VOCABULARY = 100_000
_DERIVED = ("_stored", "model_", "components_", "words_")


class LDA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Latent Dirichlet allocation, trained in this process.

    `X` is texts, lists of tokens, a pandas column of either, or a matrix of counts with a row for
    each document. Parameters are the options of `sketchlda train` and `update` of the same name.
    `vocabulary` names the columns of a matrix. `beta` may be a dict by word, or a vector by column.
    """

    def __init__(
        self,
        n_topics: int = Sampling.topics,
        *,
        iterations: int | None = None,
        alpha: float | Sequence[float] = 0.1,
        beta: float | Sequence[float] | Mapping[str, float] = Sampling.beta,
        fixed_priors: bool = False,
        seed_words: Sequence[Sequence[str]] | Mapping[int, Sequence[str]] | None = None,
        seed: int = Sampling.seed,
        stopwords: str | Sequence[str] | None = None,
        min_df: int | None = None,
        ngrams: int = 1,
        vocabulary: Sequence[str] | None = None,
        excerpts: bool = True,
        memory: int | str | None = None,
        expected_words: int | None = None,
        forget: float = 0.0,
        threads: int | None = None,
        ray: str | None = None,
        workers: int | None = None,
        servers: int | None = None,
    ) -> None:
        self.n_topics = n_topics
        self.iterations = iterations
        self.alpha = alpha
        self.beta = beta
        self.fixed_priors = fixed_priors
        self.seed_words = seed_words
        self.seed = seed
        self.stopwords = stopwords
        self.min_df = min_df
        self.ngrams = ngrams
        self.vocabulary = vocabulary
        self.excerpts = excerpts
        self.memory = memory
        self.expected_words = expected_words
        self.forget = forget
        self.threads = threads
        self.ray = ray
        self.workers = workers
        self.servers = servers

    def fit(self, X: Any, y: Any = None) -> Self:
        return self._fit(X, growing=False)

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        X = list(X) if isinstance(X, Iterator) else X  # It is read twice.
        return self.fit(X).transform(X)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Learn from more documents, which may have new words. Topics keep their numbers."""
        if not self.__sklearn_is_fitted__():
            return self._fit(X, growing=True)
        documents = self._documents(X)
        with self._folder() as folder:
            self.save(folder)
            min_df, forget, iterations = map(_plain, (self.min_df, self.forget, self.iterations))
            source = Source([], min_df=min_df, excerpts=self.excerpts, documents=documents)
            updating.update(source, folder, forget, iterations, _plain(self.threads))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """P(topic | document), with shape (documents, topics)."""
        check_is_fitted(self)
        return self.model_.infer(text for _, text in self._documents(X))

    def perplexity(self, X: Any) -> float:
        """By document completion, as `sketchlda evaluate` gives it. Lower is better."""
        check_is_fitted(self)
        return self.model_.evaluate(text for _, text in self._documents(X))["perplexity"]

    def score(self, X: Any, y: Any = None) -> float:
        """The held-out log-likelihood per token, which is minus the log of the perplexity."""
        return -math.log(self.perplexity(X))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model folder, which `sketchlda.load` and the commands open."""
        check_is_fitted(self)
        with MODEL.replace(Path(path)) as draft:
            for name, data in self._files.items():
                open_storage(draft).write(name, data)

    @cached_property
    def words_(self) -> np.ndarray:
        """The word of each column of `components_`: a matrix's columns, or else in sorted order."""
        check_is_fitted(self)
        if self._columns is not None:
            return self._columns
        return np.array(sorted(arrayfile.unpack_strings(self._stored.listed.words)), object)

    @cached_property
    def components_(self) -> np.ndarray:
        """(topics, words): each word's tokens in each topic, plus its beta."""
        check_is_fitted(self)
        return self.model_.topic_word(self.words_) * self._stored.word_topics.norm[:, None]

    @property
    def n_iter_(self) -> int:
        return self._stored.info["iterations"]

    @property
    def _n_features_out(self) -> int:
        return self._stored.info["topics"]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_files")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the model's versioned files, and none of the classes that read them."""
        return {k: v for k, v in super().__getstate__().items() if k not in _DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_files" in state:
            self._load_files(state["_files"])

    def _load_files(self, contents: dict[str, bytes]) -> None:
        for name in _DERIVED:
            self.__dict__.pop(name, None)
        manifest = MODEL.parse(contents[MODEL.manifest], "the model")
        self._stored = StoredModel(manifest, contents.__getitem__, "the model")
        self._files, self.model_ = contents, Model(self._stored)

    def _fit(self, X: Any, growing: bool) -> Self:
        for name in (*_DERIVED, "_files", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self._columns: np.ndarray | None = None
        documents = self._documents(X)
        with self._folder() as folder:
            given = self._settings()
            if growing and self.expected_words is None:
                sized = self._columns is not None
                given["expected_words"] = self.n_features_in_ if sized else _GROWING_VOCABULARY
            words = self.stopwords
            source = Source(
                [],
                stopwords=os.fspath(words) if isinstance(words, os.PathLike) else words,
                min_df=_plain(self.min_df),
                ngrams=_plain(self.ngrams),
                excerpts=self.excerpts,
                documents=documents,
            )
            placement = training.Placement(
                _plain(self.threads), _plain(self.workers), _plain(self.servers), ray=self.ray
            )
            training.train(source, folder, given, placement, False, Metrics(), temporary=True)
        return self

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """A place for the model, from which it is taken in if the block succeeds."""
        with tempfile.TemporaryDirectory(prefix="sketchlda-") as parent:
            folder = Path(parent, "model")
            try:
                limits = {"threads": 1024, "workers": MAX_WORKERS, "servers": MAX_OWN_SERVERS}
                for name, most in limits.items():
                    if getattr(self, name) is not None:
                        require_range(name, getattr(self, name), 1, most)
                yield folder
            except InputError as error:
                raise type(error)(_in_python_terms(str(error))) from None
            paths = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
            needed = (name for name in paths if not name.startswith(files.CHECKPOINTS))
            self._load_files({name: paths[name].read_bytes() for name in needed})

    def _documents(self, X: Any) -> Iterator[Document]:
        first = not self.__sklearn_is_fitted__()
        first_id = 0 if first else self._stored.info["documents"]
        if not estimator_inputs.is_matrix(X):
            if first and self.vocabulary is not None:
                raise InputError(
                    "vocabulary names the columns of a matrix, and these are texts: leave it out, "
                    "or give CountVectorizer(vocabulary=...).transform(texts)"
                )
            documents = estimator_inputs.text_documents(X, first_id)
            head = list(islice(documents, 1))
            if first and not head:
                raise InputError("there are no documents: give at least one")
            return chain(head, documents)
        if not first and self._columns is None:
            raise InputError("this model was fitted on texts, so it takes no matrix: give texts")
        try:
            matrix = validate_data(self, X, reset=first, accept_sparse="csr")
            check_non_negative(matrix, "LDA")
        except ValueError as error:
            raise InputError(str(error)) from None
        if self._columns is None:
            numbers = map(str, range(matrix.shape[1]))
            names = (
                getattr(self, "feature_names_in_", numbers)
                if self.vocabulary is None
                else self.vocabulary
            )
            names = sorted(names, key=names.__getitem__) if isinstance(names, dict) else names
            self._columns = np.array([str(word) for word in strings(names)], object)
            if len(self._columns) != matrix.shape[1]:
                raise InputError(
                    f"the vocabulary has {len(self._columns):,} words for {matrix.shape[1]:,} "
                    "columns: give one for each"
                )
        return estimator_inputs.matrix_documents(matrix, self._columns, first_id)

    def _settings(self) -> dict[str, Any]:
        given: dict[str, Any] = {
            "topics": self.n_topics,
            "iterations": self.iterations,
            "alpha": self.alpha,
            "fixed_priors": bool(self.fixed_priors),
            "seed": self.seed,
            "memory": None if self.memory is None else parse_size(self.memory),
            "expected_words": self.expected_words,
        }
        given = {name: _plain(value) for name, value in given.items() if value is not None}
        if isinstance(self.beta, Real | str):
            given["beta"] = _plain(self.beta)
        elif isinstance(self.beta, Mapping):
            given["word_betas"] = dict(
                zip(strings(self.beta), _plain(list(self.beta.values())), strict=True)
            )
            if "*" in given["word_betas"]:
                given["beta"] = given["word_betas"].pop("*")
        elif self._columns is not None and np.shape(self.beta) == self._columns.shape:
            given["word_betas"] = dict(zip(self._columns, _plain(self.beta), strict=True))
        else:
            raise InputError("beta must be a number, a dict by word, or a vector by matrix column")
        seeds: Any = () if self.seed_words is None else self.seed_words
        if isinstance(seeds, Mapping):
            for topic in seeds:
                require_range("a topic of seed_words", topic, 0, self.n_topics - 1)
            seeds = [seeds.get(topic, ()) for topic in range(max(seeds, default=-1) + 1)]
        given["seed_words"] = [list(strings(several(words, "seed words"))) for words in seeds]
        return given


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays as Python's, which JSON can store."""
    return np.asarray(value).tolist()


def _in_python_terms(message: str) -> str:
    message = message.replace("--topics", "n_topics").replace(
        "--stopwords none", "stopwords='none'"
    )
    message = re.sub(r"(pass )?--format tokens", "give lists of tokens", message)
    message = message.replace("check --text-column, or ", "")
    return re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), message)
