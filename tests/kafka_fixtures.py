"""Brokers for tests: embedded, or Apache Kafka in Docker with STREAM_KCORE_BROKER=containers."""

import os

import pytest

from kcore_connectors.kafka.embedded import EmbeddedBroker


@pytest.fixture
def broker():
    """The address of a broker that is this test's alone."""
    if os.environ.get("STREAM_KCORE_BROKER") == "containers":
        from testcontainers.community.kafka import KafkaContainer

        kafka = KafkaContainer().with_kraft().with_env("KAFKA_TRANSACTION_STATE_LOG_MIN_ISR", "1")
        with kafka.with_env("KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "1"):
            yield kafka.get_bootstrap_server()
    else:
        with EmbeddedBroker() as embedded:
            yield embedded.address
