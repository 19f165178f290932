"""Kafka, graph files, message formats and HTTP. Internal: the public API is `stream_kcore`."""
