"""What the sections' annotations say about a key: whether it exists, and what it holds."""

from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

Key = tuple[str | int, ...]


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, without their `Annotated` wrappers."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [member for arg in get_args(annotation) for member in alternatives(arg)]
    return [annotation]


def fields_of(annotation: Any) -> dict[str, Any]:
    """The keys of a section as they are written, with their annotations. Empty for other types."""
    return {
        field.alias or name: field.annotation
        for member in alternatives(annotation)
        if isinstance(member, type) and issubclass(member, BaseModel)
        for name, field in member.model_fields.items()
    }


def item_of(annotation: Any) -> Any:
    """The annotation of a list's items, or None if it is not a list."""
    for member in alternatives(annotation):
        if get_origin(member) in (list, tuple):
            return get_args(member)[0]
    return None


def value_of(annotation: Any) -> Any:
    """The annotation of the values in a table whose keys are free, or None if it is not one."""
    for member in alternatives(annotation):
        if get_origin(member) is dict:
            return get_args(member)[1]
    return None


def setting_names(annotation: Any, prefix: str = "") -> Iterator[str]:
    """Every dotted name below a section. Lists of tables are named without a position."""
    for name, inner in fields_of(annotation).items():
        below = list(setting_names(item_of(inner) or inner, f"{prefix}{name}."))
        yield from below or [prefix + name]
