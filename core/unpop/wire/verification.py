"""Both ends of ``VerifyCertificate``."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import unpop
from unpop.collector import collector_paused
from unpop.errors import CertificateError, InputError, quote, refusal
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.v1.service_pb2 import VerifyCertificateRequest, VerifyCertificateResponse
from unpop.wire.instances import decode_instance, decode_matching, encode_instance, encode_matching
from unpop.wire.results import decode_ratio, encode_ratio

if TYPE_CHECKING:
    from unpop import Verified

_MAX_REASON = 2_000
CERTIFICATE_GROWTH = 16
"""With numbered names, a certificate is at most this many times as long as its market's message."""
_MOST_SPELT_OUT = 2
"""A certificate up to this many times that long keeps its names, which any server can read."""
_TOKEN = re.compile(r'[,\[{]|"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def encode_verification(
    matching: Matching, certificate: Mapping[str, Any], may_number: bool = True
) -> VerifyCertificateRequest:
    """An earlier server refuses numbered names, which ``may_number`` allows if they are shorter."""
    request = VerifyCertificateRequest()
    encode_instance(matching.instance, request.instance)
    encode_matching(matching, request.matching)
    try:
        text = _written(certificate)
        if may_number and len(text) > _MOST_SPELT_OUT * request.ByteSize():
            numbered = _written(_renamed(json.loads(text), _to_number(matching.instance.names)))
            if len(numbered) < len(text):
                text, request.numbered_names = numbered, True
    except (TypeError, ValueError, RecursionError) as error:
        raise CertificateError(f"the certificate is not a JSON document: {error}") from None
    request.certificate = text
    return request


def refuses_numbered_names(error: InputError) -> bool:
    """Whether this is how an earlier server, which lacks the field, refuses it."""
    unknown = f"field number {VerifyCertificateRequest.NUMBERED_NAMES_FIELD_NUMBER} is unknown"
    return any(not v.field and v.description.startswith(unknown) for v in error.violations)


def _written(document: object) -> str:
    return json.dumps(document, separators=(",", ":"))


def _to_number(names: Sequence[str]) -> Callable[[str], str]:
    numbers = {name: f"#{at}" for at, name in enumerate(names)}
    return lambda text: numbers.get(text) or (f"#{text}" if text[:1] == "#" else text)


def _to_name(names: Sequence[str]) -> Callable[[str], str]:
    """Each name is shared, not copied, so a document grows no larger in memory."""

    def name(text: str) -> str:
        if text[:1] != "#" or text[1:2] == "#":
            return text.removeprefix("#")
        digits = text[1:]
        if len(digits) > 10 or not digits.isdecimal() or int(digits) >= len(names):
            raise CertificateError(f"{quote(text)} is not the number of a name in the instance")
        return names[int(digits)]

    return name


def _renamed(document: Any, rename: Callable[[str], str]) -> Any:
    """A parsed document, with every string and key put through ``rename``. It is used up."""

    def renamed(value: Any) -> Any:
        if type(value) is str:
            return rename(value)
        if type(value) is dict:
            return dict(zip(map(rename, value), map(renamed, value.values()), strict=True))
        if type(value) is list:
            value[:] = map(renamed, value)
        return value

    with collector_paused():
        return renamed(document)


def verify_certificate(request: VerifyCertificateRequest) -> VerifyCertificateResponse:
    """The answer of ``VerifyCertificate``."""
    for field in ("instance", "matching"):
        if not request.HasField(field):
            raise refusal(field, "missing")
    if request.numbered_names and not request.instance.HasField("columns"):
        raise refusal("numbered_names", "numbers need an instance in columns: give names")
    instance = decode_instance(request.instance)
    matching = decode_matching(instance, request.matching, request.instance.HasField("columns"))
    try:
        verified = unpop.verify(instance, matching, _parsed(request, instance))
    except CertificateError as error:
        return VerifyCertificateResponse(valid=False, reason=str(error)[:_MAX_REASON])
    return VerifyCertificateResponse(
        valid=True, factor=encode_ratio(verified.factor), margin=verified.margin
    )


def _parsed(request: VerifyCertificateRequest, instance: Instance) -> Any:
    # Parsing makes an object per value, so first bound their number by the instance's size.
    text, names = request.certificate, len(instance.names) + len(instance.rules.groups or ())
    most = 10_000 + 64 * names + 8 * len(instance.partners)
    # Names may hold punctuation too, which only the second and slower count leaves out.
    if sum(map(text.count, ",[{")) > most and any(islice(_TOKEN.finditer(text), 2 * most, None)):
        raise CertificateError("the certificate is far too long for this instance")
    try:
        with collector_paused():
            document = json.loads(text)
        return _renamed(document, _to_name(instance.names)) if request.numbered_names else document
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"the certificate is not a JSON document: {error}") from None


def decode_verdict(response: VerifyCertificateResponse) -> "Verified":
    """What :func:`unpop.verify` would have returned or raised."""
    if not response.valid:
        raise CertificateError(response.reason)
    margin = response.margin if response.HasField("margin") else None
    return unpop.Verified(decode_ratio(response.factor), margin)
