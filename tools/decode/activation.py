"""Follow an ONU's activation in its PLOAM messages: how far each attempt got, and what ended it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from ...protocol.json_types import JsonObject
from . import ploam_detection
from .decoded import DecodedMessage

Step = Literal["nothing", "serial", "onu-id", "ranging", "password-request", "password", "registration", "omci"]
_STEPS: dict[str, Step] = {
    "Assign_ONU-ID": "onu-id",
    "Ranging_Time": "ranging",
    "Request_Password": "password-request",
    "Password": "password",
    "Registration": "registration",
}
_DISABLE = 0xFF
_MAX_SERIALS = 1024


@dataclass(slots=True)
class _Attempts:
    """What has happened under one ONU-ID. A step counts once in an attempt, since G-PON sends most messages thrice."""

    steps: Counter[Step] = field(default_factory=Counter)
    present: list[Step] = field(default_factory=list)
    """The steps of the attempt under way."""
    deactivated_after: Counter[Step] = field(default_factory=Counter)
    eqd_bits: int | None = None
    serial: bytes | None = None
    """Masked."""
    has_sent: bool = False

    def take(self, step: Step) -> None:
        if step == "onu-id" and self.present != [step]:
            self.present = []
        if step not in self.present:
            self.present.append(step)
            self.steps[step] += 1

    def deactivate(self) -> None:
        if self.present or not self.deactivated_after:
            self.deactivated_after[self.present[-1] if self.present else "nothing"] += 1
        self.present = []


class Activation:
    """The activation of one ONU. Its log also has what the OLT sent to others, which is told apart by ONU-ID."""

    def __init__(self) -> None:
        self.offered_serials: dict[bytes, bytes] = {}
        """Those that the ONU sent, each with its masked form."""
        self.assigned_serials: set[bytes] = set()
        self._by_onu_id: dict[int, _Attempts] = {}
        self._latest: _Attempts | None = None
        self._serials_sent = 0
        self._messages = 0
        self._disabled = False

    def feed(self, decoded: DecodedMessage) -> None:
        if decoded.omci and self._latest and self._latest.present:
            self._latest.take("omci")
        if decoded.ploam is None or decoded.standard is None:
            return
        self._messages += 1
        body = decoded.ploam.body
        onu_id = getattr(body, "assigned_onu_id", decoded.ploam.onu_id)
        to_all = ploam_detection.is_broadcast(onu_id, decoded.standard)
        if decoded.name in ("Serial_Number_ONU", "Assign_ONU-ID", "Disable_Serial_Number"):
            self._take_serial(decoded, onu_id)
        if decoded.name == "Deactivate_ONU-ID":
            for attempts in list(self._by_onu_id.values()) if to_all else [self._attempts(onu_id)]:
                attempts.deactivate()
        elif not to_all and (decoded.direction == "up" or decoded.name in _STEPS):
            attempts = self._attempts(onu_id)
            attempts.has_sent |= decoded.direction == "up"
            if attempts.has_sent or not (self._latest and self._latest.has_sent):
                self._latest = attempts
            if decoded.name in _STEPS:
                attempts.take(_STEPS[decoded.name])
            if decoded.name == "Ranging_Time" and getattr(body, "absolute", True):
                attempts.eqd_bits = getattr(body, "eqd_bits", None)

    def _attempts(self, onu_id: int) -> _Attempts:
        return self._by_onu_id.setdefault(onu_id, _Attempts())

    def _take_serial(self, decoded: DecodedMessage, onu_id: int) -> None:
        """Serial numbers are compared in the clear, and only their masked forms are ever shown."""
        unmasked = ploam_detection.read(decoded.raw.data, decoded.direction, decoded.standard).message
        serial: bytes = getattr(unmasked and unmasked.body, "serial", b"")
        masked: bytes = getattr(decoded.ploam and decoded.ploam.body, "serial", b"")
        if decoded.name == "Serial_Number_ONU":
            self._serials_sent += 1
            self._disabled = False
            if len(self.offered_serials) < _MAX_SERIALS:
                self.offered_serials[serial] = masked
        elif self.offered_serials and serial not in self.offered_serials and decoded.raw.onu is None:
            return  # another ONU's
        elif decoded.name == "Disable_Serial_Number":
            self._disabled = getattr(unmasked and unmasked.body, "access", 0) == _DISABLE
        else:
            self._disabled = False
            self._attempts(onu_id).serial = masked
            if len(self.assigned_serials) < _MAX_SERIALS:
                self.assigned_serials.add(serial)

    def _own(self) -> dict[int, _Attempts]:
        """Return the ONU-IDs that are this ONU's: given to its serial number, or else used by it, or else all."""
        by_serial = bool(self.offered_serials) or len(self.assigned_serials) == 1
        if not by_serial and not any(each.has_sent for each in self._by_onu_id.values()):
            return self._by_onu_id
        return {
            onu_id: each for onu_id, each in self._by_onu_id.items() if each.has_sent or (by_serial and each.serial)
        }

    @property
    def serial(self) -> bytes | None:
        """The ONU's serial number, masked."""
        serials = [*self.offered_serials.values(), *(each.serial for each in self._own().values())]
        return next(filter(None, serials), None)

    def result(self, states: Counter[str]) -> JsonObject | None:
        """Return what is known, with the `states` that the ONU's own log reports."""
        if not self._messages and not states:
            return None
        own = self._own()
        steps = sum((each.steps for each in own.values()), Counter[Step]())
        deactivated_after = sum((each.deactivated_after for each in own.values()), Counter[Step]())
        delays = [each.eqd_bits for each in own.values() if each.eqd_bits is not None]
        return {
            "serial_numbers_sent": self._serials_sent,
            "onu_ids": [onu_id for onu_id, each in own.items() if each.steps or each.has_sent],
            "assigned": steps["onu-id"],
            "ranged": steps["ranging"],
            "eqd_bits": delays[-1] if delays else None,
            "password_requests": steps["password-request"],
            "passwords": steps["password"],
            "registrations": steps["registration"],
            "deactivated": deactivated_after.total(),
            "deactivated_after": dict(deactivated_after),
            "ends_deactivated": bool(deactivated_after) and not any(each.present for each in own.values()),
            "disabled": self._disabled,
            "furthest_state": max(states, key=lambda state: (state[1] <= "5", state), default=None),
            "last_state": next(reversed(states), None),
        }
