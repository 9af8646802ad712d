"""What a dialect has to state, and what its handlers are given."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...protocol.errors import PonemuError
from ..shelf.shelf import Shelf
from .grammar import Element, Grammar, Mistake, Parameter
from .terminal import Terminal

Lines = list[str]
Handler = Callable[..., Lines | Awaitable[Lines | None] | None]
"""Takes the `Login`, and each parameter that was typed as a keyword argument. Returns what to show."""


class Command(NamedTuple):
    """One command, as `grammar` writes it."""

    syntax: str
    modes: tuple[str, ...]
    summary: str
    handler: Handler
    changes: bool = False
    """It configures the OLT, so the state file is synced before its result is shown."""
    takes_filter: bool = False


@dataclass(slots=True)
class Login:
    """One client's session, with the settings that hold only for it."""

    shelf: Shelf
    terminal: Terminal
    mode: str
    page_lines: int | None
    slot: int = 0
    """The board that its mode is about, if any."""
    asks_for_parameters: bool = True
    asks_to_confirm: bool = True
    has_ended: bool = False


@dataclass(frozen=True)
class Dialect:
    """One vendor's way to say things."""

    prompts: Mapping[str, str]
    """By mode, the one after login first. `{name}` and `{slot}` are filled in."""
    commands: Sequence[Command]
    parameters: Mapping[str, Parameter]
    topics: Mapping[str, str]
    """The help for keywords that several commands share."""
    user_prompt: str
    password_prompt: str
    login_refusal: str
    greeting: Callable[[Shelf], Lines]
    page_lines: int
    more_marker: str
    mistake: Callable[[Mistake, int], Lines]
    """Takes the column on the screen at which a command goes wrong."""
    failure: Callable[[PonemuError], Lines]
    question: Callable[[Login, Command, Sequence[Element]], str | None]
    """Takes what could follow a complete command. Returns how to ask for that, or None to run the command at once."""
    answered: Callable[[str], Lines]
    """Takes a command that was run after a question, and returns what precedes its output."""

    @cached_property
    def grammars(self) -> Mapping[str, Grammar[Command]]:
        """By mode."""
        return {
            mode: Grammar(((one.syntax, one) for one in self.commands if mode in one.modes), self.parameters)
            for mode in self.prompts
        }
