"""Linux's own network stack, dnsmasq and a DHCP client at the two ends of the PON."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from functools import partial

import httpx
import pytest
from support.namespaces import isolated
from support.served import SMALL, A, serve_process
from support.skips import skip_even_in_ci

SERVER = "192.0.2.1"
CLIENT = "192.0.2.10"


@pytest.fixture(autouse=True)
def _tools():
    if not all(map(shutil.which, ("dnsmasq", "busybox", "nsenter"))):
        pytest.skip("needs dnsmasq, busybox and nsenter")
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        skip_even_in_ci("no TAP device can be made here")


@contextmanager
def running(*command):
    """Gives the process once it has printed something."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


def run(command, check=True):
    return subprocess.run(command.split(), check=check, capture_output=True, text=True, timeout=120)


@partial(isolated, needs_ray=False)
def test_a_dhcp_client_gets_a_lease_and_its_pings_follow_the_fibre(tmp_path):
    plan = tmp_path / "network.json"
    plan.write_text(json.dumps(SMALL))
    with (
        serve_process(plan, "--http", ":0", "--attach", "nni.100=tap:wan", "--attach", f"{A}=tap:home") as (_, ready),
        httpx.Client(base_url=ready["url"] + "/api/v1", trust_env=False, timeout=60) as api,
        running("unshare", "--net", "sh", "-c", "echo ready; exec sleep 600") as subscriber,
    ):

        def do(action, **keys):
            api.post("actions", json={"do": action, "onu": A, **keys}).raise_for_status()

        def pings(*options):
            return run(f"{at_home} busybox ping {' '.join(options)} -s 1472 {SERVER}", check=False).returncode == 0

        at_home = f"nsenter --net=/proc/{subscriber.pid}/ns/net"
        do("provision", vlan=100)
        run(f"ip link set home netns {subscriber.pid}")
        run(f"{at_home} ip link set home up")
        run(f"ip address add {SERVER}/24 dev wan")
        run("ip link set wan up")
        dhcp_only = ["--no-daemon", "--conf-file=/dev/null", "--port=0", "--no-resolv", "--no-hosts", "--no-ping"]
        leases = [f"--dhcp-range={CLIENT},{CLIENT}", f"--dhcp-leasefile={tmp_path}/leases"]
        with running("dnsmasq", "--interface=wan", *dhcp_only, *leases):
            said = run(f"{at_home} busybox udhcpc -i home -f -q -n -t 30 -T 1 -s /bin/true").stderr
        assert f"lease of {CLIENT} obtained" in said
        run(f"{at_home} ip address add {CLIENT}/24 dev home")
        assert pings("-c1 -W30")
        do("cut")
        assert not pings("-c1 -W1")
        do("repair")
        assert api.post("expect", json={"onu": A, "mib_synced": True, "within": "30s"}).json()["passed"]
        assert pings("-c1 -W30")
