"""VOLTHA's side of a recorded conversation with BBSim, played to the emulator."""

import pytest
from google.protobuf.descriptor import FieldDescriptor
from support.openolt import brief, frame, request_type, serving, trace
from voltha_protos import openolt_pb2 as pb

ONU_1, ONU_2 = "BBSM00000001", "BBSM00000002"
ONUS = [{"serial": serial, "profile": "four-port"} for serial in (ONU_1, ONU_2)]
CREATE, DELETE, SET, GET = 4, 6, 8, 9
INSTANCE_EXISTS, UNKNOWN_INSTANCE = 7, 5
EXTENDED_VLAN_TAGGING, IP_HOST = 171, 134

# What the operator did to BBSim, as causes in the fibre plant.
CAUSES = {"ONU 2 loses power": "power_off", "ONU 2 regains power": "power_on"}


def fields_of(descriptor, recorded):
    fields = {}
    for name, value in recorded.items():
        field = descriptor.fields_by_name[name]
        if field.type == FieldDescriptor.TYPE_BYTES:
            value = value.encode() if descriptor.name == "OmciMsg" else bytes.fromhex(value)
        elif field.message_type and field.message_type.GetOptions().map_entry:
            value = {int(key): item for key, item in value.items()}
        elif field.message_type and field.is_repeated:
            value = [fields_of(field.message_type, item) for item in value]
        elif field.message_type:
            value = fields_of(field.message_type, value)
        fields[name] = value
    return fields


class Replay:
    def __init__(self, rig):
        self.rig = rig
        self.said = []
        self.results = []

    async def gather(self, duration):
        indications = await self.rig.heard(duration)
        self.said += map(brief, indications)
        return indications

    async def omci(self, fields):
        request = bytes.fromhex(fields["pkt"].decode())
        await self.rig.call("OmciMsgOut", **fields)
        responses = [one.omci_ind for one in await self.gather("2ms") if one.omci_ind.pkt[:2] == request[:2]]
        action, class_id = request[2] & 0x1F, int.from_bytes(request[4:6])
        if responses:
            assert responses[0].onu_id == fields["onu_id"] and len(responses[0].pkt) == 44
            assert responses[0].pkt[2:8] == bytes([0x20 | action]) + request[3:8]
            if action in (CREATE, DELETE, SET, GET):
                self.results.append((action, class_id, responses[0].pkt[8]))
        else:
            assert not self.rig.lab.context.onu_at_olt(f"BBSM{fields['onu_id']:08}").in_service or self.rebooting(
                fields["onu_id"]
            )

    def rebooting(self, onu_id):
        return not self.rig.lab.onu(f"BBSM{onu_id:08}")["state"].startswith("O5")

    async def expect(self, recorded):
        """The emulator must come to say what BBSim said of its ports and ONUs."""
        name = recorded["method"].removeprefix("Indication.")
        if name in ("olt_ind", "intf_ind", "intf_oper_ind", "onu_ind"):
            wanted = brief(pb.Indication(**fields_of(pb.Indication.DESCRIPTOR, {name: recorded["message"]})))
            for _ in range(200):
                if self.holds(wanted):
                    return
                await self.gather("100ms")
            pytest.fail(f"at {recorded['t']} s BBSim said {wanted}")

    def holds(self, wanted):
        subject = wanted.rpartition(" ")[0]
        return [one for one in self.said if one.rpartition(" ")[0] == subject][-1:] == [wanted]


async def subscriber_frames(lab):
    await lab.run("1ms")
    before = len(lab.events("frame", at="nni"))
    await lab.do("inject", onu=ONU_1, uni=0, hex=frame().hex())
    await lab.run("20ms")
    return [bytes.fromhex(event["hex"]) for event in lab.events("frame", at="nni")[before:]]


@pytest.mark.parametrize("standard", ["xgs-pon", "g-pon"])
async def test_every_recorded_call_succeeds_and_has_its_effect(standard):
    async with serving(standard, ONUS) as rig:
        replay, passed, reboots, rebooting = Replay(rig), {}, 0, False
        for recorded in trace():
            method = recorded["method"]
            if recorded["direction"] == "note":
                step = recorded["message"]["text"]
                if rig.stream and not rebooting:
                    passed[step] = await subscriber_frames(rig.lab)
                if step in CAUSES:
                    await rig.lab.do(CAUSES[step], onu=ONU_2)
            elif method == "EnableIndication":
                replay.said = [*replay.said, *map(brief, await rig.listen())]
            elif method == "EnableIndication.end" and rebooting:
                await rig.sit_out_reboot()
                rig.stream, replay.said, reboots, rebooting = None, [], reboots + 1, False
            elif method == "EnableIndication.end":
                await rig.dial()
            elif rebooting:
                continue  # BBSim goes on talking for 5 s
            elif method.startswith("Indication."):
                await replay.expect(recorded)
            else:
                fields = fields_of(request_type(method).DESCRIPTOR, recorded["message"])
                if method == "OmciMsgOut":
                    await replay.omci(fields)
                    continue
                reply = await rig.call(method, **fields)
                rebooting = method == "Reboot"
                if method in ("GetOnuInfo", "GetPonInterfaceInfo"):
                    assert reply == type(reply)(**recorded["reply"])
                if method == "CollectStatistics":
                    assert all([(await rig.stream.read()).HasField("port_stats") for _ in range(2)])

    assert reboots == 2
    assert len(replay.results) > 300
    # BBSim never refuses. VOLTHA creates the tagging entity twice, and the IP host is optional.
    assert {result for result in replay.results if result[2]} <= {
        (CREATE, EXTENDED_VLAN_TAGGING, INSTANCE_EXISTS),
        (GET, IP_HOST, UNKNOWN_INSTANCE),
    }
    steps = list(passed)
    provisioned = steps.index("add subscriber flows on ONU 1 (C-tag 900, S-tag 901)")
    removed = steps.index("remove the subscriber flows")
    for place, step in enumerate(steps):
        assert passed[step] == ([frame(901, 900)] if provisioned < place <= removed else []), step
