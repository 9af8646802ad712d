"""Actions that talk OMCI to an ONU: single requests, audits, reboots and firmware."""

from collections.abc import Callable, Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import Field, model_validator

from ...olt.management import Job, ManagedOmci, Upgrade
from ...protocol.errors import ActionError
from ...protocol.json_types import JsonObject
from ...protocol.omci import replies, requests
from ...protocol.omci.catalog import Attribute, EntityClass, Value, entity_class
from ...protocol.omci.codes import RESULT_NAMES, Me, MessageType
from ...protocol.omci.contents import Restart
from ...protocol.omci.message import (
    BASELINE,
    BASELINE_BYTES,
    BASELINE_BYTES_WITHOUT_MIC,
    BASELINE_BYTES_WITHOUT_TRAILER,
    BASELINE_CONTENTS_BYTES,
    EXTENDED,
    EXTENDED_HEADER_BYTES,
    HEADER_BYTES,
    MAX_MESSAGE_BYTES,
    TRAILER,
    Message,
    extended_length,
)
from ...protocol.sim.clock import SECOND
from ..config.scalars import shown
from ..config.values import Hex, choose, key_error, parse_hex
from ..omci_classes import ClassIdOrZero
from ..types import AuditResult, OmciResponse, OmciResult, OmciValues, UpgradeResult
from .base import OnuAction, Pending
from .context import ActionContext

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
_Result = TypeVar("_Result")
_MAX_IMAGE_BYTES = 16 * 2**20


def manager_of(context: ActionContext, serial: str) -> ManagedOmci:
    manager = context.onu_at_olt(serial).omci
    if manager is None:
        raise ActionError("OMCI is left to the management software that drives this OLT")
    return manager


def _awaited(job: Job, convert: Callable[..., _Result], within: int = 120 * SECOND) -> Pending[_Result]:
    """Return the outcome of an OMCI job: its result as `convert` gives it, or its error as a refusal."""

    def result() -> _Result:
        if job.error:
            raise ActionError(job.error)
        return convert(job.result)

    return Pending(lambda: job.done, result, within)


def _outcome(result: int | None) -> OmciResult:
    return {"result": result, "meaning": None if result is None else RESULT_NAMES.get(result, "unassigned")}


def _as_json(values: Mapping[str, object]) -> JsonObject:
    return {key: _value_as_json(value) for key, value in values.items()}


def _value_as_json(value: object) -> object:
    if isinstance(value, list):
        return [_value_as_json(row) for row in value]
    return value.hex() if isinstance(value, bytes) else value


class SendOmci(OnuAction):
    """Sends one OMCI message from the OLT, and returns the answer. The OLT adds the right CRC or MIC."""

    do: Literal["omci"] = "omci"
    hex: Hex = Field(description="The message; its padding, trailer and CRC or MIC may be left out")
    exact: bool = Field(False, description="Neither pad nor cut the bytes")

    @model_validator(mode="after")
    def _check_size(self) -> "SendOmci":
        min_bytes = 1 if self.exact else HEADER_BYTES
        if not min_bytes <= len(self.hex) <= MAX_MESSAGE_BYTES:
            raise key_error(
                "hex", f"an OMCI message has {HEADER_BYTES} to {MAX_MESSAGE_BYTES} bytes, not {len(self.hex)}"
            )
        return self

    def _message(self) -> bytes:
        data = self.hex
        if self.exact:
            return data
        if data[3] == EXTENDED:
            return data.ljust(EXTENDED_HEADER_BYTES, b"\0")[: EXTENDED_HEADER_BYTES + extended_length(data)]
        if data[3] == BASELINE and len(data) > BASELINE_BYTES:
            raise ActionError(f"a baseline message has at most {BASELINE_BYTES} bytes, not {len(data)}")
        if len(data) >= BASELINE_BYTES_WITHOUT_MIC:
            return data[:BASELINE_BYTES_WITHOUT_MIC]
        return data[:BASELINE_BYTES_WITHOUT_TRAILER].ljust(BASELINE_BYTES_WITHOUT_TRAILER, b"\0") + TRAILER

    async def apply(self, context: ActionContext) -> Pending[OmciResponse]:
        job = manager_of(context, self.onu).send_verbatim(self._message())

        def result() -> OmciResponse:
            answer: Message | None = job.result
            if answer is None:
                return {"name": None, "hex": None, **_outcome(None), "why": job.error or "it asks for no answer"}
            response: OmciResponse = {"name": answer.name, "hex": answer.pack().hex(), **_outcome(answer.result)}
            if answer.action in (MessageType.GET, MessageType.GET_CURRENT_DATA):
                response["values"] = _as_json(replies.got_values(answer))
            return response

        return Pending(lambda: job.done, result)


