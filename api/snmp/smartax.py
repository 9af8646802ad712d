"""The objects that software for SmartAX OLTs polls. docs/reference/snmp.md says what each column means."""

import struct
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from ...olt.management import DownCause, FoundOnu, ManagedPort, OnuRecord, OpticalReadings, check_description
from ...protocol.errors import ActionError
from ..shelf.onu_status import ConfigState, MatchState
from ..shelf.shelf import CONTROL_SLOT, NO_DESCRIPTION, Shelf, module_of, place_of
from . import ber
from .ber import Value, counter64, integer, octets, text
from .links import Interface, up_or_down
from .standard import System
from .tree import AnyColumn, Column, NestedRows, Rows, SortedRows, Writer, arcs, table

_PRODUCTS = arcs("1.3.6.1.4.1.2011.2")
_PRODUCT_OF_MODEL = {"MA5603T": 123, "MA5608T": 248, "MA5680T": 115, "MA5800-X7": 300}
_XPON = arcs("1.3.6.1.4.1.2011.6.128.1.1")
_NO_READING = 2**31 - 1
_UNKNOWN = -1
_GPON_TYPE = 250
_ETHERNET_TYPE = 6
_NNI_MBPS = 10_000
_OLT_RX_OFFSET_DB = 100

_CONFIG_STATES: dict[ConfigState, int] = {"initial": 1, "normal": 2, "failed": 3, "in-progress": 5}
_MATCH_STATES: dict[MatchState, int] = {"initial": 1, "match": 2, "mismatch": 3}
_DOWN_CAUSES: dict[DownCause | None, int] = {
    None: _UNKNOWN,
    "port-los": 1,
    "los": 2,
    "lof": 3,
    "signal-fail": 4,
    "loa": 5,
    "loam": 6,
    "deactivated": 8,
    "reset": 9,
    "dying-gasp": 13,
    "lok": 15,
    "port-off": 30,
    "rogue": 37,
}


def if_index(port_index: int) -> int:
    slot, port = place_of(port_index)
    return 0xFA000000 + slot * 8192 + port * 256


def system(shelf: Shelf) -> System:
    return System("Huawei Integrated Access Software", (*_PRODUCTS, _PRODUCT_OF_MODEL[shelf.model]))


def interfaces(shelf: Shelf) -> list[Interface]:
    described = "Huawei-MA5600-V800R018-{}".format
    nni_index = 0x0E000000 + CONTROL_SLOT * 8192
    nni_name = f"ethernet0/{CONTROL_SLOT}/0"
    listed = [Interface(nni_index, nni_name, described("ETHERNET"), _ETHERNET_TYPE, 2048, _NNI_MBPS, None)]
    for port in shelf.olt.ports:
        name = f"GPON {place_of(port.index)}"
        mbps = round(port.settings.optics.down.rate_mbps)
        listed.append(Interface(if_index(port.index), name, described("GPON_UNI"), _GPON_TYPE, 2000, mbps, port.index))
    return listed


def columns(shelf: Shelf) -> list[AnyColumn]:
    roster = shelf.roster
    ports = SortedRows(lambda: {(if_index(port.index),): port for port in shelf.olt.ports}, lambda: roster.revision)
    onts = SortedRows(
        lambda: {(if_index(one.port_index), one.number): one for one in roster.records()}, lambda: roster.revision
    )
    ethernet_links = NestedRows(onts, 2, lambda record: shelf.status(record).ethernet_links)
    return [
        *_port_columns(shelf, ports),
        *_autofind_columns(shelf, NestedRows(ports, 1, lambda port: roster.found(port.index))),
        *_configuration_columns(shelf, onts),
        *_control_columns(shelf, onts),
        *_optical_columns(shelf, onts),
        *_traffic_columns(shelf, onts),
        Column(_oid("2.62.1.22"), ethernet_links, up_or_down),
    ]


def _oid(dotted: str) -> ber.Oid:
    return _XPON + arcs(dotted)


