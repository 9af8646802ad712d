"""A vOMCI function that keeps reading a vendor ID, and takes it for ASCII: `vomci_function.py HOST:PORT`."""

import os
import struct
import sys
import threading
import time
import traceback

import grpc

SERVICE = "/tr451_vomci_sbi_service.v1.VomciMessageSbi/"
HEADER = b"\x0a\x08\x12\x04pon0\x18\x01"


def listen(channel):
    try:
        for message in channel.unary_stream(SERVICE + "ListenForVomciRx")(b""):
            message[-44:][11:15].decode("ascii")
    except UnicodeDecodeError:
        traceback.print_exc()
        os._exit(1)


def main(address):
    channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
    threading.Thread(target=listen, args=[channel], daemon=True).start()
    for tid in range(1, 0x7FFF):
        packet = HEADER + b"\x1a\x2c" + struct.pack("!HBBHHH34x", tid, 0x49, 0x0A, 256, 0, 0x8000)
        channel.unary_unary(SERVICE + "VomciTx")(b"\x1a" + bytes([len(packet)]) + packet)
        time.sleep(0.02)


if __name__ == "__main__":
    main(sys.argv[1])
