"""`ponemu schema`: the JSON Schema of a kind of file."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ...lab.config.values import choose
from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...protocol.errors import ConfigError
from ..docgen.file_schemas import SCHEMAS
from .outputs import save_and_name


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="network, profile, budget or service-plan.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")] = None,
) -> None:
    """Print the JSON Schema of a kind of file, with which an editor completes and checks them."""
    try:
        make_schema = SCHEMAS[choose(kind, SCHEMAS)]
    except ValueError as error:
        raise ConfigError(f"KIND: {error}") from None
    text = json.dumps(make_schema(), indent=2) + "\n"
    save_and_name(OutputFiles().claim(output or STANDARD_OUTPUT, "--output"), text.encode())
