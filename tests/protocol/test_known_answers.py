"""The codecs against bytes from outside: the Recommendations' examples, analyser captures and device logs."""

import json
import zlib
from pathlib import Path

import pytest

from ponemu.protocol.codec import crc as codes
from ponemu.protocol.codec.fec import RS_248_216, RS_248_232, RS_255_239
from ponemu.protocol.gtc import bwmap, gem, line, ploam
from ponemu.protocol.gtc.framing import GtcFraming
from ponemu.protocol.gtc.headers import GEM_MASK, GemHeader
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import Allocation, DownFrame, FilledAllocation, Fragment, Grant, UpBurst
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc import line as xgtc_line
from ponemu.protocol.xgtc import ploam as xgtc_ploam
from ponemu.protocol.xgtc import security
from ponemu.protocol.xgtc.framing import XgtcFraming

DATA = Path(__file__).parents[1] / "data"
GTC = json.loads((DATA / "gtc-vectors.json").read_text())["vectors"]
XGTC = json.loads((DATA / "xgtc-vectors.json").read_text())["vectors"]
BY_NAME = {vector["name"]: vector for vector in GTC + XGTC}
unhex = bytes.fromhex


def each(vectors, wanted):
    chosen = [vector for vector in vectors if wanted(vector)]
    assert chosen
    cases = [pytest.param(vector["inputs"], vector["expected"], id=vector["name"]) for vector in chosen]
    return pytest.mark.parametrize(("given", "expected"), cases)


def gtc(*kinds):
    return each(GTC, lambda vector: vector["kind"] in kinds)


def xgtc(prefix):
    return each(XGTC, lambda vector: vector["name"].startswith(prefix))


OUR_NAMES = {
    "use_pre_assigned_delay": "use_preassigned_delay",
    "pre_assigned_delay": "preassigned_delay",
    "acked_message_id": "acknowledged_type",
    "echoed_octets_1_to_9": "echo",
    "serial_number": "serial",
    "type3_bytes_pre_ranged": "preranged_type3_bytes",
    "type3_bytes_ranged": "ranged_type3_bytes",
    "a_bit": "atm",
    "g_bit": "gem",
    "tt": "power_level",
    "action": "access",
}


def check_gtc_fields(data, direction, expected):
    message = ploam.PLOAM.decode(data, direction)
    expected = dict(expected)
    expected.pop("crc", None)
    assert message.body.wire_name == expected.pop("message")
    assert message.onu_id == expected.pop("onu_id")
    assert ploam.PLOAM.type_id(type(message.body), direction) == expected.pop("message_id")
    if "vssn" in expected:
        expected["serial"] = expected.pop("vendor_id").encode().hex() + expected.pop("vssn")
    for key, value in expected.items():
        found = getattr(message.body, OUR_NAMES.get(key, key))
        if isinstance(value, str):
            value = unhex(value) if isinstance(found, bytes) else int(value, 16)
        assert found == value, key
    return message


@gtc("ploam")
def test_gpon_ploam_decodes_and_encodes_to_the_same_bytes(given, expected):
    data, direction = unhex(given["message"]), given["direction"]
    assert ploam.PLOAM.verify(data, direction)
    assert ploam.PLOAM.encode(check_gtc_fields(data, direction, expected), direction) == data


@gtc("ploam_no_crc")
def test_logged_gpon_ploam(given, expected):
    check_gtc_fields(codes.with_crc8(unhex(given["message"])), given["direction"], expected)


@gtc("ploam_ack_no_crc")
def test_acknowledge_equals_a_real_onus(given, expected):
    data = codes.with_crc8(unhex(given["message"]))
    message = check_gtc_fields(data, "down", expected["decoded"])
    assert isinstance(message.body, ploam.ACKNOWLEDGED)
    assert (
        ploam.PLOAM.encode(Ploam(message.onu_id, ploam.acknowledge(data)), "up")[:12].hex() == expected["acknowledge"]
    )


def test_every_event_of_a_real_activation():
    events = json.loads((DATA / "gtc-activation.json").read_text())["events"]
    assert len(events) == 74
    for event in events:
        data = unhex(event["hex"]) if "hex" in event else codes.with_crc8(unhex(event["first_4_octets"]) + bytes(8))
        if event["what"].endswith("_Request"):
            (grant,) = bwmap.decode_bwmap(data, 0, 8, 8, [])
            assert grant.ploam and grant.allocations == (Allocation(254 if "Serial" in event["what"] else 4),)
        else:
            message = ploam.PLOAM.decode(data, event["direction"])
            assert message.body.wire_name == event["what"]
            assert ploam.PLOAM.encode(message, event["direction"]) == data


