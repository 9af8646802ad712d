"""The PLOAM messages of G-PON (G.984.3 clause 9): ONU-ID, type, ten data octets and a CRC-8."""

from enum import IntEnum

from construct import BitsInteger, Bytes, Flag

from ..codec.crc import with_crc8
from ..codec.records import Record, field, reserved
from ..tc.ploam import Direction, Ploam, PloamSet, code_names, serial_field

BROADCAST_ONU_ID = 255
_DATA_BYTES = 10


class SerialAccess(IntEnum):
    """What Disable_Serial_Number does."""

    ENABLE = 0x00
    ENABLE_ALL = 0x0F
    DISABLE = 0xFF


class AllocType(IntEnum):
    """What the Alloc-ID in Assign_Alloc-ID carries."""

    ATM = 0
    GEM = 1
    DBA = 2
    RELEASE = 255


class PowerStep(IntEnum):
    """Which way Change_Power_Level moves the launch power."""

    NONE = 0
    DECREASE = 1
    INCREASE = 2


class Header(Record, name="PLOAM header"):
    """Says whom a message concerns and what it is."""

    onu_id: int = field(BitsInteger(8), "The ONU addressed, or the sender", values={255: "all, or not yet assigned"})
    message_type: int = field(BitsInteger(8), "Message type")


class UpstreamOverhead(Record, name="Upstream_Overhead"):
    """Tells new ONUs how to begin a burst, and at what power."""

    guard_bits: int = field(BitsInteger(8), "Dark time before a burst", default=32)
    type1_bits: int = field(BitsInteger(8), "Preamble bits that are all ones", default=0)
    type2_bits: int = field(BitsInteger(8), "Preamble bits that are all zeros", default=0)
    type3_pattern: int = field(BitsInteger(8), "The byte that fills the rest of the preamble", default=0xAA)
    delimiter: bytes = field(Bytes(3), "Marks where a burst's data begins", default=b"\xab\x59\x83")
    _options: None = reserved(2)
    use_preassigned_delay: bool = field(Flag, "Whether to apply the pre-assigned delay", default=False)
    serial_mask: bool = field(Flag, "Whether serial number masking is on (deprecated)", default=False)
    extra_replies: int = field(BitsInteger(2), "Further replies to one serial number request (deprecated)", default=0)
    power_mode: int = field(
        BitsInteger(2), "Power mode to start in", default=0, values={0: "normal", 1: "-3 dB", 2: "-6 dB"}
    )
    preassigned_delay: int = field(
        BitsInteger(16), "How long to wait before answering until ranged, in units of 32 bytes", default=0
    )


class SerialNumberMask(Record, name="Serial_Number_Mask"):
    """Lets only ONUs whose serial number matches a prefix answer discovery (deprecated)."""

    valid_bits: int = field(BitsInteger(8), "How many bits of the serial number count", default=64)
    serial: bytes = serial_field()


class AssignOnuId(Record, name="Assign_ONU-ID"):
    """Gives the ONU with this serial number its address on the PON."""

    assigned_onu_id: int = field(BitsInteger(8), "The new ONU-ID, which is also its default Alloc-ID")
    serial: bytes = serial_field()


class RangingTime(Record, name="Ranging_Time"):
    """Gives an ONU the delay that makes it seem as far away as every other."""

    _options: None = reserved(7)
    protection_path: bool = field(Flag, "Whether the delay is for the protection path", default=False)
    eqd_bits: int = field(BitsInteger(32), "Equalization delay, in upstream bits")


class DeactivateOnuId(Record, name="Deactivate_ONU-ID"):
    """Makes an ONU stop sending, forget its ONU-ID and start again."""


class DisableSerialNumber(Record, name="Disable_Serial_Number"):
    """Puts an ONU into emergency stop, or lets it out."""

    access: int = field(BitsInteger(8), "What to do", values=code_names(SerialAccess))
    serial: bytes = serial_field()


class ConfigureVpVc(Record, name="Configure_VP/VC"):
    """Sets up the ATM connection for management (deprecated)."""

    _options: None = reserved(7)
    activate: bool = field(Flag, "Whether to activate the connection; if not, it is deactivated", default=True)
    atm_header: int = field(BitsInteger(32), "The connection's ATM header", default=0)
    mask: int = field(BitsInteger(32), "Which bits of the header count", default=0)


class EncryptedPortId(Record, name="Encrypted_Port-ID"):
    """Says whether a GEM port is encrypted downstream."""

    _options: None = reserved(6)
    valid: bool = field(Flag, "Whether the message is to have any effect", default=True)
    encrypted: bool = field(Flag, "Whether the port is encrypted", default=True)
    port_id: int = field(BitsInteger(12), "GEM Port-ID")
    _after_port: None = reserved(4)


