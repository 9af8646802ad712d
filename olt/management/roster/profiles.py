"""The line or service profiles that rows may name."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Literal

from ....protocol.errors import ActionError
from ...settings import MAX_PROFILE_NUMBER
from .records import Profile, RosterError

MAX_NAME_CHARACTERS = 32
_PREFIXES = {"line": "line-profile", "service": "srv-profile"}


class Profiles:
    """Those of one kind. Unless some are declared, any number or name is accepted, and exists from then on."""

    def __init__(self, kind: Literal["line", "service"], declared: Mapping[int, str] | None = None) -> None:
        self._kind = kind
        self._is_open = not declared
        self._names = dict(declared or {0: f"{_PREFIXES[kind]}_default_0"})
        self.default = Profile(*next(iter(self._names.items())))

    def __iter__(self) -> Iterator[Profile]:
        return (Profile(*entry) for entry in sorted(self._names.items()))

    def get(self, key: int | str) -> Profile:
        """Return the profile of a number or a name."""
        profile = self.find(key)
        self.remember(profile)
        return profile

    def find(self, key: int | str) -> Profile:
        """Return the same as `get`, without making it exist."""
        known = next((profile for profile in self if key in profile), None)
        if known:
            return known
        if not self._is_open:
            refusal = "no-line-profile" if self._kind == "line" else "no-service-profile"
            raise RosterError(refusal, f"the network declares no {self._kind} profile {key}")
        if isinstance(key, int):
            profile = Profile(key, f"{_PREFIXES[self._kind]}_{key}")
        else:
            profile = Profile(next(number for number in count(1) if number not in self._names), key)
        if not 0 <= profile.number <= MAX_PROFILE_NUMBER:
            raise ActionError(f"profiles have the numbers 0 to {MAX_PROFILE_NUMBER}")
        if not (0 < len(profile.name) <= MAX_NAME_CHARACTERS and profile.name.isprintable()):
            raise ActionError(f"a profile's name has 1 to {MAX_NAME_CHARACTERS} printable characters")
        return profile

    def remember(self, profile: Profile) -> None:
        self._names.setdefault(profile.number, profile.name)
