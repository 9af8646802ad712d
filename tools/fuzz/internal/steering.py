"""How to bring an ONU, or its line at the OLT, into each state, with nothing but what can happen on a real PON."""

from random import Random
from typing import Any

from ....olt.line import OnuState
from ....olt.port import Layer
from ....onu.states import OPERATING, State
from ....protocol.sim.clock import FRAME
from ....protocol.tc import ptp
from ..coverage import Pair
from ..mutators.faults import Order
from ..steps import Act, Mute, Recover, Wait
from .harness import FRAMES_PER_S, Rig

_MOMENT = FRAMES_PER_S // 4
_RETUNING = (State.O5_2, State.O8_2, State.O9)


class Steering:
    def __init__(self, rig: Rig, random: Random) -> None:
        self._rig, self._random = rig, random
        self.to_mend: list[Order] = []

    def mend(self) -> None:
        while self.to_mend:
            self.order(self.to_mend.pop(0))

    def order(self, order: Order) -> None:
        self._rig.play(Act(order))

    def act(self, action: str, serial: str, **fields: Any) -> None:
        self.order({"do": action, "onu": serial, **fields})

    def holds(self, aim: Pair, serial: str) -> bool:
        rig = self._rig
        if aim.side == "olt":
            return rig.phase(serial) == aim.state
        return rig.units[serial].state == aim.state and rig.units[serial].receiver.synced

    def serve(self, serial: str) -> None:
        """Brings an ONU back into service, if need be the hard way."""
        rig, onu = self._rig, self._rig.units[serial]
        if rig.in_service(serial):
            return
        self.mend()
        if onu.stopped or rig.phase(serial) is OnuState.DISABLED:
            self.act("enable", serial)
        rig.wait(Wait(self._random.choice((_MOMENT, _MOMENT, 3 * FRAMES_PER_S)), serial, until="in-service"))
        if rig.in_service(serial):
            return
        if serial in rig.able and self._random.random() < 0.2:  # a restart would hide an ONU that is stuck
            rig.play(Recover())
        else:
            self._restart(serial)
            rig.wait(Wait(2 * FRAMES_PER_S, serial, until="in-service"))

    def _restart(self, serial: str) -> None:
        self.act("power_off", serial, gasp=False)
        self.act("power_on", serial)

    def reach(self, aim: Pair, serial: str) -> str | None:
        """Returns the ONU that is now in that state, which for a line that waits is not the one asked for."""
        rig = self._rig
        if aim.state == OnuState.WAITING:
            return next((other for other in rig.units if rig.phase(other) is OnuState.WAITING), None)
        if rig.units[serial].standard != aim.standard and aim.side == "onu":
            serial = next((other for other in rig.able if rig.units[other].standard == aim.standard), serial)
        if not self.holds(aim, serial) or aim.layer == "omci":
            self.serve(serial)
            if aim.side == "onu":
                self._reach_state(State(aim.state), serial)
            else:
                self._reach_phase(OnuState(aim.state), serial)
        if not self.holds(aim, serial):
            return None
        if aim.side == "onu" and State(aim.state) not in OPERATING and not rig.wiretap.muted:
            rig.play(Mute(True))
        return serial

    def _reach_state(self, state: State, serial: str) -> None:
        rig = self._rig
        if state is State.O7:
            self.act("disable", serial)
        elif state is State.O6:
            self._blink(serial, Wait(_MOMENT, serial, state))
            rig.play(Mute(True))
            rig.wait(Wait(4))
        elif state is State.O5_2 and rig.point_to_point:  # the OLT's own orders leave no time for a slow AMCC
            code = ptp.rate_class_of(rig.units[serial].settings.optics.down) - 1
            frame = (rig.engine.now // FRAME + 3 * FRAMES_PER_S) & 0xFFFF
            self.act(
                "ploam",
                serial,
                name="Rate_Control",
                fields={"scheduled_sfc": frame, "down_rate": code, "up_rate": code},
            )
        elif state in _RETUNING:
            self._tune(serial)
        elif state not in OPERATING:
            self.act("deactivate", serial)
        rig.wait(Wait(2 * FRAMES_PER_S, serial, state))

    def _reach_phase(self, phase: OnuState, serial: str) -> None:
        rig = self._rig
        if phase is OnuState.DISABLED:  # an ONU that missed the order starts again, and answers discovery
            rig.play(Mute(True))
            self.act("disable", serial)
            rig.wait(Wait(12 * rig.slowness))
            rig.play(Mute(False))
            self._restart(serial)
        elif phase is OnuState.SILENT:
            self._blink(serial, Wait(_MOMENT, serial, phase=phase))
        elif phase is OnuState.TUNING:
            self._tune(serial)
        elif phase is not OnuState.SERVING:
            self.act("deactivate", serial)
        rig.wait(Wait(2 * FRAMES_PER_S, serial, phase=phase))

    def _blink(self, serial: str, until: Wait) -> None:
        self.act("cut", serial)
        self._rig.wait(until)
        self.act("repair", serial)

    def _tune(self, serial: str) -> None:
        here = self._rig.units[serial].receiver.channel
        others = [channel for channel in range(1, self._rig.channels + 1) if channel != here]
        free = [
            channel for channel in others if all(one.receiver.channel != channel for one in self._rig.units.values())
        ]
        others = free if self._rig.point_to_point else others
        self.act("tune", serial, channel=self._random.choice(others or [1]))

    def provoke(self, serial: str, vlan: int) -> Layer:
        """Starts one of the OLT's procedures, or traffic. Returns the layer in which most of it takes place."""
        random = self._random
        service = {"vlan": vlan + random.randrange(3)}
        frames = {**service, "size": random.choice((64, 300, 1518)), "count": 12}
        choices: list[tuple[Layer, str, dict[str, Any]]] = [
            ("omci", "audit", {}),
            ("omci", "audit", {"resync": random.random() < 0.3}),
            ("omci", "provision", {**service, "encrypted": random.random() < 0.5, "gem_ports": random.randint(1, 2)}),
            ("omci", "deprovision", service),
            ("omci", "upgrade", {"size_bytes": 256, "window": 4, "activate": random.random() < 0.3}),
            ("omci", "omci_get", {"class_id": 287}),
            ("omci", "onu_alarm", {"alarm": random.randrange(8), "raised": random.random() < 0.6}),
            ("ploam", "rekey", {}),
            ("ploam", "deactivate", {}),
            ("ploam", "deactivate", {}),
            ("ploam", "stretch", {"metres": random.choice((0, 1, 3))}),
            ("ploam", "inject", {**frames, "direction": "up"}),
            ("ploam", "inject", {**frames, "direction": "down"}),
        ]
        for name in ("tune", "tune", "protect") if self._rig.channels else ():
            choices.append(("ploam", name, {"channel": random.randint(1, self._rig.channels)}))
        for _ in range(2 * self._rig.point_to_point):
            choices.append(("ploam", "change_rate", {"rate_class": random.randint(1, 4)}))
        layer, action, fields = random.choice(choices)
        self.act(action, serial, **fields)
        return layer
