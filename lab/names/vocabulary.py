"""The names that one network can have: of its ONUs and channels, and of its standards' states, alarms and messages."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice

from ...onu.states import TABLES
from ...protocol.alarms import Alarm
from ...protocol.omci.catalog import alarm_name, class_ids, entity_class
from ...protocol.omci.contents import ALARM_BITS
from ...protocol.omci.message import name_of
from ...protocol.ploam_sets import ploam_set
from ...protocol.sim.event_fields import EVENT_FIELDS
from ...protocol.sim.events import Event
from ...protocol.standards import Standard
from ..config.scalars import fold, suggestion
from ..engine import MAX_SUGGESTED_SERIALS, Engine
from ..onu_plan import OnuPlan
from ..topology import PortPlan
from .shapes import Number, Words

_MAX_OUTSIDE_EVENTS = 1000
_XGTC = (Standard.XG_PON, Standard.XGS_PON, Standard.NG_PON2)
_COUNTERPARTS = (
    (Alarm.LOSi, _XGTC, Alarm.LOBi),
    (Alarm.LOAi, _XGTC, Alarm.LOPCi),
    (Alarm.LOAMi, _XGTC, Alarm.LOPCi),
    (Alarm.LOF, (*_XGTC, Standard.PTP_WDM), Alarm.LODS),
    (Alarm.LOBi, (Standard.G_PON, Standard.PTP_WDM), Alarm.LOSi),
    (Alarm.LOPCi, (Standard.G_PON,), Alarm.LOAMi),
    (Alarm.LODS, (Standard.G_PON,), Alarm.LOF),
)
"""An alarm, the standards that lack it, and what they raise for the same defect."""


class Vocabulary:
    """What a network has had since time zero. Before it runs there is no `engine`."""

    def __init__(self, ports: Sequence[PortPlan], onus: Iterable[OnuPlan], engine: Engine | None = None) -> None:
        self.has_outside_onus = False
        self.event_fields = dict(EVENT_FIELDS)
        """With the events of outside ONUs that have been seen."""
        self._ports = ports
        self._engine = engine
        self._ports_of: dict[str, tuple[int, ...]] = {}
        for onu in onus:
            self.add_onu(onu)

    def add_onu(self, onu: OnuPlan) -> None:
        self.has_outside_onus |= onu.external
        ports = self._ports_of.get(onu.drop.name, ())
        if onu.drop.port not in ports:
            self._ports_of[onu.drop.name] = (*ports, onu.drop.port)

    def learn_from(self, event: Event) -> None:
        if event.event not in self.event_fields and len(self.event_fields) < _MAX_OUTSIDE_EVENTS:
            self.event_fields[event.event] = tuple(event.fields)

    def ports_of(self, serial: str) -> tuple[int, ...]:
        """Return the ports on which an ONU has been connected, or has been heard."""
        if serial in self._ports_of or self._engine is None:
            return self._ports_of.get(serial, ())
        return tuple(port.index for port in self._engine.olt.ports if any(onu.name == serial for onu in port.onus))

    def suggest_serial(self, serial: str) -> str:
        return suggestion(serial, islice(self._ports_of, MAX_SUGGESTED_SERIALS))

    @property
    def port_count(self) -> int:
        return len(self._ports)

    def scope(self, onu: object, port: object) -> "Scope":
        """Return the names of this ONU's port, or of this port, or else of all ports."""
        numbers = self.ports_of(onu) if isinstance(onu, str) else ()
        if not numbers and isinstance(port, int) and 0 <= port < self.port_count:
            numbers = (port,)
        return Scope([self._ports[number] for number in numbers] or self._ports, self.has_outside_onus)


class Scope:
    """The names that can turn up on some ports."""

    def __init__(self, ports: Sequence[PortPlan], is_open: bool) -> None:
        self.is_open = is_open
        self._ports = ports
        self._standards = tuple(dict.fromkeys(port.olt.standard for port in ports))

    def channels(self) -> Number:
        plans = (port.olt.wavelengths.plan for port in self._ports if port.olt.wavelengths)
        return Number(range(1, 1 + max((plan.channels for plan in plans), default=0)))

    def states(self) -> Words:
        """Return the states without their substates."""
        return _states(self._standards)

    def substates(self) -> Words:
        return _substates(self._standards)

    def alarms(self) -> Words:
        """Return the alarms of either end."""
        return _alarms(self._standards, self.is_open, only_of_rows=False)

    def alarms_of_rows(self) -> Words:
        """Return the alarms that the OLT can hold for one ONU."""
        return _alarms(self._standards, False, only_of_rows=True)

    def messages(self, layer: object, direction: object = None) -> Words:
        """Return the names of one layer's messages, or else of both's."""
        ploam = () if layer == "omci" else tuple(self._ploam_names(direction))
        omci = () if layer == "ploam" else _omci_names()
        return Words(tuple(dict.fromkeys(ploam + omci)), self.is_open)

    def _ploam_names(self, direction: object) -> Iterator[str]:
        for standard in self._standards:
            for its_direction, kinds in ploam_set(standard).types.items():
                if direction == its_direction or direction not in ("down", "up"):
                    yield from (kind.wire_name for kind in kinds.values())
        yield "Unknown"


@cache
def _states(standards: tuple[Standard, ...]) -> Words:
    names = sorted({move.to.main for standard in standards for move in TABLES[standard].values()})
    instead = {fold(name): "is a substate; use the key substate" for name in _substates(standards).known}
    return Words(names, instead=instead)


@cache
def _substates(standards: tuple[Standard, ...]) -> Words:
    states = {move.to for standard in standards for move in TABLES[standard].values()}
    return Words(sorted(state.value for state in states if state.value != state.main) or ["none"])


@cache
def _alarms(standards: tuple[Standard, ...], is_open: bool, only_of_rows: bool) -> Words:
    instead = {}
    if only_of_rows:
        advice = "is not among the alarms that the OLT holds for an ONU; look for it in alarm events"
        instead = {fold(alarm): advice for alarm in Alarm if not _is_about_one_onu(alarm)}
    for alarm, lacking, counterpart in _COUNTERPARTS:
        if all(standard in lacking for standard in standards):
            instead[fold(alarm)] = f"is never raised on {' or '.join(standards)} (did you mean {counterpart}?)"
    defects = [alarm.value for alarm in Alarm if fold(alarm) not in instead]
    reported = [name for name in _omci_alarms() if fold(name) not in instead]
    return Words(reported + defects, is_open, instead)


def _is_about_one_onu(alarm: Alarm) -> bool:
    return alarm.endswith("i") or " " in alarm or alarm is Alarm.TIA


@cache
def _omci_alarms() -> tuple[str, ...]:
    named = (name for class_id in class_ids() for name in entity_class(class_id).alarms.values())
    unnamed = (alarm_name(0, bit) for bit in range(ALARM_BITS))
    return tuple(dict.fromkeys((*named, *unnamed)))


@cache
def _omci_names() -> tuple[str, ...]:
    return (*dict.fromkeys(name_of(bytes((0, 0, message_type))) for message_type in range(0x100)), name_of(b""))
