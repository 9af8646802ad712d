"""A port's test access, for fault injection and the fuzzer. It is no part of what an operator would see."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ...protocol.errors import WireError
from ...protocol.serials import format_serial
from ...protocol.tc.framing import DownFrame, Framing, Grant
from ...protocol.tc.ploam import Direction, PloamSet
from ..context import OnuContext
from ..port import AnyPort
from ..settings import Upstream
from ..tap import Layer
from ..tdm.mean_frame import MeanFrame, mean_frame
from .onu import ManagedOnu, OnuHandles, context_of
from .orders import Doorbell, order
from .port_kinds import as_tdm

MessageTap = Callable[[Layer, Direction, ManagedOnu | None, bytes], Iterable[bytes]]
"""Gets each message with its CRC or MIC, and returns what passes in its place. A broadcast has no ONU."""


class Bwmap(NamedTuple):
    """A downstream frame with grants, and all that it takes to work out when their bursts will arrive."""

    channel: int
    frame: DownFrame
    sent_at: int
    teqd_ticks: int
    quiet_windows: Sequence[tuple[int, int, Sequence[Grant]]]
    """The beginning, end and grants of each that this frame opens."""
    framing: Framing
    upstreams: Mapping[int, Upstream]
    """By ticks per bit."""


class PortDiagnostics:
    """Taps, injects and forges one port's PLOAM and OMCI messages, and shows its state for comparison."""

    def __init__(self, port: AnyPort, handles: OnuHandles, doorbell: Doorbell) -> None:
        self._port = port
        self._handles = handles
        self._doorbell = doorbell

    @property
    def ploam_set(self) -> PloamSet:
        return self._port.codec.messages

    def ploam_name(self, data: bytes, direction: Direction) -> str:
        return self._port.codec.name_of(data, direction)

    def serial_in(self, data: bytes, direction: Direction) -> str | None:
        """Return the serial number that a PLOAM message holds, if any."""
        try:
            serial = getattr(self.ploam_set.decode(data, direction).body, "serial", None)
        except WireError:
            return None
        return format_serial(serial) if serial else None

    def set_tap(self, tap: MessageTap) -> None:
        """Pass every message through `tap` from now on, in place of any earlier one."""

        def pass_through(layer: Layer, direction: Direction, onu: OnuContext | None, data: bytes) -> Iterable[bytes]:
            return tap(layer, direction, self._handles.of_optional(onu), data)

        self._port.tap_point.tap = pass_through

    @order
    def inject(self, layer: Layer, direction: Direction, onu: ManagedOnu | None, data: bytes) -> None:
        """Send or receive any bytes as a whole message, past the tap."""
        context = context_of(onu) if onu else None
        if context and self._port.onus.by_serial.get(context.serial) is not context:
            return  # the ONU was deleted while the message was held back
        if layer == "ploam":
            self._port.inject_ploam(direction, context, data)
        elif context:
            self._port.omci.inject(direction, context, data)

    def add_mic(self, layer: Layer, direction: Direction, onu: ManagedOnu | None, message: bytes) -> bytes:
        """Append the CRC or MIC that the OLT would compute for a message of this ONU."""
        context = context_of(onu) if onu else None
        if layer == "omci":
            return self._port.omci.add_mic(context, message, direction)
        return self.ploam_set.add_mic(message, direction, self._port.codec.integrity_key(context, message, direction))

    def log_event(self, onu: ManagedOnu | None, event: str, /, **fields: object) -> None:
        """Put what was done to a message into the OLT's event log."""
        log = context_of(onu).log if onu else self._port.log
        log.emit(event, **fields)

    def watch_bwmaps(self, watcher: Callable[[Bwmap], object]) -> None:
        """Show `watcher` each frame with grants. A PtP WDM port has none."""
        if not self._port.standard.spec.tdm:
            return
        port = as_tdm(self._port, "grants")

        def report(channel: int, frame: DownFrame, now: int) -> None:
            termination = port.terminations[channel]
            schedule = termination.schedule
            windows = [(window.begin, window.end, window.grants) for window in schedule.opening_at(now)]
            watcher(
                Bwmap(channel, frame, now, schedule.teqd_ticks, windows, termination.framing, port.profiles.by_rate)
            )

        for termination in port.terminations:
            termination.on_grants = partial(report, termination.channel)

    def mean_frames(self) -> list[MeanFrame]:
        """Return, for each channel, the upstream frame that holds one frame's share of every T-CONT's rate."""
        return [mean_frame(termination) for termination in as_tdm(self._port, "grants").terminations]

    @property
    def skips_frames(self) -> bool:
        """Whether steady load is being served by bursts that each stand for many frames."""
        return any(termination.dba.skips_frames for termination in as_tdm(self._port, "grants").terminations)

    def snapshot(self, onu: ManagedOnu) -> dict[str, str]:
        """Return, by name, all that the port keeps for an ONU, in a form that later changes leave alone."""
        context = context_of(onu)
        state = {name: getattr(context, name) for name in OnuContext.__slots__}
        state["timer"] = context.timer.due
        state |= self._port.tables.entries(context)
        return {name: repr(value) for name, value in state.items()}

    @property
    def memory_root(self) -> object:
        """The object from which all of the port's state can be reached, to measure its size."""
        return self._port
