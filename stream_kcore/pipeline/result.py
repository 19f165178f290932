"""What one batch produced, and its output messages."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import orjson

from stream_kcore.pipeline.encoding import Records, encode_changes

if TYPE_CHECKING:
    from stream_kcore import Changes

# For each kind of output: the operator that it comes from, and its messages' type.
_OPERATOR_OUTPUTS = {"matching": ("matching", "mate"), "colors": ("coloring", "color")}


@dataclass(frozen=True, slots=True)
class BatchResult:
    batch: int
    ts: int | None
    graph_name: str | None
    events: int
    changes: "Changes"
    alerts: list[dict[str, Any]]
    summary: dict[str, Any]
    rejected: list[tuple[int, str]]  # positions in this batch's events
    rejected_earlier: list[tuple[bytes, str]]  # earlier events, as JSON
    outcomes: dict[str, int]
    seconds: dict[str, float]

    def records(self, kind: str) -> Records:
        """The messages for changes, alerts, batches, matching or colors. Ask before the next batch."""
        keys, values = self._records(kind)
        if self.graph_name is not None:
            # Graphs share topics, and compaction must keep the same id in two graphs apart.
            keys = list(map(f"{self.graph_name}/".encode().__add__, keys))
        return keys, values

    def _records(self, kind: str) -> Records:
        if kind == "batches":
            return [b"batch"], [_dumps(self.summary)]
        if kind == "alerts":
            keys = [
                alert["rule"] if alert.get("vertex") is None else alert["vertex"] for alert in self.alerts
            ]
            return [str(key).encode() for key in keys], [_dumps(alert) for alert in self.alerts]
        fields = stamp(self.batch, self.ts, self.graph_name)
        if kind == "changes":
            return encode_changes("core", self.changes.vertices, self.changes.old, self.changes.new, fields)
        operator, message_type = _OPERATOR_OUTPUTS[kind]
        output = self.changes.outputs.get(operator)
        if output is None:
            return [], []
        return encode_changes(message_type, output.vertices, output.old, output.new, fields)


def stamp(batch: int, ts: int | None, graph_name: str | None) -> dict[str, Any]:
    """The fields that every message of a batch has."""
    return {"batch": batch, "ts": ts} | ({} if graph_name is None else {"graph": graph_name})


def _dumps(message: dict[str, Any]) -> bytes:
    try:
        return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS)
    except TypeError:  # a clique count can pass 64 bits
        return json.dumps(message, separators=(",", ":"), default=lambda value: value.tolist()).encode()
