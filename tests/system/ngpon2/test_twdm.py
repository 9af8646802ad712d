import pytest
from support.networks import A, B, C, alarms, ploams, settled, states

from ponemu.lab import ActionError, ConfigError


def twdm(onus, **options):
    return settled("ng-pon2", onus, **options)


@pytest.mark.parametrize(("down", "up"), [(10, 10), (10, 2.5), (2.5, 2.5)])
@pytest.mark.parametrize(("channels", "spacing_ghz", "link_type"), [(4, 50, "A"), (8, 200, "B")])
def test_every_rate_and_plan_comes_up(down, up, channels, spacing_ghz, link_type):
    onus = [{"count": channels, "calibration": "none"}]
    lab = twdm(
        onus, downstream_gbps=down, upstream_gbps=up, channels=channels, spacing_ghz=spacing_ghz, link_type=link_type
    )
    lab.expect(state="O5", mib_synced=True, tx_offset_ghz={"min": -1, "max": 1})
    assert [onu["channel"] for onu in lab.onus()] == list(range(1, channels + 1))


@pytest.mark.parametrize(("tuning_class", "time", "device_s"), [(1, "5us", 5e-6), (2, "20ms", 0.02), (3, "900ms", 0.9)])
def test_a_handover_takes_the_devices_time_and_keeps_everything(tuning_class, time, device_s):
    lab = twdm([{"serial": A, "channel": 1, "tuning_class": tuning_class, "tuning_time": time}])
    before, since = lab.onu(A), lab.now_s
    lab.do("tune", onu=A, channel=3)
    lab.run()
    (tuned,) = lab.events("tuned")
    assert (tuned["from"], tuned["to"], tuned["device_s"]) == (1, 3, pytest.approx(device_s, rel=1e-4))
    assert device_s < tuned["outage_s"] < device_s + 0.003
    assert states(lab, A, since) == ["O8", "O9", "O5"]
    lab.expect(channel=3, onu_id=before["onu_id"], eqd_bits=before["eqd_bits"], mib_synced=True, alarms=[])
    assert [event["outcome"] for event in lab.events("handover")] == ["complete"]
    assert not lab.events("out_of_service")


def test_the_onu_leaves_at_the_scheduled_frame():
    lab = twdm([{"serial": A, "channel": 1, "distance_km": 0}])
    lab.do("tune", onu=A, channel=2)
    lab.run()
    frame = int(ploams(lab, "Tuning_Control")[0]["hex"][10:14], 16)
    assert lab.events("state", to="O8")[0]["t"] == pytest.approx(frame * 125e-6, abs=1e-8)


def test_a_bad_order_is_refused_and_leaves_the_onu_in_service():
    lab = twdm([{"serial": A, "channel": 1}])
    lab.do("fail_channel", channel=4)
    for channel, error in (9, "no channel 9; allowed: 1 to 4"), (4, "is failed"):
        with pytest.raises(ActionError, match=error):
            lab.do("tune", onu=A, channel=channel)
    lab.run("1s")
    lab.expect(state="O5", channel=1, mib_synced=True)


def test_an_onu_refuses_with_its_reasons():
    lab = twdm([{"serial": A, "channel": 1, "calibration": "none"}], locking=False)
    lab.do("tune", onu=A, channel=2)
    lab.run("1s")
    lab.expect(event="handover", **{"with": {"outcome": "refused", "reasons": ["US_CLBR"]}})
    lab.expect(state="O5.1", channel=1)


@pytest.mark.parametrize("rollback", [True, False])
def test_a_target_that_goes_dark(rollback):
    lab = twdm([{"serial": A, "channel": 1}])
    lab.do("tune", onu=A, channel=2, rollback=rollback)
    lab.do("fail_channel", channel=2)
    lab.run("2s")
    (handover,) = lab.events("handover")
    assert handover["outcome"] == ("rolled back" if rollback else "timed out")
    assert bool(lab.events("state", cause="TO4 expires")) != rollback
    lab.expect(state="O5", mib_synced=True, channel=1 if rollback else 3)


