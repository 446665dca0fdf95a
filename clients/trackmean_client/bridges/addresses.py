"""A source or a target, as the user writes it."""

import ssl
from argparse import Namespace
from collections.abc import Collection
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from trackmean_client.errors import ClientError

_USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883, "http": 80, "https": 443}


class Address(NamedTuple):
    scheme: str
    """`file` for a path, and for `-`."""
    host: str
    port: int
    path: str
    """A file's path, a broker's topic or a whole web address."""
    user: str | None = None
    password: str | None = None

    def __str__(self) -> str:
        """Without the password."""
        if self.scheme == "file":
            return self.path
        host = f"[{self.host}]" if ":" in self.host else self.host
        rest = urlsplit(self.path).path if self.scheme.startswith("http") else self.path
        return f"{self.scheme}://{host}:{self.port}/{rest.removeprefix('/')}".removesuffix("/")


def address_of(text: str, schemes: Collection[str]) -> Address:
    scheme, separator, rest = text.partition("://")
    if not separator:
        return Address("file", "", 0, text)
    scheme = scheme.lower()
    if scheme == "file":
        return Address("file", "", 0, unquote(rest))
    if scheme not in schemes:
        known = ", ".join(f"{each}://" for each in schemes)
        raise ClientError(f"this format does not go over {scheme}://; give {known} or a file")
    # Not by `urlsplit`, for which a topic's # would begin a fragment.
    authority, _, path = rest.partition("/")
    mend = f"give one like {scheme}://127.0.0.1:{_USUAL_PORTS.get(scheme, 4001)}"
    try:
        parts = urlsplit(f"//{authority}")
        host, port = parts.hostname or "", parts.port or _USUAL_PORTS.get(scheme)
        host.encode("idna")
    except ValueError as error:
        raise ClientError(f"the {scheme}:// address cannot be read ({error}); {mend}") from None
    if not host or not port:
        raise ClientError(f"the {scheme}:// address needs a host and a port; {mend}")
    if scheme.startswith("mqtt") and not path:
        raise ClientError(f"the {scheme}:// address needs a topic; {mend}/tracks")
    if scheme in ("udp", "tcp", "tls") and (path or parts.query or parts.username):
        raise ClientError(f"a {scheme}:// address has only a host and a port; {mend}")
    user, password = (each and unquote(each) for each in (parts.username, parts.password))
    return Address(scheme, host, port, text if scheme.startswith("http") else path, user, password)


def why_unreachable(address: Address, error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        mend = "give its authority as --tls-ca, and the name in it as --tls-name"
        return f"cannot trust {address} ({error.verify_message}); {mend}"
    return f"cannot connect to {address} ({error}); trying again"


def tls_context(given: Namespace, *, serving: bool = False) -> ssl.SSLContext:
    """From `--tls-ca`, `--tls-cert`, `--tls-key` and the key's password."""
    if serving and not given.tls_cert:
        raise ClientError("to serve tls://, give --tls-cert and --tls-key")
    purpose = ssl.Purpose.CLIENT_AUTH if serving else ssl.Purpose.SERVER_AUTH
    try:
        context = ssl.create_default_context(purpose, cafile=given.tls_ca)
    except OSError as error:
        raise ClientError(f"cannot read --tls-ca {given.tls_ca}: {error}") from None
    if serving and given.tls_ca:
        context.verify_mode = ssl.CERT_REQUIRED
    if given.tls_cert:
        try:
            context.load_cert_chain(given.tls_cert, given.tls_key, given.tls_password or "")
        except OSError as error:
            mend = "both must be PEM, and a key's password goes in TRACKMEAN_TLS_PASSWORD"
            raise ClientError(f"cannot read --tls-cert and --tls-key ({error}); {mend}") from None
    return context