class RequestPassword(Record, name="Request_Password"):
    """Asks an ONU for its password."""


class AssignAllocId(Record, name="Assign_Alloc-ID"):
    """Gives an ONU an Alloc-ID under which it is granted upstream time, or takes one back."""

    alloc_id: int = field(BitsInteger(12), "Alloc-ID")
    _after_alloc: None = reserved(4)
    alloc_type: int = field(BitsInteger(8), "What it carries", default=1, values=code_names(AllocType))


class NoMessage(Record, name="No_Message"):
    """Fills the PLOAM field when there is nothing to say."""


class Popup(Record, name="POPUP"):
    """Calls back ONUs that lost the light briefly: one straight into service, or all to be ranged again."""


class RequestKey(Record, name="Request_Key"):
    """Asks an ONU to make a new encryption key and send it."""


class ConfigurePortId(Record, name="Configure_Port-ID"):
    """Names the GEM port that carries an ONU's OMCI."""

    _options: None = reserved(7)
    activate: bool = field(Flag, "Whether to activate the port; if not, it is deactivated", default=True)
    port_id: int = field(BitsInteger(12), "GEM Port-ID")
    _after_port: None = reserved(4)


class PhysicalEquipmentError(Record, name="Physical_Equipment_Error"):
    """Says that the sender can carry neither GEM frames nor OMCI."""


class ChangePowerLevel(Record, name="Change_Power_Level"):
    """Makes an ONU raise or lower its launch power by one mode."""

    _options: None = reserved(6)
    step: int = field(BitsInteger(2), "Which way the power goes", values=code_names(PowerStep))


class Pst(Record, name="PST"):
    """Checks which line a protected PON is using, and carries the protection switching bytes."""

    line: int = field(BitsInteger(8), "Line number, 0 or 1", default=0)
    k1: int = field(BitsInteger(8), "K1 byte of G.841", default=0)
    k2: int = field(BitsInteger(8), "K2 byte of G.841", default=0)


class BerInterval(Record, name="BER_Interval"):
    """Sets how often an ONU reports the downstream errors it has counted."""

    interval_frames: int = field(BitsInteger(32), "The interval, in downstream frames")


class KeySwitchingTime(Record, name="Key_Switching_Time"):
    """Names the frame at which both ends change to the new key."""

    _unused: None = reserved(2)
    superframe: int = field(BitsInteger(30), "Superframe counter of the first frame under the new key")


class ExtendedBurstLength(Record, name="Extended_Burst_Length"):
    """Lengthens the preamble, for receivers that need more time to settle."""

    preranged_type3_bytes: int = field(
        BitsInteger(8), "Bytes of the preamble's pattern (type 3) before ranging, in O3 and O4"
    )
    ranged_type3_bytes: int = field(BitsInteger(8), "Bytes of the preamble's pattern (type 3) in operation, O5")


class PonId(Record, name="PON-ID"):
    """Identifies the PON and its launch power, so that the loss can be worked out at the far end."""

    reach_extender: bool = field(Flag, "Whether the level is that of a reach extender", default=False)
    odn_class: int = field(BitsInteger(3), "ODN class", default=2, values={0: "A", 1: "B", 2: "B+", 3: "C", 4: "C+"})
    _options: None = reserved(4)
    identifier: bytes = field(Bytes(7), "Chosen by the operator", default=bytes(7))
    launch_level: int = field(
        BitsInteger(16), "Launch power, in 0.1 dB above -30 dBm", default=0xFFFF, values={0xFFFF: "not given"}
    )


class SwiftPopup(Record, name="Swift_POPUP"):
    """Calls all ONUs in O6 straight back into service."""


class RangingAdjustment(Record, name="Ranging_Adjustment"):
    """Changes the equalization delay of one ONU, or of all, by a step."""

    _options: None = reserved(6)
    decrease: bool = field(Flag, "Whether to subtract the step; if not, it is added", default=False)
    _after_sign: None = reserved(1)
    step_bits: int = field(BitsInteger(32), "The step, in upstream bits")


class SleepAllow(Record, name="Sleep_Allow"):
    """Allows or forbids power saving."""

    _options: None = reserved(7)
    allowed: bool = field(Flag, "Whether the ONU may save power", default=True)


class SerialNumberOnu(Record, name="Serial_Number_ONU"):
    """An ONU's answer to discovery or ranging: who it is, and how long it waited."""

    serial: bytes = serial_field()
    random_delay: int = field(
        BitsInteger(12), "The random time that it waited before answering, in units of 32 bytes", default=0
    )
    atm: bool = field(Flag, "Whether the ONU supports ATM (deprecated)", default=False)
    gem: bool = field(Flag, "Whether the ONU supports GEM", default=True)
    power_level: int = field(
        BitsInteger(2),
        "Launch power; high is power mode 0, and each step down is 3 dB",
        default=2,
        values={0: "low", 1: "medium", 2: "high"},
    )


