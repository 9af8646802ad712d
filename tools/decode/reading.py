"""Read raw messages from files, standard input or hex on the command line."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import BinaryIO

from ...lab import dumps
from ...protocol.errors import ConfigError
from .dialects import DIALECTS
from .logs import HEX_LOGS, LogReader
from .pcap import read_packets
from .raw import Layer, RawMessage, ReadReport
from .source import open_source, text_lines

MAX_SORTED_MESSAGES = 200_000
KNOWN_FORMATS = f"""\
These formats are known:
  captures: pcap, pcapng
  logs of hex: bare hex, hex dumps, JSON lines, {", ".join(HEX_LOGS)}
  other logs: {", ".join(dialect.name for dialect in DIALECTS)}
  MIBs: {", ".join(dialect.name for dialect in dumps.DIALECTS)}"""
_HEX_ARGUMENT = re.compile(r"(?:0[xX]|[0-9A-Fa-f\s:,-])++")
_MIN_HEX_CHARS = 16
_SHOWN_NAME_CHARS = 200


def read_stream(stream: BinaryIO, name: str, report: ReadReport, layer: Layer | None = None) -> Iterator[RawMessage]:
    """Read a capture or a log, whichever the first bytes show it to be."""
    source = open_source(stream, name, report)
    report.formats[source.capture_format or "text"] = None
    if source.capture_format:
        from .packets import PacketReader

        return PacketReader(report).read(read_packets(source, report))
    return LogReader(name, report, layer).read(text_lines(source, report))


def _read_hex(arguments: Sequence[str], report: ReadReport, layer: Layer | None) -> Iterator[RawMessage]:
    """Read each argument as a message if all are one; otherwise join them, since the shell has split a message."""
    report.formats["hex"] = None

    def read(text: str, report: ReadReport) -> Iterator[RawMessage]:
        return LogReader("the hex", report, layer).read(f"{line}\n" for line in text.splitlines())

    apart = all(any(read(argument, ReadReport())) for argument in arguments)
    return read(("\n" if apart else " ").join(arguments), report)


def _read_each(inputs: Sequence[str], report: ReadReport, layer: Layer | None) -> Iterator[RawMessage]:
    is_hex = all(_HEX_ARGUMENT.fullmatch(each) and not os.path.exists(each) for each in inputs)
    if is_hex and sum(map(len, inputs)) >= _MIN_HEX_CHARS:
        yield from _read_hex(inputs, report, layer)
        return
    for name in inputs:
        if name != "-" and not os.path.exists(name):
            raise ConfigError(f"{name[:_SHOWN_NAME_CHARS]}: no such file, and not the hex of a message either")
    for name in inputs:
        if name == "-":
            yield from read_stream(sys.stdin.buffer, "standard input", report, layer)
        else:
            with open(name, "rb") as stream:
                yield from read_stream(stream, name, report, layer)


def in_order(messages: Iterable[RawMessage], report: ReadReport) -> Iterator[RawMessage]:
    """Sort messages by their stamps, if they have any. Cortina devices log each direction to its own file."""
    messages = iter(messages)
    for raw in messages:
        if raw.order is None:
            yield raw
            continue
        held = [raw, *islice(messages, MAX_SORTED_MESSAGES - 1)]
        if len(held) == MAX_SORTED_MESSAGES:
            report.warn(f"the two directions are merged in batches of {MAX_SORTED_MESSAGES} messages")
        yield from sorted(held, key=lambda each: (each.order is None, each.order or 0))


def read_inputs(inputs: Sequence[str], report: ReadReport, layer: Layer | None = None) -> Iterator[RawMessage]:
    """Read paths, `-` for standard input, or hex. Several files are read as one capture."""
    return in_order(_read_each(inputs, report, layer), report)
