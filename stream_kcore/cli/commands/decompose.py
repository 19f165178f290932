"""`stream-kcore decompose`: the coreness of a whole file at once."""

import io
import logging
import sys
from typing import Annotated

import typer

from kcore_connectors.errors import InputError
from stream_kcore.cli.options import ConfigFile, Overrides, settings
from stream_kcore.cli.reading import Columns, GraphFile, SkipBad, read_events

log = logging.getLogger(__name__)

Approximate = Annotated[
    bool,
    typer.Option("--approximate", help="Peel in parallel rounds. Values are at most 2.5 times too low."),
]


def command(
    file: GraphFile,
    approximate: Approximate = False,
    columns: Columns = None,
    skip_bad: SkipBad = False,
    config_file: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Write the coreness of a graph file to stdout, as `vertex,core` CSV.

    The graph is the one left at the end of the file, after its removals and any `window.retention`.
    """
    config = settings(config_file, overrides)
    events = read_events(file, config, columns, skip_bad)

    from kcore_connectors.events import NO_TIME
    from kcore_connectors.files import write_cores

    if config.window.retention and len(events) and events.ts[0] == NO_TIME:
        raise InputError(
            "window.retention needs times, and the file was read without any: "
            "name their column, as in --columns u,v,ts, or pass --set window.retention="
        )

    from stream_kcore.static import decompose, final_edges

    edges = final_edges(events, config.window.retention)
    vertices, cores = decompose(edges, approximate, threads=config.coreness.threads)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # whatever the locale, ids stay as they were
    write_cores(sys.stdout, vertices, cores)
    kind = "estimate" if approximate else "core"
    log.info(f"decomposed {len(vertices):,} vertices: maximum {kind} {cores.max(initial=0)}")
