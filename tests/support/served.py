"""A small network, and ways to serve it."""

import json
import os
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager

import httpx

from ponemu.api.server.server import Server

ANY_PORT = ("127.0.0.1", 0)
A, B, TUNABLE = "PONE00000001", "PONE00000002", "PONE000000A1"
SMALL = {"ports": [{"standard": "xgs-pon", "onus": [{"serial": A}, {"serial": B, "distance_km": 4}]}]}
MIXED = {"ports": [*SMALL["ports"], {"standard": "ng-pon2", "onus": [{"serial": TUNABLE, "channel": 1}]}]}
PONEMU = [sys.executable, "-P", "-m", "ponemu.tools.cli.main"]


class Api(httpx.AsyncClient):
    server: Server

    async def read(self, path, **query):
        return (await self.get(path, params=query)).raise_for_status().json()

    async def order(self, path, **body):
        answer = await self.post(path, json=body or None)
        assert answer.is_success, answer.text
        return answer.json()

    async def do(self, name, /, **keys):
        return (await self.order("actions", do=name, **keys))["result"]

    async def expect(self, within="30s", **keys):
        verdict = await self.order("expect", within=within, **keys)
        assert verdict["passed"], verdict["failure"]


@asynccontextmanager
async def serving(network=SMALL, settle=True, **options):
    """Paused, so that time moves only when a test says so."""
    async with (
        Server(network, http=ANY_PORT, paused=True, **options) as server,
        Api(base_url=server.url + "/api/v1", trust_env=False, timeout=60, verify=False) as api,
    ):
        api.server = server
        if settle:
            await server.session.run()
        yield api


@contextmanager
def serve_process(*arguments, **environment):
    """The real command. Gives the process and what it printed when ready."""
    process = subprocess.Popen(
        [*PONEMU, "serve", "--json", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    )
    with process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield process, json.loads(line)
        finally:
            process.kill()
