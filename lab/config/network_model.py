"""A network file, as the user writes it. None always means the default.

The docstring of each key is its description in the JSON Schema.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...protocol.standards import Standard
from .olt_model import OltEntry
from .omci_model import Omci
from .onu_model import Channel, Db, Dbm, Gbps, Km, OdnClass, OnuEntry, Period, PeriodOrNever, ProfileIndex, Secret
from .operator_model import Operator
from .port_options import MutualAuthenticationModel, PowerSavingModel, TypeBModel, power_saving_word
from .values import Duration, FileModel, Hex, Model, Serial, key_error

MAX_PORTS = 1024
MAX_SEED = 2**64 - 1

Bits = Annotated[int, Field(ge=0, le=16384)]


@dataclass(frozen=True, slots=True)
class ShortFor:
    """A validator that lets a mapping with only `key` be written as that key's value."""

    key: str

    def __call__(self, value: object) -> object:
        return value if isinstance(value, dict) else {self.key: value}


def switch_or_mapping(value: object) -> object:
    """Read a feature that is turned on with its defaults, turned off, or given its settings."""
    word = value.lower() if isinstance(value, str) else None
    if word in ("true", "yes", "on"):
        return {}
    if word in ("false", "no", "off"):
        return None
    return value


class BurstShape(Model):
    """The overhead at the start of an upstream burst."""

    preamble: Annotated[Hex, Field(min_length=1, max_length=8)] | None = None
    """The preamble's pattern: 1 byte in G-PON, else 1 to 8"""
    preamble_bits: Bits | None = None
    """The preamble's length in service, rounded down to whole patterns"""
    delimiter: Annotated[Hex, Field(max_length=8)] | None = None
    """The delimiter: 3 bytes in G-PON, else up to 8"""


class BurstProfile(BurstShape):
    """One of the up to four burst profiles that a port announces."""

    fec: bool = False
    """Bursts of this profile carry FEC"""


class Bursts(BurstShape):
    """How the ONUs of one upstream rate send."""

    ranging_preamble_bits: Bits | None = None
    """The preamble's length before ranging; by default twice the usual one"""
    guard_bits: Bits | None = None
    """The gap between bursts"""
    acquisition_bits: Bits | None = None
    """The preamble that the OLT's receiver needs; a shorter one loses the burst"""
    upstream_fec: Literal["auto", "on", "off"] | None = None
    """`auto`, the default, gives FEC to weak ONUs only"""
    burst_profiles: Annotated[list[BurstProfile], Field(min_length=1, max_length=4)] | None = None
    """By default three: a long one for ranging, a short one, and a short one with FEC"""
    ranging_profile: ProfileIndex | None = None
    """The burst profile for discovery and ranging; by default 0"""
    strong_profile: ProfileIndex | None = None
    """The burst profile for ONUs with enough margin; by default 1"""
    weak_profile: ProfileIndex | None = None
    """The burst profile for ONUs with less margin than `fec_margin_db`; by default 2"""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.burst_profiles:
            for key in self.given("ranging_preamble_bits", "upstream_fec"):
                raise key_error(key, "cannot be given together with burst_profiles, which say it for each profile")
        return self


class Levelling(Model):
    """The thresholds of G-PON's power levelling."""

    high_dbm: Dbm | None = None
    """Above it the OLT orders a lower launch power; by default 1 dB under the overload"""
    low_dbm: Dbm | None = None
    """Below it the OLT orders a higher launch power; by default 3 dB over the sensitivity"""
    measurement_error_db: Annotated[float, Field(ge=0, le=20)] | None = None
    """Each measurement is off by up to half of this, either way"""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high_dbm is not None and self.low_dbm is not None and self.high_dbm <= self.low_dbm:
            raise key_error("high_dbm", f"must be above low_dbm, which is {self.low_dbm:g}")
        return self


class Credential(Secret):
    """An entry of an admission list: a serial number, a secret, or both."""

    serial: Serial | None = None
    """The ONU's serial number"""


class Admission(Model):
    """Which ONUs get service."""

    by: Literal["open", "serial", "password", "registration-id"]
    """What an ONU must show"""
    admitted: list[Annotated[Credential, BeforeValidator(ShortFor("serial"))]] | None = None
    """By default the port's own ONUs, with their own secrets"""
    leave_ranged: bool = False
    """An ONU with a wrong secret stays in O5 without service, instead of being deactivated"""


