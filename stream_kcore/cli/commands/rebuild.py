"""`stream-kcore rebuild`."""

from typing import Annotated

import typer

from stream_kcore.cli.options import ConfigFile, Overrides, settings


def command(
    accept_loss: Annotated[
        bool,
        typer.Option("--accept-loss", help="Go on even if Kafka no longer holds all that the job needs."),
    ] = False,
    config_file: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Rebuild a stopped job's graph under the present settings, and publish the corrections.

    Use it after changing the mode, the operators or the retention, or when a digest differs.
    """
    config = settings(config_file, overrides)
    from stream_kcore.job import rebuild_job

    rebuild_job(config, accept_loss)
