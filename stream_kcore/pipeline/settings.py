"""The settings that a stored graph was built with, and cannot go on without."""

import json
from typing import Any

from kcore_connectors.errors import InputError
from stream_kcore.config import Config
from stream_kcore.config.base import format_duration


class SettingsChanged(InputError):
    """The configuration would give another graph than the stored one."""

    def __init__(self, keys: list[str], message: str) -> None:
        super().__init__(message)
        self.keys = keys


def shaping_settings(config: Config) -> dict[str, Any]:
    coreness = config.coreness.model_dump(mode="json", by_alias=True, exclude={"threads"})
    operators = config.operators.model_dump(mode="json", exclude={"custom"})
    operators["cliques"] = sorted(set(operators["cliques"]))
    # Options are left out, since they may hold secrets.
    operators["custom"] = [operator.factory for operator in config.operators.custom]
    retention = config.window.retention
    return {
        **{f"coreness.{key}": value for key, value in coreness.items()},
        **{f"operators.{key}": value for key, value in operators.items()},
        "window.retention": None if retention is None else format_duration(retention),
    }


def require_same_settings(stored: dict[str, Any], config: Config) -> None:
    current = shaping_settings(config)
    stored = shaping_settings(Config()) | stored  # for settings that are newer than the checkpoint
    if keys := [key for key in current if current[key] != stored[key]]:
        changes = "; ".join(
            f"{key} was {_show(stored[key])} and is now {_show(current[key])}" for key in keys
        )
        raise SettingsChanged(
            keys,
            f"the stored graph was built with other settings: {changes}. "
            "Change them back, or run `stream-kcore rebuild` to publish the corrections",
        )


def _show(value: Any) -> str:
    return "unset" if value is None else json.dumps(value)
