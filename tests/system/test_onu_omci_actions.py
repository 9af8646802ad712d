import pytest

from ponemu.lab import Lab
from ponemu.lab.actions.base import parse_action
from ponemu.protocol.errors import ActionError
from ponemu.protocol.omci import requests

ONU = "PONE00000001"


def network(standard="xgs-pon", **onu):
    return {"ports": [{"standard": standard, "onus": [{"serial": ONU, **onu}]}]}


@pytest.fixture
def lab():
    with Lab(network(), link="memory") as lab:
        lab.run()
        yield lab


def attributes(lab, class_id):
    return lab.do("onu_mib", onu=ONU, class_id=class_id)["entities"][0]["attributes"]


def resets(lab):
    return len(lab.events("omci", name="MIB reset"))


@pytest.mark.parametrize(
    ("standard", "profile", "instances"),
    [
        ("g-pon", "four-port", 132),
        ("xg-pon", "veip-gateway", 102),
        ("ng-pon2", "bridge", 71),
    ],
)
def test_the_true_mib_is_what_the_olt_uploaded(standard, profile, instances):
    with Lab(network(standard, profile=profile), link="udp") as lab:
        lab.run()
        entities = lab.do("onu_mib", onu=ONU)["entities"]
        assert len(entities) == lab.onu(ONU)["mib_instances"] == instances
        assert attributes(lab, 263)["optical_signal_level"] / 500 == pytest.approx(lab.onu(ONU)["onu_rx_dbm"], abs=0.01)
        lab.do("provision", onu=ONU, vlan=100)
        entities = lab.do("onu_mib", onu=ONU)["entities"]
        assert len(entities) > instances
        assert not [pointer for entity in entities for pointer in entity["pointers"] if pointer["dangling"]]


def test_alarms_reach_the_olt(lab):
    lab.do("uni_link", onu=ONU, up=False)
    lab.do("onu_alarm", onu=ONU, alarm="battery missing")
    lab.run_until(lambda: len(lab.onu(ONU)["alarms"]) == 2, "1s")
    assert lab.do("onu_mib", onu=ONU, class_id=11)["entities"][0]["alarms"] == ["LAN-LOS"]
    assert attributes(lab, 11)["operational_state"] == 1
    lab.do("uni_link", onu=ONU, up=True)
    lab.do("onu_alarm", onu=ONU, alarm=2, raised=False)
    lab.run_until(lambda: not lab.onu(ONU)["alarms"], "1s")


@pytest.mark.parametrize("forget", [False, True])
def test_the_audit_finds_a_desynchronised_mib(lab, forget):
    lab.do("provision", onu=ONU, vlan=100)
    before = resets(lab)
    lab.do("desync_mib", onu=ONU, forget=forget)
    lab.run_until(lambda: resets(lab) == before + 1, "2min")
    lab.expect(onu=ONU, mib_synced=True, within="5s")
    lab.run("1s")
    assert attributes(lab, 84)["vlan_filter_list"].startswith("0064")


def test_quirks_come_and_go(lab):
    slow = {"delay": "20ms", "messages": ["get"], "every": 2}
    assert lab.do("quirks", onu=ONU, slow=slow, silent=True, omcc_version=0x80) == ["slow", "silent", "omcc_version"]
    assert attributes(lab, 257)["omcc_version"] == 0x80
    lab.run_until(lambda: not lab.onu(ONU)["mib_synced"], "2min")
    assert lab.do("quirks", onu=ONU, silent=False, omcc_version=False, extra_classes=[65300]) == [
        "slow",
        "extra_classes",
    ]
    lab.expect(onu=ONU, mib_synced=True, within="1min")
    assert attributes(lab, 257)["omcc_version"] == 0xB4
    assert list(attributes(lab, 65300)) == ["0x8000"]
    first, second = (parse_action(event["action"]).changes() for event in lab.events("action"))
    assert (first["slow"].every, set(second)) == (2, {"silent", "omcc_version", "extra_classes"})


@pytest.mark.parametrize(
    ("action", "complaint"),
    [
        ({"do": "uni_link", "uni": 1, "up": False}, "no UNI 1"),
        ({"do": "onu_alarm", "class_id": 11, "instance": 5, "alarm": 0}, "instance 0x0005"),
        ({"do": "onu_alarm", "alarm": "batery missing"}, "did you mean Battery missing"),
        ({"do": "onu_alarm", "alarm": 224}, "from 0 to 223"),
        ({"do": "quirks", "unknown_classes": [2]}, "can do without"),
        ({"do": "quirks", "slow": "fast"}, "not a duration"),
    ],
)
def test_refusals(lab, action, complaint):
    with pytest.raises(ActionError, match=complaint):
        lab.do(action, onu=ONU)


def test_pm_and_alarms_follow_the_emulated_light(lab):
    for class_id in (312, 345):
        lab.do("omci", onu=ONU, hex=requests.create(class_id, 0x8001).pack_as(0x7000 + class_id).hex())
    lab.do("attenuate", onu=ONU, db=lab.onu(ONU)["onu_rx_dbm"] + 28.2)
    lab.run("15min")
    assert lab.do("onu_mib", onu=ONU, class_id=263)["entities"][0]["alarms"][0] == "Low received optical power"
    fec = attributes(lab, 312)
    assert fec["interval_end_time"] == 1
    assert fec["total_code_words"] >= fec["corrected_code_words"] > fec["uncorrectable_code_words"]
    assert attributes(lab, 345)["baseline_omci_messages_received_count"] >= 14
