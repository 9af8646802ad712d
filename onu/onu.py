"""What every ONU has, whatever its standard: power, a state machine, a receiver, an OMCI agent and a bridge."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ..protocol import pmd
from ..protocol.link.light import Burst, Light
from ..protocol.omci.codes import Me
from ..protocol.omci.message import name_of
from ..protocol.serials import format_serial
from ..protocol.sim.clock import MILLISECOND, SECOND, Scheduler
from ..protocol.sim.events import Event, EventEmitter
from ..protocol.sim.rng import CompactRng
from .counters import Counted
from .interfaces import KnownChannel, Readings
from .observation import OnuObserver, snapshot_of
from .omci.agent import OmciAgent
from .optics.laser import Laser
from .optics.receiver import Receiver
from .settings import OnuSettings
from .states import OPERATING, State, Stimulus, Table

if TYPE_CHECKING:
    from .bridge.bridge import Bridge

_REBOOT_NOTICE = 20 * MILLISECOND
_BOOT_TIME = 500 * MILLISECOND
_MAX_QUEUED_OMCI = 256
_HUNTING = (State.O1, State.O1_1, State.O8_1)


class Outlet(NamedTuple):
    """Where a host gathers what its ONUs put out."""

    bursts: list[Burst]
    events: list[Event]


class Onu(ABC):
    """The methods that `states` names take the message or grant that caused the transition, if there is one."""

    table: ClassVar[Table]
    frames_to_lose_sync: ClassVar[int] = 3
    loss_alarm: ClassVar[str] = "LODS"
    laser: Laser | None = None
    observer: OnuObserver | None = None

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outlet: Outlet, now: int) -> None:
        self.settings = settings
        self.serial = settings.serial
        self.standard = settings.standard
        self.drop = drop
        self.port = port
        self.scheduler = Scheduler(now)
        self.log = EventEmitter(outlet.events, self.scheduler, "onu", port, format_serial(settings.serial))
        self.dice = CompactRng(seed, "onu", drop)
        self.bursts = outlet.bursts
        self.receiver = Receiver(settings.optics.down, self.scheduler, self.frames_to_lose_sync, self._sync_changed)
        self.state = State.OFF
        self.onu_id: int | None = None
        self.released_id: int | None = None
        """The ONU-ID that the OLT may still be polling."""
        self.control_waiting = False
        """A PLOAM or OMCI message waits that the OLT has not been told of."""
        self.omcc_up = False
        self.omci_queue: list[bytes] = []
        self.counted: defaultdict[str, int] = defaultdict(int)
        self.faults: frozenset[str] = frozenset()
        self.changed = True
        """Its status, or what it listens for, may have changed; the host clears this."""
        self.wants_poll = False
        """The OLT should poll it; the host clears this."""
        self.gasping = False
        self.stopped = False
        self.tx_dbm = settings.launch_dbm
        self.power_mode: int | None = None
        self.response_ticks = settings.response_ticks or round(
            pmd.RESPONSE_TIME + pmd.RESPONSE_TOLERANCE * self.dice.uniform(-1, 1)
        )
        self._expiry = Stimulus.TO1
        self._timer = self.scheduler.timer(lambda: self.fire(self._expiry))
        self._power_timer = self.scheduler.timer(self._power_step)
        self._rebooting = False
        self._bridge: Bridge | None = None
        self.agent = OmciAgent(settings.profile, self)

    def fire(self, stimulus: Stimulus, cause: Any = None) -> bool:
        """Whether the stimulus means anything in the present state."""
        before = self.state
        transition = self.table.get((before, stimulus))
        if transition is None:
            return False
        to, actions = transition
        if to is not before:
            self._enter(to, stimulus)
        for action in actions:
            getattr(self, action)(cause)
        if to is not before and self.state is to:
            self.entered(before)
        return True

    def _enter(self, to: State, stimulus: Stimulus) -> None:
        before, self.state, self.changed = self.state, to, True
        if before.main == to.main:
            self.log.emit("substate", **{"from": before.value, "to": to.value}, cause=stimulus.value)
        else:
            substate = {"substate": to.value} if to.value != to.main else {}
            self.log.emit("state", **{"from": before.main, "to": to.main}, **substate, cause=stimulus.value)
        # The polls that are skipped would now go unanswered, or be answered again.
        self.wants_poll |= (before in OPERATING) != (to in OPERATING) and before is not State.O4
        if to is State.O6:
            self.counted[Counted.LODS_EVENTS] += 1
        elif before is State.O6:
            self.counted[Counted.LODS_RESTORED if to in OPERATING else Counted.LODS_REACTIVATIONS] += 1

    def entered(self, before: State) -> None:
        """Runs after the actions of a transition to another state."""
        if self.state in _HUNTING:
            self.receiver.restart()
        elif self.state in OPERATING:
            self.log.alarm("SUF", False)

    def start_timer(self, expiry: Stimulus, duration: int) -> None:
        """The timers of the state machine never run together."""
        self._expiry = expiry
        self._timer.start(duration)

    def stop_timer(self, _: object = None) -> None:
        self._timer.stop()

    def start_to1(self, _: object = None) -> None:
        self.start_timer(Stimulus.TO1, self.settings.timers.to1)

    def start_to2(self, _: object = None) -> None:
        self.start_timer(Stimulus.TO2, self.settings.timers.to2)

    def report_failed_startup(self, _: object = None) -> None:
        self.log.alarm("SUF", True)

    def report_deactivation(self, _: object = None) -> None:
        self.log.alarm("DACT", True)

    def latch_stop(self, _: object = None) -> None:
        self.stopped = True
        self.log.alarm("DIS", True)

    def release_stop(self, _: object = None) -> None:
        self.stopped = False
        self.log.alarm("DIS", False)

    def reset(self, _: object = None) -> None:
        """Forgets all that the OLT has assigned."""
        self.stop_timer()
        self.release_identity()

    def release_identity(self, _: object = None) -> None:
        self.released_id = self.onu_id if self.onu_id is not None else self.released_id
        self.onu_id = None
        self.set_omcc(False)
        if self._bridge:
            self._bridge.flush()

    def set_omcc(self, up: bool) -> None:
        if up != self.omcc_up:
            self.omcc_up = up
            self.omci_queue.clear()
            self.changed = True
            self.agent.link_up() if up else self.agent.link_down()

    def power_on(self) -> None:
        self._power_timer.stop()
        self.gasping = self._rebooting = False
        if self.state is State.OFF:
            self.receiver.on = True
            self.agent.power_on()
            self.mib_changed()
            self.fire(Stimulus.POWER_ON_STOPPED if self.stopped else Stimulus.POWER_ON)
            self.receiver.restart()

    def power_off(self, gasp: bool = True) -> None:
        """With a gasp, the capacitors keep it alive for long enough to tell the OLT."""
        self._rebooting = False
        if gasp and self.state in OPERATING:
            if not self.gasping:
                self.gasping = self.wants_poll = self.changed = True
                self.send_dying_gasp()
                self._power_timer.start(pmd.DYING_GASP_HOLD_UP)
        else:
            self._power_timer.stop()
            self._go_dark()

    def reboot(self) -> None:
        if not self._power_timer.running:
            self._rebooting = self.changed = True
            self._power_timer.start(_REBOOT_NOTICE)

    def _power_step(self) -> None:
        if self.state is State.OFF:
            self.power_on()
            return
        self._go_dark()
        if self._rebooting:
            self._power_timer.start(_BOOT_TIME)

    def _go_dark(self) -> None:
        self.gasping, self.changed = False, True
        if self.fire(Stimulus.POWER_OFF):
            self.agent.power_off()
            self.receiver.on = False
            self.receiver.restart()

    def send_dying_gasp(self) -> None:  # noqa: B027
        """Where the gasp is a message and not a bit of each burst."""

    def set_fault(self, name: str, present: bool) -> None:
        self.faults = self.faults | {name} if present else self.faults - {name}
        self.changed = self.wants_poll = True
        self.log.alarm("TF", "transmitter" in self.faults)

    def take_light(self, light: Light) -> None:
        self.receiver.take_light(light)
        self.changed = True
        self.wants_poll |= self.state in OPERATING  # its bursts may now arrive differently, or not at all
        if light.channel == self.receiver.channel and self.state is not State.OFF:
            self.review_light()

    def _sync_changed(self) -> None:
        self.changed = True
        self.log.alarm(self.loss_alarm, not self.receiver.synced)
        self.review_light()
        self.fire(Stimulus.SYNC if self.receiver.synced else Stimulus.LOSS)

    def review_light(self) -> None:
        self.agent.readings_changed()

    @abstractmethod
    def add_omci_mic(self, message: bytes, direction: Any) -> bytes:
        """The message with its CRC or MIC."""

    def receive_omci(self, sealed: bytes) -> None:
        if len(sealed) < 14 or self.add_omci_mic(sealed[:-4], "down") != sealed:
            self.counted[Counted.OMCI_CHECK_ERRORS] += 1
            self.log.discard("omci", "bad-check")
        else:
            self.agent.receive(sealed[:-4])

    def send_omci(self, message: bytes) -> None:
        if self.observer:
            self.observer.sending_omci(message)
        queue = self.omci_queue
        if not self.omcc_up:
            return
        if len(queue) >= _MAX_QUEUED_OMCI:
            self.log.discard("omci", "queue-full")
        elif queue and message[0] & 0x80:
            queue.insert(sum(1 for queued in queue if queued[0] & 0x80), message)
        else:
            queue.append(message)
        self.control_waiting = True

    def next_omci(self) -> bytes:
        """Takes the next queued message, sealed, as it leaves."""
        sealed = self.add_omci_mic(self.omci_queue.pop(0), "up")
        self.log.emit("omci", direction="up", name=name_of(sealed), hex=sealed.hex())
        return sealed

    @property
    def bridge(self) -> "Bridge":
        """Made on first use, since most ONUs of a large network never carry a frame."""
        if self._bridge is None:
            from .bridge.bridge import Bridge

            self._bridge = Bridge(self, lambda: self.agent.mib)
            self._bridge.to_uni = self._to_uni
            self._bridge.has_link = lambda uni_index: self.agent.uni_links.get(uni_index, True)
            self.agent.traffic_counters = self._bridge.pm_counters
        return self._bridge

    def _to_uni(self, uni_index: int, frame: bytes) -> None:
        self.log.emit("frame", at="uni", uni=uni_index, hex=frame.hex())

    def mib_changed(self) -> None:
        if self._bridge or self.agent.mib.instances(Me.GEM_PORT):
            self.bridge.mib_changed()
            self.changed = True

    def request_grant(self) -> None:
        self.wants_poll = True

    def readings(self) -> Readings:
        light, link = self.receiver.light, self.settings.optics.down
        return Readings(
            rx_dbm=light.power_mdbm / 1000 if light else None,
            tx_dbm=self.tx_dbm,
            sensitivity_dbm=link.sensitivity_dbm,
            overload_dbm=link.overload_dbm,
            error_ratio=self.receiver.error_ratio,
            response_ns=round(self.response_ticks * 1e9 / SECOND),
            supply_v=pmd.SUPPLY_V,
            bias_ma=pmd.laser_bias_ma(self.tx_dbm),
            temperature_c=pmd.TEMPERATURE_C,
        )

    def counters(self) -> Mapping[str, int]:
        return Counter(self.counted) + self.receiver.counters()

    def known_channels(self) -> Sequence[KnownChannel]:
        return ()

    def status(self) -> dict[str, Any]:
        """Its true state, for the user's eyes."""
        status: dict[str, Any] = {"state": self.state.value, "tx_dbm": round(self.tx_dbm, 3)}
        optional = {
            "onu_id": self.onu_id,
            "channel": self.receiver.channel or None,
            "power_mode": self.power_mode,
            "note": self.note(),
            "busy": self.gasping or self._rebooting or None,
        }
        status |= {key: value for key, value in optional.items() if value is not None}
        if self.laser:
            status["tx_ghz"] = round(self.laser.true_ghz, 3)
            if self.laser.drift_ghz_per_s:
                status |= {"drift_ghz_per_s": self.laser.drift_ghz_per_s, "ticks": self.scheduler.now}
        return status

    def snapshot(self) -> dict[str, object]:
        """Copy its protocol state, without counters. Two snapshots are equal unless something has changed."""
        return snapshot_of(self)

    def note(self) -> str | None:
        """What keeps it out of service that only the ONU can know."""
        if self._rebooting:
            return "is restarting"
        if "rogue" in self.faults:
            return "is a rogue that transmits out of turn"
        return "has a failed transmitter" if "transmitter" in self.faults else None
