"""`ponemu dissector`: the Wireshark dissector."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..wireshark.dissector import lua_source


def command(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", help="Write to this file, or to ponemu.lua in this folder."),
    ] = None,
) -> None:
    """Write a Wireshark dissector, in Lua, for the link, frames, bursts, PLOAM and OMCI.

    Use it with 'wireshark -X lua_script:ponemu.lua', or put it into Wireshark's folder of personal Lua plugins.
    """
    source = lua_source()
    if output is None or output == Path("-"):
        sys.stdout.write(source)
        return
    target = output / "ponemu.lua" if output.is_dir() else output
    target.write_text(source, encoding="utf-8")
    print(target)
