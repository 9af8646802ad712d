"""Start-up, activation, barring, disabling, reconnection and reboots."""

import grpc
import pytest
from support.openolt import FIRST, SECOND, STANDARDS, TRANSPORTS, brief, in_service, serial_number, serving

GREETING = ["olt_ind up", "intf_oper_ind nni 0 up", "intf_ind 0 up", "intf_oper_ind pon 0 up"]
GET_SERIAL = "0001490a010000002000" + "00" * 30


async def end_of(stream):
    with pytest.raises(grpc.aio.AioRpcError) as caught:
        while True:
            await stream.read()
    return caught.value.code().name


async def test_device_info_avoids_what_crashes_voltha():
    async with serving(network={"ports": [{"standard": standard} for standard in STANDARDS]}) as rig:
        info = await rig.call("GetDeviceInfo")
        assert (await rig.call("GetDeviceInfo")).previously_connected and not info.previously_connected
    assert info.pon_ports == 4 and len(bytes.fromhex(info.device_id.replace(":", ""))) == 6
    assert [(list(one.intf_ids), one.technology) for one in info.ranges] == [
        ([0], "GPON"),
        ([1], "XGPON"),
        ([2], "XGS-PON"),
        ([3], "XGS-PON"),
    ]
    pools = [[(pool.type, pool.start, pool.end) for pool in one.pools] for one in info.ranges]
    assert pools[0] == [(0, 1, 253), (1, 256, 4095), (2, 256, 4000)]
    assert pools[1] == pools[2] == pools[3] == [(0, 1, 255), (1, 1024, 16382), (2, 1024, 16383)]


async def test_two_olts_have_different_addresses():
    async with serving() as one, serving() as other:
        assert (await one.call("GetDeviceInfo")).device_id != (await other.call("GetDeviceInfo")).device_id


@pytest.mark.parametrize("standard", STANDARDS)
async def test_only_the_client_activates_and_speaks_omci(standard):
    async with serving(standard) as rig:
        assert list(map(brief, await rig.listen())) == GREETING
        assert sorted(await rig.news("3s")) == [f"onu_disc_ind {FIRST}", f"onu_disc_ind {SECOND}"]
        assert rig.lab.onu(FIRST)["state"] != "O5"
        for _ in range(2):
            await rig.call("ActivateOnu", onu_id=77, serial_number=serial_number(FIRST))
        assert await rig.news("3s") == ["onu_ind 77 up"]
        assert (rig.lab.onu(FIRST)["state"], rig.lab.onu(FIRST)["onu_id"]) == ("O5", 77)
        assert not rig.lab.events("omci")
        assert await rig.news("7s") == [f"onu_disc_ind {SECOND}"]
        (response,) = await rig.omci(GET_SERIAL + "00000028", 77)
        assert len(response) == 44 and response[11:19] == b"OPEN\0\0\0\1"


async def test_a_ptp_wdm_link_carries_omci_but_no_flows():
    async with in_service("ptp-wdm") as rig:
        await rig.call("OmciMsgOut", onu_id=1, pkt=GET_SERIAL.encode())
        assert "omci_ind 1" in await rig.news("1s")
        status, text = await rig.refusal("FlowAdd", flow_type="upstream", onu_id=1, gemport_id=1024)
        assert status == "FAILED_PRECONDITION" and "PtP WDM" in text


async def test_omci_may_come_with_or_without_trailer_and_check():
    async with in_service() as rig:
        for tid, ending in enumerate(("", "00000028", "00000028DEADBEEF"), 1):
            assert len(await rig.omci(f"{tid:04x}{GET_SERIAL[4:]}{ending}")) == 1
        (extended,) = await rig.omci("0009490b0100000000022000")
        assert extended[3] == 0x0B and extended.endswith(b"OPEN\0\0\0\1")


async def test_onus_heard_before_the_stream_are_announced_at_once():
    async with serving() as rig:
        await rig.lab.run("5s")
        assert len([one for one in await rig.listen() if one.HasField("onu_disc_ind")]) == 2


@pytest.mark.parametrize("standard", STANDARDS)
async def test_a_deleted_onu_is_discovered_again_and_its_id_is_free(standard):
    async with in_service(standard) as rig:
        for _ in range(2):
            await rig.call("DeleteOnu", onu_id=1, serial_number=serial_number(FIRST))
        assert await rig.news("3s") == ["onu_ind 1 down"]
        assert await rig.news("4s") == [f"onu_disc_ind {FIRST}"]
        assert (await rig.call("GetOnuInfo", onu_id=1)).state == 1  # NOT_CONFIGURED
        await rig.call("ActivateOnu", onu_id=9, serial_number=serial_number(FIRST))
        assert await rig.news("3s") == ["onu_ind 9 up"]


async def test_a_deactivated_onu_stays_down_until_activated():
    async with in_service() as rig:
        await rig.call("DeactivateOnu", onu_id=1)
        assert await rig.news("20s") == ["onu_ind 1 down"]
        assert await rig.activate(FIRST) == ["onu_ind 1 up"]