@pytest.mark.parametrize(("name", "count"), [("Tuning_Control", 1), ("Tuning_Response", 1), ("Tuning_Response", 3)])
def test_a_handover_survives_lost_messages(name, count):
    lab = twdm([{"serial": A, "channel": 1}])
    lab.do("tamper", layer="ploam", effect="drop", name=name, count=count)
    lab.do("tune", onu=A, channel=2)
    lab.run("1s")
    lab.expect(state="O5", in_service=True, channel=1 if name == "Tuning_Control" else 2)
    assert len(lab.events("ranged")) == 1


def test_protection_is_as_fast_as_the_laser_allows():
    protected = {"channel": 1, "protection_channel": 2}
    lab = twdm(
        [
            {"serial": A, "tuning_class": 2, "tuning_time": "20ms", **protected},
            {"serial": B, "tuning_class": 3, "tuning_time": "300ms", **protected},
            {"serial": C, "channel": 1},
        ]
    )
    failed_s = lab.now_s
    lab.do("fail_channel", channel=1)
    lab.run("3s")
    back_s = {serial: lab.events("state", onu=serial, to="O5")[-1]["t"] - failed_s for serial in (A, B, C)}
    assert 0.02 < back_s[A] < 0.05
    assert 0.3 < back_s[B] < 0.33
    lab.expect(state="O5", channel=2, mib_synced=True, alarms=[])
    assert [len(lab.events("ranged", onu=serial)) for serial in (A, B, C)] == [1, 1, 2]


def test_a_deadline_that_the_class_cannot_meet_is_refused():
    lab = twdm([{"serial": A, "tuning_class": 3, "channel": 1}, {"serial": B, "tuning_class": 2, "channel": 1}])
    lab.do("protect", onu=B, channel=2, deadline="50ms")
    with pytest.raises(ActionError, match="class 3 laser may take 1000 ms"):
        lab.do("protect", onu=A, channel=2, deadline="50ms")
    with pytest.raises(ConfigError, match="class 3 laser"):
        twdm([{"serial": A, "tuning_class": 3, "channel": 1, "protection_channel": 2}], protection_deadline="50ms")


def test_balancing_and_sleeping():
    lab = twdm([{"count": 2, "channel": 1, "tuning_class": 3}, {"count": 6, "channel": 1, "tuning_class": 1}])
    assert lab.do("balance") == {"moves": 6}
    lab.run()
    assert [channel["onus"] for channel in lab.ports()[0]["channels"]] == [2, 2, 2, 2]
    assert [onu["channel"] for onu in lab.onus()[:2]] == [1, 1]  # the slow lasers stayed
    lab.do("empty_channels", channels=[3, 4])
    lab.run()
    assert [(one["state"], one["onus"]) for one in lab.ports()[0]["channels"]] == [("working", 4)] * 2 + [
        ("asleep", 0)
    ] * 2
    with pytest.raises(ActionError, match="no working channel"):
        lab.do("empty_channels", channels=[1, 2])
    assert not lab.events("out_of_service")


@pytest.mark.parametrize("width_ghz", [14, 35])
def test_locking_holds_a_drift_inside_the_mse(width_ghz):
    lab = twdm([{"serial": A, "laser_width_ghz": width_ghz}])
    lab.do("drift", onu=A, ghz_per_s=0.5)
    lab.run("120s")
    assert not lab.events("excursion")
    assert not lab.events("out_of_service")
    lab.expect(tx_offset_ghz={"min": -1.5, "max": 1.5})


@pytest.mark.parametrize("standard", ["ng-pon2", "ptp-wdm"])
@pytest.mark.parametrize(("offset_ghz", "dotxi"), [(-21, [True, False]), (-19, []), (19, []), (21, [True, False])])
def test_dotxi_is_raised_beyond_the_mse_on_either_side_and_cleared_once_centred(standard, offset_ghz, dotxi):
    """The maximum spectral excursion is 20 GHz at a spacing of 100 GHz."""
    lab = settled(standard, [{"serial": A, "channel": 2}], spacing_ghz=100)
    lab.do("drift", onu=A, ghz_per_s=10 * offset_ghz)
    lab.run("100ms")
    lab.do("drift", onu=A, ghz_per_s=0)
    lab.run("8s")
    assert lab.events("dithered", offset_ghz={"min": offset_ghz - 0.5, "max": offset_ghz + 0.5})
    assert alarms(lab, A, "DOTXi") == dotxi
    lab.expect(in_service=True, tx_offset_ghz={"min": -1, "max": 1})


