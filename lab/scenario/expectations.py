"""What a scenario or a test expects of the PON, and how that is checked."""

import json
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from functools import partial

from pydantic import Field, create_model, model_validator

from ...onu.states import State
from ...protocol.errors import ActionError, ConfigError, PonemuError
from ...protocol.json_types import JsonObject
from ...protocol.sim.events import Event
from ..actions.base import Action, Pending, parse_action
from ..config.reading import allowed
from ..config.scalars import suggestion
from ..config.values import Duration, Model, Serial, format_duration, key_error
from ..engine import Engine
from ..results import onu_row, onu_rows
from ..types import OnuRow
from .matching import in_words, matches

ONU_KEYS = tuple(key for key in OnuRow.__annotations__ if key not in ("serial", "port"))
"""What can be expected of an ONU: its row, but for the keys that say which ONU it is."""
STATES = tuple(dict.fromkeys(name for state in State for name in (state.main, state.value)))
_GOES_WITH = {"fields": "event", "since": "event", "result": "action", "refused": "action"}


class ExpectationError(PonemuError, AssertionError):
    """The PON is not as expected, or did not become so in time."""


def _quote(value: object) -> str:
    """Return a value as JSON that is short enough for a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 400 else text[:400] + "..."


def _check_word(key: str, word: str, known: Collection[str]) -> None:
    """Refuse a misspelt word. It would never match, and so would always pass with a count of 0 or a `not`."""
    if word not in known:
        raise key_error(key, f"{_quote(word)} is unknown{suggestion(word, list(known))}; {allowed(list(known))}")


class _Selection(Model):
    """Which ONUs an expectation is about."""

    onu: Serial | None = Field(None, description="One ONU; without it, every ONU, or every ONU of `port`")
    port: int | None = Field(None, ge=0, description="Only the ONUs, or the events, of this port")


_ONU_FIELDS: JsonObject = dict.fromkeys(ONU_KEYS, (object, None))
_OnuExpectation = create_model("_OnuExpectation", __base__=_Selection, **_ONU_FIELDS)


class Expectation(_OnuExpectation):
    """What must hold: of the ONUs' rows, of the events so far, or of what an action returns."""

    event: str | None = Field(None, description="Count the events of this name")
    fields: dict[str, object] = Field({}, alias="with", description="Only events whose fields match these")
    since: Duration = Field(0, description="Only events from this time on")
    count: object = Field(
        None, description="How many events, or ONUs, match. By default at least one event, or all ONUs"
    )
    action: dict[str, object] | None = Field(None, description="Carry out this action, and look at the outcome")
    result: object = Field(None, description="What the action returns")
    refused: str | None = Field(None, description="Words in the error with which the action is refused")

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> "Expectation":
        given = self.model_fields_set
        if sum(map(bool, (self.onu_values, self.event, self.action))) != 1:
            raise ValueError(f"an expectation names either an event, an action, or any of {', '.join(ONU_KEYS)}")
        for key, owner in _GOES_WITH.items():
            if key in given and owner not in given:
                raise key_error("with" if key == "fields" else key, f"goes only with {owner}")
        for key in ("state", "substate"):
            state = getattr(self, key)
            while isinstance(state, Mapping) and state.keys() == {"not"}:
                state = state["not"]
            if state is not None and not isinstance(state, Mapping):
                _check_word(key, str(state).upper().replace("OFF", "off"), STATES)
        if self.action:
            parse_action(self.action)
        return self

    @property
    def onu_values(self) -> dict[str, object]:
        """The keys of an ONU's row that were given, with what is wanted of each."""
        return {key: getattr(self, key) for key in ONU_KEYS if key in self.model_fields_set}

    def describe(self) -> str:
        """Say in words what is expected."""
        how_many = "" if self.count is None else f"{in_words(self.count)} "
        of_port = "" if self.port is None else f" of port {self.port}"
        if self.event:
            whose = f" of {self.onu}" if self.onu else of_port
            which = f" with {in_words(self.fields)}" if self.fields else ""
            since = f" since {format_duration(self.since)}" if self.since else ""
            return f"{how_many or 'one or more '}{self.event} events{whose}{which}{since}"
        if self.action:
            asked = " ".join(str(self.action[key]) for key in ("do", "onu") if key in self.action)
            if self.refused is not None:
                return f"{asked} is refused"
            return f"{asked} gives {in_words(self.result)}" if "result" in self.model_fields_set else f"{asked} works"
        who = f"{how_many}ONUs" if how_many else "every ONU"
        return f"{self.onu or who + of_port}: {in_words(self.onu_values)}"

    def counts(self, event: Event) -> bool:
        """Tell whether an event is one of those that the expectation counts."""
        return (
            event.event == self.event
            and event.ticks >= self.since
            and self.onu in (None, event.onu)
            and self.port in (None, event.port)
            and (not self.fields or matches(self.fields, {"side": event.side, **event.fields}))
        )

    def check_count(self, found: int) -> str | None:
        """Return what is wrong with this number of events, if anything."""
        wanted = {"min": 1} if self.count is None else self.count
        if matches(wanted, found):
            return None
        whose = f" of {self.onu}" if self.onu else ""
        which = f" with {_quote(self.fields)}" if self.fields else ""
        return f"expected {_quote(wanted)} {self.event} events{whose}{which}, found {found}"

    def check_onus(self, rows: Iterable[OnuRow]) -> str | None:
        """Return what is wrong with these ONUs, if anything."""
        wanted = self.onu_values
        state = wanted.get("state")
        if isinstance(state, str) and "." in state:
            wanted["substate"] = wanted.pop("state")
        rows = [row for row in rows if self.port in (None, row["port"])]
        wrong = [row for row in rows if not matches(wanted, row)]
        if self.count is not None:
            found = len(rows) - len(wrong)
            if matches(self.count, found):
                return None
            return f"expected {_quote(self.count)} ONUs with {_quote(wanted)}, found {found}"
        if not rows:
            return "expected something of every ONU, and there is none"
        if not wrong:
            return None
        row = wrong[0]
        differences = [
            f"{key} {_quote(value)}, found {_quote(row[key])}"
            for key, value in wanted.items()
            if not matches(value, row[key])
        ]
        why = f" (why: {row['why']})" if row["why"] and "why" not in wanted else ""
        others = f"; and {len(wrong) - 1} more ONUs" if len(wrong) > 1 else ""
        return f"{row['serial']}: expected {'; '.join(differences)}{why}{others}"

    def check_outcome(self, result: object, error: str | None) -> str | None:
        """Return what is wrong with the action's result, or with the error that it was refused with, if anything."""
        name = (self.action or {}).get("do")
        if self.refused is not None:
            if error and self.refused.casefold() in error.casefold():
                return None
            outcome = f"said: {error}" if error else "was not"
            return f"expected {name} to be refused with {_quote(self.refused)}, but it {outcome}"
        if error:
            return f"{name} was refused: {error}"
        if "result" in self.model_fields_set and not matches(self.result, result):
            return f"expected {name} to give {_quote(self.result)}, found {_quote(result)}"
        return None


