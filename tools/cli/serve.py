"""`ponemu serve`: a network that stays up at real pace, with its management interfaces."""

import asyncio
import json
from pathlib import Path
from typing import Annotated, TextIO

import typer

from ...api.hosts.attachment import parse_attachment
from ...api.login.account import DEFAULT_USER
from ...api.server.desk import Assignment
from ...api.server.server import Server
from ...api.server.sockets import DEFAULT_HTTP
from ...lab.config.shipped import locate
from ...lab.event_loop import new_event_loop
from ...lab.serving import LISTENERS
from ...protocol.errors import ConfigError
from ..columns import count_of
from .course_options import checked_student
from .options import (
    AllowDial,
    AllowHost,
    AllowUnauthenticated,
    Bbsim,
    CallHome,
    Events,
    Feedback,
    Http,
    Link,
    Listen,
    Netconf,
    OmciUdp,
    OpenOlt,
    Pcap,
    Sadis,
    Secret,
    Seed,
    ServerToken,
    ServicePlan,
    Snmp,
    SnmpCommunity,
    SnmpTrap,
    SnmpWriteCommunity,
    Ssh,
    Student,
    Telnet,
    User,
    Vomci,
    Yang,
    listener_addresses,
    netconf_settings,
    snmp_settings,
)
from .outputs import Outputs, network_input, report_stream
from .runner import exit_status, print_notes, record
from .signals import stop_on_signal

_FLUSH_INTERVAL_S = 0.2
_LABELS = {"url" if name == "http" else name: listener.label for name, listener in LISTENERS.items()}


def command(
    config: Annotated[
        str | None,
        typer.Argument(metavar="CONFIG", help="A network file, or the name of a shipped one; demo if none."),
    ] = None,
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
    state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep what operators configure here, over a restart.")
    ] = None,
    attach: Annotated[
        list[str] | None,
        typer.Option(metavar="PLACE=WIRE", help="A real host on a UNI or the NNI, as nni=tap:pon0; may be repeated."),
    ] = None,
    student: Student = None,
    secret: Secret = "",
    feedback: Feedback = True,
    paused: Annotated[bool, typer.Option("--paused", help="Start with time standing at zero.")] = False,
    speed: Annotated[float, typer.Option(metavar="N", help="Emulated seconds for each second.")] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the addresses as one line of JSON.")] = False,
    events: Events = None,
    pcap: Pcap = None,
    seed: Seed = None,
    service_plan: ServicePlan = None,
    link: Annotated[Link, typer.Option(case_sensitive=False, help="What joins the OLT and the ONUs.")] = Link.MEMORY,
) -> None:
    """Keep a network up at real pace until Ctrl-C or SIGTERM.

    Without a listener for management, it serves HTTP on 127.0.0.1:9808. Port 0 takes a free one. The
    addresses are printed once all of them answer.
    """
    if all(one is None for one in (http, openolt, omci_udp, netconf, vomci, ssh, telnet, snmp)):
        http = DEFAULT_HTTP
    if paused and http is None:
        raise ConfigError("--paused needs --http, or nothing could resume the clock")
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
    source = None if config is None else locate(config, "networks")
    outputs = Outputs(events, pcap, network_input(source) | ({state: "--state"} if state else {}))
    report_to = report_stream(outputs.files, as_json)
    server = Server(
        source,
        **listeners,
        token=token,
        user=user,
        allow_unauthenticated=allow_unauthenticated,
        allowed_hosts=allow_host or (),
        link=link.value,
        paused=paused,
        speed=speed,
        state=state,
        seed=seed,
        service_plan=service_plan,
        assignment=Assignment(checked_student(student), secret, feedback),
        netconf_settings=netconf_settings(yang, call_home, allow_dial),
        snmp_settings=snmp_settings(snmp_community, snmp_write_community, snmp_trap),
        attachments=[parse_attachment(text) for text in attach or ()],
    )
    print_notes(*server.session.warnings, prefix="warning: ")
    with (
        asyncio.Runner(loop_factory=new_event_loop) as runner,
        stop_on_signal(lambda: setattr(server.session, "interrupted", True)),
        outputs,
    ):
        runner.run(_serve(server, outputs, as_json, report_to))
    raise typer.Exit(exit_status(server.session))


async def _serve(server: Server, outputs: Outputs, as_json: bool, report_to: TextIO) -> None:
    lab = server.session
    reported = set()
    server.on_listening = lambda: record(lab, outputs)
    async with server:
        if server.netconf and server.netconf.modules:
            print_notes(*server.netconf.modules.warnings, prefix="warning: ")
        ready = json.dumps(server.describe()) if as_json else _greeting(server)
        print(ready, file=report_to, flush=True)
        stopped = False
        while not stopped:
            stopped = await server.wait(_FLUSH_INTERVAL_S)
            outputs.flush()
            print_notes(*(failure for failure in lab.failures if failure not in reported), prefix="failed: ")
            reported = set(lab.failures)


def _greeting(server: Server) -> str:
    described = server.describe()
    plan = server.session.plan
    lines = [f"{label:<14} {described[key]}" for key, label in _LABELS.items() if key in described]
    if "terminations" in described:
        lines.append(f"{'terminations':<14} {' '.join(described['terminations'])}")
    lines += [f"{key:<14} {described[key]}" for key in ("user", "password") if key in described]
    lines += [f"{place:<14} {wire}" for place, wire in described.get("attachments", {}).items()]
    ports = len(plan.ports)
    onus = len(plan.onus)
    size = f"{count_of(ports, 'port')} and {count_of(onus, 'ONU')}"
    paused = ", paused" if server.session.paused else ""
    return "\n".join([*lines, f"Ready, with {size}{paused}. Ctrl-C stops it."])
