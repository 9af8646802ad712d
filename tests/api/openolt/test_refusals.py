"""A bad request gets a precise status and changes nothing."""

from contextlib import suppress
from random import Random

import grpc
import pytest
from support.openolt import FIRST, SECOND, TRANSPORTS, frame, in_service, request_type, serial_number

from ponemu.api.openolt.rpc import RpcError, Status

FLOW = {"flow_id": 2, "flow_type": "upstream", "onu_id": 1, "gemport_id": 1030}
STRANGER = serial_number("OPEN00000099")


def tconts(*pairs):
    listed = [{"alloc_id": alloc_id, "traffic_shaping_info": {"cir": kbps}} for alloc_id, kbps in pairs]
    return {"onu_id": 1, "traffic_scheds": listed}


def queues(*port_ids, direction=0):
    return {"onu_id": 1, "traffic_queues": [{"gemport_id": one, "direction": direction} for one in port_ids]}


CASES = [
    ("ActivateOnu", {"intf_id": 1, "onu_id": 3, "serial_number": STRANGER}, "NOT_FOUND", "port 1"),
    ("ActivateOnu", {"onu_id": 3, "serial_number": {"vendor_id": b"OPEN"}}, "INVALID_ARGUMENT", "vendor_specific"),
    ("ActivateOnu", {"onu_id": 1021, "serial_number": STRANGER}, "OUT_OF_RANGE", "1020"),
    ("ActivateOnu", {"onu_id": 1, "serial_number": STRANGER}, "FAILED_PRECONDITION", FIRST),
    ("ActivateOnu", {"onu_id": 3, "serial_number": serial_number(FIRST)}, "FAILED_PRECONDITION", "ONU-ID 1"),
    ("DeleteOnu", {"onu_id": 1, "serial_number": serial_number(SECOND)}, "FAILED_PRECONDITION", SECOND),
    ("DeactivateOnu", {"onu_id": 3}, "NOT_FOUND", "ONU-ID 3"),
    ("DisableOnuSerialNumber", {}, "INVALID_ARGUMENT", "serial"),
    ("DisablePonIf", {"intf_id": 2**32 - 1}, "NOT_FOUND", "no port"),
    ("OmciMsgOut", {"onu_id": 3, "pkt": b"00" * 44}, "NOT_FOUND", "ONU-ID 3"),
    ("OmciMsgOut", {"onu_id": 1, "pkt": bytes(44)}, "INVALID_ARGUMENT", "hex text"),
    ("OmciMsgOut", {"onu_id": 1, "pkt": b"00" * 43}, "INVALID_ARGUMENT", "not 43"),
    ("OmciMsgOut", {"onu_id": 1, "pkt": b"0001490b0100000000092000"}, "INVALID_ARGUMENT", "extended"),
    ("CreateTrafficSchedulers", tconts((1030, 10), (5, 10)), "OUT_OF_RANGE", "Alloc-ID 5"),
    ("CreateTrafficSchedulers", tconts((1030, 10), (1024, 10)), "FAILED_PRECONDITION", SECOND),
    ("CreateTrafficSchedulers", tconts((1030, 10), (1031, 10**7)), "RESOURCE_EXHAUSTED", "do not fit"),
    ("CreateTrafficQueues", queues(1030, 1024), "FAILED_PRECONDITION", SECOND),
    ("CreateTrafficQueues", queues(1030, 65535), "OUT_OF_RANGE", "65535"),
    ("CreateTrafficQueues", queues(1030, direction=9), "INVALID_ARGUMENT", "direction"),
    ("FlowAdd", FLOW | {"flow_id": 1}, "ALREADY_EXISTS", "flow 1"),
    ("FlowAdd", FLOW | {"flow_type": "sideways"}, "INVALID_ARGUMENT", "flow_type"),
    ("FlowAdd", FLOW | {"onu_id": -1}, "NOT_FOUND", "ONU-ID -1"),
    ("FlowAdd", FLOW | {"network_intf_id": 1}, "NOT_FOUND", "NNI 1"),
    ("FlowAdd", FLOW | {"gemport_id": 1024}, "FAILED_PRECONDITION", SECOND),
    ("FlowAdd", FLOW | {"gemport_id": -1}, "INVALID_ARGUMENT", "gemport_id"),
    ("FlowAdd", FLOW | {"replicate_flow": True, "pbit_to_gemport": {8: 1030}}, "INVALID_ARGUMENT", "above 7"),
    ("FlowAdd", FLOW | {"classifier": {"o_vid": 5000}}, "INVALID_ARGUMENT", "o_vid"),
    ("FlowAdd", FLOW | {"classifier": {"dst_mac": b"12345"}}, "INVALID_ARGUMENT", "dst_mac"),
    ("FlowAdd", FLOW | {"classifier": {"pkt_tag_type": "triple_tag"}}, "INVALID_ARGUMENT", "pkt_tag_type"),
    ("FlowAdd", FLOW | {"action": {"cmd": {"remark_outer_pbits": True}, "o_pbits": 8}}, "INVALID_ARGUMENT", "o_pbits"),
    ("FlowAdd", FLOW | {"flow_type": "multicast", "group_id": 4}, "FAILED_PRECONDITION", "group 4"),
    ("FlowRemove", {"flow_id": 2}, "NOT_FOUND", "flow 2"),
    ("PerformGroupOperation", {"members": [{"gem_port_id": 1024}]}, "FAILED_PRECONDITION", SECOND),
    ("PerformGroupOperation", {"members": [{"interface_id": 3, "gem_port_id": 4069}]}, "NOT_FOUND", "port 3"),
    ("PerformGroupOperation", {"command": "REMOVE_MEMBERS"}, "NOT_FOUND", "group 0"),
    ("PerformGroupOperation", {"command": 7}, "INVALID_ARGUMENT", "command 7"),
    ("DeleteGroup", {"group_id": 4}, "NOT_FOUND", "group 4"),
    ("OnuPacketOut", {"onu_id": 1, "pkt": frame()}, "NOT_FOUND", "no flow"),
    ("OnuPacketOut", {"onu_id": 1, "gemport_id": 1024, "pkt": frame()}, "FAILED_PRECONDITION", "GEM port 1024"),
    ("UplinkPacketOut", {"pkt": bytes(13)}, "INVALID_ARGUMENT", "13 bytes"),
    ("UplinkPacketOut", {"pkt": bytes(9001)}, "INVALID_ARGUMENT", "9001 bytes"),
    ("UplinkPacketOut", {"pkt": bytes(70_000)}, "RESOURCE_EXHAUSTED", "65536"),
    ("GetGemPortStatistics", {"gemport_id": 1030}, "NOT_FOUND", "GEM port 1030"),
    ("GetAllocIdStatistics", {"alloc_id": 1030}, "NOT_FOUND", "Alloc-ID 1030"),
    ("GetNniPortStatistics", {"intf_id": 1}, "NOT_FOUND", "NNI 1"),
    ("OnuItuPonAlarmSet", {"onu_id": 9}, "NOT_FOUND", "ONU-ID 9"),
    ("OnuItuPonAlarmSet", {"onu_id": 1, "alarm_id": 1}, "INVALID_ARGUMENT", "RDI_ERRORS"),
    ("OnuItuPonAlarmSet", {"onu_id": 1, "alarm_reporting_condition": 3}, "INVALID_ARGUMENT", "condition 3"),
]


