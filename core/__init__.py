"""Fast LDA topic models in a fixed amount of model memory.

The names in `__all__` are the public Python interface. Every submodule is private, except for the
generated gRPC stubs in `sketchlda.proto`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sketchlda.client.estimator import LDA
    from sketchlda.client.inference import InferenceClient
    from sketchlda.client.sketches import SketchClient
    from sketchlda.errors import (
        ExistsError,
        InputError,
        NotFoundError,
        SketchLDAError,
        UnavailableError,
    )
    from sketchlda.model.model import Model, load
    from sketchlda.sketch.local import Sketch

__all__ = [
    "LDA",
    "ExistsError",
    "InferenceClient",
    "InputError",
    "Model",
    "NotFoundError",
    "Sketch",
    "SketchClient",
    "SketchLDAError",
    "UnavailableError",
    "load",
]

_HOMES = {
    "LDA": "client.estimator",
    "ExistsError": "errors",
    "InferenceClient": "client.inference",
    "InputError": "errors",
    "Model": "model.model",
    "NotFoundError": "errors",
    "Sketch": "sketch.local",
    "SketchClient": "client.sketches",
    "SketchLDAError": "errors",
    "UnavailableError": "errors",
    "load": "model.model",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sketchlda")
    if name not in _HOMES:
        raise AttributeError(f"module 'sketchlda' has no attribute {name!r}")
    return getattr(import_module(f"sketchlda.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
