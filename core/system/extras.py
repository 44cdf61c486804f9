"""Importing a library that only an extra installs."""

from importlib import import_module
from typing import Any

from sketchlda.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """The `module`, or an error with the command that installs `extra`."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the {extra} extra: pip install 'sketchlda[{extra}]'"
        ) from None
