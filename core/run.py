"""The folder through which the processes of a training run share large things.

    plan.safetensors          what is trained          from `train`, to the workers
    corpus/shard-*            the tokens               from `train`, to the workers
    base.safetensors          an updated model's counts from `update`, to one worker
    checkpoints/N/shard-*     the topics after sweep N from the workers
    sketch.safetensors        the last sealed sketch   from a worker, to `train`

Every file is a function of the plan alone. So a worker that writes late writes the same bytes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.shards import Corpus, Shard, shard_file
from sketchlda.errors import DamagedError, NotFoundError
from sketchlda.guidance import Guidance
from sketchlda.learning import Learner, Probes, State
from sketchlda.seeding import Rehearsed, Seeds
from sketchlda.settings import Sampling
from sketchlda.sketch.countmin import Block, pack_blocks, unpack_blocks
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.storage import Storage

_PARTS: dict[str, Any] = {
    "seeds": Seeds,
    "guidance": Guidance,
    "probes": Probes,
    "rehearsed": Rehearsed,
    "super_seeds": Seeds,
}


@dataclass(frozen=True)
class Plan:
    """Everything that decides the model."""

    corpus_digest: str
    words: int
    tokens: int
    sampling: Sampling
    layout: Layout
    seeds: Seeds
    guidance: Guidance
    probes: Probes
    rehearsed: Rehearsed | None = None
    super_seeds: Seeds | None = None
    #: Whether there are counts of earlier documents, which are added to those of the corpus.
    has_base: bool = False

    @cached_property
    def learner(self) -> Learner:
        return Learner(self.sampling, self.probes, self.words, self.tokens)

    @property
    def origin(self) -> list[Any]:
        """Names the last assignments."""
        return [self.chain, self.sampling.iterations]

    @cached_property
    def chain(self) -> str:
        """Names the sequence of assignments. How far it is followed is no part of the name."""
        facts = self._facts()
        del facts["sampling"]["iterations"], facts["sampling"]["settle"]
        return arrayfile.checksum({"private_keys": self.layout.private_keys}, facts)

    def to_bytes(self) -> bytes:
        arrays = {"private_keys": self.layout.private_keys}
        for name in _PARTS:
            if part := getattr(self, name):
                arrays |= {f"{name}.{field}": array for field, array in part._asdict().items()}
        return arrayfile.pack("plan", arrays, self._facts())

    @classmethod
    def from_bytes(cls, data: bytes, source: object) -> "Plan":
        arrays, facts = arrayfile.unpack("plan", data, source)
        layout = Layout(Shape.from_description(facts["shape"]), arrays.pop("private_keys"))
        sampling = Sampling(**facts["sampling"])
        parts = {
            name: kind(*(arrays[f"{name}.{field}"] for field in kind._fields))
            for name, kind in _PARTS.items()
            if f"{name}.{kind._fields[0]}" in arrays
        }
        sizes = facts["words"], facts["tokens"]
        return cls(facts["corpus"], *sizes, sampling, layout, has_base=facts["has_base"], **parts)

    def _facts(self) -> dict[str, Any]:
        return {
            "corpus": self.corpus_digest,
            "words": self.words,
            "tokens": self.tokens,
            "has_base": self.has_base,
            "sampling": dict(vars(self.sampling)),
            "shape": self.layout.shape.describe(),
        }


class Checkpoint(NamedTuple):
    """A shard after a sweep."""

    topics: np.ndarray
    #: Empty if the model has no super-topics.
    supers: np.ndarray
    #: In `LIKELIHOOD_UNIT`.
    log_likelihood: int
    #: That which the sweep had. Only shard 0 keeps it.
    state: State | None


class RunFolder:
    """The folder `name` in `storage`. A model is one too, with only a checkpoint in it."""

    def __init__(self, storage: Storage, name: str, plan: Plan) -> None:
        self.storage, self.name, self.plan = storage, name, plan

    @classmethod
    def open(cls, storage: Storage, name: str) -> "RunFolder":
        path = f"{name}/plan.safetensors"
        return cls(storage, name, Plan.from_bytes(storage.read(path), storage.describe(path)))

    def ending_at(self, end: int) -> "RunFolder":
        plan = replace(self.plan, sampling=self.plan.sampling.ending_at(end))
        return RunFolder(self.storage, self.name, plan)

    def create(self, corpus: Corpus, base: list[Block] | None = None) -> None:
        if base:
            data = pack_blocks(self.plan.layout, range(len(base)), base)
            self.storage.write(f"{self.name}/base.safetensors", data, durable=False)
        for number in range(len(corpus.shard_tokens)):
            file = shard_file(number)
            self.storage.put(f"{self.name}/corpus/{file}", corpus.folder / file)
        self.storage.write(f"{self.name}/plan.safetensors", self.plan.to_bytes())

    def shard(self, number: int) -> Shard:
        path = f"{self.name}/corpus/{shard_file(number)}"
        return Shard.from_bytes(self.storage.read(path), self.storage.describe(path))

    def save(self, iteration: int, shard: int, saved: Checkpoint, durable: bool = True) -> None:
        arrays = {"topics": saved.topics, "supers": saved.supers}
        facts = {"of": [self.plan.chain, iteration, shard], "log_likelihood": saved.log_likelihood}
        if saved.state and shard == 0:
            arrays |= {"alpha": saved.state.alpha, "curve": saved.state.curve}
            arrays |= {"table": saved.state.table}
            facts |= {"beta": saved.state.beta, "end": saved.state.end}
        data = arrayfile.pack("assignments", arrays, facts)
        self.storage.write(self._checkpoint(iteration, shard), data, durable)

    def restore(self, iteration: int, shard: int) -> Checkpoint:
        """Raises DamagedError if it is missing or not right."""
        path = self._checkpoint(iteration, shard)
        try:
            data = self.storage.read(path)
        except NotFoundError as error:
            raise DamagedError(str(error)) from None
        arrays, facts = arrayfile.unpack("assignments", data, self.storage.describe(path))
        topics, supers = arrays["topics"], arrays["supers"]
        if (
            facts["of"] != [self.plan.chain, iteration, shard]
            or topics.dtype != self.plan.sampling.assignment_type
            or topics.max(initial=0) >= self.plan.sampling.topics
            or supers.max(initial=0) >= max(self.plan.sampling.supers, 1)
        ):
            raise DamagedError(f"{self.storage.describe(path)} belongs to another run")
        state = None if shard else State(*((arrays | facts)[name] for name in State._fields))
        return Checkpoint(topics, supers, facts["log_likelihood"], state)

    def state(self, iteration: int) -> State:
        """That with which `iteration` was swept."""
        state = self.restore(iteration, 0).state if iteration else None
        return state or self.plan.learner.first_state()

    def base(self) -> list[Block]:
        path = f"{self.name}/base.safetensors"
        return list(unpack_blocks(self.storage.read(path), self.storage.describe(path))[2])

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
