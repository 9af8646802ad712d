import pytest
from support.networks import A, B, every_tdm, settled

SERIALS = [f"PONE0000000{number}" for number in range(1, 9)]


def eight(standard):
    channel = {"channel": 1} if standard == "ng-pon2" else {}
    return settled(standard, [{"serial": A, "count": 8, "distance_km": [1, 18], **channel}])


def out_of_service(lab):
    return [onu["serial"] for onu in lab.onus() if not onu["in_service"]]


def begin_search(lab, rogue):
    lab.do("rogue", onu=rogue)
    lab.run_until(lambda: len(lab.events("disabled", disabled=False)) == 1)


@every_tdm
@pytest.mark.parametrize("rogues", [SERIALS[:1], [SERIALS[2], SERIALS[5]], SERIALS[5:]])
def test_all_rogues_are_isolated_and_the_others_are_back_within_seconds(standard, rogues):
    lab = eight(standard)
    for rogue in rogues:
        lab.do("rogue", onu=rogue)
    lab.run("2s")
    assert out_of_service(lab) == rogues
    assert sorted(event["onu"] for event in lab.events("rogue_isolated")) == rogues
    assert lab.ports()[0]["alarms"] == []
    lab.expect(in_service=True, alarms=[], count=8 - len(rogues))


@every_tdm
def test_discovery_backs_off_under_light_that_no_order_stops(standard):
    lab = eight(standard)
    lab.do("tamper", layer="ploam", name="Disable_Serial_Number", onu=B, direction="down", effect="drop")
    lab.do("rogue", onu=B)
    lab.run("2s")
    before = len(lab.events("quiet_window", purpose="discovery"))
    lab.run("20s")
    channels = 4 if standard == "ng-pon2" else 1
    assert len(lab.events("quiet_window", purpose="discovery")) - before <= 21 * channels
    assert not lab.events("rogue_isolated")
    lab.do("rogue", onu=B, active=False)
    lab.run("12s")
    assert out_of_service(lab) == []
    assert lab.ports()[0]["alarms"] == []


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
@pytest.mark.parametrize("interruption", ["port off", "reboot", "feeder cut"])
def test_an_interrupted_search_leaves_no_innocent_onu_stopped(standard, interruption):
    lab = eight(standard)
    begin_search(lab, SERIALS[4])
    if interruption == "reboot":
        lab.do("reboot_olt")
    elif interruption == "port off":
        lab.do("set_port", port=0, enabled=False)
        lab.run("1s")
        lab.do("set_port", port=0, enabled=True)
    else:
        lab.do("cut", port=0)
        lab.run("1s")
        lab.do("repair", port=0)
    lab.do("rogue", onu=SERIALS[4], active=False)
    lab.run("6s")
    assert out_of_service(lab) == []


def test_a_search_does_not_enable_what_the_operator_disabled_meanwhile():
    lab = eight("xgs-pon")
    begin_search(lab, A)
    (last, *_) = (
        onu["serial"] for onu in lab.onus() if onu["why"] and "looks for a rogue" in onu["why"] and onu["serial"] != A
    )
    lab.do("disable", onu=last)
    lab.run("2s")
    assert out_of_service(lab) == [A, last]


@every_tdm
def test_an_onu_that_is_enabled_while_it_is_cut_off_returns_after_the_repair(standard):
    lab = settled(standard)
    lab.do("disable", onu=A)
    lab.run("10ms")
    lab.do("cut", onu=A)
    lab.do("enable", onu=A)
    lab.run("1s")
    lab.do("repair", onu=A)
    lab.expect(onu=A, in_service=True, within="4s")
