"""Forge and mutate PLOAM messages of any standard, without their CRC or MIC."""

from functools import cache
from random import Random

from ....protocol.tc.ploam import Direction, PloamSet
from .mutation import NO_HINTS, FieldSpan, Hints, Mutation, mutate_field, overwrite_bytes, plausible, spans_of

UNKNOWN = "unknown type"


@cache
def _header(ploams: PloamSet) -> dict[str, FieldSpan]:
    return {span.name: span for span in spans_of(ploams.header)}


@cache
def _type_ids(ploams: PloamSet, direction: Direction) -> dict[str, list[int]]:
    known = ploams.types[direction]
    unknown = [type_id for type_id in range(256) if type_id not in known]
    return {body.wire_name: [type_id] for type_id, body in known.items()} | {UNKNOWN: unknown}


def ploam_names(ploams: PloamSet, direction: Direction) -> list[str]:
    return list(_type_ids(ploams, direction))


def ploam_name(ploams: PloamSet, direction: Direction, data: bytes) -> str:
    body = ploams.types[direction].get(_header(ploams)["message_type"].read(data))
    return body.wire_name if body else UNKNOWN


def ploam_spans(ploams: PloamSet, direction: Direction, message: bytes) -> tuple[FieldSpan, ...]:
    """Return the fields of the body, or of the header where the body has none."""
    body = ploams.types[direction].get(_header(ploams)["message_type"].read(message))
    return (spans_of(body, ploams.header.size) if body else ()) or spans_of(ploams.header)


def forge_ploam(
    rng: Random, ploams: PloamSet, direction: Direction, name: str, onu_id: int, hints: Hints = NO_HINTS
) -> bytes:
    """Draw a plausible message of one of `ploam_names`."""
    type_id = rng.choice(_type_ids(ploams, direction)[name])
    values = {"onu_id": onu_id, "message_type": type_id}
    if "seq" in _header(ploams):
        values["seq"] = rng.choice(hints.get("seq") or range(256))
    body = ploams.types[direction].get(type_id)
    message = ploams.header(**values).pack() + (plausible(rng, body, hints) if body else b"")
    return message.ljust(ploams.size - ploams.mic_bytes, b"\0")


def mutate_ploam(
    rng: Random, ploams: PloamSet, direction: Direction, message: bytes, hints: Hints = NO_HINTS
) -> Mutation:
    """Draw a mutation that keeps the length, since a frame has no way to carry another."""
    kind = rng.random()
    if kind < 0.1:
        return mutate_field(rng, spans_of(ploams.header), message, hints)
    if kind < 0.2:
        return overwrite_bytes(rng, message, ploams.header.size)
    spans = ploam_spans(ploams, direction, message)
    mutation = Mutation()
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        mutation = mutation.then(mutate_field(rng, spans, message, hints))
    return mutation
