"""Reads one client's commands and runs them."""

import re
from collections.abc import Awaitable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...protocol.errors import ActionError, ConfigError, PonemuError
from ..shelf.shelf import Shelf
from .dialect import Command, Dialect, Lines, Login
from .filters import Filter, split_filters
from .grammar import Candidate, Element, MistakeError, words_of
from .terminal import MAX_LINE_CHARACTERS, ClientGoneError, LineTooLongError, Terminal

_HELP_COLUMN = 28


class _Parsed(NamedTuple):
    """A complete command."""

    command: Command
    values: Mapping[str, object]
    filters: list[Filter]
    may_follow: list[Element]


def _without_prompts(lines: Lines, name: str) -> Lines:
    """Clients take the OLT's prompt for the end of the output wherever it stands, even in a description."""
    prompt = re.compile(rf"{re.escape(name)}\S*")
    return [prompt.sub(lambda found: re.sub("[#>]", "_", found[0]), line) for line in lines]


class Shell:
    """One client, from its greeting to its end. No mistake and no refusal ends the session."""

    def __init__(self, dialect: Dialect, shelf: Shelf, terminal: Terminal) -> None:
        self._dialect = dialect
        self._terminal = terminal
        self.login = Login(shelf, terminal, next(iter(dialect.prompts)), dialect.page_lines)

    async def run(self) -> None:
        terminal = self._terminal
        with suppress(ClientGoneError):
            terminal.write_lines(self._dialect.greeting(self.login.shelf))
            while not self.login.has_ended:
                await self._serve_one_line()
                await terminal.flush()

    async def _serve_one_line(self) -> None:
        dialect = self._dialect
        terminal = self._terminal
        prompt = dialect.prompts[self.login.mode].format(name=self.login.shelf.name, slot=self.login.slot)
        terminal.write("\n")
        try:
            line = await terminal.read_line(prompt, self._assist)
            if line.strip():
                await self._carry_out(line)
        except MistakeError as error:
            terminal.write_lines(dialect.mistake(error.mistake, len(prompt) + error.column))
        except LineTooLongError:
            terminal.write_lines(dialect.failure(ActionError(f"a line has up to {MAX_LINE_CHARACTERS} characters")))
        except PonemuError as error:
            terminal.write_lines(dialect.failure(error))

    async def _carry_out(self, line: str) -> None:
        dialect = self._dialect
        parsed = self._parse(line)
        was_asked = False
        while not parsed.filters and (question := dialect.question(self.login, parsed.command, parsed.may_follow)):
            was_asked = True
            answer = (await self._terminal.read_line(question)).strip()
            if not answer:
                break
            line = f"{line} {answer}"
            parsed = self._parse(line)
        if was_asked:
            self._terminal.write_lines(dialect.answered(line))
        lines = await self._call(parsed)
        page_lines = self.login.page_lines
        for each in parsed.filters:
            lines = each.applied_to(lines)
            if each.name == "no-more":
                page_lines = None
        await self._terminal.page(lines, page_lines, dialect.more_marker)

    async def _call(self, parsed: _Parsed) -> Lines:
        result = parsed.command.handler(self.login, **parsed.values)
        lines = await result if isinstance(result, Awaitable) else result
        if parsed.command.changes:
            try:
                self.login.shelf.state.sync()
            except ConfigError as error:
                raise ActionError(f"the change is in force, but not saved: {error}") from None
        return _without_prompts(lines or [], self.login.shelf.name)

    def _parse(self, line: str) -> _Parsed:
        typed, filters = split_filters(line)
        candidates = self._candidates(typed)
        complete = next((candidate for candidate in candidates if not candidate.rest), None)
        if complete is None:
            raise MistakeError("incomplete", len(typed.rstrip()) + 1)
        if filters and not complete.command.takes_filter:
            raise MistakeError("too-many", len(typed))
        may_follow = list(dict.fromkeys(candidate.rest[0] for candidate in candidates if candidate.rest))
        return _Parsed(complete.command, complete.values, filters, may_follow)

    def _candidates(self, typed: str) -> list[Candidate[Command]]:
        return self._dialect.grammars[self.login.mode].candidates(words_of(typed))

    # `?` and Tab

    def _assist(self, key: str, line: str) -> tuple[Sequence[str], str] | None:
        if key not in ("?", "\t") or line.count('"') % 2 or "|" in line:
            return None
        before, _, begun = line.rpartition(" ")
        try:
            choices = self._choices(self._candidates(before), begun.lower())
        except MistakeError:
            choices = {}
        if key == "?":
            return [f"  {label:<{_HELP_COLUMN}} {meaning}" for label, meaning in choices.items()] or ["  -"], ""
        keywords = [label for label in choices if "<" not in label]
        return [], f"{keywords[0][len(begun) :]} " if len(keywords) == 1 else ""

    def _choices(self, candidates: list[Candidate[Command]], begun: str) -> dict[str, str]:
        """Return what may come next, each with its meaning."""
        choices: dict[str, str] = {}
        for command, rest, _ in candidates:
            if not rest:
                if not begun:
                    choices["<cr>"] = command.summary
            elif parameter := rest[0].parameter:
                if not begun:
                    choices[parameter.label] = parameter.meaning
            elif (keyword := rest[0].name).startswith(begun):
                is_shared = choices.setdefault(keyword, command.summary) != command.summary
                if is_shared:
                    choices[keyword] = self._dialect.topics.get(keyword, "Several commands")
        return dict(sorted(choices.items()))
