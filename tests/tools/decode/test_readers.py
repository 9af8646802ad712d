import bz2
import gzip
import io
import lzma
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from support.captures import (
    DIALECTS,
    EXCHANGE,
    EXTENDED,
    GET,
    GOT,
    MACS,
    cortina,
    decode,
    ethernet,
    is_up,
    itu_prefixed,
    log,
    pcap,
    pcapng,
    raw,
)

from ponemu.protocol.errors import ConfigError
from ponemu.tools.decode.raw import ReadReport
from ponemu.tools.decode.reading import read_stream

FRAMES = [ethernet(message) for message in EXCHANGE]
TIMES = [60.25 + n for n in range(len(EXCHANGE))]
LOOPBACK = IP(src="127.0.0.1", dst="127.0.0.1")
ARP = MACS + b"\x08\x06" + bytes(46)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_gives_its_messages(dialect):
    messages, tally = decode(log(dialect))
    assert [each.data for each in messages] == [message[: DIALECTS[dialect][1]] for message in EXCHANGE]
    assert [each.direction for each in messages] == ["down", "up", "down", "up", "up"]
    assert not tally.warnings


@pytest.mark.parametrize("dialect", [name for name in DIALECTS if name not in ("Realtek console", "Broadcom cut")])
@pytest.mark.parametrize("mic", [b"", b"\1\2\3\4"])
def test_each_dialect_holds_extended_messages(dialect, mic):
    short = bytes.fromhex("01044d0b000200000000")
    messages = [EXTENDED + mic, short + mic, EXTENDED + mic]
    assert raw(log(dialect, messages)) == messages


@pytest.mark.parametrize("dialect", ["Broadcom", "Nokia", "Adtran", "Wireshark import", "Huawei"])
def test_times_are_read(dialect):
    assert [each.raw.time_s for each in decode(log(dialect))[0]] == TIMES


