"""The PLOAM messages that only PtP WDM has. It shares the rest with TWDM."""

from enum import IntEnum

from construct import BitsInteger, Bytes, Flag

from ..codec.records import Record, field, reserved
from ..tc.ploam import code_names
from .ngpon2_ploam import DEFAULT_KEYED, DOWN, UP, TuningControlCode, TuningResponseCode
from .ploam import BROADCAST_10G_ONU_ID, XgtcPloamSet

RATE_CLASS_BITS = {1: 0b1000, 2: 0b0100, 3: 0b0010, 4: 0b0001}
"""How Channel_Profile marks each rate class. Rate_Control gives the class less one."""

_RATES = {0: "class 1 (1G)", 1: "class 2 (2.5G)", 2: "class 3 (10G)", 3: "class 4 (6G)"}


class RateRefusal(IntEnum):
    """Why a Rate_Response refuses or undoes a change of rate."""

    NONE = 0
    DOWNSTREAM_UNSUPPORTED = 1
    UPSTREAM_UNSUPPORTED = 2
    NOT_READY = 3
    NO_SYNCHRONIZATION = 0x10


class PtpChannelProfile(Record, name="Channel_Profile"):
    """Describes one PtP WDM channel pair, and whether an ONU already has it."""

    _control: None = reserved(1)
    transcoded: bool = field(Flag, "Whether the AMCC is transcoded; if not, transparent", default=False)
    engaged: bool = field(Flag, "Whether the channel is paired with an ONU", default=False)
    protection: bool = field(Flag, "Whether it is a protection channel", default=False)
    _before_flags: None = reserved(1)
    this_channel: bool = field(Flag, "Whether it describes the channel that carries it", default=False)
    down_void: bool = field(Flag, "Whether the downstream part is void", default=False)
    up_void: bool = field(Flag, "Whether the upstream part is void", default=False)
    index: int = field(BitsInteger(16), "Number of this profile", default=0)
    version: int = field(BitsInteger(4), "Changes whenever the profile does", default=0)
    _after_version: None = reserved(4)
    pon_id: int = field(BitsInteger(32), "Identifies the channel termination", default=0)
    service_type: int = field(BitsInteger(8), "The kind of client signal", default=0)
    dwlch_id: int = field(BitsInteger(16), "Downstream wavelength channel ID", default=0)
    down_frequency_100mhz: int = field(BitsInteger(32), "Downstream frequency, in 0.1 GHz", default=0)
    down_rates: int = field(BitsInteger(8), "Downstream rate classes: bits 3 to 0 are classes 1 to 4", default=0)
    partition: int = field(BitsInteger(8), "Channel partition index", default=0)
    uwlch_id: int = field(BitsInteger(16), "Upstream wavelength channel ID", default=0)
    up_frequency_100mhz: int = field(BitsInteger(32), "Upstream frequency, in 0.1 GHz", default=0)
    up_rates: int = field(BitsInteger(8), "Upstream rate classes: bits 3 to 0 are classes 1 to 4", default=0)
    pon_tag_digest: bytes = field(Bytes(8), "Shows which ONU the channel is meant for", default=bytes(8), secret=True)


class RateControl(Record, name="Rate_Control"):
    """Orders a PtP WDM ONU to change its line rate at a given frame, or confirms the change."""

    operation: int = field(BitsInteger(8), "Step of the change", default=0, values=code_names(TuningControlCode))
    scheduled_sfc: int = field(BitsInteger(16), "Low 16 bits of the superframe counter at which to change", default=0)
    _options: None = reserved(7)
    rollback: bool = field(Flag, "Whether the ONU may return to the old rate if it fails", default=False)
    _before_down: None = reserved(1)
    down_rate: int = field(BitsInteger(3), "New downstream rate", default=0, values=_RATES)
    _before_up: None = reserved(1)
    up_rate: int = field(BitsInteger(3), "New upstream rate", default=0, values=_RATES)


class RateResponse(Record, name="Rate_Response"):
    """Accepts or refuses a change of rate, or says that it is done or undone."""

    operation: int = field(BitsInteger(8), "Step of the change", default=0, values=code_names(TuningResponseCode))
    reason: int = field(BitsInteger(8), "Why not", default=0, values=code_names(RateRefusal))


PTP_PLOAM = XgtcPloamSet(
    {**DOWN, 0x18: PtpChannelProfile, 0x1C: RateControl},
    {**UP, 0x1C: RateResponse},
    DEFAULT_KEYED,
    BROADCAST_10G_ONU_ID,
)
