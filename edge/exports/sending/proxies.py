"""Choosing a proxy from the environment.

httpx's own reading of these variables raises on entries that other programs accept, even where none applies.
"""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit
from urllib.request import getproxies_environment

import httpx

from edge.errors import InputError
from edge.settings import is_loopback


def proxy_for(url: str) -> httpx.Proxy | None:
    """Find the proxy: `HTTPS_PROXY`, or else `ALL_PROXY`, unless the address is local or `NO_PROXY` lists it."""
    parts, variables = urlsplit(url), getproxies_environment()
    host = parts.hostname or ""
    scheme = parts.scheme if parts.scheme in variables else "all"
    exceptions = variables.get("no", "").lower().replace(",", " ").split()
    if (
        scheme not in variables
        or is_loopback(host)
        or any(_lists(each, host, parts.port or 443) for each in exceptions)
    ):
        return None
    address = variables[scheme].strip()
    with suppress(ValueError, httpx.InvalidURL):
        proxy = httpx.Proxy(address if "://" in address else f"http://{address}")
        if proxy.url.host and (proxy.url.port or 0) < 2**16:
            return proxy
    # The value is not quoted, since it may hold a password.
    raise InputError(
        "bad_proxy", f"{scheme.upper()}_PROXY is no http://, https:// or socks5:// address; correct it or unset it."
    )


def _lists(entry: str, host: str, port: int) -> bool:
    """Whether an entry of `NO_PROXY` covers this host.

    An entry is `*`, a domain with all that is under it, an address or a range. A name or address may have a port.
    """
    entry = entry.rpartition("://")[2]
    if entry.count(":") == 1 or "]:" in entry:
        entry = entry.removesuffix(f":{port}")
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry.replace("[", "").replace("]", ""), strict=False)
    return entry == "*" or f".{host}".endswith(f".{entry.lstrip('*.')}")
