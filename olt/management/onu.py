"""One ONU as management software sees it."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from ...protocol.alarms import Alarm
from ...protocol.errors import ActionError, NotFoundError
from ...protocol.sim.clock import NEVER
from ...protocol.standards import Standard
from ...protocol.tc.sleep import SleepMode, Waits
from ..context import HOLD_OFF_TICKS, OnuContext
from ..ploam.errors import FAILS_CHECKS
from ..port import AnyPort
from ..states import ACTIVE, OnuState
from ..traffic.dba import TcontStats
from ..traffic.descriptor import TrafficDescriptor
from .omci import ManagedOmci
from .orders import Doorbell, order
from .port_kinds import as_ptp, as_tdm, as_tunable, as_twdm

if TYPE_CHECKING:
    from ..wavelength.handover import Change

COUNTERS = (
    "bip_errors", "bytes_down", "bytes_up", "delineation_errors", "drift_early", "drift_late", "fcs_errors",
    "fec_corrected_words", "fec_uncorrectable_words", "frames_down", "frames_up", "key_errors", "missed_bursts",
    "omci_check_errors", "omci_received", "omci_sent", "ploam_check_errors", "ploam_received", "ploam_refused",
    "rdi_errors", "remote_errors",
)  # fmt: skip
"""The names that `ManagedOnu.counters` can have."""


class ManagedOnu:
    """What the OLT has measured of one serial number, and what it can be told to do with it.

    There is one such object for an ONU until the ONU is deleted, so it can be a key, also in a weak dictionary.
    """

    __slots__ = ("__weakref__", "_context", "_doorbell", "_port")

    def __init__(self, context: OnuContext, port: AnyPort, doorbell: Doorbell) -> None:
        self._context = context
        self._port = port
        self._doorbell = doorbell

    # Who it is

    @property
    def serial(self) -> bytes:
        return self._context.serial

    @property
    def name(self) -> str:
        """The serial number as text."""
        return self._context.name

    @property
    def port_index(self) -> int:
        return self._context.port_index

    @property
    def standard(self) -> Standard:
        """That of its port."""
        return self._context.standard

    @property
    def onu_id(self) -> int | None:
        """It keeps its ONU-ID while it is away."""
        return self._context.onu_id

    @property
    def channel(self) -> int | None:
        return self._context.channel

    @property
    def heard_at_ticks(self) -> int:
        """When it last answered discovery. Nothing else tells that an ONU which waits has gone."""
        return self._context.heard_at

    @property
    def heard_on_channel(self) -> int | None:
        """Where it last answered discovery. Unlike `channel`, an ONU that waits has one too."""
        return self._context.heard_on_channel

    @property
    def secret(self) -> bytes | None:
        """The password or registration ID that it last sent, padded with zeros."""
        return self._context.secret

    def describe(self, description: str) -> None:
        """Tell the other interfaces that management software has configured it, and what that calls it."""
        self._doorbell.described(self._context, description)

    # How it stands

    @property
    def state(self) -> OnuState:
        return self._context.state

    @property
    def activated(self) -> bool:
        """Whether it has been told its ONU-ID, and has not been given up since."""
        return self._context.state in ACTIVE

    @property
    def in_service(self) -> bool:
        return self._context.in_service

    @property
    def why(self) -> str | None:
        """Why it is not in service, as far as the OLT knows, as a phrase that follows its name."""
        return self._context.why

    @property
    def ploam_fails_checks(self) -> bool:
        """Whether it was given up for PLOAM messages with a bad CRC or MIC, rather than for missing ones."""
        return self._context.why == FAILS_CHECKS

    @property
    def busy(self) -> bool:
        """Whether the OLT is in the middle of a PLOAM procedure with it."""
        return self._port.is_busy(self._context)

    @property
    def activations(self) -> int:
        return self._context.activations

    @property
    def upstream_fec(self) -> bool:
        """Whether its burst profile has FEC. A PtP WDM ONU sends no bursts."""
        if not self._port.standard.spec.tdm:
            return False
        profiles = as_tdm(self._port, "burst profiles").profiles.upstream_of(self._context).profiles
        return profiles[min(self._context.burst_profile, len(profiles) - 1)].fec

    @property
    def defects(self) -> tuple[Alarm, ...]:
        """The alarms of the TC layer that stand for it."""
        return self._context.alarms.standing

    @property
    def alarm_names(self) -> list[str]:
        """Its defects, and then the alarms that it has reported over OMCI."""
        manager = self._port.managers.get(self._context)
        return [defect.value for defect in self.defects] + (manager.alarms if manager else [])

    @property
    def counters(self) -> Mapping[str, int]:
        """They only rise, until the OLT reboots. One that has never counted is missing, and reads as 0."""
        return self._context.counters

    # What was measured

    @property
    def eqd_bits(self) -> int | None:
        return self._context.eqd_bits

    @property
    def eqd_ticks(self) -> int | None:
        eqd_bits = self._context.eqd_bits
        return None if eqd_bits is None else eqd_bits * as_tdm(self._port, "ranging").ranging.bit_ticks

    @property
    def drift_bits(self) -> int:
        """How late its burst was when it was last found out of its place; negative if early."""
        return self._context.drift_bits

    @property
    def distance_km(self) -> float | None:
        return self._context.distance_km

    @property
    def rx_dbm(self) -> float | None:
        """Its power at the OLT, when it was last heard."""
        return self._context.rx_dbm

    @property
    def error_ratio(self) -> float:
        """Of its bursts, before FEC."""
        return self._context.error_ratio

    # Activation

    def expect_secrets(self, secrets: Collection[bytes] | None) -> None:
        """From its next activation on, let it into service only with one of these secrets or, with None, with any."""
        self._context.expected_secrets = secrets

    @order
    def deactivate(self, why: str, hold_off_ticks: int = HOLD_OFF_TICKS) -> None:
        """Make an activated ONU start again. After the hold-off it is discovered and ranged anew."""
        self._port.deactivate(self._context, why, hold_off_ticks)

    @order
    def hold_off(self, ticks: int | None) -> None:
        """Ignore its answers to discovery for this long or, with None, until it is activated or admitted again."""
        self._context.retry_at = NEVER if ticks is None else self._context.scheduler.now + ticks

    @order
    def delete(self) -> None:
        """Deactivate it, and free its ONU-ID, T-CONTs, GEM ports and flows. If it is still there, it is found again."""
        self._port.delete(self._context)

    @order
    def renew_key(self) -> None:
        port = as_tdm(self._port, "payload encryption")
        if not self.in_service or not port.settings.encryption:
            raise ActionError(f"{self.name} is not in service with encryption")
        port.transactions.check_room(self._context)
        port.keys.renew(self._context)

    # Power saving

    @property
    def sleep_mode(self) -> SleepMode | None:
        """How it saves power, as its last Sleep_Request said; None while it is awake."""
        return self._context.sleep_mode

    @property
    def sleep_state(self) -> str | None:
        """Its power management state at the OLT; None unless it has been allowed to sleep."""
        sleep = as_tdm(self._port, "power saving").sleep
        state = sleep.state_of(self._context) if sleep else None
        return state.value if state else None

    @property
    def downstream_waits(self) -> Waits:
        """How long its frames were held while it slept."""
        return as_tdm(self._port, "power saving").gem.sleep_waits.get(self._context) or Waits()

    # OMCI

    @property
    def omci(self) -> ManagedOmci | None:
        """The OLT's own manager; None if OMCI is left to management software, which uses `send_omci`."""
        manager = self._port.managers.get(self._context)
        return ManagedOmci(manager, self._context, self._doorbell) if manager else None

    def leave_omci_to_software(self) -> None:
        """Take the OLT's own manager off this ONU until it is deleted. It must not have been activated yet."""
        if self.activated:
            raise ActionError(f"{self.name} is activated, so its OMCI cannot change hands")
        self._port.managers.pop(self._context, None)

    @order
    def send_omci(self, message: bytes) -> None:
        """Send a message, given without its MIC. Answers go to the listeners. To an ONU out of service it is lost."""
        self._port.omci.send(self._context, message)

    # T-CONTs and GEM ports

    @property
    def tconts(self) -> Mapping[int, TrafficDescriptor]:
        """By Alloc-ID."""
        return self._context.tconts

    @property
    def granted_alloc_ids(self) -> tuple[int, ...]:
        """The T-CONTs that the ONU has acknowledged."""
        return self._context.granted_alloc_ids

    def tcont_stats(self, alloc_id: int) -> TcontStats:
        return as_tdm(self._port, "T-CONTs").terminations.of(self._context).dba.stats(alloc_id)

    @order
    def add_tcont(self, alloc_id: int, descriptor: TrafficDescriptor) -> None:
        """Add a T-CONT or change its bandwidth. It is refused if the guarantees do not fit the channel."""
        self._port.bearers.add_tcont(live_context_of(self), alloc_id, descriptor)

    @order
    def remove_tcont(self, alloc_id: int) -> None:
        self._port.bearers.remove_tcont(self._context, alloc_id)

    @property
    def gem_ports(self) -> Mapping[int, bool]:
        """Whether each is encrypted, by Port-ID."""
        return self._context.gem_ports

    @order
    def add_gem_port(self, port_id: int, encrypted: bool) -> None:
        self._port.bearers.add_gem_port(live_context_of(self), port_id, encrypted)

    @order
    def remove_gem_port(self, port_id: int) -> None:
        self._port.bearers.remove_gem_port(self._context, port_id)

    # Wavelengths

    @order
    def tune(self, channel: int, rollback: bool = True) -> None:
        """Hand it over to another channel. A `handover` event tells how that ends."""
        as_tunable(self._port).handover.tune(self._context, channel, rollback)

    @order
    def protect(self, channel: int | None, deadline_ticks: int | None = None) -> None:
        """Name the channel to go to if its own fails, or none. It is refused if the ONU cannot meet the deadline."""
        as_tunable(self._port).protection.set_channel(live_context_of(self), channel, deadline_ticks)

    @order
    def protect_within(self, channels: Sequence[int]) -> None:
        """Protect it by the first of these channels that works and is not its own, and never by another."""
        as_tunable(self._port).protection.confine(live_context_of(self), channels)

    @property
    def protection_channel(self) -> int | None:
        """The one that it has acknowledged."""
        termination = as_tunable(self._port).protection.channel_of(self._context)
        return termination.channel if termination else None

    @order
    def set_attenuation(self, level: int) -> None:
        port = as_twdm(self._port)
        if not self.in_service:
            raise ActionError(f"{self.name} is not in service")
        port.transactions.check_room(self._context)
        port.attenuation.set_level(self._context, level)

    # PtP WDM

    @property
    def rate_class(self) -> int:
        return as_ptp(self._port).channels.rate_class_of(self._context)

    @order
    def change_rate(self, rate_class: int, rollback: bool = True) -> "Change":
        """Order another rate class. What is returned gets its `outcome` when the change has ended."""
        return as_ptp(self._port).handover.change_rate(self._context, rate_class, rollback)

    @order
    def send_client(self, data: bytes) -> None:
        as_ptp(self._port).send_client(self._context, data)

    def take_client_bytes(self) -> bytes:
        """Return what has arrived from the ONU's client since the last call; the latest 64 kB at most."""
        return as_ptp(self._port).receiver.take_client_bytes(self._context)


class OnuHandles:
    """The `ManagedOnu` of each of a port's ONUs, made when it is first asked for."""

    def __init__(self, port: AnyPort, doorbell: Doorbell) -> None:
        self._port = port
        self._doorbell = doorbell
        self._handles: dict[OnuContext, ManagedOnu] = {}

    def of(self, context: OnuContext) -> ManagedOnu:
        handle = self._handles.get(context)
        if handle is None:
            handle = ManagedOnu(context, self._port, self._doorbell)
            if not context.deleted:
                self._handles[context] = handle
        return handle

    def of_optional(self, context: OnuContext | None) -> ManagedOnu | None:
        return self.of(context) if context else None

    def remove(self, context: OnuContext) -> None:
        self._handles.pop(context, None)


def context_of(onu: ManagedOnu) -> OnuContext:
    """Return the core's record behind a handle. It is for this package alone."""
    return onu._context


def live_context_of(onu: ManagedOnu) -> OnuContext:
    """Return the same for an order that takes something for the ONU, which nobody would free after its deletion."""
    if onu._context.deleted:
        raise NotFoundError(f"{onu.name} has been deleted")
    return onu._context