@gtc("bwmap_allocation")
def test_captured_allocations(given, expected):
    grant = Grant(64 * (expected["start_time"] - 3), (Allocation(expected["alloc_id"]),), ploam=True)
    assert bwmap.encode_grant(grant, 8).hex() == given["structure"]
    assert bwmap.decode_bwmap(unhex(given["structure"]), 0, 8, 8, []) == [grant]


@gtc("gem_hec")
def test_gem_hec(given, expected):
    for fields, word in zip(given["fields"], expected["headers_before_mask"], strict=True):
        header = GemHeader(length=fields["pli"], port_id=fields["port_id"], pti=fields["pti"])
        assert codes.with_hec(header.pack()).hex() == word


@gtc("frame_parse")
def test_the_recommendations_frame(given, expected):
    data = unhex(given["frame_clear"])
    frame = GtcFraming().decode_frame(data)
    assert (frame.counter, frame.faults) == (expected["superframe"], [])
    check_gtc_fields(frame.ploams[0], "down", expected["ploam"])
    for grant, stated in zip(frame.grants, expected["allocations"], strict=True):
        size = stated["stop_time"] - stated["start_time"] + 1 - 13 * stated["ploamu"]
        assert grant == Grant(
            64 * (stated["start_time"] - 3), (Allocation(stated["alloc_id"], size),), stated["ploamu"]
        )
    assert [(f.position, f.port_id, f.payload.hex()) for f in frame.fragments] == [
        (f["offset"], f["port_id"], f["payload"]) for f in expected["gem_frames"]
    ]
    assert zlib.crc32(frame.fragments[0].payload) == 0x2144DF1C
    again = GtcFraming().encode_frame(frame)
    assert (again[:21], again[22:]) == (data[:21], data[22:])  # the example's BIP is arbitrary


def test_gpon_scrambler():
    vector = BY_NAME["scrambler_first_16_bytes"]
    assert line.scramble(unhex(vector["inputs"]["data"])).hex() == vector["expected"]["scrambled"]
    vector = BY_NAME["downstream_frame_scrambling"]
    sent = line.frame_to_line(GtcFraming(), unhex(vector["inputs"]["frame_clear"]))
    assert len(sent) == 38880 and sent.hex().startswith(vector["expected"]["frame_on_line"])


@gtc("fec")
def test_gpon_fec(given, expected):
    assert RS_255_239.encode(unhex(given["data"])).hex() == given["data"] + expected["parity"]


@gtc("aes_ctr")
def test_gpon_encryption_inside_a_frame(given, expected):
    """The examples without a stated header are those with FEC, whose offsets count parity."""
    key, clear, offset = unhex(given["key"]), unhex(given["plaintext"]), given["gem_header_offset"]
    framing = GtcFraming(down_fec="gem_header_masked" not in given)
    at = RS_255_239.data_offset(offset) if framing.down_fec else offset
    fragments = [Fragment(1, bytes(at - 35)), Fragment(291, clear, key=key)]
    data = framing.encode_frame(DownFrame(given["superframe"], fragments=fragments))
    assert data[at + 5 :].hex() == expected["ciphertext"]
    assert framing.down_fec or data[at : at + 5].hex() == given["gem_header_masked"]
    assert framing.decrypt(framing.decode_frame(data).fragments[1], key, given["superframe"], False) == clear


def test_idle_gem_header_is_the_mask():
    assert gem.idle_fill(7) == GEM_MASK + GEM_MASK[:2] == unhex("b6ab31e055b6ab")


def test_omci_crc():
    assert codes.omci_crc(b"123456789").hex() == "fc891918"


@xgtc("key_derivation")
def test_key_derivation(given, expected):
    keys = security.keys_from_master(*(unhex(given[name]) for name in ("msk", "serial_number", "pon_tag")))
    assert [key.hex() for key in keys] == [expected[name] for name in keys._fields]


