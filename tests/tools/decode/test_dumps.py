import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.captures import GET, baseline, decode, json_lines, run_cli, saved
from support.pastes import PASTES, sample, summaries

from ponemu.lab import Lab
from ponemu.lab.dumps import read_dump
from ponemu.lab.dumps.dump import MAX_ENTITIES, MAX_ROWS
from ponemu.lab.profiles.file import load_profile
from ponemu.protocol.ethernet.vlan import DEFAULT_ROWS
from ponemu.protocol.omci.mib import Mib

ROWS = ["f800000080235000400f0000000815e2", "f8000000f8000002000f0000000315ec", "f8000000e8000000c00f0000000f0000"]
RULES = [
    "one tag (VID 70, the input TPID): remove it; add VID 700, priority of the inner tag, the output TPID",
    "untagged, PPPoE: add VID 701, priority 3, TPID 0x8100",
    "any other frame with one tag: drop",
]
UNI = {"class_id": 11, "instance": 0x0101}
DUMPS = [path.name for path in sorted(sample("cig-show.txt").parent.iterdir())] + ["small.ini"]
ONU = "PONE00000001"


def summary(capsys, name):
    (found,) = json_lines(capsys, "--summary", sample(name))
    return found


def rules(found):
    return {(each["class_id"], each["instance"]): each["rules"] for each in found["vlan"]}


def entities(text):
    return list(decode(text)[1].dump.entities())


def test_realteks_vlans(capsys):
    found = summary(capsys, "realtek-vlans.txt")
    assert rules(found) == {
        (171, 0x0101): RULES,
        (84, 0x1102): ["only VID 700, 701, 702 may pass; untagged frames are dropped"],
        (84, 0x1103): ["tagged frames are dropped; untagged frames pass"],
    }
    assert (found["vlan"][0]["on"], found["dangling_pointers"]) == (UNI, [])
    assert found["answer"] == [
        "For the network's VLAN 700, set VLAN 70 on the router.",
        "For the network's VLAN 701, set no VLAN on the router (PPPoE only).",
        "For the untagged service, set no VLAN on the router.",
        "A filter allows VLAN 702, but no rule leads to it.",
    ]


def test_realteks_identity(capsys):
    found = summary(capsys, "realtek-identity.txt")
    expected = {"rx_dbm": -20, "tx_dbm": 2, "olt_vendor_id": "OLTX", "software": "NEW-2.0", "serial": "ACME********"}
    assert found["identity"].items() >= expected.items()
    status, out, err = run_cli(capsys, "decode", "--summary", sample("realtek-identity.txt"))
    assert out.startswith("Answer      The OLT seems to have provisioned nothing: there is no class 171 instance.")
    assert status == 0 and "names are not known: AuthSecMethod" in err


def test_cig(capsys):
    found = summary(capsys, "cig-show.txt")
    assert found["identity"] == {
        "vendor_id": "ACME",
        "version": "HW-1",
        "serial": "ACME********",
        "logical_id": "*" * 8,
    }
    assert rules(found) == {
        (171, 0x0101): RULES[:2],
        (84, 2): ["only VID 700, 701 may pass; untagged frames are dropped"],
    }


def test_lantiq_counts_from_zero_or_one(capsys):
    (tagging,) = summary(capsys, "lantiq-meg.txt")["vlan"]
    settings = {"input_tpid": 0x8100, "output_tpid": 0x8100, "downstream_mode": 0}
    assert tagging == {"class_id": 171, "instance": 0x0101, "on": UNI, "rules": RULES} | settings
    text = sample("lantiq-meg.txt").read_text()
    assert entities(re.sub(r"(?m)^ (\d) ", lambda match: f" {int(match[1]) - 1} ", text)) == entities(text)


def test_the_vlan_table_in_both_forms(capsys):
    found = summary(capsys, "vlan-table.txt")
    assert (rules(found), found["vlan"][0]["on"]) == ({(171, 0x0101): RULES}, None)
    text = sample("vlan-table.txt").read_text()
    labels = [f"Filter {tag} {part}" for tag in ("Outer", "Inner") for part in ("Priority", "VID", "TPID/DEI")]
    labels += ["Filter EtherType", "Filter Extended Criteria", "Treatment tags to remove"]
    labels += [f"Treatment {tag} {part}" for tag in ("outer", "inner") for part in ("priority", "VID", "TPID/DEI")]
    pairs = (pair for row in text.splitlines()[4:] for pair in zip(labels, row.split(), strict=True))
    long_form = "Extended VLAN table 257\n" + "".join(
        f"{label}:\t\t{value}\t(0x8100 words)\n" for label, value in pairs
    )
    assert entities(long_form) == entities(text)


