"""Gives up an ONU whose PLOAM messages keep failing their CRC or MIC."""

from ...protocol.alarms import Alarm
from ..context import Deactivate, OnuContext, OnuTables

FAILS_CHECKS = "sends PLOAM messages that fail their check"
_BAD_MESSAGES_TO_LOSS = 3


class PloamErrors:
    """Counts each ONU's bad messages in a row."""

    def __init__(self, tables: OnuTables, alarm: Alarm, deactivate: Deactivate) -> None:
        self._alarm = alarm
        self._deactivate = deactivate
        self._bad_in_a_row: dict[OnuContext, int] = tables.per_activation("bad PLOAM messages", {})

    def count(self, onu: OnuContext) -> None:
        self._bad_in_a_row[onu] = self._bad_in_a_row.get(onu, 0) + 1
        onu.counters["ploam_check_errors"] += 1
        if self._bad_in_a_row[onu] >= _BAD_MESSAGES_TO_LOSS:
            onu.alarms.set(self._alarm)
            self._deactivate(onu, FAILS_CHECKS)

    def reset(self, onu: OnuContext) -> None:
        self._bad_in_a_row.pop(onu, None)
