from contextlib import ExitStack

import pytest

from tests.servers import Dask, aws_settings


@pytest.fixture(scope="session")
def dask_session(tmp_path_factory, s3_session):
    pytest.importorskip("distributed", reason="needs the extra [dask]")
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack, aws_settings(s3_session.port))


@pytest.fixture
def dask(dask_session):
    """A scheduler with two workers, of three threads each."""
    dask_session.staff(2, threads=3)
    return dask_session
