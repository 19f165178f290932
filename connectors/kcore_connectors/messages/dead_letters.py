"""The record written for a message that was rejected."""

from base64 import b64encode
from typing import Any

import orjson

# Even as text that is all escapes, at six bytes for one, the record stays under Kafka's default 1 MB.
KEPT_VALUE_BYTES = 128 * 2**10
KEPT_KEY_BYTES = 4 * 2**10
_REASON_CHARACTERS = 2000


def encode_dead_letter(
    value: bytes | None,
    reason: str,
    *,
    topic: str,
    partition: int | None,
    offset: int | None,
    key: bytes | None = None,
    graph: str | None = None,
) -> bytes:
    """JSON with the message's origin, the reason, and its bytes: as text if they are UTF-8, else base64."""
    record = {
        "type": "dead_letter",
        **({} if graph is None else {"graph": graph}),
        "topic": topic,
        "partition": partition,
        "offset": offset,
        "reason": reason[:_REASON_CHARACTERS],
        "size": len(value or b""),
        "truncated": len(value or b"") > KEPT_VALUE_BYTES or len(key or b"") > KEPT_KEY_BYTES,
        **_kept("key", key, KEPT_KEY_BYTES),
        **_kept("value", value, KEPT_VALUE_BYTES),
    }
    return orjson.dumps(record)


def _kept(name: str, data: bytes | None, limit: int) -> dict[str, Any]:
    if data is None:
        return {name: None}
    try:
        return {name: data[:limit].decode()}
    except UnicodeDecodeError:
        return {f"{name}_base64": b64encode(data[:limit]).decode()}
