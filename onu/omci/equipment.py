"""Where the MIB meets the hardware: the transceiver, the TWDM channels, the UNIs, tests, reboots and the clock."""

from functools import partial

from ...protocol.codec.records import Record
from ...protocol.omci.codes import Me, MessageType, Result
from ...protocol.omci.contents import (
    IpTest,
    IpTestResult,
    OpticalTestResult,
    Restart,
    SelfTest,
    SelfTestResult,
    Time,
    TimeOutcome,
    read,
)
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ...protocol.sim.clock import SECOND
from ..interfaces import Device, Readings
from .alarms import Alarms
from .answers import SUCCESS, failure
from .factory import update
from .monitoring import Monitoring
from .responder import Responder
from .store import MibStore

_DB_PER_COUNT = 0.002
_DBM_TO_DBUW = 30
# The thresholds that leave the choice to the ONU. Others count in half decibels.
_OWN_RX_POLICY = 0xFF
_OWN_TX_POLICY = -127
# The alarm numbers of ANI-G.
_LOW_RX = 0
_HIGH_RX = 1
_SIGNAL_FAIL = 2
_SIGNAL_DEGRADE = 3
_LOW_TX = 4
_HIGH_TX = 5
_SELF_TEST = 7
_SELF_TEST_ALARMS: dict[int, int] = {Me.ONU_G: 6, Me.CIRCUIT_PACK: 2}
_GIGABIT_FULL_DUPLEX = 3


def _int16(value: float) -> int:
    return round(max(-0x8000, min(0x7FFF, value)))


def _level(db: float | None, offset_db: float = 0) -> int:
    return -0x8000 if db is None else _int16((db + offset_db) / _DB_PER_COUNT)


def _error_threshold(exponent: int, is_raised: bool) -> float:
    """Return the error ratio at which SF or SD stands. Each clears at a tenth of the ratio that raises it."""
    return 0.1 ** (exponent + 1 if is_raised else exponent)


