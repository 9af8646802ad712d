"""A short OMCI exchange, and writers that put it the way each device and capture tool does."""

import io
import json
import struct

from ponemu.protocol.codec.crc import omci_crc
from ponemu.tools.cli.main import main
from ponemu.tools.decode.decoded import Decoder
from ponemu.tools.decode.raw import ReadReport
from ponemu.tools.decode.reading import in_order, read_stream


def baseline(start):
    body = bytes.fromhex(start).ljust(40, b"\0") + bytes.fromhex("00000028")
    return body + omci_crc(body)


GET = baseline("0101490a 00020000 8000")
GOT = baseline("0101290a 00020000 00800007")
# Its contents begin like a header, and so do their second eight bytes.
CREATE = baseline("0102440a 010c0401 0401490a 00020000 1234290a 00020000")
CREATED = baseline("0102240a 010c0401 00")
ALARM = baseline("0000100a 000b0101 80" + "00" * 30 + "01")
EXCHANGE = [GET, GOT, CREATE, CREATED, ALARM]
EXTENDED = bytes.fromhex("01035d0b 00ab0001 0042 0400") + bytes(range(64))
MACS = bytes.fromhex("0a1122334455 0c66778899aa")


def is_up(message):
    return bool(message[2] & 0x20) or message[2] & 0x1F in (16, 17, 27)


def way(message, down, up):
    return up if is_up(message) else down


def rows(data, width):
    return [(start, data[start : start + width]) for start in range(0, len(data), width)]


def ethernet(message):
    return MACS + b"\x88\xb5" + message


def itu_prefixed(message):
    return bytes.fromhex("0019a70002") + len(message).to_bytes(2) + message


def characters(data):
    return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data)


def realtek_console(n, message):
    parts = [rows(part, 16) for part in (message[:8], message[8:40], message[40:])]
    dump = [f"0x{at:04X}:   {row[:8].hex(' ')}   {row[8:].hex(' ')}".upper() for part in parts for at, row in part]
    return "\n".join(["====recv====", f"Transaction ID <0x{message[:2].hex()}> : Prio <0>", "", *dump, "", "RTK.0> "])


def huawei(n, message):
    heading = f"[1981-01-01 00:01:0{n}.250000]{way(message, 'OLT->ONT', 'ONT->OLT')}: TCID={n}, Device ID=0xA"
    dump = [row.hex(" ") for _, row in rows(message, 32)]
    return "\n".join([heading, "MT=Get(9), MeID=ONT DATA(2), InstID=0", "-" * 47, *dump, ""])


def lantiq(n, message):
    heading = f"[omcid] 00:01:0{n} MSG   PRN: OMCI #{n} {way(message, 'RX', 'TX')}"
    return "\n".join([heading, *(" " + row.hex(" ") for _, row in rows(message, 16)), f"[omcid] 00:01:0{n} ME PRN: ok"])


def cortina(n, message):
    dump = [f"{n + 7000:020} debug: {at:08x}: {row.hex(' ')}" for at, row in rows(message, 16)]
    return "\n".join([f"{n + 7000:020} debug: {'=' * 40}", *dump])


def dump(line, width=16, wrap=bytes, end=""):
    return lambda n, message: "\n".join(line(at, row) for at, row in rows(wrap(message), width)) + end


