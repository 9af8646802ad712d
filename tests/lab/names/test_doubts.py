import re
from pathlib import Path

import pytest

from ponemu.lab import ActionError, ConfigError, ExpectationError, Lab
from ponemu.olt.management import COUNTERS

XGS, GPON, TWDM, PTP = "PONE00000001", "PONE00000002", "PONE00000003", "PONE00000004"
PORTS = [
    {"standard": standard, "onus": [{"serial": serial}]}
    for standard, serial in {"xgs-pon": XGS, "g-pon": GPON, "ng-pon2": TWDM, "ptp-wdm": PTP}.items()
]
INSPECT = {"do": "inspect", "onu": XGS}
MISSPELT = [
    ({"alarms": {"not": {"contains": "LOS1"}}}, "did you mean LOS"),
    ({"onu": XGS, "alarms": {"not": {"contains": "LOSi"}}}, "never raised on xgs-pon .did you mean LOBi"),
    ({"port": 1, "alarms": {"not": ["LOBi"]}}, "did you mean LOSi"),
    ({"alarms": {"not": {"contains": "LODS"}}}, "alarm events"),
    ({"alarms": {"not": {"contains": {"contains": "LQS"}}}}, "'LQS' is unknown"),
    ({"alarms": {"not": "DGi"}}, "use contains"),
    ({"alarms": {"not": {"contians": "DGi"}}}, "did you mean contains"),
    ({"in_service": "flase", "count": 0}, "true or false"),
    ({"state": {"not": "O5.1"}}, "use the key substate"),
    ({"onu": XGS, "state": {"not": "O3"}}, "allowed: O1, O2-3"),
    ({"onu": TWDM, "channel": {"not": 9}}, "allowed: 1, 2, 3, 4"),
    ({"port": 7, "state": "O5", "count": 0}, "no port 7"),
    ({"onu": XGS, "port": 1, "state": "O7", "count": 0}, "is on port 0"),
    ({"event": "alarm", "onu": "PONE00000009", "count": 0}, "no ONU 'PONE00000009' .did you mean"),
    ({"event": "alarm", "port": 4, "count": 0}, "no port 4"),
    ({"event": "alarm", "count": {"not": {"mni": 1}}}, "did you mean min"),
    ({"event": "alarm", "with": {"name": "DGj"}, "count": 0}, "did you mean DGi"),
    ({"event": "alarm", "with": {"side": "otl"}, "count": 0}, "allowed: olt"),
    ({"event": "alarm", "with": {"class_id": "ONU-GG"}, "count": 0}, "did you mean ONU-G"),
    ({"event": "ploam", "with": {"name": "Ranging_Tme"}, "count": 0}, "did you mean Ranging_Time"),
    ({"event": "ploam", "with": {"name": "Ranging Time"}, "count": 0}, "did you mean Ranging_Time"),
    ({"event": "ploam", "port": 0, "with": {"name": "Upstream_Overhead"}, "count": 0}, "is unknown"),
    ({"event": "omci", "with": {"name": "Get respnse"}, "count": 0}, "did you mean Get response"),
    ({"event": "omci", "with": {"direction": "upstream"}, "count": 0}, "allowed: down, up"),
    ({"event": "state", "with": {"to": "07"}, "count": 0}, "'07' is unknown"),
    ({"event": "tuned", "with": {"to": 5}, "count": 0}, "allowed: 1, 2, 3, 4"),
    ({"event": "service", "with": {"state": "borken"}, "count": 0}, "did you mean broken"),
    ({"event": "action", "with": {"action": {"do": "cutt"}}, "count": 0}, "did you mean cut"),
    ({"action": INSPECT, "result": {"not": {"olt": {"counters": {"bip_erors": 1}}}}}, "did you mean bip_errors"),
    ({"action": INSPECT, "result": {"onu": {"alarms": {"not": {"contains": "LOF"}}}}}, "did you mean LODS"),
    ({"action": {"do": "trace", "onu": XGS}, "result": {"not": {"deliverd": True}}}, "did you mean delivered"),
    (
        {"action": {"do": "omci_get", "onu": XGS, "class_id": 256}, "result": {"values": {"not": {"vendor": "X"}}}},
        "did you mean vendor_id",
    ),
]


@pytest.fixture(scope="module")
def lab():
    with Lab({"ports": PORTS}) as lab:
        lab.run()
        yield lab


@pytest.mark.parametrize(("keys", "words"), MISSPELT)
def test_an_expectation_that_could_never_fail_is_refused(lab, keys, words):
    with pytest.raises(ConfigError, match=words):
        lab.expect(**keys)


