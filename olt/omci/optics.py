"""Reads an ONU's transceiver, by the test of its ANI-G."""

from collections.abc import Callable
from typing import NamedTuple

from ...protocol.omci import requests
from ...protocol.omci.codes import Me, MessageType
from ...protocol.omci.contents import OpticalTestResult, SelfTest, read
from ...protocol.omci.message import Message
from ...protocol.sim.clock import MILLISECOND
from .mib_copy import MibCopy
from .omcc import OmciError, Pause, Steps
from .procedures import demand

_DB_PER_COUNT = 0.002
_DBUW_TO_DBM = -30
_NO_LEVEL = -0x8000
_PAUSES = [Pause(MILLISECOND << doubling) for doubling in range(10)]
"""The result is a message of its own, which follows the answer. It gets about a second."""


class OpticalReadings(NamedTuple):
    """What an ONU says of its transceiver. What it cannot measure is None."""

    rx_dbm: float | None = None
    tx_dbm: float | None = None
    supply_v: float | None = None
    bias_ma: float | None = None
    temperature_c: float | None = None


def measure_optics(mib_copy: MibCopy, last_result: Callable[[], Message | None]) -> Steps[OpticalReadings]:
    ani = mib_copy.first_instance(Me.ANI_G)
    if ani is None:
        raise OmciError("the ONU uploaded no ANI-G")
    answer = yield from demand(requests.request(MessageType.TEST, Me.ANI_G, ani, SelfTest()))
    for pause in _PAUSES:
        result = last_result()
        if result and result.tid == answer.tid and result.class_id == Me.ANI_G:
            return _readings(read(OpticalTestResult, result))
        yield pause
    raise OmciError("the ONU sent no result of its test")


def _readings(result: OpticalTestResult) -> OpticalReadings:
    return OpticalReadings(
        rx_dbm=_dbm(result.rx_power) if result.rx_type else None,
        tx_dbm=_dbm(result.tx_power) if result.tx_type else None,
        supply_v=result.supply * 0.02 if result.supply_type else None,
        bias_ma=result.bias / 500 if result.bias_type else None,
        temperature_c=result.temperature / 256 if result.temperature_type else None,
    )


def _dbm(counts: int) -> float | None:
    return None if counts == _NO_LEVEL else counts * _DB_PER_COUNT + _DBUW_TO_DBM
