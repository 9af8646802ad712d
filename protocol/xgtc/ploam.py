"""The PLOAM messages of XG-PON and XGS-PON (G.987.3 clause 11): a 4-octet header, 36 of content and an 8-octet MIC."""

from collections.abc import Collection
from enum import IntEnum

from construct import BitsInteger, Bytes, Flag

from ..codec.records import Record, field, reserved
from ..tc.ploam import Direction, MessageTypes, Ploam, PloamSet, code_names, serial_field
from .security import DEFAULT_KEY, ploam_mic

BROADCAST_ONU_ID = 1023
BROADCAST_10G_ONU_ID = 1022
"""On an XGS-PON port, the address of a Burst_Profile that XG-PON ONUs must not take."""
_CONTENT_BYTES = 36


class SerialAccess(IntEnum):
    """What Disable_Serial_Number does."""

    ENABLE = 0x00
    DISABLE_ALL = 0x0F
    DISABLE_DISCOVERY = 0x3F
    ENABLE_ALL = 0xF0
    DISABLE = 0xFF


class AllocType(IntEnum):
    """What the Alloc-ID in Assign_Alloc-ID carries."""

    XGEM = 1
    RELEASE = 255


class Completion(IntEnum):
    """The completion code of an Acknowledgement."""

    OK = 0
    NO_MESSAGE = 1
    BUSY = 2
    UNKNOWN_TYPE = 3
    PARAMETER_ERROR = 4
    PROCESSING_ERROR = 5


class Activity(IntEnum):
    """The power saving mode in a Sleep_Request."""

    AWAKE = 0
    DOZE = 1
    SLEEP = 2
    WATCHFUL_SLEEP = 3


class RebootDepth(IntEnum):
    """How much Reboot_ONU resets."""

    MIB_RESET = 0
    OMCI_REBOOT = 1
    POWER_CYCLE = 2
    CONFIGURATION_RESET = 3


class Header(Record, name="PLOAM header"):
    """Says whom a message concerns and what it is."""

    _unused: None = reserved(6)
    onu_id: int = field(BitsInteger(10), "The ONU addressed, or the sender", values={1023: "all, or not yet assigned"})
    message_type: int = field(BitsInteger(8), "Message type")
    seq: int = field(BitsInteger(8), "Sequence number; an answer repeats that of the request", default=0)


class BurstProfile(Record, name="Burst_Profile"):
    """Defines one way to begin and protect a burst; each grant names the profile to use."""

    version: int = field(BitsInteger(4), "Changes whenever the profile does", default=0)
    _after_version: None = reserved(1)
    rate_10g: bool = field(Flag, "Whether it is for bursts at 9.95328 Gbit/s; if not, at 2.48832", default=False)
    index: int = field(BitsInteger(2), "The number by which grants name it", default=0)
    _options: None = reserved(6)
    other_channel: bool = field(
        Flag, "Whether the profile is for the channel named by pon_id (NG-PON2 only)", default=False
    )
    fec: bool = field(Flag, "Whether bursts carry FEC", default=False)
    delimiter_bytes: int = field(BitsInteger(8), "Length of the delimiter, 0 to 8", default=4)
    delimiter: bytes = field(
        Bytes(8), "Marks where a burst's data begins; left-aligned", default=bytes.fromhex("a56679e000000000")
    )
    preamble_bytes: int = field(BitsInteger(8), "Length of the preamble pattern, 1 to 8", default=8)
    preamble_repeat: int = field(BitsInteger(8), "How often the pattern is sent; at most 31 in XG-PON", default=20)
    preamble: bytes = field(Bytes(8), "The pattern on which the receiver settles; left-aligned", default=b"\xaa" * 8)
    pon_tag: bytes = field(Bytes(8), "Binds the derived keys to this PON", default=bytes(8))


class AssignOnuId(Record, name="Assign_ONU-ID"):
    """Gives the ONU with this serial number its address on the PON."""

    _unused: None = reserved(6)
    assigned_onu_id: int = field(BitsInteger(10), "The new ONU-ID, which is also its default Alloc-ID and OMCI port")
    serial: bytes = serial_field()


