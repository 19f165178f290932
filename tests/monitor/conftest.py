import pytest

from tests.monitor.watched_job import watched_job


@pytest.fixture
def job():
    with watched_job() as job:
        yield job.start()
