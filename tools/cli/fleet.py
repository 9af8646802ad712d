"""`ponemu fleet`: many OLTs, each a `ponemu serve` in a Ray actor."""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated

import typer

from ...api.login.account import DEFAULT_USER, Account
from ...lab.config import load_network
from ...lab.config.shipped import locate
from ...lab.serving import LISTENERS
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from ..columns import cell, layout
from ..fleet.cluster import connected, require_ray
from ..fleet.inventory import Inventory
from ..fleet.request import FleetRequest
from ..fleet.template import MAX_OLTS
from .options import (
    AllowDial,
    AllowHost,
    AllowUnauthenticated,
    Bbsim,
    CallHome,
    Config,
    Http,
    Listen,
    Netconf,
    OmciUdp,
    OpenOlt,
    Sadis,
    ServerToken,
    ServicePlan,
    Snmp,
    SnmpCommunity,
    SnmpTrap,
    SnmpWriteCommunity,
    Ssh,
    Telnet,
    User,
    Vomci,
    Yang,
    listener_addresses,
    netconf_settings,
    snmp_settings,
)
from .runner import print_notes
from .signals import stop_on_signal
from .status import scenario_status

if TYPE_CHECKING:
    from ..fleet.fleet import Fleet

_JSON_INTERVAL_S = 1.0
_TEXT_INTERVAL_S = 2.0
_MAX_CPUS_PER_OLT = 64
_LABELS = {name: listener.label for name, listener in LISTENERS.items()}


def command(
    config: Config,
    olts: Annotated[int, typer.Option(metavar="N", min=1, max=MAX_OLTS, help="How many copies of the network.")],
    inventory: Annotated[
        Path, typer.Option(metavar="FILE", help="Where the OLTs' addresses and serials are kept, as JSON.")
    ] = Path("ponemu-inventory.json"),
    http: Http = None,
    openolt: OpenOlt = None,
    bbsim: Bbsim = None,
    sadis: Sadis = None,
    omci_udp: OmciUdp = None,
    netconf: Netconf = None,
    yang: Yang = None,
    call_home: CallHome = None,
    allow_dial: AllowDial = None,
    vomci: Vomci = None,
    ssh: Ssh = None,
    telnet: Telnet = None,
    snmp: Snmp = None,
    snmp_community: SnmpCommunity = None,
    snmp_write_community: SnmpWriteCommunity = None,
    snmp_trap: SnmpTrap = None,
    listen: Listen = None,
    token: ServerToken = None,
    user: User = DEFAULT_USER,
    allow_unauthenticated: AllowUnauthenticated = False,
    allow_host: AllowHost = None,
    ray_address: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Join this Ray cluster instead of starting a private one.")
    ] = None,
    cpus_per_olt: Annotated[float, typer.Option(metavar="N", help="What each OLT reserves of Ray's CPUs.")] = 0,
    speed: Annotated[float, typer.Option(metavar="N", help="Emulated seconds for each second.")] = 1.0,
    seed: Annotated[int | None, typer.Option(metavar="N", help="OLT 0's seed instead of the file's.")] = None,
    service_plan: ServicePlan = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the status as a line of JSON every second.")] = False,
) -> None:
    """Keep many OLTs up at real pace, on Ray, until Ctrl-C or SIGTERM. A lost OLT is restarted.

    OLT n listens n ports above each given one; port 0 takes free ones. Without a listener for management,
    each serves HTTP on a free port of loopback. OLT n adds n to the seed, and n times 0x10000 to every serial number.
    """
    require_ray()
    if not (0 <= cpus_per_olt <= 1 or (cpus_per_olt.is_integer() and 1 < cpus_per_olt <= _MAX_CPUS_PER_OLT)):
        raise ConfigError(f"--cpus-per-olt must be from 0 to 1, or a whole number up to {_MAX_CPUS_PER_OLT}")
    if cpus_per_olt and ray_address is None:
        raise ConfigError("--cpus-per-olt shares out the nodes of a cluster, so it needs --ray-address")
    if all(one is None for one in (http, openolt, omci_udp, netconf, vomci, ssh, telnet, snmp)):
        http = "127.0.0.1:0"
    listeners = listener_addresses(
        http=http,
        openolt=openolt,
        bbsim=bbsim,
        sadis=sadis,
        omci_udp=omci_udp,
        netconf=netconf,
        vomci=vomci,
        ssh=ssh,
        telnet=telnet,
        snmp=snmp,
        listen=listen,
    )
    source = locate(config, "networks")
    plan = load_network(source, seed=seed, service_plan=service_plan)
    file = Inventory(inventory, source)
    rules: JsonObject = {
        "token": token,
        "allow_unauthenticated": allow_unauthenticated,
        "allowed_hosts": allow_host or (),
    }
    rules["netconf_settings"] = netconf_settings(
        yang and ":".join(map(os.path.abspath, yang.split(":"))), call_home, allow_dial
    )
    if any(LISTENERS[name].has_login for name in listeners):
        account = Account(user)
        rules |= {"user": account.user, "password": account.password}
        if account.is_made_up:
            print_notes(f"{account.user} logs in to every OLT with the password {account.password}")
    # Completed here, since the OLTs may run on nodes with another environment.
    rules["snmp_settings"] = snmp_settings(snmp_community, snmp_write_community, snmp_trap).completed(
        listeners.get("snmp")
    )
    request = FleetRequest(plan, olts, listeners, rules | {"speed": speed}, round(cpus_per_olt, 4))
    print_notes(*plan.warnings, prefix="warning: ")
    say = partial(print, file=sys.stdout, flush=True)
    with connected(ray_address, cpus=min(olts, os.cpu_count() or 1)):
        from ..fleet.fleet import Fleet

        fleet = Fleet(request, file, print_notes)
        reporter = _Reporter(fleet, inventory, as_json, say)
        with stop_on_signal(lambda: setattr(fleet, "interrupted", True)):
            asyncio.run(fleet.run(reporter.report))
    reporter.report()
    refused = any(member.refusals for member in fleet.members)
    failed = any(member.failures for member in fleet.members)
    raise typer.Exit(scenario_status(refused, failed))


