"""The guard itself: it objects when something is taken away, and never when something is added."""

from typing import Annotated, Any, Literal, overload

import pytest
import typer
from compat.comparison import breaks
from compat.describing import describe_command, describe_layer, describe_schema, describe_signature, key_paths
from pydantic import Field, create_model
from scapy.fields import ByteEnumField, ByteField, ShortField
from scapy.packet import Packet


def test_a_break_names_its_place():
    then = {"events": {"state": ["from", "to"], "hop": []}, "link type": 1}
    assert breaks(then, {"events": {"state": ["from"]}, "link type": 228}) == [
        "events / state: 'to' is gone",
        "events / hop is gone",
        "link type: was 1, is 228",
    ]
    assert breaks(then, {"events": {"state": ["to", "why", "from"], "hop": [], "new": []}, "link type": 1}) == []


@pytest.mark.parametrize(
    ("result", "is_kept"),
    [({"onus": [{"state": "O1", "new": 1}], "t": 2}, True), ({"onus": [{"phase": "O5"}]}, False), ({}, False)],
)
def test_results(result, is_kept):
    assert (not breaks(key_paths({"onus": [{"state": "O5"}]}), key_paths(result))) == is_kept


def model(title="Tamper", **changes):
    keys = {"onu": (str, ...), "effect": (Literal["drop", "delay"], "drop"), "count": (int, Field(1, ge=1, le=9))}
    schema = create_model(title, **{key: value for key, value in (keys | changes).items() if value}).model_json_schema()
    return describe_schema(schema, schema)


@pytest.mark.parametrize(
    ("changes", "is_kept"),
    [
        ({"title": "Renamed"}, True),
        ({"port": (int, 0)}, True),
        ({"onu": (str | None, None)}, True),
        ({"effect": (Literal["corrupt", "delay", "drop"], "drop")}, True),
        ({"effect": (str, "drop")}, True),
        ({"count": (int, Field(1, ge=0))}, True),
        ({"count": None}, False),
        ({"port": (int, ...)}, False),
        ({"effect": (Literal["drop", "delay"], ...)}, False),
        ({"effect": (Literal["drop"], "drop")}, False),
        ({"effect": (Literal["drop", "delay"], "delay")}, False),
        ({"count": (int, Field(1, ge=1, le=8))}, False),
    ],
)
def test_models(changes, is_kept):
    assert (not breaks(model(), model(**changes))) == is_kept


def test_an_action_without_required_keys_cannot_gain_one():
    def cut(onu):
        return model(do=(Literal["cut"], "cut"), onu=onu)

    assert breaks(cut((str, "")), cut((str, Field(default_factory=str)))) == ["$<cut>.onu / default is gone"]
    assert breaks(cut((str | None, None)), cut((str, ...))) == ["$<cut> / required: 'onu' is newly required"]


@overload
def typed(action: Literal["cut"], /, within: str | None = None, *, onu: str) -> None: ...
@overload
def typed(action: str, /, within: str | None = None, *, seed: int = 0, **fields: Any) -> Any: ...
def typed(action: str, /, within: str | None = None, *, seed: int = 0, **keys: Any) -> Any: ...


async def awaited(action, /, within=None, *, seed=0, **fields): ...


@pytest.mark.parametrize(
    ("function", "is_kept"),
    [
        (typed, True),
        (lambda name, within=None, seed=0, new=1, **fields: None, True),
        (awaited, False),
        (lambda action, /, within=None, **fields: None, False),
        (lambda action, /, within=None, *, seed=0: None, False),
        (lambda action, /, within=None, *, seed=1, **fields: None, False),
        (lambda action, /, within=None, *, seed=0, new, **fields: None, False),
        (lambda action, /, timeout=None, *, seed=0, **fields: None, False),
        (lambda action, /, new=1, within=None, *, seed=0, **fields: None, False),
        (lambda action, /, *, within=None, seed=0, **fields: None, False),
    ],
)
def test_signatures(function, is_kept):
    then = describe_signature(lambda action, /, within=None, *, seed=0, **fields: None)
    assert (not breaks(then, describe_signature(function))) == is_kept


Token = Annotated[str, typer.Option("--token", "-t", envvar="TOKEN")]


def released(config: str, token: Token = ""): ...
def extended(network: str, token: Token = "", seed: int = 0): ...
def without_the_option(config: str): ...
def without_the_variable(config: str, token: Annotated[str, typer.Option("--token", "-t")] = ""): ...
def without_the_letter(config: str, token: Annotated[str, typer.Option("--token", envvar="TOKEN")] = ""): ...
def with_a_second_argument(config: str, output: str, token: Token = ""): ...


def command(function):
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return describe_command(typer.main.get_command(app), "run")


def test_commands():
    assert breaks(command(released), command(extended)) == []
    for function in (without_the_option, without_the_variable, without_the_letter, with_a_second_argument):
        assert breaks(command(released), command(function)), function.__name__


def layer(*fields):
    return describe_layer(type("Layer", (Packet,), {"fields_desc": list(fields)}))


def test_wire_layouts():
    kind, port = ByteEnumField("kind", 0, {1: "Attach"}), ByteField("port", 0)
    then = layer(kind, port, ByteField("reserved16", 0))
    assert breaks(then, layer(ByteEnumField("kind", 0, {1: "Attach", 2: "Bye"}), port, ByteField("lane", 0))) == []
    assert breaks(then, layer(ByteEnumField("kind", 0, {0: "Attach"}), port))
    assert breaks(then, layer(port, kind))
    assert breaks(then, layer(kind, ShortField("port", 0)))
