#!/usr/bin/env python3
"""A small G-PON ONU that attaches to ponemu's UDP link. It needs only Python's standard library.

    ponemu run examples/external-onu.yaml --listen 127.0.0.1:9807 &
    python examples/onu.py 127.0.0.1:9807 EXMP00000001

It gets to O5 and answers enough OMCI to be synchronised. It carries no subscriber traffic, and so needs no
decryption. It corrects no header errors, and sends without FEC. docs/link.md describes the datagrams, docs/ploam.md
the PLOAM messages, G.984.3 the frames and G.988 the OMCI.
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
from contextlib import suppress
from typing import Any

TICKS_PER_US = 9953.28
FRAME = 1_244_160
NEVER = 2**63 - 1
G_PON = 0


# Checks


def remainder(value: int, polynomial: int) -> int:
    """Of a division of polynomials over GF(2)."""
    while (shift := value.bit_length() - polynomial.bit_length()) >= 0:
        value ^= polynomial << shift
    return value


def crc8(data: bytes) -> bytes:
    return remainder(int.from_bytes(data) << 8, 0x107).to_bytes(1)


def crc32(data: bytes) -> bytes:
    """The AAL5 CRC that ends an OMCI message."""
    value = (int.from_bytes(data) << 32) ^ (0xFFFFFFFF << 8 * len(data))
    return (remainder(value, 0x104C11DB7) ^ 0xFFFFFFFF).to_bytes(4)


def gem_header(length: int, port_id: int, pti: int) -> bytes:
    word = (length << 15 | port_id << 3 | pti) << 12
    word |= remainder(word, 0x1539)
    return ((word << 1 | word.bit_count() & 1) ^ 0xB6AB31E055).to_bytes(5)


def gem_frames(payload: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Port-ID, PTI and contents, up to the first bad header."""
    at = 0
    while at + 5 <= len(payload):
        fields = (int.from_bytes(payload[at : at + 5]) ^ 0xB6AB31E055) >> 13
        length, port_id, pti = fields >> 15, fields >> 3 & 0xFFF, fields & 7
        if payload[at : at + 5] != gem_header(length, port_id, pti):
            return
        yield port_id, pti, payload[at + 5 : at + 5 + length]
        at += 5 + length


# OMCI

SET, GET, GET_ALL_ALARMS, GET_ALL_ALARMS_NEXT, MIB_UPLOAD, MIB_UPLOAD_NEXT, MIB_RESET = 8, 9, 11, 12, 13, 14, 15
DONE, NOT_SUPPORTED, UNKNOWN_CLASS, UNKNOWN_INSTANCE, ATTRIBUTES_FAILED = 0, 2, 4, 5, 9
ONU_DATA = (2, 0)


