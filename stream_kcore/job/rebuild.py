"""Rebuilds each graph from its stored edges, and publishes the corrections as one more batch."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from kcore_connectors.errors import JobError
from kcore_connectors.ids import Ids, id_column
from kcore_connectors.kafka.reader import scan
from kcore_connectors.kafka.topics import offset_ranges, require_topic
from kcore_connectors.kafka.writers import Commit, Fenced, Records, Writer
from stream_kcore.config import Config
from stream_kcore.graph import DynamicGraph
from stream_kcore.job.checkpoints import Checkpoints
from stream_kcore.job.journal import Entry, Position, Stretch
from stream_kcore.job.losses import Loss, Recreated
from stream_kcore.job.recovery import Recovery
from stream_kcore.job.settings import replay_settings
from stream_kcore.job.site import BY_VERTEX, Site, prepare_topics
from stream_kcore.pipeline import Pipeline
from stream_kcore.pipeline.encoding import encode_changes
from stream_kcore.pipeline.result import stamp

log = logging.getLogger(__name__)

# For each topic that is keyed by vertex: its messages' type, their values, and that of an absent vertex.
_MESSAGES: dict[str, tuple[str, Callable[[DynamicGraph, Ids], NDArray[Any]], int | None]] = {
    "changes": ("core", lambda graph, ids: graph.coreness(ids), 0),
    "matching": ("mate", lambda graph, ids: graph.mates(ids), None),
    "colors": ("color", lambda graph, ids: graph.colors(ids), None),
}


def rebuild_job(config: Config, accept_loss: bool = False) -> None:
    cluster = config.kafka.cluster()
    topic = prepare_topics(config, cluster)
    sites = [
        Site(config, cluster, n) for n in range(1 if config.job.layout == "single" else topic.partitions)
    ]
    try:
        # All at once: one graph's open transaction would hide the others' output from us.
        writers = [site.take_over(None, _carry_on) for site in sites]
        for site, writer in zip(sites, writers, strict=True):
            _rebuild(site, writer, accept_loss)
    except Fenced as reason:
        raise JobError(
            f"the rebuild was cut off; stop every instance of the job and run it again ({reason})"
        ) from None


def _carry_on() -> None:
    """Nothing calls a rebuild off but Ctrl-C."""


def _rebuild(site: Site, writer: Writer, accept_loss: bool) -> None:
    config = site.config
    checkpoints = Checkpoints(site.folder, config.checkpoint)
    recovery = Recovery(site, checkpoints, _carry_on)
    positions = _recover(site, recovery, accept_loss)
    if positions is None:
        log.info("%s has no batch yet, so there is nothing to rebuild", site)
        return
    last = recovery.last
    numbers = [last.batch] if last else _published(site, config.output.batches, "batch")
    recovery.pipeline.batch = max(recovery.pipeline.batch, max(numbers, default=0))
    pipeline, result = Pipeline.rebuild(recovery.pipeline.snapshot(), config, site.name)
    entry = Entry(
        number=max(recovery.progress.entry, last.number if last else 0) + 1,
        kind="rebuild",
        batch=pipeline.batch,
        now=time.time_ns() // 1_000_000,
        partitions={n: Stretch(start=at.offset, end=at.offset, last=at.last) for n, at in positions.items()},
        digest=pipeline.digest(),
        settings=replay_settings(config),
    )
    corrections = [_corrections(site, pipeline, kind) for kind in BY_VERTEX if kind in config.output.topics()]
    outputs = [*corrections, Records(config.output.batches, *result.records("batches"))]
    journal_offset = site.journal_range().stop
    writer.commit(Commit(outputs, entry.records(config.job.journal_topic, site.number), []))
    count = sum(len(records.values) for records in corrections)
    log.info("rebuilt %s as batch %d, with %d corrections", site, pipeline.batch, count)
    checkpoints.write(pipeline.snapshot(), pipeline.batch, recovery.progress.after(entry, journal_offset))


def _recover(site: Site, recovery: Recovery, accept_loss: bool) -> dict[int, Position] | None:
    """Brings the edges as far as it can. Returns where reading goes on, or None for a new job."""
    try:
        recovery.run(check_digests=False)
    except Loss as loss:
        if not accept_loss:
            raise
        log.warning("going on from batch %d of %s, although %s", recovery.pipeline.batch, site, loss.cause)
        known = {} if isinstance(loss, Recreated) else recovery.progress.positions
        return {
            n: known[n]
            if n in known and held.start <= known[n].offset <= held.stop
            else Position(offset=held.start)
            for n, held in recovery.held.items()
        }
    return None if recovery.last is None else recovery.progress.positions


def _corrections(site: Site, pipeline: Pipeline, kind: str) -> Records:
    """Compares with the topic itself: after a loss or a wrong digest, nothing else knows what it says."""
    topic = site.config.output.topics()[kind]
    message_type, values_of, nothing = _MESSAGES[kind]
    graph = pipeline.graph
    vertices = graph.vertices()
    new = dict(zip(vertices.tolist(), values_of(graph, vertices).tolist(), strict=True))
    old = dict(_published(site, topic, "vertex", "new"))
    changed = [vertex for vertex in old | new if old.get(vertex, nothing) != new.get(vertex, nothing)]
    olds, news = (np.array([side.get(vertex, nothing) for vertex in changed], object) for side in (old, new))
    fields = stamp(pipeline.batch, pipeline.stream_time, site.name)
    keys, values = encode_changes(message_type, id_column(changed), olds, news, fields)
    return Records(
        topic, keys if site.name is None else [f"{site.name}/".encode() + key for key in keys], values
    )


def _published(site: Site, topic: str, *fields: str) -> Iterator[Any]:
    """These fields of each of the graph's messages that has them."""
    held = offset_ranges(site.cluster, topic, range(require_topic(site.cluster, topic).partitions))
    pick = itemgetter(*fields)
    for message in scan(site.cluster, topic, held, _carry_on):
        with suppress(ValueError, AttributeError, KeyError):  # then it is not one of ours
            document = orjson.loads(message.value() or b"")
            if document.get("graph") == site.name:
                yield pick(document)
