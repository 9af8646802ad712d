"""The vOMCI functions that a configuration names, and which of them serves which ONU."""

from dataclasses import dataclass

from ...vomci.endpoint import Endpoint
from ..store import namespaces as ns
from ..store.tree import Node, Step

_DEFAULT_PORT = 8433


@dataclass(frozen=True, slots=True)
class Endpoints:
    """The client's side of either generation's vOMCI tree."""

    endpoints: tuple[Endpoint, ...] = ()
    rules: tuple[tuple[str | None, str], ...] = ()
    """A vendor ID, or None for any, and the endpoint's name. The first that fits counts."""

    def matching(self, serial: bytes) -> str | None:
        return next((name for vendor, name in self.rules if vendor is None or vendor.encode() == serial[:4]), None)


def plan_endpoints(root: Node) -> Endpoints:
    endpoints: list[Endpoint] = []
    rules: list[Node] = []
    for name in ("remote-nf", "remote-network-function"):
        if top := root.children.get(Step(ns.VOMCI, name)):
            rules += top.all("nf-endpoint-filter/rule")
            servers = top.all("nf-client/initiate/remote-server")
            servers += top.all("nf-client/nf-initiate/remote-endpoints/remote-endpoint")
            if top.text("nf-client/enabled") != "false":
                endpoints += map(_endpoint, servers)
    rules.sort(key=lambda rule: rule.number("priority") or 0)
    return Endpoints(
        tuple(endpoints),
        tuple(
            (rule.text("match-criteria/onu-vendor") or rule.text("flexible-match/onu-vendor"), endpoint)
            for rule in rules
            if (endpoint := rule.text("endpoint") or rule.text("resulting-endpoint"))
        ),
    )


def _endpoint(server: Node) -> Endpoint:
    places = (
        *server.all("grpc-client/access-point/grpc-transport-parameters/tcp-client-parameters"),
        *server.all("grpc-client/access-point/grpc-transport-parameters/remote-port"),
        *server.all("access-point/grpc/grpc-transport-parameters"),
    )
    addresses = tuple(
        (host, place.number("remote-port") or _DEFAULT_PORT)
        for place in places
        if (host := place.text("remote-address"))
    )
    own_name = server.text("local-service-endpoint") or server.text("local-endpoint-name") or server.key
    return Endpoint(server.key, own_name, addresses)
