"""The listener itself: load, limits and misuse."""

import argparse
import asyncio

import grpc
import pytest
from support.labs import OpenLab
from support.openolt import TRANSPORTS, brief, external_lab, frame, in_service, request_type, serving

from ponemu.api.openolt import rpc
from ponemu.api.openolt.server import OpenOltServer, _best_transport
from ponemu.protocol.errors import ConfigError, LinkError
from ponemu.tools.bench import openolt_load

NETWORK = {"ports": [{"standard": "g-pon"}]}


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_the_load_client_activates_and_uploads_every_onu(transport):
    ports = [{"standard": standard, "onus": [{"count": 4}]} for standard in ("g-pon", "xgs-pon", "ng-pon2")]
    async with serving(network={"ports": ports}, transport=transport) as rig:
        rig.lab.real_pace = True
        rig.lab.pacer.anchor(0)
        clock = asyncio.create_task(rig.lab.serve())
        options = {"onus": 12, "rounds": 1, "concurrency": 64, "timeout": 120, "pid": None}
        report = await openolt_load.measure(argparse.Namespace(target="{}:{}".format(*rig.address), **options))
        rig.lab.interrupted = True
        await clock
    assert report["ok"], report
    assert (report["pons"], report["onus_activated"]) == (3, 12) and report["round_trips"] > 12 * 50


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_client_that_falls_behind_is_cut_off_and_then_told_the_state(transport, monkeypatch):
    monkeypatch.setattr(rpc, "MAX_STREAM_BACKLOG", 100)
    async with in_service(transport=transport) as rig:
        trap = {"cmd": {"trap_to_host": True}}
        await rig.call("FlowAdd", flow_id=1, flow_type="downstream", action=trap)
        await rig.lab.do("inject", hex=frame().hex(), count=101)
        with pytest.raises(grpc.aio.AioRpcError) as caught:
            while True:
                await rig.stream.read()
        assert caught.value.code().name == "RESOURCE_EXHAUSTED"
        assert [brief(one) for one in await rig.listen()][-2:] == ["onu_ind 1 up", "onu_ind 2 up"]


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_client_that_stops_reading_holds_up_nothing(transport):
    async with in_service(transport=transport) as rig:
        await rig.call("FlowAdd", flow_id=1, flow_type="downstream", action={"cmd": {"trap_to_host": True}})
        await rig.lab.do("inject", hex=frame(payload=bytes(8000)).hex(), count=1500)
        assert (await rig.call("HeartbeatCheck")).heartbeat_signature
        stalled = rig.stream
        assert brief((await rig.listen())[0]) == "olt_ind up"
        await rig.call("Reboot")
        await rig.sit_out_reboot()
        stalled.cancel()


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_port_in_use_is_refused_and_stopping_frees_it(transport):
    async with external_lab(NETWORK) as lab:
        async with serving(transport=transport) as rig:
            server = OpenOltServer(lab, "localhost", rig.address[1], transport)
            with pytest.raises(LinkError, match=f"127.0.0.1:{rig.address[1]}"):
                await server.start()
        assert lab.olt.listeners == ()
        assert await server.start() == rig.address
        with pytest.raises(ConfigError, match="already"):
            await OpenOltServer(lab, port=0).start()
        await server.stop()
        await server.stop()
        assert not await rig.is_listening()


async def test_statistics_come_unasked():
    async with serving(statistics_interval_s=0.01) as rig:
        stream = rig.stub.EnableIndication(request_type("EnableIndication")(), timeout=600)
        ports = []
        while len(ports) < 4:
            indication = await stream.read()
            ports += [indication.port_stats.intf_id] if indication.HasField("port_stats") else []
        assert ports == [0x01000000, 0x20000000] * 2


async def test_it_can_be_stopped_during_a_reboot():
    async with serving() as rig:
        await rig.call("Reboot")
    assert not await rig.is_listening()


def test_a_lab_that_manages_its_own_onus_is_refused():
    with pytest.raises(ConfigError, match="decides_activation=False"):
        OpenOltServer(OpenLab(NETWORK))


def test_only_grpcio_faces_a_network():
    assert _best_transport("0.0.0.0") == _best_transport("::") == "grpcio"
