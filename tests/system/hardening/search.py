"""Looks for faults in ponemu's readers with atheris, which has to be installed first.

    python tests/system/hardening/search.py TARGET SECONDS

It goes on after a fault, and prints each kind once, with its input as hex for `Dice`.
"""

import sys
import traceback
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import atheris

sys.path[0] = str(Path(__file__).parents[2])
atheris.instrument_imports(include=["ponemu"], enable_loader_override=False).__enter__()  # some imports come late

from system.hardening.dice import Dice  # noqa: E402
from system.hardening.targets import TARGETS  # noqa: E402

from ponemu.tools.fuzz.internal.resources import Hang, watchdog  # noqa: E402

INPUT_BYTES = 256


def search(name, seconds):
    seen = set()

    def one(data):
        try:
            with watchdog(int):
                TARGETS[name](Dice(data))
        except (Exception, Hang) as error:
            frames = traceback.extract_tb(error.__traceback__)
            if (kind := (type(error), *(frame[:3] for frame in frames[-2:]))) not in seen:
                seen.add(kind)
                print(f"FAULT {name} {data.hex()}", *traceback.format_exception(error, limit=-5), flush=True)

    with TemporaryDirectory() as corpus:
        for number in range(16):
            Path(corpus, str(number)).write_bytes(Random().randbytes(INPUT_BYTES))
        options = [f"-max_total_time={seconds}", f"-max_len={INPUT_BYTES}", "-len_control=0", "-rss_limit_mb=2048"]
        atheris.Setup([sys.argv[0], corpus, *options, "-print_final_stats=1"], one)
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"usage: search.py {'|'.join(TARGETS)} SECONDS")
    search(sys.argv[1], int(sys.argv[2]))
