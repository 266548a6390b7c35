import pytest

from halfstep_client import Client
from tests.sdk.proxy import Proxy


@pytest.fixture(autouse=True)
def spool(tmp_path, monkeypatch):
    """Gives the files that hold a measurement."""
    monkeypatch.delenv("HALFSTEP_TOKEN", raising=False)
    monkeypatch.setenv("HALFSTEP_SPOOL", str(tmp_path / "spool"))
    return lambda: sorted(path for path in tmp_path.glob("spool/*") if path.suffix != ".lock")


@pytest.fixture
def client(server, spool):
    with Client(server.url) as client:
        yield client


@pytest.fixture
def proxy(server):
    with Proxy(server.url) as proxy:
        yield proxy
