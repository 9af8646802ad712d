"""A network for the command line and SNMP, and a plain client of the command line."""

import asyncio
import re
from contextlib import asynccontextmanager

from support.served import ANY_PORT

from ponemu.api.server.server import Server
from ponemu.lab.actions.base import parse_action

NEAR, FAR, NEW, OTHER = "PONE00000001", "PONE00000002", "PONE00000003", "PONE00000004"
PASSWORD = "sesame"
ADD_NEW = "ont add 0 sn-auth 504F4E4500000003 omci ont-lineprofile-id 10 ont-srvprofile-id 20"
SERVICE_PORT = "service-port vlan 100 gpon 0/1/0 ont 2 gemport 1 multi-service user-vlan 10 tag-transform translate"
_WAITS_FOR_INPUT = re.compile(r"(\n[\w.-]+(\([\w/-]+\))?[>#]|\[n\]:|\}:|break \) ----|name:|password:)\Z")


def network(**operator):
    onus = [{"serial": NEAR, "distance_km": 2}, {"serial": FAR, "distance_km": 12}]
    ports = [
        {"standard": "g-pon", "admission": "serial", "onus": [*onus, {"serial": NEW, "admitted": False}]},
        {"standard": "xgs-pon", "onus": [{"serial": OTHER}]},
    ]
    return {"operator": operator, "ports": ports}


class Client:
    """Types over telnet, and reads until the OLT waits again."""

    def __init__(self, reader, writer):
        self.reader = reader
        self.writer = writer

    async def read(self, until=_WAITS_FOR_INPUT):
        text = ""
        async with asyncio.timeout(30):
            while not re.search(until, text) and (data := await self.reader.read(2**16)):
                text += data.decode(errors="replace")
        return text

    async def type(self, keys, **options):
        self.writer.write(keys if isinstance(keys, bytes) else keys.encode())
        return await self.read(**options)

    async def run(self, *commands):
        """Return the last command's output, without its echo and the prompt."""
        for command in commands:
            lines = (await self.type(command + "\r\n")).split("\r\n")
        return "\n".join(lines[1:-2])

    async def log_in(self, password=PASSWORD):
        await self.read()
        await self.type("admin\r")
        return await self.type(password + "\r")


@asynccontextmanager
async def dial(address):
    client = Client(*await asyncio.open_connection(*address))
    try:
        yield client
    finally:
        client.writer.close()


class Olt:
    """A served OLT whose clock is paused, with a client in `config` mode."""

    def __init__(self, server, client):
        self.server = server
        self.client = client
        self.run = client.run

    async def do(self, name, /, **keys):
        result = await self.server.session.do(parse_action({"do": name, **keys}))
        await self.wait("300ms")
        return result

    async def wait(self, duration="2s"):
        await self.server.session.run(duration)


@asynccontextmanager
async def operated(plan=None, **options):
    async with (
        Server(plan or network(), telnet=ANY_PORT, password=PASSWORD, paused=True, **options) as server,
        dial(server.addresses["telnet"]) as client,
    ):
        await server.session.run()
        await client.log_in()
        await client.run("undo smart", "scroll", "enable", "config")
        yield Olt(server, client)


def facts(output):
    """Return the names and values of a list."""
    return dict(re.findall(r"^ +(\S.*?) *: (.*)$", output, re.MULTILINE))
