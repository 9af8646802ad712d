"""Keeps the plans of a configuration, and works out those that a revision changes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeVar

from ....olt.management import ManagedPort
from ..store.errors import RpcError, quoted
from ..store.model import FORWARDERS, INTERFACES
from ..store.revision import Revision
from ..store.tree import Path
from .channels import Channels, plan_channels
from .endpoints import Endpoints, plan_endpoints
from .onus import plan_onu
from .plans import Claim, OnuPlan
from .view import Fact, View
from .vlans import SubInterface, plan_network_side

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_CHANNELS = Fact("channels")


class Plans:
    """What the running configuration means."""

    def __init__(self) -> None:
        self.channels = Channels()
        self.endpoints = Endpoints()
        self.network_sides: dict[str, tuple[SubInterface, ...]] = {}
        """By forwarder."""
        self.onus: dict[str, OnuPlan] = {}
        self.claims: dict[Claim, str] = {}
        """The v-ANI that has each."""
        self.read_by: dict[Fact, set[Fact]] = {}
        """What each plan has read. The plan of a v-ANI goes by the fact of its entry."""
        self.readers: dict[Fact, set[Fact]] = {}


class Proposal:
    """The plans that a revision changes. Making one may raise `RpcError`, and changes nothing before `accept`."""

    def __init__(self, plans: Plans, revision: Revision, ports: Sequence[ManagedPort]) -> None:
        self._plans = plans
        self._revision = revision
        self._read: dict[Fact, set[Fact]] = {}
        self._stale: set[Fact] = set()
        self.channels = plans.channels
        self.endpoints = plan_endpoints(revision.root)
        self._network_sides: dict[str, tuple[SubInterface, ...]] = {}
        self.onus: dict[str, OnuPlan | None] = {}
        """Those that differ. None stands for one that is gone."""
        self._claims: dict[Claim, str | None] = {}

        self._find_stale()
        if _CHANNELS in self._stale:
            self._plan_channels(ports)
        for fact in sorted(fact for fact in self._stale if fact.kind == "network-side"):
            self._plan_network_side(fact)
        for fact in sorted(fact for fact in self._stale if fact.kind == "entry"):
            self._plan_onu(fact)
        self._check_claims()

    def claimant(self, claim: Claim) -> str | None:
        return self._claims.get(claim, self._plans.claims.get(claim))

    def accept(self) -> None:
        plans = self._plans
        plans.channels = self.channels
        plans.endpoints = self.endpoints
        _update(plans.network_sides, {name: sides or None for name, sides in self._network_sides.items()})
        _update(plans.onus, self.onus)
        _update(plans.claims, self._claims)
        for reader, read in self._read.items():
            earlier = plans.read_by.get(reader, set())
            for fact in earlier - read:
                plans.readers[fact].remove(reader)
                if not plans.readers[fact]:
                    del plans.readers[fact]
            for fact in read - earlier:
                plans.readers.setdefault(fact, set()).add(reader)
        _update(plans.read_by, {reader: read or None for reader, read in self._read.items()})

    def _find_stale(self) -> None:
        for path, old, new in self._revision.changes:
            self._outdate(Fact("entry", path))
            types = [node.text("type") for node in (old, new) if node and INTERFACES.holds(path)]
            if "channel-termination" in types:
                self._stale.add(_CHANNELS)
            if "v-ani" in types:
                self._stale.add(Fact("entry", path))
            if FORWARDERS.holds(path):
                self._stale.add(Fact("network-side", path))
        for link in self._revision.retargeted:
            self._outdate(Fact("referrers", *link))

    def _outdate(self, fact: Fact) -> None:
        self._stale.update(self._plans.readers.get(fact, ()))

    def _view_for(self, reader: Fact) -> View:
        view = View(self._revision)
        self._read[reader] = view.read
        return view

    def _plan_channels(self, ports: Sequence[ManagedPort]) -> None:
        interfaces = INTERFACES.entries(self._revision.root)
        nodes = [node for node in interfaces if node.text("type") == "channel-termination"]
        self.channels = plan_channels(self._view_for(_CHANNELS), nodes, ports, self._plans.channels)
        if self.channels != self._plans.channels:
            self._outdate(_CHANNELS)

    def _plan_network_side(self, fact: Fact) -> None:
        """A forwarder may have many subscribers. They are planned again only if its side of the uplink changes."""
        view = self._view_for(fact)
        forwarder = self._revision.root.at(fact.path)
        name = _key_of(fact.path)
        self._network_sides[name] = plan_network_side(view, forwarder) if forwarder else ()
        if self._network_sides[name] != self._plans.network_sides.get(name, ()):
            self._outdate(fact)

    def _network_side(self, view: View, forwarder: str) -> tuple[SubInterface, ...]:
        view.read.add(Fact("network-side", FORWARDERS.path(forwarder)))
        return self._network_sides.get(forwarder, self._plans.network_sides.get(forwarder, ()))

    def _plan_onu(self, fact: Fact) -> None:
        view = self._view_for(fact)
        node = self._revision.root.at(fact.path)
        plan = None
        if node and node.text("type") == "v-ani":
            view.read.add(_CHANNELS)
            plan = plan_onu(view, node, self.channels, partial(self._network_side, view))
        if plan != self._plans.onus.get(_key_of(fact.path)):
            self.onus[_key_of(fact.path)] = plan

    def _check_claims(self) -> None:
        for name in self.onus:
            if earlier := self._plans.onus.get(name):
                self._claims |= {claim: None for claim, _ in earlier.claims()}
        for plan in filter(None, self.onus.values()):
            for claim, path in plan.claims():
                if (holder := self.claimant(claim)) is not None:
                    message = f"{claim} belongs to the v-ANI {quoted(holder)} of the same channel group"
                    raise RpcError("operation-failed", message, path, app_tag="data-not-unique")
                self._claims[claim] = plan.name


def _key_of(path: Path) -> str:
    return path[-1].keys[0][1]


def _update(table: dict[_Key, _Value], changes: Mapping[_Key, _Value | None]) -> None:
    """None removes an entry."""
    for key, value in changes.items():
        if value is not None:
            table[key] = value
        else:
            table.pop(key, None)
