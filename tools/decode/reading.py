"""From files, standard input or hex on the command line to raw messages."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import BinaryIO

from ...protocol.errors import ConfigError
from .logs import LogReader
from .pcap import read_packets
from .raw import Found, Layer, Tally
from .source import open_source, text_lines

MAX_SORTED_MESSAGES = 200_000
_HEX_ARGUMENT = re.compile(r"(?:0[xX]|[0-9A-Fa-f\s:,-])++")
_SHORTEST_HEX_CHARS = 16
_SHOWN_NAME_CHARS = 200


def read_stream(stream: BinaryIO, name: str, tally: Tally, layer: Layer | None = None) -> Iterator[Found]:
    source = open_source(stream, name, tally)
    tally.formats[source.capture_format or "text"] = None
    if source.capture_format:
        from .packets import PacketReader

        return PacketReader(tally).read(read_packets(source, tally))
    return LogReader(name, tally, layer).read(text_lines(source, tally))


def _read_hex(arguments: Sequence[str], tally: Tally, layer: Layer | None) -> Iterator[Found]:
    """Arguments that are each a message stay apart; otherwise the shell has split one message into pieces."""
    tally.formats["hex"] = None

    def read(text: str, tally: Tally) -> Iterator[Found]:
        return LogReader("the hex", tally, layer).read(f"{line}\n" for line in text.splitlines())

    apart = all(any(read(argument, Tally())) for argument in arguments)
    return read(("\n" if apart else " ").join(arguments), tally)


def _read_each(inputs: Sequence[str], tally: Tally, layer: Layer | None) -> Iterator[Found]:
    is_hex = all(_HEX_ARGUMENT.fullmatch(each) and not os.path.exists(each) for each in inputs)
    if is_hex and sum(map(len, inputs)) >= _SHORTEST_HEX_CHARS:
        yield from _read_hex(inputs, tally, layer)
        return
    for name in inputs:
        if name != "-" and not os.path.exists(name):
            raise ConfigError(f"{name[:_SHOWN_NAME_CHARS]}: no such file, and not the hex of a message either")
    for name in inputs:
        if name == "-":
            yield from read_stream(sys.stdin.buffer, "standard input", tally, layer)
        else:
            with open(name, "rb") as stream:
                yield from read_stream(stream, name, tally, layer)


def in_order(messages: Iterable[Found], tally: Tally) -> Iterator[Found]:
    """Cortina devices log each direction to a file of its own, so only the stamps can merge the two."""
    messages = iter(messages)
    for found in messages:
        if found.order is None:
            yield found
            continue
        held = [found, *islice(messages, MAX_SORTED_MESSAGES - 1)]
        if len(held) == MAX_SORTED_MESSAGES:
            tally.warn(f"the two directions are merged in batches of {MAX_SORTED_MESSAGES} messages")
        yield from sorted(held, key=lambda each: (each.order is None, each.order or 0))


def read_inputs(inputs: Sequence[str], tally: Tally, layer: Layer | None = None) -> Iterator[Found]:
    """Each input is a path, `-` for standard input, or hex. Several files are read as one capture."""
    return in_order(_read_each(inputs, tally, layer), tally)
