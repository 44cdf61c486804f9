"""`sketchlda.LDA`, the scikit-learn estimator."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from inspect import cleandoc
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from sketchlda.client import estimator_inputs, parameters
from sketchlda.client.jobs import training, updating
from sketchlda.client.jobs.reading import Source
from sketchlda.errors import InputError
from sketchlda.model.model import Model
from sketchlda.model.stored import MODEL, StoredModel
from sketchlda.readers.documents import Document
from sketchlda.readers.in_memory import strings
from sketchlda.settings import Sampling
from sketchlda.storage import arrayfile
from sketchlda.storage.stores import open_storage

_GROWING_VOCABULARY = 100_000
_DERIVED = ("_stored", "model_", "components_", "words_")


class LDA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Latent Dirichlet allocation, trained in this process.

    `X` is texts, lists of tokens, a pandas column of either, or a matrix of counts with a row for
    each document.

    Parameters
    ----------
    {parameters}
    vocabulary : default=None
        The word of each column of a matrix.
    """

    __module__ = "sketchlda"

    def __init__(self, n_topics: int = Sampling.topics, **others: Any) -> None:
        parameters.require_known(others, TypeError)
        self.__dict__.update(parameters.DEFAULTS, n_topics=n_topics, **others)

    __init__.__signature__ = parameters.SIGNATURE  # type: ignore[attr-defined]

    def set_params(self, **params: Any) -> Self:
        """Change parameters, which take effect at the next `fit`."""
        parameters.require_known(params, InputError)
        return super().set_params(**params)

    def fit(self, X: Any, y: Any = None) -> Self:
        return self._fit(X, growing=False)

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        X = list(X) if isinstance(X, Iterator) else X  # It is read twice.
        return self.fit(X).transform(X)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Learn from more documents, which may have new words. Topics keep their numbers."""
        if not self.__sklearn_is_fitted__():
            return self._fit(X, growing=True)
        documents, given = self._documents(X), parameters.given_settings(vars(self), self._columns)
        with self._folder() as folder:
            self.save(folder)
            updating.update(Source.of([], given, documents=documents), folder, given)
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
        super().__setstate__(parameters.DEFAULTS | state)  # An old pickle lacks new parameters.
        if "_files" in state:
            self._load_files(state["_files"])

    def _load_files(self, contents: dict[str, bytes]) -> None:
        for name in _DERIVED:
            self.__dict__.pop(name, None)
        self._stored = StoredModel.of_contents(contents)
        self._files, self.model_ = contents, Model(self._stored)

    def _fit(self, X: Any, growing: bool) -> Self:
        for name in (*_DERIVED, "_files", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self._columns: np.ndarray | None = None
        documents = self._documents(X)
        given = parameters.given_settings(vars(self), self._columns)
        if growing:
            sized = self._columns is not None
            given.setdefault(
                "expected_words", self.n_features_in_ if sized else _GROWING_VOCABULARY
            )
        with self._folder() as folder:
            training.train(Source.of([], given, documents=documents), folder, given, temporary=True)
        return self

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """A place for the model, whose files are read into memory if the block succeeds."""
        with tempfile.TemporaryDirectory(prefix="sketchlda-") as parent:
            yield (folder := Path(parent, "model"))
            self._load_files(StoredModel.open(folder).contents())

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


LDA.__doc__ = cleandoc(LDA.__doc__ or "").replace("{parameters}\n", parameters.documentation())
