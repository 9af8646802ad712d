"""Decides what to do next: it looks at the true states, and steers towards pairs that have not been seen."""

from collections.abc import Callable, Collection
from dataclasses import replace
from random import Random
from typing import Any

from ....olt.port import Layer
from ....protocol.omci.codes import MessageType
from ....protocol.omci.message import Header
from ....protocol.sim.clock import FRAME
from ....protocol.tc.ploam import Direction
from ..coverage import Pair, reachable
from ..mutators.faults import draw_fault
from ..mutators.frames import mutate_frame
from ..mutators.mutation import Edit, Hints, Mutation, spots_of
from ..mutators.omci import Entities, forge_omci, mutate_omci, omci_names, omci_spots
from ..mutators.ploam import forge_ploam, mutate_ploam, ploam_names, ploam_spots
from ..steps import HISTORY, Alter, Effect, Mute, Send, Stream, Wait
from .harness import FRAMES_PER_S, Rig
from .steering import Steering
from .tap import LIVE

_SPOILT_SHARE = 0.08
_FLOOD_SHARE = 0.004
_SEQUENCE_SHARE = 0.25
_SEQUENCE_EFFECTS: tuple[Effect, ...] = ("drop", "repeat", "reorder", "replay")
_VLAN = 100
_SUPERVISION_FRAMES = FRAMES_PER_S + 100


class _Spent(Exception):
    """All cases have been made."""


