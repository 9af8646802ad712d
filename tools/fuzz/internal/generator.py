"""Draw cases for ponemu's own OLT and ONUs, steering towards the pairs that have not been seen."""

from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from dataclasses import replace
from random import Random

from ....olt.management import OPERATING as OPERATING_AT_OLT
from ....olt.management import Layer
from ....protocol.omci.codes import MessageType
from ....protocol.omci.message import Header
from ....protocol.sim.clock import FRAME
from ....protocol.tc.ploam import Direction
from ..coverage import Pair, reachable_on
from ..generator import Generator
from ..mutators.faults import Fault, draw_fault
from ..mutators.mutation import Edit, Hints, spans_of
from ..mutators.omci import forge_omci, omci_names, omci_spans
from ..mutators.ploam import forge_ploam, ploam_names, ploam_spans
from ..steps import FRAMES_PER_S, Alter, Mute, Send, Stream, Wait
from ..tap import Intercept
from .harness import InternalHarness
from .steering import Steering

_BAD_MIC_SHARE = 0.08
_FLOOD_SHARE = 0.004
_SEQUENCE_SHARE = 0.25
_VLAN = 100
_SUPERVISION_FRAMES = FRAMES_PER_S + 100


class _OutOfCases(Exception):
    """All cases have been made."""


