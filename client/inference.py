"""`sketchlda.InferenceClient`: the topics of documents, from a `sketchlda serve` daemon."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from sketchlda.declarations import require_range
from sketchlda.errors import InputError, LimitError
from sketchlda.proto import inference_pb2 as pb
from sketchlda.proto.runtime.channel import Remote
from sketchlda.proto.runtime.limits import (
    MAX_MESSAGE_BYTES,
    MAX_TOP_WORDS,
    most_documents,
    require_timeout,
)
from sketchlda.proto.runtime.security import PathLike, Security
from sketchlda.proto.runtime.services import INFERENCE
from sketchlda.readers.in_memory import Text, as_document, several_texts
from sketchlda.settings import level_columns
from sketchlda.system.escaping import well_formed

_CALL_DOCUMENTS, _CALL_BYTES = 1000, 2**20


class InferenceClient:
    """A connection to `sketchlda serve`, which is safe to share between threads.

    A call that gets no answer is repeated for `timeout` seconds, and then raises
    `UnavailableError`. The token and the TLS files are as for `SketchClient`.
    """

    def __init__(
        self,
        address: str,
        *,
        timeout: float = 60,
        token: str | None = None,
        tls_ca: PathLike | None = None,
        tls_cert: PathLike | None = None,
        tls_key: PathLike | None = None,
    ) -> None:
        require_timeout(timeout)
        security = Security.load(token, None, tls_ca, tls_cert, tls_key)
        self._remote = Remote(address, INFERENCE, security, deadline=timeout, patience=timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._remote.close()

    def topics(self, top: int = 10) -> list[dict[str, Any]]:
        """As `Model.topics`."""
        return _listed(self._topics(top).topics, "topic", "super_topics")

    def super_topics(self, top: int = 10) -> list[dict[str, Any]]:
        """As `Model.super_topics`."""
        return _listed(self._topics(top).super_topics, "super_topic", "topics")

    def infer(self, documents: Iterable[Text], level: str = "topic") -> np.ndarray:
        """As `Model.infer`. Any number of documents is sent in batches."""
        documents = several_texts(documents)
        columns = level_columns(level, *self._counts)
        replies = self._ask(self._remote.Infer, documents)
        rows = [[*own.shares, *own.super_shares] for reply in replies for own in reply.mixtures]
        return (np.array(rows) if rows else np.zeros((0, sum(self._counts))))[:, columns]

    def tag(self, documents: Iterable[Text]) -> list[list[tuple[str, int, float]]]:
        """As `Model.tag`."""
        return [
            list(zip(tags.tokens, tags.topics, tags.probabilities, strict=True))
            for reply in self._ask(self._remote.Tag, several_texts(documents))
            for tags in reply.documents
        ]

    @cached_property
    def _counts(self) -> tuple[int, int]:
        reply = self._remote.Topics(pb.TopicsRequest())
        return len(reply.topics), len(reply.super_topics)

    def _topics(self, top: int) -> pb.TopicsReply:
        require_range("the number of top words", top, 1, MAX_TOP_WORDS)
        return self._remote.Topics(pb.TopicsRequest(top=top))

    def _ask(self, call: Callable[[pb.InferRequest], Any], documents: Iterable[Text]) -> list[Any]:
        most = min(_CALL_DOCUMENTS, most_documents(sum(self._counts)))
        batches = _in_batches(map(_message, documents), most)
        replies = [call(pb.InferRequest(documents=batch)) for batch in batches]
        if len({reply.digest for reply in replies}) > 1:
            raise InputError(f"{self._remote.address} changed its model meanwhile: ask again")
        return replies


def _listed(found: Iterable[pb.TopicsReply.Topic], level: str, other: str) -> list[dict[str, Any]]:
    return [
        {level: n, "share": t.share, "words": list(t.words)}
        | ({other: list(t.links)} if t.links else {})
        for n, t in enumerate(found)
    ]


def _message(document: Text) -> pb.Document:
    if isinstance(content := as_document(document), str):
        return pb.Document(text=well_formed(content))
    return pb.Document(tokens=pb.Document.Tokens(tokens=map(well_formed, content)))


def _in_batches(messages: Iterable[pb.Document], most: int) -> Iterator[list[pb.Document]]:
    batch: list[pb.Document] = []
    size = 0
    for message in messages:
        own = message.ByteSize()
        if own > MAX_MESSAGE_BYTES - 16:
            raise LimitError("a document takes over 64 MiB, which a message cannot hold: split it")
        if batch and (size + own > _CALL_BYTES or len(batch) == most):
            yield batch
            batch, size = [], 0
        batch.append(message)
        size += own
    if batch:
        yield batch
