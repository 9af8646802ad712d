import io
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.captures import (
    CREATE,
    CREATED,
    EXCHANGE,
    GET,
    GOT,
    baseline,
    decode,
    ethernet,
    json_lines,
    log,
    pcap,
    run_cli,
    saved,
    upload,
)

from ponemu.protocol.codec.crc import with_crc8
from ponemu.tools.decode.ladder import rungs, terminal_lines
from ponemu.tools.decode.listing import as_json, text_lines
from ponemu.tools.decode.summary import summarise
from ponemu.tools.decode.summary_text import summary_lines

SERIAL, PASSWORD = b"ACME\x12\x9a\xc4\x7e", b"hunter2pass"
VIEWS = [(), ("--brief",), ("--json",), ("--summary",), ("--summary", "--json"), ("--ladder",), ("--mermaid",)]
WITH_SECRETS = {
    "serial in a Get": baseline("0001290a 01000000 002000" + SERIAL.hex()),
    "serial in an upload": baseline("00022e0a 00020000 00060101 2000" + SERIAL.hex()),
    "logical password": baseline("0003290a 01000000 000020" + PASSWORD.hex()),
    "SIP password": baseline("0004480a 00940001 2000" + PASSWORD.hex()),
    "vendor's LOID class": baseline("0005290a fffa0000 002000" + PASSWORD.hex()),
    "vendor's WAN class": baseline("0006440a ff210001 0001" + PASSWORD.hex()),
    "change of value": baseline("0000110a 01000000 0020" + PASSWORD.hex()),
    "key table": baseline("00073a0a 014c0000 000020" + PASSWORD.hex()),
    "extended Get": bytes.fromhex("0008290b 01000000 0013 00 0020 0000 0000") + PASSWORD + b"\0",
    "extended upload": bytes.fromhex("00092e0b 00020000 0019 0001 00020000 8000 00 0008 01000000 2000") + SERIAL,
    "PLOAM password": with_crc8(b"\4\2" + PASSWORD[:10]),
    "PLOAM serial": with_crc8(b"\xff\1" + SERIAL + b"\0\5"),
    "registration ID": b"\0\4\2\0" + PASSWORD.ljust(36, b"\0"),
}


def test_json_has_the_fixed_keys_and_the_fields(capsys, tmp_path):
    lines = json_lines(capsys, saved(tmp_path, EXCHANGE))
    assert [line["hex"] for line in lines] == [message.hex() for message in EXCHANGE]
    expected = {"layer": "omci", "direction": "up", "name": "Get response", "class_id": 2, "instance": 0, "line": 2}
    assert lines[1].items() >= expected.items() and lines[1]["fields"]["mib_data_sync"] == 7
    assert lines[2]["fields"]["port_id"] == 0x0401


def test_the_listing_explains_and_says_what_it_skipped(capsys, tmp_path):
    (tmp_path / "log").write_text(log("Huawei"))
    status, out, err = run_cli(capsys, "decode", tmp_path / "log")
    assert status == 0 and "mib_data_sync: 7" in out and "Ethernet UNI 11/0x0101: LAN-LOS" in out
    assert err == "5 messages (text, Huawei); skipped 15 of 25 lines\n"


@pytest.mark.parametrize(
    "arguments", [[GET.hex(), GOT.hex()], [f"{GET.hex(' ')}\n0x{GOT.hex()}"], [GET.hex(":"), GOT.hex(" ", 4)]]
)
def test_hex_on_the_command_line(capsys, arguments):
    assert [line["hex"] for line in json_lines(capsys, *arguments)] == [GET.hex(), GOT.hex()]


@pytest.mark.parametrize("width", [1, 2, 4, 8, 16])
def test_hex_that_the_shell_has_split(capsys, width):
    assert [line["hex"] for line in json_lines(capsys, *CREATE.hex(" ", width).split())] == [CREATE.hex()]


@pytest.mark.parametrize("contents", [log("bare").encode(), pcap(map(ethernet, EXCHANGE))])
@pytest.mark.parametrize("arguments", [[], ["-"]])
def test_standard_input(capsys, monkeypatch, contents, arguments):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(contents)))
    assert len(json_lines(capsys, *arguments)) == len(EXCHANGE)


