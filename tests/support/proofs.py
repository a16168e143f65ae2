"""Audits whose certificates are checked, and ways to damage a certificate."""

import json
from itertools import pairwise

import unpop


def audited(document):
    """Audit with everything on, and check the certificate and the bracket."""
    instance, pairs = unpop.Instance.from_dict(document), document["matching"]
    seen = []
    result = unpop.audit(instance, pairs, margin=True, certificate=True, on_progress=seen.append)
    certificate = json.loads(json.dumps(result.certificate))
    assert unpop.verify(instance, pairs, certificate) == unpop.Verified(
        result.factor, result.margin
    )
    assert seen == result.probes
    assert seen[-1].lower == seen[-1].upper == result.factor
    assert all(probe.above == (result.factor > probe.k) for probe in seen)
    assert all(a.lower <= b.lower and b.upper <= a.upper for a, b in pairwise(seen))
    return result


def certified(document):
    instance = unpop.Instance.from_dict(document)
    result = unpop.audit(instance, document["matching"], margin=True, certificate=True)
    return instance, result.certificate


def places(value, path=()):
    yield path, value
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def altered(certificate, path, change):
    """A copy with one place changed, which shares all that lies off the path."""
    clone, (key, *rest) = certificate.copy(), path
    if rest:
        clone[key] = altered(clone[key], rest, change)
    elif change == "delete":
        del clone[key]
    else:
        clone[key] = change
    return clone


def wrong_values(value):
    """Replacements that can never leave a proof standing."""
    yield from ([[]], 0.5, True, "nobody of that name", 2**70)
    if type(value) is int:
        yield from (value + 1, value - 1, float(value), str(value))
    if isinstance(value, dict):
        yield value | {"extra": 1}