class InternalGenerator(Generator):
    """Plays episodes of several cases, each on one ONU. Without `repair`, no case gets a valid CRC, HEC or MIC."""

    def __init__(
        self, harness: InternalHarness, rng: Random, cases: int, covered: Collection[Pair] = (), repair: bool = True
    ) -> None:
        super().__init__(harness.tap, rng, cases)
        self._harness = harness
        self._covered = covered
        self._steering = Steering(harness, rng)
        self._repair = repair
        self._serial = ""
        self._episode_hints: Hints = {}

    async def explore(self) -> None:
        harness = self._harness
        rng = self._rng
        weights: dict[Callable[[], Awaitable[None]], int] = {
            self._reach_unseen_pairs: 24,
            self._send_omci: 20,
            self._send_ploam: 5,
            self._tamper: 28,
            self._cause_fault: 6,
        }
        if harness.healthy:
            await self._steering.act("provision", harness.healthy[0], vlan=_VLAN, encrypted=True)
        with suppress(_OutOfCases):
            while True:
                self._choose_onu(rng.choice(harness.healthy or list(harness.onus)))
                [episode] = rng.choices(list(weights), list(weights.values()))
                await episode()
                if harness.tap.muted:
                    await harness.play(Mute(False))
                if rng.random() < 0.5:
                    await self._steering.repair()

    def _count_case(self) -> None:
        if not self._has_cases_left:
            raise _OutOfCases
        self.cases += 1

    def _choose_onu(self, serial: str) -> None:
        """Make this the ONU of the episode, and collect hints in which it weighs more than the others."""
        harness = self._harness
        port = self._port
        serials = [serial] * 6 + list(harness.onus)
        known = [onu for onu in map(port.onu, serials) if onu]
        onu_ids = [onu.onu_id for onu in known if onu.onu_id is not None] or [1]
        frame = harness.engine.now // FRAME
        self._serial = serial
        self._entities = list(harness.onus[serial].agent.mib)
        self._episode_hints = {
            "serial": [int.from_bytes(harness.onus[one].serial) for one in serials],
            "onu_id": onu_ids,
            "alloc_id": [*onu_ids, *port.managed.alloc_ids_in_use, port.managed.alloc_ids.start],
            "port_id": [*onu_ids, *port.managed.gem_ports_in_use],
            "pon_id": [0x10 + channel for channel in range(port.channels or 1)],
            "eqd_bits": [onu.eqd_bits or 0 for onu in known] or [0],
            "sfc": [(frame + ahead) & 0xFFFF for ahead in (20, 60, 400)],
            "superframe": [frame + ahead for ahead in (0, 20, 400)],
            "seq": harness.tap.sequence_numbers,
        }

    def _hints(self) -> Hints:
        return self._episode_hints

    def _draw_bad_mic(self, weight: int = 1) -> bool:
        return not self._repair or self._rng.random() < weight * _BAD_MIC_SHARE

    def _draw_bad_hec(self) -> bool:
        return self._draw_bad_mic(weight=2)

    # Episodes

    async def _reach_unseen_pairs(self) -> None:
        """Take a node into a state, and send it what it has not had there, for as long as it stays."""
        harness = self._harness
        rng = self._rng
        pairs = reachable_on(self._port.managed.settings)
        unseen = [pair for pair in pairs if pair not in harness.tap.pairs and pair not in self._covered]
        goal = rng.choice(unseen if unseen and rng.random() < 0.7 else pairs)
        assert goal.layer != "action"
        serial = await self._steering.reach(goal, self._serial)
        if serial is None:
            return
        self._choose_onu(serial)
        direction: Direction = "down" if goal.side == "onu" else "up"
        names = [pair.message for pair in unseen if pair.has_receiver_of(goal)]
        rng.shuffle(names)
        more = 48 if direction == "down" or harness.is_heard(serial) else 2  # a quiet window for each is slow
        names += rng.choices([pair.message for pair in pairs if pair.has_receiver_of(goal)], k=more)
        for name in names[:64]:
            if not self._steering.holds(goal, serial) or not await self._forge(goal.layer, direction, name):
                return

    async def _send_omci(self) -> None:
        """Send a run of OMCI messages in one direction. Those after a Create favour the entity that it names."""
        rng = self._rng
        direction: Direction = "down" if rng.random() < 0.8 else "up"
        favoured = ["Create", "Set", "Set", "Get", "Delete"] * 12 if direction == "down" else ["Alarm"] * 4
        await self._steering.bring_into_service(self._serial)
        for name in rng.choices(omci_names(direction) + favoured, k=100):
            if not self._harness.in_service(self._serial):
                return
            await self._forge("omci", direction, name)
            step = self._harness.script[-1]
            if name == "Create" and isinstance(step, Send) and len(step.hex) >= Header.size:
                header = Header.unpack(step.hex)
                self._entities = [*self._entities, *[(header.class_id, header.instance)] * 20]

    async def _send_ploam(self) -> None:
        """Send PLOAM messages in whatever state the ONU is. This episode always makes cases."""
        rng = self._rng
        for _ in range(12):
            direction: Direction = "up" if self._harness.is_heard(self._serial) and rng.random() < 0.4 else "down"
            await self._forge("ploam", direction, rng.choice(ploam_names(self._port.ploams, direction)))

    async def _tamper(self) -> None:
        """Set an exchange going, and alter its messages, frames and bursts."""
        rng = self._rng
        await self._steering.bring_into_service(self._serial)
        layer = await self._steering.start_exchange(self._serial, _VLAN)
        timeouts = (20 * self._harness.frames_per_message,) * 5 + (_SUPERVISION_FRAMES,)
        for _ in range(20):
            stream: Stream = layer if rng.random() < 0.6 else "frame"
            direction: Direction = rng.choice(("down", "up"))
            onu = None if direction == "down" and stream != "omci" else self._serial
            if not await self._alter(Alter(stream, direction, onu, rng.choice(timeouts)), self._with_any_effect):
                return
            if rng.random() < 0.2:
                await self._harness.wait_briefly(Wait(rng.randint(1, 12)))

    async def _cause_fault(self) -> None:
        """Break the fibre or the equipment, and send PLOAM messages meanwhile."""
        fault = draw_fault(self._rng, self._serial, self._port.index, self._port.channels)
        if self._port.managed.settings.type_b and self._rng.random() < 0.3:
            fault = Fault({"do": "switch_over"})
        await self._steering.apply(fault.begin)
        await self._harness.wait_briefly(Wait(self._rng.choice((1, 4, 40, 400, 1200))))
        self._steering.pending_repairs += fault.end
        if fault.begin["do"] == "drift":  # it adds up, and would soon leave the laser beyond help
            await self._steering.repair()
        await self._send_ploam()

    # Cases

    async def _forge(self, layer: Layer, direction: Direction, name: str) -> bool:
        """Forge a message and get it to its receiver. Return whether there was a chance to."""
        harness = self._harness
        rng = self._rng
        serial = self._serial
        if layer == "omci":
            message = forge_omci(rng, direction, name, self._entities, extended=rng.random() < 0.25)
        else:
            message = forge_ploam(rng, self._port.ploams, direction, name, self._draw_address(direction), self._hints())
        message, note = self._mostly_mutated(layer, direction, message)
        bad_mic = self._draw_bad_mic(weight=2 if layer == "ploam" else 1)
        if layer == "ploam" and direction == "up" and not harness.is_heard(serial):
            # The OLT listens only in a quiet window, so the message takes the place of the ONU's next answer.
            whole = (Edit(0, 8 * len(message), int.from_bytes(message)),)
            alter = Alter(layer, direction, serial, 2 * FRAMES_PER_S, edits=whole, bad_mic=bad_mic, note=f"into {note}")
            return await self._alter(alter, lambda step, _: step)
        flood = self._draw_flood_field(layer, direction, message) if rng.random() < _FLOOD_SHARE else None
        self._count_case()
        can_share_frame = (layer == "omci" or direction == "up") and not flood and not harness.point_to_point
        same_frame = can_share_frame and rng.random() < 0.8
        step = Send(layer, direction, serial, message, bad_mic, flood, same_frame, note=note)
        await harness.play(step)
        if bad_mic and layer == "ploam" and not flood and self._repair:
            # The same message with a valid MIC shows what the check had to hold back.
            self._count_case()
            await harness.play(replace(step, bad_mic=False))
        return True

    def _draw_address(self, direction: Direction) -> int:
        """Draw the ONU-ID for a PLOAM message: mostly the one that its receiver expects."""
        onu_id = self._harness.onus[self._serial].onu_id
        at_olt = self._port.onu(self._serial)
        if direction == "up" and at_olt and at_olt.state not in OPERATING_AT_OLT:
            onu_id = at_olt.onu_id
        if onu_id is None or (direction == "down" and self._rng.random() < 0.15):
            return self._port.ploams.broadcast_onu_id
        return onu_id

    def _draw_flood_field(self, layer: Layer, direction: Direction, message: bytes) -> tuple[int, int]:
        if layer == "ploam":
            spans = ploam_spans(self._port.ploams, direction, message)
        else:  # the instances of a Create may fill a MIB, which holds more than a flood sends
            tid, *_, instance = spans_of(Header)
            is_create = len(message) > 2 and message[2] & 0x1F == MessageType.CREATE
            spans = [*omci_spans(message), tid if is_create else instance]
        span = self._rng.choice(spans)
        return span.offset_bits, span.width_bits

    async def _alter(self, draft: Alter, complete: Callable[[Alter, bytes], Alter]) -> bool:
        """Wait for the message that `draft` describes, and complete the step from its bytes. Return whether it came."""
        if not self._has_cases_left:
            raise _OutOfCases

        def decide(name: str | None, message: bytes) -> Alter:
            self._count_case()
            # In a shrunk script the same message may be longer in coming.
            return complete(replace(draft, name=name, frames=max(draft.frames, _SUPERVISION_FRAMES)), message)

        intercept = Intercept(draft.layer, draft.direction, draft.onu, decide)
        return await self._harness.intercept_into_script(intercept, draft.frames)

    def _with_any_effect(self, step: Alter, message: bytes) -> Alter:
        if self._rng.random() < _SEQUENCE_SHARE:
            return self._with_sequence_effect(step)
        return self._with_mutation(step, message)
