"""`ponemu dissector`: the Wireshark dissector."""

from pathlib import Path
from typing import Annotated

import typer

from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ..wireshark.dissector import lua_source
from .outputs import save_and_name


def command(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", help="Write to this file, or to ponemu.lua in this folder."),
    ] = None,
) -> None:
    """Write a Wireshark dissector, in Lua, for the link, frames, bursts, PLOAM and OMCI.

    Use it with 'wireshark -X lua_script:ponemu.lua', or put it into Wireshark's folder of personal Lua plugins.
    """
    target = output or STANDARD_OUTPUT
    if target != STANDARD_OUTPUT and target.is_dir():
        target /= "ponemu.lua"
    save_and_name(OutputFiles().claim(target, "--output"), lua_source().encode())
