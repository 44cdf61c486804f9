"""The names of the files in a model. docs/formats.md describes them."""

from sketchlda.storage.folders import FolderKind

WORDS, SKETCH = "words.safetensors", "sketch.safetensors"
EXAMPLES, TABLE = "examples.safetensors", "table.safetensors"
COUNTS, DOCUMENTS, CHECKPOINTS = "counts", "documents", "checkpoints"
ENTRIES = WORDS, SKETCH, EXAMPLES, TABLE, COUNTS, DOCUMENTS, CHECKPOINTS
MODEL = FolderKind("model", 2, ENTRIES)


def counts(part: int) -> str:
    return f"{COUNTS}/{part:06d}.safetensors"


def documents(shard: int) -> str:
    return f"{DOCUMENTS}/{shard:06d}.safetensors"
