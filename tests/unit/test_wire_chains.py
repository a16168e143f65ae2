"""A long rival is encoded from arrays, and must say what its lists would have."""

import json
import random
from dataclasses import replace

import pytest

import unpop
from tests.support.markets import SHAPES, random_document
from tests.support.wire import long_chain
from unpop import wire
from unpop.v1.result_pb2 import PART_RIVAL
from unpop.wire import chains


def audited(document):
    return unpop.audit(unpop.Instance.from_dict(document), document["matching"])


@pytest.mark.parametrize("shape", SHAPES)
def test_both_ways_give_the_same_message(shape, monkeypatch):
    monkeypatch.setattr(chains, "_SHORT", 0)
    monkeypatch.setattr(chains, "_BLOCK", 3)
    for seed in range(40):
        result = audited(random_document(shape, seed))
        from_arrays, _ = wire.encode_result(result)
        if result.rival:
            assert "moves" not in vars(result.rival)
            result = replace(result, rival=replace(result.rival))
        assert from_arrays == wire.encode_result(result)[0]


@pytest.mark.parametrize(("people", "longest"), [(300, 1), (12_000, 3), (400, 10_000)])
def test_a_long_chain_travels_whole_in_small_messages(people, longest):
    rng, document = random.Random(people), long_chain(people)
    new = {
        name: rng.choice("aé語😀") * rng.choice([1, longest]) + str(at)
        for at, name in enumerate(document["preferences"])
    }
    result = audited(
        {
            "kind": "roommates",
            "preferences": {
                new[name]: [new[other] for other in others]
                for name, others in document["preferences"].items()
            },
            "matching": [[new[a], new[b]] for a, b in document["matching"]],
        }
    )
    answers = [result, result.rival, unpop.Found("pareto", "found", [], result, True)]
    encoded = [wire.encode_result(answer) for answer in answers]
    assert "moves" not in vars(result.rival)
    assert len(result.rival.moves) == people
    for answer, (summary, chunks) in zip(answers, encoded, strict=True):
        assert (PART_RIVAL in summary.omitted) == (people != 300)
        assert max(message.ByteSize() for message in [summary, *chunks]) < 2**20
        assert wire.decode_result(summary, chunks) == answer
        wire.omit_parts(summary)
        assert wire.decode_result(summary, chunks) == answer


def test_a_long_certificate_is_written_in_pieces_that_make_its_text():
    document = long_chain(25_000)
    instance = unpop.Instance.from_dict(document)
    result = unpop.audit(instance, document["matching"], margin=True, certificate=True)
    text = "".join(chunk.certificate for chunk in wire.encode_result(result)[1])
    assert text == json.dumps(result.certificate, separators=(",", ":"))
