"""The management frame of PtP WDM: PSB, header, PLOAM messages, XGEM frames with OMCI, and a BIP."""

from collections.abc import Sequence
from typing import NamedTuple

from ..codec.crc import correct_hec, with_hec, xor_fold
from ..errors import WireError
from ..standards import Standard
from ..tc.framing import Fault, Fragment
from . import psbd, xgem
from .framing import PLOAM_BYTES, join_ploams, split_ploams, with_bip
from .headers import PSBD_BYTES, TRAILER_BYTES, AmccHeader

PLOAMS_AT = PSBD_BYTES + AmccHeader.size

_DEFAULT_ANNOUNCEMENT = psbd.Announcement(Standard.PTP_WDM, down_fec=False)


class AmccFrame(NamedTuple):
    """The content of one management frame, in either direction. Its fields mean what those of `DownFrame` do."""

    counter: int
    ploams: Sequence[bytes] = ()
    fragments: Sequence[Fragment] = ()
    pon_id: int = 0
    lomc: bool = False
    """The sender has lost the management channel."""
    dying_gasp: bool = False
    faults: Sequence[Fault] = ()
    bip_errors: int = 0


def encode_amcc(
    frame: AmccFrame, upstream: bool = False, announcement: psbd.Announcement = _DEFAULT_ANNOUNCEMENT
) -> bytes:
    """Return a frame's bytes. It is as long as its content, and the direction matters to encryption alone."""
    ploams = join_ploams(frame.ploams)
    payload = xgem.encode(frame.fragments, frame.counter, AmccHeader.size + len(ploams), upstream)
    header = AmccHeader(
        ploams=len(frame.ploams), payload_bytes=len(payload), lomc=frame.lomc, dying_gasp=frame.dying_gasp
    )
    return psbd.encode_psbd(frame.counter, announcement, frame.pon_id) + with_bip(
        with_hec(header.pack()) + ploams + payload
    )


def decode_amcc(data: bytes) -> AmccFrame:
    """Decode a frame. Raise `WireError` if its header is unusable, or disagrees with its length."""
    if len(data) < PLOAMS_AT + TRAILER_BYTES:
        raise WireError("amcc", "too-short")
    faults: list[Fault] = []
    counter, identity = psbd.decode_psbd(data, Standard.PTP_WDM, faults)
    word = correct_hec(data[PSBD_BYTES:PLOAMS_AT])
    if word is None:
        raise WireError("amcc", "bad-hec")
    header = AmccHeader.unpack(word)
    ploams_end = PLOAMS_AT + PLOAM_BYTES * header.ploams
    end = ploams_end + header.payload_bytes
    if end + TRAILER_BYTES != len(data):
        raise WireError("amcc", "bad-length")
    return AmccFrame(
        counter=counter,
        ploams=split_ploams(data, PLOAMS_AT, ploams_end),
        fragments=xgem.decode(data, ploams_end, end, -PSBD_BYTES, faults),
        pon_id=0 if identity is None else identity.pon_id,
        lomc=header.lomc,
        dying_gasp=header.dying_gasp,
        faults=faults,
        bip_errors=xor_fold(data[PSBD_BYTES:], TRAILER_BYTES).bit_count(),
    )
