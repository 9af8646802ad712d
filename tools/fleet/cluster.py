"""Start a private Ray, or join the user's."""

import logging
import os
import secrets
import site
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

from ...protocol.errors import ConfigError, LinkError

_OBJECT_STORE_BYTES = 200 * 2**20
_CONNECT_TIMEOUT_S = 10


def require_ray() -> None:
    if not find_spec("ray"):
        raise ConfigError("this needs Ray: pip install 'ponemu[fleet]'")


@contextmanager
def private_settings() -> Iterator[None]:
    """Set the environment in which Ray stays on loopback and calls nobody. Enter it before importing Ray."""
    with TemporaryDirectory(prefix="ponemu-ray-") as home:
        # Without this file Ray asks the clouds' metadata addresses where it is, even with usage reporting off.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        settings = {
            "HOME": home,
            "USERPROFILE": home,
            "PYTHONUSERBASE": site.getuserbase(),  # packages in the real home must still be found
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, this means loopback on Linux too
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "nowhere",  # else it may report that reporting is off
            "RAY_AUTH_MODE": "token",  # Ray runs whatever it is sent, and loopback is open to every local user
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        before = {name: os.environ.get(name) for name in settings}
        os.environ.update(settings)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value


@contextmanager
def connected(address: str | None, cpus: int | None = None) -> Iterator[None]:
    """Connect to Ray. No address means a private one with so many `cpus`, whatever RAY_ADDRESS says.

    Inside, `sys.stdout` is standard error: Ray prints its troubles there, and standard output may be promised to JSON.
    """
    require_ray()
    if address is not None and address != "local":
        _check_reachable(address)
        with _session(address):
            yield
        return
    with (
        private_settings(),
        _session("local", num_cpus=cpus, num_gpus=0, include_dashboard=False, object_store_memory=_OBJECT_STORE_BYTES),
    ):
        yield


def _check_reachable(address: str) -> None:
    """Refuse a wrong address at once. Ray would try it for minutes, and start an open cluster for an empty one."""
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if not (parts.hostname and parts.port):
            raise ValueError
        socket.create_connection((parts.hostname, parts.port), _CONNECT_TIMEOUT_S).close()
    except ValueError:
        raise ConfigError(f"--ray-address: {address!r} is not HOST:PORT, ray://HOST:PORT or auto") from None
    except OSError as error:
        raise LinkError(f"cannot join the Ray cluster at {address}: {error.strerror or error}") from None


@contextmanager
def _session(address: str, **options: Any) -> Iterator[None]:
    import ray

    with redirect_stdout(sys.stderr), ExitStack() as stack:
        stack.callback(ray.shutdown)
        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **options)
        except Exception as error:  # Ray raises many kinds, with no common base
            what = "start Ray" if options else f"join the Ray cluster at {address}"
            raise LinkError(f"cannot {what}: {error}") from None
        yield
