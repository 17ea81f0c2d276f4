"""Fixtures for the real servers, which start when first needed and are shared by all tests of a process."""

import os
import secrets

import pytest

from deploy.servers import S3, Azure, Redis
from tests.support.proxy import Proxy


@pytest.fixture(scope="session")
def s3():
    with S3() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="session")
def azure():
    with Azure() as server:
        yield server


def _adopt(environment, monkeypatch):
    for name in os.environ.keys() - environment.keys():
        monkeypatch.delenv(name)
    for name, value in environment.items() - os.environ.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def azure_url(azure, monkeypatch):
    _adopt(azure.environment(), monkeypatch)
    return f"az://{azure.container}/my störe+{secrets.token_hex(4)}/a%20b"


@pytest.fixture
def s3_url(s3, monkeypatch):
    """An empty store, with this process set up to reach the test's server and no other."""
    _adopt(s3.environment(), monkeypatch)
    return f"s3://{s3.bucket}/my störe+{secrets.token_hex(4)}/a%20b"


@pytest.fixture
def proxy(s3, s3_url, monkeypatch):
    with Proxy(s3) as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.endpoint)
        yield server
