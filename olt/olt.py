"""The OLT as its driver sees it: the time and what the receivers heard go in; frames and a deadline come out."""

from collections.abc import Iterable, Sequence
from typing import assert_never

from ..protocol.link.light import Downstream, Reception
from ..protocol.sim.clock import FRAME, Scheduler, next_frame
from ..protocol.sim.events import Event, EventEmitter
from ..protocol.standards import Standard
from .chassis import Chassis
from .context import OnuContext
from .port import AnyPort
from .settings import PortSettings
from .termination import LaserChange
from .traffic.flows import Flow
from .traffic.switch import Switch


class Olt:
    """An OLT with its ports and switch. It acts at frame boundaries, so an order goes out in the next frame."""

    def __init__(
        self,
        ports: Sequence[PortSettings],
        seed: int,
        scheduler: Scheduler,
        sink: list[Event],
        decides_activation: bool = True,
        manages_omci: bool = True,
    ) -> None:
        self._scheduler = scheduler
        self._log = EventEmitter(sink, scheduler, "olt")
        switch = Switch(scheduler, self._log, self._send_to_pon, self._send_to_nni, self._send_to_host)
        self.chassis = Chassis(seed, scheduler, self._log, switch, len(ports), decides_activation, manages_omci)
        self._busy = self.chassis.transmitters.busy
        self._laser_changes = self.chassis.transmitters.laser_changes
        self._boot_timer = scheduler.timer(self._finish_reboot)
        self.running = True
        self.ports = [_make_port(self.chassis, index, settings) for index, settings in enumerate(ports)]
        for port in self.ports:
            port.set_enabled(True)

    @property
    def wants_next_frame(self) -> bool:
        return bool(self._busy)

    @property
    def deadline(self) -> int:
        """The next frame boundary at which it has something to do."""
        soonest = self._scheduler.now + FRAME
        return soonest if self._busy else max(soonest, next_frame(self._scheduler.deadline))

    @property
    def has_laser_changes(self) -> bool:
        return bool(self._laser_changes)

    def take_laser_changes(self) -> list[LaserChange]:
        changes = self._laser_changes.copy()
        self._laser_changes.clear()
        return changes

    def advance(self, now: int, receptions: Iterable[Reception]) -> list[Downstream]:
        """Move to the frame boundary `now`, take what has arrived, and return the frames that leave then."""
        self._scheduler.advance(now)
        for reception in receptions:
            self.ports[reception.port].receive(reception)
        frames: list[Downstream] = []
        for termination in list(self._busy):
            frames += termination.run_frame(now)
        return frames

    def handle_poll_request(self, port_index: int, onu_id: int) -> None:
        """Poll an ONU in the next frame.

        A real OLT polls each ONU every few frames. ponemu skips those polls while nothing changes. When an ONU has
        data or loses its signal, its host sends a poll request, and the OLT learns the rest from a real poll.
        """
        self.ports[port_index].handle_poll_request(onu_id)

    def reboot(self, duration_ticks: int, keep_services: bool) -> None:
        """See `ManagedOlt.reboot`."""
        self.running = False
        self._log.emit("olt", running=False)
        self.chassis.observer.running_changed(False)
        for port in self.ports:
            port.shut_down(keep_services)
        self.chassis.switch.restart(keep_flows=keep_services)
        self._boot_timer.start(duration_ticks)

    def _finish_reboot(self) -> None:
        self.running = True
        self._log.emit("olt", running=True)
        for port in self.ports:
            port.set_enabled(True)
            port.deactivate_all()
        self.chassis.observer.running_changed(True)

    def _send_to_pon(self, onu: OnuContext, port_id: int, frame: bytes) -> None:
        self.ports[onu.port_index].send_frame(onu, port_id, frame)

    def _send_to_nni(self, frame: bytes) -> None:
        self._log.emit("frame", at="nni", hex=frame.hex())

    def _send_to_host(self, flow: Flow, onu: OnuContext | None, port_id: int | None, frame: bytes) -> None:
        self._log.emit("frame", at="host", hex=frame.hex())
        self.chassis.observer.frame_trapped(flow, onu, port_id, frame)


def _make_port(chassis: Chassis, index: int, settings: PortSettings) -> AnyPort:
    """Make the port of a standard, importing only that standard's code so that the start is short."""
    match settings.standard:
        case Standard.G_PON:
            from .gpon.port import GponPort

            return GponPort(chassis, index, settings)
        case Standard.XG_PON | Standard.XGS_PON:
            from .xgpon.port import XgponPort

            return XgponPort(chassis, index, settings)
        case Standard.NG_PON2:
            from .twdm.port import TwdmPort

            return TwdmPort(chassis, index, settings)
        case Standard.PTP_WDM:
            from .ptp.port import PtpPort

            return PtpPort(chassis, index, settings)
        case _:
            assert_never(settings.standard)
