import asyncio

import pytest

from ponemu.api.login import account as accounts
from ponemu.api.login import ssh
from ponemu.api.login.account import Account
from ponemu.protocol.errors import ConfigError

asyncssh = ssh.asyncssh


def test_a_password_is_made_up_unless_the_environment_has_one(monkeypatch):
    monkeypatch.delenv("PONEMU_PASSWORD", raising=False)
    assert Account().is_made_up
    assert Account().password != Account().password
    monkeypatch.setenv("PONEMU_PASSWORD", "sesame")
    assert not Account().is_made_up
    assert Account().admits("admin", "sesame", "host")
    assert not Account().admits("root", "sesame", "host")


@pytest.mark.parametrize(("user", "password"), [("", "x"), ("a b", "x"), ("a", "x\n"), ("a", "x" * 129)])
def test_what_cannot_be_typed_is_refused(user, password):
    with pytest.raises(ConfigError, match="printable"):
        Account(user, password)


def test_a_host_that_keeps_guessing_is_refused_for_a_while(monkeypatch):
    account = Account("admin", "sesame")
    for _ in range(accounts.MAX_FAILURES):
        account.admits("admin", "guess", "guesser")
    assert not account.admits("admin", "sesame", "guesser")
    assert account.admits("admin", "sesame", "another")
    monkeypatch.setattr(accounts, "FAILURE_WINDOW_S", -1)
    assert account.admits("admin", "sesame", "guesser")


@pytest.fixture
async def connect():
    async def echo(process):
        while data := await ssh.read(process, 0.01 if process.subsystem == "impatient" else None):
            process.stdout.write(data)

    server = ssh.SshServer(Account("admin", "sesame"), echo)
    address = await server.start(("127.0.0.1", 0), "a test")
    options = {"username": "admin", "known_hosts": None, "client_keys": None, "config": None}
    yield lambda password="sesame": asyncssh.connect(*address, password=password, **options)
    await server.stop()


async def test_only_the_password_opens_a_session(connect):
    with pytest.raises(asyncssh.PermissionDenied):
        await connect("guess")
    async with connect() as connection:
        assert (await connection.run(input="hello")).stdout == "hello"


async def test_an_idle_session_ends(connect):
    async with connect() as connection, asyncio.timeout(10):
        process = await connection.create_process(subsystem="impatient")
        assert await process.stdout.read() == ""


async def test_connections_are_limited(connect, monkeypatch):
    monkeypatch.setattr(ssh, "MAX_CONNECTIONS", 1)
    async with connect():
        with pytest.raises(ssh.CONNECTION_ERRORS):
            await connect()