def state(olt):
    onus = [onu for port in olt.ports for onu in port.onus]
    return (
        [(onu.name, onu.onu_id, onu.state, dict(onu.tconts), dict(onu.gem_ports)) for onu in onus],
        [port.enabled for port in olt.ports],
        list(olt.switch.flows),
        dict(olt.switch.groups),
    )


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_each_refusal_names_its_cause_and_changes_nothing(transport):
    async with in_service(transport=transport) as rig:
        await rig.call("CreateTrafficSchedulers", **tconts((1024, 10)) | {"onu_id": 2})
        await rig.call("FlowAdd", **FLOW | {"flow_id": 1, "onu_id": 2, "gemport_id": 1024})
        before = state(rig.lab.olt)
        for method, fields, status, words in CASES:
            code, text = await rig.refusal(method, **fields)
            assert code == status and words in text, (method, fields, text)
            assert state(rig.lab.olt) == before
        for method, status in (("FlowAdd", "INVALID_ARGUMENT"), ("NoSuchCall", "UNIMPLEMENTED")):
            with pytest.raises(grpc.aio.AioRpcError) as caught:
                await rig.channel.unary_unary(f"/openolt.Openolt/{method}")(b"\xff\xff")
            assert caught.value.code().name == status
        assert await rig.news("2s") == []


