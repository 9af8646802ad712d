"""The account that management clients log in to."""

import hashlib
import hmac
import os
import secrets
from collections import deque
from time import monotonic

from ...protocol.errors import ConfigError

DEFAULT_USER = "admin"
PASSWORD_VARIABLE = "PONEMU_PASSWORD"
MAX_CHARACTERS = 128
"""Of a user's name, and of a password."""
MAX_ATTEMPTS = 3
"""Passwords that one connection may try."""
LOGIN_TIMEOUT_S = 30
MAX_FAILURES = 20
"""A host that has failed this often within `FAILURE_WINDOW_S` is refused, whatever it sends."""
FAILURE_WINDOW_S = 60
_REMEMBERED_FAILURES = 4096


class Account:
    """A name and a password. Without a password it takes `$PONEMU_PASSWORD`, or else makes one up."""

    def __init__(self, user: str = DEFAULT_USER, password: str | None = None) -> None:
        given = password or os.environ.get(PASSWORD_VARIABLE)
        self.user = user
        self.password = given or secrets.token_hex(10)
        self.is_made_up = not given
        """Whether the user has yet to be told the password."""
        self._failures: deque[tuple[float, str]] = deque(maxlen=_REMEMBERED_FAILURES)
        if not _is_typeable(user) or " " in user:
            raise ConfigError(f"--user: a name has 1 to {MAX_CHARACTERS} printable characters, and no space")
        if not _is_typeable(self.password):
            raise ConfigError(f"{PASSWORD_VARIABLE}: a password has up to {MAX_CHARACTERS} printable characters")

    def admits(self, user: str, password: str, host: str) -> bool:
        """Check a login from a host. The time that this takes tells nothing of the name or the password."""
        now_s = monotonic()
        while self._failures and now_s - self._failures[0][0] > FAILURE_WINDOW_S:
            self._failures.popleft()
        if sum(failed == host for _, failed in self._failures) >= MAX_FAILURES:
            return False
        if _same(user, self.user) & _same(password, self.password):
            return True
        self._failures.append((now_s, host))
        return False


def _is_typeable(text: str) -> bool:
    return 0 < len(text) <= MAX_CHARACTERS and text.isprintable()


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(_digest(given), _digest(expected))


def _digest(text: str) -> bytes:
    """Hash a text, so that not even its length shows in a comparison."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).digest()
