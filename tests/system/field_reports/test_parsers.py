"""Faults that people reported of OMCI parsers and of the tools that read captures."""

import pytest
from support.captures import ALARM, decode, json_lines, run_cli, saved, upload
from support.omci_bench import Bench

from ponemu.onu.omci.profile import OnuProfile

ODD_RECORD = "00082e0a000200000101000007fc00102001002000000000007f330001000100000000000000000000000028"


def test_16_an_unknown_connectivity_mode_is_kept_as_a_number(capsys):
    (line,) = json_lines(capsys, ODD_RECORD)
    (entity,) = line["fields"]["entities"]
    expected = {
        "reported_class_id": 257,
        "total_priority_queue_number": 16,
        "total_traffic_scheduler_number": 32,
        "total_gem_port_id_number": 32,
        "current_connectivity_mode": 0x33,
    }
    assert entity.items() >= expected.items()


def test_16_an_alarm_in_mid_upload_is_handled_apart(capsys, tmp_path):
    messages = upload(["000200008000", ODD_RECORD[16:80]])
    messages.insert(-1, ALARM)
    (summary,) = json_lines(capsys, "--summary", saved(tmp_path, messages))
    assert (summary["upload"]["whole"], summary["upload"]["instances"], summary["unanswered"]) == (True, 2, [])
    assert summary["alarms"] == [{"class_id": 11, "instance": 0x0101, "name": "LAN-LOS"}]


def test_17_extended_messages_decode_without_a_mic_and_are_answered_in_kind(shared):
    messages, tally = decode((shared / "captures/excerpt-huawei-extended.txt").read_bytes())
    assert [(each.omci.extended, each.whole, each.check) for each in messages] == [(True, True, "absent")] * 9
    assert not tally.warnings

    bench = Bench(OnuProfile(omcc_version=0xB0))
    reset = bench.ask_raw(upload([])[0][:44])
    assert (reset.extended, reset.result) == (False, 0)
    requests = [each for each in messages if each.direction == "down"]
    answers = [bench.ask_raw(each.data) for each in requests]
    assert [(each.tid, each.action, each.extended) for each in answers] == [
        (each.omci.tid, each.omci.action, True) for each in requests
    ]
    assert len(answers) == 5 and not bench.discards()


@pytest.fixture
def trace(shared):
    return shared / "captures/oltgcom_4untag_from_olt.pcap"


def test_18_a_short_diagnosis(capsys, trace):
    status, out, _ = run_cli(capsys, "decode", "--summary", trace)
    assert status == 0 and len(out.splitlines()) < 40
    for words in (
        "vendor ZNTS, equipment 142NG",
        "a service was provisioned",
        "whole, 282 messages, 159 instances",
        "Failed      17 commands",
        "2 x Get Vendor class 65530: result 4",
        "1 x Get Software image 7: result 5",
        "1 x Create Vendor class 65305: result 4",
        "8 x Set PoE control 349: result 4",
        "5 x Create Vendor class 255: result 4",
        "Unanswered  none",
        *(f"untagged: add VID {vid}," for vid in (11, 22, 33, 44)),
        *(f"only VID {vid} may pass" for vid in (11, 22, 33, 44)),
    ):
        assert words in out


def test_18_cut_off_in_mid_upload(capsys, trace, tmp_path):
    (tmp_path / "cut.pcap").write_bytes(trace.read_bytes()[:17_050])
    status, out, err = run_cli(capsys, "decode", "--summary", tmp_path / "cut.pcap")
    assert status == 0 and "warning" in err and "is cut off" in err
    for words in (
        "vendor ZNTS, equipment 142NG",
        "it ends in the MIB upload, before any provisioning",
        "incomplete, 100 of 282 messages",
        "Failed      3 commands",
        "1 x MIB upload next",
        "VLAN rules  none",
    ):
        assert words in out
