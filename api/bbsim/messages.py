"""The messages of the calls that are served. No package offers BBSim's, so they are described here.

Only the numbers and types of the fields are on the wire. The names are ours, and fields that stay empty are left out.
"""

from collections.abc import Mapping

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass

from ..openolt.messages import Message

SERVICE = "bbsim.BBSim"

_SCALARS = {
    "text": FieldDescriptorProto.TYPE_STRING,
    "flag": FieldDescriptorProto.TYPE_BOOL,
    "int": FieldDescriptorProto.TYPE_INT32,
    "uint": FieldDescriptorProto.TYPE_UINT32,
}
# A type that is no scalar is a list of those messages.
_FIELDS: Mapping[str, Mapping[int, tuple[str, str]]] = {
    "Empty": {},
    "Response": {1: ("status", "int"), 2: ("text", "text")},
    "OnuRequest": {1: ("serial", "text")},
    "UniRequest": {1: ("serial", "text"), 2: ("uni", "text")},
    "RestartRequest": {1: ("delay_s", "uint")},
    "IgmpRequest": {
        1: ("serial", "text"),
        2: ("uni", "int"),
        3: ("order", "int"),
        4: ("group", "text"),
        5: ("vlan", "int"),
    },
    "Parameter": {1: ("key", "text"), 2: ("value", "text")},
    "OnuAlarmRequest": {
        1: ("alarm", "text"),
        2: ("serial", "text"),
        3: ("status", "text"),
        4: ("parameters", "Parameter"),
    },
    "OltAlarmRequest": {1: ("index", "uint"), 2: ("kind", "text"), 3: ("status", "text")},
    "Service": {
        1: ("name", "text"),
        2: ("mac", "text"),
        3: ("serial", "text"),
        4: ("s_tag", "int"),
        5: ("c_tag", "int"),
        6: ("needs_eapol", "flag"),
        7: ("needs_dhcp", "flag"),
        8: ("needs_igmp", "flag"),
        9: ("gem_port", "int"),
        10: ("eapol_state", "text"),
        11: ("dhcp_state", "text"),
        12: ("state", "text"),
        13: ("igmp_state", "text"),
        14: ("uni", "uint"),
        15: ("uni_tag_match", "int"),
        16: ("us_pon_c_tag_priority", "uint"),
        17: ("us_pon_s_tag_priority", "uint"),
        18: ("ds_pon_c_tag_priority", "uint"),
        19: ("ds_pon_s_tag_priority", "uint"),
        20: ("needs_pppoe", "flag"),
        21: ("configure_mac_address", "flag"),
        22: ("enable_mac_learning", "flag"),
    },
    "Services": {1: ("items", "Service")},
    "Uni": {
        1: ("index", "int"),
        2: ("onu_id", "int"),
        3: ("serial", "text"),
        4: ("instance", "uint"),
        5: ("oper_state", "text"),
        6: ("port_number", "int"),
        7: ("services", "Service"),
    },
    "Onu": {
        1: ("onu_id", "int"),
        2: ("serial", "text"),
        3: ("oper_state", "text"),
        4: ("state", "text"),
        5: ("port", "int"),
        11: ("expected_sections", "int"),
        12: ("received_sections", "int"),
        13: ("active_image", "int"),
        14: ("committed_image", "int"),
        15: ("unis", "Uni"),
    },
    "Onus": {1: ("items", "Onu")},
}


def _message_types() -> Mapping[str, Message]:
    file = FileDescriptorProto(name="ponemu_bbsim", package="ponemu_bbsim", syntax="proto3")
    for name, fields in _FIELDS.items():
        message = file.message_type.add(name=name)
        for number, (field_name, kind) in fields.items():
            field = message.field.add(name=field_name, number=number, label=FieldDescriptorProto.LABEL_OPTIONAL)
            if kind in _SCALARS:
                field.type = _SCALARS[kind]
            else:
                field.type = FieldDescriptorProto.TYPE_MESSAGE
                field.type_name = kind
                field.label = FieldDescriptorProto.LABEL_REPEATED
    described = DescriptorPool().AddSerializedFile(file.SerializeToString()).message_types_by_name
    return {name: GetMessageClass(described[name]) for name in _FIELDS}


TYPES = _message_types()


def response(text: str, status: int = 0) -> Message:
    return TYPES["Response"](status=status, text=text)
