"""The recorded calls of unmodified bbsimctl 1.16.8. A recorded reply is one that it printed rightly."""

from contextlib import asynccontextmanager

import grpc
import pytest
from support.openolt import CHANNEL_OPTIONS, brief, serving
from support.workflows import ONU, provisioned, recorded

from ponemu.api.bbsim.messages import TYPES
from ponemu.api.bbsim.server import BbsimServer

COMMANDS = {one["command"]: one["calls"] for one in recorded("bbsimctl-calls.jsonl")}


class Ctl:
    def __init__(self, channel):
        self._channel = channel

    async def call(self, method, request):
        return await self._channel.unary_unary(f"/bbsim.BBSim/{method}")(request, timeout=60)

    async def run(self, command):
        """Return the last reply."""
        return [await self.call(call["method"], bytes.fromhex(call["request"])) for call in COMMANDS[command]][-1]

    async def text(self, command):
        return TYPES["Response"].FromString(await self.run(command)).text

    async def state(self):
        (onu,) = TYPES["Onus"].FromString(await self.run("onu list")).items
        return onu.state


@asynccontextmanager
async def bbsimctl(rig):
    server = BbsimServer(rig.lab._session, rig.server)
    host, port = await server.start(("127.0.0.1", 0))
    try:
        async with grpc.aio.insecure_channel(f"{host}:{port}", CHANNEL_OPTIONS) as channel:
            yield Ctl(channel)
    finally:
        await server.stop()


async def test_lists_restarts_and_the_data_sync():
    async with provisioned("att") as controller, bbsimctl(controller.rig) as ctl:
        lab = controller.rig.lab
        for command in ("onu list", "service list"):
            assert (await ctl.run(command)).hex() == COMMANDS[command][0]["reply"]
        assert "restarted on Services [uni[0]hsia] for ONU BBSM000a0001" in await ctl.text("onu auth_restart ONU")
        assert "DHCP restarted" in await ctl.text("onu dhcp_restart ONU")
        await controller.run(1)
        assert (controller.logins, len(lab.events("dhcp", state="bound"))) == (2, 2)
        before = (await lab.do("onu_mib", onu=ONU, class_id=2))["mib_data_sync"]
        assert await ctl.text("onu invalidate_mds ONU") == f"MDS counter of ONU BBSM000a0001 is set to {before + 1}."


async def test_igmp_goes_through_the_onu_to_the_controller():
    async with provisioned("tt") as controller, bbsimctl(controller.rig) as ctl:
        controller.igmp.clear()
        for command in (one for one in COMMANDS if one.startswith("onu igmp")):
            await ctl.run(command)
            await controller.run(0.01)
        assert [report[0] for report in controller.igmp] == [0x16, 0x17, 0x22]
        assert await ctl.text("onu auth_restart ONU") == "No service requires EAPOL"


async def test_an_onu_shows_its_power_and_its_upgrade():
    async def software(action, contents):
        (answer,) = await rig.omci(f"0001{action}0a00070001" + contents.ljust(64, "0"))
        assert answer[8] == 0
        return await ctl.state()

    async with serving(network="bbsim") as rig, bbsimctl(rig) as ctl:
        await rig.listen()
        await rig.lab.run("1s")
        assert await ctl.state() == "discovered"
        assert "has begun" in await ctl.text("onu dhcp_restart ONU")
        await rig.activate(ONU)
        assert await software("53", "0000000009010001") == "image_download_in_progress"
        await software("54", "00" + b"123456789".hex())
        assert await software("55", "fc89191800000009010001") == "image_download_completed"
        assert await software("57", "") == "software_image_committed"
        assert "successfully" in await ctl.text("onu shutdown ONU")
        assert "onu_ind 1 down" in await rig.news("3s") and await ctl.state() == "disabled"
        assert "successfully" in await ctl.text("onu poweron ONU")
        assert "onu_ind 1 up" in await rig.news("5s") and await ctl.state() == "enabled"


