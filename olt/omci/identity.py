"""Checks an ONU's software version, model and logical ID against the lists of its port."""

from collections.abc import Collection

from ...protocol.omci.codes import Me
from .omcc import OmciError, Steps
from .procedures import read_number, read_value
from .settings import OmciSettings

_MAX_NAMED = 8


def check_identity(settings: OmciSettings) -> Steps[None]:
    """Read what the port has a list for, and raise `OmciError` at the first value that is not in its list."""
    if settings.equipment_ids is not None:
        equipment_id = yield from _read_text(Me.ONU2_G, 0, "equipment_id")
        _check("equipment ID", equipment_id, settings.equipment_ids)
    if settings.hardware_versions is not None:
        version = yield from _read_text(Me.ONU_G, 0, "version")
        _check("hardware version", version, settings.hardware_versions)
    if settings.software_versions is not None:
        version = yield from _read_active_version()
        _check("software version", version, settings.software_versions)
    if settings.logical_ids is not None:
        logical_id = yield from _read_text(Me.ONU_G, 0, "logical_onu_id")
        if logical_id not in settings.logical_ids:  # they are credentials, so none is named
            raise OmciError(
                f"the OLT withholds service: {'it does not know the' if logical_id else 'the ONU has no'} logical ID"
            )


def _read_text(class_id: int, instance: int, key: str) -> Steps[str]:
    """Read text without its padding, which may be zeros or spaces."""
    value = yield from read_value(class_id, instance, key)
    return value.strip("\0 ") if isinstance(value, str) else ""


def _read_active_version() -> Steps[str]:
    for image in (0, 1):
        if (yield from read_number(Me.SOFTWARE_IMAGE, image, "is_active")):
            return (yield from _read_text(Me.SOFTWARE_IMAGE, image, "version"))
    return ""


def _check(what: str, value: str, allowed: Collection[str]) -> None:
    if value not in allowed:
        named = ", ".join(map(repr, allowed)) if len(allowed) <= _MAX_NAMED else f"{len(allowed)} others"
        raise OmciError(f"the OLT withholds service from {what} {value!a}: it allows {named or 'none'}")
