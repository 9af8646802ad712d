"""The OLT as a plain object: the time and what its receivers heard go in; frames, events and a deadline come out."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from ..protocol.errors import NotFoundError
from ..protocol.link.light import Downstream, Reception
from ..protocol.sim.clock import FRAME, SECOND, Scheduler, next_frame
from ..protocol.sim.events import Event, EventEmitter
from ..protocol.standards import Standard
from .line import OnuContext
from .port import Port
from .settings import PortSettings
from .traffic.switch import Switch

REBOOT_TIME = 2 * SECOND


class Client(Protocol):
    """Management software that does part of the OLT's work. It is called in the middle of a step."""

    def discovered(self, port: int, serial: bytes) -> None:
        """An ONU that has not been activated has answered discovery, once more."""

    def line_changed(self, line: OnuContext) -> None:
        """`line.in_service` has changed."""

    def omci(self, line: OnuContext, message: bytes) -> None:
        """An ONU has sent this; its CRC or MIC has been checked and removed."""

    def running_changed(self, running: bool) -> None:
        """The OLT has gone down for a reboot, or is back with nothing remembered."""


class Transmitter(Protocol):
    def run_frame(self, now: int) -> Downstream | Sequence[Downstream] | None:
        """Does the work of one frame, and leaves `Olt.busy` unless it wants the next too."""
        ...


def port_class(standard: Standard) -> type[Port[Any]]:
    """Imports only what the standard needs, to keep the start short."""
    if standard is Standard.G_PON:
        from .gtc import GtcPort

        return GtcPort
    if standard is Standard.NG_PON2:
        from .twdm import TwdmPort

        return TwdmPort
    if standard is Standard.PTP_WDM:
        from .ptp import PtpPort

        return PtpPort
    from .xgtc import XgtcPort

    return XgtcPort


class Olt:
    """It acts at frame boundaries. What is asked of it between them goes out in the next frame."""

    def __init__(
        self,
        ports: Sequence[PortSettings],
        seed: int,
        sink: list[Event],
        decides_activation: bool = True,
        manages_omci: bool = True,
    ) -> None:
        self.seed = seed
        self.decides_activation = decides_activation
        self.manages_omci = manages_omci
        self.client: Client | None = None
        self.scheduler = Scheduler()
        self.log = EventEmitter(sink, self.scheduler, "olt")
        self.switch = Switch(self.scheduler, self.log)
        self.switch.to_nni = lambda frame: self.log.emit("frame", at="nni", hex=frame.hex())
        self.switch.to_host = lambda _flow, _line, _port_id, frame: self.log.emit("frame", at="host", hex=frame.hex())
        self.busy: dict[Transmitter, None] = {}
        self.lasers: list[tuple[int, int, bool, int | None]] = []
        """Port, channel, state and PtP rate class of each laser that has been switched; the driver empties this."""
        self.boots = 0
        self.running = False
        self._booting = self.scheduler.timer(self._boot)
        self.ports = [port_class(settings.standard)(self, index, settings) for index, settings in enumerate(ports)]
        self._boot()

    def port(self, index: int) -> Port[Any]:
        if not 0 <= index < len(self.ports):
            raise NotFoundError(f"there is no port {index}; allowed: 0 to {len(self.ports) - 1}")
        return self.ports[index]

    @property
    def deadline(self) -> int:
        soonest = self.scheduler.now + FRAME
        return soonest if self.busy else max(soonest, next_frame(self.scheduler.deadline))

    def advance(self, now: int, receptions: Iterable[Reception]) -> list[Downstream]:
        """Moves to a frame boundary, and returns the frames that leave then."""
        self.scheduler.advance(now)
        for reception in receptions:
            self.ports[reception.port].receive(reception)
        frames: list[Downstream] = []
        for transmitter in list(self.busy):
            sent = transmitter.run_frame(now)
            if isinstance(sent, Downstream):
                frames.append(sent)
            elif sent:
                frames += sent
        return frames

    def reboot(self, duration: int = REBOOT_TIME) -> None:
        """Goes dark and forgets every ONU and flow. What the network file says is kept."""
        self.running = False
        self.log.emit("olt", running=False)
        if self.client:
            self.client.running_changed(False)
        for port in self.ports:
            port.set_enabled(False)
            for serial in list(port.lines):
                port.forget(serial)
        self.switch.clear()
        self._booting.start(duration)

    def _boot(self) -> None:
        self.running = True
        self.boots += 1
        if self.boots > 1:
            self.log.emit("olt", running=True)
        for port in self.ports:
            port.set_enabled(True)
            if self.boots > 1:
                port.deactivate_all()
        if self.client:
            self.client.running_changed(True)
