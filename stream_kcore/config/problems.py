"""Wording validation errors: the key, the cause, and the nearest right spelling."""

import difflib
from collections.abc import Mapping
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
    name, prefix = str(key[-1]), _dotted((*key[:-1], ""))
    inner = f".{next(iter(value))}" if isinstance(value, dict) and len(value) == 1 else ""
    problem = f"unknown setting {_dotted(key)}{inner}"
    everything = list(setting_names(Config))
    close = [prefix + match for match in difflib.get_close_matches(name, siblings, 1)]
    if close and close[0] + inner in everything:
        close = [close[0] + inner]
    misplaced = [full for full in everything if full.endswith(inner or f".{name}")]
    if inner:
        guesses = close or misplaced
    else:
        guesses = difflib.get_close_matches(prefix + name, misplaced, 1, 0) or close
    if guesses:
        return f"{problem}; did you mean {guesses[0]}?"
    return f"{problem}; {_dotted(key[:-1]) or 'the configuration'} has {', '.join(siblings)}"


def _dotted(key: Key) -> str:
    return ".".join(map(str, key))
