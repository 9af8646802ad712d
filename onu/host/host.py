"""Runs any number of ONUs through the link's steps."""

from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from functools import partial

from ...protocol.errors import NotFoundError, PonemuError
from ...protocol.json_types import JsonObject
from ...protocol.link.datagrams import Command, PollRequest, Reply, Step
from ...protocol.link.light import Downstream, Lane, flip_bits
from ...protocol.sim.clock import NEVER, Scheduler, Timer, next_frame
from ...protocol.tc.ptp import PROFILES_WANTED
from ..environment import Environment, Outbox
from ..onu import Onu
from ..settings import OnuSettings
from ..states import OPERATING
from ..tc.kinds import is_ptp, make_onu
from ..tc.tdm import TdmOnu
from .commands.base import run_command
from .demux import DownstreamDemux, Topic, decode_or_fault, topics_of

_PortAndChannel = tuple[int, int]
_BitErrors = Mapping[int, Iterable[int]]
"""By drop, the positions of the bits that arrive flipped there."""


class _HostedOnu:
    """An ONU, and what the host keeps about it."""

    __slots__ = ("deadline", "demux", "onu", "status", "timer", "topics")

    def __init__(self, onu: Onu, timer: Timer) -> None:
        self.onu = onu
        self.timer = timer
        """Wakes the ONU at its next deadline."""
        self.deadline: int | None = NEVER
        """In the ONU's own time, what the timer is set for. None if it must be set again."""
        self.demux: DownstreamDemux | None = None
        self.topics: frozenset[Topic] = frozenset()
        self.status: JsonObject = {}
        """As it was last reported."""


