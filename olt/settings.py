"""What an operator tells the OLT about a port. Durations are in ticks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..protocol import pmd
from ..protocol.omci.authentication import Algorithm
from ..protocol.sim.clock import MILLISECOND, SECOND
from ..protocol.standards import Standard
from .identity import OltIdentity as OltIdentity
from .omci.settings import OmciSettings as OmciSettings
from .omci.settings import PowerSaving as PowerSaving

MAX_PROFILE_NUMBER = 8192
OLT_NAME_PATTERN = "[A-Za-z0-9_.-]{1,48}"


@dataclass(frozen=True, slots=True)
class BurstProfile:
    """What comes before the data of an upstream burst, and whether the data has FEC.

    G-PON announces only one pattern byte and one 3-byte delimiter, the ranging profile's, and two preamble lengths.
    """

    preamble: bytes
    """The pattern: 1 to 8 bytes."""
    preamble_repeat: int
    delimiter: bytes
    fec: bool

    @property
    def preamble_bits(self) -> int:
        return 8 * len(self.preamble) * self.preamble_repeat


@dataclass(frozen=True, slots=True)
class Upstream:
    """One upstream rate that the port receives. Each role is an index into `profiles`, of which there are up to 4."""

    optics: pmd.Optics
    guard_bits: int
    profiles: tuple[BurstProfile, ...]
    ranging_profile: int = 0
    strong_profile: int = 1
    weak_profile: int = 2
    """For an ONU that arrives with less than `PortSettings.fec_margin_db` to spare."""

    @property
    def is_10g(self) -> bool:
        return self.optics.up.ticks_per_bit == 1


@dataclass(frozen=True, slots=True)
class Levelling:
    """The received powers between which G-PON power levelling keeps each ONU."""

    low_dbm: float
    high_dbm: float | None = None
    """Without it there is one threshold, and ONUs start in mode 2."""
    measurement_error_db: float = 0.0
    """Each measurement is off by up to half of this, either way."""


@dataclass(frozen=True, slots=True)
class Credential:
    """An entry of the admission list. What is None matches anything."""

    serial: bytes | None = None
    secret: bytes | None = None
    """The password (10 bytes) or registration ID (36 bytes), padded with zeros."""


@dataclass(frozen=True, slots=True)
class Admission:
    """Which ONUs a port brings into service."""

    by: Literal["open", "serial", "password", "registration-id"] = "open"
    admitted: tuple[Credential, ...] = ()
    leave_ranged: bool = False
    """An ONU with a wrong secret stays in O5 without service, instead of being deactivated."""


@dataclass(frozen=True, slots=True)
class MutualAuthentication:
    """The pre-shared keys of a port's ONUs, and the algorithms that the OLT offers."""

    key: bytes | None = field(repr=False)
    """For an ONU that `keys` does not name."""
    keys: Mapping[bytes, bytes] = field(repr=False)
    """By serial number."""
    algorithms: tuple[Algorithm, ...]


@dataclass(frozen=True, slots=True)
class KnownOnu:
    """What the operator has noted about one serial number."""

    burst_profile: int | None = None
    tuning_class: int | None = None
    protection_channel: int | None = None
    laser_width_ghz: float | None = None


@dataclass(frozen=True, slots=True)
class OperatorSettings:
    """How the OLT presents itself to an operator's software. Where nothing is declared, anything is accepted."""

    name: str | None = None
    model: str = "MA5608T"
    line_profiles: Mapping[int, str] = field(default_factory=dict)
    service_profiles: Mapping[int, str] = field(default_factory=dict)
    vlans: frozenset[int] = frozenset()


@dataclass(frozen=True, slots=True)
class Wavelengths:
    """The channels of an NG-PON2 or PtP WDM port, and how it uses them. Channels are numbered from 1."""

    plan: pmd.ChannelPlan
    cyclic: bool = False
    """The multiplexer is a cyclic AWG."""
    discovery: Literal["quiet-window", "amcc"] = "quiet-window"
    locking: bool = True
    lock_every: int = 2 * SECOND
    protect_all: bool = False
    """ONUs without a `protection_channel` get the next channel."""
    protection_deadline: int | None = None
    """Protection is refused for an ONU whose tuning class cannot be back in service within this."""
    balance_every: int | None = None
    """Even out the number of ONUs among the working channels this often."""
    amcc: Literal["baseband", "pilot-tone", "transcoded"] = "baseband"
    """PtP WDM only."""


@dataclass(frozen=True, slots=True)
class PortSettings:
    """All that the OLT is told about one port. The fields have the names of the network file's keys."""

    standard: Standard
    upstreams: tuple[Upstream, ...]
    """The port's own rate; then, if it also serves 2.5 Gbit/s ONUs, theirs."""
    launch_dbm: float
    min_distance_km: float = 0.0
    max_distance_km: float = 20.0
    downstream_fec: bool = True
    """A choice in G-PON and NG-PON2 only."""
    fec_margin_db: float = 6.0
    admission: Admission = Admission()
    known: Mapping[bytes, KnownOnu] = field(default_factory=dict)
    levelling: Levelling | None = None
    wavelengths: Wavelengths | None = None
    supervise_every: int = SECOND
    discover_every: int = SECOND
    """How far discovery backs off when it hears nothing new."""
    popup: Literal["directed", "broadcast", "off"] = "directed"
    popup_for: int = 100 * MILLISECOND
    """How long a silent ONU is called back before the OLT gives it up; the ONUs' TO2."""
    encryption: bool = True
    rekey_every: int | None = 3600 * SECOND
    signal_fail_exponent: int = 5
    signal_degrade_exponent: int = 9
    power_saving: PowerSaving | None = None
    type_b: bool = False
    """It has a spare termination and feeder."""
    mutual_authentication: MutualAuthentication | None = None
    omci: OmciSettings = field(default_factory=OmciSettings)

    @property
    def optics(self) -> pmd.Optics:
        return self.upstreams[0].optics
