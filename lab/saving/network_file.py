"""Writes a recording as a network file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...protocol.errors import ActionError, ConfigError
from ..config import load_network
from ..config.document import parse
from ..config.encoding import to_text
from ..config.scalars import as_written, fold
from ..config.shipped import locate, shipped
from ..config.values import format_duration
from ..config.writing import yaml_text
from ..engine import Engine
from ..formats import FORMAT_VERSION
from ..plan import ScenarioStep
from ..profiles.file import load_profile
from ..results import onu_rows
from .recording import Entry, Recording

_NAME = "the saved network"
_NOT_KEPT = ("version", "seed", "scenario", "exercise")
_HEADER = "# The scenario repeats what was done to a lab. `ponemu run FILE --for {time}` ends where it was saved.\n"
_KIND_OF_FILE_AT = {"profile": "profiles", fold("service_plan"): "service-plans"}


def network_file(recording: Recording, unreached: Iterable[ScenarioStep], engine: Engine, folder: Path | None) -> str:
    """Return the text of a network that replays the run, and then goes on with the scenario's `unreached` steps.

    Profiles inside `folder` get a relative path. Raise `ActionError` rather than return a file that would not replay.
    """
    source = recording.plan.source
    if recording.obstacle:
        raise _cannot_save(recording.obstacle)
    if source is None:
        raise _cannot_save("it was not made from a network file as it stands")
    if engine.attachments_made > 1:
        raise _cannot_save("another program has played some of its ONUs, and a scenario cannot do that part")
    steps = [*map(_step, recording.steps), *_final_checks(engine), *map(_step, unreached)]
    kept = {key: value for key, value in source.data.items() if fold(str(key)) not in _NOT_KEPT}
    network = {"version": FORMAT_VERSION, "seed": recording.plan.seed, **kept}
    try:
        _check_replay(_text(network, steps, _Profiles(source.folder, None)), recording)
        text = _text(network, steps, _Profiles(source.folder, folder))
    except ConfigError as error:
        raise _cannot_save(str(error)) from None
    return _HEADER.format(time=format_duration(engine.now)) + text


def _cannot_save(cause: str) -> ActionError:
    return ActionError(f"this lab cannot be saved: {cause}")


def _step(step: Entry | ScenarioStep) -> Mapping[object, object]:
    if isinstance(step, Entry):
        return {"at": format_duration(step.at), **step.step()}
    return step.written


def _final_checks(engine: Engine) -> list[Mapping[object, object]]:
    """Return steps that make a replay last until the present, and fail if it has gone another way."""
    if not engine.now:
        return []
    rows = onu_rows(engine)
    states = Counter(row["state"] for row in rows)
    checks = [{"state": state, "count": count} for state, count in sorted(states.items())]
    checks.append({"in_service": True, "count": sum(row["in_service"] for row in rows)})
    return [{"at": format_duration(engine.now), "expect": check} for check in checks]


def _check_replay(text: str, recording: Recording) -> None:
    """Raise `ConfigError` if the file would not open, or if a profile is no longer what an ONU was made from."""
    plan = load_network(parse(to_text(text, _NAME), _NAME).data)
    profiles = {onu.drop.name: onu.onu.profile for onu in plan.onus}
    for onu in recording.plan.onus:
        if profiles[onu.drop.name] != onu.onu.profile:
            raise ConfigError(f"the profile of {onu.drop.name} has been edited since it was read")
    if plan.service_plan != recording.plan.service_plan:
        raise ConfigError("the service plan has been edited since it was read")
    for path, profile in recording.profiles.items():
        if load_profile(path) != profile:
            raise ConfigError(f"{path} has been edited since it was read")


class _Profiles:
    """Names the profiles and the service plan of a network so that they are found from where it is saved."""

    def __init__(self, source_folder: Path, target_folder: Path | None) -> None:
        self._source_folder = source_folder
        self._target_folder = target_folder
        self._shipped = {path for kind in _KIND_OF_FILE_AT.values() for path in shipped(kind).values()}

    def moved(self, written: object, kind: str) -> object:
        path = locate(str(as_written(written)), kind, self._source_folder).absolute()
        if path in self._shipped:
            return path.stem
        if self._target_folder and path.is_relative_to(self._target_folder):
            return "./" + path.relative_to(self._target_folder).as_posix()
        return str(path)


def _text(network: Mapping[object, object], steps: list[Mapping[object, object]], profiles: _Profiles) -> str:
    """Return YAML with one line for each step."""
    lines = [yaml_text(_with_profiles_moved(network, profiles))]
    if steps:
        lines.append("scenario:\n")
        lines += (f"- {yaml_text(_with_profiles_moved(step, profiles), one_line=True)}" for step in steps)
    return "".join(lines)


def _with_profiles_moved(value: object, profiles: _Profiles, key: object = None) -> object:
    name = fold(str(key))
    if name == "expect":
        return value
    if isinstance(value, Mapping):
        return {inner: _with_profiles_moved(item, profiles, inner) for inner, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_profiles_moved(item, profiles) for item in value]
    return profiles.moved(value, _KIND_OF_FILE_AT[name]) if name in _KIND_OF_FILE_AT else value
