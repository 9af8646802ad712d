"""Runs any number of ONUs through the link's steps."""

from collections.abc import Hashable
from copy import copy
from typing import TYPE_CHECKING, Any, cast

from ...protocol.errors import NotFoundError, PonemuError, WireError
from ...protocol.link.datagrams import Command, PollRequest, Reply, Step
from ...protocol.link.light import Downstream, Lane, flip_bits
from ...protocol.sim.clock import NEVER, Scheduler, Timer, next_frame
from ...protocol.standards import Standard
from ...protocol.tc.framing import DownFrame
from ...protocol.tc.ptp import PROFILES_WANTED
from ..onu import Onu, Outlet
from ..settings import OnuSettings
from ..states import OPERATING
from ..tc.tdm import TdmOnu
from .commands.base import run_command
from .demux import DownstreamDemux

if TYPE_CHECKING:
    from ..tc.ptp import PtpOnu


def onu_class(standard: Standard) -> type[Onu]:
    """Imports only what the standard needs, to keep the start short."""
    if standard is Standard.G_PON:
        from ..tc.gpon import GponOnu

        return GponOnu
    if standard is Standard.NG_PON2:
        from ..tc.twdm import TwdmOnu

        return TwdmOnu
    if standard is Standard.PTP_WDM:
        from ..tc.ptp import PtpOnu

        return PtpOnu
    from ..tc.xgpon import XgOnu, XgsOnu

    return XgOnu if standard is Standard.XG_PON else XgsOnu


class _Seat:
    """What the host keeps about one ONU."""

    __slots__ = ("deadline", "demux", "keys", "onu", "status", "timer")

    def __init__(self, onu: Onu, timer: Timer) -> None:
        self.onu = onu
        self.timer = timer
        self.deadline = NEVER
        self.demux: DownstreamDemux | None = None
        self.keys: frozenset[Hashable] = frozenset()
        self.status: dict[str, Any] = {}


