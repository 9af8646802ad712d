"""Alarms and measurements that come from the emulated light."""

import pytest
from support.openolt import FIRST, SECOND, STANDARDS, in_service, serial_number, serving

ONUS = [{"distance_km": 3.5, "loss_db": 18, "serial": FIRST}, {"distance_km": 17, "loss_db": 22, "serial": SECOND}]


@pytest.mark.parametrize("standard", STANDARDS)
async def test_a_cut_drop_raises_los_and_the_onu_returns_by_itself(standard):
    async with in_service(standard) as rig:
        await rig.lab.do("cut", onu=FIRST)
        alarms = ["los_status 1"] if standard == "g-pon" else ["los_status 1", "lob_status 1"]
        assert await rig.news("5s") == [*(f"{alarm} on" for alarm in alarms), "onu_ind 1 down"]
        assert (await rig.call("GetPonRxPower", onu_id=1)).status == "fail"
        assert (await rig.refusal("GetLogicalOnuDistance", onu_id=1))[0] == "FAILED_PRECONDITION"
        await rig.lab.do("repair", onu=FIRST)
        assert await rig.news("5s") == [*(f"{alarm} off" for alarm in alarms), "onu_ind 1 up"]


@pytest.mark.parametrize("standard", STANDARDS)
async def test_a_cut_feeder_raises_los_of_the_port_by_its_port_number(standard):
    async with in_service(standard) as rig:
        await rig.lab.do("cut", port=0)
        raised = await rig.news("5s")
        assert {"los_ind 0x20000000 on", "onu_ind 1 down", "onu_ind 2 down"} <= set(raised)
        assert (await rig.call("GetPonInterfaceInfo")).los == 1
        await rig.lab.do("repair", port=0)
        opposite = [one.replace(" on", " off").replace(" down", " up") for one in raised]
        assert sorted(await rig.news("5s")) == sorted(opposite)


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
async def test_a_power_cut_gives_a_dying_gasp_first(standard):
    async with in_service(standard) as rig:
        await rig.lab.do("power_off", onu=SECOND)
        news = await rig.news("3s")
        assert (news[0], news[-1]) == ("dying_gasp_ind 2 on", "onu_ind 2 down")
        await rig.lab.do("power_on", onu=SECOND)
        news = await rig.news("5s")
        assert "dying_gasp_ind 2 off" in news and news[-1] == "onu_ind 2 up"


async def test_a_stretched_fibre_is_a_drift_of_window_and_a_longer_distance():
    async with in_service(onus=ONUS) as rig:
        before = (await rig.call("GetLogicalOnuDistance", onu_id=1)).logical_onu_distance
        await rig.lab.do("stretch", onu=FIRST, metres=5)
        raised, cleared = [one.alarm_ind.onu_drift_of_window_ind for one in await rig.heard("3s")]
        assert (raised.status, cleared.status) == ("on", "off")
        assert raised.drift == pytest.approx(2 * 5 / 204 * 2488, rel=0.03)  # 204 m/µs, in bits of 2.5 Gbit/s
        after = (await rig.call("GetLogicalOnuDistance", onu_id=1)).logical_onu_distance
        assert after - before == pytest.approx(5, abs=1)
        assert (await rig.call("GetOnuStatistics", onu_id=1)).positive_drift


async def test_a_fading_signal_degrades_before_it_is_lost():
    async with in_service("g-pon", onus=ONUS) as rig:
        alarms = []
        for quarter_db in range(24, 80):
            await rig.lab.do("attenuate", onu=FIRST, db=quarter_db / 4)
            alarms += [one.alarm_ind for one in await rig.heard("1s") if one.HasField("alarm_ind")]
            if alarms and not alarms[-1].HasField("onu_itu_pon_stats_ind"):
                break
        degrade = alarms[-1].onu_signal_degrade_ind
        assert (degrade.onu_id, degrade.status) == (1, "on") and 0 < degrade.inverse_bit_error_rate <= 10**9
        await rig.lab.do("attenuate", onu=FIRST, db=0)
        assert "onu_signal_degrade_ind 1 off" in await rig.news("5s")


