"""The folder through which the processes of a training run share large things.

    plan.safetensors          what is trained          from `train`, to the workers
    corpus/shard-*            the tokens               from `train`, to the workers
    checkpoints/N/shard-*     the topics after sweep N from the workers
    sketch.safetensors        the last sealed sketch   from a worker, to `train`

Every file is a function of the plan alone. So a worker that writes late writes the same bytes.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.shards import Corpus, Shard, shard_file
from sketchlda.errors import DamagedError, NotFoundError
from sketchlda.seeding import Rehearsed, Seeds
from sketchlda.settings import Sampling
from sketchlda.sketch.countmin import Block, pack_blocks
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.storage import Storage


@dataclass(frozen=True)
class Plan:
    """Everything that decides the model."""

    corpus_digest: str
    words: int
    sampling: Sampling
    layout: Layout
    seeds: Seeds
    rehearsed: Rehearsed | None = None

    @cached_property
    def chain(self) -> str:
        """Names the sequence of assignments. How far it is followed is no part of the name."""
        facts = self._facts()
        del facts["sampling"]["iterations"]
        return arrayfile.checksum({"private_keys": self.layout.private_keys}, facts)

    def to_bytes(self) -> bytes:
        arrays = {"private_keys": self.layout.private_keys, **self.seeds._asdict()}
        if self.rehearsed:
            arrays |= {f"rehearsed_{name}": a for name, a in self.rehearsed._asdict().items()}
        return arrayfile.pack("plan", arrays, self._facts())

    @classmethod
    def from_bytes(cls, data: bytes, source: object) -> "Plan":
        arrays, facts = arrayfile.unpack("plan", data, source)
        layout = Layout(Shape.from_description(facts["shape"]), arrays.pop("private_keys"))
        sampling = Sampling(**facts["sampling"])
        seeds = Seeds(*(arrays.pop(name) for name in Seeds._fields))
        rehearsed = (
            Rehearsed(*(arrays[f"rehearsed_{n}"] for n in Rehearsed._fields)) if arrays else None
        )
        return cls(facts["corpus"], facts["words"], sampling, layout, seeds, rehearsed)

    def _facts(self) -> dict[str, Any]:
        return {
            "corpus": self.corpus_digest,
            "words": self.words,
            "sampling": asdict(self.sampling),
            "shape": self.layout.shape.describe(),
        }


class RunFolder:
    """The folder `name` in `storage`. A model is one too, with only a checkpoint in it."""

    def __init__(self, storage: Storage, name: str, plan: Plan) -> None:
        self.storage, self.name, self.plan = storage, name, plan

    @classmethod
    def open(cls, storage: Storage, name: str) -> "RunFolder":
        path = f"{name}/plan.safetensors"
        return cls(storage, name, Plan.from_bytes(storage.read(path), storage.describe(path)))

    def create(self, corpus: Corpus) -> None:
        for number in range(len(corpus.shard_tokens)):
            file = shard_file(number)
            self.storage.put(f"{self.name}/corpus/{file}", corpus.folder / file)
        self.storage.write(f"{self.name}/plan.safetensors", self.plan.to_bytes())

    def shard(self, number: int) -> Shard:
        path = f"{self.name}/corpus/{shard_file(number)}"
        return Shard.from_bytes(self.storage.read(path), self.storage.describe(path))

    def save(
        self, iteration: int, shard: int, assignments: np.ndarray, durable: bool = True
    ) -> None:
        facts = [self.plan.chain, iteration, shard]
        data = arrayfile.pack("assignments", {"topics": assignments}, facts)
        self.storage.write(self._checkpoint(iteration, shard), data, durable)

    def restore(self, iteration: int, shard: int) -> np.ndarray:
        """A shard's saved assignments. Raises DamagedError if they are missing or not right."""
        path = self._checkpoint(iteration, shard)
        try:
            data = self.storage.read(path)
        except NotFoundError as error:
            raise DamagedError(str(error)) from None
        arrays, facts = arrayfile.unpack("assignments", data, self.storage.describe(path))
        topics = arrays["topics"]
        if (
            facts != [self.plan.chain, iteration, shard]
            or topics.dtype != self.plan.sampling.assignment_type
            or topics.max(initial=0) >= self.plan.sampling.topics
        ):
            raise DamagedError(f"{self.storage.describe(path)} belongs to another run")
        return topics

    def saved_iterations(self) -> list[int]:
        """The iterations of which at least some shards were saved."""
        names = self.storage.list(f"{self.name}/checkpoints")
        return sorted(int(name) for name in names if name.isdecimal())

    def discard(self, iteration: int) -> None:
        self.storage.remove(f"{self.name}/checkpoints/{iteration:07d}")

    def publish(self, blocks: list[Block]) -> None:
        """`blocks` are every partition of the last sketch, in any order, and maybe twice."""
        ordered = sorted({block.partition: block for block in blocks}.values())
        data = pack_blocks(self.plan.layout, range(len(ordered)), ordered)
        self.storage.write(f"{self.name}/sketch.safetensors", data, durable=False)

    def published(self) -> bytes:
        return self.storage.read(f"{self.name}/sketch.safetensors")

    def _checkpoint(self, iteration: int, shard: int) -> str:
        return f"{self.name}/checkpoints/{iteration:07d}/{shard_file(shard)}"
