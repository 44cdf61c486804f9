"""Reading a `Sketch` that release 0.1.0 pickled as its objects in memory, under private names.

Modules that are gone get stand-ins, which only hold the pickled values. Those pickles also name
`CountMin`, `Layout`, `Shape`, `Counter` and the families, which must stay importable as they are.
"""

import sys
from types import ModuleType
from typing import Any, Self

from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.layout import Layout, Shape


class _StandIn:
    """Takes the attributes of any object, or as `values` the items of a named tuple."""

    values: tuple[Any, ...]
    of_document = None  # A bound method that the pickles look up.

    def __new__(cls, *values: Any) -> Self:
        self = super().__new__(cls)
        self.values = values
        return self


def stand_in(module: str, classes: str) -> None:
    """Let pickle find the space-separated `classes` in `module`, which may no longer exist."""
    home = sys.modules.setdefault(f"sketchlda.{module}", ModuleType(f"sketchlda.{module}"))
    vars(home).update(dict.fromkeys(classes.split(), _StandIn))


stand_in("sketch.tracked", "Tracked")


def sketch_file(old: Any) -> bytes:
    """The stored form of a pickled `CountMin`."""
    description = vars(old.shape) | {"version": 1, "counter": old.shape.counter.name}
    shape = Shape.from_description(description | {"base": old.shape.counter.base})
    sketch = CountMin(Layout(shape, old.layout.private_keys))
    sketch.cells[:], sketch.totals[:], sketch.changes = old.cells, old.totals, old.changes
    return sketch.to_bytes()
