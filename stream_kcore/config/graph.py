"""The `[coreness]` and `[operators]` sections."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue, field_validator, model_validator

from stream_kcore.config.base import Section


class CorenessConfig(Section):
    mode: Literal["refined", "plds", "plds-opt", "exact"] = "refined"
    delta: float = Field(0.4, ge=0.01, le=100)
    lam: float = Field(3, alias="lambda", ge=0.01, le=1000)
    upper_factor: float | None = Field(None, ge=1, le=1000)
    levels_per_group: int | None = Field(None, ge=1, le=1000)
    refine_steps: int = Field(1, ge=1, le=8)
    threads: int | None = Field(None, ge=1, le=256)


class CustomOperator(Section):
    """An operator of the user's own: `factory` is "module:Class", called with `options`."""

    factory: str
    options: dict[str, JsonValue] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_class(cls, value: Any) -> Any:
        if hasattr(value, "before_removals") and not isinstance(value, type):
            raise ValueError("pass the class of an operator, not an instance: the graph makes its own")
        return {"factory": value} if isinstance(value, type) else value

    @field_validator("factory", mode="before")
    @classmethod
    def _importable(cls, factory: Any) -> Any:
        if isinstance(factory, type):
            factory = f"{factory.__module__}:{factory.__qualname__}"
        if isinstance(factory, str) and not re.fullmatch(r"\w+(\.\w+)*:\w+", factory):
            raise ValueError('name a class at the top level of a module, as "package.module:Class"')
        return factory


class OperatorsConfig(Section):
    matching: bool = False
    cliques: list[Annotated[int, Field(ge=3, le=6)]] = Field(default_factory=list)
    coloring: bool = False
    implicit_coloring: bool = False
    orientation: bool = False
    densest: bool = False
    custom: list[CustomOperator] = Field(default_factory=list)