def test_its_own_json_can_be_read_again(capsys, tmp_path):
    first = json_lines(capsys, saved(tmp_path, EXCHANGE))
    (tmp_path / "again").write_text("".join(json.dumps(line) + "\n" for line in first))
    assert json_lines(capsys, tmp_path / "again") == first


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.pcap"], "absent.pcap: no such file"),
        (["."], "Is a directory"),
        (["prose"], "no OMCI or PLOAM message was found (text); skipped 1 of 1 line"),
        (["empty"], "no OMCI or PLOAM message"),
        (["ffffffffffffffffffffffff"], "no OMCI or PLOAM message"),
        (["prose", "--json", "--ladder"], "choose one"),
        ([GET.hex(), "--onu", "PONE00000001"], "does not say whose"),
    ],
)
def test_bad_input(capsys, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prose").write_text("Nothing to see.\n")
    (tmp_path / "empty").touch()
    status, out, err = run_cli(capsys, "decode", *arguments)
    assert (status, out) == (2, "") and cause in err


def test_a_capture_of_other_traffic_is_no_error(capsys, tmp_path):
    (tmp_path / "lan").write_bytes(pcap([bytes(60)]))
    assert run_cli(capsys, "decode", tmp_path / "lan") == (0, "", "0 messages (pcap); skipped 1 of 1 packet\n")


@pytest.mark.parametrize("case", WITH_SECRETS)
def test_secrets_are_masked_in_every_view(capsys, case):
    message = WITH_SECRETS[case]
    for view in VIEWS:
        out = run_cli(capsys, "decode", *view, message.hex())[1].replace(" ", "").lower()
        assert not re.search(f"{SERIAL[4:].hex()}|hunter|{PASSWORD[:6].hex()}", out), view
    (line,) = json_lines(capsys, message.hex())
    assert line["masked"] and len(bytes.fromhex(line["hex"])) == len(message)
    if len(message) in (13, 48):
        assert line["check"] == "good" and line["hex"].endswith("2a" * (1 if len(message) == 13 else 4))
    assert json_lines(capsys, "--show-secrets", message.hex())[0]["hex"] == message.hex()


def test_a_serial_number_is_masked_where_it_turns_up_again(capsys):
    host_name = baseline("0002290a 00860000 000002" + b"gw-ACME129AC47E".hex())
    _, again = json_lines(capsys, WITH_SECRETS["serial in a Get"].hex(), host_name.hex())
    assert again["fields"]["host_name"] == "gw-ACME********"


def test_wire_strings_stay_text(capsys, tmp_path):
    name = "\x1b[2J\n<img src=x>;%%{init}\u202e"
    equipment = baseline("0001290a 01010000 008000" + b"\x1b]0;x\x07\n\x9b<b>".hex())
    event = {"event": "omci", "onu": name, "direction": "up", "hex": equipment.hex()}
    (tmp_path / "events").write_text(json.dumps(event) + "\n")
    for view in VIEWS:
        _, out, err = run_cli(capsys, "decode", *view, tmp_path / "events")
        assert re.fullmatch(r"[ -~\n]+", out + err), view
    participant = out.splitlines()[2]
    assert re.fullmatch(r"    participant U1 as (?:#\d+;|[\w =])+", participant) and len(out.splitlines()) == 4


def test_ladders_fold_an_upload_and_mark_a_failure(capsys, tmp_path):
    file = saved(tmp_path, [*upload(["000200008000"] * 3), CREATE, baseline("0102240a 010c0401 07")])
    drawn = run_cli(capsys, "decode", "--ladder", file)[1].splitlines()
    assert len(drawn) == 8 and re.search(r"\|- MIB upload next x3, 3 answered -+>\|$", drawn[5])
    assert re.search(r"\|<- ! Create response.*instance exists -+\|$", drawn[7])
    assert len({len(line) for line in drawn[1:]}) == 1
    assert len(run_cli(capsys, "decode", "--ladder", "--unfold", file)[1].splitlines()) == 13
    mermaid = run_cli(capsys, "decode", "--mermaid", file)[1].splitlines()
    assert mermaid[:3] == ["sequenceDiagram", "    participant OLT", "    participant U1 as ONU"]
    assert mermaid[-3] == "    OLT->>U1: MIB upload next x3, 3 answered" and mermaid[-1].startswith("    U1-xOLT: ")


_headers = st.builds(
    lambda tid, flags, action, class_id: bytes((0, tid, flags | action, 0x0A)) + class_id.to_bytes(2) + bytes(2),
    st.integers(0, 1),
    st.sampled_from([0, 0x20, 0x40]),
    st.integers(0, 31),
    st.sampled_from([0, 2, 7, 47, 78, 84, 130, 171, 256, 263, 268, 309, 332, 334, 65530]),
)


@given(st.lists(st.tuples(_headers, st.booleans(), st.binary(max_size=32)), max_size=30))
def test_no_contents_upset_any_view(parts):
    frames = []
    for header, extended, contents in parts:
        if extended:
            frames.append(header[:3] + b"\x0b" + header[4:] + len(contents).to_bytes(2) + contents)
        else:
            frames.append((header + contents).ljust(40, b"\0"))
        if header[2] & 0x40:
            frames.append((header[:2] + bytes([header[2] ^ 0x60]) + header[3:]).ljust(40, b"\0"))
    messages, _ = decode(pcap(map(ethernet, frames)))
    assert len([json.dumps(as_json(each)) for each in messages]) == len(frames)
    lines = [*text_lines(messages), *terminal_lines(rungs(messages))]
    lines += (line for each in summarise(messages) for line in summary_lines(each))
    assert re.fullmatch(r"[ -~\n]*", "".join(lines))


def summary_of(capsys, tmp_path, messages):
    return json_lines(capsys, "--summary", saved(tmp_path, messages))[0]


def test_a_retransmission_is_one_command(capsys, tmp_path):
    refused = baseline("0102240a 010c0401 03")
    summary = summary_of(capsys, tmp_path, [CREATE, CREATE, refused, refused, GET, GET])
    assert summary["retransmissions"] == 2
    assert [(each["name"], each["count"]) for each in summary["failed"]] == [("Create", 1)]
    assert [(each["name"], each["count"], each["first_line"]) for each in summary["unanswered"]] == [("Get", 1, 5)]
    assert summary["service"]["GEM ports"] == 0


@pytest.mark.parametrize(
    ("messages", "stage"),
    [
        ([GET], "unanswered"),
        ([GET, GOT], "talking"),
        ([GOT], "one-sided"),
        (upload([])[:2], "reset"),
        (upload(["000200008000"] * 3)[:-1], "uploading"),
        (upload(["000200008000"]), "uploaded"),
        ([CREATE, CREATED], "provisioning"),
    ],
)
def test_how_far_it_got(capsys, tmp_path, messages, stage):
    assert summary_of(capsys, tmp_path, messages)["stage"] == stage


def test_vlan_rules_are_those_that_stand_at_the_end(capsys, tmp_path):
    commands = [
        ("44", "00ab0001", "02 0101", 0),
        ("48", "00ab0001", "0400 f8000000 f8000000 000f0000 00000324", 0),
        ("48", "00ab0001", "0400 f8000000 806f0000 400f0000 000806f0", 0),
        ("48", "00ab0001", "0400 f8000000 806f0000 ffffffff ffffffff", 0),
        ("48", "00ab0001", "0400 f8000000 80030000 400f0000 00082c68", 3),
    ]
    messages = upload(["000200008000"])
    for tid, (kind, entity, contents, result) in enumerate(commands, 0x10):
        messages.append(baseline(f"{tid:04x}{kind}0a{entity}{contents}"))
        messages.append(baseline(f"{tid:04x}2{kind[1]}0a{entity}{result:02x}"))
    summary = summary_of(capsys, tmp_path, messages)
    (tagging,) = summary["vlan"]
    assert tagging["on"] == {"class_id": 11, "instance": 0x0101}
    assert tagging["rules"] == ["untagged: add VID 100, priority 0, TPID 0x8100"]
    assert [(each["class_id"], each["target_class_id"]) for each in summary["dangling_pointers"]] == [(171, 11)]