@pytest.mark.parametrize("dialect", ["bare", "Huawei", "Realtek console", "Lantiq omcid"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_text_as_people_save_it(dialect, encoding, line_end):
    text = log(dialect) + "Sitzung für Müller beendet\n"
    assert raw(text.replace("\n", line_end).encode(encoding)) == raw(log(dialect))


def test_cortina_directions_are_merged_by_their_stamps():
    blocks = sorted(enumerate(EXCHANGE), key=lambda item: is_up(item[1]))
    assert raw("".join(cortina(n, message) + "\n" for n, message in blocks)) == EXCHANGE


def test_other_output_in_the_middle_of_a_dump():
    lines = log("Realtek console", [GET]).splitlines()
    assert raw("\n".join([*lines[:5], "eth0: link up", *lines[5:]])) == [GET]


@pytest.mark.parametrize("kept", [48, 44])
def test_messages_that_ran_into_one_line(kept):
    messages = [each[:kept] for each in EXCHANGE]
    assert raw(b"".join(messages).hex()) == messages


def test_a_header_of_unknown_kind_before_the_message():
    assert raw(log("Cortina", [b"\x77" * 22 + each for each in EXCHANGE])) == EXCHANGE


def test_a_dump_whose_first_line_is_lost():
    assert raw(log("text2pcap, Ethernet").partition("\n")[2]) == EXCHANGE[1:]


def test_skipped_lines_are_counted():
    messages, tally = decode(f"login: admin\n\n{GET.hex()}\nsha256 {'5a' * 32}\n{GOT.hex()}\n")
    assert [each.raw.position for each in messages] == [3, 5]
    assert tally.summary() == "skipped 2 of 4 lines"


@pytest.mark.parametrize(
    "line",
    [
        f"omci rx {'ab' * 44}",
        "ff" * 48,
        r"got \x00!I\n\x00\x02\x00\x00",
        "key id 0404000003f94e000000000011",
        "got b'\\x00!I\\n\\x00\\x02\\x00\\x00\\x80'",
    ],
)
def test_what_looked_like_a_message_and_was_skipped_is_reported(line):
    messages, tally = decode(f"{GET.hex()}\nlogin: admin\n{line}\n")
    assert len(messages) == 1
    assert tally.warnings == ["sample: skipped 1 line that looked like a message (line 3)"]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_log_quoted_in_a_forum(dialect):
    quoted = "".join(f"> {line}\r\n" for line in ["```", *log(dialect).splitlines(), "```"])
    assert raw(quoted) == raw(log(dialect))


@pytest.mark.parametrize("dialect", ["bare", "Nokia", "Lantiq omcid", "text2pcap"])
def test_a_log_that_is_cut_off(dialect):
    messages, tally = decode(log(dialect).removesuffix("[omcid] 00:01:04 ME PRN: ok\n")[:-40])
    assert [each.whole for each in messages] == [True] * 4 + [False]
    assert "cut short" in tally.warnings[0]


def test_a_log_that_is_cut_off_before_a_header_is_whole():
    messages, tally = decode(log("bare")[:-90])
    assert len(messages) == 4 and "cut off" in tally.warnings[0]


def test_an_overlong_line_does_not_hide_the_next():
    messages, tally = decode("0" * 100_000 + "\n" + GET.hex() + "\n")
    assert [each.raw.position for each in messages] == [2] and "32768 characters" in tally.warnings[0]


CAPTURES = {
    "pcap": pcap(FRAMES),
    "big-endian": pcap(FRAMES, ">"),
    "nanoseconds": pcap(FRAMES, nanoseconds=True),
    "big-endian nanoseconds": pcap(FRAMES, ">", nanoseconds=True),
    "pcapng": pcapng(FRAMES),
    "big-endian pcapng": pcapng(FRAMES, ">"),
    "gzip": gzip.compress(pcapng(FRAMES)),
    "bzip2": bz2.compress(pcap(FRAMES), 1),
    "xz": lzma.compress(pcap(FRAMES), preset=0),
    "0x88B7": pcap([MACS + b"\x88\xb7" + itu_prefixed(each) + b"\xff\xff" for each in EXCHANGE]),
    "two VLAN tags": pcap([MACS + bytes.fromhex("88a8000a 81000014 88b5") + each for each in EXCHANGE]),
    "with FCS": pcap([frame + b"\1\2\3\4" for frame in FRAMES]),
    "Linux cooked": pcap([bytes(14) + b"\x88\xb5" + each for each in EXCHANGE], link_type=113),
    "Linux cooked 2": pcap([b"\x88\xb5" + bytes(18) + each for each in EXCHANGE], link_type=276),
    "UDP": pcap(
        [bytes(Ether(src="0a:00:00:00:00:01", dst="0a:00:00:00:00:02") / LOOPBACK / UDP() / each) for each in EXCHANGE]
    ),
    "user link type": pcap(EXCHANGE, link_type=147),
}


@pytest.mark.parametrize("kind", CAPTURES)
def test_each_container_gives_its_messages(kind):
    messages, tally = decode(CAPTURES[kind])
    assert [each.data for each in messages] == EXCHANGE
    assert [each.raw.time_s for each in messages] == TIMES
    assert {each.check for each in messages} == {"good"} and not tally.warnings


def test_microsemi():
    def packet(opcode, gap, message):
        head = bytes.fromhex(f"004a 0100 0100 4400 cdab3412 01000000 {opcode} 0200 0500 01000000")
        return MACS + head + len(message).to_bytes(2, "little") + bytes(gap) + message

    other = packet("0c280b00", 14, GOT)
    messages, tally = decode(pcap([packet("2a300000", 6, GET[:44]), other, packet("0c280a00", 14, GOT)]))
    assert [(each.data, each.raw.onu, each.raw.port) for each in messages] == [
        (GET[:44], "onu-2.5", 2),
        (GOT, "onu-2.5", 2),
    ]
    assert tally.summary() == "skipped 1 of 3 packets"


def test_unrelated_traffic_is_counted():
    messages, tally = decode(pcap([ARP, FRAMES[0], b"", ethernet(b"not OMCI at all"), FRAMES[1]]))
    assert [each.raw.position for each in messages] == [2, 5]
    assert tally.summary() == "skipped 3 of 5 packets"


@pytest.mark.parametrize("write", [pcap, pcapng])
def test_a_capture_cut_anywhere_gives_what_is_there(write):
    whole = write(FRAMES[:2])
    ends = {len(write(FRAMES[:count])) - 24 * (write is pcapng): count for count in range(3)}
    for length in range(12, len(whole)):
        messages, tally = decode(whole[:length])
        complete = max([0] + [count for end, count in ends.items() if end <= length])
        assert [each.data for each in messages if each.check == "good"] == EXCHANGE[:complete]
        between_records = length in ends or (length == 28 and write is pcapng)
        assert any("cut off" in warning for warning in tally.warnings) != between_records, length


def test_cut_off_gzip():
    packed = gzip.compress(pcap(FRAMES * 20), compresslevel=0)
    messages, tally = decode(packed[: len(packed) // 2])
    assert 45 < len(messages) < 55 and "cut off" in tally.warnings[0]


@pytest.mark.parametrize(("write", "length_at"), [(pcap, 8), (pcapng, 4 - 24)])
def test_a_damaged_length_ends_the_capture_with_a_warning(write, length_at, capfd):
    damaged, at = bytearray(write(FRAMES)), len(write(FRAMES[:2])) + length_at
    damaged[at : at + 4] = b"\xf0\xff\xff\x7f"
    messages, tally = decode(bytes(damaged))
    assert len(messages) == 2 and "damaged after 2 packets" in tally.warnings[0]
    assert capfd.readouterr().err == ""


def test_an_archive_is_refused():
    with pytest.raises(ConfigError, match="zip archive; unpack it"):
        decode(b"PK\x03\x04" + bytes(40))


@pytest.mark.parametrize("write", [lambda n: log("Huawei").encode() * n, lambda n: pcapng(FRAMES * n)])
def test_memory_does_not_grow_with_the_input(write):
    def peak(copies):
        stream = io.BytesIO(write(copies))
        tracemalloc.start()
        assert sum(1 for _ in read_stream(stream, "sample", ReadReport())) == 5 * copies
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200) < peak(40) + 20_000


@given(st.sampled_from([*CAPTURES.values(), *(log(name).encode() for name in DIALECTS)]), st.data())
def test_damage_never_raises(sample, data):
    damaged = bytearray(sample)
    for at in data.draw(st.lists(st.integers(0, len(sample) - 1), max_size=6)):
        damaged[at : at + 1] = data.draw(st.binary(min_size=1, max_size=3))
    messages, tally = decode(bytes(damaged))
    assert len(messages) <= tally.read.total() and all(0 <= tally.skipped[unit] <= n for unit, n in tally.read.items())
