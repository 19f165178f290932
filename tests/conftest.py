import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.kafka_fixtures"]


@pytest.fixture(scope="session")
def graphs():
    """The folder of real graphs, with its expected.tsv."""
    folder = os.environ.get("STREAM_KCORE_GRAPHS")
    if not folder:
        pytest.skip("set STREAM_KCORE_GRAPHS to the folder of real graphs")
    return Path(folder)