_NUMBERS = (0, 0, 0, 0, 1, 1, 2, 7, 255, 1024, 1025, 4096, 2**31 - 1)
_LIKELY = {
    "onu_id": (1, 2),
    "gemport_id": (1024, 1025, 1026),
    "flow_id": range(50),
    "intf_id": (0,),
    "access_intf_id": (0,),
    "network_intf_id": (0,),
    "alloc_id": (1024, 1025),
    "flow_type": ("upstream", "downstream"),
    "serial_number": (serial_number(FIRST), serial_number(SECOND)),
}
_WORDS = ("", "upstream", "downstream", "multicast", "single_tag", "double_tag")
_BYTES = (b"", b"OPEN", b"\0\0\0\1", bytes(6), frame(5), b"0001490a00020000" + b"80" * 32)


def any_fields(descriptor, dice):
    def any_value(field):
        if field.message_type:
            return any_fields(field.message_type, dice)
        choices = {field.TYPE_STRING: _WORDS, field.TYPE_BYTES: _BYTES, field.TYPE_BOOL: (False, False, True)}
        return dice.choice(choices.get(field.type, _NUMBERS))

    fields = {}
    for field in descriptor.fields:
        if field.message_type and field.message_type.GetOptions().map_entry:
            fields[field.name] = dict([any_value(field).values() for _ in range(dice.randrange(2))])
        elif field.is_repeated:
            fields[field.name] = [any_value(field) for _ in range(dice.randrange(3))]
        elif field.name in _LIKELY and dice.random() < 0.8:
            fields[field.name] = dice.choice(_LIKELY[field.name])
        elif dice.random() < 0.3 or descriptor.GetOptions().map_entry:
            fields[field.name] = any_value(field)
    return fields


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon", "ng-pon2"])
async def test_no_sequence_of_calls_breaks_the_olt(standard):
    dice, accepted = Random(5), set()
    async with in_service(standard) as rig:
        methods = dict(rig.lab.olt.listeners[0].service.methods)
        del methods["Reboot"]
        for count in range(2000):
            name = dice.choice([*methods, *["FlowAdd"] * 8])
            request, before = request_type(name)(**any_fields(request_type(name).DESCRIPTOR, dice)), state(rig.lab.olt)
            try:
                methods[name](request.SerializeToString())
                accepted.add(name)
            except RpcError as refusal:
                assert refusal.status is not Status.INTERNAL and state(rig.lab.olt) == before, (name, request)
            if count % 20 == 0:
                await rig.lab.run("2ms")
                for onu_id, serial in enumerate((FIRST, SECOND), 1):
                    with suppress(RpcError):
                        again = request_type("ActivateOnu")(onu_id=onu_id, serial_number=serial_number(serial))
                        methods["ActivateOnu"](again.SerializeToString())
    assert {"FlowAdd", "FlowRemove", "CreateTrafficQueues", "CreateTrafficSchedulers", "DeleteOnu"} <= accepted
