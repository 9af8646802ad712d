"""The PLOAM messages that NG-PON2 adds or extends (G.989.3 clause 11). Those of PtP WDM alone are in `ptp_ploam`."""

from collections.abc import Sequence
from enum import IntEnum, IntFlag

from construct import BitsInteger, Bytes, Flag

from ..codec.records import FieldValue, Record, field, reserved
from ..tc.ploam import MessageTypes, code_names, serial_field
from . import ploam


class Calibration(IntEnum):
    """How well an ONU's laser is calibrated for an upstream channel."""

    UNSPECIFIED = 0
    UNCALIBRATED = 1
    LOOSE = 2
    SUFFICIENT = 3


class TuningControlCode(IntEnum):
    """The operation code of Tuning_Control and Rate_Control."""

    REQUEST = 0
    COMPLETE_D = 1


class TuningResponseCode(IntEnum):
    """The operation code of Tuning_Response and Rate_Response."""

    ACK = 0
    NACK = 1
    COMPLETE_U = 3
    ROLLBACK = 4


class PowerLevelCode(IntEnum):
    """The operation code of Change_Power_Level."""

    SET_LEVEL = 0
    LESS_ATTENUATION = 1
    MORE_ATTENUATION = 2
    REPORT = 3


class NackReason(IntFlag):
    """Why an ONU refuses to tune, by the standard's mnemonics. DS is downstream, and US upstream."""

    INT_SFC = 0x0001
    DS_ALBL = 0x0002
    DS_VOID = 0x0004
    DS_PART = 0x0008
    DS_TUNR = 0x0010
    DS_LNRT = 0x0020
    DS_LNCD = 0x0040
    US_ALBL = 0x0080
    US_VOID = 0x0100
    US_TUNR = 0x0200
    US_CLBR = 0x0400
    US_LKTP = 0x0800
    US_LNRT = 0x1000
    US_LNCD = 0x2000


class RollbackReason(IntFlag):
    """Why an ONU came back from the target channel, by the standard's mnemonics."""

    COM_DS = 0x0001
    DS_ALBL = 0x0002
    DS_LKTP = 0x0004
    US_ALBL = 0x0008
    US_VOID = 0x0010
    US_TUNR = 0x0020
    US_LKTP = 0x0040
    US_LNRT = 0x0080
    US_LNCD = 0x0100


def pack_calibration(by_channel: Sequence[int]) -> bytes:
    """Return the calibration status field, given a `Calibration` for each UWLCH ID in turn."""
    return sum(status << (4 * uwlch_id) for uwlch_id, status in enumerate(by_channel)).to_bytes(8, "little")


def calibration_of(status: bytes, uwlch_id: int) -> Calibration:
    """Return one upstream channel's entry in the calibration status field."""
    return Calibration((int.from_bytes(status, "little") >> (4 * uwlch_id)) & 3)


# Fields that several messages have.


def _pon_id(doc: str) -> FieldValue:
    return field(BitsInteger(32), doc, default=0)


def _correlation_tag() -> FieldValue:
    return field(BitsInteger(16), "Names one setting of the ONU's laser; from the OLT, 0 matches any", default=0)


def _calibration() -> FieldValue:
    return field(Bytes(8), "A nibble for each upstream channel; in PtP WDM, the serial number digest", default=bytes(8))


def _granularity() -> FieldValue:
    return field(BitsInteger(8), "Smallest tuning step, in GHz; 0 without fine tuning", default=0)


def _step_time() -> FieldValue:
    return field(BitsInteger(8), "Frames that one tuning step takes", default=0)


def _rates() -> FieldValue:
    return field(BitsInteger(8), "Upstream rates: bit 0 2.5G, bit 1 10G; in PtP WDM bit 2 1G, bit 3 6G", default=2)


def _attenuation(doc: str = "Present attenuation, in steps of 3 dB") -> FieldValue:
    return field(BitsInteger(8), doc, default=0)


def _levelling() -> FieldValue:
    return field(BitsInteger(8), "Bit n: an attenuation of 3(n+1) dB is supported", default=0)