class Host:
    """Any number of ONUs, on any ports. Each lives at the step's time plus the delay of its own fibre."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._scheduler = Scheduler()
        self._outbox = Outbox([], [])
        self._onus: dict[int, _HostedOnu] = {}
        self._woken: dict[int, _HostedOnu] = {}
        """Those that have run since their signals were last collected."""
        self._to_plug_in: list[Environment] = []
        self._demuxes: dict[_PortAndChannel, dict[Hashable, DownstreamDemux]] = {}
        """One for each standard and upstream rate on a channel, since those decide how a frame is read."""
        self._ptp_drops: dict[_PortAndChannel, dict[int, None]] = {}
        """The drops whose PtP WDM ONUs hear each channel, or once did."""

    def add(self, drop: int, port: int, settings: OnuSettings) -> None:
        """Plug an ONU in at the next step."""
        self._to_plug_in.append(Environment(settings, self._seed, drop, port, self._outbox))

    def remove(self, drop: int) -> None:
        self._to_plug_in = [env for env in self._to_plug_in if env.drop != drop]
        if hosted := self._onus.pop(drop, None):
            hosted.timer.stop()
            if hosted.demux and isinstance(hosted.onu, TdmOnu):
                hosted.demux.unsubscribe(hosted.onu, hosted.topics)

    def onu(self, drop: int) -> Onu:
        return self._onus[drop].onu

    def step(self, step: Step) -> Reply:
        """Move to the step's time, and hand out its light, frames and commands, in that order."""
        self._scheduler.advance(step.ticks)
        for env in self._to_plug_in:
            self._plug_in(env)
        self._to_plug_in.clear()
        for light in step.lights:
            if light.drop in self._onus:
                self._wake(light.drop).take_light(light)

        poll_requests: list[PollRequest] = []
        status: list[tuple[int, JsonObject]] = []
        if step.frames and self._woken:
            self._collect_signals(poll_requests, status)  # so that those who have just gained sync hear these frames
        for index, frame in enumerate(step.frames):
            errors = {drop: bits for drop, damaged, bits in step.damages if damaged == index and drop in self._onus}
            if frame.lane == Lane.IN_BAND:
                self._deliver_tdm(frame, errors)
            else:
                self._deliver_ptp(frame, errors)
        results = [self._run(command) for command in step.commands]
        if self._ptp_drops:  # what a PtP WDM ONU has queued in this step leaves now, not when it is next woken
            for drop in list(self._woken):
                self._wake(drop)
        self._collect_signals(poll_requests, status)

        bursts, events = self._outbox
        # A long fibre puts an ONU's first timer in the past.
        deadline = max(step.ticks, next_frame(self._scheduler.deadline))
        reply = Reply(deadline, bursts.copy(), poll_requests, events.copy(), status, results)
        bursts.clear()
        events.clear()
        return reply

    def _plug_in(self, env: Environment) -> None:
        env.scheduler.advance(self._scheduler.now)
        hosted = _HostedOnu(make_onu(env), self._scheduler.timer(partial(self._deadline_reached, env.drop)))
        self._onus[env.drop] = hosted
        self._woken[env.drop] = hosted
        if env.settings.powered:
            hosted.onu.power_on()

    # Time

    def _wake(self, drop: int) -> Onu:
        """Bring an ONU up to the present, which runs its timers."""
        hosted = self._onus[drop]
        self._woken[drop] = hosted
        onu = hosted.onu
        onu.scheduler.advance(self._scheduler.now + onu.receiver.delay_ticks)
        return onu

    def _deadline_reached(self, drop: int) -> None:
        self._wake(drop)
        self._set_timer(self._onus[drop])

    def _set_timer(self, hosted: _HostedOnu) -> None:
        deadline = hosted.onu.scheduler.deadline
        hosted.deadline = deadline
        if deadline == NEVER:
            hosted.timer.stop()
        else:
            hosted.timer.start_at(deadline - hosted.onu.receiver.delay_ticks)

    # Inputs

    def _deliver_tdm(self, frame: Downstream, errors: _BitErrors) -> None:
        now = self._scheduler.now
        for demux in self._demuxes.get((frame.port, frame.channel), {}).values():
            for onu, parts in demux.dispatch(frame.data).items():
                if onu.env.drop not in errors:
                    self._wake(onu.env.drop)
                    onu.receive(parts, now + onu.receiver.delay_ticks)
        for drop, positions in errors.items():  # each of these decodes its own damaged copy
            onu = self._wake(drop)
            if isinstance(onu, TdmOnu) and onu.receiver.channel == frame.channel:
                damaged = decode_or_fault(copy(onu.framing), flip_bits(frame.data, positions))
                onu.receive(damaged, now + onu.receiver.delay_ticks)

    def _deliver_ptp(self, frame: Downstream, errors: _BitErrors) -> None:
        drops = self._ptp_drops.get((frame.port, frame.channel), {})
        for drop in list(drops):
            onu = self.onu(drop) if drop in self._onus else None
            if onu and is_ptp(onu) and onu.receiver.channel == frame.channel:
                self._wake(drop)
                onu.receive_lane(frame.lane, flip_bits(frame.data, errors[drop]) if drop in errors else frame.data)
            else:
                del drops[drop]

    def _run(self, command: Command) -> JsonObject:
        if command.drop not in self._onus:
            return {"error": f"this host has no drop {command.drop}"}
        try:
            return {"value": run_command(self._wake(command.drop), command.name, command.arguments)}
        except PonemuError as error:
            return {"error": str(error), "missing": isinstance(error, NotFoundError)}

    # Outputs

    def _collect_signals(self, poll_requests: list[PollRequest], status: list[tuple[int, JsonObject]]) -> None:
        """Act on the `HostSignals` of each ONU that has run, and add to the two lists."""
        for drop, hosted in self._woken.items():
            onu = hosted.onu
            signals = onu.env.signals
            if signals.changed:
                signals.changed = False
                hosted.deadline = None  # the delay of its fibre may have changed too
                if isinstance(onu, TdmOnu):
                    self._update_subscription(hosted, onu)
                else:
                    self._update_ptp_channel(onu, poll_requests)
                present = onu.status()
                if present != hosted.status:
                    hosted.status = present
                    status.append((drop, present))
            if signals.wants_poll or (signals.control_waiting and onu.machine.state in OPERATING):
                signals.wants_poll = False
                signals.control_waiting = False
                onu_id = onu.ploam.onu_id
                if onu_id is None:
                    onu_id = onu.released_id
                if onu_id is not None:
                    poll_requests.append(PollRequest(drop=drop, onu_id=onu_id))
            if onu.scheduler.deadline != hosted.deadline:
                self._set_timer(hosted)
        self._woken.clear()

    def _update_ptp_channel(self, onu: Onu, poll_requests: list[PollRequest]) -> None:
        env = onu.env
        if channel := onu.receiver.channel:
            self._ptp_drops.setdefault((env.port, channel), {})[env.drop] = None
            if env.signals.wants_profiles:
                poll_requests.append(PollRequest(drop=env.drop, onu_id=PROFILES_WANTED | channel))
        env.signals.wants_profiles = False

    def _update_subscription(self, hosted: _HostedOnu, onu: TdmOnu) -> None:
        topics = topics_of(onu)
        channel = onu.receiver.channel
        demux = self._demux_for(onu, channel) if topics and channel is not None else None
        kept = hosted.topics & topics if demux is hosted.demux else frozenset()
        if hosted.demux:
            hosted.demux.unsubscribe(onu, hosted.topics - kept)
        if demux:
            demux.subscribe(onu, topics - kept)
        hosted.demux = demux
        hosted.topics = topics

    def _demux_for(self, onu: TdmOnu, channel: int) -> DownstreamDemux:
        on_channel = self._demuxes.setdefault((onu.env.port, channel), {})
        kind = onu.standard, onu.framing.ticks_per_bit
        if kind not in on_channel:
            on_channel[kind] = DownstreamDemux(onu.make_framing(onu.standard, onu.env.settings.optics), onu.ploam.codec)
        return on_channel[kind]
