"""The fixed parts of XG-PON, XGS-PON and NG-PON2 frames and bursts (G.987.3 clauses 8 to 10)."""

from construct import BitsInteger, Flag

from ..codec.records import FieldValue, Record, field, reserved

PSYNC = bytes.fromhex("c5e51840fd59bb49")
PSBD_MASK = b"\x0f" * 8
"""XORed into the second and third words of the PSBd, after their HEC is computed."""
PSBD_BYTES = 24
TRAILER_BYTES = 4
CONTINUES_BURST = 0xFFFF
"""The StartTime of an allocation that follows the one before it in the same burst."""
IDLE_PORT_ID = 0xFFFF

XG_PON_CLASSES = {0: "N1", 1: "N2a", 2: "N2b", 3: "E1", 4: "E2a", 5: "E2b"}
ODN_CLASSES = {0: "N1", 1: "N2", 3: "E1", 4: "E2", 6: "B+", 7: "C+"}
LINK_TYPES = {0: "unspecified", 1: "B", 2: "A", 3: "both"}


def hec_field() -> FieldValue:
    """Declare the HEC that ends a word."""
    return field(BitsInteger(13), "HEC; corrects two bits", default=0)


class SuperframeCounter(Record, name="SFC"):
    """Numbers the downstream frame. Scrambling, encryption and scheduled changes all count by it."""

    superframe: int = field(BitsInteger(51), "Rises by one every 125 µs")
    hec: int = hec_field()


class PonIdStructure(Record, name="PON-ID structure"):
    """Identifies an XG-PON and its launch power."""

    reach_extender: bool = field(Flag, "Whether a reach extender is in the path", default=False)
    odn_class: int = field(BitsInteger(3), "ODN class", default=0, values=XG_PON_CLASSES)
    _unused: None = reserved(4)
    pon_id: int = field(BitsInteger(32), "Chosen by the operator", default=0)
    launch_level: int = field(
        BitsInteger(11), "Launch power, in 0.1 dB above -30 dBm", default=0x7FF, values={0x7FF: "not given"}
    )
    hec: int = hec_field()


class OperationControl(Record, name="OC structure"):
    """Identifies the channel, its kind and its launch power."""

    reach_extender: bool = field(Flag, "Whether a reach extender is in the path", default=False)
    odn_class: int = field(BitsInteger(3), "ODN class", default=0, values=ODN_CLASSES)
    down_fec: bool = field(Flag, "Whether the frame carries FEC", default=True)
    protocol: bool = field(Flag, "Whether the TC layer follows G.989.3 or G.9807.1; if not, G.987.3", default=True)
    link_type: int = field(BitsInteger(2), "Upstream link types supported", default=0, values=LINK_TYPES)
    pon_id: int = field(BitsInteger(32), "A 28-bit label, then the downstream wavelength channel", default=0)
    _unused: None = reserved(1)
    level_before_mux: bool = field(Flag, "Whether the launch power is that before the multiplexer", default=False)
    launch_level: int = field(
        BitsInteger(9), "Launch power, in 0.1 dB above -30 dBm", default=0x1FF, values={0x1FF: "not given"}
    )
    hec: int = hec_field()


class HLend(Record, name="HLend"):
    """Gives the length of the frame's header."""

    allocations: int = field(BitsInteger(11), "The number of allocation structures")
    ploams: int = field(BitsInteger(8), "The number of PLOAM messages")
    hec: int = hec_field()


class AllocationStructure(Record, name="Allocation"):
    """Grants one Alloc-ID a stretch of upstream time."""

    alloc_id: int = field(BitsInteger(14), "Who may send", values={1023: "serial number grant"})
    dbru: bool = field(Flag, "Whether to send a buffer report", default=False)
    ploamu: bool = field(Flag, "Whether to send a PLOAM message", default=False)
    start_time: int = field(
        BitsInteger(16), "Start of the burst, in 9720ths of a frame", values={CONTINUES_BURST: "continues the burst"}
    )
    grant_size: int = field(BitsInteger(16), "Payload and report, in units of 16 bytes at 10G and 4 at 2.5G")
    wake: bool = field(Flag, "Whether the ONU must wake up", default=False)
    profile: int = field(BitsInteger(2), "The burst profile to use", default=0)
    hec: int = hec_field()


class BurstHeader(Record, name="Burst header"):
    """Follows the delimiter, and says who sends and how it fares."""

    onu_id: int = field(BitsInteger(10), "The sender", values={1023: "not yet assigned"})
    more_ploam: bool = field(Flag, "Whether more PLOAM messages are waiting", default=False)
    _unused: None = reserved(7)
    dying_gasp: bool = field(Flag, "Whether the ONU is losing power", default=False)
    hec: int = hec_field()


class Dbru(Record, name="DBRu"):
    """Reports how much is queued for one Alloc-ID."""

    words: int = field(BitsInteger(24), "BufOcc: the backlog in 4-byte words", values={0xFFFFFF: "invalid"})
    crc: int = field(BitsInteger(8), "CRC-8; corrects one bit", default=0)


class XgemHeader(Record, name="XGEM header"):
    """Begins an XGEM frame, which carries an Ethernet frame, an OMCI message or a piece of one."""

    length: int = field(BitsInteger(14), "PLI: the bytes of payload, without padding")
    key_index: int = field(
        BitsInteger(2), "Encryption", default=0, values={0: "clear", 1: "first key", 2: "second key", 3: "reserved"}
    )
    port_id: int = field(BitsInteger(16), "The flow that it belongs to", values={IDLE_PORT_ID: "idle"})
    _options: None = reserved(18)
    last: bool = field(Flag, "Whether this is a whole SDU or its last fragment", default=True)
    hec: int = hec_field()


class AmccHeader(Record, name="AMCC header"):
    """Gives the lengths of a PtP WDM management frame, which is the same in both directions."""

    ploams: int = field(BitsInteger(8), "The number of PLOAM messages")
    payload_bytes: int = field(BitsInteger(16), "The bytes of XGEM frames")
    sfc_offset: int = field(BitsInteger(17), "Offset from the counted frame's start; not used", default=0)
    _unused: None = reserved(7)
    lomc: bool = field(Flag, "Whether the sender has lost the management channel", default=False)
    _more_unused: None = reserved(1)
    dying_gasp: bool = field(Flag, "Whether the ONU is losing power", default=False)
    hec: int = hec_field()
