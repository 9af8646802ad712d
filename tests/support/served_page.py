"""A real server, paused at time zero, in a thread beside the test."""

from contextlib import contextmanager

import httpx
from anyio.from_thread import start_blocking_portal

from ponemu.api.server.server import Server


class Served:
    def __init__(self, url, client):
        self.url, self.client = url, client

    def get(self, path, **query):
        return self.client.get(path, params=query).raise_for_status().json()

    def post(self, path, **body):
        return self.client.post(path, json=body).raise_for_status().json()

    def run(self, duration):
        self.post("step", duration=duration)

    def run_to_check(self):
        self.run(self.get("teaching/present")["scenario"]["check"]["wait"])

    def do(self, action, **fields):
        return self.post("actions", do=action, **fields)["result"]


@contextmanager
def served(network, token=None, **options):
    server = Server(network, http=("127.0.0.1", 0), paused=True, token=token, **options)
    headers = {"authorization": f"Bearer {token}"} if token else {}
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(server),
        httpx.Client(base_url=f"{server.url}/api/v1", headers=headers, timeout=60, trust_env=False) as client,
    ):
        yield Served(server.url, client)
