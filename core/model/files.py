"""The names of the files in a model. docs/formats.md describes them."""

WORDS, SKETCH = "words.safetensors", "sketch.safetensors"
EXAMPLES, TABLE = "examples.safetensors", "table.safetensors"
COUNTS, DOCUMENTS, CHECKPOINTS = "counts", "documents", "checkpoints"
ENTRIES = WORDS, SKETCH, EXAMPLES, TABLE, COUNTS, DOCUMENTS, CHECKPOINTS


def counts(part: int) -> str:
    return f"{COUNTS}/{part:06d}.safetensors"


def documents(shard: int) -> str:
    return f"{DOCUMENTS}/{shard:06d}.safetensors"