class XgsAssignOnuId(AssignOnuId):
    """Gives the ONU with this serial number its address on the PON, and its upstream rate."""

    _options: None = reserved(7)
    rate_10g: bool = field(Flag, "Whether to send at 9.95328 Gbit/s; if not, at 2.48832", default=True)


class RangingTime(Record, name="Ranging_Time"):
    """Sets or adjusts the delay that makes an ONU seem as far away as every other."""

    _options: None = reserved(5)
    other_channel: bool = field(
        Flag, "Whether the delay is for the channel pair named below (NG-PON2 only)", default=False
    )
    decrease: bool = field(Flag, "Whether a relative step is subtracted; if not, it is added", default=False)
    absolute: bool = field(Flag, "Whether the value replaces the delay; if not, it is a step", default=True)
    eqd_bits: int = field(BitsInteger(32), "Equalization delay or step, in bit periods of 2.48832 Gbit/s")


class DeactivateOnuId(Record, name="Deactivate_ONU-ID"):
    """Makes an ONU stop sending, forget its ONU-ID and start again."""


class DisableSerialNumber(Record, name="Disable_Serial_Number"):
    """Puts one ONU or all into emergency stop, or lets them out."""

    access: int = field(BitsInteger(8), "What to do", values=code_names(SerialAccess))
    serial: bytes = serial_field()


class RequestRegistration(Record, name="Request_Registration"):
    """Asks an ONU for its registration ID."""


class AssignAllocId(Record, name="Assign_Alloc-ID"):
    """Gives an ONU an Alloc-ID under which it is granted upstream time, or takes one back."""

    _unused: None = reserved(2)
    alloc_id: int = field(BitsInteger(14), "Alloc-ID")
    alloc_type: int = field(BitsInteger(8), "What it carries", default=1, values=code_names(AllocType))


class KeyControl(Record, name="Key_Control"):
    """Asks an ONU to make a new encryption key, or to confirm the one it has."""

    _unused: None = reserved(15)
    confirm: bool = field(Flag, "Whether to confirm the existing key; if not, a new one is made", default=False)
    _before_index: None = reserved(6)
    key_index: int = field(BitsInteger(2), "Which of the two keys, 1 or 2", default=1)
    key_length_bytes: int = field(BitsInteger(8), "Length of the key; 0 means 256", default=16)


class SleepAllow(Record, name="Sleep_Allow"):
    """Allows or forbids power saving."""

    _options: None = reserved(7)
    allowed: bool = field(Flag, "Whether the ONU may save power", default=True)


class RebootOnu(Record, name="Reboot_ONU"):
    """Restarts an ONU that OMCI cannot reach."""

    serial: bytes = serial_field()
    depth: int = field(BitsInteger(8), "How much is reset", default=1, values=code_names(RebootDepth))
    image: int = field(BitsInteger(8), "Software image to start", default=0, values={0: "committed", 1: "the other"})
    states: int = field(BitsInteger(8), "States in which to obey", default=0, values={0: "any", 1: "O1 and O2-3"})
    _options: None = reserved(6)
    calls: int = field(
        BitsInteger(2),
        "Regard for telephone calls",
        default=0,
        values={0: "none", 1: "not during a call", 2: "not during an emergency call"},
    )


class SerialNumberOnu(Record, name="Serial_Number_ONU"):
    """An ONU's answer to discovery: who it is, and how long it waited."""

    serial: bytes = serial_field()
    random_delay_bits: int = field(
        BitsInteger(32), "The random time that it waited, in bit periods of 2.48832 Gbit/s", default=0
    )


class XgsSerialNumberOnu(SerialNumberOnu):
    """An ONU's answer to discovery: who it is, how long it waited, and at what rates it can send."""

    _unused: None = reserved(20 * 8 + 6)
    supports_10g: bool = field(Flag, "Whether it can send at 9.95328 Gbit/s", default=True)
    lacks_2g5: bool = field(Flag, "Whether it is unable to send at 2.48832 Gbit/s", default=True)


class Registration(Record, name="Registration"):
    """Answers ranging with the registration ID, from which both ends derive their keys."""

    registration_id: bytes = field(Bytes(36), "The ONU's credential, padded with zeros", default=bytes(36), secret=True)