class Port(Bursts):
    """A PON port of the OLT, with its fibre plant and its ONUs."""

    standard: Standard
    """The kind of PON; `ng-pon2` is TWDM"""
    count: Annotated[int, Field(ge=1, le=MAX_PORTS)] = 1
    """This many equal ports; their ONUs cannot name serials"""
    odn_class: OdnClass | None = Field(None, alias="class")
    """The ODN class; by default B+ in G-PON, else N1"""
    downstream_gbps: Gbps | None = None
    """The downstream line rate; by default 2.5 in G-PON, else 10"""
    upstream_gbps: Gbps | None = None
    """The upstream line rate; by default 1.25 in G-PON, 2.5 in XG-PON, else 10"""
    launch_dbm: Dbm | None = None
    """The OLT's launch power for each channel; by default the middle of the class's range"""
    split: Annotated[int, Field(ge=1, le=4096)] | None = None
    """The ways of the port's one splitter, in place of an `odn`"""
    # A tree is checked only where it is used, which keeps the usual start quick.
    odn: object = None
    """The fibre plant: a list of elements, or the name of one of the network's `odns`"""
    onus: list[OnuEntry] | None = None
    """The port's ONUs"""

    differential_km: Literal[20, 40] = 20
    """The distance class"""
    min_distance_km: Km | None = None
    """The near end of the ranging window"""
    max_distance_km: Km | None = None
    """The far end of the ranging window"""
    downstream_fec: bool | None = None
    """A choice in G-PON and TWDM only; by default on where the class's sensitivity needs it"""
    fec_margin_db: Db | None = None
    """An ONU with less margin than this is weak; by default 6"""
    dual_rate: Annotated[Bursts | None, BeforeValidator(switch_or_mapping)] = None
    """XGS-PON and TWDM: also receive 2.5 Gbit/s ONUs. A switch, or the burst keys of that rate"""
    power_levelling: Annotated[Levelling | None, BeforeValidator(switch_or_mapping)] = None
    """G-PON: a switch, or the thresholds"""

    admission: Annotated[Admission | None, BeforeValidator(ShortFor("by"))] = None
    """Which ONUs get service; by default all. A word alone is short for `by`"""
    mutual_authentication: MutualAuthenticationModel | None = None
    """Each end proves to the other that it has a pre-shared key; by default off"""
    power_saving: Annotated[PowerSavingModel | None, BeforeValidator(power_saving_word)] = None
    """`off`, `doze`, `cyclic` or `watchful`, or a mapping with the intervals; by default off"""
    type_b: Annotated[TypeBModel | None, BeforeValidator(switch_or_mapping)] = None
    """A spare termination and feeder: a switch, or the spare's `extra_km`"""
    supervise_every: Period | None = None
    """The period of the grant that checks an idle ONU; by default 1s"""
    discover_every: Period | None = None
    """The period to which discovery backs off when it hears nothing; by default 1s"""
    omci: Omci | None = None
    """How the OLT manages its ONUs"""
    popup: Literal["directed", "broadcast", "off"] | None = None
    """G-PON: how a lost ONU is called back; by default `directed`"""
    popup_for: Period | None = None
    """How long the OLT calls a silent ONU before it gives it up; by default 100ms"""
    encryption: bool | None = None
    """Key exchange and payload encryption; by default on"""
    rekey_every: PeriodOrNever | None = None
    """A period, or `never`; by default 1h"""
    signal_fail_exponent: Annotated[int, Field(ge=3, le=8)] | None = None
    """Signal fail is raised at an upstream BER of 10 to the minus this; by default 5"""
    signal_degrade_exponent: Annotated[int, Field(ge=4, le=10)] | None = None
    """The same for signal degrade; by default 9"""

    channels: Channel | None = None
    """TWDM and PtP WDM: the number of wavelength channels; by default 4, or in PtP WDM one for each ONU"""
    spacing_ghz: Annotated[float, Field(ge=50, le=200)] | None = None
    """The channel spacing; by default 100"""
    band: Literal["wide", "reduced", "narrow", "shared", "expanded"] | None = None
    """TWDM: `wide`, `reduced` or `narrow`. PtP WDM: `shared` or `expanded`"""
    link_type: Literal["A", "B"] | None = None
    """TWDM: `B` has a preamplifier at the OLT, and ONUs with less launch power; by default `A`"""
    rate_class: Annotated[int, Field(ge=1, le=4)] | None = None
    """PtP WDM: 1, 2, 3 or 4, for 1.25, 2.5, 10 and 6 Gbit/s; by default 3"""
    cyclic: bool | None = None
    """The OLT's multiplexer is a cyclic AWG; by default off"""
    discovery: Literal["quiet-window", "amcc"] | None = None
    """TWDM: how uncalibrated ONUs announce themselves; by default `quiet-window`"""
    amcc: Literal["baseband", "pilot-tone", "transcoded"] | None = None
    """PtP WDM: the kind of management channel; by default `baseband`"""
    locking: bool | None = None
    """The OLT keeps each laser centred by dithering it; by default on"""
    lock_every: Period | None = None
    """The period of that dithering; by default 2s"""
    protect_all: bool | None = None
    """ONUs without a `protection_channel` get the next channel; by default off"""
    protection_deadline: Duration | None = None
    """Protection is refused for a tuning class that cannot be back in service within this"""
    balance_every: Period | None = None
    """TWDM: the period at which ONUs are evened out among the working channels; by default never"""


class Network(FileModel):
    """One OLT: its PON ports, their ONUs, and optionally a scenario."""

    version: Literal[1] = 1
    """The version of this format"""
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0
    """Seeds every random draw"""
    olt: OltEntry | None = None
    """The OLT's serial number, MAC address, vendor and model"""
    operator: Operator | None = None
    """For the OLT's command line and SNMP: its name, and the profiles and VLANs that exist"""
    ports: Annotated[list[Port], Field(min_length=1, max_length=MAX_PORTS)]
    """The PON ports, numbered from 0"""
    odns: dict[str, object] | None = None
    """Named fibre plants, which ports of different standards can share"""
    service_plan: str | None = None
    """What the subscribers have ordered: a shipped service plan, or a file relative to the network file"""
    scenario: list[dict[object, object]] | None = None
    """Timed actions and expectations"""
    exercise: dict[object, object] | None = None
    """A lesson on this network, or a student's answers to one. Only the page and the course's commands read it"""
