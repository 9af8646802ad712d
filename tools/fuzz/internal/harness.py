"""Play steps on one port of ponemu's own, with the oracles watching."""

from collections.abc import Iterable
from dataclasses import replace

from ....lab.plan import Plan
from ....lab.session import Condition
from ....lab.transport.capture import Capture
from ....olt.management import OPERATING as OPERATING_AT_OLT
from ....olt.management import OnuState
from ....onu.onu import Onu
from ....onu.states import OPERATING, State
from ....protocol.sim.clock import FRAME
from ..harness import Harness, deciding_for, never
from ..mutators.mutation import FieldSpan
from ..steps import FRAMES_PER_S, Alter, Send, Step, Wait
from ..tap import Intercept
from ..violations import Violation
from .referee import Play, Referee
from .resources import count_words
from .tap import InternalTap

RECOVERY_S = 180
_START_S = 20
_STEADY_S = 2
"""How long the ONUs must stay in service to count as recovered."""
_OPERATOR_S = 12
"""For how long after the last fault an operator helps them."""
_MAX_RECOVERY_STEPS = 150_000
_DELIVERY_FRAMES = 8
_AMCC_FRAMES_PER_MESSAGE = 80
_MAX_WAIT_STEPS = 300
_FLOOD_ROUNDS = (12, 48, 256, 1024, 2816, 256)
"""The last begins beyond the 4,096 entries of the largest store that a field can fill."""


