"""The fixed parts of G-PON frames and bursts (G.984.3 clause 8)."""

from construct import BitsInteger, Bytes, Flag

from ..codec.records import Record, field, reserved

PSYNC = bytes.fromhex("b6ab31e0")
GEM_MASK = bytes.fromhex("b6ab31e055")
"""XORed into every GEM header, so that an idle one is not all zeros."""

# Offsets in a downstream frame, in bytes.
PLOAM_AT = 8
BIP_AT = 21
PLEND_AT = 22
BWMAP_AT = 30

ATM_CELL_BYTES = 53

DBRU_BYTES = (0, 2, 3, 5)
"""The size of a buffer report with its CRC, by an allocation's two DBRu bits."""


class FrameStart(Record, name="Psync and Ident"):
    """Marks and numbers a downstream frame."""

    psync: bytes = field(Bytes(4), "The pattern by which an ONU finds the frame", default=PSYNC)
    fec: bool = field(Flag, "Whether the frame carries FEC", default=False)
    _unused: None = reserved(1)
    superframe: int = field(BitsInteger(30), "Rises by one every 125 µs")


class Plend(Record, name="Plend"):
    """Gives the length of the bandwidth map. It is sent twice, since nothing after it can be read without it."""

    allocations: int = field(BitsInteger(12), "Blen: the number of allocation structures")
    atm_cells: int = field(BitsInteger(12), "Alen: the number of ATM cells (deprecated)", default=0)
    crc: int = field(BitsInteger(8), "CRC-8; corrects one bit", default=0)


class AllocationStructure(Record, name="Allocation"):
    """Grants one Alloc-ID a stretch of the upstream frame."""

    alloc_id: int = field(BitsInteger(12), "Who may send", values={254: "serial number request", 255: "unassigned"})
    plsu: bool = field(Flag, "Whether to send the power levelling sequence (deprecated)", default=False)
    ploamu: bool = field(Flag, "Whether to send a PLOAM message", default=False)
    fec: bool = field(Flag, "Whether to use FEC", default=False)
    dbru: int = field(
        BitsInteger(2), "Send a buffer report", default=0, values={0: "none", 1: "mode 0", 2: "mode 1", 3: "mode 2"}
    )
    _unused: None = reserved(7)
    start_time: int = field(BitsInteger(16), "First byte in the upstream frame")
    stop_time: int = field(BitsInteger(16), "Last byte in the upstream frame")
    crc: int = field(BitsInteger(8), "CRC-8; corrects one bit", default=0)


class BurstHeader(Record, name="Burst header"):
    """Follows the delimiter, and says who sends and how it fares."""

    bip: int = field(BitsInteger(8), "Parity of what this ONU sent since its last BIP", default=0)
    onu_id: int = field(BitsInteger(8), "The sender", values={255: "not yet assigned"})
    more_ploam: bool = field(Flag, "Whether a PLOAM message is waiting", default=False)
    fec: bool = field(Flag, "Whether the burst carries FEC", default=False)
    rdi: bool = field(Flag, "Whether the ONU receives the downstream with defects", default=False)
    _unused: None = reserved(5)


class Dbru(Record, name="DBRu"):
    """Reports how much is queued for one Alloc-ID."""

    report: int = field(BitsInteger(8), "Blocks of 48 bytes; coarser from 128 up", values={255: "invalid"})
    crc: int = field(BitsInteger(8), "CRC-8; corrects one bit", default=0)


class GemHeader(Record, name="GEM header"):
    """Begins a GEM frame, which carries an Ethernet frame, an OMCI message or a piece of one."""

    length: int = field(BitsInteger(12), "PLI: the bytes of payload")
    port_id: int = field(BitsInteger(12), "The flow that it belongs to")
    pti: int = field(
        BitsInteger(3),
        "Payload type",
        values={0: "data, more follows", 1: "data, last", 4: "OAM, more follows", 5: "OAM, last"},
    )
    hec: int = field(BitsInteger(13), "HEC; corrects two bits", default=0)
