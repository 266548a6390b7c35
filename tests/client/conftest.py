import pytest

import halfstep
from halfstep_client import Client
from tests.client.proxy import Proxy
from tests.client.support import specification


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


@pytest.fixture(params=["sdk", "in process"])
def make(request):
    """Makes a study on a server, or in process: what they share must work alike."""
    maker = request.getfixturevalue("client").create_study if request.param == "sdk" else halfstep.Optimizer
    return lambda **fields: maker(**specification(**fields))


@pytest.fixture
def proxy(server):
    with Proxy(server.url) as proxy:
        yield proxy
