"""The oracles for service: no burst is lost without a disturbance, and no ONU goes down without a reason."""

from ....lab.engine import Engine
from ....lab.results import OnuView
from ....olt.management import OnuState
from ....protocol.alarms import Alarm
from ....protocol.sim.events import Event
from ..violations import Report, Violation
from .disturbances import Disturbances

_WITH_SERVICE = ("O5", "O8", "O9")
"""An ONU keeps its service while it changes its channel."""


class ServiceOracles:
    """Follows which ONUs are in service. The limits of the class are promised only to a network that keeps them."""

    def __init__(self, engine: Engine, disturbances: Disturbances, within_limits: bool, report: Report) -> None:
        self._engine = engine
        self._port = engine.olt.ports[0]
        self._disturbances = disturbances
        self._within_limits = within_limits
        self._report = report
        self._changed_at: dict[str | None, int] = {}
        """When each ONU's state or service last changed."""
        self._explained_at: dict[str | None, int] = {}
        """When an event last gave a reason for an ONU to go down; under None, for all of them."""
        self._gasping: set[str | None] = set()
        """A dying gasp comes some time before the silence that it explains."""
        self._gone_down: list[Event] = []
        self._missed_bursts: dict[str, int] = {}

    def is_serving(self, serial: str) -> bool:
        view = OnuView(self._engine, self._engine.drop_of[serial])
        return view.in_service and view.at_olt is not None and view.at_olt.state is OnuState.SERVING

    def changed_at(self, serial: str) -> int:
        return self._changed_at.get(serial, 0)

    def handle_event(self, event: Event) -> None:
        if self._gone_down and event.ticks > self._gone_down[0].ticks:
            self._check_reasons()
        if event.event == "alarm" and event.fields["name"] == Alarm.DGi:
            (self._gasping.add if event.fields["raised"] else self._gasping.discard)(event.onu)
        elif event.event in ("state", "in_service", "out_of_service"):
            self._changed_at[event.onu] = event.ticks
            if _is_going_down(event):
                self._gone_down.append(event)
        elif _gives_reason(event):
            self._explained_at[event.onu] = event.ticks

    def check(self) -> None:
        self._check_reasons()
        if self._within_limits and self._disturbances.undisturbed:
            self._check_bursts()

    def forgive_lost_bursts(self) -> None:
        """Count from now on."""
        self._missed_bursts = {onu.name: onu.counters["missed_bursts"] for onu in self._port.onus}

    def _check_bursts(self) -> None:
        for onu in self._port.onus:
            if lost := onu.counters["missed_bursts"] - self._missed_bursts.get(onu.name, 0):
                text = f"{onu.name} lost {lost} of its granted bursts in an undisturbed network within its limits"
                self._report(Violation("lost-burst", self._port.standard, text))

    def _check_reasons(self) -> None:
        """Judge the ONUs that have gone down. A reason may come just after the event, but at the same time."""
        standard = self._port.standard
        for event in self._gone_down:
            what = f"{event.onu} went out of service at {event.t:g} s"
            if event.event == "state":
                what = f"{event.onu} fell to {event.fields['to']} at {event.t:g} s ({event.fields['cause']})"
            explained_at = max(self._explained_at.get(event.onu, -1), self._explained_at.get(None, -1))
            if self._within_limits and self._disturbances.gentle:
                text = f"{what}, though nothing was done that could take it down"
                self._report(Violation("unexplained", f"{standard} without a disturbance", text))
            elif event.event == "out_of_service" and explained_at < event.ticks and event.onu not in self._gasping:
                self._report(Violation("unexplained", f"{standard} without an event", f"{what}, and no event says why"))
        self._gone_down.clear()


def _is_going_down(event: Event) -> bool:
    if event.event == "state":
        return event.fields["from"] in _WITH_SERVICE and event.fields["to"] not in _WITH_SERVICE
    return event.event == "out_of_service"


def _gives_reason(event: Event) -> bool:
    """Whether the OLT tells why it gives up the event's ONU or, if the event has none, all of them."""
    fields = event.fields
    match event.event:
        case "alarm":
            return event.side == "olt" and event.onu is not None and fields["raised"] and "class_id" not in fields
        case "deactivated":
            return bool(fields["reason"])
        case "disabled":
            return fields["disabled"]
        case "port":
            return not fields["enabled"]
        case _:
            return False
