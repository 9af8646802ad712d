"""Load an OpenOLT server: activate every ONU, then MIB reset and MIB upload on each.

Prints one JSON line; exits 0 only if every ONU finished. Start the server afresh (active ONUs
are not rediscovered). One OMCI request is outstanding per ONU. Needs voltha-protos and grpcio.
"""

import argparse
import asyncio
import json
import os
import struct
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc
from voltha_protos import openolt_pb2
from voltha_protos.openolt_pb2_grpc import OpenoltStub

from ...protocol.json_types import JsonObject

pb: Any = openolt_pb2  # the package has no type stubs

ONU_DATA = 2
MIB_UPLOAD = 13
MIB_UPLOAD_NEXT = 14
MIB_RESET = 15
AR = 0x40
AK = 0x20
BASELINE = 0x0A
RPC_TIMEOUT_S = 30.0


@dataclass
class Onu:
    """A discovered ONU, and its one outstanding OMCI request."""

    pon: int
    onu_id: int
    serial: object
    up: asyncio.Event = field(default_factory=asyncio.Event)
    tid: int = 0
    reply: asyncio.Future[bytes] | None = None


def usage(pid: int | None) -> tuple[float, float]:
    """Return the CPU seconds and resident MiB of a local process; zeros without a pid."""
    if pid is None:
        return 0.0, 0.0
    stat = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu = (int(stat[11]) + int(stat[12])) / os.sysconf("SC_CLK_TCK")
    return cpu, round(int(stat[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20, 1)


class Load:
    """An OpenOLT client that activates and synchronises every ONU, and times it in `report`."""

    def __init__(self, stub: Any, args: argparse.Namespace) -> None:
        self.stub = stub
        self.args = args
        self.pons: set[int] = set()
        self.onus: dict[tuple[int, int], Onu] = {}
        self.found: asyncio.Queue[Onu] = asyncio.Queue()
        self.slots = asyncio.Semaphore(args.concurrency)
        self.latencies: list[float] = []
        self.report: JsonObject = {"target": args.target, "ok": False}
        self.start = time.monotonic()

    def stamp(self, key: str) -> None:
        self.report[key] = round(time.monotonic() - self.start, 3)

    async def listen(self, first_id: dict[int, int]) -> None:
        seen: set[tuple[int, bytes]] = set()
        used: Counter[int] = Counter()
        async for ind in self.stub.EnableIndication(pb.Empty()):
            kind = ind.WhichOneof("data")
            msg = getattr(ind, kind) if kind else pb.Empty()
            if kind == "omci_ind":  # raw bytes, unlike the requests
                onu = self.onus.get((msg.intf_id, msg.onu_id))
                answers = len(msg.pkt) >= 10 and msg.pkt[2] & AK
                if answers and onu and onu.reply and not onu.reply.done() and int.from_bytes(msg.pkt[:2]) == onu.tid:
                    onu.reply.set_result(msg.pkt)
            elif kind == "onu_disc_ind":
                key = (msg.intf_id, msg.serial_number.SerializeToString())
                if key not in seen:
                    seen.add(key)
                    onu_id = first_id.get(msg.intf_id, 1) + used[msg.intf_id]
                    used[msg.intf_id] += 1
                    onu = Onu(msg.intf_id, onu_id, msg.serial_number)
                    self.onus[onu.pon, onu_id] = onu
                    self.found.put_nowait(onu)
                    self.stamp("discovered_s")
            elif kind == "onu_ind" and msg.oper_state == "up":
                if onu := self.onus.get((msg.intf_id, msg.onu_id)):
                    onu.up.set()
                    self.stamp("activated_s")
            elif kind == "intf_ind" or (kind == "intf_oper_ind" and msg.type == "pon"):
                self.pons.add(msg.intf_id)
        raise ConnectionError("the indication stream ended")

    async def activate(self, onu: Onu) -> None:
        request = pb.Onu(intf_id=onu.pon, onu_id=onu.onu_id, serial_number=onu.serial, pir=10**6)
        async with self.slots:
            await self.stub.ActivateOnu(request, timeout=RPC_TIMEOUT_S)
        await onu.up.wait()

    async def omci(self, onu: Onu, action: int, contents: bytes = b"") -> bytes:
        """Make one round trip to the ONU data entity, and return the response's contents."""
        onu.tid = onu.tid % 0x7FFF + 1
        onu.reply = asyncio.get_running_loop().create_future()
        frame = struct.pack(">HBBHH32sI", onu.tid, AR | action, BASELINE, ONU_DATA, 0, contents, 40)
        request = pb.OmciMsg(intf_id=onu.pon, onu_id=onu.onu_id, pkt=frame.hex().encode())
        sent = time.monotonic()
        async with asyncio.timeout(RPC_TIMEOUT_S):
            await self.stub.OmciMsgOut(request)
            reply = await onu.reply
        self.latencies.append(time.monotonic() - sent)
        if reply[2] != AK | action:
            raise ValueError(f"ONU {onu.pon}/{onu.onu_id}: unexpected reply {reply.hex()}")
        return reply[8:40]

    async def synchronise(self, onu: Onu) -> None:
        async with self.slots:
            for _ in range(self.args.rounds):
                if result := (await self.omci(onu, MIB_RESET))[0]:
                    raise ValueError(f"ONU {onu.pon}/{onu.onu_id}: MIB reset result {result}")
                for number in range(int.from_bytes((await self.omci(onu, MIB_UPLOAD))[:2])):
                    await self.omci(onu, MIB_UPLOAD_NEXT, number.to_bytes(2))

    async def exercise(self) -> None:
        args = self.args
        timeout_s = None if args.onus else args.quiet
        async with asyncio.TaskGroup() as group:
            for _ in range(args.onus or 65536):
                try:
                    onu = await asyncio.wait_for(self.found.get(), timeout_s)
                except TimeoutError:
                    break
                group.create_task(self.activate(onu))
        active = [onu for onu in self.onus.values() if onu.up.is_set()]
        if not active:
            raise ValueError("no ONU was discovered")
        cpu, rss = usage(args.pid)
        own = time.process_time()
        began = time.monotonic()
        if args.pid:
            self.report["server_rss_activated_mib"] = rss
        async with asyncio.TaskGroup() as group:
            for onu in active:
                group.create_task(self.synchronise(onu))
        took = time.monotonic() - began
        trips = len(self.latencies)
        ordered = sorted(self.latencies)
        self.report |= {
            "ok": True,
            "omci_s": round(took, 3),
            "round_trips_per_s": round(trips / took),
            "latency_p50_ms": round(ordered[trips // 2] * 1000, 2),
            "latency_p99_ms": round(ordered[trips * 99 // 100] * 1000, 2),
            "client_cpu_s_per_1000": round((time.process_time() - own) * 1000 / trips, 4),
        }
        if args.pid:
            cpu_after, rss_after = usage(args.pid)
            self.report["server_cpu_s_per_1000"] = round((cpu_after - cpu) * 1000 / trips, 4)
            self.report["server_rss_after_omci_mib"] = rss_after

    async def run(self) -> None:
        info = await self.stub.GetDeviceInfo(pb.Empty(), timeout=RPC_TIMEOUT_S, wait_for_ready=True)
        pools = [(r, p) for r in info.ranges for p in r.pools if p.type == p.ONU_ID]
        first_id = {pon: p.start for r, p in pools for pon in r.intf_ids or range(info.pon_ports)}
        self.start = time.monotonic()
        async with asyncio.TaskGroup() as group:
            listener = group.create_task(self.listen(first_id))
            await self.exercise()
            listener.cancel()


async def measure(args: argparse.Namespace) -> JsonObject:
    async with grpc.aio.insecure_channel(args.target, [("grpc.enable_http_proxy", 0)]) as channel:
        load = Load(OpenoltStub(channel), args)
        try:
            await asyncio.wait_for(load.run(), args.timeout)
        except (ExceptionGroup, grpc.RpcError, TimeoutError) as error:
            cause: BaseException = error
            while isinstance(cause, ExceptionGroup):
                cause = cause.exceptions[0]
            load.report["error"] = " ".join(repr(cause).split())[:300]
    return load.report | {
        "pons": len(load.pons),
        "onus_discovered": len(load.onus),
        "onus_activated": sum(onu.up.is_set() for onu in load.onus.values()),
        "round_trips": len(load.latencies),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="127.0.0.1:50060", help="host:port of the OpenOLT server")
    parser.add_argument("--onus", type=int, default=0, help="ONUs to expect (default: wait for silence)")
    parser.add_argument("--quiet", type=float, default=3.0, help="seconds of silence that end discovery")
    parser.add_argument("--rounds", type=int, default=1, help="MIB resets and uploads per ONU")
    parser.add_argument("--concurrency", type=int, default=64, help="ONUs worked on at once")
    parser.add_argument("--timeout", type=float, default=300.0, help="limit for the whole run, in seconds")
    parser.add_argument("--pid", type=int, help="the server's process id, to report its CPU and RSS (Linux)")
    args = parser.parse_args()
    if min(args.rounds, args.concurrency) < 1 or args.onus < 0:
        parser.error("--rounds and --concurrency must be positive, --onus not negative")
    report = asyncio.run(measure(args))
    print(json.dumps(report))
    return 0 if report["ok"] else 1


if __name__ == "__main__":
    sys.exit(main())
