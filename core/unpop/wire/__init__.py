"""Conversion between unpop's objects and the messages of ``unpop.v1``. Opens no socket.

Whatever decodes a request trusts nothing in it, and raises :class:`unpop.InputError` with each
violation's field as a path in the request.
"""

from unpop.wire.instances import decode_instance, decode_matching, encode_instance, encode_matching
from unpop.wire.parts import (
    decode_parts,
    decode_result,
    encode_result,
    encode_unmatched,
    omit_parts,
)
from unpop.wire.results import decode_progress, decode_ratio, encode_progress, encode_ratio
from unpop.wire.sizes import (
    Limits,
    TooLarge,
    check_completed,
    parse_request,
    peek_certificate_size,
    peek_request_id,
)
from unpop.wire.status import Advice, decode_advice, decode_error, encode_error, encode_status
from unpop.wire.tasks import (
    AuditTask,
    FindTask,
    decode_task,
    encode_task,
    encode_validation,
    validate_task,
)
from unpop.wire.verification import (
    CERTIFICATE_GROWTH,
    decode_verdict,
    encode_verification,
    refuses_numbered_names,
    verify_certificate,
)

__all__ = [
    "CERTIFICATE_GROWTH",
    "Advice",
    "AuditTask",
    "FindTask",
    "Limits",
    "TooLarge",
    "check_completed",
    "decode_advice",
    "decode_error",
    "decode_instance",
    "decode_matching",
    "decode_parts",
    "decode_progress",
    "decode_ratio",
    "decode_result",
    "decode_task",
    "decode_verdict",
    "encode_error",
    "encode_instance",
    "encode_matching",
    "encode_progress",
    "encode_ratio",
    "encode_result",
    "encode_status",
    "encode_task",
    "encode_unmatched",
    "encode_validation",
    "encode_verification",
    "omit_parts",
    "parse_request",
    "peek_certificate_size",
    "peek_request_id",
    "refuses_numbered_names",
    "validate_task",
    "verify_certificate",
]
