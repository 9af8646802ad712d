import pytest
from support.captures import baseline, decode, run_cli, saved, upload
from support.omci_bench import Bench

from ponemu.lab import Lab
from ponemu.lab.profiles.file import load_profile
from ponemu.protocol.omci import requests
from ponemu.protocol.omci.codes import MessageType
from ponemu.protocol.omci.message import Message
from ponemu.protocol.standards import Standard
from ponemu.tools.decode.secrets import attribute_spans, record_values

SERIAL = b"ACME\x12\x9a\xc4\x7e"
RECORDS = [
    "00020000 8000 00",
    "01000000 e000" + b"ACMErev A".ljust(18, b"\0").hex() + SERIAL.hex(),
    "01000000 0040" + b"subscriber4711".hex(),
    "01000000 0020" + b"hunter2pass".hex(),
    "01010000 c000" + b'Box "1": #x'.ljust(20, b"\0").hex() + "a0",
    "00860000 4000 0a1b2c3d4e5f",
    "fffa0000 4000" + b"loid0815".hex(),
    "ff100001 c000 0102" + b"sn=ACME129AC47E".hex(),
    "ff110001 8000 deadbeef",
]
ZNTS = ["olt8820i_veip_from_olt.pcap", "olt8820i_4untag_from_olt.pcap", "oltgcom_4untag_from_olt.pcap"]


def cloned(capsys, tmp_path, *files):
    status, _, err = run_cli(capsys, "clone", *files, "-o", tmp_path / "clone.yaml")
    assert status == 0, err
    return load_profile(tmp_path / "clone.yaml")


def padded(records):
    return [record.ljust(32, b"\0") for record in records]


def test_private_values_are_replaced_and_the_rest_is_kept(capsys, tmp_path):
    profile = cloned(capsys, tmp_path, saved(tmp_path, upload(RECORDS)))
    everything = b"".join(profile.records)
    for private in (SERIAL[4:], b"129AC47E", b"subscriber", b"hunter", b"loid", bytes.fromhex("0a1b2c3d4e5f")):
        assert private not in everything
    bench = Bench(profile, serial=b"PONE\0\0\0\7")
    records = bench.upload_records()
    assert [record[:6] for record in records] == [bytes.fromhex(record)[:6] for record in RECORDS]
    assert [records[4], records[8]] == padded(map(bytes.fromhex, (RECORDS[4], RECORDS[8])))
    assert bench.get(256, 0, "serial_number") == b"PONE\0\0\0\7"


def test_a_clone_learns_from_the_answers_in_the_capture(capsys, tmp_path):
    answers = [
        "0020240a 01550001 04",
        "0021240a ff200001 00",
        "0022290a 00830000 00 8000" + b"OLTX".hex(),
        "0023290a 00070001 00 8000" + b"v0.9".hex(),
    ]
    bench = Bench(cloned(capsys, tmp_path, saved(tmp_path, upload(RECORDS) + [baseline(each) for each in answers])))
    assert len(bench.upload()) == 7
    assert [bench.ask(Message(0, MessageType.CREATE, each, 1, ack_request=True)).result for each in (341, 0xFF20)] == [
        4,
        0,
    ]
    assert bench.get(7, 1, "version") == "v0.9"


def test_a_clone_learns_which_creates_may_be_repeated(capsys, tmp_path):
    exchange = [("00ab", 0), ("00ab", 0), ("002d", 0), ("002d", 7)]
    messages = upload(RECORDS)
    for tid, (class_id, result) in enumerate(exchange, 0x20):
        messages += baseline(f"{tid:04x}440a{class_id}0001"), baseline(f"{tid:04x}240a{class_id}0001{result:02x}")
    bench = Bench(cloned(capsys, tmp_path, saved(tmp_path, messages)))
    assert [bench.create(int(class_id, 16), 1) for class_id, _ in exchange] == [0, 0, 0, 7]


def test_retransmissions_and_a_later_broken_upload_do_no_harm(capsys, tmp_path):
    whole = upload(RECORDS)
    messages = whole[:8] + whole[6:8] + whole[8:] + upload(RECORDS, first_tid=50)[:9]
    assert len(cloned(capsys, tmp_path, saved(tmp_path, messages)).records) == len(RECORDS)


def test_an_extended_upload(capsys, tmp_path):
    original, messages = Bench(extended=True), []
    for tid, request in enumerate([requests.request(MessageType.MIB_UPLOAD)] + [None] * 8, 1):
        request = request or requests.request(MessageType.MIB_UPLOAD_NEXT, contents=(tid - 2).to_bytes(2))
        messages.append(request.pack_as(tid, extended=True))
        messages.append(original.ask_raw(messages[-1]).pack())
    clone = Bench(cloned(capsys, tmp_path, saved(tmp_path, messages)))
    assert clone.upload_records() == Bench().upload_records()


