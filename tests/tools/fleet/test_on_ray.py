import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from itertools import starmap
from time import monotonic, sleep

import httpx
import pytest
from support.namespaces import isolated, listening_hosts, two_nodes

from ponemu.tools.fleet.parallel import ray_starmap

PONEMU = [sys.executable, "-P", "-m", "ponemu.tools.cli.main"]
NETWORK = {"seed": 5, "ports": [{"standard": "xgs-pon", "onus": [{"count": 2}]}]}
LOOPBACK = {"0100007F", "0000000000000000FFFF00000100007F", "00000000000000000000000001000000"}


class Running:
    def __init__(self, process, inventory):
        self.process, self._inventory = process, inventory

    def until(self, **wanted):
        """Every line must be JSON."""
        until_s = monotonic() + 150
        for status in map(json.loads, self.process.stdout):
            if wanted.items() <= status.items():
                return status
            assert monotonic() < until_s, status
        raise AssertionError(f"the fleet ended with status {self.process.wait()}")

    @property
    def inventory(self):
        return json.loads(self._inventory.read_text())

    def stop(self, number=signal.SIGTERM):
        os.killpg(self.process.pid, number) if number == signal.SIGINT else self.process.send_signal(number)
        self.until(state="stopped")
        return self.process.wait(60)


@contextmanager
def fleet(folder, *options, network=NETWORK):
    (folder / "network.json").write_text(json.dumps(network))
    command = [*PONEMU, "fleet", "network.json", "--json", *map(str, options)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, process_group=0) as process:
        try:
            yield Running(process, folder / "ponemu-inventory.json")
        finally:
            process.kill()


def identity(olt):
    """The heartbeat signature and the MAC address, as VOLTHA would see them."""
    import grpc
    from voltha_protos.openolt_pb2 import Empty
    from voltha_protos.openolt_pb2_grpc import OpenoltStub

    with grpc.insecure_channel(olt["addresses"]["openolt"], [("grpc.enable_http_proxy", 0)]) as channel:
        stub = OpenoltStub(channel)
        signature = stub.HeartbeatCheck(Empty(), timeout=60, wait_for_ready=True).heartbeat_signature
        return signature, stub.GetDeviceInfo(Empty(), timeout=60).device_id


def get_onus(olt, **options):
    return httpx.get(f"http://{olt['addresses']['http']}/api/v1/onus", trust_env=False, timeout=60, **options)


@isolated
def test_a_lost_olt_comes_back_like_a_rebooted_one(tmp_path):
    pytest.importorskip("voltha_protos")
    with fleet(tmp_path, "--olts", 2, "--openolt", ":0") as running:
        running.until(state="up", onus=4)
        kept, lost = running.inventory["olts"]
        assert (lost["seed"], lost["serials"]) == (6, [{"port": 0, "first": "OPEN00010001", "count": 2}])
        assert listening_hosts() <= LOOPBACK
        of_kept, (signature, mac) = identity(kept), identity(lost)
        assert mac != of_kept[1]

        os.kill(lost["pid"], signal.SIGKILL)
        running.until(state="up", restarts=1)
        still, back = running.inventory["olts"]
        assert still == kept and identity(still) == of_kept
        assert (back["addresses"], back["boots"]) == (lost["addresses"], 2)
        assert identity(back)[0] != signature and identity(back)[1] == mac

        assert running.stop() == 0
        assert running.inventory["state"] == "stopped" and not listening_hosts()


@pytest.mark.campaign
@isolated
def test_a_fleet_on_two_nodes_survives_the_loss_of_one(tmp_path):
    with two_nodes() as (cluster, worker), fleet(tmp_path, "--olts", 4, "--ray-address", cluster.address) as running:
        running.until(state="up", mib_synced=8)
        before = running.inventory["olts"]
        lost = [olt["node_id"] == worker.node_id for olt in before]
        assert any(lost) and not all(lost)

        os.kill(before[lost.index(True)]["pid"], signal.SIGKILL)
        running.until(state="up", mib_synced=8, restarts=1)
        assert [olt["node_id"] for olt in running.inventory["olts"]] == [olt["node_id"] for olt in before]

        cluster.remove_node(worker, allow_graceful=False)
        running.until(state="up", mib_synced=8, restarts=1 + sum(lost))
        for old, new, was_lost in zip(before, running.inventory["olts"], lost, strict=True):
            assert (new["node_id"], new["addresses"]) == (cluster.head_node.node_id, old["addresses"])
            assert (new["pid"] != old["pid"]) == was_lost
            assert [onu["serial"] for onu in get_onus(new).json()] == [f"OPEN000{new['index']}000{n}" for n in (1, 2)]
        assert running.stop() == 0