class Explorer:
    def __init__(
        self, rig: Rig, random: Random, cases: int, covered: Collection[Pair] = (), repair: bool = True
    ) -> None:
        self.cases = 0
        self._rig, self._random, self._most, self._covered = rig, random, cases, covered
        self._steering = Steering(rig, random)
        self._repair = repair
        self._serial = ""
        self._hints: Hints = {}
        self._entities: Entities = ()

    def explore(self) -> None:
        rig, random = self._rig, self._random
        episodes: dict[Callable[[], None], int] = {
            self._aim: 24,
            self._talk_omci: 20,
            self._talk_ploam: 5,
            self._tamper: 28,
            self._break_something: 6,
        }
        for serial in rig.able[:1]:
            self._steering.act("provision", serial, vlan=_VLAN, encrypted=True)
        try:
            while True:
                self._choose(random.choice(rig.able or list(rig.units)))
                random.choices(list(episodes), list(episodes.values()))[0]()
                if rig.wiretap.muted:
                    rig.play(Mute(False))
                if random.random() < 0.5:
                    self._steering.mend()
        except _Spent:
            pass

    def _count(self) -> None:
        if self.cases >= self._most:
            raise _Spent
        self.cases += 1

    def _choose(self, serial: str) -> None:
        rig, self._serial = self._rig, serial
        onus = list(rig.units.values())
        own: list[Any] = [rig.units[serial]] * 6 + onus
        lines = [line for onu in own if (line := rig.line(onu.log.onu))]
        onu_ids = [line.onu_id for line in lines if line.onu_id is not None] or [1]
        self._entities = list(rig.units[serial].agent.mib)
        self._hints = {
            "serial": [int.from_bytes(onu.serial) for onu in own],
            "onu_id": onu_ids,
            "alloc_id": [*onu_ids, *rig.port.alloc_owners, rig.port.alloc_ids.start],
            "port_id": [*onu_ids, *rig.port.gem_owners],
            "pon_id": [0x10 + channel for channel in range(rig.channels or 1)],
            "eqd_bits": [line.eqd_bits or 0 for line in lines] or [0],
            "sfc": [rig.engine.now // FRAME + ahead & 0xFFFF for ahead in (20, 60, 400)],
            "superframe": [rig.engine.now // FRAME + ahead for ahead in (0, 20, 400)],
            "seq": rig.wiretap.sequence_numbers,
        }

    # Episodes

    def _aim(self) -> None:
        """Takes a node into a state, and sends it what it has not had there, for as long as it stays."""
        rig, random = self._rig, self._random
        pairs = reachable(rig.port.standard)
        unseen = [pair for pair in pairs if pair not in rig.wiretap.pairs and pair not in self._covered]
        aim = random.choice(unseen if unseen and random.random() < 0.7 else pairs)
        serial = self._steering.reach(aim, self._serial)
        if serial is None:
            return
        self._choose(serial)
        direction: Direction = "down" if aim.side == "onu" else "up"
        names = [pair.message for pair in unseen if pair[:4] == aim[:4]]
        random.shuffle(names)
        more = 48 if direction == "down" or rig.is_heard(serial) else 2  # a quiet window for each is slow
        names += random.choices([pair.message for pair in pairs if pair[:4] == aim[:4]], k=more)
        for name in names[:64]:
            if not self._steering.holds(aim, serial) or not self._forge(aim.layer, direction, name):
                return

    def _talk_omci(self) -> None:
        random = self._random
        direction: Direction = "down" if random.random() < 0.8 else "up"
        edits = ["Create", "Set", "Set", "Get", "Delete"] * 12 if direction == "down" else ["Alarm"] * 4
        self._steering.serve(self._serial)
        for name in random.choices(omci_names(direction) + edits, k=100):
            if not self._rig.in_service(self._serial):
                return
            self._forge("omci", direction, name)
            if name == "Create" and isinstance(step := self._rig.script[-1], Send) and len(step.hex) >= Header.size:
                header = Header.unpack(step.hex)
                self._entities = [*self._entities, *[(header.class_id, header.instance)] * 20]

    def _talk_ploam(self) -> None:
        """Whatever the state is. It always makes a case."""
        rig, random = self._rig, self._random
        for _ in range(12):
            direction: Direction = "up" if rig.is_heard(self._serial) and random.random() < 0.4 else "down"
            self._forge("ploam", direction, random.choice(ploam_names(rig.port.ploams, direction)))

    def _tamper(self) -> None:
        """Sets an exchange going, and alters its messages, frames and bursts."""
        rig, random, serial, steering = self._rig, self._random, self._serial, self._steering
        steering.serve(serial)
        layer = steering.provoke(serial, _VLAN)
        for _ in range(20):
            stream: Stream = layer if random.random() < 0.6 else "frame"
            direction: Direction = random.choice(("down", "up"))
            onu = None if direction == "down" and stream != "omci" else serial
            patience = random.choice((20 * rig.slowness,) * 5 + (_SUPERVISION_FRAMES,))
            if not self._alter(Alter(stream, direction, onu, patience), self._mutate):
                return
            if random.random() < 0.2:
                rig.wait(Wait(random.randint(1, 12)))

    def _break_something(self) -> None:
        fault = draw_fault(self._random, self._serial, 0, self._rig.channels)
        self._steering.order(fault.begin)
        self._rig.wait(Wait(self._random.choice((1, 4, 40, 400, 1200))))
        self._steering.to_mend += fault.end
        if fault.begin["do"] == "drift":  # it adds up, and would soon leave the laser beyond help
            self._steering.mend()
        self._talk_ploam()

    # Cases

    def _forge(self, layer: Layer, direction: Direction, name: str) -> bool:
        rig, random, serial = self._rig, self._random, self._serial
        onu, line, ploams = rig.units[serial], rig.line(serial), rig.port.ploams
        if layer == "omci":
            message = forge_omci(random, direction, name, self._entities, random.random() < 0.25)
        else:
            onu_id = onu.onu_id if direction == "down" or line is None or line.phase in LIVE else line.onu_id
            to_all = onu_id is None or (direction == "down" and random.random() < 0.15)
            address = ploams.broadcast_onu_id if to_all or onu_id is None else onu_id
            message = forge_ploam(random, ploams, direction, name, address, self._hints)
        mutation = self._mutation(layer, direction, message) if random.random() < 0.7 else Mutation()
        message = mutation.apply(message)
        spoilt = self._spoils(2 if layer == "ploam" else 1)
        note = rig.wiretap.name_of(layer, direction, message) + f" ({mutation.note})" * bool(mutation.note)
        if layer == "ploam" and direction == "up" and not rig.is_heard(serial):
            whole = (Edit(0, 8 * len(message), int.from_bytes(message)),)
            step = Alter(layer, direction, serial, 2 * FRAMES_PER_S, edits=whole, spoilt=spoilt, note=f"into {note}")
            return self._alter(step, lambda step, _: step)
        flood = self._flood_field(layer, direction, message) if random.random() < _FLOOD_SHARE else None
        self._count()
        hurried = (
            (layer == "omci" or direction == "up") and not flood and not rig.point_to_point and random.random() < 0.8
        )
        rig.play(step := Send(layer, direction, serial, message, spoilt, flood, hurried, note=note))
        if spoilt and layer == "ploam" and not flood and self._repair:  # its twin shows what the check had to hold back
            self._count()
            rig.play(replace(step, spoilt=False))
        return True

    def _spoils(self, weight: int) -> bool:
        return not self._repair or self._random.random() < weight * _SPOILT_SHARE

    def _flood_field(self, layer: Layer, direction: Direction, message: bytes) -> tuple[int, int]:
        if layer == "ploam":
            spots = ploam_spots(self._rig.port.ploams, direction, message)
        else:  # the instances of a Create may fill a MIB, which holds more than a flood sends
            creates = len(message) > 2 and message[2] & 0x1F == MessageType.CREATE
            spots = [*omci_spots(message), spots_of(Header)[0 if creates else -1]]
        spot = self._random.choice(spots)
        return spot.offset_bits, spot.width_bits

    def _alter(self, plan: Alter, complete: Callable[[Alter, bytes], Alter]) -> bool:
        if self.cases >= self._most:
            raise _Spent

        def decide(name: str, message: bytes) -> Alter:
            self._count()
            # In a shrunk script the same message may be longer in coming.
            return complete(replace(plan, name=name, frames=max(plan.frames, _SUPERVISION_FRAMES)), message)

        return self._rig.intercept(plan.layer, plan.direction, plan.onu, plan.frames, decide)

    def _mutate(self, step: Alter, message: bytes) -> Alter:
        random = self._random
        if random.random() < _SEQUENCE_SHARE:
            effect = random.choice(_SEQUENCE_EFFECTS)
            return replace(step, effect=effect, back=random.randint(1, HISTORY) if effect == "replay" else 1)
        edits, size, note = self._mutation(step.layer, step.direction, message)
        spoilt = step.layer != "frame" and self._spoils(1)
        return replace(step, edits=edits, size=size, note=note, spoilt=spoilt)

    def _mutation(self, layer: Stream, direction: Direction, message: bytes) -> Mutation:
        random, port = self._random, self._rig.port
        if layer == "omci":
            return mutate_omci(random, message, self._entities)
        if layer == "ploam":
            return mutate_ploam(random, port.ploams, direction, message, self._hints)
        return mutate_frame(random, port.standard, message, direction == "up", self._hints, not self._spoils(2))