class Equipment:
    """Keeps the MIB in step with the hardware, and handles the requests that reach it."""

    __slots__ = ("_alarms", "_device", "_monitoring", "_responder", "_store", "booted_at", "uni_links")

    def __init__(
        self, device: Device, store: MibStore, responder: Responder, alarms: Alarms, monitoring: Monitoring
    ) -> None:
        self._device = device
        self._store = store
        self._responder = responder
        self._alarms = alarms
        self._monitoring = monitoring
        self.booted_at = device.scheduler.now
        self.uni_links: dict[int, bool] = {}
        """The UNIs whose cable was plugged or pulled since the start."""

    def update_levels(self) -> Readings:
        readings = self._device.readings()
        values = {"optical_signal_level": _level(readings.rx_dbm), "transmit_optical_level": _level(readings.tx_dbm)}
        if not self._store.profile.records:
            values["onu_response_time"] = min(readings.response_ns, 0xFFFF)
        for instance in self._store.model.base.by_class.get(Me.ANI_G, ()):
            update(self._store.mib, Me.ANI_G, instance, **values)
        return readings

    def check_optics(self) -> None:
        """Bring ANI-G's levels and alarms up to date. In the dark the alarms stay as they are."""
        readings = self.update_levels()
        if readings.rx_dbm is None:
            return
        for instance in self._store.model.base.by_class.get(Me.ANI_G, ()):
            setting = partial(self._store.mib.get, Me.ANI_G, instance)
            low = setting("lower_optical_threshold", _OWN_RX_POLICY)
            high = setting("upper_optical_threshold", _OWN_RX_POLICY)
            low_tx = setting("lower_transmit_power_threshold", _OWN_TX_POLICY)
            high_tx = setting("upper_transmit_power_threshold", _OWN_TX_POLICY)
            standing = self._alarms.sensed(Me.ANI_G, instance)
            fail_ratio = _error_threshold(setting("sf_threshold", 5), _SIGNAL_FAIL in standing)
            degrade_ratio = _error_threshold(setting("sd_threshold", 9), _SIGNAL_DEGRADE in standing)
            causes = {
                _LOW_RX: readings.rx_dbm < (readings.sensitivity_dbm if low == _OWN_RX_POLICY else -low / 2),
                _HIGH_RX: readings.rx_dbm > (readings.overload_dbm if high == _OWN_RX_POLICY else -high / 2),
                _SIGNAL_FAIL: readings.error_ratio >= fail_ratio,
                _SIGNAL_DEGRADE: readings.error_ratio >= degrade_ratio,
                _LOW_TX: low_tx != _OWN_TX_POLICY and readings.tx_dbm < low_tx / 2,
                _HIGH_TX: high_tx != _OWN_TX_POLICY and readings.tx_dbm > high_tx / 2,
            }
            self._alarms.sense(Me.ANI_G, instance, (bit for bit, cause in causes.items() if cause))

    def update_channels(self) -> None:
        """Update the TWDM channel entities, each of which is numbered by its downstream wavelength channel."""
        instances = self._store.model.base.by_class.get(Me.TWDM_CHANNEL, ())
        if not instances:
            return
        self._monitoring.collect()  # so far, counts belong to the old channel
        known = {channel.downstream_id: channel for channel in self._device.known_channels()}
        for instance in instances:
            channel = known.get(instance & 0xFF)
            changed = update(
                self._store.mib,
                Me.TWDM_CHANNEL,
                instance,
                active_channel_indication=channel is not None,
                operational_channel_indication=channel is not None and channel.in_use,
                downstream_wavelength_channel=channel.downstream_id if channel else 0xFF,
                upstream_wavelength_channel=channel.upstream_id if channel else 0xFF,
            )
            self._alarms.announce(Me.TWDM_CHANNEL, instance, changed)

    def update_uni_links(self) -> None:
        for index, up in self.uni_links.items():
            class_id, instance = self._store.profile.uni_names[index]
            if class_id == Me.ETHERNET_UNI:
                update(self._store.mib, class_id, instance, configuration_ind=_GIGABIT_FULL_DUPLEX if up else 0)
            changed = update(self._store.mib, class_id, instance, operational_state=not up)
            self._alarms.sense(class_id, instance, () if up else (0,))
            self._alarms.announce(class_id, instance, changed)

    def update_uptime(self, mib: Mib) -> None:
        update(mib, Me.ONU2_G, 0, sysuptime=(self._device.scheduler.now - self.booted_at) * 100 // SECOND % 2**32)

    def reboot(self, request: Message) -> bytes:
        """Reboot after the answer. No call is ever up, so every condition for that is met."""
        if read(Restart, request).condition > 2:
            return failure(request, Result.PARAMETER_ERROR)
        if request.class_id in (Me.ONU_G, Me.CIRCUIT_PACK):
            self._responder.after_answer(self._device.reboot)
        return SUCCESS

    def synchronize_time(self, request: Message) -> bytes:
        time = read(Time, request)
        if time.month > 12 or time.day > 31 or time.hour > 23 or time.minute > 59 or time.second > 60:
            return failure(request, Result.PARAMETER_ERROR)
        self._monitoring.restart(self._device.scheduler.now - (time.minute * 60 + time.second) % 900 * SECOND)
        self._responder.after_answer(self._monitoring.check_thresholds)
        return TimeOutcome(taken=int(time.month != 0)).pack()

    def test(self, request: Message) -> bytes:
        outcome = self._outcome(request)
        if outcome is None:
            return failure(request, Result.PARAMETER_ERROR)
        result = request._replace(action=MessageType.TEST_RESULT, contents=outcome.pack(), ack_request=False)
        self._responder.after_answer(partial(self._device.send_omci, result.pack()))
        return SUCCESS

    def _outcome(self, request: Message) -> Record | None:
        if request.class_id in (Me.IP_HOST, Me.IPV6_HOST):  # the host has no IP stack, so nothing ever comes back
            return IpTestResult() if 1 <= read(IpTest, request).test <= 3 else None
        if read(SelfTest, request).test != _SELF_TEST:
            return None
        if request.class_id != Me.ANI_G:
            alarms = self._alarms.standing().get((request.class_id, request.instance), ())
            return SelfTestResult(outcome=int(_SELF_TEST_ALARMS.get(request.class_id) not in alarms))
        readings = self._device.readings()
        return OpticalTestResult(
            supply=_int16(readings.supply_v / 0.02),
            rx_power=_level(readings.rx_dbm, _DBM_TO_DBUW),
            tx_power=_level(readings.tx_dbm, _DBM_TO_DBUW),
            bias=round(max(0, min(0xFFFF, readings.bias_ma * 500))),
            temperature=_int16(readings.temperature_c * 256),
        )