class _EntityAction(OnuAction):
    """The base of actions on one managed entity."""

    class_id: ClassIdOrZero = Field(description="The managed entity's class, by number or name")
    instance: Word = Field(0, description="Its instance")

    def _layout(self) -> EntityClass:
        try:
            return entity_class(self.class_id)
        except ValueError as error:
            raise ActionError(f"{error}; the action omci sends any bytes") from None

    def _attribute(self, key: str | int) -> Attribute:
        layout = self._layout()
        try:
            return layout.attribute(int(key) if str(key).isdecimal() else choose(key, layout.by_key))
        except ValueError as error:
            raise ActionError(f"{layout.name}: {error}") from None

    def _send(self, context: ActionContext, request: Message) -> Pending[OmciResult]:
        manager = manager_of(context, self.onu)
        if len(request.contents) > BASELINE_CONTENTS_BYTES:
            raise ActionError(
                f"the values take {len(request.contents)} bytes; a message holds {BASELINE_CONTENTS_BYTES}"
            )
        return _awaited(manager.request(request), lambda answer: _outcome(answer.result))


class GetAttributes(_EntityAction):
    """Reads attributes from the ONU, tables included."""

    do: Literal["omci_get"] = "omci_get"
    attributes: list[int | str] | None = Field(None, max_length=16, description="Keys or numbers; by default all")
    current: bool = Field(False, description="Read a PM entity's running interval")

    async def apply(self, context: ActionContext) -> Pending[OmciValues]:
        named = [self._attribute(key).key for key in self.attributes or ()]
        keys = named or [attribute.key for attribute in self._layout().attributes if attribute.readable]
        job = manager_of(context, self.onu).read(self.class_id, self.instance, keys, self.current)

        def convert(got: tuple[int, Mapping[str, object]]) -> OmciValues:
            result, values = got
            return {**_outcome(result), "values": _as_json(values)}

        return _awaited(job, convert)


class _WriteAction(_EntityAction):
    """The base of actions that write attributes."""

    values: dict[int | str, int | str] = Field(
        {}, max_length=16, description="By key or number: numbers, text, or hex for bytes and for one row of a table"
    )

    def _request(self, build: Callable[..., Message]) -> Message:
        self._layout()
        values: dict[str, Value] = {}
        try:
            for key, value in self.values.items():
                attribute = self._attribute(key)
                values[attribute.key] = _value_of(attribute, value)
            return build(self.class_id, self.instance, **values)
        except ValueError as error:
            raise ActionError(str(error)) from None


def _value_of(attribute: Attribute, value: int | str) -> Value:
    if isinstance(value, int):
        if not attribute.is_number:
            raise ValueError(f"{attribute.key} takes {'text' if attribute.kind == 'string' else 'hex'}, in quotes")
        return value
    if attribute.kind == "string":
        return value
    try:
        return int(value, 0) if attribute.is_number else parse_hex(value)
    except ValueError:
        raise ValueError(
            f"{attribute.key} takes {'a number' if attribute.is_number else 'hex'}, not {shown(value)}"
        ) from None


