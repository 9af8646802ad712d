"""Matches what was typed against commands that are declared as data.

A syntax has keywords, `<parameters>`, `[optional parts]` and `(one choice | or another)`. It is spelt out into its
forms, each a plain row of keywords and parameters, and every typed word narrows those down.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Generic, Literal, NamedTuple, TypeVar

_Command = TypeVar("_Command")
_SYNTAX_PIECE = re.compile(r"[\[\]()|]|[^\s\[\]()|]+")
_TYPED_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')

Mistake = Literal["unknown", "parameter", "incomplete", "too-many", "ambiguous"]


class Parameter(NamedTuple):
    """A value that a command takes. `parse` raises `ValueError` for a word that is none."""

    label: str
    """How the dialect's help writes it."""
    meaning: str
    parse: Callable[[str], object]


class Word(NamedTuple):
    """One that was typed. In quotes it may hold spaces, and is never a keyword."""

    text: str
    column: int
    is_quoted: bool


class Element(NamedTuple):
    """A keyword, or else the name of a parameter."""

    name: str
    parameter: Parameter | None


class Candidate(NamedTuple, Generic[_Command]):
    """A form of a command that fits the words so far."""

    command: _Command
    rest: tuple[Element, ...]
    values: Mapping[str, object]


class MistakeError(Exception):
    """What was typed is no command."""

    def __init__(self, mistake: Mistake, column: int) -> None:
        self.mistake: Mistake = mistake
        self.column = column


def words_of(line: str) -> list[Word]:
    return [Word(found[2] or found[1], found.start(), found[2] is None) for found in _TYPED_WORD.finditer(line)]


class Grammar(Generic[_Command]):
    """The commands of one mode, each with its syntax. A keyword may be shortened for as long as it stays unique."""

    def __init__(self, commands: Iterable[tuple[str, _Command]], parameters: Mapping[str, Parameter]) -> None:
        self._forms = [
            Candidate(command, tuple(_element(piece, parameters) for piece in form), {})
            for syntax, command in commands
            for form in _forms(iter(_SYNTAX_PIECE.findall(syntax)))
        ]

    def candidates(self, words: Sequence[Word]) -> list[Candidate[_Command]]:
        """Return the forms that begin with these words, or raise `MistakeError`."""
        return _narrow(self._forms, words)


def _narrow(candidates: list[Candidate[_Command]], words: Sequence[Word]) -> list[Candidate[_Command]]:
    """A word that could be several keywords is the one that the words after it fit, if there is just one."""
    if not words:
        return candidates
    word, *later = words
    readings = _readings(candidates, word)
    if len(readings) == 1:
        return _narrow(readings[0], later)
    fitting = []
    for reading in readings:
        with suppress(MistakeError):
            fitting.append(_narrow(reading, later))
    if len(fitting) != 1:
        raise MistakeError("ambiguous", word.column)
    return fitting[0]


def _readings(candidates: list[Candidate[_Command]], word: Word) -> list[list[Candidate[_Command]]]:
    """Return the candidates that are left for each keyword that a word could be, or else for it as a value."""
    unfinished = [candidate for candidate in candidates if candidate.rest]
    if not unfinished:
        raise MistakeError("too-many", word.column)
    expected = {candidate.rest[0] for candidate in unfinished}
    typed = word.text.lower()
    keywords = set() if word.is_quoted else {one for one in expected if not one.parameter}
    fitting = {one for one in keywords if one.name == typed} or {one for one in keywords if one.name.startswith(typed)}
    if fitting:
        return [[one._replace(rest=one.rest[1:]) for one in unfinished if one.rest[0] == each] for each in fitting]
    if narrowed := list(_with_value(unfinished, word)):
        return [narrowed]
    raise MistakeError("parameter" if any(one.parameter for one in expected) else "unknown", word.column)


def _with_value(candidates: list[Candidate[_Command]], word: Word) -> Iterator[Candidate[_Command]]:
    if not word.is_quoted and word.text.startswith('"'):  # its quote is never closed
        return
    for command, (element, *rest), values in candidates:
        if element.parameter:
            try:
                value = element.parameter.parse(word.text)
            except ValueError:
                continue
            yield Candidate(command, tuple(rest), {**values, element.name: value})


def _element(piece: str, parameters: Mapping[str, Parameter]) -> Element:
    name = piece.strip("<>")
    return Element(name, parameters[name] if name != piece else None)


def _forms(pieces: Iterator[str]) -> list[tuple[str, ...]]:
    """Spell out a syntax, up to the bracket that ends its present group."""
    finished: list[tuple[str, ...]] = []
    forms: list[tuple[str, ...]] = [()]
    for piece in pieces:
        if piece in "])":
            break
        if piece == "|":
            finished += forms
            forms = [()]
            continue
        endings: list[tuple[str, ...]] = _forms(pieces) if piece in "[(" else [(piece,)]
        if piece == "[":
            endings.insert(0, ())
        forms = [form + ending for form in forms for ending in endings]
    return finished + forms
