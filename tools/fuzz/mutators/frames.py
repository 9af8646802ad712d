"""Mutates the headers of whole frames and bursts: lengths, the BWmap, buffer reports, GEM and XGEM headers."""

from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

from ....protocol.codec.crc import crc8, with_crc8, with_hec, xor_bytes
from ....protocol.codec.records import Record
from ....protocol.gtc import gem
from ....protocol.gtc import headers as gtc
from ....protocol.gtc.ploam import PLOAM
from ....protocol.standards import Standard
from ....protocol.xgtc import headers as xgtc
from ....protocol.xgtc import xgem
from ....protocol.xgtc.framing import BWMAP_AT, PLOAM_BYTES
from ....protocol.xgtc.psbd import identity_record
from .mutation import NO_HINTS, Edit, Hints, Mutation, mutate_field, resize, scribble, spots_of


def _with_crc(word: bytes) -> bytes:
    return with_crc8(word[:-1])


class _Word(NamedTuple):
    """A header where it lies."""

    record: type[Record]
    at: int
    seal: Callable[[bytes], bytes] = with_hec
    mask: bytes = bytes(8)
    copies: int = 1


def _gem_words(data: bytes, at: int) -> Iterator[_Word]:
    for start, _ in gem.delineate(data, at, len(data), []):
        yield _Word(gtc.GemHeader, start, with_hec, gtc.GEM_MASK)


def _xgem_words(data: bytes, at: int) -> Iterator[_Word]:
    for start, _ in xgem.delineate(data, at, len(data), []):
        yield _Word(xgtc.XgemHeader, start)


def _gtc_frame(data: bytes) -> Iterator[_Word]:
    yield _Word(gtc.FrameStart, 0, bytes)
    yield _Word(gtc.Plend, gtc.PLEND_AT, _with_crc, copies=2)
    size = gtc.AllocationStructure.size
    end = gtc.BWMAP_AT + size * gtc.Plend.unpack(data[gtc.PLEND_AT :].ljust(gtc.Plend.size)).allocations
    yield from (_Word(gtc.AllocationStructure, at, _with_crc) for at in range(gtc.BWMAP_AT, end, size))
    yield from _gem_words(data, end)


def _gtc_burst(data: bytes) -> Iterator[_Word]:
    """Without the grant, the parts are known by their checks."""
    at = gtc.BurstHeader.size
    yield _Word(gtc.BurstHeader, 0, bytes)
    at += PLOAM.size * PLOAM.verify(data[at : at + PLOAM.size], "up")
    while at < len(data) and not crc8(data[at : at + gtc.Dbru.size]):
        yield _Word(gtc.Dbru, at, _with_crc)
        at += gtc.Dbru.size
    yield from _gem_words(data, at)


def _psbd(standard: Standard) -> Iterator[_Word]:
    yield _Word(xgtc.SuperframeCounter, len(xgtc.PSYNC), with_hec, xgtc.PSBD_MASK)
    yield _Word(identity_record(standard), len(xgtc.PSYNC) + xgtc.SuperframeCounter.size, with_hec, xgtc.PSBD_MASK)


def _xgtc_frame(standard: Standard, data: bytes) -> Iterator[_Word]:
    yield from _psbd(standard)
    yield _Word(xgtc.HLend, xgtc.PSBD_BYTES)
    lengths, size = xgtc.HLend.unpack(data[xgtc.PSBD_BYTES :].ljust(xgtc.HLend.size)), xgtc.AllocationStructure.size
    end = BWMAP_AT + size * lengths.allocations
    yield from (_Word(xgtc.AllocationStructure, at) for at in range(BWMAP_AT, end, size))
    yield from _xgem_words(data, end + PLOAM_BYTES * lengths.ploams)


def _xgtc_burst(data: bytes) -> Iterator[_Word]:
    yield _Word(xgtc.BurstHeader, 0)
    for at in (xgtc.BurstHeader.size, xgtc.BurstHeader.size + PLOAM_BYTES):
        if at + xgtc.Dbru.size + xgtc.TRAILER_BYTES <= len(data) and not crc8(data[at : at + xgtc.Dbru.size]):
            yield _Word(xgtc.Dbru, at, _with_crc)
            yield from _xgem_words(data, at + xgtc.Dbru.size)


def _amcc_frame(data: bytes) -> Iterator[_Word]:
    yield from _psbd(Standard.PTP_WDM)
    yield _Word(xgtc.AmccHeader, xgtc.PSBD_BYTES)
    header = xgtc.AmccHeader.unpack(data[xgtc.PSBD_BYTES :].ljust(xgtc.AmccHeader.size))
    yield from _xgem_words(data, xgtc.PSBD_BYTES + xgtc.AmccHeader.size + PLOAM_BYTES * header.ploams)


def _words(standard: Standard, data: bytes, upstream: bool) -> list[_Word]:
    if standard is Standard.G_PON:
        found = _gtc_burst(data) if upstream else _gtc_frame(data)
    elif standard is Standard.PTP_WDM:
        found = _amcc_frame(data) if data.startswith(xgtc.PSYNC) else ()
    else:
        found = _xgtc_burst(data) if upstream else _xgtc_frame(standard, data)
    return [word for word in found if word.at + word.copies * word.record.size <= len(data)]


def mutate_frame(
    random: Random,
    standard: Standard,
    data: bytes,
    upstream: bool = False,
    hints: Hints = NO_HINTS,
    repair: bool = True,
) -> Mutation:
    """For a downstream frame or a burst. With `repair`, a header that is changed gets the right CRC or HEC."""
    kind, words = random.random(), _words(standard, data, upstream)
    if kind < 0.08 or not data:
        return resize(random, data, *(word.at for word in words))
    if kind < 0.14 or not words:
        return scribble(random, data)
    record, at, seal, mask, copies = random.choice(words + words[3:])  # the first few are in every frame
    plain = xor_bytes(data[at : at + record.size], mask)
    spots = [spot for spot in spots_of(record) if spot.name not in ("crc", "hec")]
    change = mutate_field(random, spots, plain, hints)
    changed = xor_bytes(seal(change.apply(plain)) if repair else change.apply(plain), mask) * copies
    note = f"{record.wire_name}: {change.note}" + ("" if repair else ", check not repaired")
    return Mutation((Edit(8 * at, 8 * len(changed), int.from_bytes(changed)),), None, note)
