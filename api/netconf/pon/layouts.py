"""Gives plans their identifiers, and makes sure that the OLT can take them all, before anything is changed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from ....olt.management import ManagedOlt, ManagedOnu, ManagedPort
from ....protocol.errors import ActionError
from ..store.errors import RpcError, quoted
from ..store.model import GEM_PORTS, TCONTS
from ..store.tree import Path
from .planner import Proposal
from .plans import Claim, IdKind, OnuPlan

MAX_ONU_ID = 1020
"""Where the model's range ends, before that of XG-PON."""
_FIRST_CHOSEN: dict[IdKind, int] = {"ONU-ID": 1, "Alloc-ID": 1024, "GEM port": 1024}
_NEVER_CHOSEN = 4094
"""The GEM port of the OLT's own multicast."""

Slot = tuple[IdKind, str]
"""What needs an identifier: a v-ANI, T-CONT or GEM port, by its name."""
Place = tuple[int, IdKind]


class Layout(NamedTuple):
    """A plan that is to be in force on a port."""

    plan: OnuPlan
    port: int
    ids: Mapping[Slot, int]

    @property
    def onu_id(self) -> int:
        return self.ids["ONU-ID", self.plan.name]

    @property
    def guaranteed_mbps(self) -> float:
        return sum(tcont.descriptor.guaranteed_mbps for tcont in self.plan.tconts)


class Layouts:
    """Those in force, and the identifiers that they hold."""

    def __init__(self) -> None:
        self.by_name: dict[str, Layout] = {}
        self.holders: defaultdict[Place, dict[int, str]] = defaultdict(dict)

    def update(self, changes: Mapping[str, Layout | None]) -> None:
        for name in changes:
            if earlier := self.by_name.pop(name, None):
                for (kind, _), number in earlier.ids.items():
                    del self.holders[earlier.port, kind][number]
        for name, layout in changes.items():
            if layout:
                self.by_name[name] = layout
                for (kind, _), number in layout.ids.items():
                    self.holders[layout.port, kind][number] = name


