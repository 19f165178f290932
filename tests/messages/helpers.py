import orjson

from kcore_connectors.messages import Decoded
from stream_kcore.config.input import InputConfig

RECORD_TIME = 777


def decode(*messages, **settings) -> Decoded:
    values = [m if m is None or isinstance(m, bytes) else orjson.dumps(m) for m in messages]
    return InputConfig(**settings).decoder().decode(values, lambda position: RECORD_TIME + position)


def rows(events):
    return list(zip(*(c.tolist() for c in (events.op, events.u, events.v, events.ts)), strict=True))


def accepted(*messages, **settings):
    decoded = decode(*messages, **settings)
    assert decoded.rejected == []
    return rows(decoded.events)


def reason(message, **settings):
    decoded = decode(message, **settings)
    assert len(decoded.events) == 0
    [(_, text)] = decoded.rejected
    return text
