"""`stream-kcore demo`"""

from importlib.util import find_spec
from typing import Annotated

import typer
from rich.console import Console

from kcore_connectors.errors import InputError
from stream_kcore.cli.options import ConfigFile, Overrides, settings
from stream_kcore.cli.reading import Columns, SkipBad, read_events

OptionalFile = Annotated[
    str | None,
    typer.Argument(
        metavar="[FILE]", help="A graph file to stream, or - for stdin. Without it, one is generated."
    ),
]


def command(
    file: OptionalFile = None,
    columns: Columns = None,
    skip_bad: SkipBad = False,
    config_file: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Run the job on an embedded broker, and watch it catch a planted ring. Leaves nothing behind."""
    config = settings(config_file, overrides)
    if find_spec("noida_db") is None:
        raise InputError(
            "the demo needs the embedded broker, which comes with the demo extra: "
            "install stream-kcore[demo], or run pip install noida-db==0.2.3"
        )
    from stream_kcore.demo import forum, run, show

    out = Console(markup=False, highlight=False, emoji=False)
    if file is None:
        generated = forum.generate()
        show.introduce_forum(out)
        show.show(out, run.run_demo(generated.events, run.forum_settings(config)), generated.ring)
    else:
        events = read_events(file, config, columns, skip_bad)
        show.show(out, run.run_demo(events, run.file_settings(config, events)), frozenset())
