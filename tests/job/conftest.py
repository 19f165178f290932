from contextlib import closing

import pytest

from tests.job.mock_cluster import MockCluster
from tests.job.rig import Rig


@pytest.fixture
def rig(broker, tmp_path):
    with closing(Rig(broker, tmp_path)) as rig:
        yield rig


@pytest.fixture
def mock():
    with closing(MockCluster()) as cluster:
        yield cluster


@pytest.fixture
def mock_rig(mock, tmp_path):
    with closing(Rig(mock.address, tmp_path)) as rig:
        for topic in ("edges", "stream-kcore.journal", *rig.config().output.topics().values()):
            mock.create_topic(topic)
        yield rig