def factory_mib(serial: bytes) -> dict[tuple[int, int], list[bytes]]:
    """The attributes of each class and instance, from the first on."""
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
    def __init__(self, serial: bytes) -> None:
        self.serial, self.mib = serial, factory_mib(serial)
        self.upload: list[bytes] = []
        self.last_request = self.last_answer = b""

    def receive(self, message: bytes) -> bytes | None:
        """Takes a baseline message with its CRC, and returns the answer."""
        if len(message) != 48 or message[3] != 0x0A or crc32(message[:44]) != message[44:] or not message[2] & 0x40:
            return None
        if message != self.last_request:  # a repeated request is answered again, but not executed
            action, entity = message[2] & 0x1F, struct.unpack_from(">HH", message, 4)
            contents = self.execute(action, entity, message[8:40]).ljust(32, b"\0")
            answer = message[:2] + bytes([action | 0x20]) + message[3:8] + contents + b"\0\0\0\x28"
            self.last_request, self.last_answer = message, answer + crc32(answer)
        return self.last_answer

    def execute(self, action: int, entity: tuple[int, int], contents: bytes) -> bytes:
        number = int.from_bytes(contents[:2])  # an attribute mask, or a sequence number
        if action in (GET_ALL_ALARMS, GET_ALL_ALARMS_NEXT):
            return b""
        if action == MIB_UPLOAD:
            self.upload = [
                struct.pack(">HHH", *key, 0x8000 >> index) + value
                for key, values in self.mib.items()
                for index, value in enumerate(values)
            ]
            return len(self.upload).to_bytes(2)
        if action == MIB_UPLOAD_NEXT:
            return self.upload[number] if number < len(self.upload) else b""
        if entity not in self.mib:
            return bytes([UNKNOWN_INSTANCE if any(key[0] == entity[0] for key in self.mib) else UNKNOWN_CLASS])
        if action == MIB_RESET and entity == ONU_DATA:
            self.mib = factory_mib(self.serial)
            return bytes([DONE])
        if action == GET:
            return self.get(self.mib[entity], number)
        if action == SET:
            return self.set(self.mib[entity], number, contents[2:])
        return bytes([NOT_SUPPORTED])

    def get(self, values: list[bytes], mask: int) -> bytes:
        given, data = 0, b""
        for index, value in enumerate(values):
            if mask & 0x8000 >> index and len(data + value) <= 25:
                given, data = given | 0x8000 >> index, data + value
        unknown = mask & 0xFFFF >> len(values)
        return struct.pack(">BH25sH", ATTRIBUTES_FAILED if unknown else DONE, given, data, unknown)

    def set(self, values: list[bytes], mask: int, data: bytes) -> bytes:
        if unknown := mask & 0xFFFF >> len(values):
            return struct.pack(">BH", ATTRIBUTES_FAILED, unknown)
        for index, old in enumerate(values):
            if mask & 0x8000 >> index and len(data) >= len(old):
                values[index], data = data[: len(old)], data[len(old) :]
        self.mib[ONU_DATA][0] = bytes([self.mib[ONU_DATA][0][0] % 255 + 1])  # MIB data sync
        return bytes([DONE])


# Activation and bursts

UPSTREAM_OVERHEAD, ASSIGN_ONU_ID, RANGING_TIME, DEACTIVATE, DISABLE_SERIAL = 0x01, 0x03, 0x04, 0x05, 0x06
ENCRYPTED_PORT, REQUEST_PASSWORD, ASSIGN_ALLOC_ID, POPUP, REQUEST_KEY = 0x08, 0x09, 0x0A, 0x0C, 0x0D
CONFIGURE_PORT, BER_INTERVAL, KEY_SWITCHING_TIME, EXTENDED_BURST_LENGTH = 0x0E, 0x12, 0x13, 0x14
SERIAL_NUMBER, PASSWORD, NO_MESSAGE, ENCRYPTION_KEY, ACKNOWLEDGE = 0x01, 0x02, 0x04, 0x05, 0x09
BROADCAST, DISCOVERY_ALLOC_ID = 255, 254
TIMEOUTS = {"O1": 2 * FRAME, "O3": 80_000 * FRAME, "O6": 800 * FRAME}  # frame sync, TO1 and TO2