class Ngpon2BurstProfile(ploam.BurstProfile):
    """Defines one way to begin and protect a burst, on this channel or another."""

    pon_id: int = _pon_id("The downstream channel that the profile is for")


class Ngpon2RangingTime(ploam.RangingTime):
    """Sets or adjusts an ONU's equalization delay, for this channel pair or one it may move to."""

    down_pon_id: int = _pon_id("The downstream channel that the delay is for")
    up_pon_id: int = _pon_id("The upstream channel that the delay is for")


class Ngpon2DeactivateOnuId(ploam.DeactivateOnuId):
    """Makes an ONU stop sending, forget its ONU-ID and start again."""

    reason: int = field(BitsInteger(16), "Why; 0 if not given", default=0)


class Ngpon2AssignAllocId(ploam.AssignAllocId):
    """Gives an ONU an Alloc-ID under which it is granted upstream time, or takes one back."""

    scope: int = field(BitsInteger(16), "Bit n: not valid on upstream channel n", default=0)


class CalibrationRequest(Record, name="Calibration_Request"):
    """Sends an ONU that is being discovered to another channel pair, to calibrate its laser there."""

    serial: bytes = serial_field()
    pon_id: int = _pon_id("The present channel")
    correlation_tag: int = _correlation_tag()
    target_down_pon_id: int = _pon_id("The downstream channel to go to")
    target_up_pon_id: int = _pon_id("The upstream channel to go to")


class AdjustTxWavelength(Record, name="Adjust_Tx_Wavelength"):
    """Moves an ONU's laser by a small step, to find or hold the centre of its channel."""

    serial: bytes = serial_field()
    pon_id: int = _pon_id("The present channel")
    correlation_tag: int = _correlation_tag()
    _options: None = reserved(7)
    higher: bool = field(Flag, "Whether to raise the frequency; if not, it is lowered", default=False)
    step_100mhz: int = field(BitsInteger(16), "The step, in 0.1 GHz", default=0)


class TuningControl(Record, name="Tuning_Control"):
    """Orders an ONU to another channel pair at a given frame, or confirms that it has arrived."""

    operation: int = field(BitsInteger(8), "Step of the handover", default=0, values=code_names(TuningControlCode))
    scheduled_sfc: int = field(BitsInteger(16), "Low 16 bits of the superframe counter at which to tune", default=0)
    _options: None = reserved(7)
    rollback: bool = field(Flag, "Whether the ONU may come back if it fails", default=False)
    target_down_pon_id: int = _pon_id("The downstream channel to go to")
    target_up_pon_id: int = _pon_id("The upstream channel to go to")
    _more_options: None = reserved(7)
    ignore_calibration: bool = field(Flag, "Whether to tune even if not calibrated well enough", default=False)


class SystemProfile(Record, name="System_Profile"):
    """Describes the whole system: its channels, their spacing, and how well a laser must be calibrated to join."""

    _unused: None = reserved(4)
    system_id: int = field(BitsInteger(20), "NG2SYS ID", default=0)
    version: int = field(BitsInteger(4), "Changes whenever the profile does", default=0)
    _after_version: None = reserved(7)
    ptp_shared_spectrum: bool = field(
        Flag, "Whether PtP WDM uses the shared spectrum; if not, the expanded", default=False
    )
    _before_band: None = reserved(2)
    up_band: int = field(BitsInteger(2), "TWDM upstream band", default=0, values={0: "wide", 1: "reduced", 2: "narrow"})
    _before_count: None = reserved(4)
    channel_count: int = field(BitsInteger(4), "Number of TWDM channel profiles", default=0)
    spacing_ghz: int = field(BitsInteger(8), "Upstream channel spacing", default=0)
    mse_ghz: int = field(BitsInteger(8), "Maximum spectral excursion upstream", default=0)
    fsr_100mhz: int = field(BitsInteger(16), "Free spectral range, in 0.1 GHz; 0 if not cyclic", default=0)
    _before_amcc: None = reserved(1)
    amcc: bool = field(Flag, "Whether the AMCC is available for activation", default=False)
    _after_amcc: None = reserved(4)
    least_calibration: int = field(
        BitsInteger(2), "Least calibration for activation in band", default=3, values=code_names(Calibration)
    )
    loose_bound_ghz: int = field(BitsInteger(8), "Bound of loose calibration; 0 means the MSE", default=0)
    ptp_channel_count: int = field(BitsInteger(16), "Number of PtP WDM channel profiles", default=0)
    ptp_spacing_ghz: int = field(BitsInteger(8), "PtP WDM channel spacing", default=0)
    ptp_mse_ghz: int = field(BitsInteger(8), "PtP WDM maximum spectral excursion", default=0)
    ptp_fsr_100mhz: int = field(BitsInteger(16), "PtP WDM free spectral range, in 0.1 GHz", default=0)
    _ptp_options: None = reserved(7)
    ptp_loose_allowed: bool = field(Flag, "Whether loose calibration will do for PtP WDM", default=False)
    ptp_loose_bound_ghz: int = field(BitsInteger(8), "Bound of loose calibration for PtP WDM", default=0)


