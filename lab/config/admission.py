"""Plans whom a port admits."""

from collections.abc import Iterable

from ...olt.settings import Admission, Credential
from ...onu.settings import OnuSettings
from ...protocol.serials import parse_serial
from ...protocol.standards import Standard
from .network_model import Port
from .onu_model import Secret
from .place import Place

PASSWORD_BYTES = 10
REGISTRATION_ID_BYTES = 36


def secret_of(model: Secret, standard: Standard, place: Place) -> bytes | None:
    """G-PON's password and the other standards' registration ID do the same job, so either key gives either."""
    if (given := model.secret()) is None:
        return None
    key, secret = given
    if len(secret) > _size(standard):
        hint = f"; if it is meant as hex digits, write {key}_hex" if not key.endswith("_hex") else ""
        raise (place / key).refusal(f"is {len(secret)} bytes long, and {standard} allows {_size(standard)}{hint}")
    return secret


def plan_admission(port: Port, own_onus: Iterable[OnuSettings], place: Place) -> Admission:
    """Without a list of its own, the port admits `own_onus`."""
    model, size = port.admission, _size(port.standard)
    if model is None or model.by == "open":
        if model and model.admitted is not None:
            raise (place / "admitted").refusal("an open port admits every ONU; set by to serial or a secret")
        return Admission()
    by = "serial" if model.by == "serial" else "password" if port.standard is Standard.G_PON else "registration-id"
    if model.admitted is None:
        listed = [(onu.serial, onu.secret) for onu in own_onus]
    else:
        listed = []
        for index, entry in enumerate(model.admitted):
            entry_place = place / "admitted" / index
            secret = secret_of(entry, port.standard, entry_place)
            if by == "serial" and (entry.serial is None or secret is not None):
                raise entry_place.refusal("admission by serial takes a serial, and no password or registration ID")
            if entry.serial is None and secret is None:
                raise entry_place.refusal("needs a serial, a password or a registration_id")
            listed.append((parse_serial(entry.serial) if entry.serial else None, secret))
    admitted = tuple(
        Credential(serial, None if by == "serial" or secret is None else secret.ljust(size, b"\0"))
        for serial, secret in listed
    )
    return Admission(by, admitted, model.leave_ranged)


def _size(standard: Standard) -> int:
    return PASSWORD_BYTES if standard is Standard.G_PON else REGISTRATION_ID_BYTES
