"""Get and Set single attributes of a vendor's entity, whose profile gives their sizes."""

from collections.abc import Mapping

from ...protocol.omci.upload import Opaque

Sizes = Mapping[int, int]
"""The bytes of each attribute, by its bit in a mask."""


def _bits(mask: int) -> list[int]:
    return [bit for bit in (0x8000 >> shift for shift in range(16)) if mask & bit]


def split(mask: int, data: bytes, sizes: Sizes) -> dict[int, bytes]:
    """Cut values apart, up to the first whose size is unknown or that is not all there."""
    values = {}
    start = 0
    for bit in _bits(mask):
        if bit not in sizes or start + sizes[bit] > len(data):
            break
        values[bit] = data[start : start + sizes[bit]]
        start += sizes[bit]
    return values


def get(entity: Opaque, wanted: int, sizes: Sizes, room_bytes: int) -> tuple[int, bytes, int]:
    """Return the mask and bytes of the wanted values that fit, and the mask of those that the entity lacks."""
    values = {bit: bytes(size) for bit, size in sizes.items()}
    for part in entity.parts:
        values |= split(*part, sizes)
    mask = 0
    data = b""
    for bit in _bits(wanted):
        if bit in values and len(data) + len(values[bit]) <= room_bytes:
            mask |= bit
            data += values[bit]
    return mask, data, wanted & ~sum(values)


def with_values(entity: Opaque, values: Mapping[int, bytes], sizes: Sizes) -> Opaque:
    """Return the entity with these values, each in the record that holds it, so that an upload shows them."""
    unplaced = dict(values)
    parts = []
    for mask, data in entity.parts:
        fresh = b""
        for bit, old in split(mask, data, sizes).items():
            fresh += values.get(bit, old)
            unplaced.pop(bit, None)
        parts.append((mask, fresh + data[len(fresh) :]))
    return Opaque((*parts, *unplaced.items()))