def _port_columns(shelf: Shelf, ports: Rows[ManagedPort]) -> list[Column[ManagedPort]]:
    roster = shelf.roster

    def prepare_autofind(port: ManagedPort, value: Value) -> Callable[[], object]:
        enabled = _is_on(value)
        roster.check_in_charge()
        return partial(roster.set_autofind, port.index, enabled)

    return [
        Column(
            _oid("2.21.1.4"),
            ports,
            lambda port: up_or_down(roster.has_autofind(port.index)),
            Writer(ber.INTEGER, prepare_autofind),
        ),
        *table(
            _oid("2.21.1"),
            ports,
            {
                10: lambda port: up_or_down(shelf.is_up(port)),
                16: lambda port: integer(len(roster.by_number(port.index))),
            },
        ),
        *table(
            _oid("2.23.1"),
            ports,
            {
                1: lambda port: _reading(module_of(port).temperature_c),
                2: lambda port: _reading(module_of(port).supply_v, 100),
                3: lambda port: _reading(module_of(port).bias_ma),
                4: lambda port: _reading(module_of(port).tx_dbm, 100),
                5: lambda _: _reading(None),  # a port's received power is that of each ONT
            },
        ),
        *table(
            _oid("4.21.1"),
            ports,
            {
                15: lambda port: counter64(shelf.olt.switch.pon_counters(port.index).received.octets),
                30: lambda port: counter64(shelf.olt.switch.pon_counters(port.index).sent.octets),
            },
        ),
    ]


def _autofind_columns(shelf: Shelf, found: Rows[FoundOnu]) -> list[Column[FoundOnu]]:
    """The OLT activates no ONU that it does not admit, so it has neither its password nor its versions."""
    return table(
        _oid("2.48.1"),
        found,
        {
            2: lambda one: octets(one.serial),
            3: lambda _: octets(bytes(10)),
            5: lambda _: text(""),
            6: lambda _: text(""),
            7: lambda _: text(""),
            8: lambda one: _date_and_time(shelf.time_of(one.found_ticks)),
        },
    )


def _configuration_columns(shelf: Shelf, onts: Rows[OnuRecord]) -> list[Column[OnuRecord]]:
    def prepare_description(record: OnuRecord, value: Value) -> Callable[[], object]:
        description = value.contents.decode()
        try:
            check_description(description)
        except ActionError:
            raise ValueError(description) from None
        shelf.roster.check_in_charge()
        return partial(shelf.roster.describe, record, description)

    def authentication(record: OnuRecord) -> Value:
        by_secret = shelf.olt.ports[record.port_index].settings.admission.by not in ("open", "serial")
        return integer(2 if by_secret and not (record.credential and record.credential.secret is None) else 1)

    return [
        Column(
            _oid("2.43.1.9"),
            onts,
            lambda record: text(record.description or NO_DESCRIPTION),
            Writer(ber.OCTET_STRING, prepare_description),
        ),
        *table(
            _oid("2.43.1"),
            onts,
            {
                2: authentication,
                3: lambda record: octets(record.serial),
                6: lambda _: integer(1),  # managed over OMCI
                7: lambda record: text(record.line_profile.name),
                8: lambda record: text(record.service_profile.name),
                10: lambda _: integer(1),  # the row is active
            },
        ),
        *table(
            _oid("2.45.1"),
            onts,
            {
                1: lambda record: text(shelf.status(record).hardware_version),
                4: lambda record: text(shelf.status(record).equipment_id),
                5: lambda record: text(shelf.status(record).software_version),
            },
        ),
    ]