class Host:
    """Each ONU lives at the step's time plus the delay of its own fibre."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._scheduler = Scheduler()
        self._outlet = Outlet([], [])
        self._seats: dict[int, _Seat] = {}
        self._unplugged: list[tuple[int, int, OnuSettings]] = []
        self._demuxes: dict[tuple[int, int], dict[Hashable, DownstreamDemux]] = {}
        self._tuned_in: dict[tuple[int, int], dict[int, None]] = {}
        """The drops whose PtP WDM ONUs hear each channel, or once did."""
        self._touched: dict[int, _Seat] = {}

    def add(self, drop: int, port: int, settings: OnuSettings) -> None:
        """The ONU is plugged in at the next step."""
        self._unplugged.append((drop, port, settings))

    def remove(self, drop: int) -> None:
        self._unplugged = [entry for entry in self._unplugged if entry[0] != drop]
        if seat := self._seats.pop(drop, None):
            seat.timer.stop()
            if seat.demux and isinstance(seat.onu, TdmOnu):
                seat.demux.remove(seat.onu, seat.keys)

    def onu(self, drop: int) -> Onu:
        return self._seats[drop].onu

    def step(self, step: Step) -> Reply:
        now, seats = step.ticks, self._seats
        self._scheduler.advance(now)
        for drop, port, settings in self._unplugged:
            self._plug_in(drop, port, settings)
        self._unplugged.clear()
        for light in step.lights:
            if light.drop in seats:
                self._wake(light.drop).take_light(light)
        poll_requests: list[PollRequest] = []
        status: list[tuple[int, dict[str, Any]]] = []
        if step.frames:
            if self._touched:
                self._review(poll_requests, status)  # so that those who have just gained sync hear these frames
            for index, frame in enumerate(step.frames):
                damage = {drop: bits for drop, at, bits in step.damages if at == index and drop in seats}
                (self._show if frame.lane == Lane.IN_BAND else self._show_ptp)(frame, damage)
        results = [self._run(command) for command in step.commands]
        self._review(poll_requests, status)
        bursts, events = self._outlet
        deadline = max(now, next_frame(self._scheduler.deadline))  # a long fibre puts the first timer in the past
        reply = Reply(deadline, bursts.copy(), poll_requests, events.copy(), status, results)
        bursts.clear()
        events.clear()
        return reply

    def _plug_in(self, drop: int, port: int, settings: OnuSettings) -> None:
        onu = onu_class(settings.standard)(settings, self._seed, drop, port, self._outlet, self._scheduler.now)
        self._touched[drop] = self._seats[drop] = _Seat(onu, self._scheduler.timer(lambda: self._ring(drop)))
        if settings.powered:
            onu.power_on()

    def _ring(self, drop: int) -> None:
        self._wake(drop)
        self._set_alarm_clock(self._seats[drop])

    def _wake(self, drop: int) -> Onu:
        seat = self._touched[drop] = self._seats[drop]
        onu = seat.onu
        onu.scheduler.advance(self._scheduler.now + onu.receiver.delay_ticks)
        return onu

    def _show(self, frame: Downstream, damage: dict[int, Any]) -> None:
        now, seats, touched = self._scheduler.now, self._seats, self._touched
        for demux in self._demuxes.get((frame.port, frame.channel), {}).values():
            for onu, share in demux.dispatch(frame.data).items():
                if onu.drop not in damage:
                    touched[onu.drop] = seats[onu.drop]
                    arrival = now + onu.receiver.delay_ticks
                    onu.scheduler.advance(arrival)
                    onu.receive(share, arrival)
        for drop, positions in damage.items():
            onu = self._wake(drop)
            if isinstance(onu, TdmOnu) and onu.receiver.channel == frame.channel:
                try:
                    own = copy(onu.framing).decode_frame(flip_bits(frame.data, positions))
                except WireError as error:
                    own = DownFrame(0, faults=[(error.layer, error.cause)])
                onu.receive(own, now + onu.receiver.delay_ticks)

    def _show_ptp(self, frame: Downstream, damage: dict[int, Any]) -> None:
        drops = self._tuned_in.get((frame.port, frame.channel), {})
        for drop in list(drops):
            if drop in self._seats and self.onu(drop).receiver.channel == frame.channel:
                data = flip_bits(frame.data, damage[drop]) if drop in damage else frame.data
                cast("PtpOnu", self._wake(drop)).receive_lane(frame.lane, data)
            else:
                del drops[drop]

    def _run(self, command: Command) -> dict[str, Any]:
        if command.drop not in self._seats:
            return {"error": f"this host has no drop {command.drop}"}
        try:
            return {"value": run_command(self._wake(command.drop), command.name, command.arguments)}
        except PonemuError as error:
            return {"error": str(error), "missing": isinstance(error, NotFoundError)}

    def _review(self, poll_requests: list[PollRequest], status: list[tuple[int, dict[str, Any]]]) -> None:
        for drop, seat in self._touched.items():
            onu = seat.onu
            if onu.changed:
                onu.changed, seat.deadline = False, -1  # its delay may have changed too
                if onu.standard is Standard.PTP_WDM:
                    self._tune_in(cast("PtpOnu", onu), poll_requests)
                elif isinstance(onu, TdmOnu):
                    self._reseat(seat, onu)
                if (present := onu.status()) != seat.status:
                    seat.status = present
                    status.append((drop, present))
            if onu.wants_poll or (onu.control_waiting and onu.state in OPERATING):
                onu.wants_poll = onu.control_waiting = False
                if (onu_id := onu.released_id if onu.onu_id is None else onu.onu_id) is not None:
                    poll_requests.append(PollRequest(drop=drop, onu_id=onu_id))
            if onu.scheduler.deadline != seat.deadline:
                self._set_alarm_clock(seat)
        self._touched.clear()

    def _tune_in(self, onu: "PtpOnu", poll_requests: list[PollRequest]) -> None:
        if channel := onu.receiver.channel:
            self._tuned_in.setdefault((onu.port, channel), {})[onu.drop] = None
            if onu.wants_profiles:
                poll_requests.append(PollRequest(drop=onu.drop, onu_id=PROFILES_WANTED | channel))
        onu.wants_profiles = False

    def _set_alarm_clock(self, seat: _Seat) -> None:
        deadline = seat.deadline = seat.onu.scheduler.deadline
        if deadline == NEVER:
            seat.timer.stop()
        else:
            seat.timer.start_at(deadline - seat.onu.receiver.delay_ticks)

    def _reseat(self, seat: _Seat, onu: TdmOnu) -> None:
        keys, channel = onu.listens_for(), onu.receiver.channel
        demux = None
        if keys and channel is not None:
            on_channel = self._demuxes.setdefault((onu.port, channel), {})
            kind = onu.standard, onu.framing.ticks_per_bit
            if kind not in on_channel:
                on_channel[kind] = DownstreamDemux(onu.make_framing(onu.settings.optics), onu.ploams)
            demux = on_channel[kind]
        kept = seat.keys & keys if demux is seat.demux else frozenset()
        if seat.demux:
            seat.demux.remove(onu, seat.keys - kept)
        if demux:
            demux.add(onu, keys - kept)
        seat.demux, seat.keys = demux, keys
