"""What runs in each Ray actor: one `Server`."""

import os
import sys
from contextlib import AsyncExitStack
from ipaddress import ip_address
from time import process_time
from typing import NamedTuple

import ray

from ...api.server.server import Server
from ...api.server.sockets import Address, address_text
from ...lab.results import OnuView
from ...protocol.errors import PonemuError
from ...protocol.json_types import JsonObject
from ..garbage import collect_rarely
from .template import Template


class Started(NamedTuple):
    """Where an OLT runs and listens."""

    node_id: str
    node: str
    pid: int
    ports: dict[str, int]
    addresses: dict[str, str]


class OltActor:
    """The Ray actor that serves one OLT."""

    def __init__(self) -> None:
        collect_rarely()
        self._stack = AsyncExitStack()
        self._server: Server

    async def ping(self) -> None:
        """Return at once, which shows the caller that Ray has placed the actor."""

    async def start(
        self, template: Template, index: int, listeners: dict[str, Address], options: JsonObject
    ) -> Started:
        node = ray.util.get_node_ip_address()
        arguments: JsonObject = listeners | options
        server = await self._stack.enter_async_context(Server(template.plan(index), **arguments))
        self._server = server
        addresses = {
            name: address_text(node if ip_address(host).is_unspecified else host, port)
            for name, (host, port) in server.addresses.items()
        }
        ports = {name: port for name, (_, port) in server.addresses.items()}
        return Started(ray.get_runtime_context().get_node_id(), node, os.getpid(), ports, addresses)

    async def status(self) -> JsonObject:
        lab = self._server.session
        if await self._server.wait(0):
            await self.stop()  # raises what stopped the clock
            raise PonemuError("its clock has stopped")
        onus = [OnuView(lab.engine, drop) for drop in lab.engine.drops()]
        serving = [onu.at_olt for onu in onus if onu.at_olt and onu.in_service]
        return {
            "onus": len(onus),
            "in_service": len(serving),
            "mib_synced": sum(omci.synced for onu in serving if (omci := onu.omci)),
            "emulated_s": lab.now_s,
            "lag_s": round(lab.lag_s, 3),
            "cpu_s": round(process_time(), 2),
            "peak_mib": _peak_mib(),
            "failures": list(lab.scenario.failures),
            "refusals": list(lab.scenario.refusals),
        }

    async def stop(self) -> None:
        await self._stack.aclose()


def _peak_mib() -> int:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
