"""`ponemu clone`: an ONU profile from a real ONU's MIB upload."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ...lab.config.reading import model_from_text
from ...lab.output_files import STANDARD_OUTPUT, OutputFiles
from ...lab.profiles.file import ProfileFile
from ...lab.profiles.records import profile_text
from ...protocol.errors import ConfigError
from ..decode.clone import Clone, NoUploadError, clone_from
from ..decode.decoded import Decoder
from ..decode.descriptions import plain
from ..decode.filters import Filter
from ..decode.raw import ReadReport, counted
from ..decode.reading import KNOWN_FORMATS, read_inputs
from .decode import print_warnings
from .outputs import report_stream, save


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Captures, logs or dumps of one ONU; - is standard input.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="PROFILE", help="Write here, not to standard output.")
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The profile's name; by default the file's.")] = None,
    onu: Annotated[str | None, typer.Option(metavar="SERIAL", help="Which ONU, if the capture has several.")] = None,
) -> None:
    """Make an ONU profile from a MIB upload, dump or file. Serial number and credentials are replaced."""
    captures = {Path("/dev/stdin" if file == "-" else file): "the capture itself" for file in files}
    outputs = OutputFiles(captures)
    profile = outputs.claim(output or STANDARD_OUTPUT, "--output", "profile")
    report = ReadReport()
    selection = Filter(onu, layer="omci")
    try:
        messages = selection.apply(Decoder(report, mask=False).decode_all(read_inputs(files, report)))
        clone = clone_from(messages, report.dump)
    except ConfigError as error:
        selection.check_onu_was_seen()
        if isinstance(error, NoUploadError) and not (selection.seen or report.dump or report.read["packet"]):
            raise ConfigError(f"{error}\n{KNOWN_FORMATS}") from None
        raise
    finally:
        print_warnings(report)
    text = profile_text(
        clone.records,
        name=name or (profile.path.stem if profile.is_regular else "clone"),
        description=f"A clone of {clone.model}",
        unsupported_classes=clone.refused_classes,
        vendor_classes=clone.vendor_classes,
        overwritable_classes=clone.overwritable_classes,
        extra_records=clone.hidden_records,
        sized=clone.sized,
    )
    model_from_text(text, ProfileFile, "the upload makes no usable profile")
    save(profile, text.encode())
    for line in _remarks(clone):
        print(plain(line), file=report_stream(outputs))


def _remarks(clone: Clone) -> Iterator[str]:
    yield f"Cloned {clone.model}: {counted(clone.instances, 'instance')} in {counted(len(clone.records), 'record')}."
    yield f"Serial numbers, MAC addresses and credentials were blanked in {counted(clone.blanked, 'record')}."
    if clone.refused_classes:
        yield f"Like the real ONU, it refuses these classes: {', '.join(map(str, clone.refused_classes))}."
    if not clone.after_reset:
        yield "No MIB reset came before the upload, so what an OLT had provisioned is now part of the factory MIB."
    if clone.classes_with_text:
        classes = ", ".join(map(str, clone.classes_with_text))
        yield f"Text in these classes of unknown layout was kept; read it before you share the profile: {classes}."
