"""The prepared corpus: a folder with a manifest, the vocabulary, and shards of documents."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.tokenizer import Tokenizer
from sketchlda.errors import DamagedError
from sketchlda.files import FolderKind, read_file

CORPUS = FolderKind("corpus", 1, ("vocabulary.safetensors", "shard-*.safetensors"))
VOCABULARY_FILE = "vocabulary.safetensors"
MAX_SHARD_DOCUMENTS = 2048  # Their topic counts then stay in a core's L2 cache at 100 topics.


def shard_file(number: int) -> str:
    return f"shard-{number:06d}.safetensors"


@dataclass(frozen=True)
class Shard:
    """Consecutive documents. Tokens are sorted by word, so a word is decoded once per sweep."""

    #: uint64: the shard's distinct words, sorted.
    keys: np.ndarray
    #: int64: where each word's tokens start, and where the last one's end.
    starts: np.ndarray
    #: uint16: each token's document, counted within the shard.
    documents: np.ndarray
    #: The documents' ids, as `arrayfile.pack_strings` gives them.
    ids: np.ndarray

    def to_bytes(self) -> bytes:
        return arrayfile.pack("shard", vars(self))

    @classmethod
    def from_bytes(cls, data: bytes, source: object) -> "Shard":
        arrays, _ = arrayfile.unpack("shard", data, source)
        shard = cls(**arrays)
        if not (
            len(shard.starts) == len(shard.keys) + 1
            and shard.starts[0] == 0
            and shard.starts[-1] == len(shard.documents)
            and (np.diff(shard.starts) > 0).all()
            and (shard.keys[1:] > shard.keys[:-1]).all()
            and shard.documents.max(initial=0) < MAX_SHARD_DOCUMENTS
        ):
            raise DamagedError(f"{source} is not a valid shard: prepare the corpus again")
        return shard


@dataclass(frozen=True)
class Vocabulary:
    """Every kept word, in the order of its key."""

    keys: np.ndarray
    frequencies: np.ndarray
    words: list[str]

    def commonest(self, count: int) -> np.ndarray:
        """The positions of the `count` most frequent words, in rising order."""
        return np.sort(np.argsort(-self.frequencies, kind="stable")[:count])

    def to_bytes(self) -> bytes:
        arrays = {**vars(self), "words": arrayfile.pack_strings(self.words)}
        return arrayfile.pack("vocabulary", arrays)


class Corpus:
    """A prepared corpus on the local disk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        facts: dict[str, Any] = CORPUS.read(folder)
        #: A hash of the tokens of every document. Ids and paths are no part of it.
        self.digest: str = facts["digest"]
        self.documents: int = facts["documents"]
        self.words: int = facts["words"]
        self.shard_tokens: list[int] = facts["shard_tokens"]
        self.tokens = sum(self.shard_tokens)
        self.min_df: int = facts["min_df"]
        self.tokenizer = Tokenizer.from_description(facts["tokenizer"])

    @cached_property
    def vocabulary(self) -> Vocabulary:
        path = self.folder / VOCABULARY_FILE
        arrays, _ = arrayfile.unpack("vocabulary", read_file(path), path)
        words = arrayfile.unpack_strings(arrays["words"])
        return Vocabulary(arrays["keys"], arrays["frequencies"], words)

    def shard(self, number: int) -> Shard:
        path = self.folder / shard_file(number)
        return Shard.from_bytes(read_file(path), path)