def test_without_locking_the_drift_ends_in_errors_crosstalk_and_loss():
    lab = twdm([{"serial": A, "channel": 2}, {"serial": B, "channel": 1}], locking=False)
    lab.do("drift", onu=A, ghz_per_s=0.5)
    lab.run("120s")
    first = [
        lab.events(name, **fields)[0]["t"]
        for name, fields in (("excursion", {}), ("alarm", {"name": "SDi"}), ("out_of_service", {}))
    ]
    assert first == sorted(first)
    assert lab.events("crosstalk", onu=B, source=A)
    assert alarms(lab, A, "LOBi")[0]


def test_a_heater_only_laser_hops_when_its_range_runs_out():
    lab = twdm([{"serial": A, "heater_only": True}], cyclic=True)
    lab.do("drift", onu=A, ghz_per_s=4)
    lab.run("70s")
    assert [abs(event["by_ghz"]) for event in lab.events("hop")] == [400]
    lab.expect(in_service=True, tx_offset_ghz={"min": -6, "max": 6})


@pytest.mark.parametrize(("channels", "spacing_ghz"), [(6, 100), (8, 50), (5, 200)])
def test_a_heater_only_laser_reaches_every_channel_of_any_cyclic_plan(channels, spacing_ghz):
    lab = twdm([{"serial": A, "heater_only": True}], cyclic=True, channels=channels, spacing_ghz=spacing_ghz)
    for channel in range(channels, 0, -1):
        lab.do("tune", onu=A, channel=channel)
        lab.run("200ms")
        lab.expect(in_service=True, channel=channel, tx_offset_ghz={"min": -2, "max": 2})
    assert {event["outcome"] for event in lab.events("handover")} == {"complete"}


@pytest.mark.parametrize(("link_type", "octet_28"), [("A", 0b10), ("B", 0b01)])
def test_a_port_announces_only_its_own_link_type(link_type, octet_28):
    lab = twdm([{"serial": A}], link_type=link_type)
    profiles = lab.events("ploam", name="Channel_Profile")
    assert {bytes.fromhex(event["hex"])[27] for event in profiles} == {octet_28}


def test_attenuation_by_order_and_near_overload():
    lab = twdm([{"serial": A, "loss_db": 14, "launch_dbm": 9}, {"serial": B, "launch_dbm": 9}])
    lab.expect(onu=A, tx_dbm=6)
    lab.do("set_attenuation", onu=B, level=2)
    lab.run("10ms")
    lab.expect(onu=B, tx_dbm=3, in_service=True, alarms=[])


@pytest.mark.parametrize("discovery", ["quiet-window", "amcc"])
def test_256_mixed_onus_come_up_within_the_mse(discovery):
    kinds = [
        (tuning_class, calibration) for tuning_class in (1, 2, 3) for calibration in ("sufficient", "loose", "none")
    ]
    onus = [
        {"count": 28 + 4 * (not n), "tuning_class": tuning_class, "calibration": calibration, "distance_km": [1, 20]}
        for n, (tuning_class, calibration) in enumerate(kinds)
    ]
    lab = twdm(onus, discovery=discovery)
    lab.expect(state="O5", mib_synced=True, tx_offset_ghz={"min": -13, "max": 13}, count=256)
    assert bool(lab.events("quiet_window", purpose="discovery")) == (discovery == "quiet-window")
    assert bool(lab.events("amcc")) == (discovery == "amcc")
    assert lab.ports()[0]["discovery_upstream_s"] > 0


def test_messages_that_the_olt_sends_only_on_request():
    lab = twdm([{"serial": A}])
    lab.do("ploam", onu=A, name="Power_Consumption_Inquire")
    lab.expect(event="ploam", **{"with": {"name": "Power_Consumption_Report"}}, within="10ms")
    lab.do("ploam", onu=A, name="Reboot_ONU")
    lab.expect(state="off", within="50ms")
    lab.expect(mib_synced=True, within="3s")


def test_slow_supervision_does_not_let_to6_expire():
    lab = twdm([{"serial": A}], locking=False, supervise_every="1min")
    lab.run("30s")
    assert len(lab.events("ranged")) == 1
