"""The tap on the traffic towards external software. It knows only what the OLT knows."""

from collections.abc import Iterable
from functools import partial
from time import monotonic

from ....lab.engine import Engine
from ....olt.management import Layer, ManagedOnu
from ....onu.states import State
from ....protocol.link.light import Downstream
from ....protocol.tc.ploam import Direction
from ..coverage import Pair
from ..mutators.mutation import corrupt
from ..olt_port import OltPort
from ..tap import Tap


class ExternalTap(Tap):
    """Alters what goes in one direction, and only what concerns the victim. `port` is the victim's."""

    def __init__(self, engine: Engine, direction: Direction) -> None:
        self._ports = [OltPort(engine.olt, index) for index in range(len(engine.plan.ports))]
        super().__init__(self._ports[0])
        self._engine = engine
        self.direction: Direction = direction
        self.victim = ""
        """Its serial number; empty until there is one."""
        self.drop = 0
        self.last_requests: dict[str, bytes] = {}
        """The latest OMCI request to each ONU."""
        self.victim_messages = 0
        """How many messages of its own the victim has sent to a manager."""
        self.active_s = monotonic()
        """When the victim last had an OMCI message, in either direction."""
        for port in self._ports:
            port.set_tap(partial(self._tap_message, port))
        if direction == "down":
            engine.tap_frame = self._tap_frame

    def choose_victim(self, serial: str) -> None:
        self.victim = serial
        self.victim_messages = 0
        self.drop = self._engine.drop(serial)
        self.port = self._ports[self._engine.onus[self.drop].drop.port]
        for buffer in (*self._buffers.values(), self._frames):
            buffer.history.clear()

    @property
    def victim_at_olt(self) -> ManagedOnu | None:
        return self.port.onu(self.victim)

    @property
    def victim_state(self) -> State:
        """The state that the victim has last reported over the link."""
        return self._engine.status[self.drop].state

    def send(self, layer: Layer, message: bytes, bad_mic: bool) -> None:
        """Send a message of the fuzzer's own. OMCI is left out while the victim is not in service."""
        onu = self.victim_at_olt
        if layer == "ploam" or (onu and onu.in_service):
            self.port.inject(layer, self.direction, self.victim, self._forge(layer, message, bad_mic))

    def _forge(self, layer: Layer, message: bytes, bad_mic: bool) -> bytes:
        """Append the CRC or MIC that the receiver expects, or a bad one, and count the message as covered."""
        message = self._fitted(layer, message)
        data = self.port.add_mic(layer, self.direction, self.victim, message)
        if bad_mic:
            data = corrupt(data)
        name = self.name_of(layer, self.direction, message)
        standard = self.port.standard.value
        onu = self.victim_at_olt
        if self.direction == "up" and onu:
            self.port.log_forged(onu, layer, name, data)
            self.pairs.add(Pair(standard, "olt", onu.state.value, layer, name))
        elif not bad_mic:
            self.pairs.add(Pair(standard, "onu", self.victim_state.value, layer, name))
        return data

    def _tap_message(
        self, port: OltPort, layer: Layer, direction: Direction, serial: str | None, data: bytes
    ) -> Iterable[bytes]:
        if serial and layer == "omci":
            if direction == "down":
                self.last_requests[serial] = data
                if not self.victim:  # a manager may care for only some ONUs
                    self.choose_victim(serial)
            if serial == self.victim:
                self.active_s = monotonic()
        concerns_victim = self.victim and port is self.port and serial in (None, self.victim)
        if direction != self.direction or not concerns_victim or (layer == "ploam" and direction == "up"):
            return (data,)
        if layer == "ploam" and self.muted:
            return ()
        passing = self._pass_message(layer, direction, None, data, partial(self._forge, layer))
        if direction == "up":
            self.victim_messages += 1
        return passing

    def _tap_frame(self, frame: Downstream) -> list[Downstream]:
        if not self.victim or frame.port != self.port.index:
            return [frame]
        return self._pass_frame(frame, None)
