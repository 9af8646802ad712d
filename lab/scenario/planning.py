"""Checks a scenario against its network, so that a mistake is found before the run and has a line."""

from collections.abc import Sequence
from typing import Any

from pydantic import ConfigDict, model_validator

from ..actions.base import action_types, parse_action
from ..actions.hardware import AddOnu, RemoveOnu
from ..config.additions import plan_addition
from ..config.place import Place
from ..config.scalars import suggestion
from ..config.values import Duration, Model, choose, key_error
from ..plan import ScenarioStep
from ..topology import OnuPlan, PortPlan
from .expectations import Expectation


class _Step(Model):
    """Its other keys belong to the action."""

    model_config = ConfigDict(extra="allow")

    at: Duration
    do: str | None = None
    expect: Any = None

    @model_validator(mode="after")
    def _does_or_expects(self) -> "_Step":
        for key in (self.model_extra or ()) if self.do is None else ():
            hint = suggestion(key, ("at", "do", "expect"))
            raise key_error(key, f"unknown key{hint}; allowed: at, and either expect, or do with its action's keys")
        if (self.do is None) == (self.expect is None):
            raise ValueError("a step has either do or expect")
        return self


def plan_scenario(
    steps: Sequence[dict[Any, Any]], ports: Sequence[PortPlan], onus: Sequence[OnuPlan], place: Place
) -> tuple[ScenarioStep, ...]:
    """In the order of time; steps at the same time keep the file's order."""
    read = sorted((_read(data, place / index) for index, data in enumerate(steps)), key=lambda pair: pair[0].at)
    port_of = {onu.drop.name: onu.drop.port for onu in onus}
    present = set(port_of)
    for step, its_place in read:
        what = step.what
        if isinstance(what, Expectation) and what.action:
            if what.refused is not None:  # its mistake is the point
                continue
            what, its_place = parse_action(what.action), its_place / "action"
        _check_names(what, ports, port_of, its_place)
        if isinstance(what, AddOnu):
            added, _ = plan_addition(ports[what.port], what.settings, present, its_place / "settings")
            port_of[added.drop.name] = what.port
            present.add(added.drop.name)
        elif isinstance(what, RemoveOnu):
            present.discard(what.onu)
    return tuple(step for step, _ in read)


def _read(data: dict[Any, Any], place: Place) -> tuple[ScenarioStep, Place]:
    """The step, and the place of its action's or expectation's keys."""
    with place.blamed():
        step = _Step.model_validate(data)
    if step.do is None:
        with (place / "expect").blamed():
            return ScenarioStep(step.at, Expectation.model_validate(step.expect), str(place)), place / "expect"
    types = action_types()
    try:
        name = choose(step.do, sorted(types))
    except ValueError as error:
        raise (place / "do").refusal(str(error)) from None
    with place.blamed():
        action = types[name].model_validate({"do": name, **(step.model_extra or {})})
    return ScenarioStep(step.at, action, str(place)), place


def _check_names(what: Any, ports: Sequence[PortPlan], port_of: dict[str, int], place: Place) -> None:
    serial, port = getattr(what, "onu", None), getattr(what, "port", None)
    if isinstance(port, int) and not 0 <= port < len(ports):
        raise (place / "port").refusal(f"there is no port {port}; allowed: 0 to {len(ports) - 1}")
    if isinstance(serial, str):
        if serial not in port_of:
            raise (place / "onu").refusal(f"there is no ONU {serial}{suggestion(serial, list(port_of)[:1000])}")
        port = port_of[serial]
    channel = getattr(what, "channel", None)
    if isinstance(port, int) and isinstance(channel, int) and not isinstance(what, Expectation):
        settings = ports[port].olt
        if settings.wavelengths is None:
            raise (place / "channel").refusal(f"port {port} is {settings.standard}, which has no channels")
        if not 1 <= channel <= (channels := settings.wavelengths.plan.channels):
            raise (place / "channel").refusal(f"port {port} has no channel {channel}; allowed: 1 to {channels}")
