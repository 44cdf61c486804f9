"""Validating the documents and words that a Python caller passes in."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sketchlda.errors import InputError

#: A text, which is tokenised as in training, or tokens, which are taken as they are.
Text = str | Iterable[str]


class Bag(list[str]):
    """A bag of words: tokens in no meaningful order."""


def as_document(document: Any) -> str | list[str]:
    """Return a text or a list of tokens. A missing value, such as NaN, is an empty document."""
    if isinstance(document, (str, Bag)):
        return document
    if type(document) is list:
        try:
            "".join(document)  # The quickest check that all are strings.
            return document.copy()
        except TypeError:
            pass
    if isinstance(document, Iterable) and not isinstance(document, bytes | dict):
        return list(strings(document))
    if str(document) in ("None", "nan", "<NA>"):
        return []
    raise InputError(f"a document must be a string or a list of tokens, not {document!r:.60}")


def require_texts(items: Iterable[Any]) -> Iterable[Any]:
    """Check that `items` is a collection of texts. A dict stands for its values."""
    return items.values() if isinstance(items, Mapping) else require_collection(items, "texts")


def require_collection(items: Iterable[Any], what: str) -> Iterable[Any]:
    """Check that `items` is a collection of `what`, and not a single string or a data frame."""
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"expected a list of {what}: put a single one in brackets")
    if hasattr(items, "columns"):
        raise InputError(f"expected a list of {what}, and not a table: give one of its columns")
    return items


def strings(words: Iterable[Any]) -> Iterator[str]:
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"a word must be a string, not {word!r:.60}")
        yield word
