"""`stream-kcore run`."""

from typing import Annotated

import typer

from stream_kcore.cli.options import ConfigFile, Overrides, settings


def command(
    exit_at_end: Annotated[
        bool, typer.Option("--exit-at-end", help="Exit once all that the topic holds now is committed.")
    ] = False,
    config_file: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Run the Kafka job: edge events in; coreness changes, alerts and batch summaries out.

    It goes on from its last committed batch, and finishes the open one on SIGTERM or Ctrl-C.
    """
    config = settings(config_file, overrides)
    from stream_kcore.job import run_job

    run_job(config, exit_at_end)
