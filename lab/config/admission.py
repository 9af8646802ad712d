"""Plans whom a port admits."""

from collections.abc import Iterable
from typing import Literal

from ...olt.settings import Admission, Credential
from ...onu.settings import OnuSettings
from ...protocol.serials import parse_serial
from ...protocol.standards import Standard
from .network_model import Port
from .onu_model import Secret
from .place import Place

_BY_SECRET: dict[str, Literal["password", "registration-id"]] = {
    "password": "password",
    "registration ID": "registration-id",
}


def secret_of(model: Secret, standard: Standard, place: Place) -> bytes | None:
    """Return the secret's bytes. A password and a registration ID do the same job, so either key gives either."""
    given = model.secret()
    if given is None:
        return None
    key, secret = given
    limit = standard.spec.secret_bytes
    if len(secret) > limit:
        hint = "" if key.endswith("_hex") else f"; if it is meant as hex digits, write {key}_hex"
        raise (place / key).error(f"is {len(secret)} bytes long, and {standard} allows {limit}{hint}")
    return secret


def plan_admission(port: Port, own_onus: Iterable[OnuSettings], place: Place) -> Admission:
    """Plan a port's admission list. Without a list of its own, the port admits `own_onus`."""
    model = port.admission
    spec = port.standard.spec
    if model is None or model.by == "open":
        if model and model.admitted is not None:
            raise (place / "admitted").error("an open port admits every ONU; set by to serial or a secret")
        return Admission()
    by = "serial" if model.by == "serial" else _BY_SECRET[spec.secret_name]
    if model.admitted is None:
        listed = [(onu.serial, onu.secret) for onu in own_onus]
    else:
        listed = []
        for index, entry in enumerate(model.admitted):
            entry_place = place / "admitted" / index
            secret = secret_of(entry, port.standard, entry_place)
            if by == "serial" and (entry.serial is None or secret is not None):
                raise entry_place.error("admission by serial takes a serial, and no password or registration ID")
            if entry.serial is None and secret is None:
                raise entry_place.error("needs a serial, a password or a registration_id")
            listed.append((parse_serial(entry.serial) if entry.serial else None, secret))
    admitted = tuple(
        Credential(serial, None if by == "serial" or secret is None else secret.ljust(spec.secret_bytes, b"\0"))
        for serial, secret in listed
    )
    return Admission(by, admitted, model.leave_ranged)
