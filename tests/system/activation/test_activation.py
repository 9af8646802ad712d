import pytest
from support.networks import A, B, alarms, every_tdm, network, ploams, settled, states

from ponemu.lab import ActionError, Lab

PATHS = {"g-pon": ["O1", "O2", "O3", "O4", "O5"]}
LOSS = {"g-pon": "LOSi"}


@every_tdm
def test_an_onu_passes_through_its_states_without_a_discard(standard):
    lab = settled(standard)
    assert states(lab, A) == PATHS.get(standard, ["O1", "O2-3", "O4", "O5"])
    lab.expect(state="O5", mib_synced=True, why=None, alarms=[])
    assert not lab.events("discarded")
    assert lab.events("key_switched", onu=A)


@every_tdm
def test_128_onus_at_one_distance_collide_and_all_come_up(standard):
    lab = settled(standard, [{"count": 128, "distance_km": 7}])
    assert len(lab.events("collision")) > 5
    lab.expect(state="O5", mib_synced=True)
    assert len({onu["onu_id"] for onu in lab.onus()}) == 128


@pytest.mark.parametrize(
    ("down", "up"), [(1.244, 0.155), (1.244, 0.622), (1.244, 1.244), (2.488, 0.155), (2.488, 2.488)]
)
def test_every_g_pon_rate_pair_works(down, up):
    settled("g-pon", downstream_gbps=down, upstream_gbps=up).expect(state="O5", mib_synced=True, alarms=[])


def test_xg_pon_onus_share_an_xgs_pon_port():
    lab = settled("xgs-pon", [{"serial": A}, {"serial": B, "standard": "xg-pon"}])
    lab.expect(state="O5", mib_synced=True)
    assert {event["hex"][:4] for event in ploams(lab, "Burst_Profile")} == {"03fe", "03ff"}


@every_tdm
def test_an_onu_that_comes_late_is_in_service_within_two_seconds(standard):
    lab = settled(standard, [{"serial": A, "powered": False}])
    lab.run("10.01s")
    lab.do("power_on", onu=A)
    lab.expect(state="O5", mib_synced=True, within="1.1s")


@every_tdm
def test_a_short_cut_is_survived_without_ranging(standard):
    lab = settled(standard)
    since, ranged = lab.now_s, len(lab.events("ranged"))
    lab.do("cut", onu=A)
    lab.run("40ms")
    lab.expect(onu=A, state="O6", alarms=[LOSS.get(standard, "LOBi")])
    lab.do("repair", onu=A)
    lab.expect(onu=A, state="O5", mib_synced=True, alarms=[], within="80ms")
    assert states(lab, A, since) == ["O6", "O5"]
    assert len(lab.events("ranged")) == ranged
    assert bool(ploams(lab, "POPUP")) == (standard == "g-pon")


def test_broadcast_popup_ranges_again():
    lab = settled("g-pon", popup="broadcast")
    since = lab.now_s
    lab.do("flap", port=0, down="20ms", times=1)
    lab.run("100ms")
    assert states(lab, A, since) == ["O6", "O4", "O5"]
    lab.expect(state="O5", mib_synced=True, alarms=[])


@every_tdm
def test_a_long_cut_of_the_feeder_gives_los_and_a_fresh_start(standard):
    lab = settled(standard)
    lab.do("provision", onu=A, vlan=100)
    since = lab.now_s
    lab.do("cut", port=0)
    lab.run("3s")
    lab.expect(state="O1", mib_synced=False, why={"contains": "cut at the feeder"})
    assert "LOS" in lab.ports()[0]["alarms"]
    dark = [event["t"] for event in lab.events("state", onu=A) if event["t"] >= since]
    assert dark[1] - dark[0] == pytest.approx(0.1)  # TO2
    lab.do("repair", port=0)
    lab.expect(state="O5", mib_synced=True, alarms=[], within="2s")
    assert lab.ports()[0]["alarms"] == []
    assert len(lab.events("omci", onu=A, name="MIB reset")) == 1  # the MIB was kept


@every_tdm
def test_a_dying_gasp_tells_power_loss_from_a_cut(standard):
    lab = settled(standard)
    lab.do("power_off", onu=A)
    lab.do("power_off", onu=B, gasp=False)
    lab.run("1s")
    lab.expect(onu=A, state="off", alarms={"contains": "DGi"})
    lab.expect(onu=B, state="off", alarms=[LOSS.get(standard, "LOBi")])
    lab.do("power_on", onu=A)
    lab.expect(onu=A, state="O5", mib_synced=True, alarms=[], within="2s")


@every_tdm
def test_emergency_stop_outlasts_a_power_cycle(standard):
    lab = settled(standard)
    lab.do("disable", onu=A)
    lab.expect(onu=A, state="O7", within="5ms")
    lab.do("power_off", onu=A)
    lab.do("power_on", onu=A)
    lab.run("3s")
    lab.expect(onu=A, state="O7", why={"contains": "disabled"})
    lab.do("enable", onu=A)
    lab.expect(state="O5", mib_synced=True, within="1s")


@every_tdm
def test_an_onu_that_was_away_when_disabled_is_stopped_on_its_return(standard):
    lab = settled(standard, [{"serial": A, "powered": False}])
    lab.do("disable", onu=A)
    lab.run("1s")
    lab.do("power_on", onu=A)
    lab.expect(state="O7", within="2s")
    assert "O5" not in states(lab, A)


