import copy
import random
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.frame_samples import FRAMINGS, some_burst, some_frame, some_grant, some_ploam, standard_of

from ponemu.protocol.codec import crc as codes
from ponemu.protocol.errors import WireError
from ponemu.protocol.explain.frames import explain_amcc, explain_burst, explain_frame
from ponemu.protocol.gtc import headers as gtc
from ponemu.protocol.gtc import line as gtc_line
from ponemu.protocol.gtc.framing import GtcFraming
from ponemu.protocol.link.light import flip_bits
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import Allocation, DownFrame, FilledAllocation, Fragment, Grant, UpBurst
from ponemu.protocol.tc.gem import MAX_PARTIAL_SDUS, MAX_SDU_BYTES, Reassembler, Segmenter
from ponemu.protocol.xgtc import headers as xgtc
from ponemu.protocol.xgtc import line as xgtc_line
from ponemu.protocol.xgtc.amcc import AmccFrame, decode_amcc, encode_amcc
from ponemu.protocol.xgtc.framing import XgtcFraming

KEY = bytes(range(16))
every_framing = pytest.mark.parametrize("make", FRAMINGS.values(), ids=FRAMINGS)
seeds = given(seed=st.integers(0, 2**32))


def plain(value):
    """Without the places that decoding adds, and with lists and tuples alike."""
    if isinstance(value, Fragment):
        value = value[:4]
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def assert_tiled(tree, data):
    assert tree.width_bits == 8 * len(data)
    for part in tree.walk():
        assert all(a.offset_bits + a.width_bits <= b.offset_bits for a, b in pairwise(part.children))
        assert part.offset_bits + part.width_bits <= tree.width_bits
        if isinstance(part.value, bytes):
            assert data[part.offset_bits // 8 :].startswith(part.value)


@every_framing
@seeds
def test_frames_survive_a_round_trip(make, seed):
    framing = make()
    frame = some_frame(random.Random(seed), framing)
    data = framing.encode_frame(frame)
    assert plain(make().decode_frame(data)) == plain(frame)
    tree = explain_frame(standard_of(framing), data)
    assert_tiled(tree, data)
    assert sum(part.width_bits for part in tree.children) == tree.width_bits
    assert not any(part.problem or part.name == "rest" for part in tree.walk())
    assert [part.value for part in tree.walk() if part.name == "payload"] == [f.payload for f in frame.fragments]


@every_framing
@seeds
def test_bursts_survive_a_round_trip(make, seed):
    rng, framing = random.Random(seed), make()
    grant = some_grant(rng, framing, 1280)
    burst = some_burst(rng, framing, grant)
    data = framing.encode_burst(burst, grant, 5)
    assert plain(framing.decode_burst(data, grant)) == plain(burst)
    assert framing.burst_sender(data) == burst.onu_id
    tree = explain_burst(standard_of(framing), data, grant)
    assert_tiled(tree, data)
    assert not any(part.problem or part.name == "rest" for part in tree.walk())
    payloads = [fragment.payload for filled in burst.filled for fragment in filled.fragments]
    assert [part.value for part in tree.walk() if part.name == "payload"] == payloads


@every_framing
@settings(max_examples=6)
@seeds
def test_a_burst_on_the_line_lasts_as_long_as_announced(make, seed):
    rng, framing = random.Random(seed), make()
    grant = some_grant(rng, framing, 1280)._replace(fec=seed % 2 == 0)
    burst = some_burst(rng, framing, grant)
    data = framing.encode_burst(burst, grant, 5)
    if isinstance(framing, GtcFraming):
        line = gtc_line.burst_to_line(data, grant)
        back = gtc_line.burst_from_line(flip_bits(line, [9] * grant.fec), grant)
        last = gtc.AllocationStructure.unpack(framing.encode_frame(DownFrame(0, grants=[grant]))[-8:])
        assert last.stop_time + 1 == 1280 // framing.start_step_ticks + len(line)
    else:
        line = xgtc_line.burst_to_line(framing, data, grant, 5)
        back = xgtc_line.burst_from_line(framing, flip_bits(line, [9] * grant.fec), grant, 5)
    assert 8 * len(line) * framing.ticks_per_bit == framing.burst_ticks(grant)
    assert plain(framing.decode_burst(back, grant)) == plain(burst)


@pytest.mark.parametrize(
    ("framing", "line", "size"),
    [
        (GtcFraming(down_fec=True), gtc_line, 38880),
        (XgtcFraming(Standard.NG_PON2, 4, 4), xgtc_line, 38880),
        (XgtcFraming(Standard.NG_PON2, 1, 1, False), xgtc_line, 155520),
    ],
)
def test_a_frame_on_the_line_fills_125_microseconds(framing, line, size):
    frame = some_frame(random.Random(3), framing)
    sent = line.frame_to_line(framing, framing.encode_frame(frame))
    assert len(sent) == size
    assert plain(framing.decode_frame(line.frame_from_line(framing, sent))) == plain(frame)


def test_frame_capacities():
    assert [GtcFraming(down_fec=fec).down_bytes for fec in (False, True)] == [38880, 36432]
    sizes = [XgtcFraming(Standard.NG_PON2, 1, rate, fec).down_bytes for rate in (1, 4) for fec in (True, False)]
    assert sizes == [135432, 155496, 36344, 38856]


@every_framing
def test_the_stated_room_is_exactly_what_fits(make):
    framing, grant = make(), Grant(0, (Allocation(1, 16),))
    fragments = Segmenter().take(lambda: (9, bytes(9000)), framing.frame_room_bytes(1, 1), framing)
    frame = DownFrame(0, [some_ploam(framing, "down")], [grant], fragments)
    assert len(framing.encode_frame(frame)) == framing.down_bytes + (0 if isinstance(framing, GtcFraming) else 24)
    with pytest.raises(ValueError, match="do not fit"):
        framing.encode_frame(frame._replace(grants=[grant, grant._replace(start_ticks=12800)]))


@every_framing
@seeds
def test_damage_and_junk_raise_nothing_but_wire_errors(make, seed):
    rng, framing = random.Random(seed), make()
    grant, standard = some_grant(rng, framing, 1280), standard_of(framing)
    for data in (
        framing.encode_frame(some_frame(rng, framing)),
        framing.encode_burst(some_burst(rng, framing, grant), grant, 0),
        encode_amcc(AmccFrame(1, [bytes(48)], [Fragment(1, bytes(48))])),
    ):
        data = flip_bits(data, [rng.randrange(8 * len(data)) for _ in range(rng.choice([1, 5, 40, 400]))])
        data = data[: rng.choice([None, rng.randrange(len(data))])] + rng.randbytes(rng.choice([0, 0, 7]))
        for decode in (framing.decode_frame, framing.burst_sender, framing.burst_parity, decode_amcc):
            with suppress(WireError):
                decode(data)
        with suppress(WireError):
            assert len(framing.decode_burst(data, grant).filled) == len(grant.allocations)
        for tree in (explain_frame(standard, data), explain_burst(standard, data, grant), explain_amcc(data, "up")):
            assert_tiled(tree, data)


@every_framing
@seeds
def test_any_grant_that_is_decoded_can_be_answered(make, seed):
    """The structures have good checks and senseless content."""
    rng, framing = random.Random(seed), make()
    is_gtc, structures, stop = isinstance(framing, GtcFraming), b"", 0
    for _ in range(8):
        start = rng.choice([stop + 1 if is_gtc else 0xFFFF, rng.randrange(21000)])
        stop = rng.choice([rng.randrange(30), rng.randrange(12000)]) + start * is_gtc
        word = rng.randbytes(2 + is_gtc) + (start % 65536).to_bytes(2) + (stop % 65536).to_bytes(2)
        structures += codes.with_crc8(word) if is_gtc else codes.with_hec(word + rng.randbytes(2))
    data = framing.encode_frame(DownFrame(0, grants=[Grant(0, (Allocation(1, 16),) * 8)]))
    at = 30 if is_gtc else 28
    for grant in framing.decode_frame(data[:at] + structures + data[at + 64 :]).grants:
        burst = UpBurst(
            1, [FilledAllocation((), 0)] * len(grant.allocations), some_ploam(framing, "up") if grant.ploam else None
        )
        answer = framing.encode_burst(burst, grant, 0)
        assert len(answer) < 156_000 and not framing.decode_burst(answer, grant).faults


THREE = [Fragment(port, bytes([port]) * 40) for port in (1, 2, 3)]


def ports_and_faults(framing, data):
    frame = framing.decode_frame(data)
    return [fragment.port_id for fragment in frame.fragments], list(frame.faults)


def test_gem_hunts_for_the_next_header_and_xgem_does_not():
    framing = GtcFraming()
    data = framing.encode_frame(DownFrame(0, fragments=THREE))
    assert ports_and_faults(framing, flip_bits(data, [240, 250])) == ([1, 2, 3], [])
    assert ports_and_faults(framing, flip_bits(data, [240, 250, 260])) == ([2, 3], [("gem", "bad-hec")])
    assert ports_and_faults(framing, data[:-1]) == ([1, 2], [("gem", "bad-length")])
    assert explain_frame(Standard.G_PON, flip_bits(data, [240, 250])).find("GEM header").meaning.startswith("2 wrong")
    framing = FRAMINGS["xgs-pon"]()
    data = framing.encode_frame(DownFrame(0, fragments=THREE))
    assert ports_and_faults(framing, flip_bits(data, [610, 620])) == ([1, 2, 3], [])
    assert ports_and_faults(framing, flip_bits(data, [610, 620, 630])) == ([1], [("xgem", "bad-hec")])


def test_the_better_plend_is_used():
    framing = GtcFraming()
    data = framing.encode_frame(DownFrame(0, fragments=THREE))
    ours, other = data[22:26], codes.with_crc8(b"\x00\x10\x00")

    def outcome(first, second):
        return ports_and_faults(framing, data[:22] + first + second + data[30:])

    good, lost = ([1, 2, 3], []), ([], [("frame", "bad-plend")])
    assert outcome(flip_bits(other, [0]), ours) == outcome(flip_bits(ours, [1]), flip_bits(ours, [1, 2])) == good
    assert outcome(other, ours) == outcome(flip_bits(ours, [1, 2]), flip_bits(ours, [3, 4])) == lost


def test_gpon_bip_shows_an_error_in_the_next_frame():
    sender, receiver = GtcFraming(), GtcFraming()
    frames = [sender.encode_frame(DownFrame(counter, fragments=THREE[counter:])) for counter in range(3)]
    assert receiver.decode_frame(frames[0]).bip_errors == 0
    unlucky = copy.copy(receiver)
    assert [receiver.decode_frame(frame).bip_errors for frame in frames[1:]] == [0, 0]
    assert [unlucky.decode_frame(frame).bip_errors for frame in (flip_bits(frames[1], [400, 401]), frames[2])] == [0, 2]


def test_xgtc_bip_counts_errors():
    framing, grant = FRAMINGS["twdm 2.5G without fec"](), Grant(0, (Allocation(1, 200),))
    frame = framing.encode_frame(DownFrame(0, fragments=THREE))
    assert framing.decode_frame(flip_bits(frame, [400, 401, 402])).bip_errors == 3
    burst = framing.encode_burst(UpBurst(1, [FilledAllocation(THREE)]), grant, 0)
    assert (
        framing.decode_burst(flip_bits(burst, [200, 201]), grant).bip ^ framing.burst_parity(burst)
    ).bit_count() == 2


def test_an_xgtc_burst_ends_at_a_bad_structure():
    framing = FRAMINGS["xgs-pon"]()
    first, second = Grant(0, tuple(Allocation(n, 16) for n in (1, 2, 3))), Grant(12800, (Allocation(4, 16),))
    frame = framing.decode_frame(flip_bits(framing.encode_frame(DownFrame(0, grants=[first, second])), [290, 300, 310]))
    assert frame.grants == [first._replace(allocations=first.allocations[:1]), second]
    assert [cause for _, cause in frame.faults] == ["bad-hec", "no-burst-to-continue"]


def test_an_xg_pon_onu_works_on_an_xgs_pon_port():
    olt, onu = FRAMINGS["xgs-pon"](), FRAMINGS["xg-pon"]()
    grant = Grant(128 * 7, (Allocation(1024, olt.round_payload(49, True, 4), True),), ticks_per_bit=4)
    frame = onu.decode_frame(olt.encode_frame(DownFrame(3, grants=[grant], fragments=THREE, pon_id=77)))
    (heard,) = frame.grants
    assert (heard.allocations[0].payload_bytes, len(frame.fragments), frame.faults) == (52, 3, [])
    assert onu.burst_ticks(heard._replace(fec=True)) == olt.burst_ticks(grant._replace(fec=True)) == 32 * (64 + 16)
    data = onu.encode_burst(UpBurst(1, [FilledAllocation([Fragment(1100, b"hello", True, 2, KEY)], 9)]), heard, 3)
    ((fragment,), backlog_bytes) = olt.decode_burst(data, grant).filled[0]
    assert fragment.payload != b"hello" and fragment.position == 7 // 4
    assert (olt.decrypt(fragment, KEY, 3, True), backlog_bytes) == (b"hello", 12)


def test_the_oc_structure_announces_the_channel():
    framing = XgtcFraming(Standard.NG_PON2, 1, odn_class="N2", launch_dbm=5.5, link_type="A")
    data = framing.encode_frame(DownFrame(2**51 + 1, pon_id=0x12345673))
    assert data[:16].hex() == "c5e51840fd59bb490f0f0f0f0f0f257c"
    word = xgtc.OperationControl.unpack(codes.xor_bytes(data[16:24], xgtc.PSBD_MASK))
    assert (word.odn_class, word.link_type, word.pon_id, word.launch_level) == (1, 2, 0x12345673, 355)
    with pytest.raises(ValueError, match="none of N1"):
        XgtcFraming(Standard.XGS_PON, 1, odn_class="Z")


@pytest.mark.parametrize(
    ("name", "grant"),
    [
        ("g-pon", Grant(1, (Allocation(1, 8),))),
        ("g-pon", Grant(0, (Allocation(1),))),
        ("g-pon", Grant(0, (Allocation(1, 19438),))),
        ("xgs-pon", Grant(64, (Allocation(1),))),
        ("xgs-pon", Grant(0, (Allocation(1, 20),))),
        ("xgs-pon", Grant(128 * 9000, (Allocation(1, 16 * 6000),))),
    ],
)
def test_a_grant_that_no_bwmap_can_hold_is_refused(name, grant):
    with pytest.raises(ValueError, match="must"):
        FRAMINGS[name]().encode_frame(DownFrame(0, grants=[grant]))


def test_amcc_frames_survive_a_round_trip():
    frame = AmccFrame(9, [some_ploam(FRAMINGS["xgs-pon"](), "up")], THREE, 5, lomc=True)
    data = encode_amcc(frame, upstream=True)
    assert len(data) == 24 + 8 + 48 + 3 * 48 + 4
    assert plain(decode_amcc(data)) == plain(frame)
    tree = explain_amcc(data, "up")
    assert tree.find("Serial_Number_ONU").offset_bits == 256 and not any(part.problem for part in tree.walk())


@pytest.mark.parametrize(("bits", "errors"), [([], 0), ([0], 1), ([0, 9, 50], 3), ([5, 37], 0)])
def test_an_amcc_frames_bip_counts_the_columns_with_an_odd_number_of_errors(bits, errors):
    """BIP-32 cannot see two errors that lie 32 bits apart."""
    ploam_at_bit = 8 * (24 + 8)
    data = flip_bits(encode_amcc(AmccFrame(9, [bytes(48)])), [ploam_at_bit + bit for bit in bits])
    assert decode_amcc(data).bip_errors == errors


@every_framing
@seeds
def test_sdus_are_cut_to_any_room_and_joined_again(make, seed):
    rng, framing, segmenter, reassembler = random.Random(seed), make(), Segmenter(), Reassembler()
    sdus = [(rng.randrange(3), rng.randbytes(rng.choice([1, 5, 64, 1518, MAX_SDU_BYTES]))) for _ in range(6)]
    waiting, received = sdus[::-1], []
    while waiting or segmenter.pending_bytes:
        room = rng.choice([4, 15, 16, 21, 100, 20000])
        fragments = segmenter.take(lambda: waiting.pop() if waiting else None, room, framing)
        assert sum(framing.gem_bytes(len(fragment.payload)) for fragment in fragments) <= room
        received += [(f.port_id, sdu) for f in fragments if (sdu := reassembler.add(f.port_id, f.payload, f.last))]
    assert received == sdus


def test_reassembly_is_bounded_and_recovers():
    reassembler = Reassembler()
    reassembler.add(1, bytes(MAX_SDU_BYTES), False)
    with pytest.raises(WireError, match="sdu-too-long"):
        reassembler.add(1, b"x", False)
    assert [reassembler.add(1, b"tail", True), reassembler.add(1, b"next", True)] == [None, b"next"]
    for port in range(MAX_PARTIAL_SDUS):
        reassembler.add(port, b"a", False)
    with pytest.raises(WireError, match="too-many-partial-sdus"):
        reassembler.add(99, b"a", False)
    assert reassembler.add(99, b"b", True) == b"ab"
