"""How a setting is declared, so that its flag, its parameter and their help can be derived."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from numbers import Integral
from typing import Any, TypeVar

from sketchlda.errors import InputError, option

_T = TypeVar("_T")


@dataclass(frozen=True)
class Declaration:
    """What users see of a setting. Its name, type and default are those of its field."""

    help: str
    #: What stands for the value in a command's help.
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    #: The lowest and the highest whole number. With no highest, any number from the lowest on.
    limits: tuple[int, int | None] | None = None
    #: Whether `LDA` takes it, or the other name by which it does.
    parameter: bool | str = False
    #: The default of that parameter, if it is not the field's.
    parameter_default: Any = ...
    #: More help, on the forms of the value that only one of the two takes.
    flag_help: str = ""
    parameter_help: str = ""
    #: Whether the variable SKETCHLDA_NAME can stand for the flag.
    environment: bool = False


def setting(default: Any, help: str, metavar: str | None = None, **more: Any) -> Any:
    """A field of a dataclass that users can set. `more` is the rest of its `Declaration`."""
    kind: Any = {"default_factory" if callable(default) else "default": default}
    return field(**kind, metadata={"declaration": Declaration(help, metavar, **more)})


def declared(*groups: Any) -> list[tuple[Field[Any], Declaration]]:
    """The settings among the fields of these dataclasses."""
    return [(f, f.metadata["declaration"]) for g in groups for f in fields(g) if f.metadata]


def from_given(group: type[_T], given: Mapping[str, Any]) -> _T:
    """A `group` with its share of the `given` values, and with defaults for the rest."""
    names = {own.name for own in fields(group)}  # type: ignore[arg-type]
    return group(**{name: value for name, value in given.items() if name in names})


def require_limits(group: object) -> None:
    for own, declaration in declared(group):
        value, (lowest, highest) = getattr(group, own.name), declaration.limits or (None, None)
        if lowest is None or (value is None and own.default is None):
            continue
        if highest is not None:
            require_range(option(own.name), value, lowest, highest)
        elif value < lowest:
            raise InputError(f"{option(own.name)} must be at least {lowest}, not {value}")


def require_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= value <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest:,} to {highest:,}, not {value}"
        )
