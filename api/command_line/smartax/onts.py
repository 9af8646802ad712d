"""`display ont info`, `autofind`, `version` and `port state`."""

import asyncio

from ....olt.management import FoundOnu, ManagedPort, OnuRecord
from ....protocol.errors import NotFoundError
from ...shelf.onu_status import ConfigState, OnuStatus
from ...shelf.shelf import Shelf, place_of
from ..dialect import Lines, Login
from ..layout import fixed, pairs, right, row, rule
from . import fields
from .lookup import Place, port_at, ports_at, record_at

_CONFIG_STATES: dict[ConfigState, str] = {
    "initial": "initial",
    "in-progress": "config",
    "normal": "normal",
    "failed": "failed",
}
_CONFIG_STATES_IN_TABLE: dict[ConfigState, str] = {**_CONFIG_STATES, "in-progress": "initial", "failed": "failing"}
"""ntc-templates takes no other words in the table, and there `deactive` for `deactivated` too."""
_TYPE_CHARACTERS = 16


def _run_state(status: OnuStatus) -> str:
    return "online" if status.is_online else "offline"


def _total(port_name: object, statuses: list[OnuStatus]) -> str:
    online = sum(status.is_online for status in statuses)
    return f"  In port {port_name}, the total of ONTs are: {len(statuses)}, online: {online}"


def _worth_showing(shelf: Shelf, ports: list[ManagedPort]) -> list[ManagedPort]:
    return [port for port in ports if shelf.roster.by_number(port.index)] or ports[:1]


# The tables of a port


async def show_tables(
    login: Login, frame: int | None = None, slot: int | None = None, port: int | None = None
) -> Lines:
    numbers = (login.slot, port) if frame is None else (slot, port)
    return await tables_of(login.shelf, ports_at(login, tuple(number for number in numbers if number is not None)))


async def tables_of(shelf: Shelf, ports: list[ManagedPort]) -> Lines:
    lines = []
    for port in _worth_showing(shelf, ports):
        lines += _tables(fields.padded_port(port.index), shelf.statuses(port))
        await asyncio.sleep(0)  # thousands of rows at once would make the clock lag
    return lines


def _tables(port_name: str, statuses: list[OnuStatus]) -> Lines:
    return [
        rule(77),
        row({2: "F/S/P", 10: "ONT", 22: "SN", 33: "Control", 45: "Run", 54: "Config", 63: "Match", 72: "Protect"}),
        row({10: "ID", 33: "flag", 45: "state", 54: "state", 63: "state", 72: "side"}),
        rule(77),
        *(_state_row(port_name, status) for status in statuses),
        rule(77),
        row({2: "F/S/P", 10: "ONT-ID", 19: "Description"}),
        rule(77),
        *(
            row({2: port_name, 12: right(status.record.number, 4), 19: fields.description_of(status.record)})
            for status in statuses
        ),
        rule(77),
        _total(port_name, statuses),
        rule(77),
    ]


def _state_row(port_name: str, status: OnuStatus) -> str:
    return row(
        {
            2: port_name,
            10: right(status.record.number, 3),
            15: fields.serial_hex(status.record.serial),
            33: "active" if status.is_active else "deactive",
            45: _run_state(status),
            54: _CONFIG_STATES_IN_TABLE[status.config_state],
            63: status.match_state,
            72: "no",
        }
    )


# The summary


async def show_summary(login: Login, place: Place = (), port: int | None = None) -> Lines:
    shelf = login.shelf
    lines = ["  Command is being executed. Please wait"]
    for each in _worth_showing(shelf, ports_at(login, place if port is None else (login.slot, port))):
        await shelf.optics.refresh(shelf.roster.on_port(each.index))
        lines += [*_summary(shelf, each), ""]  # ntc-templates sees the next port only after an empty line
        await asyncio.sleep(0)
    return lines[:-1]


def _summary(shelf: Shelf, port: ManagedPort) -> Lines:
    statuses = shelf.statuses(port)
    return [
        rule(78),
        _total(place_of(port.index), statuses),
        rule(78),
        row({2: "ONT", 7: "Run", 15: "Last", 35: "Last", 55: "Last"}),
        row({2: "ID", 7: "State", 15: "UpTime", 35: "DownTime", 55: "DownCause"}),
        rule(78),
        *(_history_row(shelf, status) for status in statuses),
        rule(78),
        row({2: "ONT", 13: "SN", 23: "Type", 37: "Distance", 46: "Rx/Tx power", 59: "Description"}),
        row({2: "ID", 40: "(m)", 49: "(dBm)"}),
        rule(78),
        *(_light_row(shelf, status) for status in statuses),
        rule(78),
    ]


def _history_row(shelf: Shelf, status: OnuStatus) -> str:
    return row(
        {
            2: status.record.number,
            7: _run_state(status),
            15: fields.local_time(shelf.time_of(status.history.up_ticks)),
            35: fields.local_time(shelf.time_of(status.history.down_ticks)),
            55: fields.DOWN_CAUSES[status.history.down_cause],
        }
    )


def _light_row(shelf: Shelf, status: OnuStatus) -> str:
    readings = shelf.optics.last(status.onu)
    return row(
        {
            2: status.record.number,
            6: fields.serial_hex(status.record.serial),
            23: fields.one_word(status.equipment_id[:_TYPE_CHARACTERS]),
            40: status.distance_m,
            46: f"{fixed(readings.rx_dbm, 2)}/{fixed(readings.tx_dbm, 2)}",
            59: fields.description_of(status.record),
        }
    )


