"""Messages field by field, as text and as JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...protocol.explain.ploam import explain_ploam
from ...protocol.explain.tree import Part
from ...protocol.json_types import JsonObject
from ...protocol.omci.catalog import class_name
from ...protocol.omci.explain import explain
from ...protocol.omci.message import Message
from ...protocol.ploam_sets import ploam_set
from .decoded import DecodedMessage
from .descriptions import entity_text, plain, serial_text, synopsis
from .dumped import DumpedEntity
from .secrets import MASK

_OMITTED_FIELDS = ("padding", "message_type", "onu_id")
_CHECK_FIELDS = ("crc", "mic")
_SHOWN_IF_SET = ("unsupported_mask", "failed_mask")
_HEX_NUMBERS = ("mask", "instance", "crc")
_INDENT = " " * 8
_SHOWN_BYTES_PER_LINE = 48


def _tidied(parts: Iterable[Part]) -> list[Part]:
    return [
        part._replace(
            children=_tidied(part.children),
            meaning=serial_text(part.value) if _is_serial(part) and isinstance(part.value, bytes) else part.meaning,
        )
        for part in parts
        if part.name not in _OMITTED_FIELDS
    ]


def _is_serial(part: Part) -> bool:
    return part.name in ("serial", "serial_number") and part.width_bits == 64


def _omci_fields(message: Message) -> list[Part]:
    contents = [part for part in explain(message.pack()).children if part.name == "contents"]
    return _tidied(contents[0].children if contents else ())


def _fields(decoded: DecodedMessage) -> list[Part]:
    """Explain the contents. This works on the masked bytes, so that no secret can get past."""
    if decoded.omci:
        return _omci_fields(decoded.omci)
    assert decoded.standard is not None
    parts = explain_ploam(decoded.standard, decoded.data, decoded.direction).children
    return _tidied(part for part in parts if part.name not in _CHECK_FIELDS)


def _json_value(part: Part) -> object:
    if _is_serial(part):
        return part.meaning
    return part.value.hex() if isinstance(part.value, bytes) else part.value


def _json_fields(parts: Sequence[Part]) -> JsonObject:
    """Map names to values. A name that repeats, such as a table's, has a list, and `entities` always has."""
    fields: JsonObject = {}
    occurrences = Counter(part.name for part in parts)
    for part in parts:
        if part.children:
            fields.setdefault("entities", []).append(_json_fields(part.children))
            continue
        value = _json_value(part)
        if occurrences[part.name] > 1:
            fields.setdefault(part.name, []).append(value)
        else:
            fields[part.name] = value
    return fields


def _identifiers(decoded: DecodedMessage) -> JsonObject:
    if message := decoded.omci:
        return {
            "tid": message.tid,
            "extended": message.extended,
            "class_id": message.class_id,
            "class_name": class_name(message.class_id),
            "instance": message.instance,
            "result": message.result,
        }
    standard = decoded.standard
    assert standard is not None
    return {"standard": standard.value, "onu_id": ploam_set(standard).address(decoded.data)}


def as_json(decoded: DecodedMessage) -> JsonObject:
    raw = decoded.raw
    return {
        "t": raw.time_s,
        raw.unit: raw.position,
        "port": raw.port,
        "onu": raw.onu,
        "layer": raw.layer,
        "direction": decoded.direction,
        "name": decoded.name,
        **_identifiers(decoded),
        "fields": _json_fields(_fields(decoded)),
        "hex": decoded.data.hex(),
        "check": decoded.check,
        "masked": decoded.masked,
        "notes": decoded.notes,
    }


def _value_text(part: Part) -> str:
    value = part.value
    if _is_serial(part):
        return part.meaning
    if isinstance(value, bytes):
        text = "masked" if len(value) > 3 and not value.strip(MASK) else value.hex()
    elif isinstance(value, bool):
        text = "yes" if value else "no"
    elif isinstance(value, int):
        text = f"{value:#06x}" if part.name.endswith(_HEX_NUMBERS) or part.meaning.startswith("0x") else str(value)
    else:
        text = "" if value is None else f'"{value}"'
    remarks = "; ".join(remark for remark in (part.meaning, part.problem) if remark and remark != text)
    return f"{text} ({remarks})" if text and remarks else text or remarks


def _field_lines(parts: Sequence[Part], indent: str) -> Iterator[str]:
    for part in parts:
        if part.name in _SHOWN_IF_SET and not part.value:
            continue
        yield f"{indent}{part.name}: {plain(_value_text(part))}"
        yield from _field_lines(part.children, indent + "  ")


def _headline(decoded: DecodedMessage, start_s: float | None) -> str:
    raw = decoded.raw
    identifiers = _identifiers(decoded)
    if decoded.omci:
        address = f"tid {identifiers['tid']:#06x}" + (" extended" if decoded.omci.extended else "")
    else:
        address = f"{identifiers['standard']} onu-id {identifiers['onu_id']}"
    columns = (
        f"{raw.position:<7}",
        "" if raw.time_s is None or start_s is None else f"{raw.time_s - start_s:.6f} ",
        plain(raw.onu or ("all" if raw.emulated else "")),
        f"{'OLT>ONU' if decoded.direction == 'down' else 'ONU>OLT'} {raw.layer.upper()}",
        f"[{address}] {decoded.name}",
        synopsis(decoded),
        "(wrong check)" if decoded.check == "bad" else "",
        *(f"({note})" for note in decoded.notes),
    )
    return " ".join(column for column in columns if column)


def text_lines(messages: Iterable[DecodedMessage], brief: bool = False) -> Iterator[str]:
    """Yield a block of text for each message, which begins with its line or packet number.

    Times count from the first message, unless they count from the start of a run, a device or a recording.
    """
    start_s = None
    for decoded in messages:
        if start_s is None:
            start_s = 0.0 if decoded.raw.emulated or decoded.raw.timed_from_start else decoded.raw.time_s
        lines = [_headline(decoded, start_s)]
        if not brief:
            lines += _field_lines(_fields(decoded), _INDENT)
            starts = range(0, len(decoded.data), _SHOWN_BYTES_PER_LINE)
            lines += (_INDENT + decoded.data[at : at + _SHOWN_BYTES_PER_LINE].hex(" ", -4) for at in starts)
            masked = ", secrets masked" if decoded.masked else ""
            lines[-1] += f"  (check {decoded.check}{masked})"
        yield "\n".join(lines)


def _entity_fields(entity: DumpedEntity) -> list[Part]:
    return [part for message in entity.messages for part in _omci_fields(message) if not part.name.endswith("mask")]


def entity_as_json(entity: DumpedEntity) -> JsonObject:
    return {
        "layer": "mib",
        "class_id": entity.class_id,
        "class_name": class_name(entity.class_id),
        "instance": entity.instance,
        "fields": _json_fields(_entity_fields(entity)),
        "masked": entity.masked,
    }


def entity_lines(entities: Iterable[DumpedEntity], brief: bool = False) -> Iterator[str]:
    """Yield the name of each entity of a dump, and its values."""
    for entity in entities:
        yield entity_text(entity.class_id, entity.instance)
        if not brief:
            yield from _field_lines(_entity_fields(entity), _INDENT)