def test_zte(capsys):
    found = summary(capsys, "zte-showmedata.txt")
    assert found["identity"] == {"olt_vendor_id": "OLTX", "olt_equipment_id": "SHELF-0123456789", "software": "NEW-2.0"}
    images = [tuple(image.values()) for image in found["images"]]
    assert images == [(0, "NEW-2.0", True, True), (1, "OLD-1.0", False, False)]


def test_a_dump_gives_the_summary_of_a_capture_that_left_the_same_mib(capsys, tmp_path):
    commands = ["440a00ab0101 020101", *(f"480a00ab0101 0400{row}" for row in ROWS)]
    messages = [baseline(f"{tid:04x}{command}") for tid, command in enumerate(commands, 1)]
    (captured,) = json_lines(capsys, "--summary", saved(tmp_path, messages))
    dumped = summary(capsys, "lantiq-meg.txt")
    assert (dumped["vlan"], dumped["router"]) == (captured["vlan"], captured["router"])


@pytest.mark.parametrize("paste", PASTES)
@pytest.mark.parametrize("name", DUMPS)
def test_pasting_changes_nothing(name, paste):
    text = sample(name).read_text()
    messages, tally = decode(PASTES[paste](text))
    assert list(tally.dump.entities()) == entities(text)
    assert not messages and not tally.dump.is_cut


@pytest.mark.parametrize("name", ["realtek-vlans.txt", "cig-show.txt", "lantiq-meg.txt", "vlan-table.txt"])
def test_a_dump_cut_anywhere_gives_no_wrong_number(name):
    text = sample(name).read_text()
    whole = read_dump(text).mib()
    for length in range(0, len(text), 3):
        mib = read_dump(text[:length]).mib()
        for entity in mib:
            assert entity in whole, length
            for key, value in mib.read(*entity).items():
                if key.endswith("operation_table"):
                    assert set(mib.rows(*entity, key)) <= {*whole.rows(*entity, key), *DEFAULT_ROWS}, length
                elif isinstance(value, int):
                    assert value == whole.get(*entity, key), length


@pytest.mark.parametrize(
    ("name", "lost"),
    [("realtek-vlans.txt", "#|X{9}|Vlan|ExtVlan"), ("cig-show.txt", "#|Table"), ("cig-show.txt", "Table")],
)
def test_a_class_is_told_by_its_keys_where_its_heading_is_lost(name, lost):
    text = sample(name).read_text()
    assert entities(re.sub(f"(?m)^({lost}).*\n", "", text)) == entities(text)


@pytest.mark.parametrize("name", ["realtek-vlans.txt", "cig-show.txt", "lantiq-meg.txt", "vlan-table.txt"])
def test_the_later_of_two_prints_wins(name):
    text = sample(name).read_text()
    earlier = re.sub(r"\b70\b", "71", text).replace("0x1103", "0x1104").replace("0x80 0x23", "0x80 0x24")
    assert entities(earlier) != entities(text) == entities(earlier + text)


def test_hex_in_a_dump_is_no_message_and_a_log_beside_it_is_read():
    value = f"EntityID = 0x0001\nImageHash = {GET.hex(' ')}\n#ONT>\n"
    messages, tally = decode(value + sample("realtek-vlans.txt").read_text() + f"{GET.hex()}\n")
    assert [each.data for each in messages] == [GET] and (171, 0x0101) in tally.dump.mib()


@pytest.mark.parametrize(
    "view", [(), ("--json",), ("--brief",), ("--summary",), ("--summary", "--json"), ("--ladder",)]
)
@pytest.mark.parametrize("name", ["cig-show.txt", "realtek-identity.txt"])
def test_no_view_of_a_dump_shows_a_secret(capsys, name, view):
    status, out, err = run_cli(capsys, "decode", sample(name), *view)
    assert status == 0 and not re.search("0a0b0c0d|made-up|6d6164652d7570", (out + err).lower())


def test_secrets_can_be_shown_and_their_copies_are_masked(capsys, tmp_path):
    text = "SWImage\nEntityID: 0\nProductCode: x-0A0B0C0D\n" + sample("cig-show.txt").read_text()
    assert summaries(capsys, tmp_path, text, "--show-secrets")[0]["identity"]["logical_id"] == "made-up-loid"
    assert json_lines(capsys, tmp_path / "paste")[0]["fields"] == {"product_code": "x-********"}


def test_a_rule_that_no_filter_lets_through_is_named(capsys, tmp_path):
    text = sample("realtek-vlans.txt").read_text().replace("CFI 0, VID 700", "CFI 0, VID 710")
    answer = summaries(capsys, tmp_path, text)[0]["answer"]
    assert "Frames with VLAN 70 become VLAN 700, which no filter lets through." in answer