@pytest.mark.parametrize(
    ("keep", "why"),
    [
        (lambda messages: messages[:-3], "7 of the 9 answers that the ONU announced"),
        (lambda messages: messages[:9] + messages[10:], "8 of the 9 answers"),
        (lambda messages: [*messages[:-1], messages[-1][:20]], "8 of the 9 answers"),
        (lambda messages: messages[8:], "its beginning is missing"),
        (lambda messages: messages[::2], "not the ONU's answers"),
        (lambda messages: messages[:2], "the OLT never asks for one"),
        (lambda messages: [], "it holds no OMCI message"),
    ],
)
def test_no_whole_upload(capsys, tmp_path, keep, why):
    (tmp_path / "old.yaml").write_text("kept")
    status, out, err = run_cli(capsys, "clone", saved(tmp_path, keep(upload(RECORDS))), "-o", tmp_path / "old.yaml")
    assert (status, out) == (2, "") and "no whole MIB upload" in err and why in err
    assert (tmp_path / "old.yaml").read_text() == "kept"


def test_the_capture_is_never_overwritten(capsys, tmp_path):
    capture = saved(tmp_path, upload(RECORDS))
    before = capture.read_bytes()
    assert run_cli(capsys, "clone", capture, "-o", capture)[0] == 2 and capture.read_bytes() == before


@pytest.mark.parametrize("name", ZNTS)
def test_a_real_olts_requests_get_the_real_onus_results(shared, capsys, tmp_path, name):
    capture = shared / "captures" / name
    assert replayed(capture, cloned(capsys, tmp_path, capture)) == set()


def test_what_a_clone_of_the_upload_alone_answers_differently(shared, capsys, tmp_path):
    captures = [shared / "captures" / name for name in ZNTS]
    messages = [each.data for each in decode(captures[0].read_bytes(), mask=False)[0] if each.name.startswith("MIB")]
    profile = cloned(capsys, tmp_path, saved(tmp_path, messages))
    differences = set().union(*(replayed(capture, profile) for capture in captures))
    assert differences == {("Create response", 341, 4, 0), ("Create response", 171, 0, 7)}


def replayed(capture, profile):
    """Name, class, the real ONU's result and the clone's, wherever the two differ."""
    bench = Bench(profile, Standard.G_PON)
    ours, differences, compared = {}, set(), 0
    for each in decode(capture.read_bytes(), mask=False)[0]:
        if each.direction == "down":
            ours[each.omci.tid] = bench.ask_raw(each.data[:44])
        elif each.omci.ack:
            compared += 1
            if (result := ours[each.omci.tid].result) != each.omci.result:
                differences.add((each.name, each.omci.class_id, each.omci.result, result))
    assert compared > 300
    return differences


def uploaded(messages):
    """The records of the last upload, in order."""
    starts = [at for at, each in enumerate(messages) if each.name == "MIB upload response"]
    answers = [each.omci for each in messages[starts[-1] :] if each.name == "MIB upload next response"]
    return [answer.contents for answer in answers]


# What a running ONU knows better than any capture: who it is, and its light.
OWN_VALUES = {"serial_number", "mac_address", "optical_signal_level", "transmit_optical_level"}


@pytest.mark.parametrize(
    ("name", "standard", "instances"),
    [(ZNTS[0], "g-pon", 159), (ZNTS[2], "xgs-pon", 159), ("adtran.log", "xgs-pon", 179)],
)
def test_a_real_onus_clone_uploads_the_same_and_carries_traffic(shared, capsys, tmp_path, name, standard, instances):
    capture, serial = shared / "captures" / name, "PONE00000001"
    cloned(capsys, tmp_path, capture)
    onus = [{"serial": serial, "profile": str(tmp_path / "clone.yaml")}]
    with Lab({"ports": [{"standard": standard, "onus": onus}]}) as lab:
        lab.expect(onu=serial, mib_synced=True, mib_instances=instances, within="2s")
        ours = uploaded(decode("\n".join(event["hex"] for event in lab.events("omci")), mask=False)[0])
        lab.do("provision", onu=serial, vlan=100, uni=0)
        lab.do("inject", onu=serial, uni=0)
        lab.do("inject", onu=serial, direction="down", vlan=100)
        lab.run("20ms")
        assert [event["at"] for event in lab.events("frame")] in (["nni", "uni"], ["uni", "nni"])

    real = uploaded(decode(capture.read_bytes(), mask=False)[0])
    assert [record[:6] for record in ours] == [record[:6] for record in real]
    differing = set()
    for mine, theirs in zip(ours, real, strict=True):
        spans = list(attribute_spans(record_values(theirs)))
        differing |= {attribute.key for attribute, (start, end, _) in spans if mine[start:end] != theirs[start:end]}
        rest = spans[-1][1].end if spans else 0
        assert mine[rest:] == theirs[rest:]
    assert differing <= OWN_VALUES
