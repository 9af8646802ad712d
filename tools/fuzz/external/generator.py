"""Decides what outside software gets next."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from random import Random
from time import monotonic

from ....olt.port import Layer
from ....onu.states import OPERATING, State
from ....protocol.sim.clock import FRAME
from ..coverage import Pair, reachable
from ..internal.harness import FRAMES_PER_S
from ..mutators.frames import mutate_frame
from ..mutators.mutation import Edit, Hints, Mutation
from ..mutators.omci import Entities, forge_omci, mutate_omci, omci_names
from ..mutators.ploam import forge_ploam, mutate_ploam, ploam_names
from ..steps import HISTORY, Act, Alter, Mute, Send, Stream, Wait
from .harness import ManagerPlayer, OnuPlayer, Player

_NOTIFICATIONS = ["Alarm"] * 12 + ["Attribute value change"] * 12 + ["Test result"] * 3
_MAX_UNHEEDED = 100
_SEQUENCE_SHARE = 0.15
_SPOILT_SHARE = 0.05


class _Cases:
    def __init__(self, player: Player, random: Random, cases: int) -> None:
        self._player, self._tap, self._random, self._left = player, player.tap, random, cases
        self._entities: Entities = ()

    @property
    def _goes_on(self) -> bool:
        return self._left > 0 and not self._player.is_over

    def _hints(self) -> Hints:
        line, port, frame = self._tap.line, self._tap.port, self._player.lab.engine.now // FRAME
        onu_ids = [line.onu_id] if line and line.onu_id is not None else [1]
        return {
            "serial": [int.from_bytes(self._player.lab.engine.onus[self._tap.drop].onu.serial)],
            "onu_id": onu_ids,
            "alloc_id": [*onu_ids, port.alloc_ids.start],
            "port_id": onu_ids,
            "eqd_bits": [(line and line.eqd_bits) or 0],
            "sfc": [frame + 40 & 0xFFFF],
            "superframe": [frame, frame + 40],
        }

    def _mutation(self, layer: Stream, message: bytes) -> Mutation:
        random, port = self._random, self._tap.port
        if layer == "omci":
            return mutate_omci(random, message, self._entities)
        if layer == "ploam":
            return mutate_ploam(random, port.ploams, "down", message, self._hints())
        return mutate_frame(random, port.standard, message, False, self._hints(), random.random() < 0.85)

    def _is_spoilt(self, layer: Stream) -> bool:
        """The OLT keeps a bad check from a manager."""
        return layer != "frame" and self._tap.direction == "down" and self._random.random() < _SPOILT_SHARE

    def _alter(self, layer: Stream, frames: int, name: str | None, message: bytes) -> Alter:
        random, tap = self._random, self._tap
        step, kind = Alter(layer, tap.direction, tap.victim, frames, name, after=tap.passed), random.random()
        if kind < _SEQUENCE_SHARE:
            effect = random.choice(("drop", "repeat", "reorder", "replay"))
            step = replace(step, effect=effect, back=random.randint(1, HISTORY) if effect == "replay" else 1)
        elif kind < 2 * _SEQUENCE_SHARE and layer == "omci" and name:
            contents = forge_omci(random, tap.direction, name, self._entities, message[3:4] == b"\x0b")[8:]
            edit = Edit(64, 8 * len(contents), int.from_bytes(contents))
            step = replace(step, edits=(edit,), size=8 + len(contents), note="other contents")
        else:
            edits, size, note = self._mutation(layer, message)
            step = replace(step, edits=edits, size=size, note=note, spoilt=self._is_spoilt(layer))
        self._left -= 1
        self._player.script.append(step)
        return step

    async def _send(self, layer: Layer, message: bytes) -> None:
        tap = self._tap
        mutation = self._mutation(layer, message) if self._random.random() < 0.7 else Mutation()
        message = mutation.apply(message)
        note = tap.name_of(layer, message) + f" ({mutation.note})" * bool(mutation.note)
        self._left -= 1
        step = Send(layer, tap.direction, tap.victim, message, self._is_spoilt(layer), note=note, after=tap.passed)
        await self._player.play(step)

    async def _act(self, name: str) -> None:
        await self._player.play(Act({"do": name, "onu": self._tap.victim}))

    async def _await_service(self, seconds: int) -> None:
        await self._player.play(Wait(seconds * FRAMES_PER_S, self._tap.victim, until="in-service"))


class ManagerCases(_Cases):
    """It alters answers while the manager talks, and has the ONU speak unasked while it does not."""

    _player: ManagerPlayer

    async def explore(self, can_restart: bool) -> None:
        """Batches differ in how early they strike, so that some get far into a conversation."""
        player, random, tap = self._player, self._random, self._tap
        assert player.lab.link.host
        self._entities = list(player.lab.link.host.onu(tap.drop).agent.mib)
        self._rate, self._first_rate = random.choice((0.005, 0.03, 0.2, 0.6, 0.6)), random.choice((0, 0.1, 0.3))
        self._seen: Counter[str | None] = Counter()
        self._last_s, unheeded = monotonic(), 0
        while self._goes_on:
            if not player.is_quiet(player.settle_s):
                unheeded = 0
                await self._meddle()
            elif unheeded < _MAX_UNHEEDED:
                unheeded += 1
                await self._speak()
            elif not player.lab.olt.decides_activation:
                unheeded = 0
                await self._go_away()
            elif can_restart:
                return  # nothing else makes a raw OMCI manager talk
            else:
                unheeded = 0

    async def _meddle(self) -> None:
        player, interjects = self._player, []

        def decide(name: str | None, message: bytes) -> Alter | None:
            self._seen[name] += 1
            pause_s, self._last_s = monotonic() - self._last_s, monotonic()
            chance = self._random.random() / max(self._rate, self._first_rate * (self._seen[name] < 3))
            if chance < 1:
                patience_s = min(60, 3 * player.settle_s + 2 * pause_s)
                return self._alter("omci", round(patience_s * FRAMES_PER_S), name, message)
            interjects.extend([True] * (chance < 1.3))
            return None

        frames = FRAMES_PER_S // 2
        if not await player.intercept("omci", decide, frames, lambda: interjects or player.is_quiet(player.settle_s)):
            if not interjects and not player.is_quiet(player.settle_s):
                self._rate = min(0.6, 2 * self._rate)  # a slow talker would make the batch last for ever
            await self._speak()

    async def _speak(self) -> None:
        random, tap = self._random, self._tap
        name = random.choice(omci_names("up") + _NOTIFICATIONS)
        message = forge_omci(random, "up", name, self._entities, random.random() < 0.15)
        if any(message[:2]) and random.random() < 0.5:  # an answer that was not asked for, to what was asked
            message = tap.asked.get(tap.victim, message)[:2] + message[2:]
        await self._send("omci", message)

    async def _go_away(self) -> None:
        """An OpenOLT client is told of it, and takes the ONU up again."""
        leave, come_back = self._random.choice((("power_off", "power_on"), ("cut", "repair")))
        await self._act(leave)
        await self._player.play(Wait(self._random.choice((40, 2000))))
        await self._act(come_back)
        await self._await_service(10)


class OnuCases(_Cases):
    """It takes the ONU into a state, as far as the ONU reports it, and sends what it has not had there."""

    _player: OnuPlayer

    async def explore(self, covered: Collection[Pair]) -> None:
        self._covered, line = covered, self._tap.line
        self._entities = list(line.manager.mib) if line and line.manager else ()
        episodes = [self._talk_omci] * 2 + [self._talk_ploam, self._tamper, self._tamper, self._aim, self._aim]
        while self._goes_on:
            await self._random.choice(episodes)()

    @property
    def _state(self) -> State:
        return self._player.lab.engine.status[self._tap.drop].state

    async def _serve(self) -> None:
        if not self._player.in_service():
            await self._act("enable")
            await self._await_service(3)
        if not self._player.in_service():
            await self._player.play(Act({"do": "ploam", "port": self._tap.port.index, "name": "Deactivate_ONU-ID"}))
            await self._await_service(3)

    async def _talk_omci(self) -> None:
        random = self._random
        await self._serve()
        for name in random.choices(omci_names("down") + ["Create", "Set", "Set", "Get", "Delete"] * 4, k=30):
            if self._goes_on and self._player.in_service():
                await self._send("omci", forge_omci(random, "down", name, self._entities, random.random() < 0.15))

    async def _talk_ploam(self) -> None:
        """Whatever the state is. It always makes a case."""
        random, tap, state = self._random, self._tap, self._state
        ploams, names = tap.port.ploams, ploam_names(tap.port.ploams, "down")
        pairs = [Pair(tap.port.standard.value, "onu", state.value, "ploam", name) for name in names]
        unseen = [pair.message for pair in pairs if pair not in tap.pairs and pair not in self._covered]
        for name in (random.sample(unseen, len(unseen)) + random.choices(names, k=12))[:16]:
            if not self._goes_on or self._state is not state:
                return
            onu_id = self._player.lab.engine.status[tap.drop].onu_id
            is_own = onu_id is not None and 0 <= onu_id < ploams.broadcast_onu_id and random.random() < 0.85
            address = onu_id if is_own and onu_id is not None else ploams.broadcast_onu_id
            await self._send("ploam", forge_ploam(random, ploams, "down", name, address, self._hints()))

    async def _aim(self) -> None:
        player, tap = self._player, self._tap
        states = dict.fromkeys(State(pair.state) for pair in reachable(tap.port.standard) if pair.side == "onu")
        state = self._random.choice([state for state in states if state.main in ("O2", "O3", "O2-3", "O4", "O6", "O7")])
        await self._serve()
        if state is State.O6:
            await self._act("cut")
            await player.play(Wait(8))
        await self._act({State.O6: "repair", State.O7: "disable"}.get(state, "deactivate"))
        await player.play(Wait(2 * FRAMES_PER_S, tap.victim, state))
        await player.play(Mute(self._state not in OPERATING))
        await self._talk_ploam()
        await player.play(Mute(False))

    async def _tamper(self) -> None:
        """Sets the OLT's own exchanges going, and alters their messages and frames."""
        player, random = self._player, self._random
        layer: Layer = random.choice(("ploam", "omci"))
        await self._serve()
        again = {"do": "audit", "resync": True} if layer == "omci" else {"do": "deactivate"}
        await player.play(Act(again | {"onu": self._tap.victim}))
        for _ in range(16):
            stream: Stream = random.choice((layer, "frame"))
            frames = 2 * FRAMES_PER_S
            if not self._goes_on:
                return
            if not await player.intercept(stream, partial(self._alter, stream, frames), frames):
                player.script.append(Wait(frames))
                return
            await player.play(Wait(random.choice((1, 1, 4, 12))))
