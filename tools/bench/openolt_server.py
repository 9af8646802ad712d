"""Start an OpenOLT server, ponemu or a peer, load it and end it."""

import asyncio
import os
import signal
import socket
import subprocess
from argparse import Namespace
from contextlib import suppress
from time import monotonic

import grpc
from voltha_protos.openolt_pb2_grpc import OpenoltStub

from ...protocol.errors import PonemuError
from .openolt_load import Load

_HOST = "127.0.0.1"
_CONNECT_INTERVAL_S = 0.005
_MAX_RUN_S = 3600
_ONUS_AT_ONCE = 64


async def measure(template: list[str], ports: int, onus_per_port: int) -> dict[str, float]:
    with socket.create_server((_HOST, 0)) as spare:
        port = spare.getsockname()[1]
    address = f"{_HOST}:{port}"
    command = template
    for name, value in ("ports", ports), ("onus_per_port", onus_per_port), ("address", address):
        command = [word.replace(f"{{{name}}}", str(value)) for word in command]
    began_s = monotonic()
    try:
        quiet = subprocess.DEVNULL
        server = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, process_group=0)
    except OSError as error:
        raise PonemuError(f"cannot start {command[0]}: {error.strerror}") from None
    try:
        async with asyncio.timeout(_MAX_RUN_S):
            load = await _load(server, port, ports * onus_per_port)
    except (ExceptionGroup, grpc.RpcError, OSError) as error:
        cause: BaseException = error
        while isinstance(cause, ExceptionGroup):
            cause = cause.exceptions[0]
        raise PonemuError(f"{' '.join(command)}: {' '.join(repr(cause).split())}") from None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    return {
        "start_s": load.start + load.report["activated_s"] - began_s,
        "rss_mib": load.report["server_rss_after_omci_mib"],
        "omci_us": load.report["server_cpu_s_per_1000"] * 1000,
    }


async def _load(server: subprocess.Popen[bytes], port: int, onus: int) -> Load:
    while True:  # gRPC's own retries are a second apart, which would count as the server's start
        with socket.socket() as attempt:
            if not attempt.connect_ex((_HOST, port)):
                break
        if server.poll() is not None:
            raise ChildProcessError(f"it ended with status {server.returncode} before it listened")
        await asyncio.sleep(_CONNECT_INTERVAL_S)
    options = Namespace(target=f"{_HOST}:{port}", onus=onus, rounds=1, concurrency=_ONUS_AT_ONCE, pid=server.pid)
    async with grpc.aio.insecure_channel(options.target, [("grpc.enable_http_proxy", 0)]) as channel:
        load = Load(OpenoltStub(channel), options)
        await load.run()
    return load
