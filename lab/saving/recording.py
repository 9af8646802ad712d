"""What has been done to a lab since time zero, in order."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...onu.omci.profile import OnuProfile
from ...protocol.errors import ActionError, ConfigError
from ..actions.base import Action, Pending
from ..actions.hardware import AddOnu
from ..plan import Plan, ScenarioStep
from ..profiles.file import load_profile

MAX_CHARACTERS = 8 * 2**20
"""Of all actions together. It is half of what a network file may have."""
_CHARACTERS_PER_STEP = 40


@dataclass(slots=True, eq=False)
class Entry:
    """A user's action. It is kept as JSON, which takes a fraction of the memory."""

    at: int
    text: str
    refusal: str | None = None

    def step(self) -> dict[str, object]:
        """Return the keys of its step, but for the time. A refusal is expected, so that the replay does not fail."""
        action = json.loads(self.text)
        return action if self.refusal is None else {"expect": {"action": action, "refused": self.refusal}}


@dataclass(slots=True)
class Attempt:
    """An action that is being applied."""

    outcome: object = None


class _Unfinished(NamedTuple):
    """An action that may yet fail."""

    entry: Entry
    outcome: Pending[object]


class Recording:
    """The steps that would repeat a run, or else the reason why none could."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.steps: list[Entry | ScenarioStep] = []
        self.pending: list[_Unfinished] = []
        self.profiles: dict[Path, OnuProfile] = {}
        """The profile files of added ONUs, as they were when first used."""
        self.obstacle: str | None = None
        self._characters = 0

    def give_up(self, obstacle: str) -> None:
        self.obstacle = self.obstacle or obstacle
        self.steps.clear()
        self.pending.clear()

    def add_step(self, step: ScenarioStep) -> None:
        if not self.obstacle:
            self.steps.append(step)
            self._note_profile(step.what)

    @contextmanager
    def of(self, action: Action, now: int) -> Iterator[Attempt]:
        """Record the action that the block applies. The block gives the attempt its outcome."""
        attempt = Attempt()
        if action.reads_only or self.obstacle:
            yield attempt
            return
        entry = Entry(now, _as_json(action))
        self.steps.append(entry)
        try:
            yield attempt
        except ActionError as error:
            entry.refusal = str(error)
            if isinstance(action, AddOnu) and isinstance(action.profile, Path):
                self.steps.remove(entry)  # it has changed nothing, and an expectation cannot name a file
            raise
        finally:
            self._characters += len(entry.text) + len(entry.refusal or "") + _CHARACTERS_PER_STEP
            if self._characters > MAX_CHARACTERS:
                self.give_up(f"its actions take more than the limit of {MAX_CHARACTERS // 2**20} MiB")
        self._note_profile(action)
        if isinstance(attempt.outcome, Pending):
            self.pending.append(_Unfinished(entry, attempt.outcome))

    def _note_profile(self, action: object) -> None:
        if isinstance(action, AddOnu) and isinstance(path := action.profile, Path):
            with suppress(ConfigError):  # then the action is refused too
                profile = load_profile(path)
                if self.profiles.setdefault(path, profile) != profile:
                    self.give_up(f"{path} was edited between two ONUs that were made from it")

    def conclude(self, now: int) -> None:
        """Note which of the actions that take time have failed. Nobody else may be waiting for them."""
        for unfinished in list(self.pending):
            entry, outcome = unfinished
            if outcome.done() or now >= entry.at + outcome.within:
                self.pending.remove(unfinished)
                try:
                    outcome.conclude()
                except ActionError as error:
                    entry.refusal = str(error)


def _as_json(action: Action) -> str:
    written = action.written()
    if isinstance(action, AddOnu) and isinstance(action.profile, Path):
        written["settings"] = action.plain_settings()
    return json.dumps(written, default=str)
