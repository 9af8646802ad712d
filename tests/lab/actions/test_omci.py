import re
from pathlib import Path

import pytest

from ponemu.lab import Lab
from ponemu.protocol.errors import ActionError

ONU = "PONE00000001"


def one_onu(standard="xgs-pon", **port):
    lab = Lab({"ports": [{"standard": standard, "onus": [{"serial": ONU}], **port}]})
    lab.run_until(lambda: lab.onu(ONU)["mib_synced"])
    return lab


@pytest.fixture(scope="module")
def unchanged():
    with one_onu() as lab:
        yield lab


@pytest.mark.parametrize("tail", ["", "00" * 30, "00" * 30 + "00000028", "00" * 30 + "00000028deadbeef"])
def test_a_raw_request_leaves_as_a_real_olt_sent_it(tail):
    with one_onu("g-pon") as lab:
        answer = lab.do("omci", onu=ONU, hex="8001490a000200008000" + tail)
        assert (
            lab.events("omci", direction="down")[-1]["hex"] == "8001490a000200008000" + "00" * 30 + "00000028c0cbc482"
        )
        assert (answer["name"], answer["result"], answer["values"]) == ("Get response", 0, {"mib_data_sync": 0})


def test_extended_and_broken_raw_requests(unchanged):
    assert unchanged.do("omci", onu=ONU, hex="0700490b0002000000028000")["hex"].startswith("0700290b")
    assert unchanged.do("omci", onu=ONU, hex="0701490c00020000")["name"] is None
    unchanged.run("10ms")
    assert unchanged.events("discarded", layer="omci", side="onu")
    assert unchanged.onu(ONU)["mib_synced"]


def test_typed_requests_round_trip():
    with one_onu() as lab:
        entity = {"onu": ONU, "class_id": 171, "instance": 7}
        row = "f800000080030000400f000000082c68"
        assert lab.do("omci_create", **entity, values={"association_type": 2, 7: "0x0909"})["result"] == 0
        assert lab.do("omci_set", **entity, values={6: row})["result"] == 0
        values = lab.do("omci_get", **entity)["values"]
        assert row in values["received_frame_vlan_tagging_operation_table"]
        assert "11/0x0909" in lab.do("services", onu=ONU)["dangling"][0]
        assert [lab.do("omci_delete", **entity)["meaning"] for _ in range(2)] == ["success", "unknown instance"]
        assert lab.do("audit", onu=ONU) == {"resynchronised": False, "data_sync": 3, "alarms": []}
        assert lab.do("audit", onu=ONU, resync=True) == {"resynchronised": True, "data_sync": 0, "alarms": []}


@pytest.mark.parametrize(
    ("action", "fields", "words"),
    [
        ("omci", {"hex": "0001"}, "8 to 1980 bytes"),
        ("omci", {"hex": "0001490a" + "00" * 50}, "at most 48"),
        ("omci_get", {"class_id": 65530}, "layout of class 65530 is unknown"),
        ("omci_get", {"class_id": 2, "attributes": ["sync"]}, "mib_data_sync"),
        ("omci_get", {"class_id": 2, "attributes": [9]}, "no attribute 9"),
        ("omci_set", {"class_id": 2}, "at least one"),
        ("omci_set", {"class_id": 2, "values": {1: 256}}, "does not fit"),
        ("omci_set", {"class_id": 2, "values": {1: "many"}}, "takes a number"),
        ("omci_set", {"class_id": 171, "values": {6: "00" * 32}}, "a message holds 32"),
        ("omci_create", {"class_id": 171, "values": {"input_tpid": 1}}, "not set by Create"),
        ("provision", {"vlan": 4095}, "4094"),
        ("provision", {"vlan": 1, "uni": 1}, "no UNI 1"),
        ("provision", {"vlan": 1, "fixed_mbps": 5000, "assured_mbps": 5000}, "do not fit"),
        ("provision", {"vlan": 1, "assured_mbps": 10, "max_mbps": 5}, "at least fixed_mbps plus"),
        ("provision", {"vlan": 1, "tcont_type": 4, "assured_mbps": 10}, "type 4 has none"),
        ("provision", {"vlan": 1, "tcont_type": 1}, "needs fixed_mbps"),
        ("provision", {"vlan": 1, "omit": "multicast-port"}, "multicast_vlan"),
        ("deprovision", {}, "no service"),
        ("upgrade", {"image": ""}, "an image has"),
    ],
)
def test_a_bad_action_names_its_cause_and_sends_nothing(unchanged, action, fields, words):
    sent = len(unchanged.events("omci"))
    with pytest.raises(ActionError, match=words):
        unchanged.do(action, onu=ONU, **fields)
    unchanged.run("5ms")
    assert (len(unchanged.events("omci")), unchanged.do("services", onu=ONU)["services"]) == (sent, [])


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon", "ng-pon2"])
def test_a_service_outlives_an_upgrade(standard):
    with one_onu(standard) as lab:
        assert lab.do("provision", onu=ONU, vlan=100, encrypted=True)["state"] == "active"
        assert lab.do("upgrade", onu=ONU, version="3.1")["version"] == "3.1"
        assert [event["stage"] for event in lab.events("upgrade")] == [
            "started",
            "downloaded",
            "activated",
            "committed",
        ]
        assert [event["state"] for event in lab.events("service")] == ["active", "active"]
        assert lab.do("deprovision", onu=ONU)["removed"][0]["vlan"] == 100
        assert not lab.do("audit", onu=ONU)["resynchronised"]


def test_an_image_that_is_not_committed_is_gone_after_a_reboot():
    with one_onu(omci={"extended": True}) as lab:
        lab.do("upgrade", onu=ONU, size_bytes=200_000, commit=False)
        image = {"onu": ONU, "class_id": 7, "instance": 1, "attributes": ["is_active"]}
        assert lab.do("omci_get", **image)["values"] == {"is_active": 1}
        lab.do("reboot", onu=ONU)
        lab.run_until(lambda: len(lab.events("mib_uploaded")) == 3)
        assert lab.do("omci_get", **image)["values"] == {"is_active": 0}


def test_the_manuals_example_runs(capsys):
    page = (Path(__file__).parents[3] / "docs" / "design" / "omci.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    assert -28 < float(capsys.readouterr().out.split()[0]) < -8
