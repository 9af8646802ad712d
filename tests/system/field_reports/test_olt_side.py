"""Faults reported from real networks, in which the OLT's part is what matters."""

import pytest
from support.omci_pair import OmciPair

from ponemu.lab import Lab
from ponemu.protocol.errors import ActionError
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.message import parse

ONU = "PONE00000001"


@pytest.fixture
def network(tmp_path):
    def make(standard="xgs-pon", onu=None, profile=None, **port):
        onu = {"serial": ONU, **(onu or {})}
        if profile:
            onu["profile"] = str(path := tmp_path / "profile.yaml")
            path.write_text(profile)
        return Lab({"ports": [{"standard": standard, "onus": [onu], **port}]})

    return make


def messages(lab, direction="down", since_s=0.0):
    return [parse(bytes.fromhex(e["hex"])) for e in lab.events("omci", direction=direction) if e["t"] > since_s]


def states(lab):
    return [event["to"] for event in lab.events("state", side="onu")]


def synced(lab):
    lab.run_until(lambda: lab.onu(ONU)["mib_synced"], within="20s")


def passes_traffic(lab):
    before = len(lab.events("frame", at="nni"))
    lab.do("inject", onu=ONU, hex="ffffffffffff020000000001" + "0800" + "00" * 46)
    lab.run("20ms")
    return len(lab.events("frame", at="nni")) > before


def value(lab, class_id, instance, key):
    return lab.do("omci_get", onu=ONU, class_id=class_id, instance=instance, attributes=[key])["values"][key]


def test_1_an_unknown_serial_waits_until_it_is_admitted(network):
    with network(admission="serial", onu={"admitted": False}) as lab:
        lab.run("5s")
        assert (lab.onu(ONU)["state"], messages(lab)) == ("O2-3", [])
        assert lab.ports()[0]["waiting_serials"] == [ONU]
        lab.do("admit", onu=ONU)
        synced(lab)
        assert (lab.onu(ONU)["state"], lab.ports()[0]["waiting_serials"]) == ("O5", [])


def test_2_a_password_in_the_wrong_encoding_loops(network):
    admission = {"by": "password", "admitted": [{"serial": ONU, "password": "1234567890"}]}
    with network("g-pon", {"password_hex": "1234567890"}, admission=admission) as lab:
        lab.run("20s")
        assert states(lab).count("O5") >= 2
        assert "password" in lab.onu(ONU)["why"]
        assert messages(lab) == []
    with network("g-pon", {"password": "1234567890"}, admission=admission) as lab:
        lab.run("20s")
        assert (states(lab).count("O5"), lab.onu(ONU)["mib_synced"]) == (1, True)


def test_3_a_wrong_registration_id_is_ranged_but_not_served(network):
    admission = {"by": "registration-id", "admitted": [{"registration_id": "right"}], "leave_ranged": True}
    with network(onu={"registration_id": "wrong"}, admission=admission) as lab:
        assert lab.do("provision", onu=ONU, vlan=100)["state"] == "pending"
        onu = lab.onu(ONU)
        assert (onu["state"], onu["in_service"], onu["mib_synced"]) == ("O5", False, False)
        assert onu["eqd_bits"] is not None
        assert "registration" in onu["why"]
        assert (messages(lab), passes_traffic(lab)) == ([], False)


def test_4_deactivation_fails_an_open_request_and_activation_starts_again(tmp_path):
    (profile := tmp_path / "slow.yaml").write_text("quirks: {slow: {delay: 800ms, classes: [263]}}")
    ports = [{"standard": "xgs-pon", "onus": [{"serial": ONU, "profile": str(profile)}]}]
    with Lab({"ports": ports, "scenario": [{"at": "2100ms", "do": "deactivate", "onu": ONU}]}) as lab:
        lab.run("2s")
        with pytest.raises(ActionError, match="left service"):
            value(lab, Me.ANI_G, 0x8001, "sr_indication")
        assert lab.now_s < 2.2
        lab.run_until(lambda: lab.onu(ONU)["onu_id"] is None, within="100ms")
        with pytest.raises(ActionError, match="no OMCC"):
            lab.do("audit", onu=ONU)
        synced(lab)
        assert states(lab).count("O5") == 2


@pytest.mark.parametrize("version", [0x80, 0xA0, 0xB4])
def test_5_the_omcc_version_decides_refusal_and_format(network, version):
    with network(profile=f"omcc_version: {version}", omci={"omcc_versions": [0x80, 0x81, 0x82, 0x83]}) as lab:
        lab.run("20s")
        assert lab.onu(ONU)["mib_synced"] == (version == 0x80)
        if version != 0x80:
            assert f"OMCC version 0x{version:02X}" in lab.onu(ONU)["why"]
            assert states(lab).count("O5") >= 2
    with network(profile=f"omcc_version: {version}", omci={"extended": True}) as lab:
        synced(lab)
        assert any(message.extended for message in messages(lab)) == (version == 0xB4)


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_6_traffic_resumes_after_re_ranging_without_a_reset(network, standard):
    with network(standard) as lab:
        lab.do("provision", onu=ONU, vlan=100)
        count, since_s = value(lab, Me.ONU_DATA, 0, "mib_data_sync"), lab.now_s
        lab.do("deactivate", onu=ONU)
        synced(lab)
        lab.run("10ms")
        assert {message.action for message in messages(lab, since_s=since_s)} == {
            MessageType.GET,
            MessageType.GET_ALL_ALARMS,
        }
        assert any(event["t"] > since_s for event in lab.events("ploam", name="Assign_Alloc-ID"))
        assert (value(lab, Me.ONU_DATA, 0, "mib_data_sync"), passes_traffic(lab)) == (count, True)

        lab.do("power_off", onu=ONU)
        lab.run("3s")
        lab.do("power_on", onu=ONU)
        synced(lab)
        assert [event["cause"] for event in lab.events("mib_uploaded")] == ["new", "factory-mib"]
        assert passes_traffic(lab)


