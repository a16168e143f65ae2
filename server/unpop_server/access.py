"""Who may call, and whose jobs they see: TLS, bearer tokens and the loopback rule."""

import asyncio
import hashlib
import hmac
import ipaddress
import re
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import grpc

from unpop.errors import InputError, refusal
from unpop_server.bodies import Context, body_of
from unpop_server.listener import resolve
from unpop_server.settings import Address, ServerSettings
from unpop_server.statuses import BadTokenError, end_call, status_of
from unpop_server.tls import server_context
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
        self._settings, self._variable = settings, environment.get(TOKENS_VARIABLE, "")
        self._owners = _read_tokens(settings.token_file, self._variable)
        self._mutual = settings.tls_client_ca is not None
        self.credentials, self._authority = _credentials(settings)
        self._revocable: dict[asyncio.Timeout, tuple[Context, str]] = {}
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

    @property
    def has_files(self) -> bool:
        return bool(self._settings.token_file or self.credentials)

    def reload(self, on_new_authority: Callable[[], None]) -> None:
        """Read the files again. Broken tokens or certificates leave the old ones in force.

        A file without a token or an authority is broken, so this cannot turn authentication off.
        """
        if self._settings.token_file:
            with _reloading("tokens"):
                self._owners = _read_tokens(self._settings.token_file, self._variable)
            for alarm, (context, owner) in self._revocable.items():
                now = self.token_owner(context.invocation_metadata() or ())
                if now != owner and not alarm.expired():
                    alarm.reschedule(0)
        if self.credentials:
            authority = self._authority
            with _reloading("certificates"):
                self.credentials, self._authority = _credentials(self._settings)
            if self._authority != authority:
                on_new_authority()

    def owner(self, context: Context) -> str:
        """The caller, as the store knows it: by token, else by client certificate."""
        if self._owners:
            if (owner := self.token_owner(context.invocation_metadata() or ())) is None:
                raise BadTokenError
            return owner
        return _owner_id("certificate", body_of(context).certified) if self._mutual else ANYONE

    def confirm(self, context: Context, owner: str) -> None:
        """Raise ``BadTokenError`` if a reload has taken the call's token from ``owner``."""
        if self._settings.token_file and self.owner(context) != owner:
            raise BadTokenError

    @asynccontextmanager
    async def revocable(self, context: Context, owner: str) -> AsyncIterator[None]:
        """As :meth:`confirm`, throughout a block."""
        self.confirm(context, owner)
        alarm = asyncio.timeout(None)
        self._revocable[alarm] = context, owner
        try:
            async with alarm:
                yield
        except TimeoutError:
            if alarm.expired():
                raise BadTokenError from None
            raise
        finally:
            del self._revocable[alarm]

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


@contextmanager
def _reloading(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:  # It names the file and the line, and quotes neither.
        log.error(f"kept the old {what}", extra={"cause": str(error)})
    else:
        log.info(f"reloaded the {what}")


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


def _credentials(settings: ServerSettings) -> tuple[ssl.SSLContext | None, bytes | None]:
    """What a new connection is served with, and the text of the clients' authority."""
    chain, key, authority = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if chain is None and key is None and authority is None:
        return None, None
    if chain is None or key is None:
        raise refusal("--tls-key" if chain else "--tls-cert", "missing: TLS needs both files")
    _read("tls_key", key)  # For a refusal that says which file cannot be read.
    _read("tls_cert", chain)
    roots = None if authority is None else _read("tls_client_ca", authority)
    return server_context(chain, key, authority), roots


def _is_loopback(address: Address) -> bool:
    return all(ipaddress.ip_address(place[0]).is_loopback for _, place in resolve(address))
