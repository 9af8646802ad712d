"""Render the reference of PLOAM messages from their declarations."""

from collections.abc import Iterator

from ...protocol.codec.fields import Field
from ...protocol.codec.records import Record
from ...protocol.explain.tree import summary
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard

_INTRODUCTION = """\
# PLOAM messages

Every message that ponemu encodes and decodes. The field names are those of `ponemu decode`, the
[Wireshark dissector and the scapy layers](../how-to/wireshark.md). Octets count from 1, and bit 7 is an octet's first.
Bits that are not listed are sent as zeros and ignored on receipt. [fidelity.md](../design/fidelity.md) lists doubtful
layouts.

| standard | octets | header | check |
|---|---|---|---|
| G-PON | 13 | 1 `onu_id`, 2 `message_type` | 13 CRC-8 |
| all others | 48 | 1-2 `onu_id`, 3 `message_type`, 4 `seq` | 41-48 MIC |

A MIC uses the ONU's own key, except in broadcasts and in messages marked "default key".

`make generated` writes this page from the declarations, and `python -m ponemu.tools.ploam_reference` prints it.
"""

# Each section lists what its standard adds to, or changes in, the one that it is compared with.
_SECTIONS = (
    ("G-PON", Standard.G_PON, None),
    ("XG-PON", Standard.XG_PON, None),
    ("XGS-PON: differences from XG-PON", Standard.XGS_PON, Standard.XG_PON),
    ("NG-PON2 TWDM: differences from XG-PON", Standard.NG_PON2, Standard.XG_PON),
    ("PtP WDM: differences from TWDM", Standard.PTP_WDM, Standard.NG_PON2),
)


def _where(field: Field, header_bytes: int) -> str:
    """Give a field's position as octets, or as octet.bit where it does not fill them."""
    start = 8 * header_bytes + field.offset_bits
    first, first_bit = divmod(start, 8)
    last, last_bit = divmod(start + field.width_bits - 1, 8)
    if (first_bit, last_bit) == (0, 7):
        return f"{first + 1}" if first == last else f"{first + 1}-{last + 1}"
    if field.width_bits == 1:
        return f"{first + 1}.{7 - first_bit}"
    return f"{first + 1}.{7 - first_bit}-{last + 1}.{7 - last_bit}"


def _rows(label: str, body: type[Record], known: type[Record] | None, header_bytes: int) -> Iterator[str]:
    inherited = len(known.fields) if known and issubclass(body, known) else 0
    yield f"| {label} | | | {'Adds these fields.' if inherited else summary(body)} |"
    for field in body.fields[inherited:]:
        if field.kind != "reserved":
            codes = "; ".join(f"{code} = {name}" for code, name in field.values.items())
            yield f"| | {_where(field, header_bytes)} | `{field.name}` | {field.doc}{f' ({codes})' if codes else ''} |"


def markdown() -> str:
    lines = [_INTRODUCTION]
    for heading, standard, compared in _SECTIONS:
        messages = ploam_set(standard)
        lines += [f"## {heading}", ""]
        for direction, bodies in messages.types.items():
            lines += [f"| {direction}stream message | octet.bit | field | meaning |", "|---|---|---|---|"]
            for type_id, body in sorted(bodies.items()):
                known = ploam_set(compared).types[direction].get(type_id) if compared else None
                unicast = bytes([0, 0, type_id, 0])
                default = standard.spec.tc_layer == "xgtc" and messages.uses_default_key(unicast, direction)
                if body is not known:
                    label = f"0x{type_id:02X} **{body.wire_name}**"
                    if default:
                        label += " (default key)"
                    lines += _rows(label, body, known, messages.header.size)
            lines.append("")
    return "\n".join(lines)
