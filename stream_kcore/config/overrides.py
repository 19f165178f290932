"""Applying `--set section.key=value` to the tables read from a file."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from kcore_connectors.errors import InputError
from stream_kcore.config.root import Config
from stream_kcore.config.schema import Key, alternatives, fields_of, item_of, value_of

_NAME = re.compile(r"[\w-]+(\.[\w-]+)*")


def apply_override(tables: dict[str, Any], override: str) -> tuple[Key, str]:
    """Sets one value. Returns its key, and the flag without the value, which may be a secret."""
    name, equals, text = override.partition("=")
    name = name.strip().replace('"', "")
    if not equals or not _NAME.fullmatch(name):
        start = _NAME.match(name)
        raise InputError(
            f"--set {start[0] if start else ''}: write section.key=value, such as window.retention=90d"
        )
    flag = f"--set {name}"
    key, annotation = _resolve(name.split("."))
    value = _parse(text, annotation)
    parent = _parent(tables, key, flag)
    if value is None and isinstance(parent, dict):
        parent.pop(key[-1], None)
    else:
        parent[key[-1]] = value
    return key, flag


def _resolve(parts: list[str]) -> tuple[Key, Any]:
    """The key that a dotted name means, and its annotation. Validation reports an unknown one."""
    key: list[str | int] = []
    annotation: Any = Config
    for position, part in enumerate(parts):
        if (value := value_of(annotation)) is not None:
            return (*key, ".".join(parts[position:])), value
        if item_of(annotation) is not None and part.isdecimal():
            key.append(int(part))
            annotation = item_of(annotation)
        else:
            key.append(part)
            annotation = fields_of(annotation).get(part, Any)
    return tuple(key), annotation


def _parse(text: str, annotation: Any) -> Any:
    """A TOML value, except that text needs no quotes and a list no brackets."""
    members = alternatives(annotation)
    item = item_of(annotation)
    if not text and type(None) in members:
        return None
    parsed: Any = text
    with suppress(tomllib.TOMLDecodeError, RecursionError, ValueError):
        (parsed,) = tomllib.loads(f"value = {text}").values()
    if item is not None and isinstance(parsed, list):
        return parsed
    if {str, SecretStr, Path}.intersection(members):
        # A password such as 007, 0x1F or 1#2 stays as it was typed.
        return parsed if isinstance(parsed, str) and text[-1:] in "\"'" else text
    if item is not None:
        return [_parse(part.strip(), item) for part in text.split(",") if part.strip()]
    return text if "#" in text and not isinstance(parsed, str | list | dict) else parsed


def _parent(tables: dict[str, Any], key: Key, flag: str) -> Any:
    """The table or list that holds the key, made where it is missing."""
    node: Any = tables
    for depth, part in enumerate(key):
        _make_room(node, part, ".".join(map(str, key[:depth])), flag)
        if depth < len(key) - 1:
            empty: Any = [] if isinstance(key[depth + 1], int) else {}
            node = node[part] if isinstance(part, int) else node.setdefault(part, empty)
    return node


def _make_room(node: Any, part: str | int, name: str, flag: str) -> None:
    """Checks that the node can hold `part`. A position just past a list's end adds an entry."""
    if isinstance(node, list):
        if not isinstance(part, int):
            raise InputError(f"{flag}: {name} is a list; pick an entry, as in {name}.0.{part}")
        if part > len(node):
            raise InputError(f"{flag}: entries count from 0, and the next one of {name} is {len(node)}")
        if part == len(node):
            node.append({})
    elif isinstance(part, int) or not isinstance(node, dict):
        raise InputError(f"{flag}: {name} is not a {'list' if isinstance(part, int) else 'table'}")
