from itertools import chain

from typer.testing import CliRunner

from kcore_connectors.kafka.cluster import Cluster
from kcore_connectors.kafka.sender import Sender
from kcore_connectors.kafka.tail import tail
from kcore_connectors.kafka.topics import TopicSpec, ensure_topics
from stream_kcore.cli.app import app


def cli(*arguments, broker=None, status=0):
    address = ["--set", f"kafka.brokers={broker}"] if broker else []
    result = CliRunner().invoke(app, [*map(str, arguments), *address], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def fill(broker, topic, values, partition=0, partitions=1):
    cluster = Cluster(broker, timeout=60)
    ensure_topics(cluster, [TopicSpec(topic, partitions)])
    sender = Sender(cluster)
    sender.send(topic, [None] * len(values), values, partition)
    sender.flush()


def read(broker, topic):
    return list(chain.from_iterable(tail(Cluster(broker, timeout=60), topic, None, follow=False)))
