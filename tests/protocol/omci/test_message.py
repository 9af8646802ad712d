import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.omci_bench import frames_in
from support.skips import skip_even_in_ci

from ponemu.protocol.errors import WireError
from ponemu.protocol.omci import catalog, replies, requests
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.contents import LAYOUTS
from ponemu.protocol.omci.explain import explain
from ponemu.protocol.omci.message import (
    ExtendedHeader,
    Header,
    Message,
    Trailer,
    is_response,
    name_of,
    parse,
    requests_ack,
    without_mic,
)
from ponemu.protocol.omci.mib import Mib

u16 = st.integers(0, 0xFFFF)
messages = st.builds(
    Message, u16, st.integers(0, 31), u16, u16, st.binary(min_size=32, max_size=32), *[st.booleans()] * 3
)


def baseline(text, check=""):
    return bytes.fromhex(text).ljust(40, b"\0") + bytes.fromhex("00000028" + check)


@given(messages)
def test_the_fast_packer_agrees_with_the_declared_records(message):
    packed = message.pack()
    header = (ExtendedHeader if message.extended else Header).struct.parse(packed)
    names = ("tid", "action", "class_id", "instance", "ack_request", "ack")
    assert [header[name] for name in names] == [getattr(message, name) for name in names]
    assert header.length == 32 if message.extended else packed[40:] == Trailer().pack()
    assert parse(packed) == parse(packed + b"MIC!") == message
    assert name_of(packed) == message.name


def test_known_frames():
    assert requests.get(Me.ONU_DATA, 0, "mib_data_sync").pack_as(0x8001) == baseline("8001490a000200008000")
    answer = baseline("803e290a000200000080002a", "b231ee59")
    assert replies.got_values(parse(answer)) == {"mib_data_sync": 42}
    assert explain(answer).find("check").meaning == "correct CRC"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0001490a", "too-short"),
        ("0001490a00020000" + "00" * 31, "too-short"),
        ("0001490c00020000" + "00" * 36, "unknown-format"),
        ("0001490b00020000000280", "too-short"),
        ("0001490b0002000007ff" + "00" * 2047, "too-long"),
    ],
    ids=range(5),
)
def test_malformed_messages(text, cause):
    with pytest.raises(WireError) as caught:
        parse(bytes.fromhex(text))
    assert caught.value.cause == cause
    assert explain(bytes.fromhex(text)).problem


def test_misuse_raises():
    with pytest.raises(ValueError, match="has no attribute 'alloc'"):
        requests.set_values(Me.T_CONT, 0x8000, alloc=1)
    with pytest.raises(ValueError, match="does not fit alloc_id"):
        requests.set_values(Me.T_CONT, 0x8000, alloc_id=0x10000)
    with pytest.raises(ValueError, match="not set by Create"):
        requests.create(Me.EXTENDED_VLAN_TAGGING, 1, input_tpid=0x8100)
    with pytest.raises(ValueError, match="do not fit one baseline"):
        requests.set_values(Me.OLT_G, 0, equipment_id="a", version="b").pack_as(1)


def test_the_catalogue_matches_its_source(shared):
    path = shared / "spec/me-catalog.json"
    if not path.exists():
        skip_even_in_ci(f"needs {path}")
    source = json.loads(path.read_text())["classes"]
    assert set(catalog.class_ids()) == {item["id"] for item in source} | {442}
    for item in source:
        for theirs, ours in zip(item["attributes"], catalog.entity_class(item["id"]).attributes, strict=True):
            access = "R" * ours.readable + "W" * ours.writable + "C" * ours.set_by_create
            assert (ours.key, access) == (theirs["key"], theirs["access"])
            assert ours.size == (theirs["size"] or theirs.get("row_size") or 1)


def test_names_of_classes_without_a_layout():
    names = [catalog.class_name(class_id) for class_id in (1, 65300, 9999)]
    assert names == ["ONT (B-PON)", "Vendor class 65300", "Unknown class 9999"]
    assert catalog.find_class(1) is None
    assert set(LAYOUTS) == set(MessageType)


def leaves(tree):
    return [part for part in tree.walk() if not part.children]


