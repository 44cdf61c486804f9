"""Reading the lists of words that come with the package."""

import re
from functools import cache
from importlib.resources import files


def text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


@cache
def lists_in(name: str) -> dict[str, set[str]]:
    """The lists of a file in which each starts with its name in brackets, after a preamble."""
    _, *parts = re.split(r"\n\[(\w+)\]\n", text_of(name))
    return {key: set(words.split()) for key, words in zip(parts[::2], parts[1::2], strict=True)}
