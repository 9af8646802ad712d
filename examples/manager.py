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
from typing import NamedTuple

ADDRESS = struct.pack(">30sH", b"pon0", 1)
"""Begins every datagram: the channel termination's name, and the ONU-ID."""

# Message types
MIB_UPLOAD = 13
MIB_UPLOAD_NEXT = 14
MIB_RESET = 15
ALARM = 16
ATTRIBUTE_VALUE_CHANGE = 17

ACK_REQUEST_BIT = 0x40
ACK_BIT = 0x20
BASELINE = 0x0A
MESSAGE = struct.Struct(">HBBHH32s")
"""A baseline message without its trailer: transaction, type, format, class, instance and contents."""
ONU_DATA = (2, 0)
ALARM_BITS = 224
MAX_RECORDS = 2000
RETRY_INTERVAL_S = 0.05


class Message(NamedTuple):
    """A baseline OMCI message. `kind` is the message type with its acknowledgement bits."""

    transaction: int
    kind: int
    device_id: int
    class_id: int
    instance: int
    contents: bytes


class Manager:
    """The OLT's end of one ONU's OMCI, with a copy of its MIB: the values of each entity, by their mask."""

    def __init__(self, host: str, port: int) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect((host, port))
        self.socket.settimeout(0.1)
        self.transaction = 0
        self.mib: dict[tuple[int, int], dict[int, bytes]] = {}

    def receive(self) -> Message | None:
        """Return the next baseline message, if one comes soon. A notification is printed on the way."""
        try:
            data = self.socket.recv(4096)[len(ADDRESS) :]
        except (TimeoutError, ConnectionError):
            return None
        if len(data) < MESSAGE.size:
            return None
        message = Message(*MESSAGE.unpack_from(data))
        if message.device_id != BASELINE:
            return None
        self.print_notification(message)
        return message

    def print_notification(self, message: Message) -> None:
        entity = (message.class_id, message.instance)
        if message.kind == ALARM:
            alarms = [bit for bit in range(ALARM_BITS) if message.contents[bit // 8] & (0x80 >> (bit % 8))]
            print("alarms of", entity, alarms, flush=True)
        elif message.kind == ATTRIBUTE_VALUE_CHANGE and entity in self.mib:
            print("change of", entity, "with", len(self.mib[entity]), "records:", message.contents.hex(), flush=True)

    def request(self, action: int, contents: bytes = b"") -> bytes:
        """Send a request to the ONU data entity until it is answered, and return the response's contents."""
        self.transaction = self.transaction % 0x7FFF + 1
        request = MESSAGE.pack(self.transaction, ACK_REQUEST_BIT | action, BASELINE, *ONU_DATA, contents)
        while True:
            with suppress(ConnectionError):  # nobody listens yet
                self.socket.send(ADDRESS + request)
            deadline = monotonic() + RETRY_INTERVAL_S
            while monotonic() < deadline:
                message = self.receive()
                if message and message.transaction == self.transaction and message.kind == ACK_BIT | action:
                    return message.contents

    def upload(self) -> None:
        """Reset the ONU's MIB, and fetch it record by record."""
        self.request(MIB_RESET)
        count = int.from_bytes(self.request(MIB_UPLOAD)[:2])
        for sequence in range(min(count, MAX_RECORDS)):
            record = self.request(MIB_UPLOAD_NEXT, sequence.to_bytes(2))
            class_id, instance, mask, values = struct.unpack(">HHH26s", record)
            if not mask:  # past the end
                break
            self.mib.setdefault((class_id, instance), {})[mask] = values
        print(len(self.mib), "entities", flush=True)


def main() -> None:
    host, _, port = sys.argv[-1].rpartition(":")
    if len(sys.argv) != 2 or not port.isdecimal():
        sys.exit("usage: manager.py HOST:PORT")
    manager = Manager(host or "127.0.0.1", int(port))
    with suppress(KeyboardInterrupt):
        manager.upload()
        while True:
            manager.receive()


if __name__ == "__main__":
    main()