# Each writer takes a message's number and bytes; beside it, how many of 48 bytes the dialect keeps.
DIALECTS = {
    "bare": (lambda n, m: m.hex(), 48),
    "bare without CRC": (lambda n, m: m.hex().upper(), 44),
    "bare without trailer": (lambda n, m: m.hex(), 40),
    "words": (lambda n, m: m.hex(" ", 4), 48),
    "colons": (lambda n, m: m.hex(":"), 48),
    "C array": (lambda n, m: "{" + ", ".join(f"0x{byte:02x}" for byte in m) + "},", 48),
    "quoted": (lambda n, m: f'{n},"{m.hex()}",ok', 48),
    "Realtek omcilog": (lambda n, m: m.hex(" ") + " ", 48),
    "Realtek console": (realtek_console, 48),
    "Broadcom": (lambda n, m: f"{60 + n:010}.{250_000_000:010}:omci capture:{m.hex()}", 48),
    "Broadcom cut": (lambda n, m: f"{60 + n:010}.{250_000_000:010}:{way(m, 'REQ', 'RES')}:{m.hex()}f", 47),
    "Nokia": (lambda n, m: f"OMCI_{way(m, 'RX', 'TX')}#{n:4}@   1m:{n:2}s: 250ms-{m.hex(' ').upper()} ", 40),
    "Adtran": (lambda n, m: f"00:01:0{n}:250 {way(m, 'RX', 'TX')} {m.hex()}", 48),
    "Wireshark import": (lambda n, m: f"{way(m, '<', '>')} 0:01:0{n}.250000000 {m.hex()}", 48),
    "Wireshark import, 0x88B7": (lambda n, m: f"{way(m, '<', '>')} 0:01:0{n}.250000000 {itu_prefixed(m).hex()}", 48),
    "Huawei": (huawei, 40),
    "Lantiq omcid": (lantiq, 40),
    "MaxLinear": (lambda n, m: f"{way(m, 'rx', 'tx')}|{n + 10}|12|{m.hex(' ')}", 48),
    "Cortina": (cortina, 48),
    "text2pcap": (dump(lambda at, row: f"{at:06x} {row.hex(' ')}"), 44),
    "text2pcap, one line": (lambda n, m: f"000000 {m.hex(' ')}", 48),
    "text2pcap, Ethernet": (dump(lambda at, row: f"{at:04x} {row.hex(' ')}", wrap=ethernet, end="\n"), 48),
    "no offsets": (dump(lambda at, row: row.hex(" "), 8), 48),
    "no offsets, no trailer": (dump(lambda at, row: row.hex(" "), 8), 40),
    "no offsets, Ethernet": (dump(lambda at, row: row.hex(" "), 8, ethernet), 48),
    "tshark -x": (dump(lambda at, row: f"{at:04x}  {row.hex(' '):47}   {characters(row)}", wrap=ethernet), 48),
    "hexdump -C": (
        dump(lambda at, row: f"{at:08x}  {row[:8].hex(' ')}  {row[8:].hex(' '):23}  |{characters(row)}|"),
        48,
    ),
    "xxd": (dump(lambda at, row: f"{at:08x}: {row.hex(' ', -2):39}  {characters(row)}"), 44),
    "tcpdump -xx": (dump(lambda at, row: f"\t0x{at:04x}:  {row.hex(' ', -2)}", wrap=ethernet), 48),
    "kernel": (dump(lambda at, row: f"[   61.250000] omci rx: {at:08x}: {row.hex(' ')}"), 48),
    "syslog": (dump(lambda at, row: f"Jan  1 00:01:01 onu omcid[412]: {row.hex(' ')}"), 48),
    "coloured": (lambda n, m: f"\x1b[32m{m.hex(' ')}\x1b[0m", 48),
}


def log(dialect, messages=EXCHANGE):
    write, kept = DIALECTS[dialect]
    return "".join(
        write(n, message[:kept] if len(message) == 48 else message) + "\n" for n, message in enumerate(messages)
    )


def pcap(packets, order="<", nanoseconds=False, link_type=1):
    head = struct.pack(order + "IHHiIII", 0xA1B23C4D if nanoseconds else 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    quarter = 250_000_000 if nanoseconds else 250_000
    records = (struct.pack(order + "4I", 60 + n, quarter, len(p), len(p)) + p for n, p in enumerate(packets))
    return head + b"".join(records)


def pcapng(packets, order="<"):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack(order + "II", kind, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)

    blocks = [block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))]
    blocks.append(block(1, struct.pack(order + "HHI", 1, 0, 0)))
    for n, packet in enumerate(packets):
        stamp = (60 + n) * 10**6 + 250_000
        blocks.append(block(6, struct.pack(order + "5I", 0, 0, stamp, len(packet), len(packet)) + packet))
    return b"".join([*blocks, block(5, bytes(12))])


def decode(contents, **options):
    """The decoded messages of a file with these contents, and the tally."""
    tally = ReadReport()
    stream = io.BytesIO(contents.encode() if isinstance(contents, str) else contents)
    return list(Decoder(tally, **options).decode_all(in_order(read_stream(stream, "sample", tally), tally))), tally


def raw(contents):
    return [decoded.data for decoded in decode(contents, mask=False)[0]]


def run_cli(capsys, *arguments):
    """Exit status, standard output and standard error."""
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


def json_lines(capsys, *arguments):
    status, out, _ = run_cli(capsys, "decode", "--json", *arguments)
    assert status == 0
    return [json.loads(line) for line in out.splitlines()]


def upload(records, first_tid=1):
    """A MIB reset and the upload of these records, each given as hex."""
    pairs = [("4f0a00020000", "2f0a00020000"), ("4d0a00020000", f"2d0a00020000{len(records):04x}")]
    pairs += [(f"4e0a00020000{n:04x}", f"2e0a00020000{record}") for n, record in enumerate(records)]
    return [baseline(f"{tid:04x}{each}") for tid, pair in enumerate(pairs, first_tid) for each in pair]


def saved(folder, messages, name="sample.log"):
    (folder / name).write_text(log("bare", messages))
    return folder / name
