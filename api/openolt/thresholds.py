"""`OnuItuPonAlarmSet`: an alarm on an ONU's count of remote defect indications, in place of the defect RDIi."""

from functools import partial
from weakref import WeakKeyDictionary

from ...olt.management import ManagedOlt, ManagedOnu
from ...protocol.sim.clock import SECOND
from . import alarms
from .messages import Message
from .onus import onu_with_id
from .reporter import Reporter
from .rpc import RpcError, Status

_CONDITIONS = ("rate_threshold_config", "rate_range_config", "value_threshold_config")
"""The field that goes with each value of `alarm_reporting_condition`."""


class _Threshold:
    """One ONU's condition, which is given a sample of the counter each second."""

    def __init__(self, condition: str, limits: Message, count: int) -> None:
        self._condition = condition
        self._limits = limits
        self._last_count = count
        self.count_when_read = count
        self.raised = False
        self._crossed = False
        self._soaked_s = 0
        """For how long `_crossed` has differed from `raised`."""

    def sample(self, count: int) -> None:
        self._crossed = self._is_crossed(count)
        self._last_count = count
        soak = self._limits.soak_time
        if self._crossed == self.raised:
            self._soaked_s = 0
        elif self._soaked_s < (soak.active_soak_time if self._crossed else soak.clear_soak_time):
            self._soaked_s += 1
        else:
            self.raised = self._crossed
            self._soaked_s = 0

    def _is_crossed(self, count: int) -> bool:
        limits = self._limits
        rate = count - self._last_count
        if self._condition == "value_threshold_config":
            return count - self.count_when_read > limits.threshold_limit
        if self._condition == "rate_range_config":
            return not limits.rate_range_lower <= rate <= limits.rate_range_upper
        return rate >= limits.rate_threshold_falling if self._crossed else rate > limits.rate_threshold_rising


class ThresholdCalls:
    """The handler of that call, and the thresholds that it has set."""

    def __init__(self, olt: ManagedOlt, reporter: Reporter) -> None:
        self._olt = olt
        self._reporter = reporter
        self._thresholds: WeakKeyDictionary[ManagedOnu, _Threshold] = WeakKeyDictionary()

    def onu_itu_pon_alarm_set(self, request: Message) -> None:
        onu = onu_with_id(self._olt, request.pon_ni, request.onu_id)
        if request.alarm_id != request.RDI_ERRORS:
            raise RpcError(Status.INVALID_ARGUMENT, "the only alarm_id is RDI_ERRORS")
        if not 0 <= request.alarm_reporting_condition < len(_CONDITIONS):
            raise RpcError(Status.INVALID_ARGUMENT, f"there is no condition {request.alarm_reporting_condition}")
        condition = _CONDITIONS[request.alarm_reporting_condition]
        if onu not in self._thresholds:
            self._olt.after(SECOND, partial(self._sample, onu))
        self._thresholds[onu] = _Threshold(condition, getattr(request, condition), onu.counters["rdi_errors"])
        self._reporter.has_rdi_threshold.add(onu)

    def statistics_read(self, onu: ManagedOnu) -> None:
        """Let a value threshold count from now, as reading the statistics of a real OLT clears them."""
        if threshold := self._thresholds.get(onu):
            threshold.count_when_read = onu.counters["rdi_errors"]

    def _sample(self, onu: ManagedOnu) -> None:
        if self._olt.port(onu.port_index).find_onu(onu.serial) is not onu:  # deleted, or forgotten in a reboot
            return
        threshold = self._thresholds[onu]
        threshold.sample(onu.counters["rdi_errors"])
        self._reporter.set_alarm(onu, alarms.RDI, threshold.raised)
        self._olt.after(SECOND, partial(self._sample, onu))
