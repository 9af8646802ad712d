"""What an ONU says unasked: alarms, under alarm reporting control (ARC) and locks, and attribute value changes."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from ...protocol.omci.catalog import entity_class, find_class
from ...protocol.omci.codes import Me, MessageType, next_count
from ...protocol.omci.contents import Alarm, AlarmReport, ExtendedAlarm, alarm_bitmap
from ...protocol.omci.message import BASELINE_CONTENTS_BYTES, EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.values import fill_messages
from ...protocol.sim.clock import SECOND, Timer

if TYPE_CHECKING:
    from .agent import OmciAgent

_ARC_FOR_EVER = 255
_NONE: frozenset[int] = frozenset()


class _State:
    """One entity's alarms: those it senses, those raised by hand, and those the OLT last heard of."""

    __slots__ = ("arc_timer", "forced", "sensed", "told")

    def __init__(self) -> None:
        self.sensed = self.forced = self.told = _NONE
        self.arc_timer: Timer | None = None

    def stop_arc_timer(self) -> None:
        if self.arc_timer:
            self.arc_timer.stop()
            self.arc_timer = None


class Alarms:
    __slots__ = ("_agent", "_sequence", "_states")

    def __init__(self, agent: "OmciAgent") -> None:
        self._agent = agent
        self._states: dict[tuple[int, int], _State] = {}
        self._sequence = 0

    def standing(self) -> dict[tuple[int, int], list[int]]:
        """Alarm numbers by class and instance, reported or not."""
        states = sorted(self._states.items())
        return {name: sorted(bits) for name, state in states if (bits := state.sensed | state.forced)}

    def sensed(self, class_id: int, instance: int) -> frozenset[int]:
        state = self._states.get((class_id, instance))
        return state.sensed if state else _NONE

    def sense(self, class_id: int, instance: int, bits: Iterable[int]) -> None:
        """Gives all the alarms that an entity finds cause for now."""
        if (bits := frozenset(bits)) != self.sensed(class_id, instance):
            self._state(class_id, instance).sensed = bits
            self._review(class_id, instance)

    def force(self, class_id: int, instance: int, bit: int, raised: bool) -> None:
        state = self._state(class_id, instance)
        state.forced = state.forced | {bit} if raised else state.forced - {bit}
        self._review(class_id, instance)

    def concerned_by(self, class_id: int, instance: int) -> bool:
        """Whether the OLT's change to an entity may call for `review_all`."""
        if self._setting(class_id, instance, "arc"):
            self._state(class_id, instance)
        elif (class_id, instance) not in self._agent.mib and (state := self._states.pop((class_id, instance), None)):
            state.stop_arc_timer()
        return bool(self._states)

    def review_all(self) -> None:
        for name in sorted(self._states):
            self._review(*name)

    def audit(self, skip_arc: bool) -> list[bytes]:
        """Packs a report of each entity with alarms, and restarts the sequence numbers."""
        self._sequence = 0
        reports = []
        for (class_id, instance), state in sorted(self._states.items()):
            state.told = _NONE if skip_arc and self._setting(class_id, instance, "arc") else state.sensed | state.forced
            if state.told:
                bitmap = alarm_bitmap(state.told)
                reports.append(
                    AlarmReport(reported_class_id=class_id, reported_instance=instance, bitmap=bitmap).pack()
                )
        return reports

    def mib_was_reset(self) -> None:
        """Faults outlast a MIB reset, and are reported again. The sequence numbers run on, as in real ONUs."""
        for state in self._states.values():
            state.told = _NONE
            state.stop_arc_timer()
        self._states = {name: state for name, state in self._states.items() if name in self._agent.mib}

    def power_off(self) -> None:
        self.mib_was_reset()
        self._states, self._sequence = {}, 0

    def announce(self, class_id: int, instance: int, mask: int) -> None:
        """Tells of values that the ONU changed by itself."""
        agent = self._agent
        if not mask or not agent.linked or self._locked(class_id, instance):
            return
        attributes = entity_class(class_id).masked(mask)
        values = [(item, agent.mib.raw(class_id, instance, item.index) or b"") for item in attributes]
        room = (EXTENDED_CONTENTS_BYTES if agent.speaks_extended else BASELINE_CONTENTS_BYTES) - 2
        for part_mask, data in fill_messages(values, room):
            self._notify(MessageType.ATTRIBUTE_VALUE_CHANGE, class_id, instance, part_mask.to_bytes(2) + data)

    def _state(self, class_id: int, instance: int) -> _State:
        return self._states.setdefault((int(class_id), instance), _State())

    def _setting(self, class_id: int, instance: int, key: str) -> int:
        layout = find_class(class_id)
        return self._agent.mib.get(class_id, instance, key, 0) if layout and key in layout.by_key else 0

    def _locked(self, class_id: int, instance: int) -> bool:
        """A lock silences an entity and what depends on it. The ANI does not depend on ONU-G's user side."""
        chain: list[tuple[int, int]] = [(class_id, instance)]
        if class_id != Me.ANI_G:
            chain.append((Me.ONU_G, 0))
        if class_id in (Me.ETHERNET_UNI, Me.VEIP):
            chain += [(Me.UNI_G, instance), (Me.CIRCUIT_PACK, 0x100 | instance >> 8)]
        return any(self._setting(*name, "administrative_state") == 1 for name in chain)

    def _review(self, class_id: int, instance: int) -> None:
        state = self._state(class_id, instance)
        standing, under_arc = state.sensed | state.forced, self._setting(class_id, instance, "arc")
        minutes = self._setting(class_id, instance, "arc_interval")
        if standing or not under_arc or minutes == _ARC_FOR_EVER:
            state.stop_arc_timer()
        elif state.arc_timer is None:
            end = partial(self._end_arc, class_id, instance)
            state.arc_timer = self._agent.device.scheduler.after(minutes * 60 * SECOND, end)
        if standing != state.told and self._agent.linked and not under_arc and not self._locked(class_id, instance):
            state.told, self._sequence = standing, next_count(self._sequence)
            layout = ExtendedAlarm if self._agent.speaks_extended else Alarm
            alarm = layout(bitmap=alarm_bitmap(standing), sequence=self._sequence)
            self._notify(MessageType.ALARM, class_id, instance, alarm.pack())
        if not (standing or state.told or under_arc):
            del self._states[class_id, instance]

    def _end_arc(self, class_id: int, instance: int) -> None:
        self._agent.mib.set(class_id, instance, arc=0)
        self.announce(class_id, instance, entity_class(class_id).mask_of("arc"))
        self._review(class_id, instance)

    def _notify(self, action: MessageType, class_id: int, instance: int, contents: bytes) -> None:
        agent = self._agent
        if not agent.quirks.silent:
            agent.device.send_omci(Message(0, action, class_id, instance, contents, agent.speaks_extended).pack())
