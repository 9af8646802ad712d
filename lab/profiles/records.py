"""Entities in a profile file: each line is one record of an upload, by attribute where possible and else as hex."""

import json
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from ...protocol.omci.catalog import Attribute, Value, class_name, entity_class, find_class
from ...protocol.omci.message import EXTENDED_CONTENTS_BYTES
from ...protocol.omci.upload import HEAD
from ...protocol.omci.values import pack_values, split_values
from ..config.scalars import as_written, shown
from ..config.values import Hex, Model, choose, key_error, parse_hex
from ..omci_classes import ClassId

Uint16 = Annotated[int, Field(ge=0, le=0xFFFF)]


class RecordModel(Model):
    """One record of a MIB upload: an entity with either `values`, or `mask` and `hex`."""

    class_id: ClassId = Field(alias="class")
    """The managed entity's class"""
    instance: Uint16 = 0
    """Its instance"""
    values: dict[str, object] | None = None
    """By the keys that `ponemu decode` shows: numbers, text, or hex for other bytes"""
    mask: Uint16 | None = None
    """The attribute mask that goes with `hex`"""
    hex: Hex | None = None
    """The attributes' bytes, for a class whose layout is unknown"""
    sizes: Annotated[tuple[Annotated[int, Field(ge=1, le=EXTENDED_CONTENTS_BYTES)], ...], Field(max_length=16)] = ()
    """The bytes of each attribute in `hex`, so that a Get or Set may name any of them"""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.mask is None) != (self.hex is None):
            raise key_error("mask" if self.hex is None else "hex", "mask and hex go together")
        if self.values is not None and self.hex is not None:
            raise key_error("values", "give either values, or mask and hex")
        if self.values and not find_class(self.class_id):
            raise key_error("values", f"the layout of class {self.class_id} is unknown; give mask and hex")
        if self.sizes:
            self._check_sizes()
        try:
            too_long = len(self.packed()) + 2 > EXTENDED_CONTENTS_BYTES
        except ValueError as error:
            raise key_error("values", str(error)) from None
        if too_long:
            raise key_error("hex", "is more than one message can hold")
        return self

    def _check_sizes(self) -> None:
        if find_class(self.class_id):
            raise key_error(
                "sizes", f"the layout of {class_name(self.class_id)} is known; they are for a vendor's class"
            )
        if self.hex is None:
            raise key_error("sizes", "they go with mask and hex")
        sizes = self.sizes_by_index()
        if not sizes.keys() >= set(self._indexes()):
            raise key_error("sizes", f"the mask names {len(self._indexes())} attributes; give a size for each")
        needed = sum(sizes[index] for index in self._indexes())
        if len(self.hex) < needed or any(self.hex[needed:]):
            raise key_error("sizes", f"they add up to {needed} bytes, but hex has {len(self.hex)}")

    def _indexes(self) -> list[int]:
        return [index for index in range(1, 17) if (self.mask or 0) & 0x10000 >> index]

    def sizes_by_index(self) -> dict[int, int]:
        """`sizes` are those of the attributes in the mask or, if there are more, of attributes 1, 2, 3 and so on."""
        indexes = self._indexes()
        return dict(
            zip(indexes, self.sizes, strict=True) if len(indexes) == len(self.sizes) else enumerate(self.sizes, 1)
        )

    def packed(self) -> bytes:
        """Return the record as an upload holds it: class, instance, mask and values."""
        mask = self.mask or 0
        data = self.hex or b""
        if self.values:
            layout = entity_class(self.class_id)
            given = ((layout.by_key[choose(key, layout.by_key)], value) for key, value in self.values.items())
            mask, data = pack_values(
                layout, {attribute.key: _parse_value(attribute, value) for attribute, value in given}
            )
        return HEAD.pack(self.class_id << 16 | self.instance, mask) + data


def _parse_value(attribute: Attribute, value: object) -> Value:
    if attribute.is_number:
        if not isinstance(value, int):
            raise ValueError(f"{attribute.key} must be a whole number, not {shown(value)}")
        return int(value)
    if attribute.kind == "string":
        text = as_written(value)
        if not isinstance(text, str):
            raise ValueError(f"{attribute.key} must be text, not {shown(value)}")
        return text
    try:
        raw = parse_hex(value)
    except ValueError as error:
        raise ValueError(f"{attribute.key} {error}") from None
    if attribute.is_table and len(raw) != attribute.size:
        raise ValueError(f"{attribute.key} must be one row of {attribute.size} bytes")
    return raw


def _format_value(attribute: Attribute, raw: bytes) -> str:
    value = attribute.decode(raw)
    if isinstance(value, int):
        return f"{value:#0{2 + 2 * len(raw)}x}" if attribute.kind in ("pointer", "bitfield") else str(value)
    return json.dumps(value.hex() if isinstance(value, bytes) else value)


def _format_record(record: bytes, sized: bool) -> str:
    """Return a record as one line: by attribute if the layout explains all its bytes, and else as hex."""
    key, mask = HEAD.unpack_from(record)
    class_id, instance = divmod(key, 1 << 16)
    data = record[HEAD.size :]
    layout = find_class(class_id)
    values = split_values(layout.masked(mask), data) if layout else []
    rest = data[sum(len(raw) for _, raw in values) :]
    if layout and sum(attribute.bit for attribute, _ in values) == mask and not any(rest):
        body = "values: {" + ", ".join(f"{item.key}: {_format_value(item, raw)}" for item, raw in values) + "}"
    else:
        body = f'mask: {mask:#06x}, hex: "{data.hex()}"'
        if sized and data and layout is None:
            body += f", sizes: [{len(data)}]"
    return f"  - {{class: {class_id}, instance: {instance:#06x}, {body}}}"


def _section(key: str, records: Iterable[bytes], sized: bool) -> list[str]:
    lines = []
    last_class = None
    for record in records:
        if record[:2] != last_class:
            last_class = record[:2]
            lines.append(f"  # {class_name(int.from_bytes(last_class))}")
        lines.append(_format_record(record.ljust(HEAD.size, b"\0"), sized))
    return [f"{key}:", *lines] if lines else []


def profile_text(
    records: Iterable[bytes],
    *,
    name: str,
    description: str = "",
    unsupported_classes: Iterable[int] = (),
    vendor_classes: Iterable[int] = (),
    overwritable_classes: Iterable[int] = (),
    extra_records: Iterable[bytes] = (),
    sized: bool = False,
) -> str:
    """Return the text of a profile that uploads these records, in this order.

    A record is two bytes each of class, instance and mask, and then the values. `extra_records` are not uploaded.
    `sized` says that each record of a vendor's class is exactly one attribute.
    """
    lines = ["version: 1", f"name: {_quoted(name[:100])}", f"description: {_quoted(description[:1000])}"]
    lists = {"unsupported": unsupported_classes, "vendor": vendor_classes, "overwritable": overwritable_classes}
    for kind, classes in lists.items():
        if listed := sorted(set(map(int, classes))):
            lines.append(f"{kind}_classes: {listed}")
    return "\n".join([*lines, *_section("upload", records, sized), *_section("hidden", extra_records, sized), ""])


def _quoted(text: str) -> str:
    return json.dumps("".join(char if char.isprintable() else "?" for char in text), ensure_ascii=False)
