"""The inference service."""

import threading
from collections.abc import Iterator

from prometheus_client import Metric

from sketchlda.escaping import well_formed
from sketchlda.model.model import Model
from sketchlda.proto import inference_pb2 as pb
from sketchlda.proto.limits import MAX_TOP_WORDS, most_documents, require_at_most
from sketchlda.proto.metrics import counter


class InferenceServer:
    """At most `threads` calls are worked on at once, which bounds the memory. Others wait."""

    def __init__(self, model: Model, threads: int) -> None:
        self._model, self._turns = model, threading.Semaphore(threads)
        self._digest, self._topics = model.info()["digest"], model.info()["topics"]
        self._documents, self._lock = 0, threading.Lock()
        model.infer([[]])  # Loads the kernels now, and not within a call's deadline.

    def Infer(self, request: pb.InferRequest) -> pb.InferReply:
        require_at_most(
            "the number of documents", len(request.documents), most_documents(self._topics)
        )
        with self._turns:
            mixtures = self._model.infer(
                document.tokens.tokens if document.HasField("tokens") else document.text
                for document in request.documents
            )
            rows = [pb.InferReply.Mixture(shares=row.tolist()) for row in mixtures]
        with self._lock:
            self._documents += len(rows)
        return pb.InferReply(mixtures=rows, digest=self._digest)

    def Topics(self, request: pb.TopicsRequest) -> pb.TopicsReply:
        require_at_most("the number of words", request.top * self._topics, MAX_TOP_WORDS)
        reply = pb.TopicsReply(digest=self._digest)
        with self._turns:
            for topic in self._model.topics(max(request.top, 1)):
                words = map(well_formed, topic["words"][: request.top])
                reply.topics.add(share=topic["share"], words=words)
        return reply

    def collect_metrics(self) -> Iterator[Metric]:
        yield counter(
            "documents_inferred", "Documents whose topics were inferred.", self._documents
        )