@pytest.mark.campaign
@isolated
def test_an_olt_whose_random_port_was_taken_moves_and_keeps_the_rest(tmp_path):
    with fleet(tmp_path, "--olts", 1, "--http", "0.0.0.0:0", "--omci-udp", ":0", "--token", "secret") as running:
        running.until(state="up")
        (old,) = running.inventory["olts"]
        assert old["addresses"]["http"].startswith("127.0.0.1:") and get_onus(old).status_code == 401
        os.kill(old["pid"], signal.SIGKILL)
        running.until(state="degraded")
        with socket.create_server(("127.0.0.1", int(old["addresses"]["http"].rpartition(":")[2]))):
            running.until(state="up", restarts=1)
        (new,) = running.inventory["olts"]
        assert new["addresses"]["http"] != old["addresses"]["http"]
        assert new["addresses"]["omci_udp"] == old["addresses"]["omci_udp"]
        assert get_onus(new, headers={"authorization": "Bearer secret"}).status_code == 200
        assert "secret" not in json.dumps(running.inventory)
        assert running.stop(signal.SIGINT) == 0


@pytest.mark.campaign
@isolated
def test_a_hung_olt_is_replaced(tmp_path):
    with fleet(tmp_path, "--olts", 1) as running:
        running.until(state="up")
        (old,) = running.inventory["olts"]
        os.kill(old["pid"], signal.SIGSTOP)
        assert running.until(state="degraded")["olts"][0]["state"] == "silent"
        running.until(state="up", restarts=1, in_service=2)
        assert running.inventory["olts"][0]["addresses"] == old["addresses"]


@pytest.mark.campaign
@isolated
def test_a_busy_port_at_the_start_is_bad_input(tmp_path):
    with socket.create_server(("127.0.0.1", 21001)):
        command = [*PONEMU, "fleet", "demo", "--olts", "2", "--http", ":21000"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "OLT 1 cannot start: cannot listen for HTTP on 127.0.0.1:21001" in done.stderr
    assert not listening_hosts()


@pytest.mark.campaign
@isolated
def test_a_wrong_ray_address_is_bad_input(tmp_path):
    for address, cause in ("", "is not HOST:PORT"), ("127.0.0.1:x", "is not HOST:PORT"), ("127.0.0.1:21000", "refused"):
        command = [*PONEMU, "fleet", "demo", "--olts", "1", "--ray-address", address]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 2 and cause in done.stderr


@pytest.mark.campaign
@isolated
def test_nothing_outlives_a_killed_fleet(tmp_path):
    with fleet(tmp_path, "--olts", 1) as running:
        running.until(state="up")
    until_s = monotonic() + 120
    while listening_hosts():
        assert monotonic() < until_s
        sleep(0.2)


@pytest.mark.campaign
@isolated
def test_fuzzing_repeats_on_a_private_ray_and_on_two_nodes(tmp_path):
    def fuzz(*options):
        command = [*PONEMU, "fuzz", "demo", "--cases", "90", "--workers", "2", "--json", *options]
        return json.loads(subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, timeout=280).stdout)

    private = fuzz()
    with two_nodes() as (cluster, _):
        assert fuzz("--ray-address", cluster.address) == private
    assert private["cases"] == 90


@pytest.mark.campaign
@isolated
def test_a_failed_expectation_gives_status_1(tmp_path):
    network = NETWORK | {"scenario": [{"at": "1s", "expect": {"onu": "OPEN00000001", "state": "O7"}}]}
    with fleet(tmp_path, "--olts", 1, network=network) as running:
        while running.until(state="up")["olts"][0]["emulated_s"] < 2:
            pass
        assert running.stop() == 1


@pytest.mark.campaign
@isolated
def test_spread_batches_equal_local_ones_though_a_worker_dies(tmp_path):
    with ray_starmap(2, None) as spread:
        from ponemu.tools.fuzz.internal.batch import run_batch
        from ponemu.tools.fuzz.target import load_target

        def dying_once(*arguments):
            if arguments[2] == 3 and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os._exit(1)
            return run_batch(*arguments)

        calls = [(load_target(), 1, number, 30) for number in range(6)]
        assert list(spread(dying_once, calls)) == list(starmap(run_batch, calls))
    assert (tmp_path / "died").exists()
