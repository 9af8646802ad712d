"""The PLOAM layers: for each standard a namespace with `Down`, `Up` and a layer for each message."""

from functools import cache
from types import SimpleNamespace
from typing import ClassVar

from scapy.packet import Packet, bind_layers

from ...protocol.codec.records import Record
from ...protocol.explain.tree import summary
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, PloamSet
from .records import AsideField, Content, Envelope, make_layer, scapy_field, scapy_fields


class _Message(Envelope):
    """The header of a PLOAM message. Building it adds the CRC or MIC, unless `check` is given."""

    messages: ClassVar[PloamSet]
    way: ClassVar[Direction]

    def pre_dissect(self, s: bytes) -> bytes:
        unchecked = self.messages.size - self.messages.mic_bytes
        if len(s) > unchecked:
            self.fields["check"] = s[unchecked:]
        return s[:unchecked]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        data = (pkt + pay).ljust(self.messages.size - self.messages.mic_bytes, b"\0")
        if self.check is not None:
            return data + self.check
        key = None if self.messages.uses_default_key(data, self.way) else self.getfieldval("key")
        return self.messages.add_mic(data, self.way, key)


def message_title(body: type[Record]) -> str:
    """Return the name that a message has in every standard: that of the record which the others extend."""
    return body.__mro__[-3].__name__.removeprefix("Ptp")


@cache
def _body_layer(body: type[Record]) -> type[Packet]:
    return make_layer(message_title(body), Content, body.wire_name, scapy_fields(body), __doc__=summary(body))


def _layers(standard: Standard) -> SimpleNamespace:
    messages = ploam_set(standard)
    layers = {}
    type_field = next(field for field in messages.header.fields if field.name == "message_type")
    for direction, bodies in messages.types.items():
        names = {type_id: body.wire_name for type_id, body in bodies.items()}
        fields = scapy_fields(messages.header, message_type=scapy_field(type_field._replace(values=names)))
        fields.append(AsideField("check"))
        if standard.spec.tc_layer == "xgtc":
            fields.append(AsideField("key"))
        title = direction.title()
        name = f"{standard.upper()} PLOAM {direction}"
        layers[title] = make_layer(title, _Message, name, fields, messages=messages, way=direction)
        for type_id, body in bodies.items():
            layers[message_title(body)] = _body_layer(body)
            bind_layers(layers[title], _body_layer(body), message_type=type_id)
    return SimpleNamespace(**layers)


LAYERS = {standard: _layers(standard) for standard in Standard}
gpon = LAYERS[Standard.G_PON]
xgpon = LAYERS[Standard.XG_PON]
xgspon = LAYERS[Standard.XGS_PON]
twdm = LAYERS[Standard.NG_PON2]
ptp = LAYERS[Standard.PTP_WDM]