def test_filters_alone_give_a_guess(capsys, tmp_path):
    text = sample("realtek-vlans.txt").read_text().partition("# omcicli mib get 171")[0]
    answer = summaries(capsys, tmp_path, text)[0]["answer"]
    assert "For the network's VLAN 702, set VLAN 702 on the router." in answer and "a guess" in answer[-1]


def test_limits():
    many = read_dump("Tcont\n" + "".join(f"EntityID: {each:#x}\n" for each in range(MAX_ENTITIES + 5)))
    assert len(many.mib()) == MAX_ENTITIES and "only up to" in many.take_warnings()[0]
    long = read_dump("".join(f"15 4096 0 8 {vid} 0 0 0 1 15 0 0 8 7 4\n" for vid in range(MAX_ROWS + 5)))
    assert len(long.mib().rows(171, 0, 6)) == MAX_ROWS + len(DEFAULT_ROWS)


def test_an_unknown_format_gets_the_list_of_known_ones(capsys, tmp_path):
    (tmp_path / "prose").write_text("2 0 errors\nNothing else.\n")
    for command in ("decode", "clone"):
        status, _, err = run_cli(capsys, command, tmp_path / "prose")
        assert status == 2 and all(name in err for name in ("pcapng", "Realtek dump", "MIB file", "analyser XML"))


@given(st.sampled_from(DUMPS), st.data())
def test_damage_never_raises(name, data):
    lines = sample(name).read_text().splitlines(keepends=True)
    for at in data.draw(st.lists(st.integers(0, len(lines) - 1), max_size=5)):
        lines[at] = re.sub(r"\d+", data.draw(st.sampled_from(["", "0", "99999", "-1", "x"])), lines[at], count=2)
    assert len(read_dump("".join(lines)).mib()) < 30


def clone(capsys, source, tmp_path):
    assert run_cli(capsys, "clone", source, "-o", tmp_path / "clone.yaml")[0] == 0
    return load_profile(tmp_path / "clone.yaml")


def provisioned(tmp_path):
    onu = {"serial": ONU, "profile": str(tmp_path / "clone.yaml")}
    with Lab({"ports": [{"standard": "g-pon", "onus": [onu]}]}) as lab:
        status = lab.do("provision", onu=ONU, vlan=100)
        return status["state"], status["uni"]["instance"], lab.do("trace", onu=ONU)["delivered"]


def test_a_mib_file_is_cloned(capsys, tmp_path):
    profile = clone(capsys, sample("small.ini"), tmp_path)
    mib = Mib.from_upload(profile.records)
    assert (len(mib), mib.get(256, 0, "version"), mib.get(257, 0, "equipment_id")) == (14, "HW 1", "Model One")
    assert (mib.instances(11), mib.instances(262)) == ([0x0A01], [0x8000, 0x8001])
    assert list(Mib.from_upload(profile.hidden_records)) == [(65530, 0)]
    assert provisioned(tmp_path) == ("active", 0x0A01, True)


def test_the_words_of_a_mib_file():
    mib = read_dump("256 0 'A#B' a\\x41\\0b 0x41434d4501020304 010 # 7\n262 32768 0x100\n").mib()
    assert mib.entity(256, 0)[:5] == (b"A#B\0", b"aA\0b".ljust(14, b"\0"), b"ACME\1\2\3\4", b"\x08", None)
    assert mib.get(262, 0x8000, "alloc_id") == 256


def test_a_whole_dump_is_cloned_without_its_secrets_and_provisioning(capsys, tmp_path):
    own = "Ontg\nEntityID: 0\nVID: ACME\nSerialNum: ACME0a0b0c0d\nEthUni\nEntityID: 0x0101\nAdminState: 0\n"
    own += "Tcont\nEntityID: 0x8000\nAllocID: 300\nHW ME350\nEntityID: 0\nFirst: 0x01\nSecond: 0x0a0b\n"
    (tmp_path / "dump").write_text(own + sample("realtek-vlans.txt").read_text())
    profile = clone(capsys, tmp_path / "dump", tmp_path)
    assert [class_id for class_id, _ in Mib.from_upload(profile.records)] == [11, 256, 262, 277, 350]
    assert profile.vendor_sizes == ((350, 1, 1), (350, 2, 2))
    assert "0a0b0c0d" not in (tmp_path / "clone.yaml").read_text()
    assert provisioned(tmp_path) == ("active", 0x0101, True)


def test_a_partial_dump_is_not_cloned(capsys):
    status, _, err = run_cli(capsys, "clone", sample("lantiq-meg.txt"))
    assert status == 2 and "Lantiq dump is not a whole MIB: it has no ONU-G" in err