@given(
    messages,
    st.sampled_from(list(MessageType)),
    st.sampled_from([2, 7, 11, 134, 171, 256, 263, 332, 65300]),
    st.integers(0, 32),
)
def test_any_message_is_explained_in_order_and_within_its_bytes(message, action, class_id, length):
    data = message._replace(action=action, class_id=class_id, contents=message.contents[:length]).pack()
    end = 0
    for part in leaves(explain(data)):
        assert end <= part.offset_bits
        end = part.offset_bits + part.width_bits
        if isinstance(part.value, bytes):
            assert part.value == data[part.offset_bits // 8 : end // 8]
    assert end <= 8 * len(data)


def test_explains_values_and_marks_secrets():
    tree = explain(baseline("0001290a0100000000a000" + b"PONEPONE".hex() + "00000001", "01020304"))
    serial = tree.find("serial_number")
    assert (tree.name, serial.meaning, serial.offset_bits, serial.secret) == ("Get response", "PONE00000001", 120, True)
    assert tree.find("check").secret
    assert not tree.find("vendor_id").secret
    rule = explain(baseline("0002480a00ab01010400f8000000f8000000000f000000007fdc"))
    assert "4091" in rule.find("received_frame_vlan_tagging_operation_table").meaning
    result = explain(baseline("00031b0a010780010100a203212e053fd6091a660c2a68"))
    readings = [result.find(name).meaning for name in ("supply", "rx_power", "tx_power", "bias", "temperature")]
    assert readings == ["3.24 V", "-13.01 dBm", "2.68 dBm", "13.52 mA", "42.41 °C"]
    assert explain(baseline("0000100a000b040180")).find("bitmap").meaning == "LAN-LOS"


def test_real_frames_leave_nothing_unexplained(shared):
    frames = frames_in(shared / "captures/olt8820i_4untag_from_olt.pcap")
    assert len(frames) == 797
    for frame in frames:
        assert not [part for part in explain(frame).walk() if part.problem or part.name == "surplus"]


def test_we_pack_a_real_mib_as_the_real_onu_did(shared):
    answers = [parse(frame) for frame in frames_in(shared / "captures/olt8820i_veip_from_olt.pcap")]
    records = [answer.contents for answer in answers if answer.name == "MIB upload next response"]
    real, ours = Mib.from_upload(records), Mib()
    assert (len(real), real.get(Me.ANI_G, 0x8001, "optical_signal_level")) == (159, -6453)
    for name in real:
        ours.put(*name, real.entity(*name))
    differing = {record.ljust(32, b"\0") for record in ours.snapshot()} ^ set(records)
    assert {int.from_bytes(record[:2]) for record in differing} == {138}  # it uploads an attribute that is write-only


@pytest.mark.parametrize("size", [40, 44, 48])
def test_a_baseline_message_gains_its_trailer_and_loses_its_mic(size):
    assert without_mic(baseline("0001490a00020000", "01020304")[:size]) == baseline("0001490a00020000")


@pytest.mark.parametrize("mic", ["", "01020304"])
def test_an_extended_message_loses_its_mic(mic):
    assert without_mic(bytes.fromhex("0001490b0002000000028000" + mic)).hex() == "0001490b0002000000028000"


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"", "40, 44 or 48 bytes, not 0"),
        (baseline("0001490a", "00"), "40, 44 or 48 bytes, not 45"),
        (bytes.fromhex("0001490b00020000000280"), "11 bytes has no 2 of contents"),
        (bytes.fromhex("0001490b0002000007af") + bytes(1967), "1977 bytes has no 1967 of contents"),
    ],
    ids=["empty", "odd baseline", "short extended", "long extended"],
)
def test_a_message_of_a_wrong_length_is_refused(data, text):
    with pytest.raises(ValueError, match=text):
        without_mic(data)


@pytest.mark.parametrize(
    ("text", "flags"), [("000149", (True, False)), ("000129", (False, True)), ("0001", (False, False))]
)
def test_the_acknowledgement_bits_are_read_without_parsing(text, flags):
    assert (requests_ack(bytes.fromhex(text)), is_response(bytes.fromhex(text))) == flags