class Password(Record, name="Password"):
    """The password or registration ID with which an ONU asks to be admitted."""

    password: bytes = field(Bytes(10), "In clear, padded with zeros", default=bytes(10), secret=True)


class DyingGasp(Record, name="Dying_Gasp"):
    """Warns that the ONU is losing power, so that its silence is not taken for a cut fibre."""


class EncryptionKey(Record, name="Encryption_Key"):
    """Carries half of a new downstream key."""

    key_index: int = field(BitsInteger(8), "Tells this key from earlier ones", default=0)
    fragment: int = field(BitsInteger(8), "Which half", values={0: "bytes 0 to 7", 1: "bytes 8 to 15"})
    key_bytes: bytes = field(Bytes(8), "That half, in clear", secret=True)


class Rei(Record, name="REI"):
    """Reports the downstream parity errors of the last BER interval."""

    error_count: int = field(BitsInteger(32), "BIP errors counted", default=0)
    _options: None = reserved(4)
    sequence: int = field(BitsInteger(4), "Rises by one with each report", default=0)


class Acknowledge(Record, name="Acknowledge"):
    """Confirms one copy of a downstream message by repeating its start."""

    acknowledged_type: int = field(BitsInteger(8), "Type of the downstream message")
    echo: bytes = field(Bytes(9), "The first nine octets of the message that is confirmed")


class SleepRequest(Record, name="Sleep_Request"):
    """Says that the ONU is entering or leaving a power saving mode."""

    _options: None = reserved(6)
    mode: int = field(
        BitsInteger(2), "Mode", default=0, values={0: "awake", 1: "doze", 2: "sleep", 3: "watchful sleep"}
    )


class GtcPloamSet(PloamSet):
    """G-PON's PLOAM format: 13 octets, of which the last is a CRC-8."""

    size = 13
    header = Header
    mic_bytes = 1
    broadcast_onu_id = BROADCAST_ONU_ID

    def encode(self, message: Ploam, direction: Direction, key: bytes | None = None) -> bytes:
        header = Header(onu_id=message.onu_id, message_type=self.type_id(type(message.body), direction))
        return with_crc8(header.pack() + message.body.pack().ljust(_DATA_BYTES, b"\0"))

    def decode(self, data: bytes, direction: Direction) -> Ploam:
        body = self._body_type(data, type_at=1, direction=direction).unpack(data[Header.size :])
        return Ploam(data[0], body)

    def address(self, data: bytes) -> int:
        return data[0]

    def add_mic(self, unchecked: bytes, direction: Direction, key: bytes | None = None) -> bytes:
        return with_crc8(unchecked)

    def uses_default_key(self, data: bytes, direction: Direction) -> bool:
        return True


PLOAM = GtcPloamSet(
    down={
        0x01: UpstreamOverhead,
        0x02: SerialNumberMask,
        0x03: AssignOnuId,
        0x04: RangingTime,
        0x05: DeactivateOnuId,
        0x06: DisableSerialNumber,
        0x07: ConfigureVpVc,
        0x08: EncryptedPortId,
        0x09: RequestPassword,
        0x0A: AssignAllocId,
        0x0B: NoMessage,
        0x0C: Popup,
        0x0D: RequestKey,
        0x0E: ConfigurePortId,
        0x0F: PhysicalEquipmentError,
        0x10: ChangePowerLevel,
        0x11: Pst,
        0x12: BerInterval,
        0x13: KeySwitchingTime,
        0x14: ExtendedBurstLength,
        0x15: PonId,
        0x16: SwiftPopup,
        0x17: RangingAdjustment,
        0x18: SleepAllow,
    },
    up={
        0x01: SerialNumberOnu,
        0x02: Password,
        0x03: DyingGasp,
        0x04: NoMessage,
        0x05: EncryptionKey,
        0x06: PhysicalEquipmentError,
        0x07: Pst,
        0x08: Rei,
        0x09: Acknowledge,
        0x0A: SleepRequest,
    },
)

ACKNOWLEDGED = (ConfigureVpVc, EncryptedPortId, AssignAllocId, ConfigurePortId, BerInterval, KeySwitchingTime)
"""The ONU answers each copy of these with an Acknowledge."""


def acknowledge(message: bytes) -> Acknowledge:
    """Return the Acknowledge for a packed downstream message."""
    return Acknowledge(acknowledged_type=message[1], echo=message[:9])
