"""Ray and real hosts run only where they cannot reach, or be reached by, anything but the test."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support.skips import skip_even_in_ci

from ponemu.tools.fleet.cluster import private_settings

_INSIDE = "PONEMU_TEST_ISOLATED"
# With process IDs of its own, too, so that nothing outlives the test.
_UNSHARE = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
_UNSHARE += ["sh", "-c", 'ip link set lo up && "$@"', "sh"]


def isolated(test, needs_ray=True):
    """Runs the test, with another pytest, in a network namespace that has only loopback."""
    if os.environ.get(_INSIDE):
        assert [name for _, name in socket.if_nameindex()] == ["lo"]
        return test

    def outside(request):
        if needs_ray and not find_spec("ray"):
            pytest.skip("Ray is not installed")
        if not (shutil.which("ip") and shutil.which("unshare")):
            pytest.skip("needs ip and unshare")
        try:
            subprocess.run([*_UNSHARE, "true"], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError) as error:
            skip_even_in_ci(f"no network namespace can be made here: {getattr(error, 'stderr', None) or error}")
        with TemporaryDirectory() as folder:  # short, since Ray keeps sockets in it
            command = [sys.executable, "-P", "-m", "pytest", "-q", f"--basetemp={folder}/test", "-pno:cacheprovider"]
            done = subprocess.run(
                [*_UNSHARE, *command, f"{request.path}::{test.__name__}"],
                env=os.environ | {_INSIDE: "1", "RAY_TMPDIR": folder},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=600,
            )
        assert done.returncode == 0, done.stdout
        if "1 passed" not in done.stdout:
            pytest.skip(done.stdout)

    return outside


@contextmanager
def two_nodes():
    """A head and a worker node, with two CPUs each. Gives Ray's `Cluster` and the worker."""
    with private_settings():
        from ray.cluster_utils import Cluster

        node = {"num_cpus": 2, "object_store_memory": 100 * 2**20, "include_dashboard": False}
        cluster = Cluster(initialize_head=True, head_node_args=node)
        try:
            yield cluster, cluster.add_node(**node)
        finally:
            cluster.shutdown()


def listening_hosts():
    """Of every TCP listener in the namespace, as the kernel writes them."""
    tables = [path for name in ("tcp", "tcp6") if (path := Path("/proc/net", name)).exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return {row[1].partition(":")[0] for row in rows if row[3] == "0A"}
