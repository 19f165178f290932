"""The settings that a batch was computed with, so that it can be replayed after they have changed."""

from typing import Any

from kcore_connectors.errors import InputError
from stream_kcore.config import Config
from stream_kcore.config.graph import CorenessConfig, OperatorsConfig
from stream_kcore.config.input import InputConfig

_WINDOW = {"retention", "idle_advance", "max_future", "max_jump"}


def replay_settings(config: Config) -> dict[str, Any]:
    """Holds no secret: nothing of `[kafka]` or `[http]`, and no custom operator's options."""
    return {
        "layout": config.job.layout,
        "input": config.input.model_dump(mode="json", exclude={"max_rejected"}),
        "window": config.window.model_dump(mode="json", include=_WINDOW),
        "coreness": config.coreness.model_dump(mode="json", by_alias=True, exclude={"threads"}),
        "operators": config.operators.model_dump(mode="json", exclude={"custom"}),
        "custom": [operator.factory for operator in config.operators.custom],
    }


def require_same_operators(settings: dict[str, Any] | None, config: Config) -> None:
    """Catches the removal of a custom operator, which `config_with` lets pass."""
    if settings is not None and settings["custom"] != replay_settings(config)["custom"]:
        raise InputError(
            f"the stored graph was built with other settings: operators.custom was {settings['custom']}. "
            "Change it back, or run `stream-kcore rebuild`"
        )


def config_with(settings: dict[str, Any], config: Config) -> Config:
    """The configuration as it was, but for custom operators that it no longer names.

    Whoever can write to the journal must not choose the code that the job imports.
    """
    if settings == replay_settings(config):
        return config
    custom, unused = [], list(config.operators.custom)
    for factory in settings["custom"]:
        if operator := next((operator for operator in unused if operator.factory == factory), None):
            unused.remove(operator)
            custom.append(operator)
    operators = OperatorsConfig.model_validate(settings["operators"] | {"custom": custom})
    sections = {
        "input": InputConfig.model_validate(settings["input"]),
        "window": config.window.model_copy(update=settings["window"]),
        "coreness": CorenessConfig.model_validate(
            settings["coreness"] | {"threads": config.coreness.threads}
        ),
        "operators": operators,
        "alerts": [rule for rule in config.alerts if not rule.size or rule.size in operators.cliques],
    }
    return config.model_copy(update=sections)
