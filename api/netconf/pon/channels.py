"""Which of the OLT's ports and wavelength channels each channel termination stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ....olt.management import ManagedPort
from ....protocol.standards import Standard
from ..store.model import COMPONENTS, WAVELENGTH_PROFILES
from ..store.tree import Node
from .view import View, is_enabled

_STANDARDS = {
    "gpon": Standard.G_PON,
    "xgpon": Standard.XG_PON,
    "xgs": Standard.XGS_PON,
    "ngpon2-twdm": Standard.NG_PON2,
    "ngpon2-ptp": Standard.PTP_WDM,
}
_POSITIONED_LEVELS = 3
"""A transceiver's link, the transceiver, and its cage."""


@dataclass(frozen=True, slots=True)
class Termination:
    """A channel termination, with what its pair, partition and group add."""

    name: str
    standard: Standard | None
    pair: str | None
    partition: str | None
    group: str | None
    is_enabled: bool
    is_local: bool
    """Its location is `inside-olt`, without which the model lets it tell nothing of its ONUs."""
    component: str | None
    notifiable_states: tuple[str, ...]
    notifiable_defects: tuple[str, ...]
    port: int | None = None
    """None if the OLT has no port for it."""
    channel: int | None = None
    """None on a port with only one."""


@dataclass(frozen=True)
class Channels:
    """All terminations, by name, in the order of their creation."""

    terminations: Mapping[str, Termination] = field(default_factory=dict)

    @cached_property
    def placed(self) -> dict[tuple[int, int | None], Termination]:
        """By port and channel."""
        return {(one.port, one.channel): one for one in self.terminations.values() if one.port is not None}

    def on_port(self, port: int) -> list[Termination]:
        return [one for one in self.placed.values() if one.port == port]

    def in_partition(self, partition: str) -> list[Termination]:
        return [one for one in self.placed.values() if one.partition == partition]

    def nearest(self, port: int, channel: int | None) -> Termination | None:
        """Return a channel's termination or, since an ONU may wake up on a channel that has none, the port's first."""
        return self.placed.get((port, channel)) or next(iter(self.on_port(port)), None)


def plan_channels(view: View, nodes: Sequence[Node], ports: Sequence[ManagedPort], earlier: Channels) -> Channels:
    """A termination gets the port at its hardware's position, or else the one that it had, or else the first free."""
    terminations = {node.key: _read(view, node) for node in nodes}
    sharing: dict[object, list[Termination]] = {}
    for one in terminations.values():
        is_tunable = one.standard is not None and one.standard.spec.tunable
        owner = one.group if is_tunable else one.pair
        sharing.setdefault((owner or one.name, one.standard), []).append(one)

    def positioned(group: list[Termination]) -> list[int | None]:
        return [_position(view, group[0].component)]

    def kept(group: list[Termination]) -> list[int | None]:
        return [earlier.terminations[one.name].port for one in group if one.name in earlier.terminations]

    free = {port.index: port for port in ports}
    waiting = list(sharing.values())
    for candidates in (positioned, kept, lambda _: list(free)):
        for group in list(waiting):
            fitting = (index for index in candidates(group) if index in free)
            index = next((index for index in fitting if free[index].standard == group[0].standard), None)
            if index is not None:
                waiting.remove(group)
                terminations |= {one.name: one for one in _place(view, group, free.pop(index))}
    return Channels(terminations)


def _read(view: View, node: Node) -> Termination:
    pair_name = node.text("channel-termination/channel-pair-ref")
    pair = view.interface(pair_name)
    partition_name = pair and pair.text("channel-pair/channel-partition-ref")
    partition = view.interface(partition_name)
    group_name = pair and pair.text("channel-pair/channel-group-ref")
    group_name = group_name or (partition and partition.text("channel-partition/channel-group-ref"))
    location = node.text("channel-termination/location")
    kind = node.text("channel-termination/channel-termination-type")
    return Termination(
        name=node.key,
        standard=None if location == "outside-olt" else _STANDARDS.get(kind or ""),
        pair=pair_name,
        partition=partition_name,
        group=group_name,
        is_enabled=all(map(is_enabled, (node, pair, partition, view.interface(group_name)))),
        is_local=location == "inside-olt",
        component=node.text("hardware-component/port-layer-if"),
        notifiable_states=tuple(node.texts("channel-termination/notifiable-onu-presence-states")),
        notifiable_defects=tuple(node.texts("channel-termination/notifiable-defect")),
    )


def _position(view: View, component_name: str | None) -> int | None:
    """Return the index of the port that a component stands for. Of nested positions, the first above 1 counts."""
    positions = []
    for _ in range(_POSITIONED_LEVELS):
        if component := view.entry(COMPONENTS, component_name):
            positions.append(component.number("parent-rel-pos") or 0)
            component_name = component.text("parent")
    if not any(positions):
        return None
    return next((position for position in positions if position > 1), 1) - 1


def _place(view: View, group: list[Termination], port: ManagedPort) -> list[Termination]:
    """Give out a port's channels: first by the wavelength profiles, and then in order."""
    wavelengths = port.settings.wavelengths
    if wavelengths is None:
        return [replace(group[0], port=port.index)]
    free = list(range(1, wavelengths.plan.channels + 1))
    wanted = [(one, _profiled_channel(view, one)) for one in group]
    placed = []
    for one, channel in sorted(wanted, key=lambda pair: pair[1] is None):
        channel = channel or next(iter(free), None)
        if channel in free:
            free.remove(channel)
            placed.append(replace(one, port=port.index, channel=channel))
    return placed


def _profiled_channel(view: View, termination: Termination) -> int | None:
    pair = view.interface(termination.pair)
    profile = view.entry(WAVELENGTH_PROFILES, pair and pair.text("channel-pair/wavelength-prof-ref"))
    channel_id = profile and profile.number("downstream-channel-id")
    return None if channel_id is None else channel_id + 1
