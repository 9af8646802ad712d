"""Generate the dissector: tables made from the declarations, between the hand-written parts in `*.lua`."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ...lab.transport.capture import LINK_PORT, OMCI_ETHERTYPE
from ...protocol.codec.fec import RS_255_239
from ...protocol.codec.fields import Field
from ...protocol.codec.records import Record
from ...protocol.explain.tree import summary
from ...protocol.gtc import headers as gtc
from ...protocol.link import datagrams as link
from ...protocol.link import light
from ...protocol.omci import contents, message
from ...protocol.omci.catalog import class_ids, class_name, entity_class
from ...protocol.omci.codes import ACTION_NAMES, MessageType
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.xgtc import bwmap
from ...protocol.xgtc import headers as xgtc

STRUCTURES: Mapping[str, Mapping[str, type[Record]]] = {
    "link": {
        "header": link.Header,
        "step": link.StepHeader,
        "light": light.Light,
        "frame": link.FrameHeader,
        "damage": link.DamageHeader,
        "reply": link.ReplyHeader,
        "burst": light.BurstHeader,
        "stir": link.PollRequest,
    },
    "gtc": {
        "frame": gtc.FrameStart,
        "plend": gtc.Plend,
        "allocation": gtc.AllocationStructure,
        "burst": gtc.BurstHeader,
        "dbru": gtc.Dbru,
        "gem": gtc.GemHeader,
    },
    "xgtc": {
        "sfc": xgtc.SuperframeCounter,
        "identity": xgtc.PonIdStructure,
        "oc": xgtc.OperationControl,
        "hlend": xgtc.HLend,
        "allocation": xgtc.AllocationStructure,
        "burst": xgtc.BurstHeader,
        "dbru": xgtc.Dbru,
        "gem": xgtc.XgemHeader,
        "amcc": xgtc.AmccHeader,
    },
    "omci": {
        "header": message.Header,
        "extended_header": message.ExtendedHeader,
        "trailer": message.Trailer,
        "failure_masks": contents.FailureMasks,
        "uploaded": contents.Uploaded,
        "uploaded_size": contents.UploadedSize,
        "alarm_report": contents.AlarmReport,
    },
}
"""What the Lua code asks for by name. The key is also the middle of a field's filter name, unless `_is_flat`."""


def _is_flat(protocol: str, key: str) -> bool:
    return key == "header" or (protocol == "omci" and key != "trailer")


class _Code(str):
    """Lua source, as opposed to text."""


def _lua(value: object) -> str:
    """Write a Python value as a Lua expression."""
    if isinstance(value, _Code):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, str | bytes):
        raw = value.encode() if isinstance(value, str) else value
        return '"' + "".join(chr(c) if 32 <= c < 127 and c not in b'"\\' else f"\\{c:03}" for c in raw) + '"'
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"[{_lua(key)}] = {_lua(item)}" for key, item in value.items()) + "}"
    assert isinstance(value, Iterable)
    return "{" + ", ".join(map(_lua, value)) + "}"


class _Declarations:
    """Declares each record once, as an element of the Lua array `records`."""

    def __init__(self) -> None:
        self.lines = ["local records = {}"]
        self._numbers: dict[tuple[type[Record], str], int] = {}

    def record(self, record: type[Record], protocol: str, group: str = "") -> _Code:
        prefix = f"{group}." if group else ""
        if (record, protocol) not in self._numbers:
            number = len(self._numbers) + 1
            self._numbers[record, protocol] = number
            self.lines.append(
                f"records[{number}] = declare({protocol}, {_lua(record.wire_name)}, {_lua(summary(record))}, "
                f"{record.size}, {{"
            )
            fields = [field for field in record.fields if field.kind != "reserved"]
            self.lines += [f"  {_lua(_field_row(field, prefix))}," for field in fields]
            self.lines.append("})")
        return _Code(f"records[{self._numbers[record, protocol]}]")


def _field_row(field: Field, prefix: str) -> tuple[object, ...]:
    values = _Code("class_names") if field.name.endswith("class_id") else field.values
    return field.name, prefix + field.name, field.kind, field.offset_bits, field.width_bits, field.doc, values


