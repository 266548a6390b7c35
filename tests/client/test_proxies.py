import os
import sys
from urllib.request import _proxy_bypass_macosx_sysconf

import httpx
import pytest

import halfstep_client as sdk
from halfstep_client._proxies import proxy_for


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def test_only_other_hosts_go_through_the_proxy(server, proxy, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", proxy.url)
    monkeypatch.setenv("ALL_PROXY", "socks4://unused.invalid")
    monkeypatch.setenv("NO_PROXY", "[::1], 10.0.0.0/8, fe80::/10")
    for host in ("127.0.0.1", "localhost", "LOCALHOST"):
        sdk.Client(f"http://{host}:{server.port}").check_ready()
    assert proxy.seen == []
    sdk.Client("http://lab.invalid:8000").check_ready()
    assert [path for _, path, _ in proxy.seen] == ["http://lab.invalid:8000/readyz"]


@pytest.mark.parametrize(
    ("entries", "direct", "proxied"),
    [
        ("x.invalid,192.0.2.0/25", "192.0.2.7:8000", "192.0.2.200"),
        ("192.0.2.7", "192.0.2.7", "192.0.2.70"),
        ("[::1] 2001:db8::/64", "[2001:db8::5]:8000", "[2001:db8:1::5]"),
        ("[2001:db8::5]:8000", "[2001:db8::5]:8000", "[2001:db8::5]:8001"),
        (" .Lab.invalid ;", "rig.lab.invalid", "biolab.invalid"),
        ("*.lab.invalid", "lab.invalid", "lab.invalid.test"),
        ("http://lab.invalid:80/,https://x.invalid", "lab.invalid", "x.invalid"),
        ("*:8000", "lab.invalid:8000", "lab.invalid"),
    ],
)
def test_what_no_proxy_covers(monkeypatch, entries, direct, proxied):
    monkeypatch.setenv("ALL_PROXY", "proxy.invalid:3128")
    monkeypatch.setenv("NO_PROXY", entries)
    chosen = [proxy_for(httpx.URL(f"http://{host}")) for host in (direct, proxied)]
    assert chosen == [None, "http://proxy.invalid:3128"]


def test_the_systems_own_exceptions(monkeypatch):
    """With urllib's rules for macOS, where the environment names no proxy."""
    system = {"exclude_simple": True, "exceptions": ["*.lab.invalid", "192.0.2/24"]}
    monkeypatch.setattr("halfstep_client._proxies.getproxies", lambda: {"http": "http://proxy.invalid:3128"})
    monkeypatch.setattr(
        "halfstep_client._proxies.proxy_bypass", lambda host: _proxy_bypass_macosx_sysconf(host, system)
    )
    hosts = ("rig:8000", "rig.lab.invalid", "192.0.2.7:8000", "other.invalid")
    assert [proxy_for(httpx.URL(f"http://{host}")) for host in hosts] == [None, None, None, "http://proxy.invalid:3128"]


@pytest.mark.parametrize("client_class", [sdk.Client, sdk.AsyncClient])
@pytest.mark.parametrize(("scheme", "mend"), [("socks5", r"httpx\[socks\]"), ("socks", "write it like")])
def test_a_proxy_that_cannot_be_used(monkeypatch, client_class, scheme, mend):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://me:secret@proxy.invalid:1080")
    with pytest.raises(sdk.InvalidInputError, match=f"{mend}.*add lab.invalid to NO_PROXY") as caught:
        client_class("http://lab.invalid")
    assert "secret" not in str(caught.value)
