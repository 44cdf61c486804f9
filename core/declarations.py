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
    #: The placeholder for the value in a command's help.
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    #: The lowest and highest allowed whole number. Without a highest, fractions pass too.
    limits: tuple[int, int | None] | None = None
    #: True if it is a parameter of `LDA`, or that parameter's name if it differs.
    parameter: bool | str = False
    #: The default of that parameter, if it is not the field's.
    parameter_default: Any = ...
    #: More help, on forms of the value that only the flag or only the parameter takes.
    flag_help: str = ""
    parameter_help: str = ""
    #: Whether the variable SKETCHLDA_NAME also sets the flag.
    environment: bool = False


def setting(default: Any, help: str, metavar: str | None = None, **more: Any) -> Any:
    """A field of a dataclass that users can set. `more` is the rest of its `Declaration`."""
    kind: Any = {"default_factory" if callable(default) else "default": default}
    return field(**kind, metadata={"declaration": Declaration(help, metavar, **more)})


def declared(*groups: Any) -> list[tuple[Field[Any], Declaration]]:
    """The field and the declaration of each setting in these dataclasses."""
    return [(f, f.metadata["declaration"]) for g in groups for f in fields(g) if f.metadata]


def from_settings(group: type[_T], given: Mapping[str, Any]) -> _T:
    """Make the dataclass `group` from those of the `given` settings that are its fields."""
    names = {f.name for f in fields(group)}  # type: ignore[arg-type]
    return group(**{name: value for name, value in given.items() if name in names})


def require_limits(group: object) -> None:
    for f, declaration in declared(group):
        value, (lowest, highest) = getattr(group, f.name), declaration.limits or (None, None)
        if lowest is None or (value is None and f.default is None):
            continue
        if highest is not None:
            require_range(option(f.name), value, lowest, highest)
        elif value < lowest:
            raise InputError(f"{option(f.name)} must be at least {lowest}, not {value}")


def require_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= value <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest:,} to {highest:,}, not {value}"
        )
