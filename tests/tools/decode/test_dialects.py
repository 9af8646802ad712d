import json
import re

import pytest
from support.captures import GET, decode, json_lines, raw, run_cli
from support.pastes import PASTES, sample, summaries

from ponemu.protocol.codec.crc import omci_crc

LOGS = ["two-onus.gpon", "omcilog.par", "manager.log", "econet-loop.txt", "pond.txt"]


def essentials(text):
    return [(each.data, each.direction, each.raw.time_s, each.raw.onu, each.notes) for each in decode(text)[0]]


@pytest.mark.parametrize("paste", PASTES)
@pytest.mark.parametrize("name", LOGS)
def test_pasting_changes_nothing(name, paste):
    text = sample(name).read_text()
    assert essentials(PASTES[paste](text)) == essentials(text)


@pytest.mark.parametrize("name", LOGS)
def test_a_log_cut_anywhere_gives_only_its_own_messages(name):
    text = sample(name).read_text()
    whole = [(each.name, each.data) for each in decode(text)[0]]
    for length in range(0, len(text), len(text) // 60):
        messages = [each for each in decode(text[:length])[0] if each.whole]
        assert [(each.name, each.data[:12]) for each in messages] == [
            (message, data[:12]) for message, data in whole[: len(messages)]
        ], length


def test_the_analysers_export(capsys):
    lines = json_lines(capsys, sample("two-onus.gpon"))
    assert [(line["t"], line["direction"], line["name"], line["onu"]) for line in lines] == [
        (10.000125, "up", "Serial_Number_ONU", None),
        (10.05, "down", "Assign_ONU-ID", "onu-3"),
        (10.125, "down", "Request_Password", "onu-3"),
        (10.126, "up", "Password", "onu-3"),
        (10.15, "up", "Encryption_Key", "onu-3"),
        (10.2, "up", "Acknowledge", "onu-3"),
        (11.0, "down", "Create", "onu-3"),
        (11.000125, "down", "Create", "onu-6"),
        (11.005, "up", "Create response", "onu-3"),
        (11.01, "up", "Create response", "onu-6"),
        (12.0, "up", "REI", "onu-6"),
    ]
    assert lines[-1]["fields"] == {"error_count": 5, "sequence": 2} and not any(line["notes"] for line in lines)
    assert not re.search("0a0b0c0d|544f50|a1a2", json.dumps(lines))
    onus = json_lines(capsys, "--summary", sample("two-onus.gpon"))
    found = [(each["retransmissions"], each["activation"]["deactivated"], len(each["failed"])) for each in onus]
    assert found == [(0, 0, 0), (0, 0, 1)]


def test_an_export_whose_first_message_has_lost_its_beginning():
    text = sample("two-onus.gpon").read_text()
    second = text.index('Serial_Number_ONU"/>')
    assert essentials("<mt2-report>\nviews>\n</description>\n" + text[second:]) == essentials(text)


def test_only_wiresharks_shape_gives_a_direction_by_its_bracket():
    ranging = "0404000003f94e00000000007d"
    notes = [each.notes for each in decode(f"< 0:00:18.5 {ranging}\n<4>gpon {ranging}\n> {ranging}\n")[0]]
    assert list(map(bool, notes)) == [False, True, True]


def test_a_password_is_no_serial_number_mask(capsys):
    (line,) = json_lines(capsys, sample("bare-password.txt"))
    assert (line["name"], line["hex"]) == ("Password", "0302" + "2a" * 11) and "guessed" in line["notes"][0]
    (from_an_olt,), _ = decode("ploam rx " + sample("bare-password.txt").read_text())
    assert from_an_olt.name == "Password" and "guessed" in from_an_olt.notes[0]


def test_realteks_parsed_log(capsys):
    (found,) = json_lines(capsys, "--summary", sample("omcilog.par"))
    assert [found[key] for key in ("requests", "answers", "notifications", "mib_resets")] == [5, 4, 1, 1]
    assert [(each["class_id"], each["instances"], each["result"]) for each in found["failed"]] == [(11, [0x0401], 5)]
    assert [(each["class_id"], each["instances"]) for each in found["unanswered"]] == [(262, [0x8000])]
    assert found["vlan"][0]["rules"] == ["only VID 700, 701 may pass; untagged frames are dropped"]
    assert found["alarms"] == [{"class_id": 11, "instance": 0x0101, "name": "LAN-LOS", "before_mib_reset": True}]


def test_a_parsed_upload_and_missing_values(capsys, tmp_path):
    text = """\
[30.450] 0x0001 OntData MibUpload(0x0000)
[30.460] 0x0001 OntData MibUploadRsp(0x0000, SubSeqNum 2)
0x0002 OntData MibUploadNext(SeqNum 0)
0x0002 OntData MibUploadNextRsp(Ontg 0x0000, SerialNum=0x41434d450a0b0c0d, VID=ACME)
0x0003 OntData MibUploadNext(SeqNum 1)
0x0003 OntData MibUploadNextRsp(Unheard 0x0000,Key=0x01)
0x0004 VlanTagFilterData Create(0x0002)
0x0004 VlanTagFilterData CreateRsp(0x0002,Result=0x0)
"""
    (found,) = summaries(capsys, tmp_path, text)
    assert found["upload"]["whole"] and found["identity"] == {"vendor_id": "ACME", "serial": "ACME********"}
    assert found["vlan"][0]["rules"] == ["its forward operation is not in the capture"]
    assert decode(text)[0][0].raw.time_s == 30.45


def test_escaped_strings(capsys):
    lines = json_lines(capsys, sample("manager.log"))
    assert [(line["name"], line["tid"]) for line in lines] == [
        ("Get", 0x21),
        ("Get response", 0x21),
        ("Alarm", 0),
        ("MIB reset", 0x22),
    ]
    assert (lines[1]["fields"]["mib_data_sync"], lines[2]["fields"]["sequence"]) == (9, 13)


@pytest.mark.parametrize("wrap", [repr, lambda data: json.dumps({"text": f"sent {data!r}"})])
def test_every_byte_survives_its_escape(wrap):
    bodies = [GET[:8] + bytes(range(first, first + 32)) + GET[40:44] for first in range(0, 256, 32)]
    messages = [body + omci_crc(body) for body in bodies]
    assert raw("".join(f"{wrap(each)}\n" for each in [b"GET\n/index.html" * 3, *messages])) == messages


def test_the_crc_of_an_image_is_shown(capsys):
    extended = "0010550b00070001000b1a2b3c4d00001000010001"
    for source in (sample("end-download.txt"), extended):
        assert json_lines(capsys, source)[0]["fields"]["crc"] == 0x1A2B3C4D
        assert "crc: 0x1a2b3c4d" in run_cli(capsys, "decode", source)[1]


def test_an_onu_that_is_deactivated_after_its_password(capsys):
    (found,) = json_lines(capsys, "--summary", sample("econet-loop.txt"))
    assert found["answer"][0] == "The ONU was deactivated twice, each time after its password."
    expected = {"onu_ids": [7], "assigned": 2, "ranged": 2, "eqd_bits": 250_000}
    assert found["activation"].items() >= expected.items() and found["identity"]["vendor_id"] == "ACME"
    lines = run_cli(capsys, "decode", "--brief", sample("econet-loop.txt"))[1].splitlines()
    assert "20.000000" in lines[0] and "25.200000" in lines[-1] and not any("guess" in line for line in lines)


def test_copies_and_other_onus_messages_are_not_counted(capsys, tmp_path):
    lines = sample("econet-loop.txt").read_text().splitlines(keepends=True)
    strangers = [line.replace("(07", "(08").replace("FF030741", "FF030842") for line in lines if "Receive" in line]
    (found,) = summaries(capsys, tmp_path, "".join([*(f"<4>{line}" * 3 for line in lines), *strangers]))
    assert found["activation"] == json_lines(capsys, "--summary", sample("econet-loop.txt"))[0]["activation"]


def test_ponds_log(capsys):
    (found,) = json_lines(capsys, "--summary", sample("pond.txt"))
    expected = {"onu_ids": [9], "eqd_bits": 500_000, "furthest_state": "O5.1"}
    assert found["activation"].items() >= expected.items() and found["identity"]["vendor_id"] == "ACME"
    assert [line["standard"] for line in json_lines(capsys, sample("pond.txt"))] == ["xgs-pon"] * 6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("PLOAM: State change O1 -> O2\n", "no further than O2"),
        ("<4>[5ms]PLOAM: State change O2 ==> O3\n", "never given an ONU-ID"),
        ("ploam state: previous - 23, current - 40\n", "never ranged"),
        ("PLOAM: State change O4-->O5\nPLOAM: State change O5-->O2\n", "reached O5, and fell back to O2"),
        ("[1ms]PLOAM: Rx Disable_SN.(FF06FF41 434D450A 0B0C0D00)\n", "disabled this serial number"),
    ],
)
def test_how_far_activation_got(capsys, tmp_path, text, words):
    assert words in summaries(capsys, tmp_path, text)[0]["answer"][0]
