"""The commands that configure the OLT."""

from ....olt.management import NativeVlan, OnuRecord, ServicePort
from ....protocol.errors import ActionError, NotFoundError
from ..dialect import Lines, Login
from .lookup import Place, port_at, record_at
from .wording import NOT_ONLINE, REPEATED, confirm

NO_SERVICE_PORT = "No service virtual port can be operated"


def add_ont(
    login: Login,
    port: int,
    serial: bytes,
    ont: int | None = None,
    line_id: int | None = None,
    line_name: str | None = None,
    service_id: int | None = None,
    service_name: str | None = None,
    description: str = "",
) -> Lines:
    index = port_at(login, port).index
    record = login.shelf.roster.add(index, serial, ont, description, line_name or line_id, service_name or service_id)
    return ["  Number of ONTs that can be added: 1, success: 1", f"  PortID :{port}, ONTID :{record.number}"]


def delete_ont(login: Login, port: int, ont: int) -> Lines:
    login.shelf.roster.delete(record_at(login, port, ont))
    return ["  Number of ONTs that can be deleted: 1, success: 1"]


async def reset_ont(login: Login, port: int, ont: int) -> None:
    if not login.shelf.status(record_at(login, port, ont)).is_online:
        raise ActionError(NOT_ONLINE)
    if await confirm(login, "reset the ONT(s)"):
        login.shelf.roster.reset(record_at(login, port, ont))  # it may have been deleted during the question


def set_active(active: bool, login: Login, port: int, ont: int) -> None:
    record = record_at(login, port, ont)
    if login.shelf.roster.is_active(record) == active:
        raise ActionError(REPEATED)
    login.shelf.roster.set_active(record, active)


def describe_ont(login: Login, port: int, ont: int, description: str) -> None:
    login.shelf.roster.describe(record_at(login, port, ont), description)


def set_native_vlan(login: Login, port: int, ont: int, eth: int, vlan: int, priority: int = 0) -> None:
    record = record_at(login, port, ont)
    native = NativeVlan(vlan, priority)
    if record.native_vlans.get(eth - 1) == native:
        raise ActionError(REPEATED)
    login.shelf.roster.service_ports.set_native_vlan(record, eth - 1, native)


def set_label(label: str, login: Login, port: int, ont: int, profile_id: int) -> None:
    login.shelf.roster.set_label(record_at(login, port, ont), label, str(profile_id))


def set_autofind(enabled: bool, login: Login, port: int) -> None:
    index = port_at(login, port).index
    if login.shelf.roster.has_autofind(index) == enabled:
        raise ActionError(REPEATED)
    login.shelf.roster.set_autofind(index, enabled)


def rename(login: Login, name: str) -> None:
    login.shelf.roster.rename(name)


def add_service_port(
    login: Login,
    vlan: int,
    pon: Place,
    ont: int,
    gem: int,
    user_vlan: int | None,
    index: int | None = None,
    inbound: int | None = None,
    outbound: int | None = None,
) -> None:
    service_ports = login.shelf.roster.service_ports
    record = record_at(login, pon[1], ont, pon[0])
    tables = None if inbound is None or outbound is None else (inbound, outbound)
    if index is None:
        index = service_ports.free_index()
    service_ports.add(record, ServicePort(index, vlan, user_vlan, gem, tables))


def remove_service_port(login: Login, index: int) -> None:
    found = login.shelf.roster.service_ports.find(index)
    if found is None:
        raise NotFoundError(NO_SERVICE_PORT)
    record, port = found
    login.shelf.roster.service_ports.remove(record, [port])


async def remove_service_ports(login: Login, pon: Place, ont: int | None = None) -> Lines | None:
    _owners(login, pon, ont)
    login.terminal.write_lines(["  Warning: this ends the subscribers' services on these service ports"])
    if not await confirm(login, "release service virtual port(s)"):
        return None
    records = _owners(login, pon, ont)  # they may have changed during the question
    count = sum(len(record.service_ports) for record in records)
    for record in records:
        login.shelf.roster.service_ports.remove(record, record.service_ports)
    return [
        f"  The number of total service virtual port in this operation: {count}",
        f"  Deleted service virtual ports: {count}, failed: 0",
    ]


def _owners(login: Login, pon: Place, ont: int | None) -> list[OnuRecord]:
    rows = login.shelf.roster.on_port(port_at(login, pon[1], pon[0]).index)
    records = [record for record in rows if record.service_ports and ont in (None, record.number)]
    if not records:
        raise NotFoundError(NO_SERVICE_PORT)
    return records
