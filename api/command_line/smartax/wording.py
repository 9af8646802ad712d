"""The dialect's greeting, errors and questions."""

from collections.abc import Sequence

from ....olt.management import Refusal, RosterError
from ....protocol.errors import PonemuError
from ...shelf.shelf import Shelf
from ..dialect import Command, Lines, Login
from ..grammar import Element, Mistake
from .fields import harmless

REPEATED = "Make configuration repeatedly"
NOT_ONLINE = "The ONT is not online"

_MISTAKES: dict[Mistake, str] = {
    "unknown": "Unknown command",
    "parameter": "Parameter error",
    "incomplete": "Incomplete command",
    "too-many": "Too many parameters",
    "ambiguous": "Ambiguous command",
}
_REFUSALS: dict[Refusal, str] = {
    "serial-exists": "SN already exists",
    "number-exists": "The ONT ID has already existed",
    "no-line-profile": "The line profile does not exist",
    "no-service-profile": "The service profile does not exist",
    "no-vlan": "VLAN does not exist",
    "has-service-ports": "This configured object has some service virtual ports",
    "service-port-exists": "Service virtual port has existed already",
    "offline": NOT_ONLINE,
}


def greeting(shelf: Shelf) -> Lines:
    """Clients know the device by the first line, and take any `>`, `$` or `#` for the prompt."""
    return [
        "",
        f"  Huawei Integrated Access Software ({shelf.model}).",
        "  This is ponemu, an emulator that works with that product's clients.",
    ]


def mistake(kind: Mistake, column: int) -> Lines:
    return [" " * column + "^", f"  % {_MISTAKES[kind]}, the error locates at '^'"]


def failure(error: PonemuError) -> Lines:
    if not isinstance(error, RosterError):
        text = harmless(str(error))
        return [f"  Failure: {text[:1].upper()}{text[1:]}"]
    lines = [f"  Failure: {_REFUSALS[error.refusal]}"]
    if error.conflicting_index is not None:
        lines.append(f"  Conflicted service virtual port index: {error.conflicting_index}")
    return lines


def question(login: Login, command: Command, may_follow: Sequence[Element]) -> str | None:
    """Clients that were written for the older models do not expect the question."""
    if not (login.asks_for_parameters and login.shelf.model.startswith("MA5800")):
        return None
    choices = [one.parameter.label if one.parameter else f"{one.name}<K>" for one in may_follow]
    if command.takes_filter:
        choices.append("|<K>")
    return f"{{ <cr>|{'|'.join(choices)} }}:" if choices else None


def answered(line: str) -> Lines:
    return ["", "  Command:", " " * 10 + harmless(line.strip())]


async def confirm(login: Login, what: str) -> bool:
    if not login.asks_to_confirm:
        return True
    answer = await login.terminal.read_line(f"  Are you sure to {what}? (y/n)[n]:")
    return answer.strip().lower() in ("y", "yes")
