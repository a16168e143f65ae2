"""A throwaway certificate authority, with a certificate for a server on loopback and a client."""

import datetime
import ipaddress
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class Certificates(NamedTuple):
    ca: Path
    server_cert: Path
    server_key: Path
    client_cert: Path
    client_key: Path


def issue_certificates(folder, client="client", subject=None, alternatives=None):
    """Write the PEM files into `folder`. The client's names are `client`, unless given in full."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    authority_key = ec.generate_private_key(ec.SECP256R1())
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)

    def issue(stem, name, key, extension):
        if isinstance(name, str):
            name = x509.Name.from_rfc4514_string(f"CN={name}")
        builder = (
            x509.CertificateBuilder()
            .subject_name(name)
            .issuer_name(x509.Name.from_rfc4514_string("CN=authority"))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - day)
            .not_valid_after(now + day)
        )
        if extension:
            builder = builder.add_extension(extension, critical=key is authority_key)
        certificate = builder.sign(authority_key, hashes.SHA256())
        pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        cert_path, key_path = folder / f"{stem}.pem", folder / f"{stem}.key"
        cert_path.write_bytes(certificate.public_bytes(pem))
        key_path.write_bytes(key.private_bytes(pem, pkcs8, serialization.NoEncryption()))
        return cert_path, key_path

    def leaf(stem, name, hosts):
        key = ec.generate_private_key(ec.SECP256R1())
        return issue(stem, name, key, hosts and x509.SubjectAlternativeName(hosts))

    ca, _ = issue("ca", "authority", authority_key, x509.BasicConstraints(True, None))
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    server = leaf("server", "localhost", [x509.DNSName("localhost"), loopback])
    if subject is None:
        subject, alternatives = client, [x509.DNSName(client)]
    return Certificates(ca, *server, *leaf("client", subject, alternatives))
