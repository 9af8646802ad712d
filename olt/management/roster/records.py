"""What the operator has configured. `--state` files hold these records, so a new field needs a default."""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ....protocol.errors import ActionError
from ...omci.service import Service
from ...settings import OLT_NAME_PATTERN, Credential

MAX_DESCRIPTION_CHARACTERS = 128

Refusal = Literal[
    "serial-exists",
    "number-exists",
    "no-line-profile",
    "no-service-profile",
    "no-vlan",
    "has-service-ports",
    "service-port-exists",
    "offline",
]


class RosterError(ActionError):
    """A refusal for which an interface may have words of its own."""

    def __init__(self, refusal: Refusal, text: str, conflicting_index: int | None = None) -> None:
        super().__init__(text)
        self.refusal: Refusal = refusal
        self.conflicting_index = conflicting_index


class Profile(NamedTuple):
    """A line or service profile. It is a label: the service ports alone decide what is provisioned."""

    number: int
    name: str


class NativeVlan(NamedTuple):
    """The tag that untagged frames get at one UNI."""

    vlan: int
    priority: int = 0


@dataclass(frozen=True, slots=True)
class ServicePort:
    """Joins one VLAN of one ONU to a VLAN of the network."""

    index: int
    """Unique in the OLT."""
    vlan: int | None
    """At the NNI; None is untagged."""
    user_vlan: int | None
    """On the PON; None is untagged."""
    gem_index: int
    """The operator's number for it within the ONU. The OLT chooses the GEM Port-ID."""
    traffic_tables: tuple[int, int] | None = None
    """Inbound and outbound. They are labels."""
    adopted: Service | None = None
    """The service that it stands for, if that was provisioned through another interface."""
    is_flow: bool = False
    """It only shows a flow of the OLT's switch, which other management software has set up."""


@dataclass(slots=True, eq=False)
class OnuRecord:
    """One row. Read it freely, but change it only through the `Roster`."""

    port_index: int
    number: int
    """The operator's ID for it, unique on its port. It has nothing to do with the ONU-ID on the fibre."""
    serial: bytes
    line_profile: Profile
    service_profile: Profile
    description: str = ""
    enabled: bool = True
    credential: Credential | None = None
    """What was added to the admission list for it, if the network file does not admit it by itself."""
    native_vlans: dict[int, NativeVlan] = field(default_factory=dict)
    """By UNI, from 0."""
    service_ports: tuple[ServicePort, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    """Settings that an interface shows again, and that have no effect."""


@dataclass(slots=True)
class Configuration:
    """All of a roster that outlasts a restart."""

    onus: list[OnuRecord] = field(default_factory=list)
    deleted: list[tuple[int, bytes]] = field(default_factory=list)
    """The port and serial number of each row that was deleted. Those ONUs are refused, whatever the file says."""
    ports_without_autofind: list[int] = field(default_factory=list)
    name: str | None = None


def check_record(record: OnuRecord) -> None:
    """Raise `ActionError` for a row that no order could have made, such as one from an edited file."""
    if len(record.serial) != 8 or not 0 <= record.number <= 0xFFFF:
        raise ActionError("a row has a serial number of 8 bytes, and a number from 0 to 65535")
    for text in (record.description, record.line_profile.name, record.service_profile.name, *record.labels.values()):
        check_description(text)


def check_name(name: str | None) -> None:
    if name is not None and not re.fullmatch(OLT_NAME_PATTERN, name):
        raise ActionError(f"an OLT's name must match {OLT_NAME_PATTERN}")


def check_description(text: str) -> None:
    if len(text) > MAX_DESCRIPTION_CHARACTERS or not text.isprintable():
        raise ActionError(f"a description has up to {MAX_DESCRIPTION_CHARACTERS} printable characters")
