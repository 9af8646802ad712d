"""The alarms that an ONU has reported, and the sequence number that shows whether one was missed."""

from collections.abc import Iterable
from typing import NamedTuple

from ...protocol.omci.catalog import alarm_name
from ...protocol.omci.codes import next_count
from ...protocol.sim.events import EventEmitter

_MAX_ALARMS = 4096


class EntityAlarm(NamedTuple):
    """One bit of an entity's alarm bitmap."""

    class_id: int
    instance: int
    bit: int


class ReportedAlarms:
    """The OLT's copy of one ONU's OMCI alarms. Each change becomes an `alarm` event."""

    __slots__ = ("_last_sequence", "_log", "standing")

    def __init__(self, log: EventEmitter) -> None:
        self._log = log
        self._last_sequence = 0
        self.standing: tuple[EntityAlarm, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(alarm_name(alarm.class_id, alarm.bit) for alarm in self.standing))

    def update(self, class_id: int, instance: int, bits: Iterable[int], sequence: int) -> bool:
        """Take a notification, which holds an entity's whole state. Return False if its number shows a gap."""
        others = [alarm for alarm in self.standing if alarm.class_id != class_id or alarm.instance != instance]
        self.replace(others + [EntityAlarm(class_id, instance, bit) for bit in bits])
        expected = next_count(self._last_sequence)
        self._last_sequence = sequence
        return sequence == expected

    def restart_sequence(self) -> None:
        self._last_sequence = 0

    def replace(self, alarms: list[EntityAlarm]) -> None:
        old = set(self.standing)
        new = set(alarms[:_MAX_ALARMS])
        self.standing = tuple(sorted(new))
        for alarm in sorted(old ^ new):
            name = alarm_name(alarm.class_id, alarm.bit)
            self._log.emit("alarm", name=name, raised=alarm in new, class_id=alarm.class_id, instance=alarm.instance)
