"""A producer that waits when its queue is full and never loses a failure."""

from collections.abc import Iterable, Mapping
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message

from kcore_connectors.errors import JobError
from kcore_connectors.kafka.cluster import Cluster


class DeliveryError(JobError):
    """A message did not reach its topic."""

    def __init__(self, topic: str | None, cause: KafkaError, reason: str) -> None:
        super().__init__(f"cannot write to topic {topic!r}: {reason}")
        self.cause = cause


class Sender:
    def __init__(self, cluster: Cluster, settings: Mapping[str, Any] | None = None) -> None:
        # The callback holds this list and not the sender, so that dropping the sender closes the client.
        failures: list[DeliveryError] = []

        def on_failure(error: KafkaError | None, message: Message) -> None:
            if error is not None and not failures:
                failures.append(DeliveryError(message.topic(), error, cluster.explain(error)))

        self._cluster = cluster
        self._failures = failures
        reports = {"on_delivery": on_failure, "delivery.report.only.error": True}
        self.producer = cluster.producer({**reports, **(settings or {})})

    def send(
        self, topic: str, keys: Iterable[bytes | None], values: Iterable[bytes | None], partition: int = -1
    ) -> None:
        """Queues messages in order. By default the key chooses the partition."""
        produce = self.producer.produce
        try:
            for key, value in zip(keys, values, strict=True):
                while True:
                    try:
                        produce(topic, value, key, partition)
                        break
                    except BufferError:
                        self.producer.poll(0.005)
                        self.check()
        except KafkaException as error:
            raise DeliveryError(topic, error.args[0], self._cluster.explain(error)) from None

    def flush(self) -> None:
        """Returns once the brokers have all that was sent. Raises DeliveryError otherwise."""
        while self.producer.flush(0.2):  # in slices, so that Ctrl-C is noticed
            self.check()
        self.check()

    def check(self) -> None:
        """Raises the first failure reported since the last check."""
        if failure := self.take_failure():
            raise failure

    def take_failure(self) -> DeliveryError | None:
        return self._failures.pop() if self._failures else None
