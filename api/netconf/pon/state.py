"""The state of the interfaces, T-CONTs and GEM ports, read from the OLT when it is asked for."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

from ....olt.management import Count, ManagedOnu
from ....protocol.alarms import Alarm
from ..store import model
from ..store import namespaces as ns
from ..store.tree import Builder, Identity, Node, Scalar
from .channels import Termination
from .defects import termination_defects, v_ani_defects
from .driver import Driver
from .presence import ABSENT, IN_SERVICE
from .reports import INTERFACES, V_ANI, XPON, secret_text, serial_text
from .view import is_enabled

_BEARERS = Builder(ns.GEM_TCONT)
_VOMCI = Builder(ns.bbf("olt-vomci-state"))
_OLDER_VOMCI = Builder(ns.VOMCI)
_ERROR_COUNTERS = ("fcs_errors", "key_errors")
_MAX_LAYERS = 4
"""A sub-interface, its UNI, the line at the OLT, and the v-ANI."""
_LOWER_LAYERS = ("subif-lower-layer/interface", "olt-v-enet/lower-layer-interface", "onu-v-enet/ani")


class InterfaceIndices:
    """Numbers each interface when it is first seen."""

    def __init__(self) -> None:
        self._indices: dict[str, int] = {}
        self._last = 0

    def update(self, names: Iterable[str]) -> dict[str, int]:
        self._indices = {name: self._indices.get(name) or self._next() for name in names}
        return self._indices

    def _next(self) -> int:
        self._last += 1
        return self._last


class StateReading:
    """The answer to one `get`. `counted_since` is when the OLT last started."""

    def __init__(self, driver: Driver, root: Node, counted_since: str, is_older_generation: bool) -> None:
        self._driver = driver
        self._olt = driver.session.olt
        self._root = root
        self._counted_since = counted_since
        self._is_older_generation = is_older_generation

    def interfaces(self, indices: InterfaceIndices, names: Collection[str] | None, with_pon: bool) -> Node:
        """Return `interfaces-state` or, without the PON's parts, the state within `interfaces`. None names all."""
        nodes = model.INTERFACES.entries(self._root)
        index_of = indices.update(node.key for node in nodes)
        entries = (
            self._interface(node, index_of[node.key], with_pon) for node in nodes if not names or node.key in names
        )
        return INTERFACES.container("interfaces-state" if with_pon else "interfaces", *entries)

    def bearers(self) -> Node:
        chosen = [entry for layout in self._driver.installer.layouts.by_name.values() for entry in layout.ids.items()]
        tconts = (
            _BEARERS.entry("tcont", ("name", name), actual_alloc_id=number)
            for (kind, name), number in chosen
            if kind == "Alloc-ID"
        )
        gem_ports = (
            _BEARERS.entry("gemport", ("name", name), actual_gemport_id=number)
            for (kind, name), number in chosen
            if kind == "GEM port"
        )
        return _BEARERS.container(
            "xpongemtcont-state", _BEARERS.container("tconts", *tconts), _BEARERS.container("gemports", *gem_ports)
        )

    def _interface(self, node: Node, index: int, with_pon: bool) -> Node:
        kind = node.text("type")
        details = None
        if with_pon and kind == "channel-termination":
            details = self._termination(self._driver.plans.channels.terminations[node.key], node)
        elif with_pon and kind == "channel-group":
            pools = (
                XPON.entry("pon-pool", ("name", pool.key)) for pool in node.all("channel-group/pon-pools/pon-pool")
            )
            details = XPON.container("channel-group", XPON.container("pon-pools", *pools))
        elif with_pon and kind == "v-ani":
            details = self._v_ani(node.key)
        return INTERFACES.entry(
            "interface",
            ("name", node.key),
            *(child for step, child in node.children.items() if step[:2] == (ns.INTERFACES, "type")),
            INTERFACES.container("statistics", discontinuity_time=self._counted_since, **self._statistics(node)),
            details,
            admin_status="up" if is_enabled(node) else "down",
            oper_status=self._oper_status(node),
            if_index=index,
        )

    # Status and statistics

    def _oper_status(self, node: Node, layers: int = _MAX_LAYERS) -> str:
        if not (is_enabled(node) and self._olt.running):
            return "down"
        kind = node.text("type") or ""
        if kind in model.CHANNEL_TYPES.split():
            return self._channel_status(node.key)
        if kind == "v-ani":
            onu = self._driver.installer.onu_of(node.key)
            return "up" if onu and onu.in_service else "down"
        name = next(filter(None, map(node.text, _LOWER_LAYERS)), None) or self._at_olt.get(node.key)
        lower = self._root.at(model.INTERFACES.path(name)) if name else None
        if lower and layers:
            return "up" if self._oper_status(lower, layers - 1) == "up" else "lower-layer-down"
        return "up" if kind == "ethernetCsmacd" else "unknown"

    def _channel_status(self, name: str) -> str:
        below = [
            one
            for one in self._driver.plans.channels.placed.values()
            if name in (one.name, one.pair, one.partition, one.group)
        ]
        return "not-present" if not below else "up" if any(map(self._is_lit, below)) else "down"

    def _is_lit(self, termination: Termination) -> bool:
        port = self._olt.ports[termination.port or 0]
        works = not termination.channel or port.channels()[termination.channel - 1].state not in ("failed", "asleep")
        return port.enabled and termination.is_enabled and works

    @cached_property
    def _at_olt(self) -> dict[str, str]:
        """For each interface of an ONU, the OLT's that the link table joins it to."""
        links = {}
        for link in model.LINKS.entries(self._root):
            for other in link.texts("to-interface"):
                node = self._root.at(model.INTERFACES.path(other))
                leads_to_olt = node is not None and node.text("type") in ("v-ani", "olt-v-enet")
                links |= {link.key: other} if leads_to_olt else {other: link.key}
        return links

    def _statistics(self, node: Node) -> dict[str, Scalar]:
        switch = self._olt.switch
        kind = node.text("type")
        if kind == "ethernetCsmacd" and node.key not in self._at_olt:
            counters = [switch.nni_counters()]
            errors = None
        elif kind in ("channel-termination", "v-ani", "olt-v-enet"):
            onus = self._onus_behind(node)
            line = node.key if kind == "olt-v-enet" else None
            counters = [switch.gem_port_counters(onu.port_index, gem) for onu in onus for gem in self._gems(onu, line)]
            errors = None if line else sum(onu.counters.get(name, 0) for onu in onus for name in _ERROR_COUNTERS)
        else:
            return {}
        received = _totals("in", (counter.received for counter in counters))
        return received | _totals("out", (counter.sent for counter in counters)) | {"in_errors": errors}

    def _onus_behind(self, node: Node) -> list[ManagedOnu]:
        termination = self._driver.plans.channels.terminations.get(node.key)
        if termination is None:
            onu = self._driver.installer.onu_of(node.text("olt-v-enet/lower-layer-interface") or node.key)
            return [onu] if onu else []
        onus = [] if termination.port is None else self._olt.ports[termination.port].onus_with_id
        return [onu for onu in onus if onu.channel == termination.channel]

    def _gems(self, onu: ManagedOnu, line: str | None) -> Iterable[int]:
        layout = self._driver.installer.layout_of(onu)
        if line is None or layout is None:
            return onu.gem_ports
        return [layout.ids["GEM port", gem.name] for gem in layout.plan.gem_ports if gem.interface == line]

    # The PON's own

    def _termination(self, termination: Termination, node: Node) -> Node | None:
        if termination.port is None:
            return None
        port = self._olt.ports[termination.port]
        presence = self._driver.presence
        heard = (port.find_onu(serial) for _, serial in presence.heard_by(termination))
        failing = [serial_text(onu.serial) for onu in heard if onu and Alarm.SUFi in onu.defects]
        defects = [*XPON.leaf_list("active-defects", _defects(termination_defects(port, termination)))]
        defects += XPON.leaf_list("sufi-affected-onus", failing)
        return XPON.container(
            "channel-termination",
            *node.all("channel-termination/location"),
            *defects,
            presence.listing(termination) if termination.is_local else None,
        )

    def _v_ani(self, name: str) -> Node:
        onu = self._driver.installer.onu_of(name)
        if onu is None:
            return V_ANI.container("v-ani", onu_presence_state=Identity(ns.ONU_TYPES, ABSENT))
        sighting = self._driver.presence.sightings.get((onu.port_index, onu.serial))
        state = sighting.state if sighting else ABSENT
        return V_ANI.container(
            "v-ani",
            *V_ANI.leaf_list("active-defects", _defects(v_ani_defects(onu.defects))),
            *(self._whereabouts(onu) if state == IN_SERVICE else ()),
            self._vomci(onu),
            onu_id=onu.onu_id,
            management_tcont_alloc_id=onu.onu_id,
            management_gemport_id=onu.onu_id,
            onu_presence_state=Identity(ns.ONU_TYPES, state),
        )

    def _whereabouts(self, onu: ManagedOnu) -> Iterator[Node]:
        placed = self._driver.plans.channels.placed
        termination = placed.get((onu.port_index, onu.channel))
        if termination and termination.pair:
            yield V_ANI.container(
                "onu-present-on-this-olt",
                onu_present_on_this_channel_pair=termination.pair,
                onu_present_on_this_channel_termination=termination.name,
                onu_fiber_distance=None if onu.distance_km is None else max(round(onu.distance_km * 1000), 0),
                detected_serial_number=serial_text(onu.serial),
                detected_registration_id=secret_text(onu.secret),
            )
        if onu.channel and onu.protection_channel:
            protecting = placed.get((onu.port_index, onu.protection_channel))
            yield V_ANI.container("onu-wl-protected", wl_protecting_ct_announced_to_onu=protecting and protecting.name)

    def _vomci(self, onu: ManagedOnu) -> Node | None:
        relay = self._driver.relay
        endpoint = self._driver.endpoint_of(onu)
        if endpoint is None:
            return None
        status = Identity(ns.bbf("vomci-types"), f"connection-{'active' if relay.peer_for(endpoint) else 'inactive'}")
        counts = relay.counts.get(onu, Counter())
        messages: dict[str, Scalar] = {"out_messages": counts["out"], "in_messages": counts["in"]}
        if self._is_older_generation:
            return _OLDER_VOMCI.container(
                "vomci-onu-state",
                vomci_func_remote_endpoint_name=endpoint,
                **messages,
                messages_errors=counts["errored"],
            )
        return _VOMCI.container(
            "vomci-onu",
            _VOMCI.container("vomci-function", remote_endpoint=endpoint, communication_status=status),
            _VOMCI.container("statistics", **messages, errored_messages=counts["errored"]),
        )


def _defects(names: Iterable[str]) -> list[Identity]:
    return [Identity(ns.DEFECTS, name) for name in names]


def _totals(direction: str, counts: Iterable[Count]) -> dict[str, Scalar]:
    totals = Counter(octets=0, unicast_pkts=0, broadcast_pkts=0, multicast_pkts=0, discards=0)
    for count in counts:
        totals.update(
            octets=count.octets,
            unicast_pkts=count.frames - count.broadcast - count.multicast,
            broadcast_pkts=count.broadcast,
            multicast_pkts=count.multicast,
            discards=count.dropped,
        )
    totals["discards"] %= 2**32
    return {f"{direction}_{name}": total for name, total in totals.items()}
