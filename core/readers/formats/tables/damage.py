"""Reporting what a library raises for a file that it cannot read."""

from collections.abc import Iterator
from contextlib import contextmanager

from sketchlda.errors import SketchLDAError, reason
from sketchlda.readers.documents import File


@contextmanager
def reporting_damage(file: File, what: str) -> Iterator[None]:
    """Turn any exception of a library into an error that names the file."""
    try:
        yield
    except (SketchLDAError, MemoryError):
        raise
    except Exception as error:
        raise file.error(
            f"not {what}, or damaged ({reason(error)[:120]}): get a whole copy, or save it as CSV"
        ) from None