class Onu:
    def __init__(self, drop: dict[str, Any], seed: int) -> None:
        self.drop, self.ticks_per_bit, self.launch_dbm = drop["drop"], drop["ticks_per_bit"], drop["launch_dbm"]
        self.serial = drop["serial"][:4].encode() + bytes.fromhex(drop["serial"][4:])
        self.random = random.Random(f"{seed} {drop['serial']}")
        self.agent = Agent(self.serial)
        self.now = self.fibre_delay = self.delay_bits = self.power_mode = self.parity = 0
        self.lit, self.delimiter = False, bytes(3)
        self.fixed_preamble_bits, self.type3_bits = 0, {"O3": 0, "O4": 0, "O5": 0}
        self.enter("O1")

    def enter(self, state: str) -> None:
        self.state = state
        if state != "O4":  # TO1 runs on from O3
            self.deadline = self.now + TIMEOUTS[state] if state in TIMEOUTS and (self.lit or state == "O6") else NEVER
        if state in ("O1", "O2", "O7"):
            self.onu_id, self.omci_port = BROADCAST, None
            self.ploams: deque[tuple[int, bytes]] = deque(maxlen=32)
            self.omci_out: deque[bytes] = deque(maxlen=32)
            self.omci_in = b""

    def advance(self, now: int) -> None:
        self.now = now
        if now >= self.deadline:
            self.enter("O1" if self.state == "O6" else "O2")

    def see(self, lit: bool, fibre_delay: int) -> None:
        changed, self.lit, self.fibre_delay = lit != self.lit, lit, fibre_delay
        if changed and self.state not in ("O6", "O7"):
            self.enter("O6" if self.state == "O5" else "O1")

    def receive(self, frame: bytes) -> Iterator[bytes]:
        """Takes a downstream frame, and gives the bursts that it grants."""
        if self.state == "O1" or not self.lit or frame[:4] != b"\xb6\xab\x31\xe0" or len(frame) < 30:
            return
        if crc8(frame[8:20]) == frame[20:21] and frame[8] in (BROADCAST, self.onu_id):
            self.on_ploam(frame[8:20])
        plend = next((copy for copy in (frame[22:26], frame[26:30]) if crc8(copy[:3]) == copy[3:]), None)
        if plend is None:
            return
        end = 30 + 8 * (int.from_bytes(plend[:2]) >> 4)
        for port_id, pti, contents in gem_frames(frame[end:]):
            if self.state == "O5" and port_id == self.omci_port and pti < 2:
                self.on_omci_fragment(contents, last=pti == 1)
        grants = [frame[at : at + 8] for at in range(30, min(end, len(frame) - 7), 8)]
        for grant in [grant for grant in grants if crc8(grant[:7]) == grant[7:]][:256]:
            head = int.from_bytes(grant[:3])
            if burst := self.on_grant(head >> 12, head & 0xFFF, *struct.unpack_from(">HH", grant, 3)):
                yield burst

    def on_omci_fragment(self, contents: bytes, last: bool) -> None:
        self.omci_in = (self.omci_in + contents)[:2000]
        if last:
            answer, self.omci_in = self.agent.receive(self.omci_in), b""
            if answer:
                self.omci_out.append(answer)

    def on_ploam(self, message: bytes) -> None:
        kind, data, state, directed = message[1], message[2:], self.state, message[0] != BROADCAST
        if kind == DISABLE_SERIAL and data[0] == 0xFF and data[1:9] == self.serial:
            self.enter("O7")
        elif kind == DISABLE_SERIAL and state == "O7" and (data[0] == 0x0F or data[:9] == b"\0" + self.serial):
            self.enter("O2")
        elif kind == UPSTREAM_OVERHEAD and state == "O2":
            self.fixed_preamble_bits, self.delimiter, self.power_mode = data[1] + data[2], data[4:7], data[7] % 4 % 3
            self.type3_bits = dict.fromkeys(self.type3_bits, max(0, 96 - 24 - sum(data[:3])))
            self.delay_bits = 256 * int.from_bytes(data[8:10]) if data[7] & 0x20 else 0
            self.enter("O3")
        elif kind == EXTENDED_BURST_LENGTH and state == "O3":
            self.type3_bits = {"O3": 8 * data[0], "O4": 8 * data[0], "O5": 8 * data[1]}
        elif kind == ASSIGN_ONU_ID and state == "O3" and data[1:9] == self.serial and data[0] < DISCOVERY_ALLOC_ID:
            self.onu_id = data[0]
            self.enter("O4")
        elif kind == RANGING_TIME and state in ("O4", "O5") and directed and not data[0] & 1:
            self.delay_bits = int.from_bytes(data[1:5])
            self.enter("O5")
        elif kind == DEACTIVATE and state in ("O4", "O5", "O6"):
            self.enter("O2")
        elif kind == POPUP and state == "O6" and directed:
            self.enter("O5")
        elif state == "O5" and directed:
            self.on_ploam_in_service(message)

    def on_ploam_in_service(self, message: bytes) -> None:
        kind = message[1]
        if kind == CONFIGURE_PORT:
            self.omci_port = int.from_bytes(message[3:5]) >> 4 if message[2] & 1 else None
        if kind in (ENCRYPTED_PORT, ASSIGN_ALLOC_ID, CONFIGURE_PORT, BER_INTERVAL, KEY_SWITCHING_TIME):
            self.ploams.append((ACKNOWLEDGE, bytes([kind]) + message[:9]))
        elif kind == REQUEST_PASSWORD:
            self.ploams += [(PASSWORD, b"")] * 3
        elif kind == REQUEST_KEY:
            self.ploams += [(ENCRYPTION_KEY, bytes([0, half]) + self.random.randbytes(8)) for half in (0, 1)] * 3

    def on_grant(self, alloc_id: int, flags: int, start: int, stop: int) -> bytes | None:
        if alloc_id != (DISCOVERY_ALLOC_ID if self.state == "O3" else self.onu_id) or self.state not in self.type3_bits:
            return None
        room, body = stop - start + 1, b""
        random_delay = self.random.randrange(234) if self.state == "O3" else 0
        if flags & 0x400:
            if self.state == "O5":
                kind, data = self.ploams.popleft() if self.ploams else (NO_MESSAGE, b"")
            else:
                kind, data = SERIAL_NUMBER, self.serial + (random_delay << 4 | 4 | 2 - self.power_mode).to_bytes(2)
            body = bytes([self.onu_id, kind]) + data.ljust(10, b"\0")
            body += crc8(body)
        if report_bytes := flags >> 7 & 3:  # DBRu: the backlog, in blocks of 48 bytes
            report = bytes([min(2 * len(self.omci_out), 127)]) * min(report_bytes, 2)
            body += report + crc8(report)
        while self.omci_out and self.omci_port is not None and (space := room - len(body) - 5) > 0:
            answer = self.omci_out.popleft()
            body += gem_header(min(space, len(answer)), self.omci_port, pti=len(answer) <= space) + answer[:space]
            if answer[space:]:
                self.omci_out.appendleft(answer[space:])
        return self.burst(body, start, room, self.delay_bits + 256 * random_delay) if len(body) <= room else None

    def burst(self, body: bytes, start: int, room: int, delay_bits: int) -> bytes:
        data = bytes([self.parity, self.onu_id, 0x80 * bool(self.ploams)]) + body
        self.parity = 0
        for byte in data[1:]:
            self.parity ^= byte
        launch = self.now + self.fibre_delay + round(35 * TICKS_PER_US)
        launch += (delay_bits + 8 * (start - 3)) * self.ticks_per_bit
        duration, power = 8 * (3 + room) * self.ticks_per_bit, round(1000 * (self.launch_dbm - 3 * self.power_mode))
        preamble_bits = self.fixed_preamble_bits + self.type3_bits[self.state]
        header = struct.pack(
            ">IBQIiIHB", self.drop, G_PON, launch, duration, power, 0, preamble_bits, self.ticks_per_bit
        )
        return header + struct.pack(">BBB8s9xI", 0, 0, 3, self.delimiter, len(data)) + data

    def status(self) -> dict[str, Any]:
        onu_id, tx_dbm = None if self.onu_id == BROADCAST else self.onu_id, self.launch_dbm - 3 * self.power_mode
        return {"state": self.state, "onu_id": onu_id, "power_mode": self.power_mode, "tx_dbm": tx_dbm}


