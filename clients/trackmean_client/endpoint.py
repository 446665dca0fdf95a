"""Where a scene is, and how to get there: the token, any proxy, and whom to trust."""

import ipaddress
import os
import ssl
from typing import Any, TypeVar
from urllib.parse import quote
from urllib.request import getproxies, proxy_bypass

import httpx

from trackmean_client.errors import ClientError

Client = TypeVar("Client", httpx.Client, httpx.AsyncClient)

_TIMEOUT = httpx.Timeout(30, connect=5)


class Endpoint:
    def __init__(self, url: str, scene: str, token: str | None) -> None:
        self._address, self.scene = _checked_address(url), scene
        self.scene_url = f"{url.rstrip('/')}/v1/scenes/{quote(scene, safe='')}"
        token = (token or os.environ.get("TRACKMEAN_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise ClientError("the token must be one line of ASCII; copy it again")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def client(self, kind: type[Client]) -> Client:
        proxy, trust = proxy_for(self._address), self._trust()
        try:
            return kind(
                headers=self._headers, timeout=_TIMEOUT, verify=trust, proxy=proxy, trust_env=False
            )
        except (ImportError, ValueError, httpx.InvalidURL) as error:
            raise self.unusable_proxy(error) from None

    def websocket(self, path: str) -> dict[str, Any]:
        """The arguments of `connect`, for a path below the scene."""
        secure = self._address.scheme == "https"
        return {
            "uri": "ws" + str(httpx.URL(f"{self.scene_url}/{path}")).removeprefix("http"),
            "additional_headers": self._headers,
            "proxy": None if _is_direct(self._address) else True,
            **({"ssl": self._trust()} if secure else {}),
        }

    def unusable_proxy(self, error: Exception) -> ClientError:
        return ClientError(
            f"cannot use the proxy that the environment names (to go without it, add "
            f"{self._address.host} to NO_PROXY): {error}"
        )

    def _trust(self) -> ssl.SSLContext:
        if self._address.scheme == "http":  # Spares reading the certificates.
            return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        file, folder = (os.environ.get(name) or None for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"))
        if file or folder:
            try:
                return ssl.create_default_context(cafile=file, capath=folder)
            except OSError as error:
                raise ClientError(f"cannot read SSL_CERT_FILE, {file!r}: {error}") from None
        context = httpx.create_ssl_context(trust_env=False)
        context.load_default_certs()
        return context


def proxy_for(address: httpx.URL) -> str | None:
    # Left to itself, httpx fails on a proxy that it cannot use even if that is for other hosts.
    proxies = {} if _is_direct(address) else getproxies()
    proxy = proxies.get(address.scheme) or proxies.get("all")
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


def _is_direct(address: httpx.URL) -> bool:
    host = address.host
    # A proxy could not reach this machine's loopback.
    return _is_loopback(host) or any(map(proxy_bypass, {host, address.netloc.decode()}))


def _checked_address(url: str) -> httpx.URL:
    mend = "give one like http://localhost:8000 or https://example.org/trackmean"
    try:
        address = httpx.URL(url)
        reachable = address.scheme in ("http", "https") and address.host
    except (httpx.InvalidURL, ValueError) as error:
        raise ClientError(f"{url!r} is no service address ({error}); {mend}") from None
    if not reachable or not 0 <= (address.port or 0) < 2**16 or "?" in url or "#" in url:
        raise ClientError(f"{url!r} is no service address; {mend}")
    return address


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
