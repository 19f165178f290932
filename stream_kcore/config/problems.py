"""Wording validation errors: the key, the cause, and the nearest right spelling."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from stream_kcore.config.root import Config
from stream_kcore.config.schema import Key, fields_of, item_of, setting_names, value_of

_CAUSES = {
    "missing": "is required",
    "model_type": "should be a table of settings",
    "dict_type": "should be a table",
    "list_type": "should be a list",
    "tuple_type": "should be a list",
}


def describe(error: Mapping[str, Any]) -> tuple[Key, str]:
    """The key that one of pydantic's errors is about, and a sentence that leaves out the value."""
    key, section = _locate(error["loc"])
    if error["type"] == "extra_forbidden":
        return key, _unknown(key, section, error["input"])
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    cause = _CAUSES.get(error["type"], cause)
    return key, f"{_dotted(key)}: {cause}" if key else cause


def _locate(location: Key) -> tuple[Key, Any]:
    """Drops the names of union members from a location. Also returns the section it ends in."""
    key: list[str | int] = []
    section: Any = Config
    annotation: Any = Config
    for position, part in enumerate(location):
        fields = fields_of(annotation)
        if isinstance(part, int):
            annotation = item_of(annotation)
        elif part in fields or (fields and position == len(location) - 1):
            section, annotation = annotation, fields.get(part)
        elif value_of(annotation) is not None:
            annotation = value_of(annotation)
        else:
            continue
        key.append(part)
    return tuple(key), section


def _unknown(key: Key, section: Any, value: Any) -> str:
    siblings = list(fields_of(section))
    inner = (next(iter(value)),) if isinstance(value, dict) and len(value) == 1 else ()
    typed = _dotted(key + inner)
    if guess := _nearest(key, inner, siblings):
        return f"unknown setting {typed}; did you mean {guess}?"
    return f"unknown setting {typed}; {_dotted(key[:-1]) or 'the configuration'} has {', '.join(siblings)}"


def _nearest(key: Key, inner: Key, siblings: list[str]) -> str | None:
    """A misspelling in the right section, or the right name in another."""
    names = list(setting_names(Config))
    typed = _dotted(key + inner).lower()
    moved = [name for name in names if name.rpartition(".")[2] == typed.rpartition(".")[2]]
    respelled = [_dotted((*key[:-1], name)) for name in get_close_matches(str(key[-1]).lower(), siblings, 1)]
    if inner and respelled:
        below = [name for name in names if name.startswith(f"{respelled[0]}.")]
        guesses = get_close_matches(typed, below, 1) or respelled
    else:
        guesses = get_close_matches(typed, moved, 1, cutoff=0) or respelled
    return guesses[0] if guesses else None


def _dotted(key: Key) -> str:
    return ".".join(map(str, key))