@every_tdm
def test_an_onu_that_ignores_the_stop_raises_dfi(standard):
    lab = settled(standard)
    lab.do("onu_fault", onu=A, fault="ignores-disable")
    lab.do("disable", onu=A)
    lab.expect(onu=A, alarms=["DFi"], within="10ms")
    lab.do("enable", onu=A)
    lab.expect(state="O5", mib_synced=True, alarms=[], within="2s")


@every_tdm
def test_deactivation_leads_back_into_service(standard):
    lab = settled(standard)
    since = lab.now_s
    lab.do("deactivate", onu=A)
    with pytest.raises(ActionError, match="not activated"):
        lab.do("deactivate", onu=A)
    lab.run("100ms")
    assert states(lab, A, since)[0] == ("O2" if standard == "g-pon" else "O1")
    lab.expect(state="O5", mib_synced=True)


@every_tdm
def test_a_lost_deactivation_is_repeated(standard):
    lab = settled(standard)
    lab.do("tamper", layer="ploam", effect="drop", name="Deactivate_ONU-ID")
    lab.do("deactivate", onu=A)
    lab.run("100ms")
    lab.expect(onu=A, state="O5", in_service=False)
    lab.do("untamper")
    lab.expect(onu=A, in_service=True, within="3s")


@every_tdm
def test_to1_ends_a_ranging_that_never_finishes(standard):
    lab = Lab(network(standard, [{"serial": A}]))
    for name in "Ranging_Time", "Deactivate_ONU-ID":
        lab.do("tamper", layer="ploam", effect="drop", name=name)
    lab.run("10.1s")
    (expiry,) = lab.events("state", onu=A, cause="TO1 expires")
    assert expiry["t"] == pytest.approx(10, abs=0.02)
    lab.do("untamper")
    lab.expect(state="O5", mib_synced=True, within="12s")
    assert alarms(lab, A, "SUF", "onu") == [True, False]


@every_tdm
def test_admission_by_serial(standard):
    lab = settled(standard, [{"serial": A}, {"serial": B, "admitted": False}], admission="serial")
    lab.expect(onu=B, in_service=False, why={"contains": "serial number"})
    assert lab.ports()[0]["waiting_serials"] == [B]
    assert lab.now_s < 15
    lab.do("admit", onu=B)
    lab.expect(state="O5", mib_synced=True, within="1s")


@every_tdm
def test_admission_by_secret(standard):
    key = "password" if standard == "g-pon" else "registration_id"
    admission = {"by": key, "admitted": [{key: "right"}]}
    lab = settled(standard, [{"serial": A, key: "right"}, {"serial": B, key: "wrong"}], admission=admission)
    lab.expect(onu=A, mib_synced=True)
    lab.expect(
        onu=B, in_service=False, why={"contains": "does not accept"}, alarms={"contains": "authentication failed"}
    )
    assert not lab.events("omci", onu=B)
    lab.do("admit", onu=B, secret="wrong")
    lab.expect(mib_synced=True, alarms=[], within="1s")


@every_tdm
def test_a_rogue_is_found_and_isolated(standard):
    onus = [{"count": 8, "distance_km": [1, 20]}, {"serial": A}]
    lab = settled(standard, [onu | {"channel": 1} for onu in onus] if standard == "ng-pon2" else onus)
    lab.do("rogue", onu=A)
    lab.run("3s")
    lab.expect(onu=A, state="O7", alarms={"contains": "TIA"}, why={"contains": "out of turn"})
    lab.expect(in_service=True, mib_synced=True, alarms=[], count=8)
    assert [event["onu"] for event in lab.events("rogue_isolated")] == [A]
    lab.do("rogue", onu=A, active=False)
    lab.do("enable", onu=A)
    lab.expect(in_service=True, alarms=[], within="1s")


@every_tdm
def test_a_duplicate_serial_is_reported_and_kept_out(standard):
    lab = settled(standard)
    lab.do("duplicate_serial", onu=A)
    lab.run("3s")
    lab.expect(onu=A, in_service=True, alarms=["duplicate serial"])
    assert [onu["in_service"] for onu in lab.onus()] == [True, True, False]
    lab.do("duplicate_serial", onu=A, active=False)
    lab.expect(alarms=[], within="5s")


@every_tdm
def test_onus_come_and_go_and_the_olt_reboots(standard):
    lab = settled(standard)
    added = lab.do("add_onu", settings={"distance_km": 5})["serial"]
    lab.do("remove_onu", onu=A)
    lab.expect(mib_synced=True, within="1s")
    assert [onu["serial"] for onu in lab.onus()] == [B, added]
    for duration in "2s", "1ms":
        lab.do("reboot_olt", duration=duration)
        lab.expect(in_service=False)
        lab.expect(mib_synced=True, alarms=[], within="4s")


def test_an_added_onu_cannot_name_a_file():
    with pytest.raises(ActionError, match="shipped"):
        settled("g-pon").do("add_onu", settings={"Profile": "../secret.yaml"})


def test_why_names_the_light():
    lab = settled("xgs-pon", [{"serial": A, "loss_db": 34.7}, {"serial": B, "loss_db": 5}])
    lab.expect(onu=A, state="O1", why="receives -31.2 dBm, 3.2 dB under the N1 sensitivity")
    lab.expect(onu=B, state="O1", why="receives -1.5 dBm, 7.5 dB over the N1 overload")
    assert lab.now_s < 1
