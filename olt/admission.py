"""Which ONUs may come into service: by serial number before activation, and by secret after ranging."""

from hmac import compare_digest

from ..protocol.alarms import Alarm
from .context import Deactivate, OnuContext
from .registry import OnuRegistry
from .settings import Admission, Credential


class AdmissionControl:
    """A port's admission list, and the decisions that follow from it.

    When management software decides on activation, the list is not used: an ONU is admitted once the software has
    given it an ONU-ID, and its secret is checked only if the software has said what to expect.
    """

    def __init__(self, settings: Admission, olt_decides: bool, registry: OnuRegistry, deactivate: Deactivate) -> None:
        self._settings = settings
        self._olt_decides = olt_decides
        self._registry = registry
        self._deactivate = deactivate
        self._secrets: dict[bytes | None, list[bytes | None]] = {}
        """By serial number. On either side, None matches anything."""
        self._refused: set[bytes] = set()
        """The serial numbers that the operator has taken out, whatever else would admit them."""
        for credential in settings.admitted:
            self.add(credential)

    def add(self, credential: Credential) -> None:
        self._secrets.setdefault(credential.serial, []).append(credential.secret)
        self._refused -= {credential.serial}

    def refuse(self, serial: bytes) -> None:
        self._secrets.pop(serial, None)
        self._refused.add(serial)

    def admit_serial(self, onu: OnuContext) -> str | None:
        """Make sure that an ONU which has answered discovery has an ONU-ID, or else return why it gets none."""
        if not self._olt_decides:
            return "waits for the management software to activate it" if onu.onu_id is None else None
        unlisted = self._settings.by == "serial" and onu.serial not in self._secrets and None not in self._secrets
        if unlisted or onu.serial in self._refused:
            return "has a serial number that the OLT does not admit"
        if onu.onu_id is None and not self._registry.bind_free_onu_id(onu):
            return f"gets no ONU-ID, since all {self._registry.max_onu_id + 1} are in use"
        return None

    def authenticate(self, onu: OnuContext, secret: bytes) -> bool:
        """Check a password or registration ID. Return whether the ONU stays, if only to be left ranged."""
        onu.secret = secret
        onu.authenticated = self._accepts(onu, secret)
        onu.alarms.set(Alarm.AUTHENTICATION_FAILED, not onu.authenticated)
        if onu.authenticated:
            return True
        onu.why = f"sent a {onu.standard.spec.secret_name} that the OLT does not accept"
        if not self._settings.leave_ranged:
            self._deactivate(onu, onu.why)
        return self._settings.leave_ranged

    def _accepts(self, onu: OnuContext, secret: bytes) -> bool:
        if onu.expected_secrets is not None:
            return any(compare_digest(known, secret) for known in onu.expected_secrets)
        if self._settings.by in ("open", "serial") or not self._olt_decides:
            return True
        listed = [*self._secrets.get(onu.serial, ()), *self._secrets.get(None, ())]
        return any(known is None or compare_digest(known, secret) for known in listed)
