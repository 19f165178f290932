"""The settings that a stored graph was built with, and cannot go on without."""

import json
from typing import Any

from kcore_connectors.errors import InputError
from stream_kcore.config import Config
from stream_kcore.config.base import format_duration
from stream_kcore.config.graph import CorenessConfig, OperatorsConfig


class SettingsChanged(InputError):
    """The configuration would give another graph than the stored one."""

    def __init__(self, keys: list[str], message: str) -> None:
        super().__init__(message)
        self.keys = keys


def require_same_settings(stored: dict[str, Any], config: Config) -> None:
    """`stored` is `DynamicGraph.settings`. What is newer than its checkpoint takes the default."""
    old = _named(
        CorenessConfig.model_validate(stored["coreness"]),
        OperatorsConfig.model_validate(stored["operators"]),
        stored["retention"],
    )
    new = _named(config.coreness, config.operators, config.window.retention)
    if keys := [key for key in new if new[key] != old[key]]:
        changes = "; ".join(_describe(key, old[key], new[key]) for key in keys)
        raise SettingsChanged(
            keys,
            f"the stored graph was built with other settings: {changes}. "
            "Change them back, or run `stream-kcore rebuild` to publish the corrections",
        )


def _named(coreness: CorenessConfig, operators: OperatorsConfig, retention: int | None) -> dict[str, Any]:
    levels = coreness.model_dump(mode="json", by_alias=True, exclude={"threads"})
    return {
        **{f"coreness.{key}": value for key, value in levels.items()},
        **{f"operators.{key}": value for key, value in operators.model_dump(mode="json").items()},
        "operators.cliques": sorted(set(operators.cliques)),
        "operators.custom": [operator.factory for operator in operators.custom],  # options are not stored
        "window.retention": None if retention is None else format_duration(retention),
    }


def _describe(key: str, old: Any, new: Any) -> str:
    was, now = ("unset" if value is None else json.dumps(value) for value in (old, new))
    return f"{key} was {was} and is now {now}"
