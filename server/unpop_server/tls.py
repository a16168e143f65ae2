"""TLS: the server's files, one connection's session, and the names in a client's certificate."""

import ipaddress
import re
import socket
import ssl
from contextlib import suppress
from typing import Any

from unpop.errors import refusal

_RECORD_BYTES = 16 << 10
_SHORT_NAMES = {
    "commonName": "CN",
    "countryName": "C",
    "domainComponent": "DC",
    "givenName": "GN",
    "localityName": "L",
    "organizationName": "O",
    "organizationalUnitName": "OU",
    "rfc822Mailbox": "mail",
    "stateOrProvinceName": "ST",
    "streetAddress": "street",
    "surname": "SN",
    "userId": "UID",
    # gRPC has no name for these.
    "INN": "1.2.643.3.131.1.1",
    "OGRN": "1.2.643.100.1",
    "SNILS": "1.2.643.100.3",
    "organizationIdentifier": "2.5.4.97",
    "jurisdictionLocalityName": "1.3.6.1.4.1.311.60.2.1.1",
    "jurisdictionStateOrProvinceName": "1.3.6.1.4.1.311.60.2.1.2",
    "jurisdictionCountryName": "1.3.6.1.4.1.311.60.2.1.3",
}
_ESCAPED = re.compile(rb'(?P<plain>[,+"\\<>;]|\A[ #]| \Z)|[^ -~]')


def server_context(chain: str, key: str, authority: str | None) -> ssl.SSLContext:
    """From PEM files. With an authority, clients need a certificate. Raises ``InputError``."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.options |= ssl.OP_NO_RENEGOTIATION
    context.set_alpn_protocols(["h2"])
    try:
        context.load_cert_chain(chain, key, password="")
    except OSError:
        raise refusal(
            "--tls-cert", f"{chain} and {key} are not a PEM certificate and its unencrypted key"
        ) from None
    if authority is not None:
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # The authority need not be a root.
        try:
            context.load_verify_locations(authority)
        except OSError:
            raise refusal("--tls-client-ca", f"{authority} holds no PEM certificate") from None
    return context


class Session:
    """In place of asyncio's, which keeps a buffer of 256 KiB for each connection."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._agreed, self._unsent = False, b""
        self.certified = b""

    def decrypt(self, data: memoryview) -> bytes:
        """Raises ``SSLError``. Either way, :meth:`encrypt` may then have something to send."""
        self._incoming.write(data)
        pieces = []
        with suppress(ssl.SSLWantReadError):
            if not self._agreed:
                self._tls.do_handshake()
                self._agreed = True
                if encoded := self._tls.getpeercert(binary_form=True):
                    self.certified = _names(self._tls.getpeercert(), encoded)
            while piece := self._tls.read(_RECORD_BYTES):
                pieces.append(piece)
            raise ssl.SSLZeroReturnError
        return b"".join(pieces)

    def encrypt(self, data: bytes) -> bytes:
        self._unsent += data
        if self._agreed and self._unsent:
            with suppress(ssl.SSLError):  # The session has failed, and the connection is closing.
                self._tls.write(self._unsent)
            self._unsent = b""
        return self._outgoing.read()


def _names(certificate: Any, encoded: bytes) -> bytes:
    """The subject and the alternative names, in gRPC's spelling, on which jobs' owners rest."""
    subject = certificate.get("subject", ())
    written = b",".join(
        b"+".join(_attribute(name, value, encoded) for name, value in reversed(part))
        for part in reversed(subject)
    )
    common = [value for part in subject for name, value in part if name == "commonName"]
    others = [_alternative(*name) for name in certificate.get("subjectAltName", ())]
    return b"\0".join([written, *sorted(name.encode() for name in others or common[:1] or [""])])


def _attribute(name: str, value: str, encoded: bytes) -> bytes:
    """As RFC 2253 has it. One that is known only by number is given in DER."""
    name, text = _SHORT_NAMES.get(name, name), value.encode()
    if name[0].isdigit():
        pattern = re.escape(_identifier(name)) + rb"(..{1,3}?" + re.escape(text) + b")"
        if found := re.findall(pattern, encoded, re.DOTALL):  # A tag, a length and the text.
            return f"{name}=#{found[-1].hex().upper()}".encode()
    escaped = _ESCAPED.sub(lambda c: b"\\" + (c["plain"] or b"%02X" % c[0][0]), text)
    return name.encode() + b"=" + escaped


def _identifier(dotted: str) -> bytes:
    """An object identifier's content in DER: seven bits to a byte, with the top one for "more"."""
    first, second, *rest = map(int, dotted.split("."))
    return bytes(
        number >> shift & 0x7F | (0x80 if shift else 0)
        for number in (40 * first + second, *rest)
        for shift in reversed(range(0, number.bit_length() or 1, 7))
    )


def _alternative(kind: str, value: str) -> str:
    if kind == "IP Address":
        with suppress(ValueError):
            address = ipaddress.ip_address(value.strip())
            family = socket.AF_INET if address.version == 4 else socket.AF_INET6
            return socket.inet_ntop(family, address.packed)
    return value if kind in ("DNS", "email", "URI") else "other types of SAN"
