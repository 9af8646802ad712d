"""What the user asks of a fleet, checked before Ray is started."""

from dataclasses import replace
from itertools import combinations

from ...api.server.server import Server
from ...api.server.sockets import Address
from ...lab.plan import Plan
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from .template import Template

_LAST_PORT = 65535
_BYTES_PER_OLT = 200_000_000
_BYTES_PER_ONU = 45_000
_OVER_TCP = ("http", "openolt", "bbsim", "sadis", "netconf", "vomci", "ssh", "telnet")


class FleetRequest:
    """A fleet's size, network and listeners. OLT n listens n ports higher, unless the port is 0.

    `listeners` and `options` are keyword arguments of `Server`.
    """

    def __init__(
        self, plan: Plan, olts: int, listeners: dict[str, Address], options: JsonObject, cpus_per_olt: float
    ) -> None:
        arguments: JsonObject = listeners | options
        Server(replace(plan, onus=(), scenario=()), **arguments)  # applies its rules; nothing listens yet
        _check_ports(listeners, olts)
        self.network = plan.name
        self.olts = olts
        self.onus_per_olt = len(plan.onus)
        self.template = Template(plan, olts)
        self.options = options
        # Ray places an actor that needs nothing at random, whatever node it asks for.
        self.resources = {"num_cpus": cpus_per_olt, "memory": _BYTES_PER_OLT + _BYTES_PER_ONU * len(plan.onus)}
        self._listeners = listeners

    def listeners_of(self, olt: int) -> dict[str, Address]:
        return {name: (host, port + olt if port else 0) for name, (host, port) in self._listeners.items()}


def _option(listener: str) -> str:
    return "--" + listener.replace("_", "-")


def _check_ports(listeners: dict[str, Address], olts: int) -> None:
    firsts = {name: port for name, (_, port) in listeners.items() if port}
    for name, port in firsts.items():
        if port + olts - 1 > _LAST_PORT:
            raise ConfigError(f"{_option(name)}: {olts} ports from {port} up would pass {_LAST_PORT}")
    for one, other in combinations(firsts, 2):
        if (one in _OVER_TCP) == (other in _OVER_TCP) and abs(firsts[one] - firsts[other]) < olts:
            raise ConfigError(f"{_option(one)} and {_option(other)} each take {olts} ports, which would overlap")
