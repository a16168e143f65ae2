"""Who may call, and whose jobs they see: TLS, bearer tokens and the loopback rule."""

import hashlib
import hmac
import ipaddress
import re
import socket
import ssl
from collections.abc import Awaitable, Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import grpc

from unpop.errors import refusal
from unpop_server.settings import Address, ServerSettings
from unpop_server.statuses import BadTokenError, Context, end_call, status_of
from unpop_store.logs import log
from unpop_store.settings import flag

_Handler: TypeAlias = "grpc.RpcMethodHandler[Any, Any] | None"

TOKENS_VARIABLE = "UNPOP_TOKENS"
ANYONE = "anyone"
"""The owner of every job on a server without authentication."""

_ENTRY = re.compile(r"(?:(?P<caller>[\w.@-]+):)?(?P<token>[!-~]+)")
_OPEN_SERVICE = "/grpc.health.v1.Health/"


class Access:
    def __init__(self, settings: ServerSettings, environment: Mapping[str, str]) -> None:
        """Read the tokens and certificates. Raises ``InputError`` if unsafe or broken."""
        self._owners = _read_tokens(settings.token_file, environment.get(TOKENS_VARIABLE, ""))
        self._mutual = settings.tls_client_ca is not None
        self.credentials = _credentials(settings)
        if _is_loopback(settings.listen):
            return
        if not (self._owners or self._mutual or settings.allow_unauthenticated):
            raise refusal(
                "--listen",
                f"{settings.listen} is beyond loopback, where anyone could read every job: give "
                f"--token-file, {TOKENS_VARIABLE} or --tls-client-ca, or --allow-unauthenticated",
            )
        if self.credentials is None:
            log.warning("listening beyond loopback without TLS: calls travel in the clear")

    @property
    def interceptors(self) -> list[grpc.aio.ServerInterceptor]:
        return [_RequireToken(self)] if self._owners else []

    def owner(self, context: Context) -> str:
        """The caller, as the store knows it: by token, else by client certificate."""
        if self._owners:
            owner = self.token_owner(context.invocation_metadata() or ())
            assert owner is not None, "the interceptor admits only known tokens"
            return owner
        if self._mutual:
            proof = context.auth_context()
            names = context.peer_identities() or ()
            subject = [*proof.get("x509_subject", ()), *sorted(names)]
            return _owner_id("certificate", b"\0".join(subject or proof["x509_pem_cert"]))
        return ANYONE

    def token_owner(self, metadata: Iterable[tuple[str, str | bytes]]) -> str | None:
        """Compares digests with every known token, so the time taken tells nothing."""
        header = next((str(value) for name, value in metadata if name == "authorization"), "")
        scheme, _, token = header.partition(" ")
        offered, found = _digest(token.strip()), None
        for known, owner in self._owners.items():
            if hmac.compare_digest(offered, known):
                found = owner
        return found if scheme.lower() == "bearer" else None


class _RequireToken(grpc.aio.ServerInterceptor):
    """Refuses a stranger before their request is read. Health checks need no token."""

    def __init__(self, access: Access) -> None:
        self._access = access

    async def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Awaitable[_Handler]],
        details: grpc.HandlerCallDetails,
    ) -> _Handler:
        is_open = details.method.startswith(_OPEN_SERVICE)
        if is_open or self._access.token_owner(details.invocation_metadata or ()):
            return await continuation(details)
        return grpc.stream_stream_rpc_method_handler(_refuse)


async def _refuse(_requests: object, context: Context) -> None:
    end_call(context, status_of(BadTokenError()))


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _owner_id(kind: str, identity: bytes) -> str:
    return hashlib.sha256(kind.encode() + b"\0" + identity).hexdigest()[:32]


def _read_tokens(file: str | None, variable: str) -> dict[bytes, str]:
    """Each token's digest, with its owner. A refusal gives the place, never the text."""
    entries = [
        (f"{TOKENS_VARIABLE}, entry {at}", entry)
        for at, entry in enumerate(variable.replace(",", " ").split(), 1)
    ]
    if variable and not entries:
        raise refusal(TOKENS_VARIABLE, "holds no token")
    if file is not None:
        lines = map(str.strip, _read("token_file", file).decode("utf-8-sig", "replace").split("\n"))
        written = [
            (f"{file}, line {at}", line)
            for at, line in enumerate(lines, 1)
            if line and not line.startswith("#")
        ]
        if not written:
            raise refusal("--token-file", f"{file} holds no token")
        entries += written
    owners: dict[bytes, str] = {}
    for place, entry in entries:
        if not (found := _ENTRY.fullmatch(entry)) or entry.endswith(":"):
            raise refusal(place, "is not TOKEN or CALLER:TOKEN, in ASCII without spaces")
        kind = "caller" if found["caller"] else "token"
        owner = _owner_id(kind, found[kind].encode())
        if owners.setdefault(_digest(found["token"]), owner) != owner:
            raise refusal(place, "gives another caller's token")
    return owners


def _read(setting: str, file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise refusal(flag(setting), f"cannot read {file}: {error.strerror}") from None


def _credentials(settings: ServerSettings) -> grpc.ServerCredentials | None:
    chain, key, authority = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if chain is None and key is None and authority is None:
        return None
    if chain is None or key is None:
        raise refusal("--tls-key" if chain else "--tls-cert", "missing: TLS needs both files")
    pair = _read("tls_key", key), _read("tls_cert", chain)
    roots = None if authority is None else _read("tls_client_ca", authority)
    # gRPC would report a bad file only as a failure to bind.
    check = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        check.load_cert_chain(chain, key, password="")
    except ssl.SSLError:
        raise refusal(
            "--tls-cert", f"{chain} and {key} are not a PEM certificate and its unencrypted key"
        ) from None
    if authority is not None:
        try:
            check.load_verify_locations(authority)
        except ssl.SSLError:
            raise refusal("--tls-client-ca", f"{authority} holds no PEM certificate") from None
    return grpc.ssl_server_credentials([pair], roots, require_client_auth=roots is not None)


def resolve(address: Address) -> list[tuple[socket.AddressFamily, Any]]:
    """The family and socket address of everything that ``--listen`` would bind."""
    try:
        found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise refusal("--listen", f"the host {address.host} is unknown") from None
    return [(family, place) for family, _, _, _, place in found]


def _is_loopback(address: Address) -> bool:
    return all(ipaddress.ip_address(place[0]).is_loopback for _, place in resolve(address))
