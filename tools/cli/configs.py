"""`ponemu configs`: the files that come with ponemu."""

import json
import os
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...lab.config.kinds import kind_of_file
from ...lab.config.scalars import fold, shown, suggestion
from ...lab.config.shipped import KINDS, shipped
from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...protocol.errors import ConfigError
from .outputs import save_and_name


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Such as demo, or networks/demo; a kind lists that kind.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="PATH", help="Copy to this file, or into this folder.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="List as JSON.")] = False,
) -> None:
    """List the shipped networks, exercises, profiles, budgets and service plans; print one; or copy them to edit."""
    listing = name is None or fold(name) in map(fold, KINDS)
    files = [(kind, path) for kind in KINDS for path in shipped(kind).values()]
    if name is not None and listing:
        files = [(kind, path) for kind, path in files if fold(kind) == fold(name)]
    elif name is not None:
        files = [_find(name, files)]
    if output == STANDARD_OUTPUT:
        output = None
    if output is not None:
        _copy(files, output, many=listing)
    elif as_json:
        print(json.dumps([{"kind": kind, "name": path.stem, "summary": _summary(path)} for kind, path in files]))
    elif listing:
        _list(files)
    else:
        [(_, path)] = files
        sys.stdout.write(path.read_text(encoding="utf-8"))


def _find(name: str, files: list[tuple[str, Path]]) -> tuple[str, Path]:
    wanted = fold(name.removesuffix(".yaml"))
    found = [(kind, path) for kind, path in files if wanted in (fold(path.stem), fold(f"{kind}/{path.stem}"))]
    if not found:
        hint = suggestion(name, [path.stem for _, path in files])
        raise ConfigError(f"no shipped file is called {shown(name)}{hint}; 'ponemu configs' lists them")
    if len(found) > 1:
        raise ConfigError(f"{shown(name)} is ambiguous; write " + " or ".join(f"{k}/{p.stem}" for k, p in found))
    return found[0]


def _copy(files: list[tuple[str, Path]], output: Path, many: bool) -> None:
    """Copy shipped files. Only a file that the user named is replaced: one inside a folder may be an edited copy."""
    if many or output.is_dir():
        targets = {output / (kind if many else "") / path.name: path for kind, path in files}
        for target, path in targets.items():
            if os.path.lexists(target) and not (target.is_file() and target.read_bytes() == path.read_bytes()):
                raise ConfigError(f"{target}: exists and differs from the shipped file; nothing was copied")
        for target in targets:
            target.parent.mkdir(parents=True, exist_ok=True)
    else:
        [(_, source)] = files
        targets = {output: source}
    outputs = OutputFiles({path: "the shipped file" for _, path in files})
    copies = {outputs.claim(target, "--output", kind_of_file(path)): path for target, path in targets.items()}
    for copy, path in copies.items():
        save_and_name(copy, path.read_bytes())


def _list(files: list[tuple[str, Path]]) -> None:
    width = max((len(path.stem) for _, path in files), default=0)
    for kind in dict.fromkeys(kind for kind, _ in files):
        print(f"{kind}:")
        for path in (path for its_kind, path in files if its_kind == kind):
            print(f"  {path.stem:<{width}}  {_summary(path)}".rstrip())


def _summary(path: Path) -> str:
    """Return the comment on the file's first line, or else its description."""
    found = re.search(r"(?:\A#|^description:) *(.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return found[1].strip("\"' ") if found else ""
