"""The ONU's notifications: alarms, under alarm reporting control (ARC) and locks, and attribute value changes."""

from collections.abc import Iterable
from functools import partial

from ...protocol.omci.catalog import entity_class, find_class
from ...protocol.omci.codes import Me, MessageType, next_count
from ...protocol.omci.contents import Alarm, AlarmReport, ExtendedAlarm, alarm_bitmap
from ...protocol.omci.message import BASELINE_CONTENTS_BYTES, EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.values import fill_messages
from ...protocol.sim.clock import SECOND, Timer
from ..interfaces import Device
from .responder import Responder
from .store import MibStore

_ARC_FOR_EVER = 255
_NONE: frozenset[int] = frozenset()


class _EntityAlarms:
    """One entity's alarms: those it senses, those raised by hand, and those the OLT last heard of."""

    __slots__ = ("arc_timer", "forced", "reported", "sensed")

    def __init__(self) -> None:
        self.sensed = _NONE
        self.forced = _NONE
        self.reported = _NONE
        self.arc_timer: Timer | None = None

    def stop_arc_timer(self) -> None:
        if self.arc_timer:
            self.arc_timer.stop()
            self.arc_timer = None


class Alarms:
    """The alarms of all entities, and the notifications that tell the OLT of them."""

    __slots__ = ("_device", "_responder", "_sequence", "_states", "_store")

    def __init__(self, device: Device, store: MibStore, responder: Responder) -> None:
        self._device = device
        self._store = store
        self._responder = responder
        self._states: dict[tuple[int, int], _EntityAlarms] = {}
        self._sequence = 0

    def standing(self) -> dict[tuple[int, int], list[int]]:
        """Return the alarm numbers by class and instance, reported or not."""
        states = sorted(self._states.items())
        return {name: sorted(bits) for name, state in states if (bits := state.sensed | state.forced)}

    def sensed(self, class_id: int, instance: int) -> frozenset[int]:
        state = self._states.get((class_id, instance))
        return state.sensed if state else _NONE

    def sense(self, class_id: int, instance: int, bits: Iterable[int]) -> None:
        """Set all the alarms that an entity finds cause for now."""
        bits = frozenset(bits)
        if bits != self.sensed(class_id, instance):
            self._state(class_id, instance).sensed = bits
            self._update(class_id, instance)

    def force(self, class_id: int, instance: int, bit: int, raised: bool) -> None:
        state = self._state(class_id, instance)
        state.forced = state.forced | {bit} if raised else state.forced - {bit}
        self._update(class_id, instance)

    def after_change(self, class_id: int, instance: int) -> bool:
        """Take note of the OLT's change to an entity, and return whether it may call for `update_all`."""
        if self._setting(class_id, instance, "arc"):
            self._state(class_id, instance)
        elif (class_id, instance) not in self._store.mib and (state := self._states.pop((class_id, instance), None)):
            state.stop_arc_timer()
        return bool(self._states)

    def update_all(self) -> None:
        for name in sorted(self._states):
            self._update(*name)

    def audit(self, skip_arc: bool) -> list[bytes]:
        """Pack a report of each entity with alarms, and restart the sequence numbers."""
        self._sequence = 0
        reports = []
        for (class_id, instance), state in sorted(self._states.items()):
            state.reported = (
                _NONE if skip_arc and self._setting(class_id, instance, "arc") else state.sensed | state.forced
            )
            if state.reported:
                bitmap = alarm_bitmap(state.reported)
                reports.append(
                    AlarmReport(reported_class_id=class_id, reported_instance=instance, bitmap=bitmap).pack()
                )
        return reports

    def mib_was_reset(self) -> None:
        """Report the faults again, since they outlast a MIB reset. The sequence numbers run on, as in real ONUs."""
        for state in self._states.values():
            state.reported = _NONE
            state.stop_arc_timer()
        self._states = {name: state for name, state in self._states.items() if name in self._store.mib}

    def power_off(self) -> None:
        self.mib_was_reset()
        self._states = {}
        self._sequence = 0

    def announce(self, class_id: int, instance: int, mask: int) -> None:
        """Report values that the ONU changed by itself."""
        if not mask or not self._responder.link_is_up or self._locked(class_id, instance):
            return
        attributes = entity_class(class_id).masked(mask)
        raw = partial(self._store.mib.raw, class_id, instance)
        values = [(item, b"" if item.is_table else raw(item.index) or b"") for item in attributes]  # a table is read
        size = EXTENDED_CONTENTS_BYTES if self._responder.olt_speaks_extended else BASELINE_CONTENTS_BYTES
        room = size - 2  # after the mask
        for part_mask, data in fill_messages(values, room):
            self._notify(MessageType.ATTRIBUTE_VALUE_CHANGE, class_id, instance, part_mask.to_bytes(2) + data)

    def _state(self, class_id: int, instance: int) -> _EntityAlarms:
        return self._states.setdefault((int(class_id), instance), _EntityAlarms())

    def _setting(self, class_id: int, instance: int, key: str) -> int:
        layout = find_class(class_id)
        return self._store.mib.get(class_id, instance, key, 0) if layout and key in layout.by_key else 0

    def _locked(self, class_id: int, instance: int) -> bool:
        """Tell whether a lock silences an entity. That of ONU-G is for the user side, and so spares the ANI."""
        chain: list[tuple[int, int]] = [(class_id, instance)]
        if class_id != Me.ANI_G:
            chain.append((Me.ONU_G, 0))
        if class_id in (Me.ETHERNET_UNI, Me.VEIP):
            chain += [(Me.UNI_G, instance), (Me.CIRCUIT_PACK, 0x100 | instance >> 8)]
        return any(self._setting(*name, "administrative_state") == 1 for name in chain)

    def _update(self, class_id: int, instance: int) -> None:
        state = self._state(class_id, instance)
        standing = state.sensed | state.forced
        under_arc = self._setting(class_id, instance, "arc")
        minutes = self._setting(class_id, instance, "arc_interval")
        if standing or not under_arc or minutes == _ARC_FOR_EVER:
            state.stop_arc_timer()
        elif state.arc_timer is None:
            end = partial(self._end_arc, class_id, instance)
            state.arc_timer = self._device.scheduler.after(minutes * 60 * SECOND, end)
        may_report = self._responder.link_is_up and not under_arc
        if standing != state.reported and may_report and not self._locked(class_id, instance):
            state.reported = standing
            self._sequence = next_count(self._sequence)
            layout = ExtendedAlarm if self._responder.olt_speaks_extended else Alarm
            alarm = layout(bitmap=alarm_bitmap(standing), sequence=self._sequence)
            self._notify(MessageType.ALARM, class_id, instance, alarm.pack())
        if not (standing or state.reported or under_arc):
            del self._states[class_id, instance]

    def _end_arc(self, class_id: int, instance: int) -> None:
        self._store.mib.set(class_id, instance, arc=0)
        self.announce(class_id, instance, entity_class(class_id).mask_of("arc"))
        self._update(class_id, instance)

    def _notify(self, action: MessageType, class_id: int, instance: int, contents: bytes) -> None:
        if not self._store.quirks.silent:
            message = Message(0, action, class_id, instance, contents, self._responder.olt_speaks_extended)
            self._device.send_omci(message.pack())