async def check_expectation(
    expectation: Expectation,
    engine: Engine,
    count_events: Callable[[Expectation], int],
    perform: Callable[[Action], Awaitable[object]],
) -> str | Pending[str | None] | None:
    """Check an expectation once, and return what is wrong, or None if it holds.

    `perform` carries out the expectation's action, if it has one. If that gives a `Pending`, so does this.
    """
    if expectation.event:
        return expectation.check_count(count_events(expectation))
    if not expectation.action:
        rows = [onu_row(engine, expectation.onu)] if expectation.onu else onu_rows(engine)
        return expectation.check_onus(rows)
    try:
        outcome = await perform(parse_action(expectation.action))
    except (ActionError, ConfigError) as error:
        return expectation.check_outcome(None, str(error))
    if isinstance(outcome, Pending):
        return Pending(outcome.done, partial(_check_pending, expectation, outcome), outcome.within, fails_if_late=False)
    return expectation.check_outcome(outcome, None)


def _check_pending(expectation: Expectation, outcome: Pending[object]) -> str | None:
    """Check an action's outcome once it is there or overdue. A timeout is a refusal, which may be what is expected."""
    try:
        result = outcome.conclude()
    except ActionError as error:
        return expectation.check_outcome(None, str(error))
    return expectation.check_outcome(result, None)
