import pytest
from support.networks import A, B, alarms, every_tdm, ploams, settled


@every_tdm
def test_a_preamble_shorter_than_the_receiver_needs_loses_the_burst(standard):
    lab = settled(standard, preamble_bits=64, ranging_preamble_bits=960, acquisition_bits=128)
    assert any("preamble" in warning for warning in lab.warnings)
    assert lab.events("ranged", onu=A)
    assert lab.events("discarded", side="odn", cause="short-preamble")
    lab.expect(in_service=False, why={"contains": "preamble"})
    lab.do("burst_profile", preamble_bits=128)
    lab.expect(in_service=True, mib_synced=True, within="4s")


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon"])
def test_a_short_guard_loses_the_burst_that_follows(standard):
    lab = settled(standard, [{"count": 4}], guard_bits=0)
    assert any("guard" in warning for warning in lab.warnings)
    assert lab.events("discarded", side="odn", cause="short-guard")
    healthy = settled(standard, [{"count": 4}])
    assert not healthy.events("discarded")


def test_a_short_delimiter_is_missed_where_a_long_one_is_not():
    def missed(delimiter):
        lab = settled(
            "xgs-pon", [{"serial": A, "loss_db": 30.5, "launch_dbm": 4}], delimiter=delimiter, supervise_every="1ms"
        )
        lab.run("3s")
        return len(lab.events("discarded", cause="bad-delimiter"))

    assert missed("a5") > 0 == missed("a56679e0")


@pytest.mark.parametrize(
    ("standard", "loss_db", "launch_dbm"), [("g-pon", 30.5, 0.5), ("xg-pon", 29.5, 2), ("xgs-pon", 29.5, 4)]
)
def test_fec_rescues_a_weak_onu(standard, loss_db, launch_dbm):
    onus = [{"serial": A, "loss_db": loss_db, "launch_dbm": launch_dbm}]
    with_fec = settled(standard, onus, launch_dbm=5, supervise_every="2ms")
    with_fec.run("1s")
    with_fec.expect(mib_synced=True, alarms=[])
    assert with_fec.do("inspect", onu=A)["olt"]["counters"]["fec_corrected_words"] > 0
    without = settled(standard, onus, launch_dbm=5, upstream_fec="off")
    assert True in alarms(without, A, "SFi")


def test_the_profile_is_chosen_per_onu_by_its_power():
    lab = settled("xgs-pon", [{"serial": A, "loss_db": 17}, {"serial": B, "loss_db": 29}])
    fec = {}
    lab._session.engine.tap_burst = lambda burst: [fec.setdefault(burst[0].drop, burst[0].fec), burst][1:]
    lab.run("1s")
    assert fec == {0: 0, 1: 1}


def test_a_changed_profile_gets_a_new_version_without_an_outage():
    lab = settled("xgs-pon")
    preambles = []
    lab.do("burst_profile", preamble_bits=4096)
    lab.run("20ms")
    lab._session.engine.tap_burst = lambda burst: [preambles.append(burst[0].preamble_bits), burst][1:]
    lab.run("2s")
    assert set(preambles) == {4096}
    assert {event["hex"][8] for event in ploams(lab, "Burst_Profile")} == {"0", "1"}
    assert not lab.events("out_of_service")


def test_degrade_and_fail_are_raised_and_cleared_at_both_ends():
    lab = settled("g-pon", [{"serial": A, "loss_db": 20}], upstream_fec="off")
    lab.do("attenuate", onu=A, db=11.2)
    lab.expect(onu=A, in_service=True, alarms={"contains": "SDi"}, within="1s")
    lab.do("attenuate", onu=A, db=12.6)
    lab.run("500ms")
    lab.expect(onu=A, in_service=False, alarms={"contains": "SFi"})
    lab.do("repair", onu=A)
    lab.expect(in_service=True, alarms=[], within="3s")
    lab.run("500ms")
    assert alarms(lab, A, "SD", "onu") == alarms(lab, A, "SF", "onu") == [True, False]


def test_a_weak_downstream_is_reported_upstream():
    lab = settled("g-pon", [{"serial": A, "loss_db": 20, "launch_dbm": 5}], launch_dbm=1.5)
    lab.do("attenuate", onu=A, db=10.5)
    lab.expect(onu=A, alarms={"contains": "RDIi"}, within="10ms")
    lab.run("101s")
    assert int(ploams(lab, "REI")[0]["hex"][4:12], 16) > 1e6
    lab.do("repair", onu=A)
    lab.expect(alarms=[], within="2s")


@every_tdm
def test_corrupt_ploam_raises_the_standards_alarm(standard):
    lab = settled(standard)
    lab.do("tamper", onu=A, layer="ploam", direction="up", effect="corrupt")
    lab.do("rekey", onu=A)
    lab.expect(onu=A, in_service=False, alarms=["LOAMi" if standard == "g-pon" else "LOPCi"], within="20ms")
    lab.do("untamper")
    lab.expect(in_service=True, alarms=[], within="3s")


@every_tdm
def test_a_key_that_never_comes_raises_loki(standard):
    lab = settled(standard)
    lab.do("tamper", layer="ploam", effect="drop", name="Request_Key" if standard == "g-pon" else "Key_Control")
    lab.do("rekey", onu=A)
    lab.expect(onu=A, alarms=["LOKi"], within="50ms")


def test_a_missing_acknowledge_raises_loai():
    lab = settled("g-pon")
    lab.do("tamper", layer="ploam", effect="drop", name="Key_Switching_Time")
    lab.do("rekey", onu=A)
    lab.expect(onu=A, alarms=["LOAi"], within="50ms")


def test_g_pon_equipment_errors_and_line_mismatch():
    lab = settled("g-pon")
    lab.do("onu_fault", onu=A, fault="equipment")
    lab.expect(onu=A, alarms=["PEEi"], within="10ms")
    lab.do("onu_fault", onu=A, fault="equipment", active=False)
    lab.do("ploam", name="Physical_Equipment_Error")
    lab.do("ploam", onu=A, name="PST", fields={"line": 1})
    lab.run("5s")
    assert alarms(lab, A, "PEEi") == alarms(lab, A, "PEE", "onu") == [True, False]
    assert alarms(lab, A, "MIS", "onu") == [True]


@every_tdm
def test_a_dead_laser_is_a_loss_at_the_olt(standard):
    lab = settled(standard)
    lab.do("onu_fault", onu=A, fault="transmitter")
    lab.run("1s")
    lab.expect(onu=A, in_service=False, why="has a failed transmitter")
    lab.do("onu_fault", onu=A, fault="transmitter", active=False)
    lab.expect(in_service=True, alarms=[], within="2s")
    assert alarms(lab, A, "TF", "onu") == [True, False]


@every_tdm
def test_loss_is_declared_at_the_fourth_missed_burst(standard):
    """G.984.3 raises LOSi after four missed allocations, and four is G.987.3's default for LOBi."""
    lab = settled(standard)
    lab.do("power_off", onu=A, gasp=False)
    lab.expect(onu=A, alarms={"contains": "LOSi" if standard == "g-pon" else "LOBi"}, within="3s")
    assert lab.do("inspect", onu=A)["olt"]["counters"]["missed_bursts"] == 4
