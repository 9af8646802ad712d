"""Checks a scenario against its network, so that a mistake is found before the run and has a line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field, model_validator

from ..actions.base import Action, action_types, parse_action
from ..actions.hardware import AddOnu, RemoveOnu
from ..config.additions import plan_addition
from ..config.place import Place
from ..config.scalars import suggestion
from ..config.shipped import locate_named, shipped
from ..config.values import Duration, Model, choose, key_error
from ..names.doubts import doubts_about, doubts_about_event_keys
from ..names.vocabulary import Vocabulary
from ..onu_plan import OnuPlan
from ..plan import ScenarioStep
from ..topology import PortPlan
from .expectations import Expectation

MAX_CAPTION_CHARACTERS = 500


class _Step(Model):
    """A step of a scenario as it is written. Its other keys belong to the action."""

    model_config = ConfigDict(extra="allow")

    at: Duration
    do: str | None = None
    expect: object = None
    caption: Annotated[str, Field(max_length=MAX_CAPTION_CHARACTERS)] | None = None

    @model_validator(mode="after")
    def _does_or_expects(self) -> "_Step":
        if self.do is None and self.model_extra:
            key = next(iter(self.model_extra))
            hint = suggestion(key, ("at", "do", "expect", "caption"))
            raise key_error(key, f"unknown key{hint}; allowed: at, and either expect, or do with its action's keys")
        if (self.do is None) == (self.expect is None):
            raise ValueError("a step has either do or expect")
        return self


class _PlacedStep(NamedTuple):
    """A step, and the place of its action's or expectation's keys."""

    step: ScenarioStep
    place: Place


def plan_scenario(
    steps: Sequence[dict[object, object]], ports: Sequence[PortPlan], onus: Sequence[OnuPlan], place: Place
) -> tuple[ScenarioStep, ...]:
    """Return the steps in the order of time. Those at the same time keep the file's order."""
    read = sorted((_read(data, place / index) for index, data in enumerate(steps)), key=lambda entry: entry.step.at)
    port_of = {onu.drop.name: onu.drop.port for onu in onus}
    present = set(port_of)
    vocabulary = Vocabulary(ports, onus)
    for index, (step, its_place) in enumerate(read):
        what = step.what
        if isinstance(what, Expectation) and what.action:
            if what.refused is not None:  # it may name what does not exist on purpose
                continue
            what = parse_action(what.action)
            its_place = its_place / "action"
        _check_names(what, ports, port_of, its_place)
        if isinstance(what, AddOnu):
            added, _ = plan_addition(ports[what.port], what.plain_settings(), present, its_place / "settings")
            vocabulary.add_onu(added)
            read[index] = read[index]._replace(step=replace(step, added=added))
            port_of[added.drop.name] = what.port
            present.add(added.drop.name)
        elif isinstance(what, RemoveOnu):
            present.discard(what.onu)
    for step, its_place in read:
        _check_spelling(step.what, vocabulary, its_place)
    return tuple(step for step, _ in read)


def _check_spelling(what: Action | Expectation, vocabulary: Vocabulary, place: Place) -> None:
    """Refuse an unknown event or field. Only warn of other unknown names, since stored networks may have them."""
    if isinstance(what, Expectation) and what.event:
        for doubt in doubts_about_event_keys(vocabulary, what.event, what.fields):
            raise (place / doubt.key).error(doubt.cause)
    for doubt in doubts_about(vocabulary, what):
        (place / doubt.key).warn(doubt.cause)


def _with_profile_found(action: Action, place: Place) -> Action:
    """Let an added ONU have a profile file, as the network's other ONUs may."""
    if not isinstance(action, AddOnu) or action.profile is None or action.profile in list(shipped("profiles")):
        return action
    with (place / "settings" / "profile").locating_errors():
        return action.with_profile(locate_named(str(action.profile), "profiles", place.document).absolute())


def _read(data: dict[object, object], place: Place) -> _PlacedStep:
    with place.locating_errors():
        step = _Step.model_validate(data)
    if step.do is None:
        with (place / "expect").locating_errors():
            expectation = Expectation.model_validate(step.expect)
        planned = ScenarioStep(step.at, expectation, str(place), data, caption=step.caption)
        return _PlacedStep(planned, place / "expect")
    types = action_types()
    try:
        name = choose(step.do, sorted(types))
    except ValueError as error:
        raise (place / "do").error(str(error)) from None
    with place.locating_errors():
        action = types[name].model_validate({"do": name, **(step.model_extra or {})})
    planned = ScenarioStep(step.at, _with_profile_found(action, place), str(place), data, caption=step.caption)
    return _PlacedStep(planned, place)


def _check_names(what: Action | Expectation, ports: Sequence[PortPlan], port_of: dict[str, int], place: Place) -> None:
    """Refuse a port, ONU or channel that the network does not have at the time of the step."""
    serial = getattr(what, "onu", None)
    port = getattr(what, "port", None)
    if isinstance(port, int) and not 0 <= port < len(ports):
        raise (place / "port").error(f"there is no port {port}; allowed: 0 to {len(ports) - 1}")
    if isinstance(serial, str):
        if serial not in port_of:
            raise (place / "onu").error(f"there is no ONU {serial}{suggestion(serial, list(port_of)[:1000])}")
        port = port_of[serial]
    channel = getattr(what, "channel", None)
    if isinstance(port, int) and isinstance(channel, int) and not isinstance(what, Expectation):
        settings = ports[port].olt
        if settings.wavelengths is None:
            raise (place / "channel").error(f"port {port} is {settings.standard}, which has no channels")
        channels = settings.wavelengths.plan.channels
        if not 1 <= channel <= channels:
            raise (place / "channel").error(f"port {port} has no channel {channel}; allowed: 1 to {channels}")
