"""VOLTHA's recorded calls for each operator's workflow, and the part of a controller that answers packets.

`voltha-workflows.jsonl` has what VOLTHA sent to the network `bbsim`, as a script provisioned UNI 0 from our SADIS. Its
packets, its heartbeats and the OMCI requests that only read are left out.
"""

import json
from contextlib import asynccontextmanager
from hashlib import md5
from pathlib import Path

from scapy.layers.eap import EAP, EAP_MD5, EAPOL
from scapy.layers.l2 import Dot1Q, Ether
from support.openolt import request_type, serving

from ponemu.lab.config import load_network
from ponemu.protocol import ethernet

ONU = "BBSM000A0001"
S_TAG_OF = {900: 900, 444: 333, 55: 555}
CHALLENGE = b"0123456789abcdef"


def recorded(name):
    return [json.loads(line) for line in (Path(__file__).parents[1] / "data" / name).read_text().splitlines()]


class Controller:
    """Authenticates, relays DHCP, and keeps what else it hears."""

    def __init__(self, rig):
        self.rig = rig
        self.logins = 0
        self.igmp = []
        self.indications = []
        self._places = {}

    async def run(self, seconds):
        await self.rig.lab.run(f"{max(seconds, 0.001):.3f}s")
        while heard := await self.rig.heard("5ms"):
            for indication in heard:
                if indication.HasField("pkt_ind"):
                    await self._answer(indication.pkt_ind)
                else:
                    self.indications.append(indication)

    async def _answer(self, packet):
        frame = packet.pkt
        tags = ethernet.tags(frame)
        if packet.intf_type == "nni":
            return await self._send_down(frame[:6], ethernet.retag(frame, 1, []))
        self._places[frame[6:12]] = {"onu_id": 1, "port_no": packet.port_no, "gemport_id": packet.gemport_id}
        if ethernet.ethertype(frame) == ethernet.EAPOL:
            asked = Ether(frame)
            reply = Ether(dst=asked.src, src="02:00:00:00:00:99") / Dot1Q(vlan=tags[0].vid) / EAPOL() / self._eap(asked)
            await self._send_down(frame[6:12], bytes(reply))
        elif ethernet.dhcp_version(frame):
            s_tag = tags[0]._replace(vid=S_TAG_OF[tags[0].vid])
            await self.rig.call("UplinkPacketOut", pkt=ethernet.retag(frame, 0, [s_tag]))
        else:
            self.igmp.append(ethernet.ip(frame).payload)

    def _eap(self, asked):
        if asked[EAPOL].type == 1:
            return EAP(code=1, id=1, type=1)
        if EAP_MD5 not in asked:
            return EAP_MD5(code=1, id=2, value=CHALLENGE)
        assert asked[EAP_MD5].value == md5(b"\2password" + CHALLENGE).digest()
        self.logins += 1
        return EAP(code=3, id=2)

    async def _send_down(self, mac, frame):
        await self.rig.call("OnuPacketOut", pkt=frame, **self._places[mac])


async def play(controller, calls):
    rig = controller.rig
    before_s = calls[0]["t"]
    for call in calls:
        if call["t"] - before_s > 0.05:
            await controller.run(call["t"] - before_s)
        before_s = call["t"]
        await getattr(rig.stub, call["method"])(request_type(call["method"]).FromString(bytes.fromhex(call["hex"])))
        await rig.lab.run("1ms")
        if call["method"] == "ActivateOnu":
            await rig.lab.run_until(lambda: rig.lab.context.onu_at_olt(ONU).in_service)
    for _ in range(6):
        await controller.run(1)


def calls_of(workflow):
    return [call for call in recorded("voltha-workflows.jsonl") if call["workflow"] == workflow]


@asynccontextmanager
async def provisioned(workflow):
    async with serving(network=load_network("bbsim", service_plan=workflow)) as rig:
        await rig.listen()
        controller = Controller(rig)
        await play(controller, calls_of(workflow))
        yield controller
