"""Draw cases for an external manager or ONU."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from random import Random
from time import monotonic

from ....olt.management import Layer
from ....onu.states import OPERATING, State
from ....protocol.omci.message import EXTENDED, Header
from ....protocol.sim.clock import FRAME
from ..coverage import Pair, reachable
from ..generator import Generator
from ..mutators.mutation import Edit, Hints
from ..mutators.omci import forge_omci, omci_names
from ..mutators.ploam import forge_ploam, ploam_names
from ..steps import FRAMES_PER_S, Act, Alter, Mute, Send, Stream, Wait
from .harness import ExternalHarness, ManagerHarness, OnuHarness

_NOTIFICATIONS = ["Alarm"] * 12 + ["Attribute value change"] * 12 + ["Test result"] * 3
_COMMANDS = ["Create", "Set", "Set", "Get", "Delete"] * 4
_STATES_OUT_OF_SERVICE = ("O2", "O3", "O2-3", "O4", "O6", "O7")
_MAX_IGNORED_MESSAGES = 100
_MAX_ALTER_RATE = 0.6
_SEQUENCE_SHARE = 0.15
_OTHER_CONTENTS_SHARE = 0.15
_BAD_MIC_SHARE = 0.05
_GOOD_HEC_SHARE = 0.85


class _ExternalGenerator(Generator):
    """The cases that a manager and an ONU have in common. All concern the tap's victim."""

    def __init__(self, harness: ExternalHarness, rng: Random, cases: int) -> None:
        super().__init__(harness.tap, rng, cases)
        self._harness = harness
        self._tap = harness.tap

    @property
    def _goes_on(self) -> bool:
        return self._has_cases_left and not self._harness.is_over

    def _hints(self) -> Hints:
        engine = self._harness.session.engine
        onu = self._tap.victim_at_olt
        frame = engine.now // FRAME
        onu_ids = [onu.onu_id] if onu and onu.onu_id is not None else [1]
        return {
            "serial": [int.from_bytes(engine.onus[self._tap.drop].onu.serial)],
            "onu_id": onu_ids,
            "alloc_id": [*onu_ids, self._port.managed.alloc_ids.start],
            "port_id": onu_ids,
            "eqd_bits": [onu.eqd_bits if onu and onu.eqd_bits else 0],
            "sfc": [(frame + 40) & 0xFFFF],
            "superframe": [frame, frame + 40],
        }

    def _draw_bad_mic(self) -> bool:
        """Never for a manager, since the OLT would keep such a message from it."""
        return self._tap.direction == "down" and self._rng.random() < _BAD_MIC_SHARE

    def _draw_bad_hec(self) -> bool:
        return self._rng.random() >= _GOOD_HEC_SHARE

    def _alter(self, layer: Stream, frames: int, name: str | None, message: bytes) -> Alter:
        """Draw what to do to a message that is passing, and put that into the script."""
        rng = self._rng
        tap = self._tap
        step = Alter(layer, tap.direction, tap.victim, frames, name, after=tap.victim_messages)
        kind = rng.random()
        if kind < _SEQUENCE_SHARE:
            step = self._with_sequence_effect(step)
        elif kind < _SEQUENCE_SHARE + _OTHER_CONTENTS_SHARE and layer == "omci" and name:
            extended = message[3:4] == bytes([EXTENDED])
            other = forge_omci(rng, tap.direction, name, self._entities, extended)
            contents = other[Header.size :]
            edit = Edit(8 * Header.size, 8 * len(contents), int.from_bytes(contents))
            step = replace(step, edits=(edit,), size=len(other), note="other contents")
        else:
            step = self._with_mutation(step, message)
        self.cases += 1
        self._harness.script.append(step)
        return step

    async def _send(self, layer: Layer, message: bytes) -> None:
        tap = self._tap
        message, note = self._mostly_mutated(layer, tap.direction, message)
        self.cases += 1
        await self._harness.play(
            Send(layer, tap.direction, tap.victim, message, self._draw_bad_mic(), note=note, after=tap.victim_messages)
        )

    async def _act(self, name: str, **fields: object) -> None:
        await self._harness.play(Act({"do": name, **fields, "onu": self._tap.victim}))

    async def _await_service(self, seconds: int) -> None:
        await self._harness.play(Wait(seconds * FRAMES_PER_S, self._tap.victim, until="in-service"))


