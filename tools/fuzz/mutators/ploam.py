"""Makes and mutates PLOAM messages of any standard. They are without their CRC or MIC: `PloamSet.seal` adds it."""

from functools import cache
from random import Random

from ....protocol.tc.ploam import Direction, PloamSet
from .mutation import NO_HINTS, Hints, Mutation, Spot, mutate_field, plausible, scribble, spots_of

UNKNOWN = "unknown type"


@cache
def _header(ploams: PloamSet) -> dict[str, Spot]:
    return {spot.name: spot for spot in spots_of(ploams.header)}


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


def ploam_spots(ploams: PloamSet, direction: Direction, message: bytes) -> tuple[Spot, ...]:
    """The fields of the body, or of the header where the body has none."""
    body = ploams.types[direction].get(_header(ploams)["message_type"].read(message))
    return (spots_of(body, ploams.header.size) if body else ()) or spots_of(ploams.header)


def forge_ploam(
    random: Random, ploams: PloamSet, direction: Direction, name: str, onu_id: int, hints: Hints = NO_HINTS
) -> bytes:
    """A plausible message of one of `ploam_names`."""
    type_id = random.choice(_type_ids(ploams, direction)[name])
    values = {"onu_id": onu_id, "message_type": type_id}
    if "seq" in _header(ploams):
        values["seq"] = random.choice(hints.get("seq") or range(256))
    body = ploams.types[direction].get(type_id)
    message = ploams.header(**values).pack() + (plausible(random, body, hints) if body else b"")
    return message.ljust(ploams.size - ploams.mic_bytes, b"\0")


def mutate_ploam(
    random: Random, ploams: PloamSet, direction: Direction, message: bytes, hints: Hints = NO_HINTS
) -> Mutation:
    """The length stays, since a frame has no way to carry another."""
    kind = random.random()
    if kind < 0.1:
        return mutate_field(random, spots_of(ploams.header), message, hints)
    if kind < 0.2:
        return scribble(random, message, ploams.header.size)
    spots, mutation = ploam_spots(ploams, direction, message), Mutation()
    for _ in range(random.choice((1, 1, 1, 2, 3))):
        mutation = mutation.then(mutate_field(random, spots, message, hints))
    return mutation
