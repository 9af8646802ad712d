"""Shares a plan's tags and MAC addresses out among the UNIs, in the order in which BBSim does."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...protocol.errors import ConfigError
from ..onu_plan import OnuPlan
from ..traffic.frames import host_mac
from .file import LAST_VLAN, PlannedService, ServicePlan

_MAC_PREFIX = b"\x2e"


class Subscription(NamedTuple):
    """One service on one UNI."""

    uni: int
    service: PlannedService
    c_tag: int
    s_tag: int
    mac: bytes
    """Of its host."""

    @property
    def host_name(self) -> str:
        """The name by which actions know its host."""
        return f"{self.service.name}-{self.uni}"


class Subscriptions:
    """The subscriptions of each ONU. One that is added to the network later gets the tags that come next."""

    def __init__(self, plan: ServicePlan, onus: Iterable[OnuPlan]) -> None:
        """Raise `ConfigError` if the plan does not fit these ONUs."""
        self.plan = plan
        self._of_onu: dict[str, tuple[Subscription, ...]] = {}
        self._unis_served: Counter[int] = Counter()
        """By the service's place in the plan."""
        self._macs: set[bytes] = set()
        self._chosen_onus = [None if service.onus is None else set(service.onus) for service in plan.services]
        for onu in onus:
            self._of_onu[onu.drop.name] = self._subscribe(onu)

    def of(self, onu: OnuPlan) -> tuple[Subscription, ...]:
        """Return an ONU's subscriptions, by UNI. An added ONU that the plan does not fit has none."""
        if onu.drop.name not in self._of_onu:
            try:
                self._of_onu[onu.drop.name] = self._subscribe(onu)
            except ConfigError:
                self._of_onu[onu.drop.name] = ()
        return self._of_onu[onu.drop.name]

    def _subscribe(self, onu: OnuPlan) -> tuple[Subscription, ...]:
        if not onu.onu.standard.spec.tdm:  # a PtP WDM ONU has no bridge
            return ()
        return tuple(one for uni in range(len(onu.onu.profile.uni_names)) for one in self._on_uni(onu, uni))

    def _on_uni(self, onu: OnuPlan, uni: int) -> Iterator[Subscription]:
        names: set[str] = set()
        for place, (service, chosen) in enumerate(zip(self.plan.services, self._chosen_onus, strict=True)):
            if chosen is not None and onu.drop.name not in chosen:
                continue
            if service.unis is not None and uni not in service.unis:
                continue
            where = f"UNI {uni} of {onu.drop.name}"
            if service.name in names:
                raise ConfigError(f"{where} would have two services named {service.name}")
            names.add(service.name)
            earlier = self._unis_served[place]
            c_tag = service.c_tag + (earlier if service.c_tag_allocation == "unique" else 0)
            s_tag = service.s_tag + (earlier if service.s_tag_allocation == "unique" else 0)
            if c_tag > max(service.c_tag, LAST_VLAN) or s_tag > max(service.s_tag, LAST_VLAN):
                raise ConfigError(f"the tags of {service.name} run out at {where}; begin lower, or give it fewer unis")
            self._unis_served[place] += 1
            yield Subscription(uni, service, c_tag, s_tag, self._free_mac(onu, uni, place))

    def _free_mac(self, onu: OnuPlan, uni: int, place: int) -> bytes:
        """Return BBSim's address for a host, unless another vendor's ONU with a like serial has taken it."""
        mac = _MAC_PREFIX + onu.onu.serial[-3:] + bytes([uni % 256, place])
        if mac in self._macs:
            mac = host_mac(onu.drop.name, f"{uni} {place}")
        self._macs.add(mac)
        return mac
