"""`ponemu onu`: the ONUs of a network, for an OLT in another process."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Annotated

import typer

from ...api.server.sockets import address_text
from ...lab.addresses import parse_address
from ...lab.config import load_network
from ...lab.config.values import canonical_serial
from ...lab.event_loop import new_event_loop
from ...lab.plan import Plan
from ...lab.transport.links import host_onus, own_drops
from ...protocol.errors import ConfigError
from ...protocol.sim.clock import to_seconds
from .options import Config, Token, Wait, duration
from .runner import print_notes
from .signals import stop_on_signal


def command(
    config: Config,
    connect: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where 'ponemu olt' listens.")],
    port: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this port's ONUs; may be repeated.")] = None,
    onu: Annotated[list[str] | None, typer.Option(metavar="SERIAL", help="Only this ONU; may be repeated.")] = None,
    wait: Wait = "10s",
    token: Token = None,
) -> None:
    """Run the ONUs of a network and attach them to an OLT, until that ends or this is stopped.

    The OLT must have read the same network file. It supplies the time and the seed, and writes the events.
    """
    olt = parse_address(connect, "--connect")
    timeout_s = to_seconds(duration(wait, "--wait"))
    plan = load_network(config)
    drops = _chosen_drops(plan, port or [], onu or [])

    def attached() -> None:
        print_notes(f"attached {len(drops):,} ONUs to {address_text(*olt)}")

    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(
            _until_stopped(host_onus(plan, *olt, drops=drops, token=token, timeout_s=timeout_s, attached=attached))
        )


async def _until_stopped(hosting: Coroutine[object, object, None]) -> None:
    task = asyncio.create_task(hosting)
    with stop_on_signal(lambda: task.get_loop().call_soon_threadsafe(task.cancel)), suppress(asyncio.CancelledError):
        await task


def _chosen_drops(plan: Plan, ports: list[int], serials: list[str]) -> list[int]:
    """Return the drops that the options select. An external ONU is run only if it is named."""
    for port in ports:
        if not 0 <= port < len(plan.ports):
            raise ConfigError(f"--port: there is no port {port}; allowed: 0 to {len(plan.ports) - 1}")
    drop_of = {onu.drop.name: drop for drop, onu in enumerate(plan.onus)}
    try:
        named = {drop_of[canonical_serial(serial)] for serial in serials}
    except KeyError as error:
        raise ConfigError(f"--onu: there is no ONU {error.args[0]}") from None
    except ValueError as error:
        raise ConfigError(f"--onu: {error}") from None
    everything = not ports and not serials
    drops = named | {drop for drop in own_drops(plan) if everything or plan.onus[drop].drop.port in ports}
    if not drops:
        raise ConfigError("there is no ONU to run; name an external one with --onu")
    return sorted(drops)