class SetAttributes(_WriteAction):
    """Sets attributes in the ONU."""

    do: Literal["omci_set"] = "omci_set"

    async def apply(self, context: ActionContext) -> Pending[OmciResult]:
        if not self.values:
            raise ActionError("values: give at least one attribute to set")
        return self._send(context, self._request(requests.set_values))


class CreateEntity(_WriteAction):
    """Creates a managed entity in the ONU. Set-by-create attributes that are left out are zero."""

    do: Literal["omci_create"] = "omci_create"

    async def apply(self, context: ActionContext) -> Pending[OmciResult]:
        return self._send(context, self._request(requests.create))


class DeleteEntity(_EntityAction):
    """Deletes a managed entity in the ONU."""

    do: Literal["omci_delete"] = "omci_delete"

    async def apply(self, context: ActionContext) -> Pending[OmciResult]:
        return self._send(context, requests.delete(self.class_id, self.instance))


class Audit(OnuAction):
    """Checks MIB data sync and the alarms now, and rebuilds the MIB if the count is wrong."""

    do: Literal["audit"] = "audit"
    resync: bool = Field(False, description="Reset, upload and provision again, whatever the count")

    async def apply(self, context: ActionContext) -> Pending[AuditResult]:
        manager = manager_of(context, self.onu)
        uploads = manager.uploads
        manager.audit(self.resync)

        def result() -> AuditResult:
            if not manager.synced:
                raise ActionError(manager.why or "the ONU left service")
            return {
                "resynchronised": manager.uploads > uploads,
                "data_sync": manager.data_sync,
                "alarms": manager.alarm_names,
            }

        return Pending(lambda: not manager.housekeeping, result, 600 * SECOND)


class RebootOnu(OnuAction):
    """Tells an ONU over OMCI to restart. It comes back with its factory MIB and is provisioned again."""

    do: Literal["reboot"] = "reboot"

    async def apply(self, context: ActionContext) -> Pending[OmciResult]:
        request = requests.request(MessageType.REBOOT, Me.ONU_G, 0, Restart())
        return _awaited(manager_of(context, self.onu).demand(request), lambda answer: _outcome(answer.result))


class UpgradeFirmware(OnuAction):
    """Downloads firmware to an ONU, activates it, and commits it once the ONU is back."""

    do: Literal["upgrade"] = "upgrade"
    version: str = Field("2.0.0", pattern="^[ -~]{1,14}$", description="The version of a generated image")
    size_bytes: int = Field(4096, ge=16, le=_MAX_IMAGE_BYTES, description="The size of a generated image")
    image: Hex | None = Field(None, description="The image itself, in place of a generated one")
    window: int = Field(32, ge=1, le=256, description="Sections for each answer, unless the ONU wants fewer")
    activate: bool = Field(True, description="Restart the ONU into the image")
    commit: bool = Field(True, description="Make it the image that the ONU starts with")
    lose_section: int | None = Field(None, ge=0, description="A fault: lose this section, counted from 0, once")
    bad_crc: bool = Field(False, description="A fault: end the download with a wrong CRC")

    @model_validator(mode="after")
    def _check_image(self) -> "UpgradeFirmware":
        if self.image is not None and not 1 <= len(self.image) <= _MAX_IMAGE_BYTES:
            raise key_error("image", f"an image has 1 to {_MAX_IMAGE_BYTES} bytes")
        return self

    async def apply(self, context: ActionContext) -> Pending[UpgradeResult]:
        manager = manager_of(context, self.onu)
        filler = bytes(range(256)) * (self.size_bytes // 256 + 1)
        image = self.image or (f"{self.version}\n".encode() + filler)[: self.size_bytes]
        order = Upgrade(image, self.window, self.activate, self.commit, self.lose_section, self.bad_crc)
        return _awaited(manager.upgrade(order), lambda result: result, within=3600 * SECOND)
