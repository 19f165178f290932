"""Reads a topic as a bystander: no group is joined, and no offset is committed."""

import time
from collections.abc import Iterator
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from kcore_connectors.errors import JobError
from kcore_connectors.kafka.cluster import Cluster
from kcore_connectors.kafka.topics import require_topic


def tail(cluster: Cluster, topic: str, last: int | None, follow: bool) -> Iterator[list[Message]]:
    """Committed messages from the `last` offsets of each partition, or from all of them.

    Without `follow`, it ends where the topic ended at its start.
    """
    partitions = range(require_topic(cluster, topic).partitions)
    settings = {"enable.partition.eof": True, "auto.offset.reset": "earliest"}
    with closing(cluster.consumer(settings)) as consumer:
        try:
            ends = {
                partition: consumer.get_watermark_offsets(TopicPartition(topic, partition), cluster.timeout)[
                    1
                ]
                for partition in partitions
            }
            starts = {p: end - last if last and end > last else OFFSET_BEGINNING for p, end in ends.items()}
            consumer.assign([TopicPartition(topic, p, start) for p, start in starts.items()])
            yield from _forever(consumer) if follow else _until(consumer, ends, cluster.timeout)
        except KafkaException as error:
            raise JobError(f"cannot read topic {topic!r}: {cluster.explain(error)}") from None


def _forever(consumer: Consumer) -> Iterator[list[Message]]:
    while True:
        yield [message for message in _poll(consumer) if not message.error()]


def _until(consumer: Consumer, ends: dict[int, int], timeout: float) -> Iterator[list[Message]]:
    unfinished = dict(ends)
    while unfinished:
        deadline = time.monotonic() + timeout
        while not (polled := _poll(consumer)):
            if time.monotonic() > deadline:
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no answer within {timeout:g} s"))
        messages = []
        for message in polled:
            partition = message.partition() or 0
            if message.error() or (message.offset() or 0) >= ends[partition]:
                unfinished.pop(partition, None)
            elif partition in unfinished:
                messages.append(message)
        yield messages


def _poll(consumer: Consumer) -> list[Message]:
    """Messages, and the marks that say a partition has been read to its end."""
    messages = consumer.consume(1000, 0.1)
    for message in messages:
        error = message.error()
        if error is not None and error.code() != KafkaError._PARTITION_EOF:
            raise KafkaException(error)
    return messages
