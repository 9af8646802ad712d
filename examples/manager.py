#!/usr/bin/env python3
"""A small OMCI manager for ponemu's raw OMCI port. It needs only Python's standard library.

    ponemu serve --omci-udp 127.0.0.1:50000 &
    python examples/manager.py 127.0.0.1:50000

It uploads the MIB of ONU 1 on port 0, and then prints that ONU's alarms and attribute value changes.
"""

import socket
import struct
import sys
from contextlib import suppress
from time import monotonic

ONU = struct.pack(">30sH", b"pon0", 1)
MIB_UPLOAD, MIB_UPLOAD_NEXT, MIB_RESET, ALARM, ATTRIBUTE_VALUE_CHANGE = 13, 14, 15, 16, 17
ASKS, ANSWERS = 0x40, 0x20
MOST_RECORDS = 2000


class Manager:
    def __init__(self, host: str, port: int) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect((host, port))
        self.socket.settimeout(0.1)
        self.transaction = 0
        self.mib: dict[tuple[int, int], dict[int, bytes]] = {}

    def receive(self) -> bytes | None:
        """The next baseline message, if one comes soon. It deals with notifications itself."""
        with suppress(TimeoutError, ConnectionError):
            message = self.socket.recv(4096)[len(ONU) :]
            if len(message) >= 40 and message[3] == 0x0A:
                self.notice(message[2], struct.unpack_from(">HH", message, 4), message[8:40])
                return message
        return None

    def notice(self, kind: int, entity: tuple[int, int], contents: bytes) -> None:
        if kind == ALARM:
            print("alarms of", entity, [bit for bit in range(224) if contents[bit // 8] & 0x80 >> bit % 8], flush=True)
        elif kind == ATTRIBUTE_VALUE_CHANGE and entity in self.mib:
            print("change of", entity, "with", len(self.mib[entity]), "records:", contents.hex(), flush=True)

    def ask(self, action: int, contents: bytes = b"") -> bytes:
        """Sends a request to the ONU data entity until it is answered, and returns the answer's contents."""
        self.transaction = self.transaction % 0x7FFF + 1
        request = struct.pack(">HBBHH32s", self.transaction, ASKS | action, 0x0A, 2, 0, contents)
        while True:
            with suppress(ConnectionError):
                self.socket.send(ONU + request)
            deadline = monotonic() + 0.05
            while monotonic() < deadline:
                if (message := self.receive()) and message[:3] == request[:2] + bytes([ANSWERS | action]):
                    return message[8:40]

    def upload(self) -> None:
        self.ask(MIB_RESET)
        for sequence in range(min(int.from_bytes(self.ask(MIB_UPLOAD)[:2]), MOST_RECORDS)):
            class_id, instance, mask, values = struct.unpack(">HHH26s", self.ask(MIB_UPLOAD_NEXT, sequence.to_bytes(2)))
            if not mask:  # past the end
                break
            self.mib.setdefault((class_id, instance), {})[mask] = values
        print(len(self.mib), "entities", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].rpartition(":")[2].isdecimal():
        sys.exit("usage: manager.py HOST:PORT")
    host, _, port = sys.argv[1].rpartition(":")
    manager = Manager(host or "127.0.0.1", int(port))
    with suppress(KeyboardInterrupt):
        manager.upload()
        while True:
            manager.receive()
