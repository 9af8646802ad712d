"""What every channel termination has, and a port's set of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Generic, Literal, NamedTuple, TypeVar

from ..protocol.alarms import AlarmSet
from ..protocol.codec.records import Record
from ..protocol.errors import ActionError, NotFoundError
from ..protocol.link.light import Downstream
from ..protocol.sim.events import EventEmitter
from .context import OnuContext
from .ploam.queue import Outgoing

Outage = Literal["failed", "asleep"]
"""Why a channel termination is dark although its port is on."""
ChannelState = Literal["working", "off", "failed", "asleep"]


class LaserChange(NamedTuple):
    """A laser has been switched. The OLT's driver passes that on to the plant."""

    port: int
    channel: int
    lit: bool
    rate_class: int | None = None
    """PtP WDM only."""
    spare: bool = False
    """It is that of the spare termination, in type B protection."""


class Transmitters:
    """Which of the OLT's terminations want the next frame. The others are not run, so an idle PON costs nothing."""

    def __init__(self) -> None:
        self.busy: dict[ChannelTermination, None] = {}
        """In the order in which they asked, which is the order of their frames."""
        self.laser_changes: list[LaserChange] = []


class ChannelTermination(ABC):
    """The OLT's transceiver on one wavelength channel of a port."""

    def __init__(
        self, port_index: int, channel: int, pon_id: int, log: EventEmitter, transmitters: Transmitters
    ) -> None:
        self.port_index = port_index
        self.channel = channel
        """From 1, or 0 where the port has only one."""
        self.pon_id = pon_id
        self.log = log
        self.alarms = AlarmSet(log, channel)
        self.lit = False
        self.on_spare = False
        """In type B protection, the spare transceiver and feeder are the ones in use."""
        self.outage: Outage | None = None
        self._transmitters = transmitters

    @property
    def event_fields(self) -> dict[str, int]:
        """The field that names the channel in events, on a port that has several."""
        return {"channel": self.channel} if self.channel else {}

    @property
    def state(self) -> ChannelState:
        return self.outage or ("working" if self.lit else "off")

    def want_frame(self) -> None:
        """Have `run_frame` called at the next frame boundary."""
        self._transmitters.busy[self] = None

    def _rest(self) -> None:
        self._transmitters.busy.pop(self, None)

    def _report_laser(self, rate_class: int | None = None) -> None:
        change = LaserChange(self.port_index, self.channel, self.lit, rate_class, self.on_spare)
        self._transmitters.laser_changes.append(change)

    @abstractmethod
    def run_frame(self, now: int) -> Sequence[Downstream]:
        """Return what leaves at the frame boundary `now`, and stay busy only if there is more to send."""

    @abstractmethod
    def send(self, message: Outgoing) -> None:
        """Queue a PLOAM message."""

    @abstractmethod
    def broadcast(self, body: Record, about: OnuContext | None = None) -> None:
        """Queue a PLOAM message to all ONUs. Its event names the ONU that it is `about`."""


Termination_co = TypeVar("Termination_co", bound=ChannelTermination, covariant=True)


class Terminations(Generic[Termination_co]):
    """A port's channel terminations, in the order of their channels."""

    def __init__(self, terminations: Sequence[Termination_co]) -> None:
        self._all = terminations
        self.first = terminations[0]
        self._by_channel: dict[int | None, Termination_co] = {one.channel: one for one in terminations}
        self._by_channel[None] = self.first
        self._by_channel[0] = self.first

    def __iter__(self) -> Iterator[Termination_co]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, channel: int) -> Termination_co:
        return self._by_channel[channel]

    def of(self, onu: OnuContext) -> Termination_co:
        """Return the termination on which an ONU was last heard, or the first if it never was."""
        return self._by_channel[onu.channel]

    def with_pon_id(self, pon_id: int) -> Termination_co | None:
        return next((one for one in self._all if one.pon_id == pon_id), None)

    def following(self, start: ChannelTermination) -> list[Termination_co]:
        """Return all the others, from the next channel upwards and round again."""
        return [*self._all[start.channel :], *self._all[: start.channel - 1]]

    def existing(self, channel: int) -> Termination_co:
        """Return the termination of a channel that an operator has named, or raise `NotFoundError`."""
        if not 1 <= channel <= len(self._all):
            raise NotFoundError(
                f"port {self.first.port_index} has no channel {channel}; allowed: 1 to {len(self._all)}"
            )
        return self._all[channel - 1]

    def working(self, channel: int) -> Termination_co:
        """As `existing`, and raise `ActionError` if it is dark."""
        termination = self.existing(channel)
        if not termination.lit:
            state = termination.outage or "turned off"
            raise ActionError(f"channel {channel} of port {termination.port_index} is {state}")
        return termination
