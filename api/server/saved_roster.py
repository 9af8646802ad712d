"""Makes a served lab's roster from its network and its state file, and keeps the file up to date."""

from pydantic import BaseModel, ConfigDict, ValidationError

from ...lab.plan import Plan
from ...lab.session import Session
from ...olt.management import Configuration, Roster
from ...protocol.errors import ActionError, ConfigError
from .state import StateStore

_SECTION = "roster"


class _Saved(BaseModel):
    """The section of the state file."""

    model_config = ConfigDict(ser_json_bytes="hex", val_json_bytes="hex", extra="forbid")
    configuration: Configuration


def open_roster(session: Session, state: StateStore) -> Roster:
    """Call this before the first step, so that the roster hears of every ONU."""
    if not session.olt.decides_activation:  # the rows only show what that software configures, and it saves that itself
        return Roster(lambda: session.olt, (), session.plan.operator)
    try:
        roster = Roster(lambda: session.olt, _admitted_onus(session.plan), session.plan.operator, _read(state))
    except ActionError as error:
        raise ConfigError(f"--state {state.path}: does not fit this network: {error}") from None

    def to_json() -> str:
        return _Saved.model_construct(configuration=roster.configuration()).model_dump_json(exclude_defaults=True)

    roster.on_change = lambda: state.changed(_SECTION, to_json)
    session.after_order.append(state.sync)
    return roster


def _read(state: StateStore) -> Configuration | None:
    if state.path is None:
        return None
    text = state.read_text(_SECTION)
    try:
        return _Saved.model_validate_json(text).configuration if text else Configuration()
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, (_SECTION, *first["loc"])))
        raise ConfigError(f"--state {state.path}: {place}: {first['msg']}") from None


def _admitted_onus(plan: Plan) -> list[tuple[int, bytes]]:
    """Return the port and serial number of the file's admitted ONUs, and then of those that only its lists name."""
    admissions = [port.olt.admission for port in plan.ports]
    listed = dict.fromkeys(
        (index, entry.serial) for index, one in enumerate(admissions) for entry in one.admitted if entry.serial
    )
    secrets = [{entry.secret for entry in one.admitted if entry.serial is None} for one in admissions]
    present = []
    for onu in plan.onus:
        index = onu.drop.port
        secret = onu.onu.secret.ljust(onu.onu.standard.spec.secret_bytes, b"\0")
        if admissions[index].by == "open" or (index, onu.onu.serial) in listed or secret in secrets[index]:
            present.append((index, onu.onu.serial))
    return list(dict.fromkeys([*present, *listed]))