@pytest.mark.parametrize(("keys", "words"), MISSPELT)
def test_a_stored_scenario_still_opens_and_warns(keys, words):
    if words.startswith("no "):  # the release refused an unknown ONU or port too
        with pytest.raises(ConfigError, match="there is no"):
            Lab({"ports": PORTS, "scenario": [{"at": "1s", "expect": keys}]})
    else:
        (warning,) = Lab({"ports": PORTS, "scenario": [{"at": "1s", "expect": keys}]}).warnings
        assert re.search(rf"scenario\[0\].expect.*{words}", warning)


def test_tampering_with_an_unknown_message_is_refused_but_only_warned_of_in_a_file(lab):
    tamper = {"do": "tamper", "layer": "ploam", "effect": "drop", "name": "Ranging_Tme"}
    for wrong in {}, {"name": "Ranging_Time", "direction": "up"}, {"name": "Ranging_Time", "layer": "omci"}:
        with pytest.raises(ActionError, match="is unknown"):
            lab.do(tamper | wrong)
    stored = Lab({"ports": PORTS, "scenario": [{"at": "1ms", **tamper}]})
    stored.run("2ms")
    assert "did you mean Ranging_Time" in stored.warnings[0] and not stored.failures


@pytest.mark.parametrize(
    ("name", "fields", "words"),
    [
        ("alram", {}, "did you mean alarm"),
        ("alarm", {"nmae": "LOS"}, "did you mean name"),
        ("alarm", {"name": "LOSi", "onu": XGS}, "did you mean LOBi"),
        (None, {"onu": "PONE00000009"}, "no ONU"),
        (None, {"port": 9}, "no port 9"),
    ],
)
def test_reading_events_warns_and_waiting_for_one_raises(lab, name, fields, words):
    with pytest.warns(UserWarning, match=words) as caught:
        assert lab.events(name, **fields) == []
    assert caught[0].filename == __file__
    with pytest.raises(ConfigError, match=words):
        lab.next_event(name, **fields)


@pytest.mark.filterwarnings("error")
def test_nothing_that_happens_is_taken_for_a_mistake():
    lab = Lab({"ports": PORTS})
    lab.run()
    lab.do("provision", onu=XGS, vlan=100)
    lab.do("dhcp_server")
    lab.do("add_subscriber", onu=XGS, eapol=False)
    lab.do("onu_alarm", onu=GPON, alarm=0)
    lab.do("upgrade", onu=GPON, size_bytes=64)
    lab.do("tune", onu=TWDM, channel=2)
    lab.do("change_rate", onu=PTP, rate_class=2)
    for onu in XGS, GPON, TWDM, PTP:
        lab.do("cut", onu=onu)
    lab.run("3s")
    telling = ("event", "port", "name", "to", "state", "stage")
    kinds = {tuple(map(event.get, telling)): event for event in lab.events()}
    for event in kinds.values():
        fields = {key: value for key, value in event.items() if key != "event"}
        assert event in lab.events(event["event"], **fields)
    for row in lab.onus():
        lab.expect(onu=row.pop("serial"), **row)
    lab.expect(action=INSPECT, result=lab.do(INSPECT))


def test_an_onu_that_was_removed_or_is_yet_to_be_added_may_be_named():
    lab = Lab({"ports": PORTS[:1], "scenario": [{"at": "1s", "do": "add_onu", "settings": {"serial": GPON}}]})
    lab.do("remove_onu", onu=XGS)
    lab.expect(event="ranged", onu=XGS, count=0)
    lab.expect(event="ranged", onu=GPON, within="5s")


def test_outside_onus_may_have_names_of_their_own():
    lab = Lab({"ports": [{"standard": "g-pon", "onus": [{"serial": GPON, "external": True}]}]})
    assert lab.events("vendor_alarm") == []
    with pytest.raises(ExpectationError):
        lab.expect(event="fan_stopped", fields={"fan": 1})
    with pytest.raises(ConfigError, match="did you mean alarm"):
        lab.expect(event="alram", count=0)


def test_every_counter_of_the_olt_is_listed():
    source = "".join(path.read_text() for path in (Path(__file__).parents[3] / "olt").rglob("*.py"))
    indexed = re.findall(r'"(\w+)"', " ".join(re.findall(r"counters\[(.*?)\]", source)))
    updated = re.findall(r"(\w+)=", " ".join(re.findall(r"counters\.update\((.*?)\)", source, re.DOTALL)))
    assert {*indexed, *updated} == set(COUNTERS)
