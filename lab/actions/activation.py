"""What the OLT's operator can order over PLOAM."""

from dataclasses import replace
from typing import Literal

from pydantic import Field, field_serializer

from ...olt.settings import Credential
from ...protocol.codec.records import Record
from ...protocol.errors import ActionError
from ...protocol.json_types import JsonObject
from ...protocol.ploam_sets import ploam_set
from ...protocol.serials import parse_serial
from ..config.values import Hex, Serial, choose, parse_hex
from .base import Action, OnuAction
from .context import ActionContext


class Disable(OnuAction):
    """Puts an ONU into emergency stop (O7), which outlasts a power cycle."""

    do: Literal["disable"] = "disable"

    async def apply(self, context: ActionContext) -> None:
        onu = context.onu_at_olt(self.onu)
        context.port_of(self.onu).disable_serial(onu.serial)


class Enable(OnuAction):
    """Lets an ONU out of emergency stop."""

    do: Literal["enable"] = "enable"

    async def apply(self, context: ActionContext) -> None:
        onu = context.onu_at_olt(self.onu)
        context.port_of(self.onu).enable_serial(onu.serial)


class Deactivate(OnuAction):
    """Takes an ONU's ONU-ID away. It is discovered and ranged again."""

    do: Literal["deactivate"] = "deactivate"

    async def apply(self, context: ActionContext) -> None:
        onu = context.onu_at_olt(self.onu)
        if not onu.activated:
            raise ActionError(f"{self.onu} is not activated")
        onu.deactivate("was deactivated by the operator", hold_off_ticks=0)


class Admit(OnuAction):
    """Adds an ONU to its port's admission list."""

    do: Literal["admit"] = "admit"
    secret: str | None = Field(None, description="Its password or registration ID as text; by default any will do")
    secret_hex: Hex | None = Field(None, description="The same as hex digits")

    async def apply(self, context: ActionContext) -> None:
        onu = context.onu_at_olt(self.onu)
        size = onu.standard.spec.secret_bytes
        if self.secret is not None and self.secret_hex is not None:
            raise ActionError("give either secret or secret_hex")
        secret = self.secret_hex if self.secret is None else self.secret.encode(errors="replace")
        if secret and len(secret) > size:
            raise ActionError(f"the secret has {len(secret)} bytes, and {onu.standard} allows {size}")
        context.port_of(self.onu).admit(Credential(onu.serial, None if secret is None else secret.ljust(size, b"\0")))


class Rekey(OnuAction):
    """Exchanges a new encryption key with an ONU now."""

    do: Literal["rekey"] = "rekey"

    async def apply(self, context: ActionContext) -> None:
        context.onu_at_olt(self.onu).renew_key()


class SetBurstProfile(Action):
    """Changes a burst profile, or the guard time, of a running port. G-PON ONUs are activated again to learn it."""

    do: Literal["burst_profile"] = "burst_profile"
    port: int = Field(0, ge=0, description="The port's number")
    index: int | None = Field(None, ge=0, le=3, description="By default, the profiles used in service")
    preamble_bits: int | None = Field(None, ge=0, description="Rounded up to whole repeats of the pattern")
    fec: bool | None = Field(None, description="Whether its bursts carry FEC")
    guard_bits: int | None = Field(None, ge=0, le=8192, description="The gap between bursts")

    async def apply(self, context: ActionContext) -> None:
        port = context.olt.port(self.port)
        upstream, *others = port.upstreams
        g_pon = port.standard.spec.tc_layer == "gtc"
        profiles = list(upstream.profiles)
        in_service = {upstream.strong_profile, upstream.weak_profile}
        if self.index is not None and self.index >= len(profiles):
            raise ActionError(f"port {self.port} has burst profiles 0 to {len(profiles) - 1}")
        if g_pon and self.index in in_service and self.preamble_bits is not None:
            raise ActionError("G-PON has one preamble for all bursts in service; leave index out")
        if g_pon and (self.guard_bits or 0) > 255:
            raise ActionError("G-PON can announce a guard of at most 255 bits")
        max_repeats = port.standard.spec.max_preamble_repeats
        indexes = in_service if self.index is None else [self.index]
        for index in indexes:
            profile = profiles[index]
            pattern_bits = 8 * len(profile.preamble)
            repeat = profile.preamble_repeat if self.preamble_bits is None else -(-self.preamble_bits // pattern_bits)
            if repeat > max_repeats:
                raise ActionError(f"the preamble can have at most {max_repeats * pattern_bits} bits")
            profiles[index] = replace(
                profile, preamble_repeat=repeat, fec=profile.fec if self.fec is None else self.fec
            )
        guard_bits = upstream.guard_bits if self.guard_bits is None else self.guard_bits
        port.set_upstreams([replace(upstream, profiles=tuple(profiles), guard_bits=guard_bits), *others])


class SendPloam(Action):
    """Sends any downstream PLOAM message, with a valid CRC or MIC. The OLT does not act on what it has sent."""

    do: Literal["ploam"] = "ploam"
    name: str = Field(description="The standard's name for it, such as Ranging_Time")
    onu: Serial | None = Field(None, description="Address it to this ONU's ONU-ID")
    port: int = Field(0, ge=0, description="Without `onu`, broadcast it on this port")
    fields: JsonObject = Field({}, description="By the names in docs/reference/ploam.md; bytes as hex digits")

    @field_serializer("fields")
    def _bytes_as_hex(self, fields: JsonObject) -> JsonObject:
        return {key: value.hex() if isinstance(value, bytes) else value for key, value in fields.items()}

    async def apply(self, context: ActionContext) -> None:
        onu = context.onu_at_olt(self.onu) if self.onu else None
        port = context.olt.port(onu.port_index if onu else self.port)
        if onu and onu.onu_id is None:
            raise ActionError(f"{self.onu} has no ONU-ID")
        kinds = {kind.wire_name: kind for kind in ploam_set(port.standard).types["down"].values()}
        try:
            body = self._body(kinds[choose(self.name, kinds)])
        except ValueError as error:
            raise ActionError(str(error)) from None
        port.send_ploam(body, onu)

    def _body(self, kind: type[Record]) -> Record:
        declared = {field.name: field for field in kind.fields if field.kind != "reserved"}
        values = {choose(key, declared): value for key, value in self.fields.items()}
        for key, field in declared.items():
            if key not in values:
                if field.default is ...:
                    raise ValueError(f"{kind.wire_name} needs the field {key}")
            elif field.kind == "bytes":
                values[key] = parse_serial(str(values[key])) if key == "serial" else parse_hex(values[key])
            elif isinstance(values[key], int):
                values[key] = int(values[key])
            else:
                raise ValueError(f"{key} must be a whole number, true or false")
        body = kind(**values)
        body.pack()
        return body
