import asyncio
import socket
import struct
from contextlib import ExitStack

import pytest
from support.served import ANY_PORT, MIXED, TUNABLE, A, B

from ponemu.api.server.server import Server
from ponemu.lab import AsyncLab
from ponemu.protocol.errors import ActionError

GET_VENDOR = struct.pack("!HBBHHH30xI", 1, 0x49, 0x0A, 256, 0, 0x8000, 40)


class Manager:
    def __init__(self, server, udp):
        self.lab, self.udp = AsyncLab._around(server.session), udp
        udp.setblocking(False)
        udp.connect(server.addresses["omci_udp"])

    def header(self, serial):
        onu = self.lab.onu(serial)
        return f"pon{onu['port']}".encode().ljust(30, b"\0") + onu["onu_id"].to_bytes(2)

    def send(self, serial, message):
        self.udp.send(self.header(serial) + message)

    async def receive(self, serial):
        datagram = await asyncio.wait_for(asyncio.get_running_loop().sock_recv(self.udp, 4096), 60)
        assert datagram[:32] == self.header(serial)
        return datagram[32:]

    async def ask(self, serial, message):
        self.send(serial, message)
        return await self.receive(serial)


@pytest.fixture
async def managers():
    network = {"ports": [*MIXED["ports"], {"standard": "g-pon", "onus": [{"count": 1}]}]}
    async with Server(network, omci_udp=ANY_PORT, speed=20, history=10_000) as server:
        await AsyncLab._around(server.session).expect(in_service=True, within="10s")
        assert not server.session.events("omci")
        assert server.describe()["terminations"] == ["pon0", "pon1", "pon2"]
        with ExitStack() as sockets:
            yield [Manager(server, sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))) for _ in range(2)]


async def test_every_standard_and_length_gets_an_answer_without_its_check(managers):
    manager = managers[0]
    for serial in A, TUNABLE, "OPEN00000001":
        for request in GET_VENDOR, GET_VENDOR[:40], GET_VENDOR + b"junk":
            answer = await manager.ask(serial, request)
            assert answer[:15] == bytes.fromhex("0001290a01000000 00 8000") + serial[:4].encode() and len(answer) == 44
    extended = await manager.ask(A, bytes.fromhex("0002490b01000000 0002 8000"))
    assert extended == bytes.fromhex("0002290b01000000 000b 00 8000 0000 0000") + b"PONE"


async def test_answers_go_to_the_asker_and_alarms_to_the_last_heard(managers):
    first, second = managers
    first.send(A, GET_VENDOR)
    second.send(A, b"\0\x09" + GET_VENDOR[2:])
    assert [(await manager.receive(A))[1] for manager in managers] == [1, 9]
    await first.lab.do("uni_link", onu=B, up=False)
    while (notice := await second.receive(B))[2] != 16:  # an attribute change may come first
        pass
    assert notice[4:6] == (11).to_bytes(2) and notice[8] == 0x80


async def test_junk_is_counted_and_harms_nothing(managers):
    manager = managers[0]
    header = manager.header(A)
    junk = {
        b"": "bad-length",
        header + GET_VENDOR[:39]: "bad-length",
        header + bytes.fromhex("0002490b01000000 07ff 8000"): "bad-length",
        b"other".ljust(32, b"\0") + GET_VENDOR: "unknown-termination",
        header[:30] + b"\xff\xff" + GET_VENDOR: "unknown-onu",
    }
    for datagram in junk:
        manager.udp.send(datagram)
    assert (await manager.ask(A, GET_VENDOR))[11:15] == b"PONE"
    assert [event["cause"] for event in manager.lab.events("discarded", layer="omci-udp")] == list(junk.values())


async def test_it_outlasts_tuning_a_reboot_and_a_reset(managers):
    manager, lab = managers[0], managers[0].lab
    await lab.do("tune", onu=TUNABLE, channel=3)
    await lab.expect(onu=TUNABLE, channel=3, state="O5", in_service=True, within="5s")
    assert await manager.ask(TUNABLE, GET_VENDOR)
    for restart in lambda: lab.do("reboot_olt"), lab._session.reset:
        await restart()
        await lab.expect(in_service=True, within="20s")
        assert (await manager.ask(A, GET_VENDOR))[11:15] == b"PONE"


async def test_frames_cross_once_the_olt_has_its_side_of_what_a_manager_provisioned(managers):
    async with AsyncLab(MIXED) as model:
        await model.run()
        since_s = model.now_s
        service = await model.do("provision", onu=A, vlan=100)
        sent = [event for event in model.events("omci", onu=A, direction="down", side="olt") if event["t"] >= since_s]
    manager = managers[0]
    lab = manager.lab
    for event in sent:
        assert (await manager.ask(A, bytes.fromhex(event["hex"])[:-4]))[8] == 0
    identifiers = {"alloc_id": service["alloc_id"], "gem_port_ids": service["gem_ports"]}
    await lab.do("provision_olt", onu=A, vlan=100, s_vlan=7, **identifiers)
    with pytest.raises(ActionError, match="is not valid on port 0"):
        await lab.do("provision_olt", onu=A, alloc_id=2000, gem_port_ids=[1])
    await lab.run("10ms")
    await lab.do("inject", onu=A)
    await lab.do("inject", onu=A, direction="down", vlan=100, s_vlan=7)
    await lab.expect(event="frame", count=2, within="1s")
    assert lab.events("frame", at="nni")[0]["hex"][24:40] == "88a8000781000064"

    await lab.do("deprovision_olt", onu=A)
    olt = lab._session.olt
    assert not (olt.switch.flows or olt.ports[0].alloc_ids_in_use or olt.ports[0].gem_ports_in_use)
