"""`ponemu olt`: the OLT and the plant, for ONUs in other processes."""

from typing import Annotated

import typer

from .options import Config, Events, EveryRow, For, Json, Link, Pace, PaceOption, Pcap, Seed, Token, Wait
from .runner import Run


def command(
    config: Config,
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where ONUs attach; port 0 takes a free one.")],
    length: For = None,
    as_json: Json = False,
    every_row: EveryRow = False,
    events: Events = None,
    pcap: Pcap = None,
    seed: Seed = None,
    pace: PaceOption = Pace.REAL,
    wait: Wait = "30s",
    token: Token = None,
) -> None:
    """Run the OLT and the fibre plant; the ONUs attach with 'ponemu onu'.

    Time stands at zero until they all have, or --wait is over. Without --for it stays up until it is stopped, or with
    --pace fast ends as 'ponemu run' does.
    """
    raise typer.Exit(Run(**locals(), link=Link.MEMORY, hosts_onus=False).execute())
