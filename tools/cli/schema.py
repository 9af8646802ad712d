"""`ponemu schema`: the JSON Schema of a kind of file."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...lab.config.values import choose
from ...protocol.errors import ConfigError
from ..docgen.file_schemas import SCHEMAS


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="network, profile or budget.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")] = None,
) -> None:
    """Print the JSON Schema of network, profile or budget files, with which an editor completes and checks them."""
    try:
        make_schema = SCHEMAS[choose(kind, SCHEMAS)]
    except ValueError as error:
        raise ConfigError(f"KIND: {error}") from None
    text = json.dumps(make_schema(), indent=2) + "\n"
    if output is None or output == Path("-"):
        sys.stdout.write(text)
    else:
        output.write_text(text, encoding="utf-8")
        print(output)
