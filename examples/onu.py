#!/usr/bin/env python3
"""A small G-PON ONU that attaches to ponemu's UDP link. It needs only Python's standard library.

    ponemu run examples/external-onu.yaml --listen 127.0.0.1:9807 &
    python examples/onu.py 127.0.0.1:9807 EXMP00000001

It gets to O5 and answers enough OMCI to be synchronised. It carries no subscriber traffic, and so needs no
decryption. It corrects no header errors, and sends without FEC. docs/reference/link.md describes the datagrams,
docs/reference/ploam.md the PLOAM messages, G.984.3 the frames and G.988 the OMCI.

Read it from the bottom up: `Link` exchanges steps and replies with the OLT, `run_step` hands each step to the `Onu`,
and that passes OMCI to its `Agent`.
"""

import argparse
import json
import os
import random
import socket
import struct
import sys
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, NotRequired, TypedDict

TICKS_PER_US = 9953.28
FRAME = 1_244_160  # the ticks of 125 µs
NEVER = 2**63 - 1
G_PON = 0


# CRCs and GEM

GEM_HEADER_BYTES = 5
GEM_MASK = 0xB6AB31E055
PTI_MORE = 0
PTI_LAST = 1


def remainder(value: int, polynomial: int) -> int:
    """Return the remainder of a division of polynomials over GF(2)."""
    while value.bit_length() >= polynomial.bit_length():
        value ^= polynomial << (value.bit_length() - polynomial.bit_length())
    return value


def crc8(data: bytes) -> bytes:
    return remainder(int.from_bytes(data) << 8, 0x107).to_bytes(1)


def has_crc8(word: bytes) -> bool:
    return crc8(word[:-1]) == word[-1:]


def crc32(data: bytes) -> bytes:
    """Return the AAL5 CRC that ends an OMCI message."""
    value = (int.from_bytes(data) << 32) ^ (0xFFFFFFFF << (8 * len(data)))
    return (remainder(value, 0x104C11DB7) ^ 0xFFFFFFFF).to_bytes(4)


def gem_header(length: int, port_id: int, pti: int) -> bytes:
    """Return a GEM header with its HEC: 12 bits of BCH code and a parity bit."""
    word = (length << 15 | port_id << 3 | pti) << 12
    word |= remainder(word, 0x1539)
    parity = word.bit_count() & 1
    return ((word << 1 | parity) ^ GEM_MASK).to_bytes(GEM_HEADER_BYTES)


