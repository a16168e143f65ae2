"""Both ends of ``VerifyCertificate``."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import unpop
from unpop.errors import CertificateError, refusal
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.v1.service_pb2 import VerifyCertificateRequest, VerifyCertificateResponse
from unpop.wire.instances import decode_instance, decode_matching, encode_instance, encode_matching
from unpop.wire.results import decode_ratio, encode_ratio

if TYPE_CHECKING:
    from unpop import Verified

_MAX_REASON = 2_000


def encode_verification(
    matching: Matching, certificate: Mapping[str, Any]
) -> VerifyCertificateRequest:
    try:
        text = json.dumps(certificate, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise CertificateError(f"the certificate is not a JSON document: {error}") from None
    request = VerifyCertificateRequest(certificate=text)
    encode_instance(matching.instance, request.instance)
    encode_matching(matching, request.matching)
    return request


def verify_certificate(request: VerifyCertificateRequest) -> VerifyCertificateResponse:
    """The answer of ``VerifyCertificate``."""
    for field in ("instance", "matching"):
        if not request.HasField(field):
            raise refusal(field, "missing")
    instance = decode_instance(request.instance)
    matching = decode_matching(instance, request.matching, request.instance.HasField("columns"))
    try:
        verified = unpop.verify(instance, matching, _parsed(request.certificate, instance))
    except CertificateError as error:
        return VerifyCertificateResponse(valid=False, reason=str(error)[:_MAX_REASON])
    return VerifyCertificateResponse(
        valid=True, factor=encode_ratio(verified.factor), margin=verified.margin
    )


def _parsed(text: str, instance: Instance) -> Any:
    # Parsing makes an object per value, so first bound their number by the instance's size.
    names = len(instance.names) + len(instance.rules.groups or ())
    if sum(map(text.count, ",[{")) > 10_000 + 64 * names + 8 * len(instance.partners):
        raise CertificateError("the certificate is far too long for this instance")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"the certificate is not a JSON document: {error}") from None


def decode_verdict(response: VerifyCertificateResponse) -> "Verified":
    """What :func:`unpop.verify` would have returned or raised."""
    if not response.valid:
        raise CertificateError(response.reason)
    margin = response.margin if response.HasField("margin") else None
    return unpop.Verified(decode_ratio(response.factor), margin)
