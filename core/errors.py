"""Errors whose message is fit to show a user: one line, with the cause and the way out."""


class SketchLDAError(Exception):
    """Any failure that sketchlda can explain."""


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


def reason(error: BaseException) -> str:
    """One line on what went wrong in somebody else's exception."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())