def _control_columns(shelf: Shelf, onts: Rows[OnuRecord]) -> list[Column[OnuRecord]]:
    roster = shelf.roster
    status = shelf.status

    def prepare_activation(record: OnuRecord, value: Value) -> Callable[[], object]:
        active = _is_on(value)
        roster.check_in_charge()
        return partial(roster.set_active, record, active)

    def prepare_reset(record: OnuRecord, value: Value) -> Callable[[], object]:
        if not _is_on(value):
            raise ValueError(value)
        roster.check_reachable(record)
        return partial(roster.reset, record)

    def seen_serial(record: OnuRecord) -> Value:
        return octets(bytes(8) if roster.history(record).up_ticks is None else record.serial)

    return [
        Column(
            _oid("2.46.1.1"),
            onts,
            lambda record: up_or_down(roster.is_active(record)),
            Writer(ber.INTEGER, prepare_activation),
        ),
        Column(_oid("2.46.1.2"), onts, lambda _: integer(_UNKNOWN), Writer(ber.INTEGER, prepare_reset)),
        *table(
            _oid("2.46.1"),
            onts,
            {
                15: lambda record: up_or_down(roster.onu(record).in_service),
                16: lambda record: integer(_CONFIG_STATES[status(record).config_state]),
                18: lambda record: integer(_MATCH_STATES[status(record).match_state]),
                20: lambda record: _distance(status(record).distance_m),
                22: lambda record: _date_and_time(shelf.time_of(roster.history(record).up_ticks)),
                23: lambda record: _date_and_time(shelf.time_of(roster.history(record).down_ticks)),
                24: lambda record: integer(_DOWN_CAUSES[roster.history(record).down_cause]),
                25: lambda record: _date_and_time(shelf.time_of(roster.history(record).dying_gasp_ticks)),
                29: lambda record: _distance(status(record).last_distance_m),
                30: seen_serial,
            },
        ),
    ]


def _optical_columns(shelf: Shelf, onts: Rows[OnuRecord]) -> list[Column[OnuRecord]]:
    def asked(number: int, pick: Callable[[OpticalReadings], float | None], scale: int) -> Column[OnuRecord]:
        def read(record: OnuRecord) -> Value:
            return _reading(pick(shelf.optics.last(shelf.roster.onu(record))), scale)

        return Column(_oid(f"2.51.1.{number}"), onts, read, asks_onu=True)

    def at_olt(record: OnuRecord) -> Value:
        dbm = shelf.status(record).olt_rx_dbm
        return _reading(None if dbm is None else dbm + _OLT_RX_OFFSET_DB, 100)

    return [
        asked(1, lambda readings: readings.temperature_c, 1),
        asked(2, lambda readings: readings.bias_ma, 1),
        asked(3, lambda readings: readings.tx_dbm, 100),
        asked(4, lambda readings: readings.rx_dbm, 100),
        asked(5, lambda readings: readings.supply_v, 1000),
        Column(_oid("2.51.1.6"), onts, at_olt),
    ]


def _traffic_columns(shelf: Shelf, onts: Rows[OnuRecord]) -> list[Column[OnuRecord]]:
    def counted(name: str, record: OnuRecord) -> Value:
        return counter64(shelf.roster.onu(record).counters.get(name, 0))

    def discarded_upstream(record: OnuRecord) -> Value:
        onu = shelf.roster.onu(record)
        gem_ports = (shelf.olt.switch.gem_port_counters(record.port_index, port_id) for port_id in onu.gem_ports)
        return counter64(onu.counters.get("fcs_errors", 0) + sum(one.received.dropped for one in gem_ports))

    return table(
        _oid("4.23.1"),
        onts,
        {
            1: partial(counted, "frames_up"),
            2: partial(counted, "frames_down"),
            3: partial(counted, "bytes_up"),
            4: partial(counted, "bytes_down"),
            5: discarded_upstream,
            6: lambda _: counter64(0),  # what the OLT drops on the way down counts at the NNI
        },
    )


def _is_on(value: Value) -> bool:
    number = ber.read_integer(value.contents)
    if number not in (1, 2):
        raise ValueError(number)
    return number == 1


def _reading(value: float | None, scale: int = 1) -> Value:
    return integer(_NO_READING if value is None else round(value * scale))


def _distance(metres: int | None) -> Value:
    return integer(_UNKNOWN if metres is None else metres)


def _date_and_time(time: datetime | None) -> Value:
    """RFC 2579's form with a zone."""
    if time is None:
        return octets(bytes(11))
    offset_min = (time.utcoffset() or timedelta()) // timedelta(minutes=1)
    zone = (b"-" if offset_min < 0 else b"+", *divmod(abs(offset_min), 60))
    return octets(struct.pack("!H6BcBB", *time.timetuple()[:6], time.microsecond // 100_000, *zone))
