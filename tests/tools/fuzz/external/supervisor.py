"""Stands in for a service manager: `supervisor.py FILE restart COMMAND...`, `FILE stop` or `FILE status`.

The service holds a lock on the file, which has its process id, for as long as it lives.
"""

import fcntl
import os
import signal
import subprocess
import sys

if __name__ == "__main__":
    _, path, order, *command = sys.argv
    with open(path, "a+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if order == "status":
                sys.exit(0)
            file.seek(0)
            os.kill(int(file.read()), signal.SIGKILL)
            fcntl.flock(file, fcntl.LOCK_EX)
        if order == "status":
            sys.exit("error: the service is not running")
        if order == "restart":
            file.truncate(0)
            print(subprocess.Popen(command, pass_fds=[file.fileno()]).pid, file=file)
