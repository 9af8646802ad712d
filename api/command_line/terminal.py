"""A client's keyboard and screen: the line editor and the pager."""

import asyncio
import codecs
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

MAX_LINE_CHARACTERS = 1024
DEFAULT_IDLE_S = 30 * 60
_REMEMBERED_LINES = 20
_LINES_PER_WRITE = 256
_ERASE = "\b \b"
_BACKSPACES = ("\b", "\x7f")
_CTRL_C = "\x03"
_CTRL_U = "\x15"
_ESCAPE = "\x1b"
_UP = "\x1b[A"
_DOWN = "\x1b[B"
_MAX_ESCAPE_CHARACTERS = 16

Assistant = Callable[[str, str], tuple[Sequence[str], str] | None]
"""Takes a key and the line so far. If the key asks for help, it returns the lines to show and the text to add."""


class Stream(Protocol):
    """A client's bytes, without anything of their transport."""

    async def read(self) -> bytes:
        """Return nothing once the client has gone."""
        ...

    async def write(self, data: bytes) -> None:
        """Return once the client is ready for more."""
        ...


class ClientGoneError(Exception):
    """The client has closed the connection, or has been idle for too long."""


class LineTooLongError(Exception):
    """A line has ended that was longer than the limit. None of it is used."""


class Terminal:
    """Nothing that a client types ahead is lost. Output is gathered until the next wait for a key."""

    def __init__(self, stream: Stream) -> None:
        self.idle_s: float = DEFAULT_IDLE_S
        self._stream = stream
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._typed: deque[str] = deque()
        self._after_cr = False
        self._unsent: list[str] = []
        self._history: deque[str] = deque(maxlen=_REMEMBERED_LINES)

    # Output

    def write(self, text: str) -> None:
        self._unsent.append(text.replace("\n", "\r\n"))

    def write_lines(self, lines: Sequence[str]) -> None:
        self.write("".join(f"{line}\n" for line in lines))

    async def flush(self) -> None:
        """Send what was written, and let the emulator run: a client that types far ahead must not hold it up."""
        data = "".join(self._unsent).encode(errors="replace")
        self._unsent.clear()
        try:
            async with asyncio.timeout(self.idle_s):
                if data:
                    await self._stream.write(data)
        except TimeoutError:
            raise ClientGoneError from None
        await asyncio.sleep(0)

    async def page(self, lines: Sequence[str], page_lines: int | None, marker: str) -> None:
        """Show lines, and wait at a marker after each page."""
        step = page_lines or _LINES_PER_WRITE
        back = f"{_ESCAPE}[{len(marker)}D"
        for first in range(0, len(lines), step):
            if first and page_lines:
                self.write(marker)
                goes_on = await self._wants_more()
                self.write(back + " " * len(marker) + back)
                if not goes_on:
                    return
            elif first:
                await self.flush()
            self.write_lines(lines[first : first + step])

    async def _wants_more(self) -> bool:
        """A command that was typed ahead lets the output go on, and stays to be read, even if it is `quit`."""
        key = await self._key()
        if key in (" ", "\n"):
            return True
        if key == _CTRL_C or (key in ("q", "Q") and not (self._typed and self._typed[0].isalpha())):
            return False
        self._typed.extendleft(reversed(key))
        return True

    # Input

    async def read_line(self, prompt: str, assistant: Assistant | None = None, is_secret: bool = False) -> str:
        """Return the next line. Only one with an `assistant` is a command, and goes into the history."""
        self.write(prompt)
        line = ""
        is_too_long = False
        recalled = len(self._history)
        while (key := await self._key()) != "\n":
            edited = line
            if key == _CTRL_C:
                self.write("\n")
                return ""
            if key in _BACKSPACES:
                edited = line[:-1]
            elif key == _CTRL_U:
                edited = ""
            elif assistant and key in (_UP, _DOWN):
                recalled = min(max(recalled + (1 if key == _DOWN else -1), 0), len(self._history))
                edited = [*self._history, ""][recalled]
            elif assistant and (assistance := assistant(key, line)):
                shown, added = assistance
                if shown:
                    self.write_lines([key.strip(), *shown, ""])
                    self.write(prompt + line)
                    await self.flush()
                edited += added
            elif key.isprintable():
                edited += key
            if len(edited) > MAX_LINE_CHARACTERS:
                is_too_long = True
                continue
            if not is_secret:
                self._redraw(line, edited)
            line = edited
        self.write("\n")
        if is_too_long:
            raise LineTooLongError
        if assistant and line.strip():
            self._history.append(line)
        return line

    def _redraw(self, shown: str, wanted: str) -> None:
        if wanted.startswith(shown):
            self.write(wanted[len(shown) :])
        elif shown.startswith(wanted):
            self.write(_ERASE * (len(shown) - len(wanted)))
        else:
            self.write(_ERASE * len(shown) + wanted)

    async def _key(self) -> str:
        """Return a character or a whole escape sequence. CR, LF, CR LF and CR NUL are each one line feed."""
        key = await self._character()
        if self._after_cr and key in "\n\0":
            key = await self._character()
        self._after_cr = key == "\r"
        if key == _ESCAPE:
            return await self._escape_sequence()
        return "\n" if key == "\r" else key

    async def _escape_sequence(self) -> str:
        introducer = await self._character()
        if introducer not in "[O":
            self._typed.appendleft(introducer)
            return "\0"
        sequence = f"{_ESCAPE}["
        while len(sequence) < _MAX_ESCAPE_CHARACTERS:
            sequence += await self._character()
            if not " " <= sequence[-1] < "@":
                break
        return sequence

    async def _character(self) -> str:
        while not self._typed:
            await self.flush()
            try:
                async with asyncio.timeout(self.idle_s):
                    data = await self._stream.read()
            except TimeoutError:
                raise ClientGoneError from None
            if not data:
                raise ClientGoneError
            self._typed.extend(self._decoder.decode(data))
        return self._typed.popleft()