class Allocation:
    """The layouts of a proposal's ONUs. Making one may raise `RpcError`, and changes nothing."""

    def __init__(self, olt: ManagedOlt, layouts: Layouts, proposal: Proposal) -> None:
        self._olt = olt
        self._layouts = layouts
        self._proposal = proposal
        self._taken: set[tuple[Place, int]] = set()
        self.changes: dict[str, Layout | None] = dict.fromkeys(proposal.onus)
        wanted = [(plan, olt.ports[plan.port]) for plan in proposal.onus.values() if plan and plan.port is not None]
        ids = {plan.name: self._take_configured(plan, port) for plan, port in wanted}
        wanted = [(plan, port) for plan, port in wanted if plan.is_enabled]
        for plan, port in wanted:
            self._keep_earlier(plan, port, ids[plan.name])
        for plan, port in wanted:
            for slot, _, path in _slots(plan):
                if slot not in ids[plan.name]:
                    ids[plan.name][slot] = self._choose(plan, port, slot[0], path)
            self.changes[plan.name] = Layout(plan, port.index, ids[plan.name])

    def _take_configured(self, plan: OnuPlan, port: ManagedPort) -> dict[Slot, int]:
        if (plan.tconts or plan.gem_ports) and not port.standard.spec.tdm:
            raise RpcError("invalid-value", f"a {port.standard} port has no T-CONTs or GEM ports", plan.path)
        ids = {}
        for slot, number, path in _slots(plan):
            if number is None:
                continue
            kind = slot[0]
            valid = _valid_ids(port, kind)
            if number not in valid:
                message = f"{kind} {number} is not valid on a {port.standard} port; allowed: {valid[0]} to {valid[-1]}"
                raise RpcError("invalid-value", message, path)
            if holder := self._holder(port, kind, number):
                raise RpcError("in-use", f"{kind} {number} has been given to {holder}", path)
            self._taken.add(((port.index, kind), number))
            ids[slot] = number
        return ids

    def _keep_earlier(self, plan: OnuPlan, port: ManagedPort, ids: dict[Slot, int]) -> None:
        earlier = self._layouts.by_name.get(plan.name)
        if earlier is None or earlier.port != port.index:
            return
        for slot, _, _ in _slots(plan):
            number = earlier.ids.get(slot)
            if slot not in ids and number is not None and self._is_free(plan, port, slot[0], number):
                self._taken.add(((port.index, slot[0]), number))
                ids[slot] = number

    def _choose(self, plan: OnuPlan, port: ManagedPort, kind: IdKind, path: Path) -> int:
        """The search begins behind as many as are held, where a free one is likely to be."""
        valid = _valid_ids(port, kind)
        likely = range(_FIRST_CHOSEN[kind] + len(self._layouts.holders[port.index, kind]), valid.stop)
        for number in chain(likely, valid):
            if number != _NEVER_CHOSEN and self._is_free(plan, port, kind, number):
                self._taken.add(((port.index, kind), number))
                return number
        raise RpcError("resource-denied", f"port {port.index} has no free {kind}", path)

    def _is_free(self, plan: OnuPlan, port: ManagedPort, kind: IdKind, number: int) -> bool:
        if ((port.index, kind), number) in self._taken:
            return False
        return self._proposal.claimant(Claim(plan.group, kind, number)) is None and not self._holder(port, kind, number)

    def _holder(self, port: ManagedPort, kind: IdKind, number: int) -> str | None:
        """Describe who keeps an identifier through this change. ONU-IDs come from nowhere but here."""
        name = self._layouts.holders[port.index, kind].get(number)
        if name is not None:
            return None if name in self.changes else f"the v-ANI {quoted(name)}"
        owner = {"Alloc-ID": port.alloc_id_owner, "GEM port": port.gem_port_owner}.get(kind)
        onu = owner(number) if owner else None
        return f"{onu.name} through another interface" if onu else None

    def check_bandwidth(self, installed: Mapping[str, ManagedOnu]) -> None:
        """`installed` has the ONUs of the layouts that are being changed."""
        given_up: defaultdict[int, dict[bytes, float]] = defaultdict(dict)
        wanted: defaultdict[int, dict[bytes, float]] = defaultdict(dict)
        paths: dict[int, Path] = {}
        for name, layout in self.changes.items():
            onu = installed.get(name)
            if onu:
                given_up[onu.port_index][onu.serial] = self._layouts.by_name[name].guaranteed_mbps
            if layout and layout.guaranteed_mbps:
                serial = layout.plan.serial or (onu.serial if onu else name.encode())
                wanted[layout.port][serial] = layout.guaranteed_mbps
                paths[layout.port] = TCONTS.path(layout.plan.tconts[-1].name)
        for port, rates in wanted.items():
            try:
                self._olt.ports[port].check_guarantees(given_up[port], rates)
            except ActionError as error:
                raise RpcError("resource-denied", str(error), paths[port]) from None


def _slots(plan: OnuPlan) -> Iterator[tuple[Slot, int | None, Path]]:
    """Yield each with its configured identifier, if it has one, and its node."""
    yield ("ONU-ID", plan.name), plan.onu_id, plan.path
    for tcont in plan.tconts:
        yield ("Alloc-ID", tcont.name), tcont.alloc_id, TCONTS.path(tcont.name)
    for gem in plan.gem_ports:
        yield ("GEM port", gem.name), gem.port_id, GEM_PORTS.path(gem.name)


def _valid_ids(port: ManagedPort, kind: IdKind) -> range:
    if kind == "ONU-ID":
        return range(min(port.max_onu_id, MAX_ONU_ID) + 1)
    return port.alloc_ids if kind == "Alloc-ID" else port.gem_port_ids
