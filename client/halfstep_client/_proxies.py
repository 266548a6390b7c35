"""Which proxy leads to a server. httpx's own choice ignores address ranges, and fails on proxies that it never uses."""

import ipaddress
import re
from contextlib import suppress
from urllib.request import getproxies, proxy_bypass

import httpx


def proxy_for(url: httpx.URL) -> str | None:
    """As HTTP_PROXY, HTTPS_PROXY, ALL_PROXY and NO_PROXY have it, or else the system. Loopback needs none."""
    if _is_loopback(url.host):
        return None
    proxies = getproxies()
    proxy = (proxies.get(url.scheme) or proxies.get("all") or "").strip()
    if not proxy or any(_covers(entry, url) for entry in re.findall(r"[^\s,;]+", proxies.get("no", "").lower())):
        return None
    if "no" not in proxies and proxy_bypass(url.netloc.decode()):  # only it reads the exceptions of Windows and macOS
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return f".{host}".rstrip(".").endswith(".localhost")
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _covers(entry: str, url: httpx.URL) -> bool:
    """An entry of NO_PROXY is `*`, a domain, an address or a range, perhaps with a scheme and a port."""
    scheme, _, host = entry.rstrip("/").rpartition("://")
    if scheme not in ("", "all", url.scheme):
        return False
    if with_port := re.fullmatch(r"(\[.*\]|[^:]*):(\d+)", host):
        host, port = with_port.groups()
        if port != str(url.port or (443 if url.scheme == "https" else 80)):
            return False
    with suppress(ValueError):
        network = ipaddress.ip_network(re.sub(r"[\[\]]", "", host), strict=False)
        return ipaddress.ip_address(url.host) in network
    return host == "*" or f".{url.host}".rstrip(".").endswith("." + host.lstrip("*").strip("."))
