"""The alarms that an ONU has reported, and the sequence number that shows whether one was missed."""

from collections.abc import Iterable

from ...protocol.omci.catalog import alarm_name
from ...protocol.omci.codes import next_count
from ...protocol.sim.events import EventEmitter

_MAX_ALARMS = 4096
_Alarm = tuple[int, int, int]
"""Class, instance and bit."""


class Alarms:
    __slots__ = ("_last_sequence", "_log", "standing")

    def __init__(self, log: EventEmitter) -> None:
        self._log = log
        self._last_sequence = 0
        self.standing: tuple[_Alarm, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(alarm_name(class_id, bit) for class_id, _, bit in self.standing))

    def notified(self, class_id: int, instance: int, bits: Iterable[int], sequence: int) -> bool:
        """Takes an entity's whole state. False if the sequence number shows a gap."""
        others = [alarm for alarm in self.standing if alarm[:2] != (class_id, instance)]
        self.replace([*others, *((class_id, instance, bit) for bit in bits)])
        expected, self._last_sequence = next_count(self._last_sequence), sequence
        return sequence == expected

    def restart_sequence(self) -> None:
        self._last_sequence = 0

    def replace(self, alarms: Iterable[_Alarm]) -> None:
        old, new = set(self.standing), set(list(alarms)[:_MAX_ALARMS])
        self.standing = tuple(sorted(new))
        for alarm in sorted(old ^ new):
            class_id, instance, bit = alarm
            name = alarm_name(class_id, bit)
            self._log.emit("alarm", name=name, raised=alarm in new, class_id=class_id, instance=instance)
