"""What can never match, or never act, in an expectation, an action or a filter of events."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple, get_args, get_origin, get_type_hints

from ...olt.management import COUNTERS, ChannelState, Layer, Outcome
from ...onu.counters import Counted
from ...onu.states import Stimulus
from ...protocol.errors import PonemuError, UnknownPartError
from ...protocol.omci.catalog import find_class
from ...protocol.sim.events import Side
from ...protocol.tc.ploam import Direction
from ..actions.base import Action, Pending, action_types, parse_action
from ..actions.omci import GetAttributes
from ..actions.tampering import Tamper
from ..config.scalars import fold
from ..scenario.expectations import Expectation
from ..types import OnuRow, ServiceStatus
from .shapes import ANYTHING, EntityClass, Items, Keys, Number, Shape, Switch, Words, shape_of
from .vocabulary import Scope, Vocabulary

_DHCP_STATES = Words(("idle", "selecting", "requesting", "bound", "renewing"))
_EAPOL_STATES = Words(("idle", "connecting", "authenticating", "authenticated", "failed"))
_UPGRADE_STAGES = Words(("started", "downloaded", "activated", "committed", "failed"))
_OUTCOMES = Words(get_args(Outcome))
_SWITCHES = ("raised", "admitted", "disabled", "outside", "passed", "joined", "attached", "running", "enabled")
_SHAPE_OF_FIELD: Mapping[str, Shape] = {
    "side": Words(get_args(Side)),
    "direction": Words(get_args(Direction)),
    "class_id": EntityClass(),
    "t": Number(),
    "channel.state": Words(get_args(ChannelState)),
    "dhcp.state": _DHCP_STATES,
    "eapol.state": _EAPOL_STATES,
    "frame.at": Words(("uni", "nni", "host")),
    "handover.outcome": _OUTCOMES,
    "rate_change.outcome": _OUTCOMES,
    "service.state": shape_of(get_type_hints(ServiceStatus)["state"], {}),
    "state.cause": Words([stimulus.value for stimulus in Stimulus]),
    "substate.cause": Words([stimulus.value for stimulus in Stimulus]),
    "tampered.layer": Words(get_args(Layer)),
    "tampered.effect": shape_of(Tamper.model_fields["effect"].annotation, {}),
    "upgrade.stage": _UPGRADE_STAGES,
    **dict.fromkeys(_SWITCHES, Switch()),
}
"""The fields of events that are the same in every network, as `field` or `event.field`."""


class Doubt(NamedTuple):
    """A key that a user wrote, and why its value is most likely a mistake."""

    key: str
    cause: str

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


def refuse(doubts: Iterable[Doubt], error: Callable[[str], PonemuError]) -> None:
    """Raise the first doubt, if there is one."""
    for doubt in doubts:
        raise UnknownPartError(str(doubt)) if doubt.key in ("onu", "port") else error(str(doubt))


def doubts_about(vocabulary: Vocabulary, what: Action | Expectation) -> Iterator[Doubt]:
    if isinstance(what, Expectation):
        yield from _doubts_about_expectation(vocabulary, what)
    elif isinstance(what, Tamper):  # every other action fails by itself if it names something unknown
        yield from _doubts_about_tampering(vocabulary, what)


def doubts_about_selection(vocabulary: Vocabulary, onu: object, port: object) -> Iterator[Doubt]:
    """Doubt an ONU or a port that the network has never had, and an ONU of another port."""
    if isinstance(port, int) and not 0 <= port < vocabulary.port_count:
        yield Doubt("port", f"there is no port {port}; allowed: 0 to {vocabulary.port_count - 1}")
    elif isinstance(port, str):
        yield from _under("port", Number().doubts(port))
    elif isinstance(onu, str):
        ports = vocabulary.ports_of(onu)
        if not ports:
            yield Doubt("onu", f"there is no ONU {onu!r}{vocabulary.suggest_serial(onu)}")
        elif isinstance(port, int) and port not in ports:
            yield Doubt("port", f"{onu} is on port {ports[-1]}, not {port}")


def doubts_about_event_keys(vocabulary: Vocabulary, event: str | None, keys: Iterable[str]) -> Iterator[Doubt]:
    """Doubt an event's name, and the names of fields. Without an event, a field may be that of any."""
    known = vocabulary.event_fields
    if event is not None and event not in known:
        yield from _under("event", Words(known, vocabulary.has_outside_onus).unknown(event))
        return
    fields = known[event] if event else tuple(dict.fromkeys(key for own in known.values() for key in own))
    words = Words(("side", *fields), vocabulary.has_outside_onus)
    for key in keys:
        if key not in words.known:
            yield from _under("with", words.unknown(key))


