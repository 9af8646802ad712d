"""Bring an ONU into each state, at either end, with nothing but what can happen on a real PON."""

from random import Random

from ....olt.management import Layer, OnuState
from ....onu.power.states import PowerState
from ....onu.states import OPERATING, State
from ....protocol.sim.clock import FRAME
from ....protocol.tc import ptp
from ..coverage import OLT_SLEEP_STATES, Pair
from ..mutators.faults import ActionData
from ..steps import FRAMES_PER_S, Act, Mute, Recover, Wait
from .harness import InternalHarness

_SHORT_WAIT_FRAMES = FRAMES_PER_S // 4
_POWER_STATES = frozenset((*PowerState, *OLT_SLEEP_STATES))
_SLEEP_STEP_FRAMES = 20
_MAX_SLEEP_STEPS = 100
_RETUNING = (State.O5_2, State.O8_2, State.O9)


class Steering:
    """Plays the steps between the cases. They go into the script too, so that a replay reaches the same states."""

    def __init__(self, harness: InternalHarness, rng: Random) -> None:
        self._harness = harness
        self._rng = rng
        self.pending_repairs: list[ActionData] = []

    async def repair(self) -> None:
        while self.pending_repairs:
            await self.apply(self.pending_repairs.pop(0))

    async def apply(self, action: ActionData) -> None:
        await self._harness.play(Act(action))

    async def act(self, name: str, serial: str, /, **fields: object) -> None:
        await self.apply({"do": name, "onu": serial, **fields})

    def holds(self, goal: Pair, serial: str) -> bool:
        """Whether the ONU is in the goal's state, and can receive there."""
        if goal.state in _POWER_STATES:
            return self._power_state(goal, serial) == goal.state
        if goal.side == "olt":
            return self._harness.port.state_of(serial) == goal.state
        onu = self._harness.onus[serial]
        return onu.state == goal.state and onu.receiver.synced

    def _power_state(self, goal: Pair, serial: str) -> str | None:
        harness = self._harness
        if goal.side == "olt":
            at_olt = harness.port.onu(serial)
            return at_olt.sleep_state if at_olt else None
        onu = harness.onus[serial]
        next_frame_at = harness.engine.now + FRAME + onu.receiver.delay_ticks
        return onu.power.state_at(next_frame_at) if onu.power else None

    async def _reach_power_state(self, goal: Pair, serial: str) -> str | None:
        """Leave the ONU alone, and look now and then, since no step marks the parts of its cycle."""
        await self.bring_into_service(serial)
        for _ in range(_MAX_SLEEP_STEPS):
            if self.holds(goal, serial):
                return serial
            if goal.state == "Alerted" and self._power_state(goal, serial) == "LowPower":
                await self.act("rekey", serial)
            else:
                await self._harness.wait_briefly(Wait(_SLEEP_STEP_FRAMES))
        return None

    async def bring_into_service(self, serial: str) -> None:
        """Repair and enable an ONU that is out of service, and restart it if that is not enough."""
        harness = self._harness
        if harness.in_service(serial):
            return
        await self.repair()
        if harness.onus[serial].stopped or harness.port.state_of(serial) is OnuState.DISABLED:
            await self.act("enable", serial)
        frames = self._rng.choice((_SHORT_WAIT_FRAMES, _SHORT_WAIT_FRAMES, 3 * FRAMES_PER_S))
        await harness.wait_briefly(Wait(frames, serial, until="in-service"))
        if harness.in_service(serial):
            return
        if serial in harness.healthy and self._rng.random() < 0.2:  # a restart would hide an ONU that is stuck
            await harness.play(Recover())
        else:
            await self._restart(serial)
            await harness.wait_briefly(Wait(2 * FRAMES_PER_S, serial, until="in-service"))

    async def _restart(self, serial: str) -> None:
        await self.act("power_off", serial, gasp=False)
        await self.act("power_on", serial)

    async def reach(self, goal: Pair, serial: str) -> str | None:
        """Return an ONU that is now in the goal's state, or None. It is `serial` unless only another can get there."""
        harness = self._harness
        if goal.state in _POWER_STATES:
            return await self._reach_power_state(goal, serial)
        if goal.state == OnuState.WAITING:
            return next((other for other in harness.onus if harness.port.state_of(other) is OnuState.WAITING), None)
        if harness.onus[serial].standard != goal.standard and goal.side == "onu":
            serial = next((other for other in harness.healthy if harness.onus[other].standard == goal.standard), serial)
        if not self.holds(goal, serial) or goal.layer == "omci":
            await self.bring_into_service(serial)
            if goal.side == "onu":
                await self._reach_onu_state(State(goal.state), serial)
            else:
                await self._reach_olt_state(OnuState(goal.state), serial)
        if not self.holds(goal, serial):
            return None
        if goal.side == "onu" and State(goal.state) not in OPERATING and not harness.tap.muted:
            await harness.play(Mute(True))
        return serial

    async def _reach_onu_state(self, state: State, serial: str) -> None:
        harness = self._harness
        if state is State.O7:
            await self.act("disable", serial)
        elif state is State.O6:
            await self._cut_until(serial, Wait(_SHORT_WAIT_FRAMES, serial, state))
            await harness.play(Mute(True))
            await harness.wait_briefly(Wait(4))
        elif state is State.O5_2 and harness.point_to_point:  # the OLT's own orders leave no time for a slow AMCC
            code = ptp.rate_class_of(harness.onus[serial].receiver.link) - 1
            frame = (harness.engine.now // FRAME + 3 * FRAMES_PER_S) & 0xFFFF
            fields = {"scheduled_sfc": frame, "down_rate": code, "up_rate": code}
            await self.act("ploam", serial, name="Rate_Control", fields=fields)
        elif state in _RETUNING:
            await self._tune(serial)
        elif state not in OPERATING:
            await self.act("deactivate", serial)
        await harness.wait_briefly(Wait(2 * FRAMES_PER_S, serial, state))

    async def _reach_olt_state(self, state: OnuState, serial: str) -> None:
        harness = self._harness
        if state is OnuState.DISABLED:  # an ONU that missed the order starts again, and answers discovery
            await harness.play(Mute(True))
            await self.act("disable", serial)
            await harness.wait_briefly(Wait(12 * harness.frames_per_message))
            await harness.play(Mute(False))
            await self._restart(serial)
        elif state is OnuState.SILENT:
            await self._cut_until(serial, Wait(_SHORT_WAIT_FRAMES, serial, olt_state=state))
        elif state is OnuState.TUNING and not harness.port.channels:
            await self.apply({"do": "switch_over"})
        elif state is OnuState.TUNING:
            await self._tune(serial)
        elif state is not OnuState.SERVING:
            await self.act("deactivate", serial)
        await harness.wait_briefly(Wait(2 * FRAMES_PER_S, serial, olt_state=state))

    async def _cut_until(self, serial: str, until: Wait) -> None:
        await self.act("cut", serial)
        await self._harness.wait_briefly(until)
        await self.act("repair", serial)

    async def _tune(self, serial: str) -> None:
        """Send the ONU to another channel; in PtP WDM, to a free one."""
        harness = self._harness
        in_the_way = harness.onus.values() if harness.point_to_point else [harness.onus[serial]]
        taken = {onu.receiver.channel for onu in in_the_way}
        channels = [channel for channel in range(1, harness.port.channels + 1) if channel not in taken]
        await self.act("tune", serial, channel=self._rng.choice(channels or [1]))

    async def start_exchange(self, serial: str, vlan: int) -> Layer:
        """Start one of the OLT's procedures, or traffic. Return the layer in which most of it takes place."""
        rng = self._rng
        service = {"vlan": vlan + rng.randrange(3)}
        frames = {**service, "size": rng.choice((64, 300, 1518)), "count": 12}
        choices: list[tuple[Layer, str, ActionData]] = [
            ("omci", "audit", {}),
            ("omci", "audit", {"resync": rng.random() < 0.3}),
            ("omci", "provision", {**service, "encrypted": rng.random() < 0.5, "gem_ports": rng.randint(1, 2)}),
            ("omci", "deprovision", service),
            ("omci", "upgrade", {"size_bytes": 256, "window": 4, "activate": rng.random() < 0.3}),
            ("omci", "omci_get", {"class_id": 287}),
            ("omci", "onu_alarm", {"alarm": rng.randrange(8), "raised": rng.random() < 0.6}),
            ("ploam", "rekey", {}),
            ("ploam", "deactivate", {}),
            ("ploam", "deactivate", {}),
            ("ploam", "stretch", {"metres": rng.choice((0, 1, 3))}),
            ("ploam", "inject", {**frames, "direction": "up"}),
            ("ploam", "inject", {**frames, "direction": "down"}),
        ]
        if channels := self._harness.port.channels:
            for name in ("tune", "tune", "protect"):
                choices.append(("ploam", name, {"channel": rng.randint(1, channels)}))
        if self._harness.point_to_point:
            for _ in range(2):
                choices.append(("ploam", "change_rate", {"rate_class": rng.randint(1, 4)}))
        layer, action, fields = rng.choice(choices)
        await self.act(action, serial, **fields)
        return layer
