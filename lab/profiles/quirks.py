"""Quirks as users write them, in a profile or in an action."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from ...onu.omci.profile import NO_QUIRKS, Quirks, Trigger
from ...protocol.omci.catalog import class_name, find_class
from ...protocol.omci.codes import Me, MessageType
from ..config.values import Duration, Model, key_error
from ..omci_classes import ClassId

_Classes = Annotated[tuple[ClassId, ...], Field(max_length=256)]
_Request = Literal[
    "create",
    "delete",
    "set",
    "get",
    "get_all_alarms",
    "get_all_alarms_next",
    "mib_upload",
    "mib_upload_next",
    "mib_reset",
    "test",
    "start_software_download",
    "download_section",
    "end_software_download",
    "activate_software",
    "commit_software",
    "synchronize_time",
    "reboot",
    "get_next",
    "get_current_data",
    "set_table",
]


def check_essential(key: str, classes: Iterable[int], *essential: int) -> None:
    """Refuse a list of unsupported classes that has one without which OMCI cannot work."""
    for class_id in classes:
        if class_id in essential:
            raise key_error(key, f"no ONU can do without class {class_id}, {class_name(class_id)}")


class WhichRequests(Model):
    """The requests that a quirk applies to."""

    messages: tuple[_Request, ...] = Field((), description="Only these message types")
    classes: _Classes = Field((), description="Only requests for these classes")
    every: int = Field(1, ge=1, le=10**9, description="Of those, every nth")
    times: int | None = Field(None, ge=1, le=10**9, description="At most this many times")

    def trigger(self) -> Trigger:
        message_types = tuple(int(MessageType[name.upper()]) for name in self.messages)
        return Trigger(message_types, self.classes, self.every, self.times)


class SlowAnswers(WhichRequests):
    """The requests that are answered late, and by how much."""

    delay: Duration = Field(description="How late each answer comes")


class QuirksModel(Model):
    """A quirk that is left out stays as it is, and `false` turns it off."""

    slow: SlowAnswers | None = Field(None, description="Answers come late")
    missing_answers: WhichRequests | None = Field(None, description="Requests are carried out and not answered")
    silent: bool = Field(False, description="OMCI is ignored altogether")
    always_ok: bool = Field(False, description="Every refusal becomes a success")
    wrong_data_sync: Literal["stuck", "double", "counts-failures"] | None = Field(
        None, description="How MIB data sync is miscounted"
    )
    unknown_classes: _Classes = Field((), description="Classes that are refused, and left out of the upload")
    extra_classes: _Classes = Field((), description="Vendor classes that turn up in the upload")
    omcc_version: int | None = Field(None, ge=1, le=0xFF, description="Reported instead of the profile's")

    @model_validator(mode="wrap")
    @classmethod
    def _expand_short_forms(cls, data: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, dict):
            data = {key: _long_form(str(key).lower().replace("-", "_"), value) for key, value in data.items()}
        return handler(data)

    @field_validator("extra_classes")
    @classmethod
    def _only_vendors(cls, classes: tuple[int, ...]) -> tuple[int, ...]:
        if known := [class_id for class_id in classes if find_class(class_id)]:
            raise ValueError(f"{known[0]} is the standard class {class_name(known[0])}; try 65280 to 65535")
        return classes

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_essential("unknown_classes", self.unknown_classes, Me.ONU_DATA)
        return self

    def changes(self) -> dict[str, object]:
        """Return the fields of `Quirks` that were given."""
        changes = {key: value for key, value in self if key in self.model_fields_set and key in Quirks.__slots__}
        if "slow" in changes:
            changes["delay_ticks"] = self.slow.delay if self.slow else 0
        return {key: value.trigger() if isinstance(value, WhichRequests) else value for key, value in changes.items()}

    def applied_to(self, quirks: Quirks) -> Quirks:
        changed = replace(quirks, **self.changes())
        return NO_QUIRKS if changed == NO_QUIRKS else changed


TURNED_ON = {"slow": {"delay": "2s"}, "missing_answers": {"every": 10}, "wrong_data_sync": "double"}
"""What `true` stands for, in the quirks that take a value."""


def _long_form(key: str, value: object) -> object:
    """Expand a switch, and the bare duration of `slow`."""
    if value is False or value in ("off", "no"):
        if key in ("silent", "always_ok"):
            return False
        return () if key.endswith("classes") else None
    if value is True or value in ("on", "yes"):
        return TURNED_ON.get(key, value)
    if key == "slow" and isinstance(value, str | int | float):
        return {"delay": value}
    return value
