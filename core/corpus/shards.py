"""The prepared corpus: a folder with a manifest, the vocabulary, and shards of documents."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sketchlda.errors import DamagedError
from sketchlda.sketch.hashing import find
from sketchlda.storage import arrayfile
from sketchlda.storage.files import read_file
from sketchlda.storage.folders import FolderKind
from sketchlda.storage.forms import StoredForm
from sketchlda.text.tokenizer import Tokenizer

CORPUS = FolderKind(
    "corpus",
    1,
    tuple(f"{n}.safetensors" for n in ("vocabulary", "terms-*", "shard-*", "excerpts-*")),
)
VOCABULARY_FILE = "vocabulary.safetensors"
MAX_SHARD_DOCUMENTS = 2048  # Their topic counts then stay in a core's L2 cache at 100 topics.


def terms_file(number: int) -> str:
    return f"terms-{number:06d}.safetensors"


def excerpts_file(shard: int) -> str:
    return f"excerpts-{shard:06d}.safetensors"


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
    #: uint32: where each token lies, in the order of the text. Empty unless that was kept.
    order: np.ndarray

    def to_bytes(self) -> bytes:
        return arrayfile.pack("shard", SHARD_FORM.dump(self))

    @classmethod
    def from_bytes(cls, data: bytes, source: object) -> "Shard":
        arrays, _ = arrayfile.unpack("shard", data, source)
        shard = SHARD_FORM.load(arrays)
        if not (
            len(shard.starts) == len(shard.keys) + 1
            and shard.starts[0] == 0
            and shard.starts[-1] == len(shard.documents)
            and (np.diff(shard.starts) > 0).all()
            and (shard.keys[1:] > shard.keys[:-1]).all()
            and shard.documents.max(initial=0) < MAX_SHARD_DOCUMENTS
            and len(shard.order) in (0, len(shard.documents))
            and shard.order.max(initial=0) < max(len(shard.order), 1)
        ):
            raise DamagedError(f"{source} is not a valid shard: prepare the corpus again")
        return shard


SHARD_FORM = StoredForm(Shard, "keys starts documents ids order")


class Unlisted(NamedTuple):
    keys: np.ndarray
    frequencies: np.ndarray


UNLISTED_FORM = StoredForm(Unlisted, "keys frequencies")


@dataclass(frozen=True)
class Vocabulary:
    """The listed words, which are the commonest, in the order of their keys."""

    keys: np.ndarray
    frequencies: np.ndarray
    #: As `arrayfile.pack_strings` gives them.
    words: np.ndarray
    #: The number of all words, and those that are not listed, read a part at a time.
    size: int
    unlisted: Callable[[], Iterable[Unlisted]] = tuple

    def holds(self, keys: np.ndarray) -> np.ndarray:
        held = find(self.keys, keys) >= 0
        for part in () if held.all() else self.unlisted():
            held |= np.isin(keys, part.keys)
        return held

    def commonest(self, count: int) -> np.ndarray:
        """The sorted keys of the `count` most frequent words: of listed ones, or else of all."""
        if count > len(self.keys):
            return np.sort(np.concatenate([self.keys, *(part.keys for part in self.unlisted())]))
        return self.keys[np.sort(np.argsort(-self.frequencies, kind="stable")[:count])]


class Corpus:
    """A prepared corpus on the local disk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        facts: dict[str, Any] = CORPUS.read(folder)
        #: A hash of the tokens of every document. Ids and paths are no part of it.
        self.digest: str = facts["digest"]
        self.documents: int = facts["documents"]
        self.empty_documents: int = facts["empty_documents"]
        self.words: int = facts["words"]
        self.shard_tokens: list[int] = facts["shard_tokens"]
        self.tokens = sum(self.shard_tokens)
        self.min_df: int = facts["min_df"]
        #: Whether the shards know the order of the text.
        self.ordered: bool = facts["ordered"]
        self._term_files: int = facts["term_files"]
        self.tokenizer = Tokenizer.from_description(facts["tokenizer"])
        #: For the user: what was found out about the inputs, if they were read just now.
        self.remarks: list[str] = []

    @cached_property
    def vocabulary(self) -> Vocabulary:
        def read(kind: str, name: str) -> arrayfile.Arrays:
            return arrayfile.unpack(kind, read_file(self.folder / name), self.folder / name)[0]

        def unlisted() -> Iterable[Unlisted]:
            return (
                UNLISTED_FORM.load(read("terms", terms_file(n))) for n in range(self._term_files)
            )

        own = read("vocabulary", VOCABULARY_FILE)
        return Vocabulary(own["keys"], own["frequencies"], own["words"], self.words, unlisted)

    def excerpts(self, shard: int) -> list[str]:
        """How each of the shard's documents begins."""
        path = self.folder / excerpts_file(shard)
        arrays, _ = arrayfile.unpack("excerpts", read_file(path), path)
        return arrayfile.unpack_strings(arrays["excerpts"])

    def shard(self, number: int) -> Shard:
        path = self.folder / shard_file(number)
        return Shard.from_bytes(read_file(path), path)
