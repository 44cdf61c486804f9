"""Errors whose message is fit to show a user: one line, with the cause and the way out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Gives a setting, with a value or with None, as the user would type it.
Spelling = Callable[[str, object], str]
#: The last one is in force. The package's `__init__` adds the first.
spellings: list[Spelling] = []


class SketchLDAError(Exception):
    """Any failure that sketchlda can explain."""

    __module__ = "sketchlda"

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:  # Tracebacks and pickles then give the public name.
            cls.__module__ = "sketchlda"


class InputError(SketchLDAError, ValueError):
    """A wrong argument, setting, file or request. Nothing was changed."""


class DamagedError(InputError):
    """Stored or received data is cut off, corrupt, or not what it claims to be."""


class LimitError(InputError):
    """A size is past a stated limit, or would not fit in memory."""


class NotFoundError(InputError):
    """A file, sketch or job does not exist."""


class ExistsError(InputError):
    """A name is taken."""


class ConflictError(InputError):
    """A request does not fit the receiver's state: a stale epoch, or another server list."""


class AccessError(InputError):
    """The token is missing or wrong."""


class UnavailableError(SketchLDAError):
    """A daemon or the storage could not be reached. The request may have taken effect."""


def option(setting: str, value: object = None) -> str:
    """A setting for use in a message: as a flag in a command, and as a parameter in Python."""
    return spellings[-1](setting, value)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Use `spelling` during the block, in all threads."""
    spellings.append(spelling)
    try:
        yield
    finally:
        spellings.pop()


def reason(error: BaseException) -> str:
    """One line on what went wrong in somebody else's exception."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())