def test_7_three_hundred_pm_intervals_cause_no_reset(network):
    with network(supervise_every="15min", discover_every="15min", omci={"audit_every": "15min"}) as lab:
        synced(lab)
        assert lab.do("omci_create", onu=ONU, class_id=Me.FEC_PM, instance=0x8001)["result"] == 0
        numbers = []
        for _ in range(300):
            lab.run("15min")
            numbers.append(value(lab, Me.FEC_PM, 0x8001, "interval_end_time"))
        assert numbers == [*range(1, 256), *range(45)]
        assert len(lab.events("omci", name="MIB reset")) == 1


def test_7_a_late_create_is_repeated_and_carried_out_once(network):
    with network(profile="quirks: {slow: {delay: 1500ms, messages: [create], times: 1}}") as lab:
        synced(lab)
        assert lab.do("omci_create", onu=ONU, class_id=Me.GAL_ETHERNET_PROFILE, instance=1)["result"] == 0
        lab.run("2s")
        first, retry = (event["hex"] for event in lab.events("omci", name="Create"))
        assert first == retry
        assert {message.result for message in messages(lab, "up") if message.action == MessageType.CREATE} == {0}
        assert lab.do("audit", onu=ONU) == {"resynchronised": False, "data_sync": 1, "alarms": []}


def test_8_a_damaged_download_beside_provisioning():
    ports = [{"standard": "g-pon", "onus": [{"serial": ONU}]}]
    with Lab({"ports": ports, "scenario": [{"at": "2005ms", "do": "provision", "onu": ONU, "vlan": 100}]}) as lab:
        lab.run("2s")
        with pytest.raises(ActionError, match=r"End software download.*result 1"):
            lab.do("upgrade", onu=ONU, size_bytes=31 * 16 * 40, window=16, lose_section=20, bad_crc=True)
        down, up = messages(lab, since_s=2), messages(lab, "up", since_s=2)
        sections = [index for index, message in enumerate(down) if message.action == MessageType.DOWNLOAD_SECTION]
        creates = [index for index, message in enumerate(down) if message.action == MessageType.CREATE]
        assert sections[0] < creates[0] < creates[-1] < sections[-1]
        assert [message.result for message in up if message.action == MessageType.CREATE] == [0] * len(creates)
        assert len(sections) == 41 * 16 - 1
        answers = [tuple(message.contents[:2]) for message in up if message.action == MessageType.DOWNLOAD_SECTION]
        assert [result for result, _ in answers] == [0, 1] + [0] * 39
        assert {section for result, section in answers if result == 0} == {15}
        assert value(lab, Me.SOFTWARE_IMAGE, 1, "is_valid") == 0
        assert not lab.do("audit", onu=ONU)["resynchronised"]


def test_10_a_port_that_does_not_exist_breaks_the_service_by_name(network):
    with network(profile="ethernet_unis: [0x0401]") as lab:
        synced(lab)
        answer = lab.do("omci_set", onu=ONU, class_id=11, instance=0x0101, values={"administrative_state": 0})
        assert (answer["result"], value(lab, Me.ONU_DATA, 0, "mib_data_sync")) == (5, 0)
        service = lab.do("provision", onu=ONU, vlan=100, uni_instance=0x0101)
        assert (service["state"], passes_traffic(lab)) == ("broken", False)
        assert any("tp_pointer" in problem and "11/0x0101" in problem for problem in service["problems"])
        lab.do("deprovision", onu=ONU)
        assert (lab.do("provision", onu=ONU, vlan=100)["state"], passes_traffic(lab)) == ("active", True)


@pytest.mark.parametrize("unis", [1, 2, 4])
def test_12_each_uni_is_uploaded_with_its_uni_g(network, unis):
    instances = list(range(0x0101, 0x0101 + unis))
    with network(profile=f"ethernet_unis: {instances}") as lab:
        synced(lab)
        records = [message.contents for message in messages(lab, "up") if message.action == MessageType.MIB_UPLOAD_NEXT]
        for class_id in (11, 264):
            assert sorted({int.from_bytes(r[2:4]) for r in records if r[:2] == class_id.to_bytes(2)}) == instances


def test_12_a_silent_onu_causes_retries_and_a_link_error(network):
    with network(profile="quirks: {silent: true}") as lab:
        lab.run()
        onu = lab.onu(ONU)
        assert (onu["state"], onu["mib_synced"], onu["alarms"]) == ("O5", False, ["OMCC link error"])
        assert onu["why"] == "OMCC link error: no answer to Get after 4 tries"
        assert messages(lab) == messages(lab)[:1] * 4


def test_16_an_alarm_and_an_odd_value_in_mid_upload():
    odd = bytes.fromhex("00082e0a000200000101000007fc00102001002000000000007f330001000100000000000000000000000028")
    pair = OmciPair(up=False)
    pair.upstream = lambda data: [data[:2] + odd[2:] if data[2:14] == odd[2:14] else data]
    pair.manager.link_up()
    pair.run(requests=6)
    pair.agent.set_alarm(Me.ETHERNET_UNI, 0x0101, 0, True)
    pair.run(requests=2)
    assert (pair.manager.alarms, pair.manager.synced) == (["LAN-LOS"], False)
    pair.run()
    assert (pair.manager.alarms, pair.manager.synced, pair.context.fields_of("discarded")) == (["LAN-LOS"], True, [])
    assert [pair.manager.mib.get(Me.ONU2_G, 0, index) for index in (6, 7, 9, 12)] == [16, 32, 32, 0x33]