async def test_corrupted_omci_is_counted_and_raises_loss_of_the_channel():
    async with in_service() as rig:
        await rig.lab.do("tamper", layer="omci", effect="corrupt", direction="up", onu=FIRST)
        for tid in range(1, 6):
            await rig.call("OmciMsgOut", onu_id=1, pkt=f"{tid:04x}490a000200008000{'00' * 30}".encode())
        assert await rig.news("20ms") == ["onu_loss_omci_ind 1 on"]
        assert (await rig.call("GetOnuStatistics", onu_id=1)).rx_omci_packets_crc_error == 5
        assert (await rig.call("GetPonPortStatistics")).txOmci == 5


@pytest.mark.parametrize(("standard", "field"), [("g-pon", "loami_status"), ("xgs-pon", "lopc_mic_error_status")])
async def test_corrupted_ploam_takes_the_onu_down(standard, field):
    async with in_service(standard) as rig:
        await rig.lab.do("tamper", layer="ploam", effect="corrupt", direction="up", onu=FIRST)
        await rig.lab.do("rekey", onu=FIRST)
        assert (await rig.news("500ms"))[:2] == [f"{field} 1 on", "onu_ind 1 down"]


async def test_an_onu_that_ignores_its_stop_is_reported():
    async with in_service() as rig:
        await rig.lab.do("onu_fault", onu=FIRST, fault="ignores-disable")
        await rig.call("DisableOnu", onu_id=1)
        assert "onu_deactivation_failure_ind 1 on" in await rig.news("1s")


async def test_an_equipment_error_is_reported():
    async with in_service("g-pon") as rig:
        await rig.lab.do("onu_fault", onu=FIRST, fault="equipment")
        assert "onu_physical_equipment_error_ind 1 on" in await rig.news("3s")


@pytest.mark.parametrize("standard", STANDARDS)
async def test_power_and_distance_follow_the_fibre(standard):
    async with in_service(standard, onus=ONUS) as rig:
        for onu_id, onu in enumerate(ONUS, 1):
            power = await rig.call("GetPonRxPower", onu_id=onu_id)
            launch_dbm = rig.lab.onu(onu["serial"])["tx_dbm"]
            assert power.status == "success"
            assert power.rx_power_mean_dbm == pytest.approx(launch_dbm - onu["loss_db"], abs=1)
            metres = (await rig.call("GetLogicalOnuDistance", onu_id=onu_id)).logical_onu_distance
            assert metres == pytest.approx(onu["distance_km"] * 1000, abs=110)  # the ONU's response time is unknown
            values = await rig.call("GetExtValue", onu={"onu_id": onu_id}, value="DISTANCE")
            assert (values.Set, values.Distance) == (1, metres)
        await rig.lab.do("attenuate", onu=SECOND, db=2)
        await rig.lab.run("2s")
        weaker = await rig.call("GetPonRxPower", onu_id=2)
        assert weaker.rx_power_mean_dbm == pytest.approx(power.rx_power_mean_dbm - 2, abs=0.1)
        assert (await rig.call("GetLogicalOnuDistanceZero")).logical_onu_distance_zero == 0


async def test_an_onu_keeps_its_port_and_id_when_it_tunes():
    async with in_service("ng-pon2") as rig:
        channel = rig.lab.onu(FIRST)["channel"] % 4 + 1
        await rig.lab.do("tune", onu=FIRST, channel=channel)
        assert set(await rig.news("2s")) <= {"omci_ind 1"}  # it reports its new channel
        assert rig.lab.onu(FIRST)["channel"] == channel
        assert len(await rig.omci("0001490a000200008000" + "00" * 30)) == 1


