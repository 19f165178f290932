"""Looks topics up and creates the missing ones."""

import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import OffsetSpec  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewPartitions, NewTopic

from kcore_connectors.errors import JobError
from kcore_connectors.kafka.cluster import Cluster, Unavailable

COMPACTED = {"cleanup.policy": "compact"}


@dataclass(frozen=True)
class TopicSpec:
    """How to create a topic. The replication factor is the broker's default."""

    name: str
    partitions: int = 1
    config: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class TopicInfo:
    partitions: int


def describe_topic(cluster: Cluster, name: str) -> TopicInfo | None:
    """None if there is no such topic."""
    try:
        topic = cluster.admin.list_topics(name, cluster.timeout).topics[name]
        if topic.error is not None and topic.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
            raise KafkaException(topic.error)
    except KafkaException as error:
        raise cluster.failure(f"look up topic {name!r}", error.args[0]) from None
    return None if topic.error is not None else TopicInfo(len(topic.partitions))


def topic_id(cluster: Cluster, name: str) -> str | None:
    """Changes when the topic is recreated. None if the cluster does not tell at once."""
    try:
        found = (
            cluster.admin.describe_topics(TopicCollection([name]), request_timeout=1)[name].result().topic_id
        )
    except KafkaException:
        return None
    return str(found) if found.get_most_significant_bits() or found.get_least_significant_bits() else None


def require_topic(cluster: Cluster, name: str) -> TopicInfo:
    topic = describe_topic(cluster, name)
    if topic is None:
        raise JobError(
            f"topic {name!r} does not exist at {cluster.brokers}; "
            "check its name, create it, or send it a file with `stream-kcore publish`"
        )
    return topic


def offset_ranges(cluster: Cluster, name: str, partitions: Collection[int]) -> dict[int, range]:
    """The offsets that each partition holds, up to its first open transaction."""

    def ask(spec: OffsetSpec) -> dict[int, int]:
        answers = cluster.admin.list_offsets(
            {TopicPartition(name, partition): spec for partition in partitions},
            isolation_level=IsolationLevel.READ_COMMITTED,
            request_timeout=cluster.timeout,
        )
        return {place.partition: answer.result().offset for place, answer in answers.items()}

    if not partitions:
        return {}
    try:
        starts, ends = ask(OffsetSpec.earliest()), ask(OffsetSpec.latest())  # type: ignore[no-untyped-call]
    except KafkaException as error:
        raise cluster.failure(f"look up the offsets of topic {name!r}", error.args[0]) from None
    return {partition: range(starts[partition], ends[partition]) for partition in partitions}


def ensure_topics(cluster: Cluster, specs: Iterable[TopicSpec]) -> None:
    """Creates the topics that are missing, and leaves the others as they are."""
    for spec in specs:
        if describe_topic(cluster, spec.name) is not None:
            continue
        topic = NewTopic(spec.name, spec.partitions, config=dict(spec.config))
        try:
            cluster.admin.create_topics([topic], request_timeout=cluster.timeout)[spec.name].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise cluster.failure(f"create topic {spec.name!r}", error.args[0]) from None
        _await_partitions(cluster, spec.name, 1)


def ensure_partitions(cluster: Cluster, name: str, count: int) -> None:
    """Grows a topic to at least `count` partitions."""
    if require_topic(cluster, name).partitions >= count:
        return
    try:
        request = cluster.admin.create_partitions(
            [NewPartitions(name, count)], request_timeout=cluster.timeout
        )
        request[name].result()
    except KafkaException as error:
        if error.args[0].code() != KafkaError.INVALID_PARTITIONS:  # another instance was first
            raise cluster.failure(f"give topic {name!r} {count} partitions", error.args[0]) from None
    _await_partitions(cluster, name, count)


def _await_partitions(cluster: Cluster, name: str, count: int) -> None:
    """Brokers learn of a change a moment after the controller has accepted it."""
    deadline = time.monotonic() + cluster.timeout
    while time.monotonic() < deadline:
        with suppress(Unavailable):  # its partitions may have no leader yet
            if (topic := describe_topic(cluster, name)) is not None and topic.partitions >= count:
                return
        time.sleep(0.05)
    raise Unavailable(f"topic {name!r} did not get its partitions within {cluster.timeout:g} s")