class ManagerGenerator(_ExternalGenerator):
    """Alters the ONU's answers while the manager talks, and has the ONU speak unasked while it does not."""

    def __init__(self, harness: ManagerHarness, rng: Random, cases: int, can_restart: bool) -> None:
        super().__init__(harness, rng, cases)
        self._manager = harness
        self._can_restart = can_restart
        host = harness.session.link.host
        assert host is not None
        self._entities = list(host.onu(self._tap.drop).agent.mib)
        # Batches differ in how early they strike, so that some get far into a conversation.
        self._alter_rate = rng.choice((0.005, 0.03, 0.2, _MAX_ALTER_RATE, _MAX_ALTER_RATE))
        self._new_type_alter_rate = rng.choice((0, 0.1, 0.3))
        """For the first two answers of each type, if it is higher."""
        self._seen: Counter[str | None] = Counter()
        self._last_answer_s = monotonic()

    def _manager_is_quiet(self) -> bool:
        return self._manager.is_quiet(self._manager.settle_s)

    async def explore(self) -> None:
        ignored = 0
        while self._goes_on:
            if not self._manager_is_quiet():
                ignored = 0
                await self._alter_answer()
            elif ignored < _MAX_IGNORED_MESSAGES:
                ignored += 1
                await self._send_unasked()
            elif not self._harness.session.olt.decides_activation:
                ignored = 0
                await self._leave_and_return()
            elif self._can_restart:
                return  # nothing else makes a raw OMCI manager talk
            else:
                ignored = 0

    async def _alter_answer(self) -> None:
        """Alter one of the next answers, or else send a message in between."""
        interjects = False

        def decide(name: str | None, message: bytes) -> Alter | None:
            nonlocal interjects
            self._seen[name] += 1
            pause_s = monotonic() - self._last_answer_s
            self._last_answer_s = monotonic()
            rate = max(self._alter_rate, self._new_type_alter_rate) if self._seen[name] < 3 else self._alter_rate
            draw = self._rng.random() / rate
            if draw < 1:
                timeout_s = min(60, 3 * self._manager.settle_s + 2 * pause_s)
                return self._alter("omci", round(timeout_s * FRAMES_PER_S), name, message)
            if draw < 1.3:
                interjects = True
            return None

        def gives_up() -> bool:
            return interjects or self._manager_is_quiet()

        if not await self._harness.intercept_victim("omci", decide, FRAMES_PER_S // 2, gives_up):
            if not gives_up():  # a slow talker would make the batch last for ever
                self._alter_rate = min(_MAX_ALTER_RATE, 2 * self._alter_rate)
            await self._send_unasked()

    async def _send_unasked(self) -> None:
        rng = self._rng
        name = rng.choice(omci_names("up") + _NOTIFICATIONS)
        message = forge_omci(rng, "up", name, self._entities, extended=rng.random() < 0.15)
        if any(message[:2]) and rng.random() < 0.5:  # give an answer the transaction ID of the latest request
            message = self._tap.last_requests.get(self._tap.victim, message)[:2] + message[2:]
        await self._send("omci", message)

    async def _leave_and_return(self) -> None:
        """Take the ONU away for a while. An OpenOLT client is told of it, and takes the ONU up again."""
        leave, come_back = self._rng.choice((("power_off", "power_on"), ("cut", "repair")))
        await self._act(leave)
        await self._harness.play(Wait(self._rng.choice((40, 2000))))
        await self._act(come_back)
        await self._await_service(10)


class OnuGenerator(_ExternalGenerator):
    """Takes the ONU into a state, as far as the ONU reports it, and sends what it has not had there."""

    def __init__(self, harness: OnuHarness, rng: Random, cases: int, covered: Collection[Pair]) -> None:
        super().__init__(harness, rng, cases)
        self._covered = covered
        onu = self._tap.victim_at_olt
        self._entities = list(onu.omci.mib) if onu and onu.omci else ()

    async def explore(self) -> None:
        episodes = [self._send_omci] * 2 + [self._send_ploam] + [self._tamper] * 2 + [self._send_in_other_state] * 2
        while self._goes_on:
            episode = self._rng.choice(episodes)
            await episode()

    async def _bring_into_service(self) -> None:
        if not self._harness.victim_in_service():
            await self._act("enable")
            await self._await_service(3)
        if not self._harness.victim_in_service():
            await self._harness.play(Act({"do": "ploam", "port": self._port.index, "name": "Deactivate_ONU-ID"}))
            await self._await_service(3)

    async def _send_omci(self) -> None:
        rng = self._rng
        await self._bring_into_service()
        for name in rng.choices(omci_names("down") + _COMMANDS, k=30):
            if self._goes_on and self._harness.victim_in_service():
                await self._send("omci", forge_omci(rng, "down", name, self._entities, extended=rng.random() < 0.15))

    async def _send_ploam(self) -> None:
        """Send PLOAM messages in whatever state the ONU is, the unseen ones first. This episode always makes cases."""
        rng = self._rng
        tap = self._tap
        state = tap.victim_state
        ploams = self._port.ploams
        names = ploam_names(ploams, "down")
        pairs = [Pair(self._port.standard.value, "onu", state.value, "ploam", name) for name in names]
        unseen = [pair.message for pair in pairs if pair not in tap.pairs and pair not in self._covered]
        chosen = rng.sample(unseen, len(unseen)) + rng.choices(names, k=12)
        for name in chosen[:16]:
            if not self._goes_on or tap.victim_state is not state:
                return
            await self._send("ploam", forge_ploam(rng, ploams, "down", name, self._draw_address(), self._hints()))

    def _draw_address(self) -> int:
        """Draw the ONU-ID for a PLOAM message: mostly the one that the ONU reports, if that is valid."""
        onu_id = self._harness.session.engine.status[self._tap.drop].onu_id
        broadcast = self._port.ploams.broadcast_onu_id
        if onu_id is not None and 0 <= onu_id < broadcast and self._rng.random() < 0.85:
            return onu_id
        return broadcast

    async def _send_in_other_state(self) -> None:
        """Take the ONU out of service, hold it in the state that it reaches, and send it PLOAM messages."""
        harness = self._harness
        states = dict.fromkeys(State(pair.state) for pair in reachable(self._port.standard) if pair.side == "onu")
        state = self._rng.choice([state for state in states if state.main in _STATES_OUT_OF_SERVICE])
        await self._bring_into_service()
        if state is State.O6:
            await self._act("cut")
            await harness.play(Wait(8))
            await self._act("repair")
        elif state is State.O7:
            await self._act("disable")
        else:
            await self._act("deactivate")
        await harness.play(Wait(2 * FRAMES_PER_S, self._tap.victim, state))
        await harness.play(Mute(self._tap.victim_state not in OPERATING))
        await self._send_ploam()
        await harness.play(Mute(False))

    async def _tamper(self) -> None:
        """Set the OLT's own exchanges going, and alter their messages and frames."""
        harness = self._harness
        rng = self._rng
        layer: Layer = rng.choice(("ploam", "omci"))
        await self._bring_into_service()
        if layer == "omci":
            await self._act("audit", resync=True)
        else:
            await self._act("deactivate")
        frames = 2 * FRAMES_PER_S
        for _ in range(16):
            stream: Stream = rng.choice((layer, "frame"))
            if not self._goes_on:
                return
            if not await harness.intercept_victim(stream, partial(self._alter, stream, frames), frames):
                harness.script.append(Wait(frames))
                return
            await harness.play(Wait(rng.choice((1, 1, 4, 12))))
