"""What is measured from inside a process: `python -m ponemu.tools.bench.probes NAME ARGUMENTS_AS_JSON`."""

import asyncio
import json
import os
import sys
from contextlib import redirect_stdout
from time import monotonic, process_time

from ...lab.event_loop import new_event_loop
from ...lab.session import Session
from ...protocol.errors import PonemuError
from ...protocol.omci.message import BASELINE_BYTES
from ...protocol.sim.events import Event
from ..cli.main import main
from ..garbage import collect_rarely
from . import operators


async def _settle(lab: Session) -> None:
    onus = (await lab.run())["onus"]
    if late := sum(not onu["mib_synced"] for onu in onus):
        raise PonemuError(f"{late} of {len(onus)} ONUs did not come into service")


async def omci(network: str) -> dict[str, float]:
    """Measure OMCI round trips per CPU second, over the whole run with its activation."""
    answers = 0

    def count(event: Event) -> None:
        nonlocal answers
        if event.event == "omci" and event.fields["direction"] == "up":
            answers += 1

    async with Session(network, link="udp", history=0) as lab:
        lab.subscribe(count)
        began_s = process_time()
        await _settle(lab)
        return {"per_s": answers / (process_time() - began_s)}


async def idle_fast(network: str, seconds: int) -> dict[str, float]:
    async with Session(network, link="udp", history=0) as lab:
        await _settle(lab)
        began_s = process_time()
        await lab.run(f"{seconds}s")
        return {"speed": seconds / (process_time() - began_s)}


async def idle_real(network: str, seconds: int) -> dict[str, float]:
    async with Session(network, history=0) as lab:
        await _settle(lab)
        lags_s = [0.0]
        lab.on_progress = lambda: lags_s.append(lab.lag_s)
        lab.real_pace = True
        lab.pacer.anchor(lab.engine.now)
        cpu_s = process_time()
        wall_s = monotonic()
        await lab.run(f"{seconds}s")
        return {"cores": (process_time() - cpu_s) / (monotonic() - wall_s), "lag_s": max(lags_s)}


class _Echo(asyncio.DatagramProtocol):
    """One end of a UDP ping-pong."""

    def __init__(self, left: int) -> None:
        self.left = left
        self.done = asyncio.Event()

    def connection_made(self, transport: asyncio.DatagramTransport) -> None:
        self.transport = transport

    def datagram_received(self, data: bytes, addr: tuple[str, int]) -> None:
        self.left -= 1
        self.transport.sendto(data, addr)
        if not self.left:
            self.done.set()


async def _echo(round_trips: int, in_flight: int) -> float:
    loop = asyncio.get_running_loop()
    ends = (_Echo(round_trips), _Echo(round_trips))
    for end in ends:
        await loop.create_datagram_endpoint(lambda end=end: end, local_addr=("127.0.0.1", 0))
    began_s = process_time()
    for _ in range(in_flight):
        ends[0].transport.sendto(bytes(BASELINE_BYTES), ends[1].transport.get_extra_info("sockname"))
    await ends[0].done.wait()
    for end in ends:
        end.transport.close()
    return round_trips / (process_time() - began_s)


def echo(round_trips: int) -> dict[str, float]:
    """Measure a UDP echo on the standard library's loop, with one datagram in flight or many, whichever is faster."""
    return {"per_s": max(asyncio.run(_echo(round_trips, in_flight)) for in_flight in (1, 32))}


def command(warm_up: list[str], arguments: list[str]) -> dict[str, float]:
    """Measure a command's CPU time, after a small case has paid for the imports."""
    cpu_s = 0.0
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
        for one in warm_up, arguments:
            began_s = process_time()
            if status := main(one):
                raise PonemuError(f"ponemu {' '.join(one)} ended with status {status}")
            cpu_s = process_time() - began_s
    return {"cpu_s": cpu_s}


def openolt(template: list[str], ports: int, onus_per_port: int) -> dict[str, float]:
    from .openolt_server import measure

    return asyncio.run(measure(template, ports, onus_per_port))


async def netconf(network: str, yang: str | None) -> dict[str, float]:
    from .netconf_load import measure

    return await measure(network, yang)


if __name__ == "__main__":
    collect_rarely()
    try:
        outcome = (vars(operators) | globals())[sys.argv[1]](**json.loads(sys.argv[2]))
        if asyncio.iscoroutine(outcome):
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                outcome = runner.run(outcome)
    except PonemuError as error:
        sys.exit(str(error))
    print(json.dumps(outcome))
