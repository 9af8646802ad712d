"""The OLT's alarms as the model's defects, and `defect-state-change`."""

from collections.abc import Collection, Iterable
from weakref import WeakKeyDictionary

from ....lab.session import Session
from ....olt.management import ManagedOnu, ManagedPort, OltListener
from ....protocol.alarms import Alarm
from ..store import namespaces as ns
from ..store.model import V_ANI_DEFECTS
from ..store.tree import Builder, Identity
from .channels import Termination
from .installer import Installer
from .planner import Plans
from .reports import V_ANI, XPON, Notify, about_interface, timestamp

_OF_V_ANI = {alarm: alarm.lower() for alarm in Alarm if alarm.lower() in V_ANI_DEFECTS.split()} | {
    Alarm.LOSi: "lobi",  # the model has only XG-PON's names for these three
    Alarm.LOFi: "lobi",
    Alarm.LOAMi: "lopci",
}
_OF_PORT = {Alarm.LOS: "los", Alarm.TF: "tf-ct", Alarm.TIA: "tia"}
_OF_ONU_AT_TERMINATION = {Alarm.DOTXi: "dotxi", Alarm.ALRFi: "alrfi"}


def v_ani_defects(alarms: Iterable[Alarm]) -> list[str]:
    return sorted({_OF_V_ANI[alarm] for alarm in alarms if alarm in _OF_V_ANI})


def termination_defects(port: ManagedPort, termination: Termination) -> list[str]:
    names = {_OF_PORT.get(alarm) for alarm in port.defects_of(termination.channel)}
    if termination.channel:
        onus = (onu for onu in port.onus_with_id if onu.channel == termination.channel)
        names |= {_OF_ONU_AT_TERMINATION.get(alarm) for onu in onus for alarm in onu.defects}
    return sorted(name for name in names if name)


class DefectReporter(OltListener):
    """Tells of the defects that a v-ANI or a termination lists as notifiable."""

    def __init__(self, session: Session, plans: Plans, installer: Installer, notify: Notify) -> None:
        self._session = session
        self._plans = plans
        self._installer = installer
        self._notify = notify
        self._of_onu: WeakKeyDictionary[ManagedOnu, frozenset[Alarm]] = WeakKeyDictionary()
        self._of_channel: dict[tuple[int, int | None], list[str]] = {}

    def onu_alarm_changed(self, onu: ManagedOnu, alarm: Alarm, raised: bool) -> None:
        if alarm in _OF_ONU_AT_TERMINATION:
            self.port_alarm_changed(self._session.olt.ports[onu.port_index], alarm, raised)
        before = self._of_onu.get(onu, frozenset())
        after = self._of_onu[onu] = before | {alarm} if raised else before - {alarm}
        if layout := self._installer.layout_of(onu):
            plan = layout.plan
            self._tell(V_ANI, "v-ani", plan.name, plan.notifiable_defects, v_ani_defects(before), v_ani_defects(after))

    def port_alarm_changed(self, port: ManagedPort, alarm: Alarm, raised: bool) -> None:
        for one in self._plans.channels.on_port(port.index):
            before = self._of_channel.get((port.index, one.channel), [])
            after = self._of_channel[port.index, one.channel] = termination_defects(port, one)
            self._tell(XPON, "channel-termination", one.name, one.notifiable_defects, before, after)

    def running_changed(self, running: bool) -> None:
        self._of_channel.clear()

    def _tell(
        self, module: Builder, kind: str, name: str, notifiable: Collection[str], before: list[str], after: list[str]
    ) -> None:
        changes = [
            module.entry(
                "defect",
                ("type", Identity(ns.DEFECTS, defect)),
                state="raised" if defect in after else "cleared",
                last_change=timestamp(),
            )
            for defect in sorted(set(before) ^ set(after))
            if defect in notifiable
        ]
        if changes:
            self._notify(
                about_interface(name, module.container(kind, module.container("defect-state-change", *changes)))
            )
