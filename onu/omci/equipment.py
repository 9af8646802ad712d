"""Where the MIB meets the hardware: the transceiver, the TWDM channels, the UNIs, tests, resets and the clock."""

from functools import partial
from typing import TYPE_CHECKING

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
from ..interfaces import Readings
from .answers import SUCCESS, failure
from .factory import update

if TYPE_CHECKING:
    from .agent import OmciAgent

_DB_PER_COUNT = 0.002
_DBM_TO_DBUW = 30
_OWN_RX_POLICY, _OWN_TX_POLICY = 0xFF, -127
_LOW_RX, _HIGH_RX, _SIGNAL_FAIL, _SIGNAL_DEGRADE, _LOW_TX, _HIGH_TX = range(6)
_SELF_TEST = 7
_SELF_TEST_ALARMS: dict[int, int] = {Me.ONU_G: 6, Me.CIRCUIT_PACK: 2}
_GIGABIT_FULL_DUPLEX = 3


def _int16(value: float) -> int:
    return round(max(-0x8000, min(0x7FFF, value)))


def _level(db: float | None, offset_db: float = 0) -> int:
    return -0x8000 if db is None else _int16((db + offset_db) / _DB_PER_COUNT)


def note_levels(agent: "OmciAgent") -> Readings:
    readings = agent.device.readings()
    values = {"optical_signal_level": _level(readings.rx_dbm), "transmit_optical_level": _level(readings.tx_dbm)}
    if not agent.profile.records:
        values["onu_response_time"] = min(readings.response_ns, 0xFFFF)
    for instance in agent.model.base.by_class.get(Me.ANI_G, ()):
        update(agent.mib, Me.ANI_G, instance, **values)
    return readings


def measure(agent: "OmciAgent") -> None:
    """Brings ANI-G's levels and alarms up to date. In the dark there is nothing to judge, and nobody to tell."""
    readings = note_levels(agent)
    if readings.rx_dbm is None:
        return
    for instance in agent.model.base.by_class.get(Me.ANI_G, ()):
        setting = partial(agent.mib.get, Me.ANI_G, instance)
        low, high = (setting(key, _OWN_RX_POLICY) for key in ("lower_optical_threshold", "upper_optical_threshold"))
        low_tx = setting("lower_transmit_power_threshold", _OWN_TX_POLICY)
        high_tx = setting("upper_transmit_power_threshold", _OWN_TX_POLICY)
        standing = agent.alarms.sensed(Me.ANI_G, instance)  # SF and SD clear at a tenth of the ratio that raises them
        causes = {
            _LOW_RX: readings.rx_dbm < (readings.sensitivity_dbm if low == _OWN_RX_POLICY else -low / 2),
            _HIGH_RX: readings.rx_dbm > (readings.overload_dbm if high == _OWN_RX_POLICY else -high / 2),
            _SIGNAL_FAIL: readings.error_ratio >= 0.1 ** (setting("sf_threshold", 5) + (_SIGNAL_FAIL in standing)),
            _SIGNAL_DEGRADE: readings.error_ratio
            >= 0.1 ** (setting("sd_threshold", 9) + (_SIGNAL_DEGRADE in standing)),
            _LOW_TX: low_tx != _OWN_TX_POLICY and readings.tx_dbm < low_tx / 2,
            _HIGH_TX: high_tx != _OWN_TX_POLICY and readings.tx_dbm > high_tx / 2,
        }
        agent.alarms.sense(Me.ANI_G, instance, (bit for bit, cause in causes.items() if cause))


def note_channels(agent: "OmciAgent") -> None:
    """A TWDM channel entity's number is its downstream wavelength channel."""
    instances = agent.model.base.by_class.get(Me.TWDM_CHANNEL, ())
    if not instances:
        return
    agent.monitoring.collect()  # so far, counts belong to the old channel
    known = {channel.downstream_id: channel for channel in agent.device.known_channels()}
    for instance in instances:
        channel = known.get(instance & 0xFF)
        changed = update(
            agent.mib,
            Me.TWDM_CHANNEL,
            instance,
            active_channel_indication=channel is not None,
            operational_channel_indication=channel is not None and channel.in_use,
            downstream_wavelength_channel=channel.downstream_id if channel else 0xFF,
            upstream_wavelength_channel=channel.upstream_id if channel else 0xFF,
        )
        agent.alarms.announce(Me.TWDM_CHANNEL, instance, changed)


def note_uni_links(agent: "OmciAgent") -> None:
    for index, up in agent.uni_links.items():
        class_id, instance = agent.profile.uni_names[index]
        if class_id == Me.ETHERNET_UNI:
            update(agent.mib, class_id, instance, configuration_ind=_GIGABIT_FULL_DUPLEX if up else 0)
        changed = update(agent.mib, class_id, instance, operational_state=not up)
        agent.alarms.sense(class_id, instance, () if up else (0,))
        agent.alarms.announce(class_id, instance, changed)


def note_uptime(agent: "OmciAgent", mib: Mib) -> None:
    update(mib, Me.ONU2_G, 0, sysuptime=(agent.device.scheduler.now - agent.booted_at) * 100 // SECOND % 2**32)


def reset(agent: "OmciAgent", request: Message) -> bytes:
    agent.reset_mib()
    agent.after_answer(agent.alarms.review_all)
    return SUCCESS


def reboot(agent: "OmciAgent", request: Message) -> bytes:
    """No call is ever up, so every condition is met."""
    if read(Restart, request).condition > 2:
        return failure(request, Result.PARAMETER_ERROR)
    if request.class_id in (Me.ONU_G, Me.CIRCUIT_PACK):
        agent.after_answer(agent.device.reboot)
    return SUCCESS


def synchronize_time(agent: "OmciAgent", request: Message) -> bytes:
    time = read(Time, request)
    if time.month > 12 or time.day > 31 or time.hour > 23 or time.minute > 59 or time.second > 60:
        return failure(request, Result.PARAMETER_ERROR)
    agent.monitoring.restart(agent.device.scheduler.now - (time.minute * 60 + time.second) % 900 * SECOND)
    agent.after_answer(agent.monitoring.check_thresholds)
    return TimeOutcome(taken=int(time.month != 0)).pack()


def test(agent: "OmciAgent", request: Message) -> bytes:
    outcome = _outcome(agent, request)
    if outcome is None:
        return failure(request, Result.PARAMETER_ERROR)
    result = request._replace(action=MessageType.TEST_RESULT, contents=outcome.pack(), ack_request=False)
    agent.after_answer(partial(agent.device.send_omci, result.pack()))
    return SUCCESS


def _outcome(agent: "OmciAgent", request: Message) -> Record | None:
    if request.class_id in (Me.IP_HOST, Me.IPV6_HOST):  # the host has no IP stack, so nothing ever comes back
        return IpTestResult() if 1 <= read(IpTest, request).test <= 3 else None
    if read(SelfTest, request).test != _SELF_TEST:
        return None
    if request.class_id != Me.ANI_G:
        alarms = agent.alarms.standing().get((request.class_id, request.instance), ())
        return SelfTestResult(outcome=int(_SELF_TEST_ALARMS.get(request.class_id) not in alarms))
    readings = agent.device.readings()
    return OpticalTestResult(
        supply=_int16(readings.supply_v / 0.02),
        rx_power=_level(readings.rx_dbm, _DBM_TO_DBUW),
        tx_power=_level(readings.tx_dbm, _DBM_TO_DBUW),
        bias=round(max(0, min(0xFFFF, readings.bias_ma * 500))),
        temperature=_int16(readings.temperature_c * 256),
    )