class InternalHarness(Harness[InternalTap]):
    """A fresh PON of one port. Steps are played inside `judge`, which brings the ONUs up first."""

    def __init__(self, plan: Plan, capture: Capture | None = None) -> None:
        self.referee = Referee(plan, capture)
        super().__init__(self.referee.session)
        self.engine = self.session.engine
        self.point_to_point = not plan.ports[0].olt.standard.spec.tdm
        self.frames_per_message = _AMCC_FRAMES_PER_MESSAGE if self.point_to_point else 1
        self.onus: dict[str, Onu] = {}
        self.healthy: list[str] = []
        """The ONUs that came into service before anything was done to them."""

    def judge(self, play: Play) -> Violation | None:
        """Bring the PON up, call `play`, and return what went wrong. An exception or a hang is a violation too."""

        async def from_start() -> None:
            await self._bring_up()
            await play()

        return self.referee.judge(from_start, self.script)

    def judge_script(self, steps: Iterable[Step]) -> Violation | None:
        return self.judge(lambda: self.play_all(steps))

    async def _bring_up(self) -> None:
        await self.session.start()
        await self.session.flush()
        host = self.session.link.host
        assert host is not None
        self.onus = {onu.drop.name: host.onu(drop) for drop, onu in enumerate(self.engine.onus)}
        self.tap = InternalTap(self.engine, self.onus, self.referee.report)
        await self.run(_START_S * FRAMES_PER_S, lambda: all(map(self._has_started, self.onus)))
        self.healthy = [serial for serial in self.onus if self.is_synced(serial)]

    def _has_started(self, serial: str) -> bool:
        return self.is_synced(serial) or self.port.state_of(serial) is OnuState.WAITING

    # The true state

    def is_heard(self, serial: str) -> bool:
        """Whether the OLT would take a message from this ONU outside a quiet window."""
        state = self.port.state_of(serial)
        return state in OPERATING_AT_OLT or (state is not None and self.point_to_point)

    def in_service(self, serial: str) -> bool:
        if self.onus[serial].state not in OPERATING:
            return False
        at_olt = self.port.onu(serial)
        return at_olt is not None and at_olt.in_service and at_olt.state is OnuState.SERVING

    def is_synced(self, serial: str) -> bool:
        at_olt = self.port.onu(serial)
        omci = at_olt.omci if at_olt and self.in_service(serial) else None
        return omci is not None and omci.settled and (omci.synced or not self.port.managed.settings.omci.enabled)

    # Steps

    async def play(self, step: Step) -> None:
        await super().play(step)
        self.referee.stop_if_violated()

    async def run(self, frames: int, condition: Condition = never) -> None:
        await self.referee.run(frames, condition)

    async def wait_briefly(self, step: Wait) -> None:
        """Play a wait, but give up early on a busy port. The script gets how long it did wait."""
        awaited = self._awaited(step)
        began = self.engine.now
        last_step = self.referee.engine_steps + _MAX_WAIT_STEPS
        self.script.append(step)
        await self.run(step.frames, lambda: self.referee.engine_steps >= last_step or awaited())
        if self.referee.engine_steps >= last_step:
            self.script[-1] = replace(step, frames=(self.engine.now - began) // FRAME)

    async def intercept_into_script(self, intercept: Intercept, frames: int) -> bool:
        """Do as `intercept` does. The script gets what was decided, or else the wait."""

        def decide(name: str | None, message: bytes) -> Alter | None:
            step = intercept.decide(name, message)
            if step:
                self.script[-1] = step
            return step

        self.script.append(Wait(frames))
        return await self.intercept(intercept._replace(decide=decide), frames)

    async def _alter(self, step: Alter) -> None:
        self.script.pop()  # it returns to the script only if it finds its message
        await self.intercept_into_script(
            Intercept(step.layer, step.direction, step.onu, deciding_for(step)), step.frames
        )

    def _awaited(self, step: Wait) -> Condition:
        serial = step.onu
        if serial is None:
            return never
        if step.until == "synced":
            return lambda: self.is_synced(serial)
        if step.until == "in-service":
            return lambda: self.in_service(serial)
        onu = self.onus[serial]
        return lambda: step.state in (None, onu.state) and step.olt_state in (None, self.port.state_of(serial))

    async def _send(self, step: Send) -> None:
        if step.flood:
            await self._flood(step, FieldSpan("", *step.flood))
        else:
            await self._send_message(step, step.hex)

    async def _send_message(self, step: Send, message: bytes) -> None:
        tap = self.tap
        data = tap.forge(step.layer, step.direction, step.onu, message, step.bad_mic)
        if step.direction == "up":
            if self.is_heard(step.onu):
                with tap.at_olt(step.layer, step.onu, data):
                    self.port.inject(step.layer, "up", step.onu, data)
            await self.run(0 if step.same_frame else 1)
            return
        # An ONU that is not on the channel where the OLT expects it is reached by sending on all of them.
        at_olt = self.port.onu(step.onu)
        is_elsewhere = at_olt is not None and (at_olt.channel or 0) != self.onus[step.onu].receiver.channel
        delivered = tap.delivered
        self.port.inject(step.layer, "down", None if is_elsewhere and step.layer == "ploam" else step.onu, data)
        frames = 0 if step.same_frame else _DELIVERY_FRAMES * self.frames_per_message
        await self.run(frames, lambda: tap.delivered != delivered)

    async def _flood(self, step: Send, field: FieldSpan) -> None:
        """Send the message with a field counting up, for as long as the receiver's memory grows with each round."""
        receiver = self.onus[step.onu] if step.direction == "down" else self.port.diagnostics.memory_root
        tid = int.from_bytes(step.hex[:2]) if step.layer == "omci" else 0
        sent = 0
        before = count_words([receiver], self.tap)
        growth = before
        for count in _FLOOD_ROUNDS:
            for _ in range(count):
                message = field.set_to(field.read(step.hex) + sent).apply(step.hex)
                sent += 1
                if tid:  # with the same one, each would count as a retransmission
                    message = ((tid + sent) % 0xFFFF + 1).to_bytes(2) + message[2:]
                await self._send_message(step, message)
            after = count_words([receiver], self.tap)
            if after.total() - before.total() < count // 2:
                return
            growth = after - before
            before = after
        [(owner, _)] = growth.most_common(1)
        self.referee.report(Violation("memory", owner, f"{owner} still grows with each message after {sent:,} of them"))

    # The recovery oracle

    async def _recover(self) -> None:
        await self._end_faults(list(self.onus))
        last_step = self.referee.engine_steps + _MAX_RECOVERY_STEPS
        for second in range(0, RECOVERY_S, _STEADY_S):
            if second < _OPERATOR_S:
                await self._act_as_operator()
            activations = self._activations()
            for serial in filter(self.is_synced, self.healthy):
                await self._act({"do": "audit", "onu": serial})
            await self.run(_STEADY_S * FRAMES_PER_S, lambda: self.referee.engine_steps > last_step)
            if self.referee.engine_steps > last_step:
                text = f"the port is still busy {_MAX_RECOVERY_STEPS:,} frames after the last fault"
                self.referee.report(Violation("hang", "busy", text))
                return
            if None not in activations and activations == self._activations():
                return
        self.referee.report(self._failure_to_recover())

    def _activations(self) -> list[int | None]:
        """Return how often each healthy ONU has been activated; None for one that is not synchronised."""
        counts: list[int | None] = []
        for serial in self.healthy:
            at_olt = self.port.onu(serial)
            counts.append(at_olt.activations if at_olt and self.is_synced(serial) else None)
        return counts

    async def _act_as_operator(self) -> None:
        """Enable or restart ONUs, since by the standards one that has obeyed a valid order stays as it is."""
        for serial, onu in self.onus.items():
            at_olt = self.port.onu(serial)
            if onu.state is State.O7 or (at_olt and at_olt.state is OnuState.DISABLED):
                await self._act({"do": "enable", "onu": serial})
            elif onu.state in OPERATING and (at_olt is None or at_olt.onu_id != onu.onu_id):
                await self._act({"do": "power_off", "onu": serial, "gasp": False})
                await self._act({"do": "power_on", "onu": serial})

    def _failure_to_recover(self) -> Violation:
        serial = next((serial for serial in self.healthy if not self.is_synced(serial)), self.healthy[0])
        where = f"{self.onus[serial].state} with its line {self.port.state_of(serial) or 'unknown'}"
        text = f"{RECOVERY_S} s after the last fault {serial} is in {where}: {self._why_not_in_service(serial)}"
        signature = f"{self.port.standard} {'not synchronised' if self.in_service(serial) else 'out of service'}"
        return Violation("recovery", signature, text)
