"""The display commands for what operators have configured."""

from collections import Counter
from typing import Literal

from ....olt.management import OnuRecord, Profiles, Roster, ServicePort
from ....protocol.errors import NotFoundError
from ...shelf.shelf import place_of
from ..dialect import Lines, Login
from ..layout import pairs, right, row, rule
from . import fields
from .lookup import Place, port_at, record_at
from .orders import NO_SERVICE_PORT

ProfileKind = Literal["line", "service"]
PROFILE_LABELS = ("alarm-profile", "optical-alarm-profile")


def show_service_ports(
    login: Login, pon: Place | None = None, ont: int | None = None, vlan: int | None = None, index: int | None = None
) -> Lines:
    service_ports = login.shelf.roster.service_ports
    port_index = port_at(login, pon[1], pon[0]).index if pon else None
    chosen = [
        (record, port, service_ports.is_up(record, port))
        for record, port in service_ports.all()
        if port_index in (None, record.port_index) and ont in (None, record.number)
        if vlan in (None, port.vlan) and index in (None, port.index)
    ]
    if not chosen:
        raise NotFoundError(NO_SERVICE_PORT)
    up = sum(is_up for _, _, is_up in chosen)
    heading = {3: "INDEX", 9: "VLAN", 14: "VLAN", 23: "PORT", 28: "F/ S/ P", 36: "VPI", 41: "VCI", 47: "FLOW"}
    return [
        "  Switch-Oriented Flow List",
        rule(77),
        row(heading | {53: "FLOW", 64: "RX", 69: "TX", 74: "STATE"}),
        row({9: "ID", 14: "ATTR", 23: "TYPE", 47: "TYPE", 53: "PARA"}),
        rule(77),
        *(_service_port_row(*entry) for entry in chosen),
        rule(77),
        f"   Total : {len(chosen)}  (Up/Down : {up:>4}/{len(chosen) - up})",
    ]


def _service_port_row(record: OnuRecord, port: ServicePort, is_up: bool) -> str:
    place = place_of(record.port_index)
    inbound, outbound = port.traffic_tables or (None, None)
    return row(
        {
            2: right(port.index, 6),
            9: port.vlan,
            14: "common",
            23: "gpon",
            28: f"0/{place.slot:<2}/{place.port}",
            36: record.number,
            41: port.gem_index,
            47: "vlan",
            53: port.user_vlan or "untag",
            64: inbound,
            69: outbound,
            74: "up" if is_up else "down",
        }
    )


# Profiles


def show_profiles(kind: ProfileKind, login: Login) -> Lines:
    roster = login.shelf.roster
    bound = _bindings(kind, roster)
    rows = [row({2: one.number, 14: fields.harmless(one.name), 58: bound[one.number]}) for one in _all(kind, roster)]
    heading = row({2: "Profile-ID", 14: "Profile-name", 58: "Binding times"})
    return [rule(77), heading, rule(77), *rows, rule(77), f"  Total: {len(rows)}"]


def show_profile(kind: ProfileKind, login: Login, profile_id: int = 0, profile_name: str | None = None) -> Lines:
    """A client that asks for a name goes on to use the number, so the profile exists from now on."""
    roster = login.shelf.roster
    profile = _all(kind, roster).get(profile_name or profile_id)
    facts = {
        "Profile-ID": profile.number,
        "Profile-name": fields.harmless(profile.name),
        "Access-type": "GPON",
        "Binding times": _bindings(kind, roster)[profile.number],
    }
    return [rule(77), *pairs(facts.items(), 22), rule(77)]


def _all(kind: ProfileKind, roster: Roster) -> Profiles:
    return roster.line_profiles if kind == "line" else roster.service_profiles


def _bindings(kind: ProfileKind, roster: Roster) -> Counter[int]:
    return Counter((one.line_profile if kind == "line" else one.service_profile).number for one in roster.records())


# The configuration as commands


def show_configuration(login: Login, pon: Place | None = None, ont: int = 0) -> Lines:
    shelf = login.shelf
    roster = shelf.roster
    lines = ["#"]
    if pon:
        record = record_at(login, pon[1], ont, pon[0])
        boards = {pon[0]: _ont_commands(record)}
        service_ports = [(record, port) for port in record.service_ports]
    else:
        lines += ["[global-config]", "  <global-config>", f" sysname {shelf.name}", "#"]
        boards = {slot: _board_commands(login, slot) for slot in shelf.slots}
        service_ports = roster.service_ports.all()
    for slot, commands in boards.items():
        lines += ["[gpon]", f"  <gpon-0/{slot}>", f" interface gpon 0/{slot}", *commands, "#"]
    lines += ["[bbs-config]", "  <bbs-config>", *(_service_port_command(*entry) for entry in service_ports)]
    return [*lines, "#", "return"]


def _board_commands(login: Login, slot: int) -> Lines:
    roster = login.shelf.roster
    ports = login.shelf.ports_in(slot)
    lines = [
        f" port {number} ont-auto-find {'enable' if roster.has_autofind(port.index) else 'disable'}"
        for number, port in enumerate(ports)
    ]
    return lines + [line for port in ports for record in roster.on_port(port.index) for line in _ont_commands(record)]


def _ont_commands(record: OnuRecord) -> Lines:
    ont = f"{place_of(record.port_index).port} {record.number}"
    description = fields.description_of(record).replace('"', "'")
    lines = [
        f' ont add {ont} sn-auth "{fields.serial_hex(record.serial)}" omci'
        f" ont-lineprofile-id {record.line_profile.number} ont-srvprofile-id {record.service_profile.number}"
        f' desc "{description}"'
    ]
    if not record.enabled:
        lines.append(f" ont deactivate {ont}")
    for label in PROFILE_LABELS:
        if label in record.labels:
            lines.append(f" ont {label} {ont} profile-id {fields.harmless(record.labels[label])}")
    for uni, native in sorted(record.native_vlans.items()):
        lines.append(f" ont port native-vlan {ont} eth {uni + 1} vlan {native.vlan} priority {native.priority}")
    return lines


def _service_port_command(record: OnuRecord, port: ServicePort) -> str:
    line = (
        f" service-port {port.index} vlan {port.vlan or 'untagged'} gpon {place_of(record.port_index)}"
        f" ont {record.number} gemport {port.gem_index} multi-service user-vlan {port.user_vlan or 'untagged'}"
        " tag-transform translate"
    )
    if port.traffic_tables:
        line += " inbound traffic-table index {} outbound traffic-table index {}".format(*port.traffic_tables)
    return line