async def test_unanswered_ploam_is_a_miss_and_no_mic_error():
    async with serving() as rig:
        await rig.listen()
        await rig.lab.do("tamper", layer="ploam", effect="drop", direction="up", name="Acknowledgement")
        await rig.call("ActivateOnu", onu_id=1, serial_number=serial_number(FIRST))
        news = await rig.news("2s")
        assert "lopc_miss_status 1 on" in news and "lopc_mic_error_status 1 on" not in news


@pytest.mark.parametrize(
    ("standard", "lost", "reason"),
    [
        ("xgs-pon", "Registration", "ONU_ACTIVATION_FAIL_REASON_RANGING"),
        ("g-pon", "Acknowledge", "ONU_ACTIVATION_FAIL_ONU_ALARM"),
    ],
)
async def test_a_failed_activation_names_its_reason(standard, lost, reason):
    async with serving(standard) as rig:
        await rig.listen()
        await rig.lab.do("tamper", layer="ploam", effect="drop", direction="up", name=lost)
        await rig.call("ActivateOnu", onu_id=1, serial_number=serial_number(FIRST))
        failure, *_ = [one.onu_ind for one in await rig.heard("3s") if one.HasField("onu_ind")]
        assert (failure.oper_state, failure.ActivationFailReason.Name(failure.fail_reason)) == ("down", reason)


async def test_a_deactivated_onu_is_administratively_down():
    async with in_service() as rig:
        await rig.call("DeactivateOnu", onu_id=1)
        await rig.call("ActivateOnu", onu_id=1, serial_number=serial_number(FIRST))
        assert [one.onu_ind.admin_state for one in await rig.heard("3s") if one.HasField("onu_ind")] == ["down", "up"]


async def rdi_indications(rig, duration):
    alarms = [one.alarm_ind for one in await rig.heard(duration)]
    return [one.onu_itu_pon_stats_ind.rdi_error_ind for one in alarms if one.HasField("onu_itu_pon_stats_ind")]


async def fade_until_rdi(rig):
    """Return what was said of RDI on the way."""
    said = []
    for quarter_db in range(24, 80):
        await rig.lab.do("attenuate", onu=FIRST, db=quarter_db / 4)
        said += await rdi_indications(rig, "1s")
        if "RDIi" in rig.lab.onu(FIRST)["alarms"]:
            return said
    pytest.fail("the ONU never reported a defect")


WEAK_DOWNSTREAM = {"ports": [{"standard": "g-pon", "launch_dbm": -2, "onus": ONUS}]}


async def test_remote_defects_are_counted():
    async with in_service(network=WEAK_DOWNSTREAM) as rig:
        (raised,) = await fade_until_rdi(rig)
        assert raised.status == "on"
        assert 1 <= raised.rdi_error_count <= (await rig.call("GetOnuStatistics", onu_id=1)).rdi_errors


@pytest.mark.parametrize(
    ("condition", "limits"),
    [
        ("RATE_THRESHOLD", {"rate_threshold_config": {"rate_threshold_falling": 1}}),
        ("RATE_RANGE", {"rate_range_config": {}}),
        ("VALUE_THRESHOLD", {"value_threshold_config": {"threshold_limit": 1}}),
    ],
)
async def test_a_threshold_on_remote_defects_takes_the_place_of_the_defect(condition, limits):
    soaked = {name: fields | {"soak_time": {"active_soak_time": 5}} for name, fields in limits.items()}
    async with in_service(network=WEAK_DOWNSTREAM) as rig:
        await rig.call("OnuItuPonAlarmSet", onu_id=1, alarm_reporting_condition=condition, **soaked)
        assert await fade_until_rdi(rig) == await rdi_indications(rig, "3s") == []
        assert [one.status for one in await rdi_indications(rig, "6s")] == ["on"]
        await rig.lab.do("attenuate", onu=FIRST, db=0)
        await rig.lab.run("5s")
        await rig.call("GetOnuStatistics", onu_id=1)
        assert [one.status for one in await rdi_indications(rig, "2s")] == ["off"]
