"""The commands that concern only the login itself: its mode and its settings."""

from ..dialect import Lines, Login
from .lookup import Place, ports_at
from .wording import confirm

USER = "user"
ENABLED = "enabled"
CONFIG = "config"
BOARD = "board"

PROMPTS = {
    USER: "{name}>",
    ENABLED: "{name}#",
    CONFIG: "{name}(config)#",
    BOARD: "{name}(config-if-gpon-0/{slot})#",
}
_LEFT_FOR = {BOARD: CONFIG, CONFIG: ENABLED}


def enter(mode: str, login: Login) -> None:
    login.mode = mode


def enter_board(login: Login, board: Place) -> None:
    ports_at(login, board)
    login.mode = BOARD
    login.slot = board[0]


async def leave(login: Login) -> Lines | None:
    if login.mode in _LEFT_FOR:
        login.mode = _LEFT_FOR[login.mode]
    elif await confirm(login, "log out"):
        login.has_ended = True
        return ["  Configuration console exit, please retry to log on"]
    return None


def set_smart(wanted: bool, login: Login) -> None:
    login.asks_for_parameters = wanted


def set_interactive(wanted: bool, login: Login) -> None:
    login.asks_to_confirm = wanted


def set_page(login: Login, lines: int | None = None) -> None:
    login.page_lines = lines


def set_idle_time(login: Login, minutes: int) -> None:
    login.terminal.idle_s = 60 * minutes


def accept(login: Login, **_: object) -> None:
    """Take a command for which there is nothing to do."""
