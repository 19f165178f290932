"""Graph algorithms on arrays. Internal: the public API is `stream_kcore`."""
