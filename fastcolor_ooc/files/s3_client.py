"""Create and cache the s3fs client, which holds the credentials and sends the S3 requests."""

import os
from functools import cache
from typing import Any

import fsspec.config
import s3fs
from aiobotocore.session import AioSession
from botocore.loaders import create_loader

from fastcolor_ooc.files import requests

CONNECTIONS = 32  # botocore's default of 10 would make overlapping requests wait for each other
_clients: dict[object, Any] = {}
# All clients share one loader, since loading the API's description is most of a client's cost.
_loader = cache(create_loader)


def current() -> Any:
    """Return the client for this process and the present `AWS_` environment variables."""
    settings = sorted((name, os.environ[name]) for name in os.environ if name.startswith("AWS_"))
    if (key := (os.getpid(), *settings)) not in _clients:
        _clients[key] = _connect()
    return _clients[key]


def drop(client: Any) -> None:
    """Forget `client`, so that the next request looks up the credentials again.

    botocore renews the credentials of a role itself, but reads a credentials file only once.
    """
    for key in [key for key in _clients if _clients[key] is client]:
        del _clients[key]


def _connect() -> Any:
    chosen = fsspec.config.conf.get("s3", {})
    config = {
        "retries": {"total_max_attempts": 1},
        "read_timeout": requests.SILENCE_SECONDS,
        "max_pool_connections": CONNECTIONS,
        "region_name": os.environ.get("AWS_REGION") or None,  # botocore reads only the default
    } | chosen.get("config_kwargs", {})
    client = s3fs.S3FileSystem(
        config_kwargs=config, use_listings_cache=False, skip_instance_cache=True
    )
    client.retries = 1
    if client.session is None:
        client.session = AioSession(**client.kwargs)
        client.session.register_component("data_loader", _loader(os.environ.get("AWS_DATA_PATH")))
    return client
