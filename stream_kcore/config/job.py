"""Settings of the Kafka job: its identity, brokers, output topics and checkpoints."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from stream_kcore.config.base import Duration, Section

if TYPE_CHECKING:
    from kcore_connectors.kafka.cluster import Cluster

# The guarantees rest on these librdkafka properties, so the job sets them itself.
_RESERVED = {
    "bootstrap.servers": "set kafka.brokers",
    "metadata.broker.list": "set kafka.brokers",
    "group.id": "set job.name",
    "transactional.id": "set job.name",
    "isolation.level": "the input is always read read_committed",
    "enable.auto.commit": "offsets are committed with each batch",
    "enable.partition.eof": "it tells an idle partition from a lagging one",
    "auto.offset.reset": "a new job starts at the beginning, and a running one never skips",
    "partition.assignment.strategy": "graphs stay with their owner through cooperative-sticky",
    "group.protocol": "the job uses the classic group protocol",
    "delivery.report.only.error": "the job needs the offset of each journal record",
}


def _kafka_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", name) or name in (".", ".."):
        raise ValueError(f"{name!r:.60} must be 1 to 200 letters, digits, dots, dashes or underscores")
    return name


KafkaName = Annotated[str, AfterValidator(_kafka_name)]


class JobConfig(Section):
    name: KafkaName = "stream-kcore"
    state_dir: Path = Path("state")
    layout: Literal["single", "per-partition"] = "single"
    guarantee: Literal["exactly-once", "at-least-once"] = "exactly-once"
    shutdown_timeout: Annotated[Duration, Field(gt=0)] = 30_000

    @property
    def journal_topic(self) -> str:
        return f"{self.name}.journal"


class KafkaConfig(Section):
    brokers: Annotated[str, Field(min_length=1)] = "localhost:9092"
    timeout: Annotated[Duration, Field(gt=0, le=3_600_000)] = 10_000
    client: dict[str, SecretStr] = Field(default_factory=dict)

    @field_validator("client", mode="before")
    @classmethod
    def _as_properties(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        properties = dict(_flatten(table))
        for key, reason in _RESERVED.items():
            if key in properties:
                raise ValueError(f"{key} cannot be set here: {reason}")
        return properties

    def cluster(self) -> "Cluster":
        """Where clients come from."""
        from kcore_connectors.kafka.cluster import Cluster

        properties = {key: value.get_secret_value() for key, value in self.client.items()}
        return Cluster(self.brokers, properties, self.timeout / 1000)


def _flatten(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads an unquoted `sasl.username` as nested tables, and librdkafka wants text."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, bool | int | float):
            yield prefix + key, str(value).lower()
        else:
            yield prefix + key, value


class OutputConfig(Section):
    changes: KafkaName = "kcore.changes"
    alerts: KafkaName = "kcore.alerts"
    batches: KafkaName = "kcore.batches"
    dead_letters: KafkaName = "kcore.dead-letters"
    matching: KafkaName | None = None
    colors: KafkaName | None = None

    @model_validator(mode="after")
    def _compacted_topics_are_not_shared(self) -> Self:
        topics = self.topics()
        for kind in ("changes", "matching", "colors"):
            if kind in topics and list(topics.values()).count(topics[kind]) > 1:
                raise ValueError(f"{kind} is compacted by vertex, so it needs a topic of its own")
        return self

    def topics(self) -> dict[str, str]:
        """The topic of each kind of output that is switched on."""
        return {kind: topic for kind, topic in self if topic is not None}


class CheckpointConfig(Section):
    every: Duration = 60_000
    keep: Annotated[int, Field(ge=2)] = 3