def doubts_about_events(vocabulary: Vocabulary, event: str | None, wanted: Mapping[str, object]) -> Iterator[Doubt]:
    """Doubt the arguments of `Lab.events`, in which the keys that all events have are fields like the others."""
    onu = wanted.get("onu")
    port = wanted.get("port")
    yield from doubts_about_selection(vocabulary, onu, port)
    own_keys = [key for key in wanted if key not in ("t", "onu", "port")]
    for doubt in doubts_about_event_keys(vocabulary, event, own_keys):
        yield doubt._replace(key="field") if doubt.key == "with" else doubt
    for key in wanted:
        yield from _under(key, _shape_of_field(vocabulary.scope(onu, port), event, key, wanted).doubts(wanted[key]))


def _under(key: str, causes: Iterable[str]) -> Iterator[Doubt]:
    return (Doubt(key, cause) for cause in causes)


def _doubts_about_tampering(vocabulary: Vocabulary, tamper: Tamper) -> Iterator[Doubt]:
    yield from doubts_about_selection(vocabulary, tamper.onu, tamper.port)
    if tamper.name is not None:
        messages = vocabulary.scope(tamper.onu, tamper.port).messages(tamper.layer, tamper.direction)
        if fold(tamper.name) not in map(fold, messages.known):
            yield from _under("name", Words(messages.known).unknown(tamper.name))


def _doubts_about_expectation(vocabulary: Vocabulary, expectation: Expectation) -> Iterator[Doubt]:
    yield from doubts_about_selection(vocabulary, expectation.onu, expectation.port)
    yield from _under("count", Number().doubts(expectation.count))
    scope = vocabulary.scope(expectation.onu, expectation.port)
    if event := expectation.event:
        fields = expectation.fields
        yield from doubts_about_event_keys(vocabulary, event, fields)
        shapes = {key: _shape_of_field(scope, event, key, fields) for key in fields}
        yield from _under("with", Keys(shapes).doubts(fields))
    elif expectation.action:
        action = parse_action(expectation.action)
        if expectation.refused is None:
            yield from _under("action", map(str, doubts_about(vocabulary, action)))
        if expectation.result is not None:
            yield from _under("result", _shape_of_result(vocabulary, action).doubts(expectation.result))
    for key, wanted in expectation.onu_values.items():
        yield from _under(key, _shape_of_row_key(scope, key, wanted).doubts(wanted))


def _shape_of_row_key(scope: Scope, key: str, wanted: object) -> Shape:
    match key:
        case "state":
            return scope.substates() if isinstance(wanted, str) and "." in wanted else scope.states()
        case "substate":
            return scope.substates()
        case "alarms":
            return Items(scope.alarms_of_rows())
        case "channel":
            return scope.channels()
    return shape_of(OnuRow.__annotations__[key], {})


def _shape_of_field(scope: Scope, event: str | None, key: str, wanted: Mapping[str, object]) -> Shape:
    match event, key:
        case "alarm", "name":
            return scope.alarms()
        case "ploam" | "omci" | "tampered", "name":
            layer = wanted.get("layer") if event == "tampered" else event
            return scope.messages(layer, wanted.get("direction"))
        case None, "name":
            return Words([*scope.messages(None).known, *scope.alarms().known], scope.is_open)
        case "state", "from" | "to":
            return scope.states()
        case ("state", "substate") | ("substate", "from" | "to"):
            return scope.substates()
        case (_, "channel") | ("tuned" | "rolled_back", "from" | "to") | ("handover", "to"):
            return ANYTHING if wanted[key] == 0 else scope.channels()  # 0 stands for a port without channels
        case "refused", "do":
            return Words(action_types())
        case "action", "action":
            return _shape_of_actions()
        case "state" | "substate", "cause" if scope.is_open:
            return ANYTHING
    return _SHAPE_OF_FIELD.get(f"{event}.{key}") or _SHAPE_OF_FIELD.get(key, ANYTHING)


@cache
def _shape_of_actions() -> Shape:
    keys = (field.alias or name for model in action_types().values() for name, field in model.model_fields.items())
    return Keys({**dict.fromkeys(keys, ANYTHING), "do": Words(action_types())})


def _shape_of_result(vocabulary: Vocabulary, action: Action) -> Shape:
    scope = vocabulary.scope(getattr(action, "onu", None), None)
    counted = [*map(str, Counted), *scope.messages("ploam").known]  # an ONU also counts each kind of message
    special: dict[str, Shape] = {
        "class_id": EntityClass(),
        "alarms": Items(scope.alarms()),
        "dhcp": _DHCP_STATES,
        "eapol": _EAPOL_STATES,
        "outcome": _OUTCOMES,
        "UpgradeResult.stage": _UPGRADE_STAGES,
        "OnuInspection.counters": Keys(dict.fromkeys(counted, Number()), scope.is_open),
        "OltInspection.counters": Keys(dict.fromkeys(COUNTERS, Number())),
    }
    if isinstance(action, GetAttributes) and (layout := find_class(action.class_id)):
        special["values"] = Keys(dict.fromkeys(layout.by_key, ANYTHING))
    result = get_type_hints(type(action).apply)["return"]
    return shape_of(get_args(result)[0] if get_origin(result) is Pending else result, special)