# One ONT


async def show_one(login: Login, port: int, ont: int, frame: int = 0, slot: int | None = None) -> Lines:
    await login.shelf.optics.refresh([record_at(login, port, ont, slot)])
    return _details(login.shelf, record_at(login, port, ont, slot))


async def show_by_serial(login: Login, serial: bytes) -> Lines:
    shelf = login.shelf
    if record := shelf.roster.find(serial):
        await shelf.optics.refresh([record])
    record = shelf.roster.find(serial)  # it may have been deleted meanwhile
    return _details(shelf, record) if record else ["  The required ONT does not exist"]


def _details(shelf: Shelf, record: OnuRecord) -> Lines:
    status = shelf.status(record)
    history = status.history
    temperature_c = shelf.optics.last(status.onu).temperature_c
    up_ticks = history.up_ticks if status.is_online else None
    facts = {
        "F/S/P": place_of(record.port_index),
        "ONT-ID": record.number,
        "Control flag": "active" if status.is_active else "deactivated",
        "Run state": _run_state(status),
        "Config state": _CONFIG_STATES[status.config_state],
        "Match state": status.match_state,
        "DBA type": "SR" if status.is_online else None,
        "ONT distance(m)": status.distance_m,
        "ONT last distance(m)": status.last_distance_m,
        "Memory occupation": None,
        "CPU occupation": None,
        "Temperature": None if temperature_c is None else f"{temperature_c:.0f}(C)",
        "Authentic type": "SN-auth",
        "SN": fields.serial_in_full(record.serial),
        "Management mode": "OMCI",
        "Software work mode": "normal",
        "Isolation state": "normal",
        "Description": fields.description_of(record),
        "Last down cause": fields.DOWN_CAUSES[history.down_cause],
        "Last up time": fields.zoned_time(shelf.time_of(history.up_ticks)),
        "Last down time": fields.zoned_time(shelf.time_of(history.down_ticks)),
        "Last dying gasp time": fields.zoned_time(shelf.time_of(history.dying_gasp_ticks)),
        "ONT online duration": None if up_ticks is None else fields.duration(shelf.seconds_since(up_ticks)),
    }
    line = record.line_profile
    service = record.service_profile
    return [
        rule(77),
        *pairs(facts.items(), 26),
        rule(77),
        *pairs([("Line profile ID", line.number), ("Line profile name", fields.harmless(line.name))], 23),
        rule(77),
        "  Notes: * indicates Discrete TCONT(TCONT Unbound)",  # ntc-templates reads on only after this line
        rule(77),
        *pairs([("Service profile ID", service.number), ("Service profile name", fields.harmless(service.name))], 23),
        rule(77),
    ]


def show_version(login: Login, port: int, ont: int) -> Lines:
    status = login.shelf.status(record_at(login, port, ont))
    facts = {
        "F/S/P": place_of(status.record.port_index),
        "ONT-ID": ont,
        "Vendor-ID": _vendor(status.record.serial),
        "ONT Version": fields.harmless(status.hardware_version) or None,
        "Equipment-ID": fields.harmless(status.equipment_id) or None,
        "Main Software Version": fields.harmless(status.software_version) or None,
    }
    return [rule(74), *pairs(facts.items(), 27), rule(74)]


def show_ethernet_ports(login: Login, port: int, ont: int, eth: int | None = None) -> Lines:
    links = login.shelf.status(record_at(login, port, ont)).ethernet_links
    return [
        rule(74),
        row({2: "ONT-ID", 11: "ONT", 20: "ONT", 30: "Speed(Mbps)", 44: "Duplex", 53: "LinkState", 64: "RingStatus"}),
        row({11: "port-ID", 20: "Port-type"}),
        rule(74),
        *(
            row({2: ont, 11: number, 20: "ETH", 30: None, 44: None, 53: "up" if is_up else "down", 64: None})
            for number, is_up in enumerate(links, 1)
            if eth in (None, number)
        ),
        rule(74),
    ]


# Autofind


def show_autofind(login: Login, port: int | None = None) -> Lines:
    shelf = login.shelf
    ports = shelf.olt.ports if port is None else [port_at(login, port)]
    found = [one for each in ports for one in shelf.roster.found(each.index)]
    if not found:
        raise NotFoundError("The automatically found ONTs do not exist")
    lines = [rule(76, indent=3)]
    for number, one in enumerate(found, 1):
        lines += [*pairs(_found_facts(shelf, number, one).items(), 23, indent=3), rule(76, indent=3)]
    if port is None:
        lines.append(f"   The number of GPON autofind ONT is {len(found)}")
    return lines


def _found_facts(shelf: Shelf, number: int, found: FoundOnu) -> dict[str, object]:
    """The OLT activates no ONU that it does not admit, so it has neither its password nor its MIB."""
    return {
        "Number": number,
        "F/S/P": place_of(found.port_index),
        "Ont SN": fields.serial_in_full(found.serial),
        "Password": "0x" + "0" * 20,
        "Loid": "",
        "Checkcode": "",
        "VendorID": _vendor(found.serial),
        "Ont Version": None,
        "Ont SoftwareVersion": None,
        "Ont EquipmentID": None,
        "Ont Customized Info": None,
        "Ont MAC": None,
        "Ont Equipment SN": None,
        "Ont autofind time": fields.zoned_time(shelf.time_of(found.found_ticks)),
        "Multi channel": None,
    }


def _vendor(serial: bytes) -> str:
    return serial[:4].decode() if serial[:4].isalnum() else fields.serial_hex(serial[:4])