@pytest.mark.parametrize("by_id", [True, False])
async def test_a_barred_onu_stops_its_laser(by_id):
    names = {"onu_serial_number": serial_number(FIRST)}
    suffix, request = ("", {"intf_id_serial_num": names, "onu_id": 1}) if by_id else ("SerialNumber", names)
    async with in_service() as rig:
        await rig.call(f"DisableOnu{suffix}", **request)
        assert await rig.news("3s") == ["onu_ind 1 down", "onu_disabled_ind 1"]
        assert rig.lab.onu(FIRST)["state"] == "O7"
        assert (await rig.call("GetOnuInfo", onu_id=1)).state == 4  # DISABLED
        await rig.call(f"EnableOnu{suffix}", **request)
        assert await rig.news("3s") == ["onu_enabled_ind 1", "onu_ind 1 up"]


@pytest.mark.parametrize("standard", STANDARDS)
async def test_a_disabled_pon_goes_dark_and_its_onus_return_unasked(standard):
    async with in_service(standard) as rig:
        await rig.call("DisablePonIf")
        down = ["onu_ind 1 down", "onu_ind 2 down", "intf_ind 0 down", "intf_oper_ind pon 0 down"]
        assert sorted(await rig.news("3s")) == sorted(down)
        assert rig.lab.onu(FIRST)["state"] == "O1"
        assert (await rig.call("GetPonInterfaceInfo")).state == 3  # INACTIVE
        await rig.call("EnablePonIf")
        news = await rig.news("5s")
        assert news[:2] == GREETING[2:] and sorted(news[2:]) == ["onu_ind 1 up", "onu_ind 2 up"]


async def test_reenabling_the_olt_enables_every_pon():
    async with in_service(network={"ports": [{"standard": "xgs-pon", "count": 2, "onus": [{"count": 2}]}]}) as rig:
        await rig.lab.do("set_port", port=1, enabled=False)
        assert "intf_ind 1 down" in await rig.news("10ms")
        for _ in range(2):
            await rig.call("DisableOlt")
        assert await rig.news("1s") == ["intf_ind 0 down", "intf_oper_ind pon 0 down", "olt_ind down", "olt_ind down"]
        assert (await rig.refusal("EnablePonIf"))[0] == "FAILED_PRECONDITION"
        await rig.call("ReenableOlt")
        news = await rig.news("3s")
        assert news[:5] == ["olt_ind up", *GREETING[2:], "intf_ind 1 up", "intf_oper_ind pon 1 up"]
        assert sorted(news[5:]) == ["onu_ind 1 up", "onu_ind 2 up"]


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_new_stream_replaces_the_old_and_keeps_all_state(transport):
    async with in_service(transport=transport) as rig:
        old, signature = rig.stream, await rig.call("HeartbeatCheck")
        assert list(map(brief, await rig.listen())) == GREETING
        assert await end_of(old) == "ABORTED"
        assert await rig.call("HeartbeatCheck") == signature
        assert len(await rig.omci(GET_SERIAL)) == 1


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_what_happens_without_a_stream_is_told_to_the_next(transport):
    async with in_service("g-pon", transport=transport) as rig:
        rig.stream.cancel()
        while rig.lab.olt.listeners[0].service.reporter.outbox.stream:
            await rig.call("HeartbeatCheck")
        await rig.lab.do("cut", onu=SECOND)
        await rig.lab.run("2s")
        assert list(map(brief, await rig.listen())) == [*GREETING, "los_status 2 on", "onu_ind 2 down"]
        info = await rig.call("GetOnuInfo", onu_id=2)
        assert (info.state, info.losi) == (3, 1)  # INACTIVE, ON


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("cause", ["call", "action"])
async def test_a_reboot_closes_the_socket_and_forgets_everything(transport, cause):
    async with in_service(transport=transport) as rig:
        before, signature = await rig.call("GetDeviceInfo"), await rig.call("HeartbeatCheck")
        await (rig.call("Reboot") if cause == "call" else rig.lab.do("reboot_olt"))
        assert await end_of(rig.stream) == "UNAVAILABLE"
        assert await rig.sit_out_reboot() == before
        assert (await rig.call("HeartbeatCheck")).heartbeat_signature not in (0, signature.heartbeat_signature)
        assert list(map(brief, await rig.listen())) == GREETING
        assert sorted(await rig.news("3s")) == [f"onu_disc_ind {FIRST}", f"onu_disc_ind {SECOND}"]
        assert sorted(await rig.activate(SECOND, FIRST)) == ["onu_ind 1 up", "onu_ind 2 up"]


async def test_a_reset_of_the_lab_looks_like_a_reboot():
    async with in_service() as rig:
        signature = await rig.call("HeartbeatCheck")
        await rig.lab.reset()
        assert await end_of(rig.stream) == "UNAVAILABLE"
        await rig.dial()
        while True:
            try:
                await rig.await_listener(True)
                assert await rig.call("HeartbeatCheck") != signature
                break
            except grpc.aio.AioRpcError:  # the old listener was still closing
                await rig.dial()
        await rig.call("GetDeviceInfo")
        await rig.listen()
        assert (await rig.activate(FIRST))[-1] == "onu_ind 1 up"
