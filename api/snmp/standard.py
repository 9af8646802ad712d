"""The system group of RFC 3418, and the interface tables of RFC 2863."""

from typing import NamedTuple

from ...olt.management import Count
from ..shelf.shelf import Shelf
from . import ber
from .links import IF_ENTRY, Links, up_or_down
from .tree import AnyColumn, SortedRows, arcs, table

_SYSTEM = arcs("1.3.6.1.2.1.1")
_INTERFACES = arcs("1.3.6.1.2.1.2")
_IF_X_ENTRY = arcs("1.3.6.1.2.1.31.1.1.1")
_DATA_LINK_LAYER = 2


class System(NamedTuple):
    """What managers choose their driver by."""

    description: str
    object_id: ber.Oid


def _unicast(count: Count) -> int:
    return count.frames - count.multicast - count.broadcast


def columns(shelf: Shelf, system: System, links: Links) -> list[AnyColumn]:
    scalar = SortedRows(lambda: {(0,): shelf})
    interfaces = SortedRows(lambda: {(one.if_index,): one for one in links.interfaces})
    return [
        *table(
            _SYSTEM,
            scalar,
            {
                1: lambda _: ber.text(system.description),
                2: lambda _: ber.object_identifier(system.object_id),
                3: lambda _: ber.time_ticks(shelf.uptime_s),
                4: lambda _: ber.text(""),  # sysContact
                5: lambda _: ber.text(shelf.name),
                6: lambda _: ber.text("ponemu"),  # sysLocation
                7: lambda _: ber.integer(_DATA_LINK_LAYER),  # sysServices
            },
        ),
        *table(_INTERFACES, scalar, {1: lambda _: ber.integer(len(links.interfaces))}),
        *table(
            IF_ENTRY,
            interfaces,
            {
                1: lambda one: ber.integer(one.if_index),
                2: lambda one: ber.text(one.description),
                3: lambda one: ber.integer(one.iana_type),
                4: lambda one: ber.integer(one.mtu),
                5: lambda one: ber.gauge32(one.mbps * 10**6),
                6: lambda _: ber.octets(b""),  # ifPhysAddress
                7: lambda one: up_or_down(links.is_enabled(one)),
                8: lambda one: up_or_down(links.is_up(one)),
                9: lambda one: ber.time_ticks(links.changed_at_s(one)),
                10: lambda one: ber.counter32(links.counters(one).received.octets),
                13: lambda one: ber.counter32(links.counters(one).received.dropped),
                16: lambda one: ber.counter32(links.counters(one).sent.octets),
            },
        ),
        *table(
            _IF_X_ENTRY,
            interfaces,
            {
                1: lambda one: ber.text(one.name),
                6: lambda one: ber.counter64(links.counters(one).received.octets),
                7: lambda one: ber.counter64(_unicast(links.counters(one).received)),
                8: lambda one: ber.counter64(links.counters(one).received.multicast),
                9: lambda one: ber.counter64(links.counters(one).received.broadcast),
                10: lambda one: ber.counter64(links.counters(one).sent.octets),
                11: lambda one: ber.counter64(_unicast(links.counters(one).sent)),
                12: lambda one: ber.counter64(links.counters(one).sent.multicast),
                13: lambda one: ber.counter64(links.counters(one).sent.broadcast),
                15: lambda one: ber.gauge32(one.mbps),
                18: lambda _: ber.text(""),  # ifAlias
            },
        ),
    ]