class ChannelProfile(Record, name="Channel_Profile"):
    """Describes one TWDM channel pair, so that an ONU knows where it may send and where it may be sent."""

    index: int = field(BitsInteger(4), "Number of this profile", default=0)
    _control: None = reserved(1)
    this_channel: bool = field(Flag, "Whether it describes the channel that carries it", default=False)
    down_void: bool = field(Flag, "Whether the downstream part is void", default=False)
    up_void: bool = field(Flag, "Whether the upstream part is void", default=False)
    version: int = field(BitsInteger(4), "Changes whenever the profile does", default=0)
    _after_version: None = reserved(4)
    pon_id: int = _pon_id("A 28-bit label, then the DWLCH ID")
    down_offset_100mhz: int = field(
        BitsInteger(8, signed=True), "Downstream offset from the grid, in 0.1 GHz", default=0, values={-128: "unknown"}
    )
    _before_rate: None = reserved(2)
    down_2g5: bool = field(Flag, "Whether downstream runs at 2.48832 Gbit/s; if not, at 9.95328", default=False)
    down_fec: bool = field(Flag, "Whether downstream FEC is on", default=True)
    line_code: int = field(BitsInteger(4), "Downstream line code", default=0, values={0: "NRZ"})
    _before_partition: None = reserved(4)
    partition: int = field(BitsInteger(4), "Channel partition index", default=0)
    response_pon_id: int = _pon_id("The channel on which to answer by default")
    _before_grants: None = reserved(6)
    in_band_grants: bool = field(Flag, "Whether serial number grants are offered in band", default=True)
    amcc_grants: bool = field(Flag, "Whether serial number grants are offered for the AMCC", default=False)
    amcc_window_frames: int = field(BitsInteger(32), "Length of the AMCC window", default=0)
    _before_uwlch: None = reserved(4)
    uwlch_id: int = field(BitsInteger(4), "Upstream wavelength channel ID", default=0)
    up_frequency_100mhz: int = field(BitsInteger(32), "Upstream frequency, in 0.1 GHz", default=0)
    _before_link_types: None = reserved(6)
    link_type_a: bool = field(Flag, "Whether link type A, without a preamplifier, is supported", default=True)
    link_type_b: bool = field(Flag, "Whether link type B, with a preamplifier, is supported", default=False)
    _before_up_rates: None = reserved(6)
    up_10g: bool = field(Flag, "Whether 9.95328 Gbit/s is supported upstream", default=True)
    up_2g5: bool = field(Flag, "Whether 2.48832 Gbit/s is supported upstream", default=False)
    default_attenuation: int = _attenuation("Attenuation to start with, in steps of 3 dB")
    response_threshold: int = field(BitsInteger(8), "Unanswered attempts while attenuated; 0 is no limit", default=0)
    cloned: int = field(BitsInteger(4), "1 in a cloned system", default=0)
    subtree: int = field(BitsInteger(4), "Subtree number in a cloned system", default=0)