# The link

ATTACH, WELCOME, REFUSE, STEP, REPLY, NEXT, BYE = range(1, 8)
HEADER = struct.Struct(">4sBBH8sI")
PART_BYTES = 32_768


def run_step(onu: Onu, step: bytes) -> bytes:
    """Takes a Step and returns the Reply."""
    before = onu.status()
    now, lights, frame_count, damage_lists, _ = struct.unpack_from(">QIHII", step)
    at, frames = 22, []
    onu.advance(now)
    for _ in range(lights):
        _, _, flags, fibre_delay = struct.unpack_from(">IBBI", step, at)
        onu.see(bool(flags & 1), fibre_delay)
        at += 16
    for _ in range(frame_count):
        (length,) = struct.unpack_from(">I", step, at + 5)
        frames.append(bytearray(step[at + 9 : at + 9 + length]))
        at += 9 + length
    for _ in range(damage_lists):
        _, index, count = struct.unpack_from(">IHI", step, at)
        for bit in struct.unpack_from(f">{count}I", step, at + 10):
            frames[index][bit // 8] ^= 0x80 >> bit % 8
        at += 10 + 4 * count
    bursts = [burst for frame in frames for burst in onu.receive(bytes(frame))]
    control: dict[str, Any] = {}
    if commands := json.loads(step[at:] or "{}").get("commands"):
        control["results"] = [{"error": f"the example ONU cannot {name}"} for _, name, _ in commands]
    if lights or onu.status() != before:
        control["status"] = [[onu.drop, onu.status()]]
    text = json.dumps(control).encode() if control else b""
    return struct.pack(">QIII", onu.deadline, len(bursts), 0, len(text)) + b"".join(bursts) + text


class Link:
    def __init__(self, host: str, port: int) -> None:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        self.socket, self.session = socket.socket(family, kind), bytes(8)
        self.socket.connect(address)
        self.socket.settimeout(0.2)

    def send(self, kind: int, body: bytes = b"", sequence: int = 0, more: bool = False) -> None:
        with suppress(ConnectionError):
            self.socket.send(HEADER.pack(b"PONL", 1, kind, more, self.session, sequence) + body)

    def receive(self) -> tuple[int | None, bool, int, bytes]:
        """Kind, more, sequence and body. The kind is None after a silence."""
        while True:
            try:
                datagram = self.socket.recv(65_536)
            except TimeoutError:
                return None, False, 0, b""
            except ConnectionError:  # nobody listens yet
                continue
            if len(datagram) >= HEADER.size:
                magic, version, kind, flags, session, sequence = HEADER.unpack_from(datagram)
                if (magic, version, session) == (b"PONL", 1, self.session):
                    return kind, bool(flags & 1), sequence, datagram[HEADER.size :]

    def attach(self, request: dict[str, Any], tries: int) -> dict[str, Any]:
        self.session, reason = os.urandom(8), "the OLT does not answer"
        for _ in range(tries):
            self.send(ATTACH, json.dumps(request).encode())
            while (received := self.receive())[0] is not None:
                if received[0] == WELCOME:
                    return json.loads(received[3])
                if received[0] == REFUSE:
                    refusal = json.loads(received[3])
                    reason = refusal["reason"]
                    if not refusal["retry"]:
                        sys.exit(reason)
        sys.exit(reason)

    def serve(self, onu: Onu, request: dict[str, Any], tries: int) -> bool:
        """Returns True if the OLT has finished, and False if it has given this host up."""
        answered, answer, step, reply, silences = 0, None, b"", b"", 0
        while silences < tries:
            kind, more, sequence, body = self.receive()
            silences = 0 if kind else silences + 1
            if kind is None:
                self.send(ATTACH, json.dumps(request | {"resume": True}).encode())
            elif kind in (BYE, REFUSE):
                return kind == BYE
            elif kind in (STEP, NEXT) and sequence == answered + 1:
                answered, step = sequence, step + body
                if more:
                    answer = (NEXT, b"", sequence, False)
                else:
                    if kind == STEP:
                        step, reply = b"", run_step(onu, step)
                    answer, reply = (REPLY, reply[:PART_BYTES], sequence, len(reply) > PART_BYTES), reply[PART_BYTES:]
            if kind in (STEP, NEXT) and sequence == answered and answer:
                self.send(*answer)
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
    link, tries = Link(host.strip("[]") or "127.0.0.1", int(port)), max(1, round(5 * options.wait))
    request: dict[str, Any] = {"serials": [options.serial]}
    if token := os.environ.get("PONEMU_TOKEN"):
        request["token"] = token
    try:
        while True:
            welcome = link.attach(request, tries)
            if welcome["drops"][0]["standard"] != G_PON:
                sys.exit(f"{options.serial} is not a G-PON ONU")
            if link.serve(Onu(welcome["drops"][0], welcome["seed"]), request, tries):
                break
    except KeyboardInterrupt:
        pass
    finally:
        link.send(BYE)


if __name__ == "__main__":
    main()