class _Reporter:
    """Prints the fleet's status at intervals, and at once when its state changes."""

    def __init__(self, fleet: "Fleet", inventory: Path, as_json: bool, say: Callable[[str], None]) -> None:
        self._fleet = fleet
        self._inventory = inventory
        self._as_json = as_json
        self._say = say
        self._state = ""
        self._summary = ""
        self._due_s = 0.0
        self._greeted = False

    def report(self) -> None:
        if self._fleet.state == self._state and monotonic() < self._due_s:
            return
        status = self._fleet.status()
        self._state = status["state"]
        self._due_s = monotonic() + (_JSON_INTERVAL_S if self._as_json else _TEXT_INTERVAL_S)
        if self._as_json:
            self._say(json.dumps(status))
            return
        if self._state == "up" and not self._greeted:
            self._greeted = True
            self._say(f"{_table(status['olts'])}\nReady; the inventory is {self._inventory}. Ctrl-C stops it.")
        summary = _summary(status)
        if summary != self._summary:
            self._summary = summary
            self._say(f"{status['uptime_s']:7.1f} s  {summary}")


def _table(olts: list[JsonObject]) -> str:
    places = {f"<{label}?": [cell(olt["addresses"].get(name)) for olt in olts] for name, label in _LABELS.items()}
    keys = {">OLT": "index", "<Node": "node", ">Process": "pid", ">ONUs": "onus"}
    return layout({heading: [cell(olt[key]) for olt in olts] for heading, key in keys.items()} | places)


def _summary(status: JsonObject) -> str:
    if status["state"] == "stopped":
        return "stopped"
    parts = [
        f"{status['olts_up']:,} of {len(status['olts']):,} OLTs up",
        f"{status['in_service']:,} of {status['onus']:,} ONUs in service",
    ]
    if status["mib_synced"]:
        parts.append(f"{status['mib_synced']:,} MIBs synchronised")
    if status["restarts"]:
        parts.append(f"restarts: {status['restarts']:,}")
    if status["lag_s"] >= 1:
        parts.append(f"up to {status['lag_s']:.0f} s behind")
    return ", ".join(parts)