@each(XGTC, lambda vector: "octets_1_40" in vector["inputs"])
def test_ploam_mic(given, expected):
    direction = "down" if given["cdir"] == 1 else "up"
    with_mic = ploam_set(Standard.XGS_PON).add_mic(unhex(given["octets_1_40"]), direction, unhex(given["key"]))
    assert with_mic[40:].hex() == expected["mic"]


LOGGED_PROFILE = xgtc_ploam.BurstProfile(
    rate_10g=True, delimiter_bytes=8, delimiter=unhex("ce99ce5e5028b41f"), preamble_repeat=127
)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ploam_mic_downstream", Ploam(19, xgtc_ploam.AssignAllocId(alloc_id=1093), 3)),
        ("ploam_mic_upstream", Ploam(19, xgtc_ploam.SleepRequest(activity=3))),
        ("logged_xgspon_burst_profile", Ploam(1022, LOGGED_PROFILE, 68)),
        ("deactivate_broadcast", Ploam(1023, xgtc_ploam.DeactivateOnuId(), 1)),
        ("disable_all", Ploam(1023, xgtc_ploam.DisableSerialNumber(access=xgtc_ploam.SerialAccess.DISABLE_ALL), 2)),
        ("request_registration", Ploam(19, xgtc_ploam.RequestRegistration(), 4)),
    ],
)
def test_xgtc_ploam_fields_and_choice_of_key(name, message):
    given = BY_NAME[name]["inputs"]
    data, key = unhex(given["octets_1_40"] + BY_NAME[name]["expected"]["mic"]), unhex(given["key"])
    direction = "down" if given["cdir"] == 1 else "up"
    assert ploam_set(Standard.XGS_PON).decode(data, direction) == message
    for standard in (Standard.XGS_PON, Standard.NG_PON2):
        assert ploam_set(standard).encode(message, direction, key) == data
        assert ploam_set(standard).uses_default_key(data, direction) == (key == security.DEFAULT_KEY)


@xgtc("key_report")
def test_key_report(given, expected):
    kek, key = unhex(given["kek"]), unhex(given["data_key"])
    assert security.wrap_key(kek, key).hex() == expected["wrapped_key"]
    assert security.unwrap_key(kek, unhex(expected["wrapped_key"])) == key
    assert security.key_name(kek, key).hex() == expected["key_name"]


@xgtc("omci_mic")
def test_omci_mic(given, expected):
    assert security.omci_mic(unhex(given["key"]), "down", unhex(given["octets_1_44"])).hex() == expected["mic"]


@xgtc("xgem_encryption")
def test_xgem_encryption_inside_a_frame_or_burst(given, expected):
    key, clear, counter, block = unhex(given["key"]), unhex(given["plaintext"]), given["sfc"], given["ifc"]
    framing, secret = XgtcFraming(Standard.XGS_PON, 1), Fragment(1100, clear, key_index=1, key=key)
    upstream = given["direction"] == "upstream"
    if upstream:
        grant = Grant(128 * (block - 3), (Allocation(1024, 80),), ploam=True)
        data = framing.encode_burst(UpBurst(1, [FilledAllocation([secret])], bytes(48)), grant, counter)
        (received,) = framing.decode_burst(data, grant).filled[0].fragments
    else:
        data = framing.encode_frame(DownFrame(counter, fragments=[Fragment(1, bytes(16 * block - 12)), secret]))
        received = framing.decode_frame(data).fragments[1]
    assert received.payload.hex() == expected["ciphertext"]
    assert framing.decrypt(received, key, counter, upstream) == clear


@xgtc("fec_")
def test_xgtc_fec(given, expected):
    code = RS_248_216 if given["parity_bytes"] == 32 else RS_248_232
    parity = code.encode(unhex(given["data"]))[-given["parity_bytes"] :].hex()
    assert (parity[:8], parity[-4:]) == (expected["parity_first_4"], expected["parity_last_2"])


@xgtc("scrambler")
def test_xgtc_scrambler(given, expected):
    assert xgtc_line.scramble(bytes(given["bits"] // 8), given["sfc"]).hex() == expected["sequence"]


@xgtc("hec_")
def test_xgtc_hec(given, expected):
    size = (given["data_bits"] + 13) // 8
    assert [codes.with_hec((int(data, 16) << 13).to_bytes(size)).hex() for data in given["data"]] == expected["words"]