async def test_each_alarm_reaches_the_client_and_is_marked_as_injected():
    async with serving(network="bbsim") as rig, bbsimctl(rig) as ctl:
        await rig.listen()
        await rig.activate(ONU)
        sent = {}
        for command in (one for one in COMMANDS if " alarms " in one):
            assert "Alarm Indication Sent" in await ctl.text(command)
            (sent[command],) = await rig.heard("1ms")
        assert brief(sent["onu alarms raise ONU_ALARM_LOB ONU"]) == "lob_status 1 on"
        assert brief(sent["onu alarms clear ONU_ITU_PON_STATS ONU"]) == "onu_itu_pon_stats_ind 1 off"
        assert brief(sent["olt alarms raise OLT_PON_LOS 0"]) == "los_ind 0x20000000 on"
        assert brief(sent["olt alarms clear OLT_NNI_LOS 0"]) == "los_ind 0x1000000 off"
        assert (
            sent["onu alarms raise ONU_DRIFT_OF_WINDOW ONU -p Drift=12"].alarm_ind.onu_drift_of_window_ind.drift == 12
        )
        raised = [one.SerializeToString() for command, one in sent.items() if "raise" in command]
        assert len(set(raised)) == len(raised) == 20
        assert len(rig.lab.events("alarm", injected=True)) == len(sent)
        assert rig.lab.onu(ONU)["in_service"] and not rig.lab.onu(ONU)["alarms"]


async def test_a_restart_of_the_server_leaves_the_olt_as_it_is():
    async with serving(network="bbsim") as rig, bbsimctl(rig) as ctl:
        await rig.listen()
        await rig.activate(ONU)
        heartbeat = await rig.call("HeartbeatCheck")
        await ctl.run("olt restartServer 3")
        with pytest.raises(grpc.aio.AioRpcError):
            await rig.stream.read()
        await rig.await_listener(False)
        await ctl.call("RestartgRPCServer", b"")  # without a delay
        await rig.await_listener(True)
        await rig.dial()
        assert await rig.call("HeartbeatCheck") == heartbeat
        assert (await rig.call("GetOnuInfo", onu_id=1)).state == 2


def request(kind, /, **fields):
    return TYPES[kind](**fields).SerializeToString()


def alarm(name="DYING_GASP", status="on", **parameters):
    listed = [{"key": key, "value": value} for key, value in parameters.items()]
    return "SetOnuAlarmIndication", request("OnuAlarmRequest", alarm=name, serial=ONU, status=status, parameters=listed)


REFUSALS = [
    ("GetOlt", b"", "UNIMPLEMENTED", ""),
    ("GetONU", b"\xff", "INVALID_ARGUMENT", "no OnuRequest"),
    ("GetONU", bytes(70_000), "RESOURCE_EXHAUSTED", "65536"),
    ("ShutdownONU", request("OnuRequest", serial="x" * 60_000), "NOT_FOUND", "no ONU"),
    ("RestartDhcp", request("UniRequest", serial=ONU, uni="x"), "INVALID_ARGUMENT", "a number"),
    ("RestartDhcp", request("UniRequest", serial=ONU, uni="4"), "NOT_FOUND", "no UNI 4"),
    ("ChangeIgmpState", request("IgmpRequest", serial=ONU), "NOT_FOUND", "no service with IGMP"),
    ("ChangeIgmpState", request("IgmpRequest", serial=ONU, order=3), "INVALID_ARGUMENT", "joinv3"),
    ("RestartgRPCServer", request("RestartRequest", delay_s=3601), "OUT_OF_RANGE", "3600"),
    (*alarm("LOS"), "INVALID_ARGUMENT", "ONU_ALARM_LOS"),
    (*alarm(status="maybe"), "INVALID_ARGUMENT", "on or off"),
    (*alarm(Drift="1"), "INVALID_ARGUMENT", "no parameter"),
    (*alarm("ONU_DRIFT_OF_WINDOW", Drift="4294967296"), "INVALID_ARGUMENT", "32 bits"),
    ("SetOltAlarmIndication", request("OltAlarmRequest", kind="pon", index=1), "NOT_FOUND", "no port 1"),
    ("SetOltAlarmIndication", request("OltAlarmRequest", kind="uni"), "INVALID_ARGUMENT", "pon or nni"),
]


async def test_each_refusal_names_its_cause():
    async with serving(network="bbsim") as rig, bbsimctl(rig) as ctl:
        with pytest.raises(grpc.aio.AioRpcError, match="no ONU-ID"):
            await ctl.call(*alarm())
        await rig.listen()
        await rig.activate(ONU)
        for method, data, status, words in REFUSALS:
            with pytest.raises(grpc.aio.AioRpcError) as caught:
                await ctl.call(method, data)
            assert caught.value.code().name == status and words in caught.value.details(), (method, words)
        assert await rig.news("1ms") == []