class KeyReport(Record, name="Key_Report"):
    """Carries a new key, wrapped, or the name of the existing one."""

    _options: None = reserved(7)
    existing: bool = field(Flag, "Whether this is the existing key's name; if not, it is a new key", default=False)
    _before_index: None = reserved(6)
    key_index: int = field(BitsInteger(2), "Which of the two keys, 1 or 2", default=1)
    _before_fragment: None = reserved(5)
    fragment: int = field(BitsInteger(3), "Fragment number, for keys longer than 32 bytes", default=0)
    _unused: None = reserved(8)
    key_bytes: bytes = field(Bytes(16), "The wrapped key, or the key name", secret=True)
    more_key_bytes: bytes = field(Bytes(16), "Zeros with a 128-bit key", default=bytes(16), secret=True)


class Acknowledgement(Record, name="Acknowledgement"):
    """Says how a downstream message fared, or that the ONU has nothing to say."""

    completion: int = field(BitsInteger(8), "Outcome", default=0, values=code_names(Completion))


class SleepRequest(Record, name="Sleep_Request"):
    """Says that the ONU is entering or leaving a power saving mode."""

    activity: int = field(BitsInteger(8), "Mode", default=0, values=code_names(Activity))


class XgtcPloamSet(PloamSet):
    """The 48-octet PLOAM format of XG-PON and its successors, with one standard's message types.

    Messages in `default_keyed`, and all from ONU-ID `first_broadcast_id` up, have their MIC made with the default key.
    """

    size = 48
    header = Header
    mic_bytes = 8
    broadcast_onu_id = BROADCAST_ONU_ID

    def __init__(
        self, down: MessageTypes, up: MessageTypes, default_keyed: Collection[type[Record]], first_broadcast_id: int
    ) -> None:
        super().__init__(down, up)
        self._first_broadcast_id = first_broadcast_id
        self._default_keyed = {
            direction: {type_id for type_id, body in bodies.items() if issubclass(body, tuple(default_keyed))}
            for direction, bodies in self.types.items()
        }

    def encode(self, message: Ploam, direction: Direction, key: bytes | None = None) -> bytes:
        onu_id, body, seq = message
        header = Header(onu_id=onu_id, message_type=self.type_id(type(body), direction), seq=seq)
        return self.add_mic(header.pack() + body.pack().ljust(_CONTENT_BYTES, b"\0"), direction, key)

    def decode(self, data: bytes, direction: Direction) -> Ploam:
        body = self._body_type(data, type_at=2, direction=direction).unpack(data[Header.size :])
        return Ploam(self.address(data), body, seq=data[3])

    def address(self, data: bytes) -> int:
        return (data[0] & 3) << 8 | data[1]

    def add_mic(self, unchecked: bytes, direction: Direction, key: bytes | None = None) -> bytes:
        return unchecked + ploam_mic(key or DEFAULT_KEY, direction, unchecked)

    def uses_default_key(self, data: bytes, direction: Direction) -> bool:
        return (
            len(data) < Header.size
            or data[2] in self._default_keyed[direction]
            or self.address(data) >= self._first_broadcast_id
        )


DOWN: MessageTypes = {
    0x01: BurstProfile,
    0x03: AssignOnuId,
    0x04: RangingTime,
    0x05: DeactivateOnuId,
    0x06: DisableSerialNumber,
    0x09: RequestRegistration,
    0x0A: AssignAllocId,
    0x0D: KeyControl,
    0x12: SleepAllow,
    0x1D: RebootOnu,
}
UP: MessageTypes = {
    0x01: SerialNumberOnu,
    0x02: Registration,
    0x05: KeyReport,
    0x09: Acknowledgement,
    0x10: SleepRequest,
}
DEFAULT_KEYED = (DeactivateOnuId, RequestRegistration, SerialNumberOnu, Registration)
"""These must work while the two ends disagree about the keys."""

XG_PON_PLOAM = XgtcPloamSet(DOWN, UP, DEFAULT_KEYED, BROADCAST_ONU_ID)
XGS_PON_PLOAM = XgtcPloamSet(
    {**DOWN, 0x03: XgsAssignOnuId}, {**UP, 0x01: XgsSerialNumberOnu}, DEFAULT_KEYED, BROADCAST_10G_ONU_ID
)
