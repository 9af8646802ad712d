"""The oracle for alarms: each stands only while its cause does, and for as long as it takes to notice the end."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ....lab.engine import Engine
from ....onu.onu import Onu
from ....protocol.alarms import Alarm
from ....protocol.sim.clock import NEVER, SECOND, to_seconds
from ....protocol.sim.events import Event
from ..violations import Report, Violation
from .disturbances import Cause, Disturbances
from .service_oracles import ServiceOracles


class Rule(NamedTuple):
    """What may keep an alarm standing."""

    causes: tuple[Cause, ...] = ()
    outage: bool = True
    """So may its ONU being out of service or, for a port's alarm, one of the port's ONUs."""
    grace_s: int = 10
    """How long it may outlast them."""


_INTERFERENCE = (Cause.SIGNAL, Cause.DRIFT, Cause.ROGUE, Cause.DUPLICATE, Cause.FORGERY)
_MESSAGE_LOSS = (*_INTERFERENCE, Cause.MESSAGES)
_OUTAGE = Rule()
_ERROR_RATIO = Rule(_INTERFERENCE, grace_s=100)
"""A low error ratio takes many bits to measure."""
_OMCI = Rule((*_MESSAGE_LOSS, Cause.OMCI_ALARM, Cause.EQUIPMENT, Cause.TRANSMITTER), grace_s=100)
"""For all that ONUs report over OMCI. After a lost notification, the next audit brings the truth."""

RULES: dict[Alarm, Rule] = {
    **dict.fromkeys((Alarm.LOS, Alarm.LOF, Alarm.LODS, Alarm.LOSi, Alarm.LOBi, Alarm.LOFi, Alarm.DGi), _OUTAGE),
    **dict.fromkeys((Alarm.SUF, Alarm.SUFi, Alarm.DACT, Alarm.DIS, Alarm.DFi, Alarm.AUTHENTICATION_FAILED), _OUTAGE),
    **dict.fromkeys((Alarm.LOAi, Alarm.LOAMi, Alarm.LOPCi, Alarm.LOKi), _OUTAGE),
    **dict.fromkeys((Alarm.SD, Alarm.SF, Alarm.RDI, Alarm.SDi, Alarm.SFi, Alarm.RDIi), _ERROR_RATIO),
    **dict.fromkeys((Alarm.LCDG, Alarm.LCDGi, Alarm.DOWi, Alarm.TIWi), Rule(_INTERFERENCE)),
    **dict.fromkeys((Alarm.PEE, Alarm.MIS, Alarm.MISi, Alarm.MEM, Alarm.MEMi), Rule((Cause.FORGERY,))),
    **dict.fromkeys((Alarm.LOOCi, Alarm.OMCC_LINK_ERROR), Rule(_MESSAGE_LOSS, grace_s=100)),
    Alarm.TF: Rule((Cause.FAILED_CHANNEL, Cause.TRANSMITTER), outage=False, grace_s=0),
    Alarm.TIA: Rule((Cause.ROGUE,), grace_s=15),
    Alarm.PEEi: Rule((Cause.EQUIPMENT,)),
    Alarm.DOTXi: Rule(_MESSAGE_LOSS, grace_s=30),
    Alarm.ALRFi: Rule((Cause.SIGNAL, Cause.FORGERY)),
    Alarm.DUPLICATE_SERIAL: Rule((Cause.DUPLICATE,)),
}
_PORT_RULES = RULES | {Alarm.TIA: RULES[Alarm.TIA]._replace(outage=False)}
"""A rogue ONU keeps its TIA until it is enabled. The port's lasts only as long as the light."""


class Standing(NamedTuple):
    """An alarm, and where it stands."""

    name: str
    side: str
    onu: str | None
    channel: int | None = None
    entity: tuple[int, int] | None = None
    """Class and instance, for an alarm that came over OMCI."""

    def __str__(self) -> str:
        whose = self.onu or (f"channel {self.channel}" if self.channel else "the port")
        return f"{self.name} of {whose}, at the {self.side.upper()},"

    @property
    def rule(self) -> Rule:
        return _OMCI if self.entity else (RULES if self.onu else _PORT_RULES)[Alarm(self.name)]


class AlarmOracle:
    """Knows the OLT's alarms from its events, as a user does, and asks each ONU for its own."""

    def __init__(
        self,
        engine: Engine,
        onu_named: Callable[[str], Onu],
        disturbances: Disturbances,
        service: ServiceOracles,
        report: Report,
    ) -> None:
        self._engine = engine
        self._onu_named = onu_named
        self._disturbances = disturbances
        self._service = service
        self._report = report
        self._raised_at: dict[Standing, int] = {}
        self._excused: set[tuple[str, str | None]] = set()
        self._unplugged_at = 0

    def handle_event(self, event: Event) -> None:
        fields = event.fields
        if event.event == "action" and fields["action"]["do"] == "remove_onu":
            self._unplugged_at = event.ticks
        if event.event != "alarm":
            return
        entity = (fields["class_id"], fields["instance"]) if "class_id" in fields else None
        alarm = Standing(fields["name"], event.side, event.onu, fields.get("channel"), entity)
        if fields["raised"]:
            self._raised_at[alarm] = event.ticks
        elif event.side == "olt":
            self._raised_at.pop(alarm, None)

    def standing(self) -> Iterator[Standing]:
        at_olt = [alarm for alarm in self._raised_at if alarm.side == "olt"]
        own = [
            Standing(alarm.value, "onu", serial)
            for serial in self._engine.drop_of
            for alarm in self._onu_named(serial).alarms
        ]
        return (alarm for alarm in at_olt + own if (alarm.name, alarm.onu) not in self._excused)

    def excuse_present(self) -> None:
        """Never object to the alarms that stand now, since the network itself is their cause."""
        self._excused |= {(alarm.name, alarm.onu) for alarm in self.standing()}

    def check(self) -> None:
        now = self._engine.now
        for alarm in self.standing():
            grace_ticks = alarm.rule.grace_s * SECOND
            raised_at = self._raised_at.get(alarm, now)
            if now - raised_at > grace_ticks and now - (caused_until := self._caused_until(alarm)) > grace_ticks:
                without_s = to_seconds(now - max(raised_at, caused_until))
                self.object_to(alarm, f"has stood for {without_s:.1f} s without a cause")

    def object_to(self, alarm: Standing, why: str) -> None:
        name = "an OMCI alarm" if alarm.entity else alarm.name
        where = f"an ONU at the {alarm.side}" if alarm.onu else "a port"
        self._report(Violation("stale-alarm", f"{name} of {where}", f"{alarm} {why}"))

    def _caused_until(self, alarm: Standing) -> int:
        """Return when the last of an alarm's possible causes ended, or `NEVER` if one lasts."""
        rule = alarm.rule
        ends = [0, *(self._disturbances.last_present(cause, alarm.onu) for cause in rule.causes)]
        if rule.outage:
            ends.append(self._unplugged_at)
            for serial in self._engine.drop_of:
                if alarm.onu in (None, serial):
                    ends.append(self._service.changed_at(serial) if self._service.is_serving(serial) else NEVER)
        return max(ends)
