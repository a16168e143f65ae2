"""Tokens and TLS, checked before the first call so that a mistake is named plainly."""

import ipaddress
import os
import ssl
from dataclasses import dataclass
from pathlib import Path

import grpc

from unpop.errors import quote, refusal


@dataclass(frozen=True, kw_only=True)
class Tls:
    """How to secure the connection. Each file is PEM."""

    ca: str | os.PathLike[str] | None = None
    """The authority that signed the server's certificate. By default, the public ones."""
    cert: str | os.PathLike[str] | None = None
    """The client's own certificate, for mutual TLS."""
    key: str | os.PathLike[str] | None = None
    """The private key of ``cert``."""
    server_name: str | None = None
    """The name in the server's certificate, if it is not the address's host."""


def credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.cert is None) != (tls.key is None):
        raise refusal("tls", "mutual TLS needs both a certificate and its key")
    ca, cert, key = (_read(f"tls.{name}", getattr(tls, name)) for name in ("ca", "cert", "key"))
    # gRPC would report an unusable file only later, as a server that cannot be reached.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if tls.ca is not None:
            context.load_verify_locations(tls.ca)
    except ssl.SSLError:
        raise refusal("tls.ca", f"{quote(str(tls.ca))} holds no PEM certificate") from None
    try:
        if tls.cert is not None:
            context.load_cert_chain(tls.cert, tls.key, password="")
    except ssl.SSLError:
        files = f"{quote(str(tls.cert))} and {quote(str(tls.key))}"
        raise refusal("tls", f"{files} are not a PEM certificate and its unencrypted key") from None
    return grpc.ssl_channel_credentials(ca, key, cert)


def _read(field: str, path: str | os.PathLike[str] | None) -> bytes | None:
    try:
        return None if path is None else Path(path).read_bytes()
    except OSError as error:
        raise refusal(field, f"cannot read {quote(str(path))}: {error.strerror}") from None
    except (TypeError, ValueError):
        raise refusal(field, "must be the path of a PEM file") from None


def token_metadata(token: str | None) -> tuple[tuple[str, str], ...]:
    if token is None:
        return ()
    if not (isinstance(token, str) and token.isascii() and token.strip().isprintable()):
        raise refusal("token", "must be one line of ASCII text")
    return (("authorization", f"Bearer {token.strip()}"),)


def is_local(address: str) -> bool:
    """Whether traffic to an address stays on this machine."""
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or address.startswith("unix:")
