"""`ponemu run`: OLT, plant and ONUs in one process."""

from typing import Annotated

import typer

from .options import Events, EveryRow, For, Json, Link, Pace, PaceOption, Pcap, Seed, Token, Wait
from .runner import Run


def command(
    config: Annotated[
        str | None,
        typer.Argument(metavar="CONFIG", help="A network file, or the name of a shipped one; demo if none."),
    ] = None,
    length: For = None,
    as_json: Json = False,
    every_row: EveryRow = False,
    events: Events = None,
    pcap: Pcap = None,
    seed: Seed = None,
    link: Annotated[Link, typer.Option(case_sensitive=False, help="What joins the OLT and the ONUs.")] = Link.UDP,
    pace: PaceOption = Pace.FAST,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where programs that play external ONUs attach.")
    ] = None,
    wait: Wait = "30s",
    token: Token = None,
) -> None:
    """Run a network and print the state of its ONUs.

    Without --for, it runs through the scenario and on until every ONU is in service with its MIB synchronised, or
    plainly will not be. The exit status is 1 if an expectation failed.
    """
    raise typer.Exit(Run(**locals()).execute())
