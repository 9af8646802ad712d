"""An OpenOLT client on a real socket, and a lab whose time moves only when the test says so."""

import asyncio
import json
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from support.labs import OpenLab
from voltha_protos import openolt_pb2 as pb
from voltha_protos.openolt_pb2_grpc import OpenoltStub

from ponemu.api.openolt.server import OpenOltServer

FIRST, SECOND = "OPEN00000001", "OPEN00000002"
STANDARDS = ["g-pon", "xg-pon", "xgs-pon", "ng-pon2"]
TRANSPORTS = ["grpcio", "pygrpc-native"]
CHANNEL_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]

_METHODS = pb.DESCRIPTOR.services_by_name["Openolt"].methods_by_name


def request_type(method):
    return GetMessageClass(_METHODS[method].input_type)


def serial_number(text):
    return {"vendor_id": text[:4].encode(), "vendor_specific": bytes.fromhex(text[4:])}


@cache
def trace():
    """VOLTHA's recorded conversation with BBSim."""
    return [json.loads(line) for line in (Path(__file__).parents[1] / "data/voltha-trace.jsonl").open()]


def frame(*vids, ethertype=0x0800, priority=0, destination="020000000001", source="020000000002", payload=bytes(60)):
    tags = b"".join(b"\x81\x00" + (priority << 13 | vid).to_bytes(2) for vid in vids)
    return bytes.fromhex(destination + source) + tags + ethertype.to_bytes(2) + payload


def brief(indication):
    """An indication in a few words, such as `onu_ind 1 up` or `los_status 1 on`."""
    kind = indication.WhichOneof("data")
    body = getattr(indication, kind)
    if kind == "alarm_ind":
        kind = body.WhichOneof("data")
        body = getattr(body, kind)
        flags = getattr(body, "rdi_error_ind", body).ListFields()
        ((field, status),) = [(field.name, value) for field, value in flags if field.name.endswith("status")]
        return f"{kind if field == 'status' else field} {getattr(body, 'onu_id', hex(body.intf_id))} {status}"
    if kind == "onu_disc_ind":
        return f"{kind} {body.serial_number.vendor_id.decode()}{body.serial_number.vendor_specific.hex().upper()}"
    names = ("type", "onu_id" if hasattr(body, "onu_id") else "intf_id", "oper_state")
    return " ".join([kind, *(str(getattr(body, name)) for name in names if hasattr(body, name))])


class Rig:
    def __init__(self, lab, address):
        self.lab, self.address = lab, address
        self.channel = self.stream = None

    async def dial(self):
        await self.hang_up()
        self.channel = grpc.aio.insecure_channel("{}:{}".format(*self.address), CHANNEL_OPTIONS)
        self.stub = OpenoltStub(self.channel)

    async def hang_up(self):
        if self.channel:
            await self.channel.close()

    async def call(self, method, **fields):
        return await getattr(self.stub, method)(request_type(method)(**fields), timeout=20)

    async def refusal(self, method, **fields):
        with pytest.raises(grpc.aio.AioRpcError) as caught:
            await self.call(method, **fields)
        return caught.value.code().name, caught.value.details()

    async def listen(self):
        """Opens the stream, and returns what is said at once."""
        self.stream = self.stub.EnableIndication(pb.Empty(), timeout=600)
        return [await self.stream.read(), *await self.heard()]

    async def heard(self, duration=None):
        """Runs for a time, and returns the indications since the last call. Statistics mark their end."""
        if duration:
            await self.lab.run(duration)
        await self.call("CollectStatistics")
        indications, self.statistics = [], []
        while len(self.statistics) <= len(self.lab.olt.ports):
            indication = await self.stream.read()
            if indication.HasField("port_stats"):
                self.statistics.append(indication.port_stats)
            else:
                indications.append(indication)
        return indications

    async def news(self, duration=None):
        return [brief(indication) for indication in await self.heard(duration)]

    async def activate(self, *serials):
        """Gives them ONU-IDs from 1, on port 0."""
        for onu_id, serial in enumerate(serials, 1):
            await self.call("ActivateOnu", onu_id=onu_id, serial_number=serial_number(serial))
        await self.lab.run_until(
            lambda: all(self.lab.context.onu_at_olt(serial).in_service for serial in serials), "10s"
        )
        return await self.news("20ms")

    async def omci(self, text, onu_id=1):
        """The ONU's responses."""
        await self.call("OmciMsgOut", onu_id=onu_id, pkt=text.encode())
        return [one.omci_ind.pkt for one in await self.heard("5ms") if one.omci_ind.pkt[:2] == bytes.fromhex(text[:4])]

    async def is_listening(self):
        try:
            _, writer = await asyncio.open_connection(*self.address)
        except OSError:
            return False
        writer.close()
        return True

    async def await_listener(self, listening):
        async with asyncio.timeout(20):
            while await self.is_listening() != listening:
                await asyncio.sleep(0.005)

    async def sit_out_reboot(self):
        await self.await_listener(False)
        await self.lab.run_until(lambda: self.lab.olt.running)
        await self.await_listener(True)
        await self.dial()
        return await self.call("GetDeviceInfo")


def external_lab(network):
    return OpenLab(network, decides_activation=False, manages_omci=False)


@asynccontextmanager
async def serving(standard="xgs-pon", onus=({"count": 2},), network=None, transport=None, statistics_interval_s=None):
    """Periodic statistics are off, since `Rig.heard` would take them for its own."""
    if transport == "pygrpc-native":
        pytest.importorskip("pygrpc_native")
    async with external_lab(network or {"ports": [{"standard": standard, "onus": list(onus)}]}) as lab:
        server = OpenOltServer(lab, port=0, transport=transport, statistics_interval_s=statistics_interval_s)
        rig = Rig(lab, await server.start())
        rig.server = server
        try:
            await rig.dial()
            yield rig
        finally:
            await rig.hang_up()
            await server.stop()


@asynccontextmanager
async def in_service(standard="xgs-pon", **options):
    async with serving(standard, **options) as rig:
        await rig.listen()
        await rig.activate(FIRST, SECOND)
        yield rig
