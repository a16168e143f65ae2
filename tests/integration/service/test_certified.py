"""A certificate's names are spelled as gRPC spells them, so stored jobs keep their owners."""

import ipaddress
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import pytest
from cryptography import x509
from cryptography.x509.oid import NameOID, ObjectIdentifier

from tests.support.tls import issue_certificates
from unpop_server.tls import Session, server_context

parse = x509.Name.from_rfc4514_string
ATTRIBUTES = [oid for name, oid in vars(NameOID).items() if name.isupper()]
ATTRIBUTES.remove(NameOID.X500_UNIQUE_IDENTIFIER)
ALTERNATIVES = [
    x509.DNSName("b.example"),
    x509.RFC822Name("a@example.org"),
    x509.UniformResourceIdentifier("spiffe://example/ann"),
    x509.IPAddress(ipaddress.ip_address("192.0.2.1")),
    x509.IPAddress(ipaddress.ip_address("2001:db8::a")),
    x509.RegisteredID(ObjectIdentifier("1.2.3.4")),
    x509.OtherName(ObjectIdentifier("1.2.3.5"), b"\x0c\x01x"),
    x509.DirectoryName(parse("CN=elsewhere")),
]


def named(*attributes):
    return x509.Name([x509.NameAttribute(*attribute) for attribute in attributes])


def as_grpc_has_them(files):
    def tell(_request, context):
        names = sorted(context.peer_identities() or ())
        return b"\0".join([*context.auth_context().get("x509_subject", ()), *names])

    ca, chain, key, own_chain, own_key = (path.read_bytes() for path in files)
    methods = {"Names": grpc.unary_unary_rpc_method_handler(tell)}
    with ThreadPoolExecutor(1) as pool:
        server = grpc.server(pool, [grpc.method_handlers_generic_handler("test", methods)])
        mutual = grpc.ssl_server_credentials([(key, chain)], ca, require_client_auth=True)
        port = server.add_secure_port("127.0.0.1:0", mutual)
        server.start()
        own = grpc.ssl_channel_credentials(ca, own_key, own_chain)
        try:
            with grpc.secure_channel(f"127.0.0.1:{port}", own) as channel:
                return channel.unary_unary("/test/Names")(b"")
        finally:
            server.stop(None).wait()


def as_we_have_them(files):
    session = Session(server_context(files.server_cert, files.server_key, files.ca))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(files.ca)
    context.load_cert_chain(files.client_cert, files.client_key)
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = context.wrap_bio(incoming, outgoing, server_hostname="localhost")
    for _ in range(3):
        with suppress(ssl.SSLWantReadError):
            client.do_handshake()
        session.decrypt(memoryview(outgoing.read()))
        incoming.write(session.encrypt(b""))
    return session.certified


@pytest.mark.parametrize(
    ("subject", "alternatives"),
    [
        (parse("CN=ann,OU=a+OU=b+O=c,C=NL"), ALTERNATIVES),
        (parse("CN=ann,CN=users,DC=example"), []),
        (parse("O=no common name"), []),
        (x509.Name([]), ALTERNATIVES[2:3]),
        (
            named(*((NameOID.COMMON_NAME, n) for n in ('#Zoë, "+<\\>;=#\t\x7f ', " 名", " ", "#"))),
            [],
        ),
        (named(*((oid, "NL") for oid in ATTRIBUTES)), []),
        (named((ObjectIdentifier("1.2.3.4"), "é"), (ObjectIdentifier("1.2.3.5"), "x" * 200)), []),
    ],
)
def test_names(tmp_path, subject, alternatives):
    files = issue_certificates(tmp_path, subject=subject, alternatives=alternatives)
    assert as_we_have_them(files).split(b",") == as_grpc_has_them(files).split(b",")