def gem_frames(payload: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the Port-ID, PTI and contents of each GEM frame, up to the first bad header."""
    at = 0
    while at + GEM_HEADER_BYTES <= len(payload):
        header = payload[at : at + GEM_HEADER_BYTES]
        fields = (int.from_bytes(header) ^ GEM_MASK) >> 13
        length = fields >> 15
        port_id = (fields >> 3) & 0xFFF
        pti = fields & 7
        if header != gem_header(length, port_id, pti):
            return
        at += GEM_HEADER_BYTES
        yield port_id, pti, payload[at : at + length]
        at += length


# OMCI

SET = 8
GET = 9
GET_ALL_ALARMS = 11
GET_ALL_ALARMS_NEXT = 12
MIB_UPLOAD = 13
MIB_UPLOAD_NEXT = 14
MIB_RESET = 15

# Results
SUCCESS = 0
NOT_SUPPORTED = 2
UNKNOWN_CLASS = 4
UNKNOWN_INSTANCE = 5
ATTRIBUTES_FAILED = 9

ACK_REQUEST_BIT = 0x40
ACK_BIT = 0x20
BASELINE = 0x0A
OMCI_TRAILER = b"\0\0\0\x28"
GET_VALUES_BYTES = 25
ONU_DATA = (2, 0)


def attribute_bit(index: int) -> int:
    """Return the bit in a mask of the attribute with this index from 0."""
    return 0x8000 >> index


def factory_mib(serial: bytes) -> dict[tuple[int, int], list[bytes]]:
    """Return the attributes of each class and instance, from the first on."""
    version = b"example".ljust(14, b"\0")
    return {
        ONU_DATA: [b"\0"],
        (7, 0): [version, b"\1", b"\1", b"\1"],  # software image: committed, active, valid
        (7, 1): [version, b"\0", b"\0", b"\1"],
        (256, 0): [serial[:4], version, serial, b"\0", b"\0", b"\0", b"\0"],  # ONU-G
        (257, 0): [b"ponemu example ONU".ljust(20, b"\0"), b"\xa0"],  # ONU2-G; OMCC version 0xA0 is baseline only
        (262, 0x8000): [b"\x00\xff", b"\1", b"\1"],  # T-CONT
    }


class Agent:
    """The ONU's end of OMCI: it executes baseline requests on its MIB."""

    def __init__(self, serial: bytes) -> None:
        self.serial = serial
        self.mib = factory_mib(serial)
        self.upload: list[bytes] = []
        self.last_request = b""
        self.last_answer = b""

    def receive(self, message: bytes) -> bytes | None:
        """Take a baseline message with its CRC, and return the answer if it asks for one."""
        if len(message) != 48 or message[3] != BASELINE or crc32(message[:44]) != message[44:]:
            return None
        if not message[2] & ACK_REQUEST_BIT:
            return None
        if message != self.last_request:  # a repeated request is answered again, but not executed
            action = message[2] & 0x1F
            entity = struct.unpack_from(">HH", message, 4)
            contents = self.execute(action, entity, message[8:40]).ljust(32, b"\0")
            answer = message[:2] + bytes([action | ACK_BIT]) + message[3:8] + contents + OMCI_TRAILER
            self.last_request = message
            self.last_answer = answer + crc32(answer)
        return self.last_answer

    def execute(self, action: int, entity: tuple[int, int], contents: bytes) -> bytes:
        """Carry out a request, and return the contents of its answer."""
        number = int.from_bytes(contents[:2])  # an attribute mask, or a sequence number
        if action in (GET_ALL_ALARMS, GET_ALL_ALARMS_NEXT):
            return b""
        if action == MIB_UPLOAD:
            self.upload = [
                struct.pack(">HHH", *key, attribute_bit(index)) + value
                for key, values in self.mib.items()
                for index, value in enumerate(values)
            ]
            return len(self.upload).to_bytes(2)
        if action == MIB_UPLOAD_NEXT:
            return self.upload[number] if number < len(self.upload) else b""
        if entity not in self.mib:
            class_id, _ = entity
            known_classes = {known for known, _ in self.mib}
            return bytes([UNKNOWN_INSTANCE if class_id in known_classes else UNKNOWN_CLASS])
        if action == MIB_RESET and entity == ONU_DATA:
            self.mib = factory_mib(self.serial)
            return bytes([SUCCESS])
        if action == GET:
            return self.get(self.mib[entity], number)
        if action == SET:
            return self.set(self.mib[entity], number, contents[2:])
        return bytes([NOT_SUPPORTED])

    def get(self, values: list[bytes], mask: int) -> bytes:
        given_mask = 0
        data = b""
        for index, value in enumerate(values):
            if mask & attribute_bit(index) and len(data + value) <= GET_VALUES_BYTES:
                given_mask |= attribute_bit(index)
                data += value
        unknown_mask = mask & (0xFFFF >> len(values))
        result = ATTRIBUTES_FAILED if unknown_mask else SUCCESS
        return struct.pack(">BH25sH", result, given_mask, data, unknown_mask)

    def set(self, values: list[bytes], mask: int, data: bytes) -> bytes:
        unknown_mask = mask & (0xFFFF >> len(values))
        if unknown_mask:
            return struct.pack(">BH", ATTRIBUTES_FAILED, unknown_mask)
        for index, old in enumerate(values):
            if mask & attribute_bit(index) and len(data) >= len(old):
                values[index] = data[: len(old)]
                data = data[len(old) :]
        data_sync = int.from_bytes(self.mib[ONU_DATA][0])
        self.mib[ONU_DATA][0] = bytes([data_sync % 255 + 1])
        return bytes([SUCCESS])


# Activation and bursts

# Downstream PLOAM messages
UPSTREAM_OVERHEAD = 0x01
ASSIGN_ONU_ID = 0x03
RANGING_TIME = 0x04
DEACTIVATE = 0x05
DISABLE_SERIAL = 0x06
ENCRYPTED_PORT = 0x08
REQUEST_PASSWORD = 0x09
ASSIGN_ALLOC_ID = 0x0A
POPUP = 0x0C
REQUEST_KEY = 0x0D
CONFIGURE_PORT = 0x0E
BER_INTERVAL = 0x12
KEY_SWITCHING_TIME = 0x13
EXTENDED_BURST_LENGTH = 0x14

# Upstream PLOAM messages
SERIAL_NUMBER = 0x01
PASSWORD = 0x02
NO_MESSAGE = 0x04
ENCRYPTION_KEY = 0x05
ACKNOWLEDGE = 0x09

# What Disable_Serial_Number does
ENABLE = 0x00
ENABLE_ALL = 0x0F
DISABLE = 0xFF

BROADCAST = 255
DISCOVERY_ALLOC_ID = 254
PSYNC = b"\xb6\xab\x31\xe0"
BWMAP_AT = 30
ALLOCATION_BYTES = 8
MAX_ALLOCATIONS = 256
SEND_PLOAM_FLAG = 0x400
MORE_PLOAM_FLAG = 0x80
SUPPORTS_GEM_FLAG = 0x04
BURST_HEADER_BYTES = 3
OVERHEAD_BITS = 96  # guard time, preamble and delimiter together
DELIMITER_BYTES = 3
DELAY_UNIT_BITS = 256
RANDOM_DELAY_UNITS = 234  # 48 µs
RESPONSE_TIME = round(35 * TICKS_PER_US)
MAX_OMCI_BYTES = 2000
TIMEOUTS = {"O1": 2 * FRAME, "O3": 80_000 * FRAME, "O6": 800 * FRAME}  # frame sync, TO1 and TO2


class Drop(TypedDict):
    """What the OLT's Welcome says of an ONU's place in the network."""

    drop: int
    serial: str
    standard: int
    ticks_per_bit: int
    launch_dbm: float


class Onu:
    """The activation states O1 to O7, the PLOAM messages that move between them, and the bursts."""

    def __init__(self, drop: Drop, seed: int) -> None:
        self.drop = drop["drop"]
        self.ticks_per_bit = drop["ticks_per_bit"]
        self.launch_dbm = drop["launch_dbm"]
        self.serial = drop["serial"][:4].encode() + bytes.fromhex(drop["serial"][4:])
        self.random = random.Random(f"{seed} {drop['serial']}")
        self.agent = Agent(self.serial)
        self.now = 0
        self.lit = False
        self.fibre_delay = 0
        self.delay_bits = 0
        self.power_mode = 0
        self.bip = 0
        self.delimiter = bytes(DELIMITER_BYTES)
        self.fixed_preamble_bits = 0
        self.type3_bits = {"O3": 0, "O4": 0, "O5": 0}  # the rest of the preamble, in each state that sends
        self.enter("O1")

    @property
    def tx_dbm(self) -> float:
        return self.launch_dbm - 3 * self.power_mode

    def enter(self, state: str) -> None:
        """Change state, and start that state's timer."""
        self.state = state
        if state in TIMEOUTS and (self.lit or state == "O6"):
            self.deadline = self.now + TIMEOUTS[state]
        elif state != "O4":  # TO1 runs on from O3
            self.deadline = NEVER
        if state in ("O1", "O2", "O7"):
            self.onu_id = BROADCAST
            self.omci_port = None
            self.ploams: deque[tuple[int, bytes]] = deque(maxlen=32)
            self.omci_out: deque[bytes] = deque(maxlen=32)
            self.omci_in = b""

    def advance(self, now: int) -> None:
        self.now = now
        if now >= self.deadline:
            self.enter("O1" if self.state == "O6" else "O2")

    def on_light(self, lit: bool, fibre_delay: int) -> None:
        changed = lit != self.lit
        self.lit = lit
        self.fibre_delay = fibre_delay
        if changed and self.state not in ("O6", "O7"):
            self.enter("O6" if self.state == "O5" else "O1")

    def receive(self, frame: bytes) -> Iterator[bytes]:
        """Take a downstream frame, and yield the bursts that it grants."""
        if self.state == "O1" or not self.lit or not frame.startswith(PSYNC) or len(frame) < BWMAP_AT:
            return
        ploam = frame[8:21]
        if has_crc8(ploam) and ploam[0] in (BROADCAST, self.onu_id):
            self.on_ploam(ploam[:-1])
        plends = [copy for copy in (frame[22:26], frame[26:30]) if has_crc8(copy)]
        if not plends:
            return
        allocation_count = int.from_bytes(plends[0][:2]) >> 4
        bwmap_end = BWMAP_AT + ALLOCATION_BYTES * allocation_count
        for port_id, pti, contents in gem_frames(frame[bwmap_end:]):
            if self.state == "O5" and port_id == self.omci_port and pti in (PTI_MORE, PTI_LAST):
                self.on_omci_fragment(contents, last=pti == PTI_LAST)
        yield from self.on_bwmap(frame[BWMAP_AT:bwmap_end])

    def on_bwmap(self, bwmap: bytes) -> Iterator[bytes]:
        starts = range(0, len(bwmap) - ALLOCATION_BYTES + 1, ALLOCATION_BYTES)
        allocations = [bwmap[at : at + ALLOCATION_BYTES] for at in starts]
        intact = [allocation for allocation in allocations if has_crc8(allocation)]
        for allocation in intact[:MAX_ALLOCATIONS]:
            alloc_id, flags = divmod(int.from_bytes(allocation[:3]), 0x1000)
            start, stop = struct.unpack_from(">HH", allocation, 3)
            burst = self.on_grant(alloc_id, flags, start, stop)
            if burst:
                yield burst

    def on_omci_fragment(self, contents: bytes, last: bool) -> None:
        self.omci_in = (self.omci_in + contents)[:MAX_OMCI_BYTES]
        if last:
            answer = self.agent.receive(self.omci_in)
            self.omci_in = b""
            if answer:
                self.omci_out.append(answer)

    def on_ploam(self, message: bytes) -> None:
        """Handle a PLOAM message for this ONU or for all, given without its CRC."""
        kind = message[1]
        data = message[2:]
        state = self.state
        directed = message[0] != BROADCAST
        has_own_serial = data[1:9] == self.serial
        if kind == DISABLE_SERIAL and data[0] == DISABLE and has_own_serial:
            self.enter("O7")
        elif kind == DISABLE_SERIAL and state == "O7" and data[0] in (ENABLE, ENABLE_ALL):
            if data[0] == ENABLE_ALL or has_own_serial:
                self.enter("O2")
        elif kind == UPSTREAM_OVERHEAD and state == "O2":
            self.on_upstream_overhead(data)
        elif kind == EXTENDED_BURST_LENGTH and state == "O3":
            self.type3_bits = {"O3": 8 * data[0], "O4": 8 * data[0], "O5": 8 * data[1]}
        elif kind == ASSIGN_ONU_ID and state == "O3" and has_own_serial and data[0] < DISCOVERY_ALLOC_ID:
            self.onu_id = data[0]
            self.enter("O4")
        elif kind == RANGING_TIME and state in ("O4", "O5") and directed:
            is_for_protection_path = data[0] & 1
            if not is_for_protection_path:
                self.delay_bits = int.from_bytes(data[1:5])
                self.enter("O5")
        elif kind == DEACTIVATE and state in ("O4", "O5", "O6"):
            self.enter("O2")
        elif kind == POPUP and state == "O6" and directed:
            self.enter("O5")
        elif state == "O5" and directed:
            self.on_ploam_in_service(message)

    def on_upstream_overhead(self, data: bytes) -> None:
        guard_bits, type1_bits, type2_bits, _, self.delimiter, options, delay = struct.unpack(">BBBB3sBH", data)
        self.fixed_preamble_bits = type1_bits + type2_bits
        spare_bits = OVERHEAD_BITS - guard_bits - self.fixed_preamble_bits - 8 * DELIMITER_BYTES
        self.type3_bits = dict.fromkeys(self.type3_bits, max(0, spare_bits))
        self.power_mode = (options & 3) % 3  # code 3 is reserved
        use_preassigned_delay = options & 0x20
        self.delay_bits = DELAY_UNIT_BITS * delay if use_preassigned_delay else 0
        self.enter("O3")

    def on_ploam_in_service(self, message: bytes) -> None:
        kind = message[1]
        if kind == CONFIGURE_PORT:
            activate = message[2] & 1
            self.omci_port = int.from_bytes(message[3:5]) >> 4 if activate else None
        if kind in (ENCRYPTED_PORT, ASSIGN_ALLOC_ID, CONFIGURE_PORT, BER_INTERVAL, KEY_SWITCHING_TIME):
            self.ploams.append((ACKNOWLEDGE, bytes([kind]) + message[:9]))
        elif kind == REQUEST_PASSWORD:
            self.ploams += [(PASSWORD, b"")] * 3
        elif kind == REQUEST_KEY:
            halves = [(ENCRYPTION_KEY, bytes([0, half]) + self.random.randbytes(8)) for half in (0, 1)]
            self.ploams += halves * 3

    def on_grant(self, alloc_id: int, flags: int, start: int, stop: int) -> bytes | None:
        """Return the burst for an allocation, if it is this ONU's and holds what it asks for."""
        own_alloc_id = DISCOVERY_ALLOC_ID if self.state == "O3" else self.onu_id
        if alloc_id != own_alloc_id or self.state not in ("O3", "O4", "O5"):
            return None
        room = stop - start + 1
        random_delay = self.random.randrange(RANDOM_DELAY_UNITS) if self.state == "O3" else 0
        body = b""
        if flags & SEND_PLOAM_FLAG:
            body += self.next_ploam(random_delay)
        dbru_code = (flags >> 7) & 3
        if dbru_code:
            body += self.buffer_report(size=min(dbru_code, 2))
        body += self.next_omci(room - len(body))
        if len(body) > room:
            return None
        return self.burst(body, start, room, self.delay_bits + DELAY_UNIT_BITS * random_delay)

    def next_ploam(self, random_delay: int) -> bytes:
        if self.state != "O5":
            power_level = 2 - self.power_mode
            kind = SERIAL_NUMBER
            data = self.serial + (random_delay << 4 | SUPPORTS_GEM_FLAG | power_level).to_bytes(2)
        elif self.ploams:
            kind, data = self.ploams.popleft()
        else:
            kind = NO_MESSAGE
            data = b""
        message = bytes([self.onu_id, kind]) + data.ljust(10, b"\0")
        return message + crc8(message)

    def buffer_report(self, size: int) -> bytes:
        """Return a DBRu. It counts blocks of 48 bytes, and an OMCI message with its GEM header takes two."""
        blocks = min(2 * len(self.omci_out), 127)
        report = bytes([blocks]) * size
        return report + crc8(report)

    def next_omci(self, room: int) -> bytes:
        """Return as much waiting OMCI as fits the room, in GEM frames."""
        frames = b""
        while self.omci_out and self.omci_port is not None:
            space = room - len(frames) - GEM_HEADER_BYTES
            if space <= 0:
                break
            answer = self.omci_out.popleft()
            fragment = answer[:space]
            rest = answer[space:]
            frames += gem_header(len(fragment), self.omci_port, PTI_MORE if rest else PTI_LAST) + fragment
            if rest:
                self.omci_out.appendleft(rest)
        return frames

    def burst(self, body: bytes, start: int, room: int, delay_bits: int) -> bytes:
        """Return the link's Burst record, followed by the burst's header and `body`."""
        indication = MORE_PLOAM_FLAG if self.ploams else 0
        data = bytes([self.bip, self.onu_id, indication]) + body
        self.bip = 0
        for byte in data[1:]:
            self.bip ^= byte
        offset_bits = delay_bits + 8 * (start - BURST_HEADER_BYTES)
        record = struct.pack(
            ">IBQIiIHBBBB8s9xI",
            self.drop,
            G_PON,
            self.now + self.fibre_delay + RESPONSE_TIME + offset_bits * self.ticks_per_bit,  # launch time
            8 * (BURST_HEADER_BYTES + room) * self.ticks_per_bit,  # duration
            round(1000 * self.tx_dbm),
            0,  # frequency: not tunable
            self.fixed_preamble_bits + self.type3_bits[self.state],
            self.ticks_per_bit,
            0,  # lane: in band
            0,  # no FEC
            DELIMITER_BYTES,
            self.delimiter,
            len(data),
        )
        return record + data

    def status(self) -> dict[str, object]:
        """Return the true state, which ponemu shows beside what the OLT has measured."""
        onu_id = None if self.onu_id == BROADCAST else self.onu_id
        return {"state": self.state, "onu_id": onu_id, "power_mode": self.power_mode, "tx_dbm": self.tx_dbm}


# The link

ATTACH, WELCOME, REFUSE, STEP, REPLY, NEXT, BYE = range(1, 8)
MAGIC = b"PONL"
VERSION = 1
PART_BYTES = 8_172  # 8 KiB with the header; macOS refuses to send over 9,216 bytes
SILENCE_S = 0.2

HEADER = struct.Struct(">4sBBH8sI")  # magic, version, kind, flags, session, sequence
STEP_HEADER = struct.Struct(">QIHII")  # time, lights, frames, damage lists, control bytes
LIGHT = struct.Struct(">5xBI6x")  # flags, fibre delay
FRAME_HEADER = struct.Struct(">5xI")  # length
DAMAGE_HEADER = struct.Struct(">4xHI")  # frame, positions
REPLY_HEADER = struct.Struct(">QIII")  # deadline, bursts, poll requests, control bytes


class Datagram(NamedTuple):
    """One datagram of the link. `more` says that another part of its message follows."""

    kind: int
    body: bytes = b""
    sequence: int = 0
    more: bool = False


class Attach(TypedDict):
    """A host's request to run the ONUs with these serial numbers."""

    serials: list[str]
    token: NotRequired[str]


class Welcome(TypedDict):
    """The OLT's answer to an Attach."""

    drops: list[Drop]
    seed: int


def run_step(onu: Onu, step: bytes) -> bytes:
    """Take a Step and return the Reply."""
    status_before = onu.status()
    now, light_count, frame_count, damage_count, _ = STEP_HEADER.unpack_from(step)
    at = STEP_HEADER.size
    onu.advance(now)
    for _ in range(light_count):
        flags, fibre_delay = LIGHT.unpack_from(step, at)
        at += LIGHT.size
        onu.on_light(bool(flags & 1), fibre_delay)
    frames = []
    for _ in range(frame_count):
        (length,) = FRAME_HEADER.unpack_from(step, at)
        at += FRAME_HEADER.size
        frames.append(bytearray(step[at : at + length]))
        at += length
    for _ in range(damage_count):
        index, count = DAMAGE_HEADER.unpack_from(step, at)
        at += DAMAGE_HEADER.size
        for bit in struct.unpack_from(f">{count}I", step, at):
            frames[index][bit // 8] ^= 0x80 >> (bit % 8)
        at += 4 * count
    commands = json.loads(step[at:] or "{}").get("commands")

    bursts = [burst for frame in frames for burst in onu.receive(bytes(frame))]
    control: dict[str, object] = {}
    if commands:
        control["results"] = [{"error": f"the example ONU cannot {name}"} for _, name, _ in commands]
    if light_count or onu.status() != status_before:
        control["status"] = [[onu.drop, onu.status()]]
    text = json.dumps(control).encode() if control else b""
    return REPLY_HEADER.pack(onu.deadline, len(bursts), 0, len(text)) + b"".join(bursts) + text


class Link:
    """The host's end of the UDP link. It gives up after `tries` silences of the OLT in a row."""

    def __init__(self, host: str, port: int, tries: int) -> None:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        self.socket = socket.socket(family, kind)
        self.socket.connect(address)
        self.socket.settimeout(SILENCE_S)
        self.session = bytes(8)
        self.tries = tries

    def send(self, datagram: Datagram) -> None:
        header = HEADER.pack(MAGIC, VERSION, datagram.kind, datagram.more, self.session, datagram.sequence)
        try:
            self.socket.send(header + datagram.body)
        except ConnectionError:  # nobody listens yet
            pass
        except OSError as error:
            sys.exit(f"a datagram cannot be sent: {error.strerror}")

    def receive(self) -> Datagram | None:
        """Return the next datagram of this session, or None after a silence."""
        while True:
            try:
                data = self.socket.recv(65_536)
            except TimeoutError:
                return None
            except ConnectionError:  # nobody listens yet
                continue
            if len(data) >= HEADER.size:
                magic, version, kind, flags, session, sequence = HEADER.unpack_from(data)
                if (magic, version, session) == (MAGIC, VERSION, self.session):
                    return Datagram(kind, data[HEADER.size :], sequence, more=bool(flags & 1))

    def attach(self, request: Attach) -> Welcome:
        """Begin a new session. Exit if the OLT refuses for good, or stays silent."""
        self.session = os.urandom(8)
        reason = "the OLT does not answer"
        for _ in range(self.tries):
            self.send(Datagram(ATTACH, json.dumps(request).encode()))
            while datagram := self.receive():
                if datagram.kind == WELCOME:
                    return json.loads(datagram.body)
                if datagram.kind == REFUSE:
                    refusal = json.loads(datagram.body)
                    reason = refusal["reason"]
                    if not refusal["retry"]:
                        sys.exit(reason)
        sys.exit(reason)

    def serve(self, onu: Onu, request: Attach) -> bool:
        """Answer steps. Return True if the OLT has finished, and False if it has given this host up."""
        answer = None  # the last one, which is sent again if the OLT repeats its datagram
        step = b""  # the parts received so far
        reply = b""  # the parts yet to be sent
        silences = 0
        while silences < self.tries:
            datagram = self.receive()
            if datagram is None:
                silences += 1
                self.send(Datagram(ATTACH, json.dumps({**request, "resume": True}).encode()))
                continue
            silences = 0
            if datagram.kind in (BYE, REFUSE):
                return datagram.kind == BYE
            if datagram.kind not in (STEP, NEXT):
                continue
            expected_sequence = answer.sequence + 1 if answer else 1
            if datagram.sequence == expected_sequence:
                step += datagram.body
                if datagram.more:
                    answer = Datagram(NEXT, sequence=datagram.sequence)
                else:
                    if datagram.kind == STEP:
                        reply = run_step(onu, step)
                        step = b""
                    part = reply[:PART_BYTES]
                    reply = reply[PART_BYTES:]
                    answer = Datagram(REPLY, part, datagram.sequence, more=bool(reply))
            if answer and datagram.sequence == answer.sequence:
                self.send(answer)
        sys.exit("the OLT has gone")


def main() -> None:
    parser = argparse.ArgumentParser(description="A small G-PON ONU for ponemu's UDP link.")
    parser.add_argument("olt", metavar="HOST:PORT", help="where the OLT listens")
    parser.add_argument("serial", help="of an ONU with `external: true` in the network file")
    parser.add_argument("--wait", type=float, default=10, metavar="SECONDS", help="how long the OLT may be silent")
    options = parser.parse_args()
    host, _, port = options.olt.rpartition(":")
    if not port.isdecimal():
        parser.error(f"{options.olt} is not HOST:PORT")
    link = Link(host.strip("[]") or "127.0.0.1", int(port), tries=max(1, round(options.wait / SILENCE_S)))
    request: Attach = {"serials": [options.serial]}
    if token := os.environ.get("PONEMU_TOKEN"):
        request["token"] = token
    try:
        while True:
            welcome = link.attach(request)
            drop = welcome["drops"][0]
            if drop["standard"] != G_PON:
                sys.exit(f"{options.serial} is not a G-PON ONU")
            if link.serve(Onu(drop, welcome["seed"]), request):
                break
    except KeyboardInterrupt:
        pass
    finally:
        link.send(Datagram(BYE))


if __name__ == "__main__":
    main()
