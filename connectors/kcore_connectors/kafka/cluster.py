"""Makes clients for one cluster, with the user's properties and without leaking their secrets."""

import logging
import re
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from kcore_connectors.errors import InputError, JobError

log = logging.getLogger(__name__)
Client = TypeVar("Client")

_SECRET = re.compile(r"password|secret|passphrase|\.key\.pem|private\.key|jaas|oauthbearer\.config")
_QUIET_SECONDS = 30

_COMMON = {"client.id": "stream-kcore", "socket.nagle.disable": True, "reconnect.backoff.max.ms": 2000}
_CONSUMER = {
    "group.id": "stream-kcore-reader",  # librdkafka wants one even from a reader that never joins it
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "isolation.level": "read_committed",
    "fetch.wait.max.ms": 50,  # the end of a partition is only reported after an empty fetch
    "fetch.queue.backoff.ms": 10,  # the default sleeps for a second whenever the local queue fills
}
_PRODUCER = {
    "enable.idempotence": True,  # retries keep the order
    "partitioner": "murmur2_random",  # the same key goes where Java clients send it
    "compression.type": "lz4",
}

_PERMANENT = {
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.INCONSISTENT_GROUP_PROTOCOL,
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_REQUIRED_ACKS,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.INVALID_TIMESTAMP,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.POLICY_VIOLATION,
    KafkaError.RECORD_LIST_TOO_LARGE,
    KafkaError.TOPIC_EXCEPTION,
    KafkaError.UNSUPPORTED_FOR_MESSAGE_FORMAT,
    KafkaError.UNSUPPORTED_VERSION,
    KafkaError._BAD_COMPRESSION,
    KafkaError._BAD_MSG,
    KafkaError._NOT_IMPLEMENTED,
    KafkaError._UNKNOWN_PARTITION,
    KafkaError._UNKNOWN_TOPIC,
    KafkaError._UNSUPPORTED_FEATURE,
}


class Unavailable(JobError):
    """The cluster did not do what was asked, but it may later."""


def is_permanent(error: KafkaError) -> bool:
    """Whether somebody has to change something before trying again can help."""
    return error.code() in _PERMANENT


class Cluster:
    """`properties` override our tuning, and the `settings` of a single client override both."""

    def __init__(
        self, brokers: str, properties: Mapping[str, str] | None = None, timeout: float = 10.0
    ) -> None:
        self.brokers = brokers
        self.properties = dict(properties or {})
        self.timeout = timeout
        secrets = [value for key, value in self.properties.items() if value and _SECRET.search(key)]
        self._reports = _Reports(secrets)

    def consumer(self, settings: Mapping[str, Any] | None = None) -> Consumer:
        """A read_committed consumer that commits nothing by itself."""
        return self._client(Consumer, _CONSUMER, settings)

    def producer(self, settings: Mapping[str, Any] | None = None) -> Producer:
        return self._client(Producer, _PRODUCER, settings)

    @cached_property
    def admin(self) -> AdminClient:
        return self._client(AdminClient, {"allow.auto.create.topics": False}, None)

    def check_reachable(self) -> None:
        """Raises JobError, with the client's own reason, unless a broker answers in time."""
        try:
            self.admin.list_topics(timeout=self.timeout)
        except KafkaException as error:
            self.admin.poll(0)  # delivers the reason
            reason = self._reports.last_failure or self.explain(error)
            raise JobError(
                f"no Kafka broker answered at {self.brokers} within {self.timeout:g} s; "
                f"check kafka.brokers and [kafka.client] ({reason})"
            ) from None
        self._reports.reached = True

    def explain(self, error: KafkaException | KafkaError) -> str:
        """The client's description of an error, fit to show."""
        cause = error.args[0] if isinstance(error, KafkaException) else error
        return self._reports.redact(cause.str() if isinstance(cause, KafkaError) else str(cause))

    def failure(self, action: str, error: KafkaError) -> JobError:
        """The error to raise when `action` has failed."""
        kind = JobError if is_permanent(error) else Unavailable
        return kind(f"cannot {action}: {self.explain(error)}")

    def _client(
        self, kind: Callable[..., Client], tuning: Mapping[str, Any], settings: Mapping[str, Any] | None
    ) -> Client:
        ours = {
            "bootstrap.servers": self.brokers,
            "error_cb": self._reports.on_error,
            "logger": self._reports,
        }
        try:
            return kind({**_COMMON, **tuning, **self.properties, **ours, **(settings or {})})
        except KafkaException as error:
            raise InputError(f"kafka.client: {self.explain(error)}") from None
        except (TypeError, ValueError) as error:  # a property that only takes a Python object
            raise InputError(f"kafka.client: {self._reports.redact(str(error))}") from None


class _Reports:
    """Takes the clients' errors and log lines. It holds no client, so a dropped one closes at once."""

    def __init__(self, secrets: list[str]) -> None:
        self.last_failure = ""
        self.reached = False
        self._secrets = secrets
        self._quiet_until = 0.0

    def redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def on_error(self, error: KafkaError) -> None:
        """Clients reconnect by themselves, so an outage is one warning now and then."""
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self.last_failure = self.redact(error.str())
        elif self.reached and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.warning("lost the connection to Kafka; trying again (%s)", self.last_failure)

    def log(self, _level: int, template: str, *values: object) -> None:
        """What matters in librdkafka's log also arrives as an error, so its lines are debug."""
        log.debug("%s", self.redact(template % values))
