"""What every dialect shares: logins, line editing, abbreviations, questions, paging and limits."""

import asyncio
import json
import random
import signal

import pytest
from support.operators import ADD_NEW, PASSWORD, dial, facts, network, operated
from support.served import ANY_PORT, serve_process

from ponemu.api.command_line import telnet, terminal
from ponemu.api.command_line.smartax.commands import SMARTAX
from ponemu.api.server.server import Server
from ponemu.lab.addresses import parse_address
from ponemu.protocol.errors import ConfigError

MORE = "---- More ( Press 'Q' to break ) ----"
PROMPT = "MA5608T(config)#"


@pytest.fixture
async def olt():
    async with operated() as olt:
        yield olt


async def test_a_login_gets_three_tries_and_its_password_is_not_echoed(olt):
    async with dial(olt.server.addresses["telnet"]) as client:
        assert "Username or password invalid" in await client.log_in("wrong")
        text = await client.type("admin\rwrong\radmin\rwrong\renable\r", until="never")
        assert text.count("invalid") == 2 and "wrong" not in text and "MA5608T" not in text


async def test_nothing_that_is_typed_ahead_is_lost_whatever_ends_the_lines(olt):
    async with dial(olt.server.addresses["telnet"]) as client:
        negotiation = b"\xff\xfd\x01\xff\xfa\x18\x00xterm\xff\xf0"
        keys = negotiation + b"admin\r\0" + PASSWORD.encode() + b"\nen\r\nconf\rint  gpon 0/1\nreturn\nquit\ny\n"
        for byte in keys:
            client.writer.write(bytes([byte]))
            await asyncio.sleep(0)
        text = await client.read(until="never")
    assert "\r\n\r\nMA5608T#conf\r\n\r\nMA5608T(config)#int  gpon 0/1\r\n\r\nMA5608T(config-if-gpon-0/1)#return" in text
    assert text.endswith("log out? (y/n)[n]:y\r\n  Configuration console exit, please retry to log on\r\n")


@pytest.mark.parametrize(
    ("command", "column", "mistake"),
    [
        ("terminal length 0", 0, "Unknown command"),
        ("display s", 8, "Ambiguous command"),
        ("display ont", 12, "Incomplete command"),
        ("scroll 5", 7, "Parameter error"),
        ('sysname "open', 8, "Parameter error"),
        ("display version now", 16, "Too many parameters"),
        ("display version | grep x", 18, "Unknown command"),
    ],
)
async def test_a_caret_shows_the_mistake(olt, command, column, mistake):
    caret = " " * (len(PROMPT) + column) + "^"
    assert await olt.run(command) == f"{caret}\n  % {mistake}, the error locates at '^'"


async def test_help_completion_and_editing(olt):
    client = olt.client
    helped = await client.type("display ont ?", until=r"#display ont $")
    assert [line.split()[0] for line in helped.splitlines()[1:-2]] == ["autofind", "info"]
    assert await client.type("au\t", until="find $") == "autofind "
    assert "System up time" in await client.type("\x15display sysx\x7fup\x1b[C\r")
    assert "System up time" in await client.type("\x1b[A\r")
    assert await client.type("quit\x03") == f"quit\r\n\r\n{PROMPT}"


async def test_paging_and_filters(olt):
    client = olt.client
    whole = (await olt.run("display ont info 0 all")).splitlines()
    await olt.run("scroll 10")
    first = await client.type("display ont info 0 all\r")
    assert first.split("\r\n")[1:] == [*whole[:10], MORE]
    wipe = "\x1b[37D" + " " * 37 + "\x1b[37D"
    assert await client.type(" ") == wipe + "\r\n".join([*whole[10:20], MORE])
    assert await client.type("q") == f"{wipe}\r\n{PROMPT}"
    assert (await olt.run("display ont info 0 all | no-more")).splitlines() == whole
    assert await olt.run("display ont info 0 all | include In port 0/ 1/1") == whole[-2]
    assert whole[-2] in await client.type("display ont info 0 all\rquit\r", until="MA5608T#$")


async def test_the_newer_model_asks_for_parameters():
    async with operated(network(model="MA5800-X7", name="north")) as olt:
        await olt.run("smart")
        assert (await olt.client.type("scroll\r")).endswith("\r\n{ <cr>|number<U><10,512> }:")
        await olt.run("")
        assert (await olt.client.type("disp sysup\r")).endswith("\r\n{ <cr>||<K> }:")
        answer = await olt.client.type("\r")
        assert answer.startswith("\r\n\r\n  Command:\r\n          disp sysup\r\n  System up time")
        assert answer.endswith("\r\n\r\nnorth(config)#")


async def test_a_line_that_is_too_long_is_not_run_in_part(olt):
    assert "up to 1024 characters" in await olt.run("sysname short" + " " * 2000 + "x")
    assert olt.server.roster.name is None


async def test_idle_and_surplus_clients_are_dropped(olt, monkeypatch):
    monkeypatch.setattr(terminal, "DEFAULT_IDLE_S", 0.01)
    async with dial(olt.server.addresses["telnet"]) as client:
        assert (await client.read(until="never")).endswith(">>User name:")
    monkeypatch.setattr(telnet, "MAX_CONNECTIONS", 1)
    async with dial(olt.server.addresses["telnet"]) as client:
        assert await client.read() == ""


async def test_random_keys_never_end_the_session(olt):
    draw = random.Random(1)
    words = [word.strip("[]()") for command in SMARTAX.commands for word in command.syntax.split() if "<" not in word]
    words = [word for word in words if word != "quit"] + [*'01?\t|"\x1b\x7f\x03é²', "0/1", "0/1/0", "9" * 99] * 9
    lines = (" ".join(draw.choices(words, k=draw.randint(1, 6))) for _ in range(1500))
    noise = draw.randbytes(3000).replace(b"\xff", b"")
    await olt.run("undo interactive")
    await olt.client.type(
        "\r".join(lines).encode() + noise + b"\r\r\rdisplay sysuptime\r", until="System up time.*\r\n\r\n.*\\Z"
    )
    assert "PRODUCT" in await olt.client.type("\rdisplay version\r", until="PRODUCT")


def test_clear_text_needs_a_flag_beyond_loopback():
    for name in ("telnet", "snmp"):
        with pytest.raises(ConfigError, match="in the clear; add --allow-unauthenticated"):
            Server(network(), **{name: ("0.0.0.0", 0)})
    assert Server(network(), ssh=ANY_PORT).describe()["password"]


async def test_what_was_acknowledged_outlasts_a_kill(tmp_path):
    plan = tmp_path / "network.json"
    plan.write_text(json.dumps(network()))
    for commands in ([f"{ADD_NEW} desc Mill"], ["display ont info 0 2"]):
        with serve_process(plan, "--telnet", ":0", "--state", tmp_path / "state") as (process, ready):
            async with dial(parse_address(ready["telnet"], "")) as client:
                await client.log_in(ready["password"])
                output = await client.run("scroll", "enable", "config", "interface gpon 0/1", *commands)
                process.send_signal(signal.SIGKILL)
    assert (facts(output)["Description"], facts(output)["Line profile ID"]) == ("Mill", "10")
