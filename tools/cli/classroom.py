"""`ponemu classroom`: a served lab for each student, each in a process of its own."""

import json
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ...api.server.sockets import address_text
from ...lab.course.drawing import digest
from ...lab.course.exercise import read_exercise
from ...protocol.errors import ConfigError, PonemuError
from ..columns import cell, count_of, layout
from .course_options import ExerciseName, Students, read_students
from .options import AllowHost, Feedback, Secret, listener_addresses
from .signals import stop_on_signal

MAX_LABS = 200
DEFAULT_FIRST_ADDRESS = "127.0.0.1:9900"

_TOKEN_BYTES = 12
_WATCH_INTERVAL_S = 0.2
_STOP_WITHIN_S = 10
_ANY_ADDRESS = ("0.0.0.0", "::")


@dataclass(slots=True)
class _StudentLab:
    """One student's `ponemu serve`."""

    student: str
    token: str
    arguments: list[str]
    process: subprocess.Popen[str] | None = None
    port: int = 0

    def start(self, secret: str) -> None:
        """Secrets go through the environment, since anybody on the machine can read a command line."""
        command = [sys.executable, "-P", "-m", f"{__package__}.main", "serve", *self.arguments]
        environment = os.environ | {"PONEMU_TOKEN": self.token, "PONEMU_SECRET": secret}
        self.process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
        )

    def await_ready(self) -> None:
        assert self.process and self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            raise PonemuError(f"the lab of {cell(self.student)} did not start")
        self.port = int(json.loads(line)["http"].rpartition(":")[2])

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None


def command(
    exercise: ExerciseName,
    students: Students = None,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MAX_LABS, help="So many students, called student01 and on.")
    ] = None,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The first lab's address; the others take the next ports.")
    ] = DEFAULT_FIRST_ADDRESS,
    allow_host: AllowHost = None,
    secret: Secret = "",
    feedback: Feedback = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print the addresses as one line of JSON.")] = False,
) -> None:
    """Serve an exercise to a class until Ctrl-C or SIGTERM: a lab for each student, with its own token and figures.

    The addresses are printed once all of them answer. With port 0, each lab takes a free one.
    """
    names = _names(students, count)
    source = read_exercise(exercise)
    for name in names:
        source.variant(name, secret)
    host, first_port = listener_addresses(http=http)["http"]
    if first_port + len(names) > 2**16:
        raise ConfigError(f"--http: {len(names)} ports do not fit from {first_port} up")
    shared = ["--paused", "--json", "--feedback" if feedback else "--no-feedback"]
    shared += (f"--allow-host={name}" for name in allow_host or ())
    labs = []
    for index, name in enumerate(names):
        address = address_text(host, first_port and first_port + index)
        arguments = [*shared, f"--http={address}", f"--student={name}", str(source.path.absolute())]
        labs.append(_StudentLab(name, _token(name, secret), arguments))
    stopping = threading.Event()
    with stop_on_signal(stopping.set), ExitStack() as stack:
        stack.callback(_stop, labs)
        _start(labs, secret, stopping)
        if not stopping.is_set():
            print(_addresses(labs, _public_host(host, allow_host), as_json), flush=True)
        _watch(labs, stopping)


def _names(students: Path | None, count: int | None) -> list[str]:
    if (students is None) == (count is None):
        raise ConfigError("give either --students FILE or --count N")
    names = read_students(students) if students else [f"student{n:02d}" for n in range(1, (count or 0) + 1)]
    if len(names) > MAX_LABS:
        raise ConfigError(f"{students}: has {len(names)} students, over the limit of {MAX_LABS} labs")
    return names


def _token(student: str, secret: str) -> str:
    """With a secret, an address that was handed out holds for the next lesson too."""
    return digest(secret, student, "token")[:_TOKEN_BYTES].hex() if secret else secrets.token_hex(_TOKEN_BYTES)


def _start(labs: Sequence[_StudentLab], secret: str, stopping: threading.Event) -> None:
    """Start as many at a time as there are cores, so that a mistake shows with the first."""
    at_once = os.cpu_count() or 1
    for index in range(len(labs) + at_once):
        if stopping.is_set():
            return
        if index >= at_once:
            labs[index - at_once].await_ready()
        if index < len(labs):
            labs[index].start(secret)


def _watch(labs: Sequence[_StudentLab], stopping: threading.Event) -> None:
    """Report each lab that ends by itself, and go on for the others."""
    running = list(labs)
    while not stopping.wait(_WATCH_INTERVAL_S):
        for lab in [lab for lab in running if not lab.is_running and not stopping.is_set()]:
            running.remove(lab)
            print(f"the lab of {cell(lab.student)} has ended", file=sys.stderr)
        if not running:
            raise PonemuError("every lab has ended")


def _stop(labs: Sequence[_StudentLab]) -> None:
    processes = [lab.process for lab in labs if lab.process]
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.communicate(timeout=_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()


def _public_host(host: str, allowed_hosts: Sequence[str] | None) -> str:
    """Return the name under which students reach this machine."""
    if allowed_hosts:
        return allowed_hosts[0].strip("[]")
    return "THIS-MACHINE" if host in _ANY_ADDRESS else host


def _addresses(labs: Sequence[_StudentLab], host: str, as_json: bool) -> str:
    urls = [f"http://{address_text(host, lab.port)}" for lab in labs]
    if as_json:
        return json.dumps(
            [{"student": lab.student, "url": url, "token": lab.token} for lab, url in zip(labs, urls, strict=True)]
        )
    links = [f"{url}/#token={lab.token}" for lab, url in zip(labs, urls, strict=True)]
    table = layout({"<Student": [cell(lab.student) for lab in labs], "<Address": links})
    return f"{table}\nReady, with {count_of(len(labs), 'lab')}. Ctrl-C stops them."
