"""What the actions so far have done to a PON that may rightly raise an alarm or take an ONU down, and its repair."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from ....lab.actions.base import Action
from ....lab.engine import Engine
from ....protocol.sim.clock import NEVER
from ..mutators.faults import ActionData


class Cause(Enum):
    """A kind of lasting disturbance."""

    DARKNESS = auto()
    """A cut, a port or channel that is off, or an ONU without power or in emergency stop."""
    SIGNAL = auto()
    """Light that is too weak, too strong or out of place."""
    DRIFT = auto()
    ROGUE = auto()
    DUPLICATE = auto()
    FAILED_CHANNEL = auto()
    TRANSMITTER = auto()
    EQUIPMENT = auto()
    MESSAGES = auto()
    """Messages are lost or late, or an ONU does not take them as it should."""
    FORGERY = auto()
    """An ONU was given an order of which the OLT keeps no account. Only a restart surely undoes that."""
    OMCI_ALARM = auto()
    LOAD = auto()
    """It harms nothing, but keeps the port busy."""


class Disturbance(NamedTuple):
    """What lasts until the action `repair`."""

    cause: Cause
    onu: str | None
    """The only ONU that it can affect; None if it can affect all."""
    repair: ActionData


HARMLESS = frozenset(
    [
        "add_subscriber",
        "audit",
        "deprovision",
        "desync_mib",
        "dhcp_server",
        "inject",
        "join",
        "leave",
        "offer",
        "omci_get",
        "onu_alarm",
        "load_vlan_rules",
        "provision",
        "read_client",
        "rekey",
        "remove_subscriber",
        "restart_subscriber",
        "send_client",
        "uni_link",
        "untamper",
    ]
)
"""The actions that must not cost a burst, besides those that only read."""
GENTLE = frozenset(("balance", "protect", "tune"))
"""Those that must not take an ONU down."""
_GENTLE_BEND_DB = 3
_QUIRKS_OFF = dict.fromkeys(
    [
        "slow",
        "missing_answers",
        "silent",
        "always_ok",
        "wrong_data_sync",
        "unknown_classes",
        "extra_classes",
        "omcc_version",
    ],
    False,
)
_FAULT_CAUSES = {
    "transmitter": Cause.TRANSMITTER,
    "equipment": Cause.EQUIPMENT,
    "ignores-disable": Cause.MESSAGES,
    "stuck-attenuator": Cause.FORGERY,
}


class Disturbances:
    """The disturbances that last, when the others ended, and how gently the PON has been treated since it was whole."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.lasting: list[Disturbance] = []
        self._ended_at: dict[tuple[Cause, str | None], int] = {}
        self.undisturbed = True
        """Nothing has been done that may cost a burst."""
        self.gentle = True
        """Nothing has been done that may take an ONU down."""

    def judge_harm(self, action: Action, data: ActionData) -> None:
        """Take note of an action that is about to be tried."""
        if not action.reads_only and action.do not in HARMLESS:
            self.undisturbed = False
            self.gentle = self.gentle and (action.do in GENTLE or self._is_gentle_bend(data))

    def _is_gentle_bend(self, data: ActionData) -> bool:
        """Whether it is a slight bend of one drop that leaves the loss within the class."""
        drop = self._engine.drop_of.get(data.get("onu", ""))
        if data["do"] != "attenuate" or drop is None or not 0 <= data["db"] <= _GENTLE_BEND_DB:
            return False
        plan = self._engine.onus[drop].drop
        return plan.path.loss_db(plan.optics.up.wavelength_nm) + data["db"] <= plan.optics.loss_max_db

    def record(self, data: ActionData) -> None:
        """Take note of an action that was carried out."""
        for disturbance in [one for one in self.lasting if self._is_ended_by(one, data)]:
            self.end(disturbance)
        for disturbance in self._begun_by(data):
            if disturbance not in self.lasting and disturbance.repair != data:
                self.lasting.append(disturbance)

    def _is_ended_by(self, disturbance: Disturbance, data: ActionData) -> bool:
        if data["do"] == "remove_onu" and disturbance.repair["do"] != "untamper":
            return disturbance.repair.get("onu") == data["onu"]
        return disturbance.repair == data

    def end(self, disturbance: Disturbance) -> None:
        if disturbance in self.lasting:
            self.lasting.remove(disturbance)
            self._ended_at[disturbance.cause, disturbance.onu] = self._engine.now

    def last_present(self, cause: Cause, onu: str | None) -> int:
        """Return until when a cause could affect this ONU, or the port: `NEVER` if it still can, 0 if it never did."""
        if any(one.cause is cause and one.onu in (None, onu) for one in self.lasting):
            return NEVER
        return max(self._ended_at.get((cause, None), 0), self._ended_at.get((cause, onu), 0))

    def _begun_by(self, data: ActionData) -> Iterator[Disturbance]:
        onu = data.get("onu")

        def like(do: str, *keys: str, **values: object) -> ActionData:
            """Return an action with some of this one's keys."""
            return {"do": do, **{key: data[key] for key in keys if key in data}, **values}

        match data["do"]:
            case "cut" | "flap":
                yield Disturbance(Cause.DARKNESS, onu, like("repair", "onu", "port", "element", "spare"))
            case "attenuate" | "stretch":
                yield Disturbance(Cause.SIGNAL, None, like("repair", "onu", "port", "element", "spare"))
            case "power_off":
                yield Disturbance(Cause.DARKNESS, onu, like("power_on", "onu"))
            case "disable":
                yield Disturbance(Cause.DARKNESS, onu, like("enable", "onu"))
            case "set_port":
                yield Disturbance(Cause.DARKNESS, None, like("set_port", "port", enabled=True))
            case "fail_channel":
                yield Disturbance(Cause.FAILED_CHANNEL, None, like("restore_channel", "channel"))
            case "empty_channels":
                for channel in data["channels"]:
                    yield Disturbance(Cause.DARKNESS, None, like("restore_channel", channel=channel))
            case "rogue":
                yield Disturbance(Cause.ROGUE, None, like("rogue", "onu", active=False))
            case "duplicate_serial":
                yield Disturbance(Cause.DUPLICATE, None, like("duplicate_serial", "onu", active=False))
            case "onu_fault":
                yield Disturbance(_FAULT_CAUSES[data["fault"]], onu, like("onu_fault", "onu", "fault", active=False))
                if data["fault"] == "stuck-attenuator":  # the ONU may be left with another power than it reports
                    yield Disturbance(Cause.FORGERY, onu, like("power_off", "onu", gasp=False))
            case "drift":
                yield Disturbance(Cause.DRIFT, None, like("drift", "onu", ghz_per_s=0))
            case "set_attenuation":
                yield Disturbance(Cause.SIGNAL, onu, like("set_attenuation", "onu", level=0))
            case "burst_profile":
                yield from (Disturbance(Cause.SIGNAL, None, one) for one in self._profile_repairs() if data != one)
            case "tamper":
                yield Disturbance(Cause.MESSAGES, onu, like("untamper"))
            case "quirks":
                yield Disturbance(Cause.MESSAGES, onu, like("quirks", "onu", **_QUIRKS_OFF))
            case "ploam":
                for serial in self._engine.drop_of:  # a message may name any ONU in its body
                    yield Disturbance(Cause.FORGERY, None, like("power_off", onu=serial, gasp=False))
            case "omci" | "omci_set" | "omci_create" | "omci_delete":
                yield Disturbance(Cause.FORGERY, onu, like("power_off", "onu", gasp=False))
            case "uni_link":
                yield Disturbance(Cause.OMCI_ALARM, onu, like("uni_link", "onu", "uni", up=True))
            case "onu_alarm":
                repair = like("onu_alarm", "onu", "class_id", "instance", "alarm", raised=False)
                yield Disturbance(Cause.OMCI_ALARM, onu, repair)
            case "offer":
                yield Disturbance(Cause.LOAD, onu, like("offer", "onu", "name", mbps=0))

    def _profile_repairs(self) -> list[ActionData]:
        """Return the actions that bring back the network file's burst profiles, for each one that differs."""
        port = self._engine.olt.ports[0]
        planned = port.settings.upstreams[0]
        present = port.upstreams[0]
        repairs: list[ActionData] = []
        if planned.guard_bits != present.guard_bits:
            repairs.append({"do": "burst_profile", "guard_bits": planned.guard_bits})
        for index, (profile, now) in enumerate(zip(planned.profiles, present.profiles, strict=True)):
            if profile.fec != now.fec:
                repairs.append({"do": "burst_profile", "index": index, "fec": profile.fec})
            if profile.preamble_bits != now.preamble_bits:
                is_shared = port.standard.spec.tc_layer == "gtc" and index != planned.ranging_profile
                which = {} if is_shared else {"index": index}
                repairs.append({"do": "burst_profile", **which, "preamble_bits": profile.preamble_bits})
        return repairs