def _ploam_sets(declared: _Declarations) -> Iterator[str]:
    for standard, code in light.STANDARD_CODES.items():
        messages = ploam_set(standard)
        table: dict[str, object] = {"size": messages.size, "check_bytes": messages.mic_bytes}
        table["header"] = declared.record(messages.header, "ploam")
        for direction, bodies in messages.types.items():
            table[direction] = {type_id: declared.record(body, "ploam") for type_id, body in bodies.items()}
        yield f"ploam.sets[{code}] = {_lua(table)}"


def _omci_layouts(declared: _Declarations) -> Iterator[str]:
    """Declare the layouts of OMCI contents.

    A key is the type byte's low six bits, `b` or `e` for the format, and the class if that matters.
    """
    for action in MessageType:
        for ack, extended in ((False, False), (False, True), (True, False), (True, True)):
            probe = message.Message(0, action, 0, 0, extended=extended, ack=ack)
            type_bits = action + message.ACK_BIT if ack else int(action)
            key = f"{type_bits}{'e' if extended else 'b'}"
            usual = contents.layout_of(probe)
            for class_id in (0, *class_ids()):
                layout = contents.layout_of(probe._replace(class_id=class_id))
                if layout and (layout is not usual or not class_id):
                    yield f"omci.layouts[{_lua(key + str(class_id or ''))}] = {declared.record(layout, 'omci')}"


def _omci_classes() -> Iterator[str]:
    for class_id in class_ids():
        yield f"declare_class({class_id}, {{"
        for item in entity_class(class_id).attributes:
            if item.is_number:
                kind = item.kind if item.kind in ("int", "uint") else "hex"
            else:
                kind = item.kind if item.kind in ("table", "string") else "bytes"
            yield f"  {_lua((item.key, item.name, kind, item.size, item.set_by_create))},"
        yield "})"


def _constants() -> Iterator[str]:
    constants = {
        "LINK_PORT": LINK_PORT,
        "LINK_MAGIC": link.MAGIC,
        "LINK_VERSION": link.VERSION,
        "OMCI_ETHERTYPE": OMCI_ETHERTYPE,
        "KIND": {kind.name: kind for kind in link.Kind},
        "LANE": {lane.name: lane for lane in light.Lane},
        "STANDARD": {standard.name: light.STANDARD_CODES[standard] for standard in Standard},
        "ACTION": {action.name: action for action in MessageType},
        "GTC": {
            "psync": gtc.PSYNC,
            "gem_mask": gtc.GEM_MASK,
            "atm_cell_bytes": gtc.ATM_CELL_BYTES,
            "dbru_bytes": dict(enumerate(gtc.DBRU_BYTES)),
            "fec_word_bytes": RS_255_239.word_bytes,
            "fec_data_bytes": RS_255_239.data_bytes,
        },
        "XGTC": {
            "psync": xgtc.PSYNC,
            "psbd_mask": xgtc.PSBD_MASK,
            "trailer_bytes": xgtc.TRAILER_BYTES,
            "continues_burst": xgtc.CONTINUES_BURST,
            "idle_port_id": xgtc.IDLE_PORT_ID,
            "unit_ticks": bwmap.UNIT_TICKS,
        },
        "action_names": ACTION_NAMES,
        "class_names": {class_id: class_name(class_id) for class_id in class_ids()},
    }
    return (f"local {name} = {_lua(value)}" for name, value in constants.items())


def _part(name: str) -> str:
    return Path(__file__).with_name(f"{name}.lua").read_text("utf-8")


def lua_source() -> str:
    declared = _Declarations()
    uses = [
        f"{protocol}.{key} = {declared.record(record, protocol, '' if _is_flat(protocol, key) else key)}"
        for protocol, records in STRUCTURES.items()
        for key, record in records.items()
    ]
    uses += [*_ploam_sets(declared), *_omci_layouts(declared)]
    return "\n".join(
        [
            "-- Wireshark dissector for ponemu captures. After an upgrade, run `ponemu dissector` again.",
            *_constants(),
            _part("fields"),
            _part("omci"),
            _part("frames"),
            *declared.lines,
            *uses,
            *_omci_classes(),
            _part("link"),
        ]
    )