class ProtectionControl(Record, name="Protection_Control"):
    """Tells an ONU beforehand which channel pair to go to if its own fails."""

    down_pon_id: int = _pon_id("The protecting downstream channel")
    up_pon_id: int = _pon_id("The protecting upstream channel")
    _options: None = reserved(7)
    disable: bool = field(Flag, "Whether to turn protection off", default=False)


class ChangePowerLevel(Record, name="Change_Power_Level"):
    """Sets, steps or asks for an ONU's attenuation."""

    operation: int = field(BitsInteger(8), "What to do", default=0, values=code_names(PowerLevelCode))
    attenuation: int = _attenuation("The level to set, in steps of 3 dB")


class PowerConsumptionInquire(Record, name="Power_Consumption_Inquire"):
    """Asks an ONU how much power it draws on each channel pair."""


class Ngpon2SerialNumberOnu(ploam.SerialNumberOnu):
    """An ONU's answer to discovery: who it is, where it believes it is tuned, and what its laser can do."""

    correlation_tag: int = _correlation_tag()
    down_pon_id: int = _pon_id("The downstream channel it hears")
    up_pon_id: int = _pon_id("The upstream channel it aims at")
    calibration: bytes = _calibration()
    granularity_ghz: int = _granularity()
    step_time_frames: int = _step_time()
    up_rates: int = _rates()
    attenuation: int = _attenuation()
    levelling_capability: int = _levelling()
    activation_reason: int = field(BitsInteger(4), "Why it is activating", default=0, values={9: "TO1 expired"})
    _debug: None = reserved(4)


class Ngpon2Acknowledgement(ploam.Acknowledgement):
    """Says how a downstream message fared, and at what attenuation the ONU sends."""

    attenuation: int = _attenuation()
    levelling_capability: int = _levelling()


class TuningResponse(Record, name="Tuning_Response"):
    """Accepts or refuses an order to tune, or says that the ONU has arrived or come back."""

    operation: int = field(BitsInteger(8), "Step of the handover", default=0, values=code_names(TuningResponseCode))
    reasons: int = field(BitsInteger(16), "A bit for each reason of a NACK or a rollback", default=0)
    serial: bytes = serial_field()
    correlation_tag: int = _correlation_tag()
    pon_id: int = _pon_id("The downstream channel it hears")
    uwlch_id: int = field(BitsInteger(8), "The upstream channel it aims at", default=0)
    calibration: bytes = _calibration()
    granularity_ghz: int = _granularity()
    step_time_frames: int = _step_time()
    up_rates: int = _rates()
    attenuation: int = _attenuation()
    levelling_capability: int = _levelling()


class PowerConsumptionReport(Record, name="Power_Consumption_Report"):
    """Says how much power the ONU draws on up to eight channel pairs."""

    entries: bytes = field(
        Bytes(24), "Eight times: DWLCH ID (4 bits), UWLCH ID (4 bits), mW (16 bits)", default=bytes(24)
    )


DOWN: MessageTypes = {
    **ploam.DOWN,
    0x01: Ngpon2BurstProfile,
    0x04: Ngpon2RangingTime,
    0x05: Ngpon2DeactivateOnuId,
    0x0A: Ngpon2AssignAllocId,
    0x13: CalibrationRequest,
    0x14: AdjustTxWavelength,
    0x15: TuningControl,
    0x17: SystemProfile,
    0x18: ChannelProfile,
    0x19: ProtectionControl,
    0x1A: ChangePowerLevel,
    0x1B: PowerConsumptionInquire,
}
UP: MessageTypes = {
    **ploam.UP,
    0x01: Ngpon2SerialNumberOnu,
    0x09: Ngpon2Acknowledgement,
    0x1A: TuningResponse,
    0x1B: PowerConsumptionReport,
}
DEFAULT_KEYED = (*ploam.DEFAULT_KEYED, TuningControl, TuningResponse)

TWDM_PLOAM = ploam.XgtcPloamSet(DOWN, UP, DEFAULT_KEYED, ploam.BROADCAST_10G_ONU_ID)
