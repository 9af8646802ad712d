"""What the decoder finds in a run's capture, against the events of that run."""

import io
import json
from collections import Counter

import pytest
from support.captures import MACS, decode, json_lines, pcap, run_cli

from ponemu.protocol.link import datagrams as link
from ponemu.tools.cli.main import main
from ponemu.tools.decode.pcap import read_packets
from ponemu.tools.decode.raw import ReadReport
from ponemu.tools.decode.source import open_source

GPON, XGS, TWDM = "PONE00000001", "PONE00000003", "PONE00000005"
NETWORK = f"""
ports:
  - {{standard: g-pon, onus: [{{serial: {GPON}, password: swordfish1}}, {{serial: PONE00000002}}]}}
  - {{standard: xgs-pon, onus: [{{serial: {XGS}}}]}}
  - {{standard: xg-pon, onus: [{{serial: PONE00000004}}]}}
  - {{standard: ng-pon2, onus: [{{serial: {TWDM}, channel: 2}}]}}
  - {{standard: ptp-wdm, onus: [{{serial: PONE00000006}}]}}
scenario:
  - {{at: 200ms, do: provision, onu: {XGS}, vlan: 321}}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "net.yaml").write_text(NETWORK)
    outputs = ["--pcap", folder / "pcapng", "--events", folder / "events"]
    assert main([str(each) for each in ["run", folder / "net.yaml", "--link", "memory", "--json", *outputs]]) == 0
    return folder


@pytest.fixture(scope="module")
def sent(run):
    events = map(json.loads, (run / "events").read_text().splitlines())
    keys = ("event", "port", "onu", "direction", "name", "hex")
    return Counter(tuple(event[key] for key in keys) for event in events if event["event"] in ("ploam", "omci"))


@pytest.fixture(scope="module")
def packets(run):
    tally = ReadReport()
    return [
        each.data for each in read_packets(open_source(io.BytesIO((run / "pcapng").read_bytes()), "", tally), tally)
    ]


def found_in(contents):
    messages, tally = decode(contents, mask=False)
    assert not tally.warnings
    return Counter(
        (each.raw.layer, each.raw.port, each.raw.onu, each.direction, each.name, each.data.hex()) for each in messages
    )


@pytest.mark.parametrize("file", ["pcapng", "events"])
def test_each_transmission_is_found_once_with_its_onu(run, sent, file):
    assert {(layer, port) for layer, port, *_ in sent} == {(layer, n) for layer in ("ploam", "omci") for n in range(5)}
    assert found_in((run / file).read_bytes()) == sent


def test_onus_are_named_after_a_conversion_that_drops_comments(packets, sent):
    assert found_in(pcap(packets)) == sent


def test_a_sniffed_link_with_resends_and_two_hosts(packets, sent):
    sniffed = []
    for sequence, packet in enumerate(each for each in packets if each[12:14] == b"\x08\x00"):
        header, part = link.split_datagram(packet[42:])
        for session in (1, 1, 2) if header.kind == link.Kind.STEP else (1, 1):
            numbered = link.Header(kind=header.kind, more=header.more, session=session, sequence=sequence).pack()
            sniffed.append(MACS + packet[12:26] + bytes((127, 0, 0, 1)) * 2 + packet[34:42] + numbered + part)
    assert found_in(pcap(sniffed)) == sent


def test_filters(capsys, run):
    lines = json_lines(capsys, run / "pcapng", "--onu", XGS.lower(), "--layer", "ploam")
    assert {(line["onu"], line["port"], line["standard"]) for line in lines} == {
        (XGS, 1, "xgs-pon"),
        (None, 1, "xgs-pon"),
    }
    story = ["Burst_Profile", "Serial_Number_ONU", "Assign_ONU-ID", "Registration", "Ranging_Time"]
    assert list(dict.fromkeys(line["name"] for line in lines))[:5] == story
    status, _, err = run_cli(capsys, "decode", run / "pcapng", "--port", "3", "--onu", "PONE00000099")
    assert status == 2 and "it has PONE" in err


def test_passwords_are_masked_and_serial_numbers_are_not(capsys, run):
    lines = {line["name"]: line for line in json_lines(capsys, run / "pcapng", "--onu", GPON, "--layer", "ploam")}
    assert lines["Password"]["fields"]["password"] == "2a" * 10 and b"sword".hex() not in lines["Password"]["hex"]
    assert lines["Assign_ONU-ID"]["fields"]["serial"] == GPON


def test_a_summary_for_each_onu(capsys, run):
    summaries = {each["onu"]: each for each in json_lines(capsys, run / "pcapng", "--summary")}
    assert Counter(each["stage"] for each in summaries.values()) == {"uploaded": 5, "provisioned": 1}
    assert summaries[XGS]["vlan"][0]["rules"][0].startswith("untagged: add VID 321")
    assert not any(each["failed"] or each["unanswered"] or each["dangling_pointers"] for each in summaries.values())


def test_a_ladder_shows_a_broadcast_once(capsys, run):
    lines = run_cli(capsys, "decode", run / "pcapng", "--onu", GPON, "--mermaid")[1].splitlines()
    assert sum("to all, Upstream_Overhead x" in line for line in lines) == 1
    assert "    U1-->>OLT: Password x3" in lines


def test_cloning_needs_to_know_which_onu(capsys, run):
    status, _, err = run_cli(capsys, "clone", run / "pcapng")
    assert status == 2 and "choose one with --onu" in err
    status, out, _ = run_cli(capsys, "clone", run / "pcapng", "--onu", GPON)
    assert status == 0 and out.startswith("version: 1")


def test_the_challenges_results_and_key_name_of_a_mutual_authentication_are_masked(capsys, tmp_path):
    assert run_cli(capsys, "run", "authentication", "--pcap", tmp_path / "pcapng")[0] == 0
    names = ("olt_random_challenge_table", "olt_authentication_result_table", "master_session_key_name", "slice")
    lines = json_lines(capsys, tmp_path / "pcapng", "--onu", "PONE00000001", "--layer", "omci")
    shown = [(name, line["fields"][name]) for line in lines for name in names if name in line["fields"]]
    assert {name for name, _ in shown} == set(names)
    assert {byte for _, value in shown for byte in bytes.fromhex(value)} == {0, ord("*")}
