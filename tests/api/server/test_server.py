import asyncio
import json
import signal
import socket
import subprocess
import sys

import httpx
import pytest
from scapy.utils import RawPcapNgReader
from support.served import ANY_PORT, A, serve_process, serving

from ponemu.api.server.server import Server
from ponemu.lab import AsyncLab
from ponemu.lab.transport.links import host_onus
from ponemu.tools.cli.main import main


def test_a_signal_stops_it_cleanly_with_a_stream_open(tmp_path):
    events, pcap = tmp_path / "events.jsonl", tmp_path / "serve.pcapng"
    arguments = "--http", ":0", "--omci-udp", ":0", "--events", events, "--pcap", pcap
    with serve_process(*arguments, PONEMU_TOKEN="s3cret") as (process, ready):
        assert ready.keys() == {"http", "url", "omci_udp", "terminations"} and ready["http"].startswith("127.0.0.1:")
        with httpx.Client(base_url=ready["url"] + "/api/v1", timeout=60, verify=False) as client:
            assert client.get("health").status_code == 401
            client.headers["authorization"] = "Bearer s3cret"
            assert client.post("expect", json={"in_service": True, "within": "10s"}).json()["passed"]
            with client.stream("GET", "events/stream") as stream:
                process.terminate()
                stream.read()
        assert (*process.communicate(), process.returncode) == ("", "", 0)
    logged = [json.loads(line) for line in events.read_text().splitlines()]
    assert logged[0]["t"] == 0 and sum(event["event"] == "in_service" for event in logged) == 6
    with RawPcapNgReader(str(pcap)) as packets:
        assert len(list(packets)) > 10


def test_a_failed_expectation_is_told_at_once_and_in_the_status(tmp_path):
    network = tmp_path / "network.yaml"
    network.write_text("ports: [{standard: g-pon, onus: [{count: 1}]}]\nscenario: [{at: 1ms, expect: {state: O7}}]")
    with serve_process(network, "--omci-udp", ":0") as (process, ready):
        assert "http" not in ready and "network.yaml, line 2" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 1


def test_a_taken_port_is_named_and_leaves_files_alone(tmp_path, capsys):
    events = tmp_path / "events.jsonl"
    events.write_text("precious")
    with socket.create_server(ANY_PORT) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert main(["serve", "--http", address, "--events", str(events)]) == 2
    assert f"cannot listen for HTTP on {address}" in capsys.readouterr().err and events.read_text() == "precious"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--http nonsense", "not HOST:PORT"),
        ("--openolt :0 --omci-udp :0", "choose one"),
        ("--omci-udp :0 --paused", "needs --http"),
        ("--http :0 --speed nan", "speed must be"),
        ("--http :0 --token é", "ASCII"),
        ("--http :0 --json --events -", "standard output"),
    ],
)
def test_bad_options(capsys, arguments, words):
    assert main(["serve", *arguments.split()]) == 2
    assert words in capsys.readouterr().err


def test_only_wanted_listeners_are_imported():
    program = """if True:
        import asyncio, sys, ponemu.tools.cli.serve
        async def main():
            async with ponemu.tools.cli.serve.Server(omci_udp=("127.0.0.1", 0)):
                print({"fastapi", "uvicorn", "grpc", "scapy", "prometheus_client"} & set(sys.modules))
        asyncio.run(main())"""
    assert subprocess.check_output([sys.executable, "-Pc", program], text=True) == "set()\n"


async def test_openolt_and_http_share_one_lab():
    pytest.importorskip("voltha_protos")
    async with serving(settle=False, openolt=ANY_PORT) as api:
        assert (await api.read("health"))["listeners"]["openolt"] == api.server.describe()["openolt"]
        assert (await api.read(f"onus/{A}/mib"))["side"] == "onu"
        assert (await api.get(f"onus/{A}/mib?side=olt")).status_code == 409


async def test_an_external_onu_attaches_while_it_runs():
    network = {"ports": [{"standard": "g-pon", "onus": [{"serial": A, "external": True}]}]}
    async with Server(network, listen=ANY_PORT, token="s3cret", speed=10) as server:
        host = asyncio.create_task(
            host_onus(server.session.plan, *server.addresses["listen"], drops=[0], token="s3cret")
        )
        await AsyncLab._around(server.session).expect(mib_synced=True, within="10min")
    await host
