"""Play actions on one port, with the oracles watching."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

from ....lab.actions.base import Pending, parse_action
from ....lab.plan import Plan
from ....lab.results import OnuView
from ....lab.session import Condition
from ....lab.transport.capture import Capture
from ....olt.management import OnuState
from ....onu.onu import Onu
from ....onu.states import State
from ....protocol.alarms import Alarm
from ....protocol.errors import ActionError, ConfigError
from ....protocol.sim.clock import FRAME, SECOND
from ....protocol.sim.events import Event
from ..harness import never
from ..internal.referee import Play, Referee
from ..mutators.faults import ActionData
from ..steps import FRAMES_PER_S, Act, Compare, Recover, Step, Wait, describe
from ..violations import Violation
from .alarm_oracle import AlarmOracle, Standing
from .disturbances import Disturbances
from .service_oracles import ServiceOracles

RECOVERY_S = 180
_STEADY_S = 2
"""How long all must be well to count as recovered."""
_MAX_RECOVERY_STEPS = 150_000
_READINGS = ("inspect", "onu_mib", "services", "subscribers", "throughput")


class ActionHarness:
    """A fresh PON of one port. Steps are played inside `judge`, which brings the ONUs up first."""

    def __init__(self, plan: Plan, capture: Capture | None = None) -> None:
        self.referee = Referee(plan, capture)
        self._session = self.referee.session
        self._plan = plan
        self.engine = self._session.engine
        self.port = self.engine.olt.ports[0]
        self.script: list[Step] = []
        self._without_effect: set[int] = set()
        """The places in the script of the actions that were refused or only read."""
        self._pending: list[tuple[int, Pending[object]]] = []
        """Outcomes that take time, each with its deadline."""
        self._events: list[Event] = []
        self._hopeless: set[str] = set()
        """The ONUs that did not come up in a network that breaks a limit."""
        self.disturbances = Disturbances(self.engine)
        report = self.referee.report
        self._service = ServiceOracles(self.engine, self.disturbances, not plan.warnings, report)
        self._alarms = AlarmOracle(self.engine, self.onu, self.disturbances, self._service, report)
        for listener in self._events.append, self._service.handle_event, self._alarms.handle_event:
            self._session.subscribe(listener)

    def onu(self, serial: str) -> Onu:
        host = self._session.link.host
        assert host is not None
        return host.onu(self.engine.drop_of[serial])

    def judge(self, play: Play) -> Violation | None:
        """Bring the PON up, call `play`, and return what went wrong."""

        async def from_start() -> None:
            await self._bring_up()
            await play()

        return self.referee.judge(from_start, self.script)

    def judge_script(self, steps: Iterable[Step]) -> Violation | None:
        async def play_all() -> None:
            for step in steps:
                await self.play(step)

        return self.judge(play_all)

    async def _bring_up(self) -> None:
        await self._session.start()
        await self._session.flush()
        self._hopeless = {onu.drop.name for onu in self._plan.onus if not onu.onu.powered}
        if self._plan.warnings:
            await self._session.run()
            self._hopeless.update(self._missing())
        else:
            await self._await_service("the start")
        self._alarms.excuse_present()

    # Steps

    async def play(self, step: Step) -> None:
        """Carry out a step, and add it to the script."""
        self.script.append(step)
        match step:
            case Act():
                if not await self._act(step.action):
                    self._without_effect.add(len(self.script) - 1)
            case Wait():
                await self._run(step.frames, self._awaited(step))
            case Recover():
                await self._recover()
            case Compare():
                await self._compare()
            case _:
                raise ValueError(f"a sequence of actions has no step {step.step}")
        self.referee.stop_if_violated()

    async def wait_briefly(self, step: Wait, max_steps: int) -> None:
        """Play a wait, but end it after so many steps of the engine. The script gets how long it did wait."""
        awaited = self._awaited(step)
        began = self.engine.now
        last_step = self.referee.engine_steps + max_steps
        self.script.append(step)
        await self._run(step.frames, lambda: self.referee.engine_steps >= last_step or awaited())
        if self.referee.engine_steps >= last_step:
            self.script[-1] = replace(step, frames=(self.engine.now - began) // FRAME)

    def _awaited(self, step: Wait) -> Condition:
        serial = step.onu
        if serial is None or serial not in self.engine.drop_of:
            return never
        if step.until:
            return lambda: self._is_synced(serial) if step.until == "synced" else self._service.is_serving(serial)
        onu = self.onu(serial)
        return lambda: onu.state is step.state

    async def _act(self, data: ActionData) -> bool:
        """Try an action, and return whether it may have changed anything. Its result has to be JSON."""
        action = parse_action(data)
        self.referee.engine_steps += 2  # one before it and one after
        self._service.check()
        self.disturbances.judge_harm(action, data)
        try:
            outcome = await self._session.begin(action)
        except (ActionError, ConfigError):
            return False
        self.disturbances.record({**data, "do": action.do})
        if isinstance(outcome, Pending):
            self._pending.append((self.engine.now + outcome.within, outcome))
        else:
            json.dumps(outcome, allow_nan=False)
        return not action.reads_only

    async def _run(self, frames: int, condition: Condition = never) -> None:
        await self.referee.run(frames, condition)
        self._conclude_pending()
        self._service.check()
        self._alarms.check()
        self.referee.stop_if_violated()

    def _conclude_pending(self) -> None:
        waiting = []
        for deadline, outcome in self._pending:
            if outcome.done() or self.engine.now >= deadline:
                with suppress(ActionError):
                    json.dumps(outcome.conclude(), allow_nan=False)
            else:
                waiting.append((deadline, outcome))
        self._pending = waiting

    # The recovery oracle

    async def _recover(self) -> None:
        json.dumps(self._session.result(), allow_nan=False)
        await self._repair_all()
        await self._await_service("the last repair")
        self.disturbances.undisturbed = not self.disturbances.lasting
        self.disturbances.gentle = self.disturbances.undisturbed
        self._service.forgive_lost_bursts()

    async def _repair_all(self) -> None:
        """Try each repair. One that is refused, since it needs the OLT or an ONU, stays on the list for later."""
        lasting = self.disturbances.lasting
        tried = []
        while untried := [one.repair for one in lasting if one.repair not in tried]:
            tried.append(untried[0])
            await self._act(untried[0])
        if not self.port.standard.spec.tdm:  # each needs a channel of its own
            for serial in list(self.engine.drop_of)[len(self.port.channels()) :]:
                await self._act({"do": "remove_onu", "onu": serial})

    async def _await_service(self, since: str) -> None:
        """Wait until every admitted ONU is in service with its MIB synchronised, and no alarm stands."""
        deadline = self.engine.now + RECOVERY_S * SECOND
        last_step = self.referee.engine_steps + _MAX_RECOVERY_STEPS
        while self.engine.now < deadline:
            began = self.engine.now
            was_well = not self._missing()
            await self._run(_STEADY_S * FRAMES_PER_S, lambda: self.referee.engine_steps > last_step)
            if self.referee.engine_steps > last_step:
                text = f"the port is still busy {_MAX_RECOVERY_STEPS:,} frames after {since}"
                self.referee.report(Violation("hang", "busy", text))
                self.referee.stop_if_violated()
            is_steady = all(self._service.changed_at(serial) <= began for serial in self._expected())
            if was_well and is_steady and not self._missing() and not self._stale_alarms():
                return
            await self._act_as_operator()
        self._report_failure(f"{RECOVERY_S} s after {since}")
        self.referee.stop_if_violated()

    def _expected(self) -> list[str]:
        return [
            serial
            for serial in self.engine.drop_of
            if serial not in self._hopeless and not self._is_refused(serial) and not self._has_drifted_away(serial)
        ]

    def _has_drifted_away(self, serial: str) -> bool:
        """Say whether its laser drifted, while no OLT corrected it, to where the ONU does not search."""
        laser = self.onu(serial).transmitter.laser
        return laser is not None and laser.has_drifted_out_of_calibration and not self._service.is_serving(serial)

    def _is_refused(self, serial: str) -> bool:
        at_olt = self.engine.onu_at_olt(self.engine.drop_of[serial])
        return at_olt is not None and (
            at_olt.state is OnuState.WAITING or Alarm.AUTHENTICATION_FAILED in at_olt.defects
        )

    def _is_synced(self, serial: str) -> bool:
        at_olt = self.engine.onu_at_olt(self.engine.drop_of[serial])
        omci = at_olt.omci if at_olt and self._service.is_serving(serial) else None
        return omci is not None and omci.settled and (omci.synced or not self.port.settings.omci.enabled)

    def _missing(self) -> list[str]:
        return [serial for serial in self._expected() if not self._is_synced(serial)]

    def _stale_alarms(self) -> list[Standing]:
        """Return the alarms that stand, except those of the ONUs that are not expected in service."""
        expected = self._expected()
        exempt: set[str | None] = {serial for serial in self.engine.drop_of if serial not in expected}
        if exempt:
            exempt.add(None)  # the port may rightly miss them
        return [alarm for alarm in self._alarms.standing() if alarm.onu not in exempt]

    async def _act_as_operator(self) -> None:
        """Finish the repairs, and enable the ONUs that the OLT or a forged message has stopped."""
        await self._repair_all()
        for serial, drop in self.engine.drop_of.items():
            at_olt = self.engine.onu_at_olt(drop)
            if self.onu(serial).state is State.O7 or (at_olt and at_olt.state is OnuState.DISABLED):
                await self._act({"do": "enable", "onu": serial})

    def _report_failure(self, when: str) -> None:
        missing = self._missing()
        if not missing and (alarms := self._stale_alarms()):
            self._alarms.object_to(alarms[0], f"still stands {when}")
            return
        serial = missing[0] if missing else max(self._expected(), key=self._service.changed_at)
        view = OnuView(self.engine, self.engine.drop_of[serial])
        state = view.status.state
        text = f"{when} {serial} is in {state}: {view.why() or 'does not stay in service'}"
        signature = f"{self.port.standard} {'not synchronised' if view.in_service else f'out of service in {state}'}"
        self.referee.report(Violation("recovery", signature, text))

    # The oracle for refusals

    async def _compare(self) -> None:
        """Judge by a twin, which sees every part of the state that can ever show, wherever it is kept."""
        twin = ActionHarness(self._plan)
        await twin._bring_up()
        for place, step in enumerate(self.script[:-1]):
            if place in self._without_effect:
                await twin._session.flush()  # as the session does before and after any action
                await twin._session.flush()
            elif not isinstance(step, Compare):
                await twin.play(step)
            self.referee.engine_steps += 1
        self.referee.engine_steps += twin.referee.engine_steps
        for own, other in zip_longest(await self._observations(), await twin._observations()):
            if own != other:
                left_out = [describe(self.script[place]) for place in sorted(self._without_effect)]
                text = f"an action that was refused or only reads has changed something: {'; '.join(left_out[:3])}"
                trace = f"with it:    {str(own)[:1000]}\nwithout it: {str(other)[:1000]}"
                self.referee.report(Violation("refused-action", "changed", text, trace))
                return

    async def _observations(self) -> list[object]:
        """Return all that a user could have seen happen, and can read now."""
        seen: list[object] = [event for event in self._events if event.event not in ("action", "refused")]
        seen += [*self._session.ports(), *self._session.onus()]
        for serial in self.engine.drop_of:
            for name in _READINGS:
                with suppress(ActionError):
                    seen.append(await self._session.begin(parse_action({"do": name, "onu": serial})))
        return seen
